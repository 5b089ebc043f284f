"""What a run would do."""

from pathlib import Path

from pipeline.run.cell_config import TestCells
from pipeline.run.inbox import find_logs
from pipeline.run.inbox_state import InboxState
from pipeline.run.reasons import known_entry, reason_for
from pipeline.store.dataset import view_dataset


def rehearse(inbox: Path, out: Path, cells: TestCells, force: bool) -> list[str]:
    """A line for each file that the run would act on, with the reason, and a last line of totals. Nothing changes."""
    with view_dataset(out) as dataset:
        state = InboxState(
            dataset,
            cells,
            inbox.resolve(),
            find_logs(inbox, out, cells.config.ignore),
            cells.config.min_age_s or None,
            1,
        )
        holders = {entry.results_sha256: entry for entry in dataset.catalog.entries.values()}
        lines = [
            *dataset.notices,
            *(f"{source}: would wait, being too young or still written to" for source in state.waiting),
        ]
        lines += [
            f"{source}: would be refused, as it cannot be opened ({error.strerror})"
            for source, error in state.unreadable.items()
        ]
        firsts: dict[str, str] = {}  # the name under which each content would be filed
        processed = unchanged = 0
        for job in state.jobs:
            reason, holder = reason_for(job, dataset, state, force), holders.get(job.sha256)
            first = firsts.setdefault(
                job.sha256, holder.source if holder and not state.has_left(holder) else job.source
            )
            known = known_entry(job)
            if reason is None or (first != job.source and known and known.status == "duplicate"):
                unchanged += 1
            elif job.cell.conflict:
                lines.append(f"{job.source}: would be refused. {job.cell.conflict}")
            elif first != job.source:
                lines.append(f"{job.source}: would be listed as a copy of {first}")
            else:
                reason = f"it takes the place of {holder.source}" if holder and holder.source != job.source else reason
                lines.append(f"{job.source}: would be processed ({reason})")
                processed += 1
    return [*lines, f"Dry run: {processed:,} to process, {unchanged:,} unchanged. Nothing was changed."]
