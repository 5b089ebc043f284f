"""Spreadsheets: .xlsx, .xlsb, .xls and .ods."""

import zipfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pipeline.ingest.channels.labels import WantedNames, toml_text
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats import workbook_xlsx
from pipeline.ingest.limits import SAMPLE_ROWS
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Screens, Source, refusing_damage
from pipeline.ingest.table.field_kinds import TextRow
from pipeline.ingest.table.header import TablePosition, find_table
from pipeline.ingest.table.non_data_rows import ROWS_AHEAD, RowJudge
from pipeline.ingest.table.preamble import find_header_values
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_BATCH_ROWS = 4096
_NUMBER_TYPES = (float, int)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is float:
        # Never three decimals, which would look like a thousands group.
        text = repr(value).removesuffix(".0")
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    return str(value)


def _fields(rows: list[list[Any]], position: int) -> RawColumn:
    values = [row[position] if position < len(row) else "" for row in rows]
    numbers = np.array([value if type(value) in _NUMBER_TYPES else np.nan for value in values], np.float64)
    if not np.isnan(numbers).any():
        return RawColumn(numbers=numbers)
    text = [None if type(value) in _NUMBER_TYPES else _as_text(value) or None for value in values]
    return RawColumn(pa.array(text, pa.string()), numbers)


class _Sheet:
    def __init__(self, path: Path, book: CalamineWorkbook, name: str, cell: CellConfig) -> None:
        self.name = name
        self._hidden = workbook_xlsx.hidden_content(path, name)
        self._sheet: CalamineSheet = book.get_sheet_by_name(name)
        self.height = self._sheet.height
        self.table_position: TablePosition = find_table(map(self.text, self.rows()), WantedNames(cell), cell.header_row)

    @staticmethod
    def text(row: list[Any]) -> TextRow:
        return [_as_text(value) for value in row]

    def rows(self) -> Iterator[list[Any]]:
        """From cell A1 on, so that positions are the ones that the user sees."""
        if self._sheet.start is None:
            return
        # The library starts at the first row, but at the first column in use.
        margin = [""] * self._sheet.start[1]
        for index, fields in enumerate(self._sheet.iter_rows()):
            row: list[Any] = margin + fields
            for position, shown in self._hidden.get(index, {}).items():
                if position < len(row) and shown != workbook_xlsx.PERCENT:
                    row[position] = shown
                elif position < len(row) and type(row[position]) in _NUMBER_TYPES:
                    row[position] = _as_text(float(f"{row[position] * 100:.15g}")) + workbook_xlsx.PERCENT
            yield row


def _named_sheet(names: list[str], wanted: int | str) -> str:
    for position, name in enumerate(names, 1):
        if name.strip().casefold() == str(wanted).strip().casefold() and isinstance(wanted, str):
            return name
        if position == wanted:
            return name
    raise LogRefusedError(
        f"The workbook has no sheet {wanted!r}; it has {', '.join(map(repr, names))}. "
        f"Correct the line, as in `sheet = {toml_text(names[0] if names else '')}`."
    )


