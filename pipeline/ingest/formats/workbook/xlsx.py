"""What the workbook library does not tell about an .xlsx sheet: errors, percents and formulas without a result."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from pipeline.ingest.formats.workbook.sheet import PERCENT, shows_percent
from pipeline.ingest.table.grid import UNCALCULATED

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_FORMULA_CELL = re.compile(rb"<(?:\w+:)?f[ >/][^<]*(?:</(?:\w+:)?f>)?(?:<(?:\w+:)?v>([^<]*))?")
_ERROR_CELL = re.compile(rb't="e"[^>/]*>(?:<[^>]*>[^<#]*)*?(#[^<]*)<')


def column_number(letters: bytes) -> int:
    """The number of a column such as AB, from 1."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def sheet_member(archive: zipfile.ZipFile, name: str) -> str | None:
    """The file within the archive that holds the sheet of this name."""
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
        if shows_percent(entry.get("formatCode", ""))
    }
    return [
        index for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    ]


def whole_rows(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that end with a row. What follows the last row is not given."""
    rest = b""
    with archive.open(member) as file:
        while chunk := file.read(2**22):
            done, end, rest = (rest + chunk).rpartition(b"row>")
            yield done + end
            rest = rest[-(2**22) :]


def _cell_tag(xml: bytes, inside: int) -> bytes:
    return xml[xml.rfind(b"<", 0, inside) : xml.find(b">", inside - 1)]


def _formula_results(xml: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each formula's opening tag and its stored result, except where the result is rightly an empty text."""
    for match in _FORMULA_CELL.finditer(xml) if b"f>" in xml else ():
        tag = _cell_tag(xml, match.start())
        if match[1] or b't="str"' not in tag:
            yield tag, match[1] or b""


def hidden_content(archive: zipfile.ZipFile, member: str) -> dict[int, dict[int, str]]:
    """By row number and 0-based column: an error's text, `UNCALCULATED`, or `PERCENT` where 0.4 is shown as 40 %."""
    found: dict[int, dict[int, str]] = {}

    def note(tag: bytes, shown: str) -> None:
        if field := _REFERENCE.search(tag):
            found.setdefault(int(field[2]), {})[column_number(field[1]) - 1] = shown

    styles = b"|".join(b"%d" % index for index in _percent_styles(archive))
    # Some writers store 0 for every formula, and ask the spreadsheet program to calculate them on opening.
    may_be_placeholders = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    zeros: list[bytes] = []
    for xml in whole_rows(archive, member):
        for match in re.finditer(b' s="(?:' + styles + b')"', xml) if styles else ():
            note(_cell_tag(xml, match.start()), PERCENT)
        for match in _ERROR_CELL.finditer(xml):
            note(_cell_tag(xml, match.start()), match[1].decode())
        for tag, result in _formula_results(xml):
            if not result:
                note(tag, UNCALCULATED)
            elif may_be_placeholders := may_be_placeholders and result == b"0":
                zeros.append(tag)
    for tag in zeros if may_be_placeholders else ():
        note(tag, UNCALCULATED)
    return found
