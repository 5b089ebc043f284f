"""Where a dataset's logs are tonight: which of its inboxes this folder is, and whether a log has left its place.

A log's place is its inbox and its path within that. An inbox keeps its number when it moves, so a folder that the
dataset does not know is recognised by the logs in it.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pipeline.job import Content
from pipeline.run.contents import FileChangedError, Hashed, Hashes, has_grown_from
from pipeline.run.inbox import Inbox
from pipeline.store.catalog import CatalogEntry
from pipeline.store.dataset import Dataset
from pipeline.store.inboxes import KnownInbox, read_inboxes, write_inboxes
from schemas.record import FIRST_INBOX


class Places:
    """One inbox among those of a dataset. `files` are the inbox's files that could be hashed tonight, by source."""

    def __init__(self, dataset: Dataset, inbox: Inbox, hashes: Hashes, files: Mapping[str, Hashed]) -> None:
        self._dataset, self._inbox, self._hashes, self._files = dataset, inbox, hashes, files
        self._contents = {hashed.content.sha256 for hashed in files.values()}
        self._known = read_inboxes(dataset.paths)
        self.number = self._recognise()
        # The inboxes within this one, such as `dynogas check` makes of a cell's folder, with the way down to each.
        self._inner = {
            number: known.folder.relative_to(inbox.folder).as_posix()
            for number, known in self._known.items()
            if number != self.number and inbox.folder in known.folder.parents
        }

    @property
    def last_seen(self) -> KnownInbox | None:
        """What the dataset has noted of this inbox."""
        return self._known.get(self.number)

    def remember(self) -> None:
        """Notes the inbox's folder and configuration. A check leaves the configuration of the runs as it is."""
        inbox, before = self._inbox, self.last_seen
        now = KnownInbox(inbox.folder, inbox.config and inbox.config.absolute(), inbox.is_whole)
        if before and before.is_run and not inbox.is_whole:
            now = KnownInbox(inbox.folder, before.config, is_run=True)
        elif not before and any(entry.inbox == self.number for entry in self._dataset.catalog.entries.values()):
            now = KnownInbox(now.folder, now.config, is_run=True)  # the inbox of an earlier release
        if now != before:
            write_inboxes(self._dataset.paths, self._known | {self.number: now})

    def source_of(self, entry: CatalogEntry) -> str | None:
        """The entry's place as a path within this inbox, or None when it lies in another."""
        if entry.inbox == self.number:
            return entry.source
        if entry.inbox in self._inner and (entry.results_sha256 or not self._known[entry.inbox].is_run):
            return f"{self._inner[entry.inbox]}/{entry.source}"
        return None

    def entries_at(self, source: str) -> list[CatalogEntry]:
        """Everything that the dataset holds of this place, the latest first."""
        names = {source, *(source.removeprefix(f"{way_down}/") for way_down in self._inner.values())}
        found = [
            own for name in names for own in self._dataset.catalog.of_source(name) if self.source_of(own) == source
        ]
        return sorted(found, key=lambda entry: entry.processed_at, reverse=True)

    def has_left(self, entry: CatalogEntry, listed: Mapping[str, Hashed | None]) -> bool:
        """Whether the entry's place no longer holds its content. In doubt, it has not left.

        `listed` has tonight's files and sheets by source, with None for those that cannot be read yet.
        """
        if (source := self.source_of(entry)) is not None:
            workbook = source.rpartition("/")[0]
            if source in listed:
                return (hashed := listed[source]) is not None and not hashed.is_that_of(entry)
            if workbook in listed and listed[workbook] is None:
                return False
            if source in self._files or workbook in self._files:  # a workbook that is read by other sheets now
                return True
            return self._is_gone(entry, self._inbox.folder, source)
        known = self._known.get(entry.inbox)
        if known is None or not known.folder.is_dir():
            return self._inbox.is_whole  # one log that is checked takes nothing from an inbox that is out of sight
        return self._is_gone(entry, known.folder, entry.source)

    def _is_gone(self, entry: CatalogEntry, folder: Path, source: str) -> bool:
        if hashed := self._hashes.of_file(folder, source):
            return not hashed.is_that_of(entry)
        return not (os.path.lexists(folder / source) or _is_sheet(folder, source))

    def _recognise(self) -> int:
        for number, known in self._known.items():
            if known.folder == self._inbox.folder:
                return number
        by_inbox: dict[int, list[CatalogEntry]] = defaultdict(list)
        for entry in self._dataset.catalog.entries.values():
            by_inbox[entry.inbox].append(entry)
        for number in sorted(by_inbox):
            if self._has_moved_here(by_inbox[number], self._known.get(number)):
                return number
        # An earlier release took every run's folder for the same inbox, and so does the first run after it.
        if self._inbox.is_whole and by_inbox.keys() - self._known.keys() == {FIRST_INBOX}:
            return FIRST_INBOX
        return max([FIRST_INBOX - 1, *self._known, *by_inbox]) + 1

    def _has_moved_here(self, entries: Sequence[CatalogEntry], known: KnownInbox | None) -> bool:
        if known and self._inbox.folder in known.folder.parents:
            return False  # its logs are this inbox's own, under longer paths
        if known and (remaining := _files_in(known.folder, entries)):
            return self._inbox.is_whole and self._is_copy_of(known.folder, remaining)
        # Two benches may share a file, so at least as many logs must agree as there are names with another content.
        held = {entry.content for entry in entries}
        names = {entry.source for entry in entries} & self._files.keys()
        needed = max(1, sum(self._files[name].content.sha256 not in held for name in names))
        return len(list(islice(filter(self._has_log_of, entries), needed))) == needed

    def _is_copy_of(self, folder: Path, names: Collection[str]) -> bool:
        """Whether this inbox has all of these files of a folder that is still there, and one of them unchanged."""
        has_unchanged = False
        for name in names:
            if hashed := self._hashes.of_file(folder, name):
                if not self._has_content(name, hashed.content):
                    return False
                has_unchanged |= hashed.content.sha256 in self._contents
        return has_unchanged

    def _has_log_of(self, entry: CatalogEntry) -> bool:
        if _is_sheet(self._inbox.folder, entry.source):
            return True
        return entry.content is not None and self._has_content(
            entry.source, Content(entry.content, self._hashes.size_of(entry))
        )

    def _has_content(self, name: str, content: Content) -> bool:
        """Whether the file of this name has the content, or has grown from it. For a run, any name will do."""
        if self._inbox.is_whole and content.sha256 in self._contents:
            return True
        if hashed := self._hashes.of_file(self._inbox.folder, name):
            with suppress(OSError, FileChangedError):
                is_same = content.sha256 in (hashed.content.sha256, hashed.sha256)
                return is_same or has_grown_from(self._dataset.paths, self._inbox.folder / name, hashed, content)
        return False


def _is_sheet(folder: Path, source: str) -> bool:
    return (folder / source).parent.is_file()


def _files_in(folder: Path, entries: Collection[CatalogEntry]) -> set[str]:
    """The names of the entries' files that the folder still has."""
    names = {own.source.rpartition("/")[0] if _is_sheet(folder, own.source) else own.source for own in entries}
    return {name for name in names if os.path.lexists(folder / name)}
