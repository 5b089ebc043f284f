"""What the workbook library does not tell about an .xlsx file: its size, its error fields and its percent fields."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from pipeline.ingest.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from schemas.errors import LogRefusedError

PERCENT = "%"

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d+)"')
_ERROR_CELL = re.compile(rb't="e"[^>/]*>(?:<[^>]*>[^<#]*)*?(#[^<]*)<')


def check_size(path: Path) -> None:
    """Refuses a workbook that would unpack to more than the limit."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise LogRefusedError(
                    f"The workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GB, which is the limit. "
                    "Export the log as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_member(archive: zipfile.ZipFile, name: str) -> str | None:
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return None
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = [value for s in sheets if s.get("name") == name for key, value in s.items() if key.endswith("}id")]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = (
        "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links if link.get("Id") in ids
    )
    return next((member for member in members if member in archive.namelist()), None)


def _percent_styles(archive: zipfile.ZipFile) -> list[int]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if PERCENT in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
    }
    return [
        index for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    ]


def _whole_rows(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(member) as file:
        while chunk := file.read(2**22):
            done, end, rest = (rest + chunk).rpartition(b"row>")
            yield done + end
            rest = rest[-(2**22) :]


def _check_extent(archive: zipfile.ZipFile, member: str) -> None:
    """The library holds a sheet as a full rectangle, so one far field can exhaust the memory."""
    columns = rows = 0
    for index, xml in enumerate(_whole_rows(archive, member)):
        stated = _DIMENSION.search(xml) if index == 0 else None
        if stated and _column_number(stated[1]) * int(stated[2]) <= MAX_SHEET_CELLS:
            return
        if fields := _FILLED_CELL.findall(xml):
            columns = max(columns, *map(_column_number, {letters for letters, _ in fields}))
            rows = max(rows, int(fields[-1][1]))
        if columns * rows > MAX_SHEET_CELLS:
            raise LogRefusedError(
                f"The sheet spans {rows:,} rows by {columns:,} columns and the limit is {MAX_SHEET_CELLS:,} cells. "
                "Delete stray cells far from the table, or export the log as CSV."
            )


def hidden_content(path: Path, sheet: str) -> dict[int, dict[int, str]]:
    """By 0-based row and column: an error field's text, or `PERCENT` where 0.4 is shown as 40 %."""
    found: dict[int, dict[int, str]] = {}
    if not zipfile.is_zipfile(path):
        return found
    with zipfile.ZipFile(path) as archive:
        member = _sheet_member(archive, sheet)
        if member is None:
            return found
        _check_extent(archive, member)
        styles = b"|".join(b"%d" % index for index in _percent_styles(archive))
        patterns = [re.compile(b' s="(?:' + styles + b')"')] if styles else []
        for xml in _whole_rows(archive, member):
            for match in (match for pattern in (*patterns, _ERROR_CELL) for match in pattern.finditer(xml)):
                tag = xml[xml.rfind(b"<", 0, match.start()) : xml.find(b">", match.start())]
                if field := _REFERENCE.search(tag):
                    shown = match[1].decode() if match.re is _ERROR_CELL else PERCENT
                    found.setdefault(int(field[2]) - 1, {})[_column_number(field[1]) - 1] = shown
    return found
