"""Closes the gaps in a sparse .xlsx sheet. The library holds a full rectangle, which one far cell makes huge."""

import re
import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path

from pipeline.ingest.formats.workbook.xlsx import column_number, whole_rows
from pipeline.ingest.limits import MAX_SHEET_CELLS
from pipeline.ingest.table.grid import column_letters
from schemas.errors import LogRefusedError

_FILLED_CELL = re.compile(rb'(<(?:\w+:)?c (?:[^>]*? )?r=")([A-Z]{1,3})(\d+)(?="[^>/]*>)')
_BLANK_CELL = re.compile(rb"<(?:\w+:)?c [^>]*/>")
_ROW_NUMBER = re.compile(rb'(<(?:\w+:)?row\b[^>]*?) r="\d+"')
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+(?::([A-Z]{1,3})(\d+))?"[^>]*>')
_SMALL_CELLS = 1_000_000  # a rectangle of this size takes 32 MB
_XML_BYTES_PER_CELL = 10  # a filled cell takes about 30, so a sheet with fewer than this is mostly gaps


@dataclass(frozen=True)
class Compacted:
    """A copy of a workbook in which one sheet has no blank row or column."""

    path: Path
    row_numbers: list[int]  # where the copy's rows stand in the original
    positions: list[int]  # and its columns, from 0


def _in_use(archive: zipfile.ZipFile, member: str) -> tuple[list[int], list[bytes]] | None:
    """The filled rows and columns, or None when the sheet is dense enough to be read as it is."""
    allowed = max(_SMALL_CELLS, min(archive.getinfo(member).file_size // _XML_BYTES_PER_CELL, MAX_SHEET_CELLS))
    rows: set[bytes] = set()
    columns: set[bytes] = set()
    for index, xml in enumerate(whole_rows(archive, member)):
        stated = _DIMENSION.search(xml) if index == 0 else None
        # Some writers state a wrong size, so a small file is always scanned: one far cell does not make it large.
        is_large = archive.getinfo(member).file_size > _SMALL_CELLS
        if is_large and stated and stated[1] and column_number(stated[1]) * int(stated[2]) <= allowed:
            return None
        for _, letters, number in _FILLED_CELL.findall(xml):
            rows.add(number)
            columns.add(letters)
    numbers, ordered = sorted(map(int, rows)), sorted(columns, key=column_number)
    return (numbers, ordered) if numbers and numbers[-1] * column_number(ordered[-1]) > allowed else None


def compacted(archive: zipfile.ZipFile, member: str, copy: Path) -> Compacted | None:
    """Writes the copy, unless the sheet needs none."""
    if (in_use := _in_use(archive, member)) is None:
        return None
    numbers, columns = in_use
    if len(numbers) * len(columns) > MAX_SHEET_CELLS:
        raise LogRefusedError(
            f"The sheet fills {len(numbers):,} rows by {len(columns):,} columns and the limit is "
            f"{MAX_SHEET_CELLS:,} cells. Export the log as CSV."
        )
    new_number = {number: index for index, number in enumerate(numbers, 1)}
    new_letters = {letters: column_letters(index).encode() for index, letters in enumerate(columns, 1)}

    def moved(cell: re.Match[bytes]) -> bytes:
        return b"%s%s%d" % (cell[1], new_letters[cell[2]], new_number[int(cell[3])])

    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            if name != member and name.startswith("xl/worksheets/"):
                continue
            with archive.open(name) as original, target.open(name, "w", force_zip64=True) as written:
                if name == member:
                    for xml in whole_rows(archive, member):
                        original.seek(len(xml), 1)
                        xml = _ROW_NUMBER.sub(rb"\1", _BLANK_CELL.sub(b"", _DIMENSION.sub(b"", xml)))
                        written.write(_FILLED_CELL.sub(moved, xml))
                shutil.copyfileobj(original, written)
    return Compacted(copy, numbers, [column_number(letters) - 1 for letters in columns])