class Workbook(Source):
    """One sheet of a workbook."""

    def __init__(self, path: Path, cell: CellConfig) -> None:
        findings = FindingCollector()
        with path.open("rb") as file, refusing_damage("workbook"):
            workbook_xlsx.check_size(path)
            try:
                book = CalamineWorkbook.from_filelike(file)
            except PasswordError:
                raise LogRefusedError("The workbook has a password. Save a copy without one.") from None
            if cell.sheet is not None:
                self._sheet = _Sheet(path, book, _named_sheet(book.sheet_names, cell.sheet), cell)
            else:
                self._sheet = self._best_sheet(path, book, cell, findings)
        table_position = self._sheet.table_position
        if not table_position.columns:
            raise LogRefusedError(f"Sheet '{self._sheet.name}' is empty. Export the log again, or set `sheet`.")
        super().__init__("workbook", table_position.columns)
        self.findings = findings
        self.details = {"sheet": self._sheet.name, **table_position.details}
        self.header_values = find_header_values(table_position.preamble, table_position)
        self._judge = RowJudge(table_position, self.place)
        self._first_rows = [row for _, row in islice(self._data_rows(FindingCollector()), SAMPLE_ROWS)]
        self.sample_rows = [[value if isinstance(value, str) else "" for value in row] for row in self._first_rows]

    @staticmethod
    def _best_sheet(path: Path, book: CalamineWorkbook, cell: CellConfig, findings: FindingCollector) -> _Sheet:
        """The sheet with most of the channels, then with most of their units, then the longest."""
        best: tuple[tuple[int, ...], _Sheet] | None = None
        ranks: dict[str, tuple[int, ...]] = {}
        refusal = LogRefusedError("The workbook holds no sheet with cells. Export the log again.")
        for sheet_info in book.sheets_metadata:
            if sheet_info.typ != SheetTypeEnum.WorkSheet:
                continue
            try:
                sheet = _Sheet(path, book, sheet_info.name, cell)
            except LogRefusedError as error:
                refusal = LogRefusedError(f"Sheet '{sheet_info.name}': {error}")
                findings.add(Rule.UNREADABLE_SHEET, str(refusal))
                continue
            ranks[sheet.name] = sheet.table_position.rank
            units = (
                sum(bool(column.unit) for column in sheet.table_position.columns)
                if sheet.table_position.rank[1] < 2
                else 0
            )
            rank = (*sheet.table_position.rank, sheet_info.visible == SheetVisibleEnum.Visible, units, sheet.height)
            if best is None or rank > best[0]:
                best = (rank, sheet)
        if best is None:
            raise refusal
        chosen = best[1]
        rivals = [name for name, rank in ranks.items() if name != chosen.name and rank == chosen.table_position.rank]
        if rivals and chosen.table_position.rank[0] and chosen.table_position.rank[1] >= 2:
            message = (
                f"Only sheet '{chosen.name}' was read, but the same channels are in {', '.join(map(repr, rivals[:10]))}"
                f". Choose one with `sheet = {toml_text(chosen.name)}`, or save each test as a file of its own."
            )
            findings.add(Rule.OTHER_SHEETS, message)
        return chosen

    def place(self, number: int) -> str:
        return f"sheet '{self._sheet.name}', row {number}"

    def _data_rows(self, findings: FindingCollector) -> Iterator[tuple[int, list[Any]]]:
        first = next(iter(self._judge.value_positions), None)
        unread = islice(enumerate(self._sheet.rows(), 1), len(self._sheet.table_position.above), None)
        ahead = deque(islice(unread, ROWS_AHEAD + 1))
        last_skipped = -1
        while ahead:
            number, row = ahead.popleft()
            ahead.extend(islice(unread, 1))
            if number <= last_skipped:
                continue
            starts_with_value = first is not None and type(row[first]) is not str and not any(row[:first])
            if (not starts_with_value or number == last_skipped + 1) and (
                count := self._judge.rows_to_skip(
                    _Sheet.text(row), number, lambda: (_Sheet.text(other) for _, other in ahead), findings
                )
            ):
                last_skipped = number + count - 1
            else:
                yield number, row

    def sample(self, column: FileColumn) -> RawColumn:
        return _fields(self._first_rows, column.position)

    def batches(self, positions: Sequence[int], findings: FindingCollector, screens: Screens = None) -> Iterator[Batch]:
        data = self._data_rows(findings)
        with refusing_damage("workbook"):
            while part := list(islice(data, _BATCH_ROWS)):
                rows = [row for _, row in part]
                places = np.array([number for number, _ in part])
                yield Batch({position: _fields(rows, position) for position in positions}, places)


@contextmanager
def open_workbook(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """Opens the sheet that the cell names, or else the one that looks most like a log."""
    if zipfile.is_zipfile(path):
        with refusing_damage("workbook"), zipfile.ZipFile(path) as archive:
            if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
                raise LogRefusedError("The file is a zip archive, not a workbook. Unpack it into the inbox.")
    yield Workbook(path, cell)
