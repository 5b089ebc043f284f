"""Workbooks that the calamine library reads: .xlsx, .xlsb, and an .xls that xlrd rejects."""

import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pipeline.ingest.formats.workbook.sheet import PERCENT, Merge, Worksheet, as_percent
from pipeline.ingest.formats.workbook.xlsx import hidden_content, sheet_member
from pipeline.ingest.formats.workbook.xlsx_gaps import Compacted, compacted
from pipeline.ingest.table.grid import NUMBER_TYPES, Grid
from schemas.errors import LogRefusedError


def _open(path: Path) -> CalamineWorkbook:
    # Given a path, the library would go by its ending.
    with path.open("rb") as file:
        try:
            return CalamineWorkbook.from_filelike(file)
        except PasswordError:
            raise LogRefusedError("The workbook has a password. Save a copy without one.") from None


def _rows(sheet: CalamineSheet, copy: Compacted | None) -> Iterator[tuple[int, list[Any]]]:
    """From cell A1 on, so that positions are the ones that the user sees."""
    if sheet.start is None:
        return
    # The library starts at the first row, but at the first column in use.
    margin = [""] * sheet.start[1]
    for index, fields in enumerate(sheet.iter_rows()):
        row: list[Any] = margin + fields
        if copy is None:
            yield index + 1, row
        elif filled := {position: value for position, value in zip(copy.positions, row, strict=False) if value != ""}:
            yield copy.row_numbers[index], [filled.get(position, "") for position in range(max(filled) + 1)]


def _load(path: Path, book: CalamineWorkbook, name: str, scratch: Path) -> tuple[Grid, list[Merge]]:
    hidden: dict[int, dict[int, str]] = {}
    copy = None
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if member := sheet_member(archive, name):
                copy = compacted(archive, member, scratch / "compacted")
                hidden = hidden_content(archive, member)
    sheet = (_open(copy.path) if copy else book).get_sheet_by_name(name)

    def rows() -> Iterator[tuple[int, list[Any]]]:
        for number, row in _rows(sheet, copy):
            for position, shown in hidden.get(number, {}).items():
                if shown != PERCENT:
                    row += [""] * (position + 1 - len(row))
                    row[position] = shown
                elif position < len(row) and type(row[position]) in NUMBER_TYPES:
                    row[position] = as_percent(row[position])
            yield number, row

    merged = sheet.merged_cell_ranges or []
    return rows, [Merge(range(top + 1, bottom + 2), range(left, right + 1)) for (top, left), (bottom, right) in merged]


def calamine_sheets(path: Path, scratch: Path) -> list[Worksheet]:
    """The workbook's sheets, without its charts."""
    book = _open(path)
    return [
        Worksheet(
            sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(_load, path, book, sheet.name, scratch)
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
