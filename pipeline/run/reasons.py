"""Why a log needs work tonight, and what a run tells of the results that it recalculates."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise

from pipeline.context.cell import ANOTHER_CELL, NEW_CALCULATIONS, changed_keys
from pipeline.job import Job
from pipeline.run.inbox_state import InboxState
from pipeline.store.catalog import CatalogEntry, DamagedRecordError, read_record
from pipeline.store.dataset import Dataset
from schemas.tables.samples import SAMPLES
from schemas.text import counted


def known_entry(job: Job) -> CatalogEntry | None:
    """The entry for this very content under this very configuration."""
    wanted = job.source, job.sha256, job.cell.recipe.fingerprint
    return next((entry for entry in job.earlier if (entry.source, entry.sha256, entry.fingerprint) == wanted), None)


def reason_for(job: Job, dataset: Dataset, inbox: InboxState, force: bool) -> str | None:
    """None when what the dataset holds of the log still stands."""
    known = known_entry(job)
    if known is None:
        same = next((entry for entry in job.earlier if entry.sha256 == job.sha256), None)
        if same is None:
            return "its content changed" if job.earlier else "new"
        return f"{', '.join(changes_since(same, job)) or 'its settings'} changed"
    if known.status == "refused":
        # An upgrade or a new extra may read it, and a fault of dynogas may have been mended or have passed.
        if known.versions != str(job.cell.recipe.versions) or known.is_own_fault:
            return "refused earlier, and tried again"
    elif known.status != "processed":
        return "it was a copy"  # looked at each time, since its original may have gone or be about to be replaced
    elif dataset.inspection.lost_rows(known.log_id) or not (
        dataset.inspection.saw_samples(known.cell, known.log_id)
        or job.paths.rows(SAMPLES.name, known.cell, known.log_id).exists()  # its folder's name may differ in case
    ):
        return "its rows are damaged or missing"
    if inbox.has_lost_companion(known):  # archiving a companion's file must take nothing away
        return "forced" if force else None
    if (known.joined.keys() & inbox.companion_hashes) - {file.sha256 for file in job.companions}:
        return "a companion's file that it was joined to belongs to another log"
    if arrived := [file.source for file in job.companions if file.sha256 not in known.companions]:
        return f"a companion's file is new or changed: {', '.join(arrived)}"
    return "forced" if force else None


def changes_since(entry: CatalogEntry, job: Job) -> list[str]:
    """The keys in which the job's settings differ from those behind the entry's results."""
    try:
        record = read_record(job.paths.record(entry.log_id))
    except (FileNotFoundError, DamagedRecordError):
        return []
    return changed_keys((record.results or record).recipe, job.cell.recipe)


def recalculation_notices(changes: Counter[tuple[str, tuple[str, ...]]]) -> list[str]:
    """A sentence for each cell and set of changed keys, given how many logs each concerns."""
    notices = []
    for (cell, keys), count in changes.items():
        notice = (
            f"Recalculated {counted(count, 'earlier log')} of cell {cell}, since {', '.join(keys)} changed. "
            "The earlier records are in superseded/."
        )
        if ANOTHER_CELL in keys:
            notice += " If they are not this cell's, correct the cells' `files`, or list the copies under `ignore`."
        elif keys != (NEW_CALCULATIONS,):
            notice += " If that reached more logs than you meant, limit the change with `overrides`."
        notices.append(notice)
    return notices


def overlap_notices(entries: Iterable[CatalogEntry], fresh: Collection[str]) -> list[str]:
    """A sentence for each fresh log that covers the same time as another of its cell, which one engine cannot do."""
    dated = sorted((entry.cell, entry.span, entry.log_id, entry.source) for entry in entries if entry.span)
    return [
        f"{source} ({log_id}) and {later_source} ({later_id}) overlap in time. If one is an unfinished copy of the "
        "other, its rows count twice: take it out with `dynogas forget`."
        for (cell, span, log_id, source), (later_cell, later_span, later_id, later_source) in pairwise(dated)
        if cell == later_cell and later_span[0] < span[1] and (log_id in fresh or later_id in fresh)
    ]
