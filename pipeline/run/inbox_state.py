"""What an inbox holds tonight: each log as a job, with its own settings and its companion files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from pipeline.context.cell import NEAR_S, WIDEST_ZONE_S, Cell, CompanionFile, Span
from pipeline.ingest.glance import Glance
from pipeline.job import Job
from pipeline.run.cell_config import TestCells
from pipeline.run.changes import Hashed, hash_logs
from pipeline.run.remembered import FileChangedError, glance_of
from pipeline.run.sheets import by_sheet
from pipeline.store.catalog import CatalogEntry
from pipeline.store.dataset import Dataset
from schemas.text import printable

_NAME_THE_TIME = "Name its column of timestamps, or give its `time` a `start`."


class InboxState:
    """The files at `sources`, which are paths within the inbox. Only the dataset's caches are written."""

    def __init__(
        self,
        dataset: Dataset,
        cells: TestCells,
        inbox: Path,
        sources: Sequence[str],
        min_age_s: float | None,
        threads: int,
    ) -> None:
        self._dataset, self._cells, self._inbox = dataset, cells, inbox
        self.jobs: list[Job] = []
        self.waiting: list[str] = []
        self.unreadable: dict[str, OSError] = {}
        # Each companion's file, with why it cannot be joined to any log, if that is plain already.
        self.companions: list[tuple[Job, str | None]] = []
        self._files: dict[str, list[CompanionFile]] = {}  # by cell
        self._read: set[str] = set()
        for path, found in hash_logs(dataset.paths, inbox, sources, min_age_s, threads).items():
            source = printable(path)
            try:
                if isinstance(found, Hashed):
                    self._take(inbox / path, source, found)
                    self._read.add(source)
                elif found is None:
                    self.waiting.append(source)
                else:
                    raise found
            except FileChangedError:
                self.waiting.append(source)
            except OSError as error:
                self.unreadable[source] = error
        self.jobs = self._with_companions(self.jobs)
        self.companion_hashes = {job.sha256 for job, _ in self.companions}
        self._contents = {job.source: job.sha256 for job in (*self.jobs, *(job for job, _ in self.companions))}

    def has_left(self, entry: CatalogEntry) -> bool:
        """Whether the inbox no longer holds the entry's content under the entry's name."""
        if entry.source in self._contents:
            return self._contents[entry.source] != (entry.results_sha256 or entry.sha256)
        workbook = entry.source.rpartition("/")[0]
        if workbook in self._read or entry.source in self._read:
            return True
        is_unseen = entry.source in self.waiting or entry.source in self.unreadable
        return not (is_unseen or (self._inbox / entry.source).exists() or (self._inbox / workbook).is_file())

    def has_lost_companion(self, entry: CatalogEntry) -> bool:
        """Whether a file that gave the entry's log readings has left the inbox, rather than grown or been renamed."""
        return any(
            sha256 not in self.companion_hashes and source not in self._contents
            for sha256, source in entry.joined.items()
        )

    def _take(self, path: Path, source: str, found: Hashed) -> None:
        catalog = self._dataset.catalog
        whole = Job(
            path,
            source,
            found.signature,
            found.sha256,
            self._cells.of(source),
            catalog.of_source(source),
            self._dataset.paths,
        )
        if owners := self._cells.companions_of(source):
            faults = [self._take_companion(replace(whole, cell=cell), name) for cell, name in owners]
            self.companions.append((replace(whole, cell=owners[0][0]), faults[0] if all(faults) else None))
        else:
            self.jobs += [self._with_own_settings(job, source) for job in by_sheet(whole, catalog)]

    def _take_companion(self, job: Job, name: str) -> str | None:
        keys = job.cell.config.companions[name].reading(job.cell.config)
        seen = glance_of(replace(job, cell=replace(job.cell, config=keys)), to_the_end=True)
        if seen.span is None:
            cause = seen.refusal or f"It has no dates. {seen.why_undated or _NAME_THE_TIME}"
            return f"{cause} Keys for this file go under [cells.{job.cell.name}.companions.{name}]."
        file = CompanionFile(name, job.path, job.source, job.signature, job.sha256, seen.span)
        self._files.setdefault(job.cell.name, []).append(file)
        return None

    def _with_own_settings(self, job: Job, file_source: str) -> Job:
        def on_its_sheet(cell: Cell) -> Cell:
            is_sheet = job.source != file_source
            return (
                replace(cell, config=cell.config.model_copy(update={"sheet": job.cell.config.sheet}))
                if is_sheet
                else cell
            )

        def glance(cell: Cell) -> Glance:
            return glance_of(replace(job, cell=on_its_sheet(cell)), to_the_end=bool(cell.config.companions))

        cell = self._cells.of(file_source, glance)
        span = glance(cell).span if cell.config.companions and not cell.conflict else None
        return job if cell is job.cell and not span else replace(job, cell=on_its_sheet(cell), span=span)

    def _with_companions(self, jobs: list[Job]) -> list[Job]:
        spans: dict[str, set[Span]] = {name: set() for name in self._files}
        known = [(job.cell.name, job.span) for job in jobs]
        known += [(entry.cell, entry.span) for entry in self._dataset.catalog.entries.values()]
        for name, span in known:
            if span and name in spans:
                spans[name].add(span)

        def files_near(job: Job, span: Span) -> Iterator[CompanionFile]:
            for file in self._files.get(job.cell.name, ()):
                if (companion := job.cell.config.companions.get(file.companion)) is None:
                    continue
                if companion.clock_offset_s is not None:
                    ahead = timedelta(seconds=companion.clock_offset_s)
                    is_tried = _overlap((span[0] + ahead, span[1] + ahead), file.span, 0)
                else:
                    # A file that fits another log and not this one is that log's, although their cycles may match.
                    is_tried = _overlap(span, file.span, WIDEST_ZONE_S) and (
                        _overlap(span, file.span, 0)
                        or not any(_is_within(file.span, other) for other in spans[job.cell.name])
                    )
                if is_tried:
                    yield file

        return [replace(job, companions=tuple(files_near(job, job.span))) if job.span else job for job in jobs]


def _overlap(one: Span, other: Span, slack_s: float) -> bool:
    return (max(one[0], other[0]) - min(one[1], other[1])).total_seconds() <= slack_s


def _is_within(file: Span, log: Span) -> bool:
    return _overlap(file, log, 0) and max(log[0] - file[0], file[1] - log[1]).total_seconds() <= NEAR_S
