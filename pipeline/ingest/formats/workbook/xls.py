"""The old binary workbook (.xls), with its error cells, percent cells and merged cells."""

import io
import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import xlrd

from pipeline.ingest.formats.workbook.sheet import Merge, Worksheet, as_percent, shows_percent
from pipeline.ingest.table.grid import Grid


def _value(book: Any, cell: Any, percent_styles: set[int]) -> Any:
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER if cell.xf_index in percent_styles:
            return as_percent(cell.value)
        case xlrd.XL_CELL_DATE if cell.value >= 0:
            if re.search(r"\[[hms]+\]", _number_format(book, cell.xf_index), re.I):
                return timedelta(days=cell.value)
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date()
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
    return cell.value


def _number_format(book: Any, style: int) -> str:
    known = book.format_map.get(book.xf_list[style].format_key)
    return (known and known.format_str) or ""


def _load(book: Any, sheet: Any) -> tuple[Grid, list[Merge]]:
    percent_styles = {style for style in range(len(book.xf_list)) if shows_percent(_number_format(book, style))}

    def rows() -> Iterator[tuple[int, list[Any]]]:
        for index in range(sheet.nrows):
            if sheet.row_len(index):
                yield index + 1, [_value(book, cell, percent_styles) for cell in sheet.row(index)]

    merged = sheet.merged_cells
    return rows, [Merge(range(top + 1, end + 1), range(left, right)) for top, end, left, right in merged]


def xls_sheets(path: Path) -> list[Worksheet] | None:
    """The workbook's sheets. None when the file is of another kind, or is too malformed for xlrd."""
    contents = path.read_bytes()
    try:
        # Some export libraries write overlapping sectors, which xlrd would otherwise take for corruption.
        book = xlrd.open_workbook(
            file_contents=contents,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
    except MemoryError:
        raise
    except Exception:  # the library has no one error for damage
        return None
    return [Worksheet(sheet.name, not sheet.visibility, partial(_load, book, sheet)) for sheet in book.sheets()]
