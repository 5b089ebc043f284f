"""The companions' files of one night, and which of them are tried for a log.

A file that was joined to a log and has since left the inbox takes part all the same, through the dataset's copy of it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from pipeline.context.cell import NEAR_S, WIDEST_ZONE_S, Cell, CompanionFile, Span
from pipeline.run.cells import TestCells
from pipeline.run.contents import FileChangedError, Hashed, Hashes, InboxFile, glance_of, has_grown_from
from pipeline.run.places import Places
from pipeline.store.catalog import CatalogEntry
from pipeline.store.dataset import Dataset
from pipeline.store.joined_files import find_copy

_NAME_THE_TIME = "Name its column of timestamps, or give its `time` a `start`."


class CompanionFiles:
    """Give it the inbox's files with `add`, and then call `add_copies`."""

    def __init__(self, dataset: Dataset, cells: TestCells, hashes: Hashes) -> None:
        self._dataset, self._cells, self._hashes = dataset, cells, hashes
        self.in_inbox: list[InboxFile] = []
        self.faults: dict[str, str] = {}  # by source, why a file can be joined to no log at all
        self.spans: dict[str, Span] = {}  # by source, of the others
        self.reproducible: set[str] = set()  # the hashes of the files whose content the inbox holds, in any form
        self.paths: dict[str, Path] = {}  # by hash, where each file or its copy is
        self._files: dict[str, list[CompanionFile]] = defaultdict(list)  # by cell
        self._contents: set[tuple[str, str, str]] = set()  # the cell, companion and content of each of those
        self._by_start: dict[object, list[InboxFile]] = defaultdict(list)
        self._log_spans: dict[str, set[Span]] = defaultdict(set)  # by cell

    def add(self, file: InboxFile) -> None:
        """Takes in a file of the inbox that a companion claims."""
        owners = self._cells.companions_of(file.source)
        faults = [self._add_for(cell, name, file) for cell, name in owners]
        self.in_inbox.append(replace(file, cell=owners[0][0]))
        self.reproducible |= {file.hashed.sha256, file.hashed.content.sha256}
        if all(faults):
            self.faults[file.source] = faults[0]

    def add_copies(self, logs: Sequence[InboxFile], places: Places) -> None:
        """Takes in the dataset's copies of the files that have left, as far as tonight's logs can need them."""
        dated = [(log, log.span) for log in logs if log.span]
        if not dated:
            return
        cells = {log.cell.name: log.cell for log, _ in dated}
        by_content = {log.hashed.content.sha256: log for log, _ in dated}
        days = {day for _, span in dated for day in _days_near(span)}
        for log, span in dated:
            self._log_spans[log.cell.name].add(span)
        for entry in self._dataset.catalog.entries.values():
            same = by_content.get(entry.content or "")
            if not entry.span or not (same or places.source_of(entry) is not None):
                continue
            if not same:
                self._log_spans[entry.cell].add(entry.span)
            if (left := entry.joined.keys() - self.reproducible) and not days.isdisjoint(_days_near(entry.span)):
                for sha256 in sorted(left):
                    with suppress(OSError, FileChangedError):  # the log is then held back, as if there were no copy
                        self._add_copy(entry, sha256, same.cell if same else cells.get(entry.cell))

    def near(self, log: InboxFile, earlier: CatalogEntry | None) -> tuple[CompanionFile, ...]:
        """The files to try for the log. `earlier` is what the dataset holds of the same test."""
        joined = earlier.joined if earlier else {}
        return tuple(replace(file, was_joined=True) if file.sha256 in joined else file for file in self._near(log))

    def lost(self, entry: CatalogEntry, log: InboxFile) -> list[str]:
        """The files that gave the entry readings and that nothing can stand in for. An earlier release kept no copy."""
        return [
            source
            for sha256, source in entry.joined.items()
            if sha256 not in self.reproducible
            and not find_copy(self._dataset.paths, sha256)
            and not (log.span and source in self.spans and overlap(log.span, self.spans[source]))
        ]

    def _add_for(self, cell: Cell, name: str, file: InboxFile, is_copy: bool = False) -> str:
        """Offers the file to the cell's logs as this companion's. Returns why it cannot serve, if it cannot."""
        keys = cell.config.companions[name].reading(cell.config)
        seen = glance_of(self._dataset.paths, replace(file, cell=replace(cell, config=keys)), to_the_end=True)
        # One file may serve many logs, so a few readings far from the rest are not taken for strays.
        if seen.extent is None:
            cause = seen.refusal or f"It has no dates. {seen.why_undated or _NAME_THE_TIME}"
            return f"{cause} Keys for this file go under [cells.{cell.name}.companions.{name}]."
        self.paths[file.hashed.sha256] = file.path
        if not is_copy:
            self.spans[file.source] = seen.extent
            self._by_start[seen.extent[0]].append(file)
        elif any(self._holds(other, file.hashed) for other in self._by_start.get(seen.extent[0], ())):
            self.reproducible.add(file.hashed.sha256)
            return ""
        if (key := (cell.name, name, file.hashed.content.sha256)) not in self._contents:
            self._contents.add(key)
            signature, sha256, _ = file.hashed
            self._files[cell.name].append(
                CompanionFile(name, file.path, file.source, signature, sha256, seen.extent, is_copy)
            )
        return ""

    def _holds(self, file: InboxFile, copy: Hashed) -> bool:
        """Whether the file has the copy's content, or has grown from it."""
        is_same = file.hashed.content == copy.content
        return is_same or has_grown_from(self._dataset.paths, file.path, file.hashed, copy.content)

    def _add_copy(self, entry: CatalogEntry, sha256: str, cell: Cell | None) -> None:
        path = find_copy(self._dataset.paths, sha256)
        hashed = path and self._hashes.of_file(path.parent, path.name)
        if not (path and hashed):
            return
        source, name = entry.joined[sha256], entry.joined_companions.get(sha256, "")
        # The patterns may have changed since, or else the companion's name.
        owners = [(cell, name)] if cell and name in cell.config.companions else self._cells.companions_of(source)
        for owner, companion in owners:
            self._add_for(owner, companion, InboxFile(path, source, hashed, owner), is_copy=True)

    def _near(self, log: InboxFile) -> Iterator[CompanionFile]:
        if (span := log.span) is None:
            return
        for file in self._files.get(log.cell.name, ()):
            if (companion := log.cell.config.companions.get(file.companion)) is None:
                continue
            if companion.clock_offset_s is not None:
                ahead = timedelta(seconds=companion.clock_offset_s)
                is_tried = overlap((span[0] + ahead, span[1] + ahead), file.span)
            else:
                # A file that fits another log and not this one is that log's, although their cycles may match.
                is_tried = overlap(span, file.span, WIDEST_ZONE_S) and (
                    overlap(span, file.span)
                    or not any(_is_within(file.span, other) for other in self._log_spans[log.cell.name])
                )
            if is_tried:
                yield file


def overlap(one: Span, other: Span, slack_s: float = 0.0) -> bool:
    """Whether the two share a moment, or are no further apart than the slack."""
    return (max(one[0], other[0]) - min(one[1], other[1])).total_seconds() <= slack_s


def _is_within(file: Span, log: Span) -> bool:
    return overlap(file, log) and max(log[0] - file[0], file[1] - log[1]).total_seconds() <= NEAR_S


def _days_near(span: Span) -> range:
    """The days that the span touches, and one more to either side, since its zone may be set anew."""
    return range(span[0].toordinal() - 1, span[1].toordinal() + 2)
