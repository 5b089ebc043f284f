"""OpenDocument spreadsheets (.ods). The libraries for them drop merged cells, or spell out every blank cell."""

import re
import zipfile
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from pipeline.ingest.formats.workbook.sheet import Merge, Worksheet, as_percent
from pipeline.ingest.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from pipeline.ingest.table.grid import UNCALCULATED, Grid
from schemas.errors import LogRefusedError

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_Rows = list[tuple[int, list[Any]]]


def _text(element: Element) -> str:
    parts = [" " if element.tag in (f"{_TEXT}s", f"{_TEXT}line-break", f"{_TEXT}tab") else element.text or ""]
    return "".join(parts + [_text(child) + (child.tail or "") for child in element])


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage") and "error" not in cell.attrib.values():
        number = float(cell.attrib[f"{_OFFICE}value"])
        return as_percent(number) if kind == "percentage" else number
    if kind == "date":
        text = cell.attrib[f"{_OFFICE}date-value"]
        return (datetime if "T" in text else date).fromisoformat(text)
    if kind == "time" and (parts := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])) and not parts[1]:
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    shown = "\n".join(map(_text, cell.iterfind(f"{_TEXT}p"))) or cell.get(f"{_OFFICE}string-value", "")
    return UNCALCULATED if f"{_TABLE}formula" in cell.attrib and kind is None and not len(cell) else shown


def _row(element: Element, number: int, merges: list[Merge]) -> list[Any]:
    row: list[Any] = []
    position = 0
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) != "":
            height, width = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if position + max(repeats, width) > MAX_COLUMNS:
                raise LogRefusedError(f"Row {number} has more than {MAX_COLUMNS:,} columns. Export fewer.")
            row += [""] * (position - len(row)) + [value] * repeats
            if height * width > 1:
                merges.append(Merge(range(number, number + height), range(position, position + width)))
        position += repeats
    return row


def _loaded(rows: _Rows, merges: list[Merge]) -> tuple[Grid, list[Merge]]:
    return partial(iter, rows), merges


def ods_sheets(path: Path) -> list[Worksheet]:
    """The workbook's sheets."""
    sheets, hidden_styles = [], set()
    rows: _Rows = []
    merges: list[Merge] = []
    number, size = 1, 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if row := _row(element, number, merges):
                    if (size := size + repeats * len(row)) > MAX_SHEET_CELLS:
                        raise LogRefusedError(f"It has more than {MAX_SHEET_CELLS:,} cells. Export the log as CSV.")
                    rows += [(number + offset, row) for offset in range(repeats)]
                number += repeats
                element.clear()
            elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                sheets.append(Worksheet(element.get(f"{_TABLE}name", ""), is_visible, partial(_loaded, rows, merges)))
                rows, merges, number = [], [], 1
                element.clear()
    return sheets
