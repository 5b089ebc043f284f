"""Sheets as a formatted workbook. Each cell is written as its column's type, so text is never interpreted."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pipeline.export.sheets import ExportSheet, Field
from schemas.errors import UsageError
from schemas.tables.by_name import PER_LOG_TABLES
from schemas.tables.column import doubtful_names
from schemas.tables.display import plain_words

_HEAD_ROWS = 2  # labels, then units
_SHEET_ROWS = 1_048_576  # Excel's limit
_MANY_ROWS = 50_000  # about half a minute's work, in which the command would seem to hang
_MIN_WIDTH, _MAX_WIDTH = 10, 90  # in characters
_TEXT_MARGIN = 3  # for the indent, and for letters that are wider than a digit
_LINE_LENGTH = _MAX_WIDTH - _TEXT_MARGIN  # a longer text is wrapped
_MAX_LINES = 27  # Excel's tallest row is 409 pt
_LABEL_LINES = 3  # to which a long label is wrapped
_LINE_HEIGHT_PT = 15
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"

_LABEL = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "top"}
_UNIT = {"italic": True, "bg_color": "#DCE6F1", "bottom": 1}
_TEXT = {"quote_prefix": True}  # it then stays text even when someone edits the cell
_RED, _AMBER, _GREEN = "#F8CBCB", "#FFE9A8", "#CDEBD0"
_DOUBTFUL = {"bg_color": _AMBER, "italic": True}
_COLOURS = {"fail": _RED, "error": _RED, "refused": _RED, "warn": _AMBER, "warning": _AMBER, "pass": _GREEN}


def write_workbook(
    path: Path, sheets: Sequence[ExportSheet], facts: dict[str, str], tell: Callable[[str], None]
) -> None:
    """Writes the sheets, and a last one with the facts and each column's meaning.

    Raises UsageError, before it writes anything, when a sheet has too many rows.
    """
    for sheet in sheets:
        if not fits_a_sheet(sheet):
            fewer = "" if sheet.table in PER_LOG_TABLES else ", or choose fewer logs with --cell, --log or --since"
            raise UsageError(
                f"`{sheet.table.name}` has {sheet.row_count:,} rows, and a sheet holds "
                f"{_SHEET_ROWS - _HEAD_ROWS:,} under its headings. Export it to a .csv file{fewer}."
            )
    if (row_count := sum(sheet.row_count for sheet in sheets)) > _MANY_ROWS:
        tell(f"Writing {row_count:,} rows to a workbook, which can take minutes. A .csv file is much faster.")
    with TemporaryDirectory() as scratch:
        book = _Book(path, scratch)
        for sheet in sheets:
            book.add(sheet)
        book.add_about(sheets, facts)
        book.close()


def fits_a_sheet(sheet: ExportSheet) -> bool:
    """Whether a workbook can hold all its rows."""
    return sheet.row_count <= _SHEET_ROWS - _HEAD_ROWS


class _Book:
    """A workbook that is written row by row, so that memory does not grow with its length."""

    def __init__(self, path: Path, scratch: str) -> None:
        self._book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        self._format = cache(lambda **properties: self._book.add_format(properties))

    def add(self, sheet: ExportSheet) -> None:
        page = self._book.add_worksheet(plain_words(sheet.table.name))
        page.freeze_panes(_HEAD_ROWS, 1)
        page.repeat_rows(0, _HEAD_ROWS - 1)
        page.set_landscape()
        page.set_row(0, _LABEL_LINES * _LINE_HEIGHT_PT)
        last_row = _HEAD_ROWS - 1 + sheet.row_count
        page.autofilter(_HEAD_ROWS - 1, 0, last_row, len(sheet.fields) - 1)
        for position, field in enumerate(sheet.fields):
            page.set_column(position, position, _width(field))
            page.write_string(0, position, field.display.label, self._format(**_LABEL, align=_alignment(field)))
            for word in _COLOURS.keys() & field.column.choices if sheet.row_count else ():
                rule = {"type": "cell", "criteria": "==", "value": f'"{word}"'}
                colour = self._format(bg_color=_COLOURS[word])
                page.conditional_format(_HEAD_ROWS, position, last_row, position, rule | {"format": colour})
        for position, field in enumerate(sheet.fields):
            page.write_string(1, position, field.display.unit, self._format(**_UNIT, align=_alignment(field)))

        writers = {str: page.write_string, bool: page.write_boolean, datetime: page.write_datetime}
        cells = [
            (writers.get(field.column.type, page.write_number), self._format(**_style(field), valign="top"))
            for field in sheet.fields
        ]
        marked = [self._format(**_style(field), **_DOUBTFUL, valign="top") for field in sheet.fields]
        positions = {field.column.name: position for position, field in enumerate(sheet.fields)}
        rows = (row for batch in sheet.batches() for row in zip(*batch.to_pydict().values(), strict=True))
        wrapped = [position for position, field in enumerate(sheet.fields) if _is_wrapped(field)]
        for number, row in enumerate(rows, _HEAD_ROWS):
            # Not every spreadsheet fits a row to its text on opening.
            if (lines := max((len(row[position] or "") // _LINE_LENGTH + 1 for position in wrapped), default=1)) > 1:
                page.set_row(number, min(lines, _MAX_LINES) * _LINE_HEIGHT_PT)
            listed = row[positions["doubtful"]] if "doubtful" in positions else None
            doubted = {positions.get(name) for name in doubtful_names(listed)}
            for position, (value, (write, style)) in enumerate(zip(row, cells, strict=True)):
                if value is not None and value != "":
                    write(number, position, value, marked[position] if position in doubted else style)

    def add_about(self, sheets: Sequence[ExportSheet], facts: dict[str, str]) -> None:
        page = self._book.add_worksheet("About")
        for position, width in enumerate((14, 36, 14, 28, _MAX_WIDTH)):
            page.set_column(position, position, width)
        heads = ("Sheet", "Column", "Unit", "Name in the dataset", "Meaning")
        meanings = (
            (
                plain_words(sheet.table.name),
                field.display.label,
                field.display.unit,
                field.column.name,
                field.column.description,
            )
            for sheet in sheets
            for field in sheet.fields
        )
        for number, row in enumerate((*facts.items(), (), heads, *meanings)):
            for position, text in enumerate(row):
                page.write_string(number, position, text, self._format(**(_LABEL if row is heads else _TEXT)))

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _is_wrapped(field: Field) -> bool:
    """A long sentence is. The list of doubtful columns is not, since the marks on the values show the same."""
    return field.length > _LINE_LENGTH and field.column.name != "doubtful"


def _style(field: Field) -> dict[str, Any]:
    if field.column.type is str:
        return _TEXT | {"align": "left", "indent": 1, "text_wrap": _is_wrapped(field)}
    if field.decimals is None:
        return {}
    whole = _TIME_FORMAT if field.column.type is datetime else "0"
    return {"num_format": f"{whole}.{'0' * field.decimals}" if field.decimals else whole}


def _alignment(field: Field) -> str:
    """Of a heading. At the right, over the numbers, the filter's button would hide the unit."""
    return "left" if field.column.type is str else "center"


def _width(field: Field) -> float:
    content = len(_style(field).get("num_format", "")) if field.column.type is datetime else field.length
    label = field.display.label
    heading = max(*map(len, label.split()), len(label) / (_LABEL_LINES - 1), len(field.display.unit) + 2)
    return min(max(content + _TEXT_MARGIN, heading + 2, _MIN_WIDTH), _MAX_WIDTH)
