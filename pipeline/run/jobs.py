"""What an inbox holds tonight: each log with its own settings, and the companions' files."""

from dataclasses import replace

from pipeline.context.cell import Cell
from pipeline.ingest.glance import Glance
from pipeline.job import Content
from pipeline.run.companions import CompanionFiles
from pipeline.run.contents import FileChangedError, Hashed, Hashes, InboxFile, glance_of, sheet_digests
from pipeline.run.inbox import Inbox
from pipeline.run.places import Places
from pipeline.store.catalog import CatalogEntry, read_record
from pipeline.store.dataset import Dataset
from schemas.config.file_options import EVERY_SHEET
from schemas.text import printable


class InboxState:
    """The inbox's files, hashed and sorted. Only the dataset's caches are written.

    With `min_age_s` of None, even a file that was saved a moment ago is taken at once. `threads` hash the files.
    """

    def __init__(self, dataset: Dataset, inbox: Inbox, min_age_s: float | None, threads: int) -> None:
        self.dataset, self.inbox = dataset, inbox
        self.logs: list[InboxFile] = []
        self.waiting: list[str] = []
        self.unreadable: dict[str, OSError] = {}
        # For a sheet, the tests that were read from it and are filed under the workbook's own name.
        self._from_workbook: dict[str, list[CatalogEntry]] = {}
        self._workbook_hashes: dict[str, str] = {}  # by the sheet's source
        self.hashes = Hashes(dataset.paths)
        found = self.hashes.of_inbox(inbox.folder, inbox.sources, min_age_s, threads)
        hashed = {printable(path): own for path, own in found.items() if isinstance(own, Hashed)}
        self.places = Places(dataset, inbox, self.hashes, hashed)
        self.companions = CompanionFiles(dataset, inbox.cells, self.hashes)
        for path, own in found.items():
            self._take(path, own)
        self.companions.add_copies(self.logs, self.places)
        self._listed: dict[str, Hashed | None] = {
            **{file.source: file.hashed for file in (*self.logs, *self.companions.in_inbox)},
            **dict.fromkeys((*self.waiting, *self.unreadable)),
        }

    def entries_of(self, file: InboxFile) -> list[CatalogEntry]:
        """Everything that the dataset holds of the file's place, the latest first."""
        entries = self.dataset.catalog.entries
        from_workbook = [own for own in self._from_workbook.get(file.source, ()) if entries.get(own.log_id) == own]
        return [*self.places.entries_at(file.source), *from_workbook]

    def is_in_place(self, entry: CatalogEntry, file: InboxFile) -> bool:
        """Whether the entry is one of the file's place."""
        return self.places.source_of(entry) == file.source or entry in self._from_workbook.get(file.source, ())

    def hashes_of(self, file: InboxFile) -> set[str]:
        """The hashes by which an entry that was made from the file's present content can be known."""
        hashes = {file.hashed.content.sha256, file.hashed.sha256}
        if self._from_workbook.get(file.source):
            hashes.add(self._workbook_hashes[file.source])
        return hashes

    def has_left(self, entry: CatalogEntry) -> bool:
        """Whether the entry's place no longer holds its content."""
        return self.places.has_left(entry, self._listed)

    def _take(self, path: str, found: Hashed | OSError | None) -> None:
        source, cells = printable(path), self.inbox.cells
        if found is None:
            self.waiting.append(source)
        elif isinstance(found, OSError):
            self.unreadable[source] = found
        else:
            file = InboxFile(self.inbox.folder / path, source, found, cells.of(source))
            try:
                if cells.companions_of(source):
                    self.companions.add(file)
                else:
                    self.logs += [self._with_own_settings(log, source) for log in self._by_sheet(file)]
            except FileChangedError:
                self.waiting.append(source)
            except OSError as error:
                self.unreadable[source] = error

    def _by_sheet(self, file: InboxFile) -> list[InboxFile]:
        """The file itself, or one for each sheet, whose source is `book.xlsx/Sheet`.

        A workbook that the dataset already holds by sheet stays so, or its rows would be there twice.
        """
        is_held_by_sheet = self.dataset.catalog.holds_parts_of(self.places.number, file.source)
        if file.cell.conflict or not (file.cell.config.sheet == EVERY_SHEET or is_held_by_sheet):
            return [file]
        digests = sheet_digests(self.dataset.paths, file)
        held = [(entry, self._sheet_held(entry)) for entry in self.places.entries_at(file.source)] if digests else []
        sheets = []
        for name, digest in digests.items():
            source = f"{file.source}/{printable(name)}"
            self._from_workbook[source] = [entry for entry, sheet in held if (sheet or next(iter(digests))) == name]
            self._workbook_hashes[source] = file.hashed.content.sha256
            hashed = Hashed(file.hashed.signature, digest, Content(digest, None))
            sheets.append(replace(file.with_keys(sheet=name), source=source, hashed=hashed))
        return sheets or [file]

    def _sheet_held(self, entry: CatalogEntry) -> str | None:
        """The sheet whose results are filed under the workbook's own name."""
        results = read_record(self.dataset.paths.record(entry.log_id)).results
        return results.reading.details.get("sheet") if results else None

    def _with_own_settings(self, file: InboxFile, file_source: str) -> InboxFile:
        def in_cell(cell: Cell) -> InboxFile:
            is_sheet = file.source != file_source
            moved = replace(file, cell=cell)
            return moved.with_keys(sheet=file.cell.config.sheet) if is_sheet else moved

        def glance(cell: Cell, needs_dates: bool) -> Glance:
            return glance_of(self.dataset.paths, in_cell(cell), needs_dates or bool(cell.config.companions))

        cell = self.inbox.cells.of(file_source, glance)
        span = glance(cell, True).span if cell.config.companions and not cell.conflict else None
        return file if cell is file.cell and not span else replace(in_cell(cell), span=span)
