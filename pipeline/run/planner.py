"""The one loop of a run: plan which logs need work, have them processed, and publish each result."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pipeline.job import Attempt, Failed, Job, Refused, Staged, Waiting
from pipeline.run.cell_config import TestCells
from pipeline.run.inbox_state import InboxState
from pipeline.run.outcome import RunSummary, outcome_of
from pipeline.run.reasons import changes_since, known_entry, overlap_notices, reason_for, recalculation_notices
from pipeline.store.atomic import remove
from pipeline.store.catalog import CatalogEntry, free_log_id, read_record
from pipeline.store.dataset import Dataset
from pipeline.store.publish import publish, write_record
from pipeline.system.errors import in_use_message, is_in_use
from pipeline.system.files import retry_transient_errors
from schemas.paths import log_id_of
from schemas.record import LogRecord, Recipe
from schemas.tables.logs import Outcome, Status

# Makes an attempt at each job, and yields the results in any order. This is where a caller chooses who does the work.
AttemptAll = Callable[[list[Job]], Iterable[tuple[Job, Attempt]]]


def one_by_one(jobs: list[Job], debug: bool = False) -> Iterator[tuple[Job, Attempt]]:
    """Does the work in this process. With `debug`, a fault of dynogas raises."""
    from pipeline.process import process_log  # a night with nothing new loads neither it nor pandas

    return ((job, retry_transient_errors(process_log)(job, debug)) for job in jobs)


def process_inbox(
    dataset: Dataset,
    cells: TestCells,
    inbox: Path,
    sources: Sequence[str],
    attempt_all: AttemptAll = one_by_one,
    *,
    min_age_s: float | None = None,
    force: bool = False,
    threads: int = 1,
    is_whole_inbox: bool = True,
) -> RunSummary:
    """Brings the dataset's records and rows up to date with these logs, given by their paths within the inbox.

    With `min_age_s` of None, even a file that was saved a moment ago is taken at once. `threads` hash the files.
    Only when the sources are the whole inbox can it be told that a companion's file is of no use.
    """
    run = InboxRun(dataset, InboxState(dataset, cells, inbox, sources, min_age_s, threads))
    run.plan(cells, force)
    return run.complete(attempt_all, is_whole_inbox)


class InboxRun:
    """The state of one run: the logs that still need work, and what became of the others."""

    def __init__(self, dataset: Dataset, inbox: InboxState) -> None:
        self._summary = RunSummary(dataset.paths.root, waiting=list(inbox.waiting), notices=list(dataset.notices))
        self._dataset, self._paths, self._catalog, self._inbox = dataset, dataset.paths, dataset.catalog, inbox
        self.wave: list[Job] = []  # the jobs that may run side by side now
        self._pending: list[Job] = []  # those that wait for a later wave
        self._originals: dict[str, CatalogEntry] = {}  # by source, the log whose place a copy is to take
        self._recalculated = Counter[tuple[str, tuple[str, ...]]]()

    def plan(self, cells: TestCells, force: bool) -> None:
        """Sorts the logs into those that need work, are unchanged, or cannot be used."""
        held_up = self._dataset.held_up
        self._summary.failures += [f"{source}: {cause}" for source, cause in held_up.items()]
        for source, error in self._inbox.unreadable.items():
            reason = f"It cannot be opened ({error.strerror}). Check the file's access."
            if cells.companions_of(source):
                self._summary.notices.append(f"{source}, a companion's file: {reason}")
            else:
                self._refuse(source, self._catalog.of_source(source), None, cells.of(source).recipe, reason)
        for job in (job for job in self._inbox.jobs if job.source not in held_up):
            if reason_for(job, self._dataset, self._inbox, force) is None:
                self._summary.unchanged += 1
                self._summary.still_refused += (known := known_entry(job)) is not None and known.status == "refused"
            elif job.cell.conflict:
                self.accept(job, Refused(job.cell.conflict))
            else:
                self._pending.append(job)
        self.wave = self._next_wave()

    def complete(self, attempt_all: AttemptAll, is_whole_inbox: bool = True) -> RunSummary:
        """Has the planned jobs attempted, publishes each result as it comes, and returns what the run did."""
        while self.wave:
            for job, attempt in attempt_all(self.wave):
                self.accept(job, attempt)
            self.wave = self._next_wave()
        return self.finish(is_whole_inbox)

    def _next_wave(self) -> list[Job]:
        """A copy waits for a later wave than its original: only then is it known whether the dataset holds its rows."""
        while self._pending:
            entries = self._catalog.entries
            holders = {entry.results_sha256: entry for entry in entries.values()}
            unsettled = {job.source for job in self._pending}
            wave: dict[str, Job] = {}
            deferred = []
            for waiting in self._pending:
                job = replace(waiting, earlier=tuple(entry for entry in waiting.earlier if entry.log_id in entries))
                holder = holders.get(job.sha256)
                original = holder if holder and holder.source != job.source else None
                if job.sha256 in wave or (original and original.source in unsettled):
                    deferred.append(job)
                elif original and not self._inbox.has_left(original):
                    self._mark_duplicate(job, original)
                else:
                    wave[job.sha256] = job
                    self._originals |= {job.source: original} if original else {}
            if len(deferred) == len(self._pending):  # files that swapped names wait for each other
                job = deferred.pop(0)
                wave[job.sha256], self._originals[job.source] = job, holders[job.sha256]
            self._pending = deferred
            if wave:
                return list(wave.values())
        return []

    def accept(self, job: Job, attempt: Attempt) -> None:
        """Publishes or records the result of one job."""
        match attempt:
            case Staged(folder):
                with self._unless_in_use(job.source):
                    self._publish(job, folder)
            case Refused(reason, traceback):
                self._refuse(job.source, job.earlier, job.sha256, job.recipe, reason, traceback)
            case Waiting():
                self._summary.waiting.append(job.source)
            case Failed(reason):
                self._summary.failures.append(f"{job.source}: {reason}")

    def finish(self, is_whole_inbox: bool) -> RunSummary:
        """Accounts for the companions' files and for names that have gone, and returns what the run did."""
        # A log that would have used a companion's file may not have been processed.
        if is_whole_inbox and not self._summary.failures:
            self._list_unused_companions()
        contents = {job.sha256 for job in self._inbox.jobs}
        for entry in list(self._catalog.entries.values()):
            is_elsewhere = entry.sha256 in contents or entry.status == "companion"
            if not entry.results_sha256 and is_elsewhere and self._inbox.has_left(entry):
                self._drop(entry)
        self._summary.notices[:0] = recalculation_notices(self._recalculated)
        fresh = {log.log_id for log in self._summary.logs if log.status == "processed"}
        self._summary.notices += overlap_notices(self._catalog.entries.values(), fresh)
        return self._summary

    @contextmanager
    def _unless_in_use(self, source: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not is_in_use(error):
                raise
            self._summary.failures.append(f"{source}: {in_use_message(error)}")

    def _publish(self, job: Job, folder: Path) -> None:
        original = self._originals.get(job.source)
        before = original or next((entry for entry in job.earlier if entry.results_sha256 == job.sha256), None)
        changes = changes_since(before, job) if before else []
        *reinstated, record = publish(self._paths, folder, original.log_id if original else None)
        if original:
            self._catalog.remove(original.log_id)
            self._summary.notices.append(
                f"{job.source} takes the place of {original.source}, which has left the inbox."
            )
        if before and self._inbox.has_lost_companion(before):
            self._summary.notices.append(
                f"{job.source} was processed again without a companion's file that has left the inbox. Its earlier "
                "rows are in superseded/. Put the file back to have it joined again."
            )
        if changes:
            self._recalculated[job.cell.name, tuple(changes)] += 1
        for earlier in reinstated:
            self._catalog.add(earlier)
        self._note(record)

    def _refuse(
        self,
        source: str,
        earlier: tuple[CatalogEntry, ...],
        sha256: str | None,
        recipe: Recipe,
        reason: str,
        traceback: str | None = None,
    ) -> None:
        log_id = earlier[0].log_id if earlier else log_id_of(source)
        kept = read_record(self._paths.record(log_id)).results if earlier else None
        reason = f"{source}: {reason}" + (" Its last good results are kept." if kept else "")
        outcome = Outcome(source=source, sha256=sha256, status="refused", reason=reason, processed_at=datetime.now(UTC))
        self._write(LogRecord(log_id=log_id, outcome=outcome, recipe=recipe, results=kept, traceback=traceback))

    def _mark_duplicate(self, job: Job, original: CatalogEntry) -> None:
        reason = f"A copy of {original.source} ({original.log_id}), so it adds no rows."
        self._summary.unchanged += not self._list(job, "duplicate", reason)

    def _list_unused_companions(self) -> None:
        joined = {sha256 for entry in self._catalog.entries.values() for sha256 in entry.joined}
        tried = {sha256: entry.source for entry in self._catalog.entries.values() for sha256 in entry.companions}
        for job, fault in self._inbox.companions:
            if fault is None and job.sha256 in tried:
                fault = f"It was tried for {tried[job.sha256]}, whose findings or refusal say why it does not serve."
            if job.sha256 not in joined:
                cause = (
                    fault
                    or "No log of its cell overlaps it in time. If one should, set the companion's `clock_offset`."
                )
                self._list(job, "companion", f"A companion's file that is joined to no log. {cause}")
                continue
            for entry in (entry for entry in job.earlier if not entry.results_sha256):
                self._drop(entry)

    def _list(self, job: Job, status: Status, reason: str) -> bool:
        """Records a file that adds no rows, and returns whether that is news."""
        if (known := known_entry(job)) and (known.status, known.reason) == (status, reason):
            return False
        outcome = Outcome(
            source=job.source, sha256=job.sha256, status=status, reason=reason, processed_at=datetime.now(UTC)
        )
        self._write(
            LogRecord(log_id=free_log_id(job.source, job.earlier, job.sha256), outcome=outcome, recipe=job.recipe)
        )
        return True

    def _drop(self, entry: CatalogEntry) -> None:
        with self._unless_in_use(entry.source):
            remove(self._paths.record(entry.log_id))
            self._catalog.remove(entry.log_id)

    def _write(self, record: LogRecord) -> None:
        with self._unless_in_use(record.outcome.source):
            write_record(self._paths, record)
            self._note(record)

    def _note(self, record: LogRecord) -> None:
        self._catalog.add(record)
        self._summary.logs.append(outcome_of(record))
