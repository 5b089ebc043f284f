"""The one loop of a run: plan which logs need work, have them processed, and publish each result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from pipeline.context.catalog_entry import CatalogEntry
from pipeline.context.cell import Cell
from pipeline.context.jobs import Attempt, Failed, Job, Refused, Staged, Waiting
from pipeline.process import process_log
from pipeline.run.cell_config import TestCells
from pipeline.run.changes import Hashed, hash_logs
from pipeline.run.outcome import RunSummary, outcome_of
from pipeline.run.sheets import by_sheet
from pipeline.store.atomic import retry_passing_errors
from pipeline.store.catalog import free_log_id, read_record
from pipeline.store.dataset import Dataset
from pipeline.store.publish import publish, write_record
from schemas.paths import log_id_of
from schemas.record import LogRecord
from schemas.tables.logs import Outcome
from schemas.tables.samples import SAMPLES
from schemas.text import printable

# Makes an attempt at each job, and yields the results in any order. This is where a caller chooses who does the work.
AttemptAll = Callable[[list[Job]], Iterable[tuple[Job, Attempt]]]


def one_by_one(jobs: list[Job], debug: bool = False) -> Iterator[tuple[Job, Attempt]]:
    """Does the work in this process. With `debug`, a fault of dynogas raises."""
    return ((job, retry_passing_errors(process_log)(job, debug)) for job in jobs)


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
) -> RunSummary:
    """Brings the dataset's records and rows up to date with these logs, given by their paths within the inbox.

    With `min_age_s` of None, even a file that was saved a moment ago is taken at once. `threads` hash the files.
    """
    run = InboxRun(dataset, cells, force)
    run.plan(inbox, sources, min_age_s, threads)
    for jobs in run.waves():
        for job, attempt in attempt_all(jobs):
            run.accept(job, attempt)
    return run.summary


class InboxRun:
    """The state of one run: the logs that still need work, and what became of the others."""

    def __init__(self, dataset: Dataset, cells: TestCells, force: bool) -> None:
        self.summary = RunSummary(dataset.paths.root)
        self._paths, self._catalog = dataset.paths, dataset.catalog
        self._cells = cells
        self._force = force
        self._pending: list[Job] = []

    def plan(self, inbox: Path, sources: Sequence[str], min_age_s: float | None, threads: int) -> None:
        """Sorts the logs into those that need work, are unchanged, must wait, or cannot be opened."""
        for path, found in hash_logs(self._paths, inbox, sources, min_age_s, threads).items():
            source = printable(path)
            cell = self._cells.of(source)
            if found is None:
                self.summary.waiting.append(source)
            elif isinstance(found, Hashed):
                earlier = self._catalog.of_source(source)
                whole = Job(inbox / path, source, found.signature, found.sha256, cell, earlier, self._paths)
                for job in by_sheet(whole, self._catalog):
                    self._consider(job)
            else:
                self._refuse(source, None, cell, f"It cannot be opened ({found.strerror}). Check the file's access.")

    def waves(self) -> Iterator[list[Job]]:
        """Batches of jobs that may run side by side. Pass each result to `accept` before asking for the next batch.

        A copy waits for a later batch than its original: only then is it known whether the dataset holds its rows.
        """
        while self._pending:
            holders = {entry.results_sha256: entry for entry in self._catalog.entries.values()}
            unsettled = {job.source for job in self._pending}
            wave: dict[str, Job] = {}
            deferred = []
            for job in self._pending:
                holder = holders.get(job.sha256)
                if holder is not None and holder.source != job.source:
                    if holder.source in unsettled:
                        deferred.append(job)
                    else:
                        self._mark_duplicate(job, holder)
                elif job.sha256 in wave:
                    deferred.append(job)
                else:
                    wave[job.sha256] = job
            if len(deferred) == len(self._pending):  # files that swapped names wait for each other
                job = deferred.pop(0)
                self._mark_duplicate(job, holders[job.sha256])
            self._pending = deferred
            if wave:
                yield list(wave.values())

    def accept(self, job: Job, attempt: Attempt) -> None:
        """Publishes or records the result of one job."""
        match attempt:
            case Staged(folder):
                *reinstated, record = publish(self._paths, folder)
                for earlier in reinstated:
                    self._catalog.add(earlier)
                self._note(record)
            case Refused(reason, traceback):
                self._refuse(job.source, job.sha256, job.cell, reason, traceback)
            case Waiting():
                self.summary.waiting.append(job.source)
            case Failed(reason):
                self.summary.failures.append(f"{job.source}: {reason}")

    def _consider(self, job: Job) -> None:
        known = _known(job)
        # A duplicate is looked at each time, since its original may be about to be replaced.
        if known and known.status != "duplicate" and not self._force and self._still_holds(known, job.cell):
            self.summary.unchanged += 1
            self.summary.still_refused += known.status == "refused"
        elif job.cell.conflict:
            self._refuse(job.source, job.sha256, job.cell, job.cell.conflict)
        else:
            self._pending.append(job)

    def _still_holds(self, entry: CatalogEntry, cell: Cell) -> bool:
        if entry.status == "refused":
            # An upgrade or a new extra may read it, and a fault of dynogas may have been mended or have passed.
            return entry.versions == str(cell.recipe.versions) and not entry.is_own_fault
        return self._paths.rows(SAMPLES.name, entry.cell, entry.log_id).exists()

    def _refuse(self, source: str, sha256: str | None, cell: Cell, reason: str, traceback: str | None = None) -> None:
        earlier = self._catalog.of_source(source)
        log_id = earlier[0].log_id if earlier else log_id_of(source)
        kept = read_record(self._paths.record(log_id)).results if earlier else None
        reason = f"{source}: {reason}" + (" Its last good results are kept." if kept else "")
        outcome = Outcome(source=source, sha256=sha256, status="refused", reason=reason, processed_at=datetime.now(UTC))
        self._write(LogRecord(log_id=log_id, outcome=outcome, recipe=cell.recipe, results=kept, traceback=traceback))

    def _mark_duplicate(self, job: Job, original: CatalogEntry) -> None:
        known = _known(job)
        if known and known.status == "duplicate":
            self.summary.unchanged += 1
            return
        outcome = Outcome(
            source=job.source,
            sha256=job.sha256,
            status="duplicate",
            reason=f"A copy of {original.source} ({original.log_id}), so it adds no rows.",
            processed_at=datetime.now(UTC),
        )
        log_id = free_log_id(job.source, job.earlier, job.sha256)
        self._write(LogRecord(log_id=log_id, outcome=outcome, recipe=job.cell.recipe))

    def _write(self, record: LogRecord) -> None:
        write_record(self._paths, record)
        self._note(record)

    def _note(self, record: LogRecord) -> None:
        self._catalog.add(record)
        self.summary.logs.append(outcome_of(record))


def _known(job: Job) -> CatalogEntry | None:
    """The entry for this very content under this very configuration."""
    fingerprint = job.cell.recipe.fingerprint
    return next(
        (entry for entry in job.earlier if (entry.sha256, entry.fingerprint) == (job.sha256, fingerprint)), None
    )
