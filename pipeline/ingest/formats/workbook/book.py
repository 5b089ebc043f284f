"""Chooses a workbook's sheet, and accounts for the others."""

import hashlib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.ingest.channels.labels import MAIN_FLOWS, WantedNames, is_unit, named_channel, toml_text
from pipeline.ingest.channels.vocabulary import likeness, sure_channels
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats.workbook.calamine import calamine_sheets
from pipeline.ingest.formats.workbook.ods import ods_sheets
from pipeline.ingest.formats.workbook.sheet import Worksheet, with_merges
from pipeline.ingest.formats.workbook.xls import xls_sheets
from pipeline.ingest.limits import MAX_WORKBOOK_BYTES
from pipeline.ingest.source import Source, refusing_damage
from pipeline.ingest.table.field_kinds import is_value
from pipeline.ingest.table.grid import GridTable, as_text, column_letters, text_rows
from pipeline.ingest.table.header import NAMEPLATE_ROWS, find_table
from pipeline.ingest.table.transposed import find_transposed
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.config.file_options import EVERY_SHEET
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_LISTED_SHEETS = 20


class _ReadSheet:
    """A sheet, and the table in it."""

    def __init__(self, sheet: Worksheet, cell: CellConfig) -> None:
        self.name, self._is_visible, self._cell = sheet.name, sheet.is_visible, cell
        self._grid, wanted = with_merges(*sheet.load()), WantedNames(cell)
        self._wanted, self._shows_formats = wanted, sheet.shows_formats
        upright = find_table(text_rows(self._grid), wanted, cell.header_row)
        self._transposed = None if cell.header_row is not None else find_transposed(self._grid, upright, wanted)
        self._table = self._transposed.table_position if self._transposed else upright
        self.is_empty = not self._table.columns and not any(map(any, self._table.above))

    @cached_property
    def _likely_channels(self) -> set[str]:
        """The channels that its columns are, or may be by their names."""
        names, lines = [column.name for column in self._table.columns if column.name], self._cell.channels
        found = set()
        if self._wanted.fits_positions([column.label for column in self._table.columns]):
            found |= {channel for channel, line in lines.items() if line.column and isinstance(line.column, int)}
        found |= {channel for column in self._table.columns if (channel := self._wanted.channel_of(column.label))}
        found |= {named[0] for name in names if (named := named_channel(name))}
        return found.union(*map(sure_channels, names))

    @property
    def may_be_log(self) -> bool:
        """Whether it has rows of values under what may be two channels' names, or goes on without any header."""
        table = self._table
        if table.names_row is None and len(table.sample) > 2 and sum(map(is_value, table.sample[0])) >= 2:
            return True
        with_units = [column.name for column in table.columns if is_unit(column.unit)]
        possible = {
            channel for channel in ("air_flow", "fuel_flow") for name in with_units if likeness(name, channel) > 0
        }
        channels = (self._likely_channels | possible) - {TIME}
        is_nameplate = {"power"} <= channels <= {"power", "speed", "torque"} and len(table.sample) <= NAMEPLATE_ROWS
        return bool(table.sample) and len(channels) >= 2 and not is_nameplate

    @property
    def rank(self) -> tuple[int, ...]:
        """A sheet that names a flow, by most channels and then most units. Other sheets go by their shape first."""
        has_rows, known, with_units = self._table.rank
        if known >= 2 and any(self._wanted.is_flow(column.label) for column in self._table.columns):
            return has_rows, True, known, with_units, self._is_visible
        has_flow = not self._likely_channels.isdisjoint(MAIN_FLOWS)
        is_tall = len(self._table.sample) > NAMEPLATE_ROWS
        units = sum(bool(column.unit) for column in self._table.columns)
        return has_rows, False, has_flow, is_tall, len(self._likely_channels), known, self._is_visible, units

    @cached_property
    def height(self) -> int:
        return sum(1 for _ in self._grid())

    def digest(self) -> str:
        """The SHA-256 of its values, which does not change with the other sheets."""
        digest = hashlib.sha256()
        for number, row in self._grid():
            if filled := [(position, as_text(value)) for position, value in enumerate(row) if value != ""]:
                digest.update(repr((number, filled)).encode())
        return digest.hexdigest()

    def source(self, findings: FindingCollector) -> Source:
        where = f"sheet '{self.name}'"
        if not self._table.columns:
            raise LogRefusedError(f"Sheet '{self.name}' is empty. Export the log again, or set `sheet`.")
        if self._transposed:
            source = self._transposed.source("workbook", lambda number: f"{where}, column {column_letters(number)}")
        else:
            source = GridTable("workbook", self._grid, self._table, lambda number: f"{where}, row {number}")
        source.details = {"sheet": self.name} | source.details
        source.findings = findings
        if not self._shows_formats:
            _report_hidden_percents(source)
        return source


def _report_hidden_percents(source: Source) -> None:
    """Without the cells' formats, 60 % is read as the 0.6 that is stored."""
    for column in source.columns:
        numbers = source.sample(column).numbers if "%" in column.unit else None
        if numbers is not None and 0 < np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) <= 1:
            message = (
                f"The formats of this .xls cannot be read, so if {column} shows percentages, they were read 100 times "
                "too low. Save the workbook as .xlsx."
            )
            source.findings.add(Rule.UNREADABLE_FORMATS, message)


def _sheets(path: Path, scratch: Path) -> list[Worksheet]:
    if not zipfile.is_zipfile(path):
        return xls_sheets(path) or [replace(sheet, shows_formats=False) for sheet in calamine_sheets(path, scratch)]
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in members):
            raise LogRefusedError("The file is a zip archive, not a workbook. Unpack it into the inbox.")
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise LogRefusedError(
                f"The workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GB, which is the limit. "
                "Export the log as CSV."
            )
    return ods_sheets(path) if "content.xml" in members else calamine_sheets(path, scratch)


def _named_sheet(sheets: list[Worksheet], wanted: int | str) -> Worksheet:
    exact = (sheet for sheet in sheets if sheet.name == wanted)
    for position, sheet in enumerate(sheets, 1):
        if position == wanted or (
            isinstance(wanted, str) and sheet.name.strip().casefold() == wanted.strip().casefold()
        ):
            return next(exact, sheet)
    names = [sheet.name for sheet in sheets]
    raise LogRefusedError(
        f"The workbook has no sheet {wanted!r}; it has {', '.join(map(repr, names))}. "
        f"Correct the line, as in `sheet = {toml_text(names[0] if names else '')}`."
    )


def _listed(names: list[str]) -> str:
    more = len(names) - _LISTED_SHEETS
    return ", ".join(map(repr, names[:_LISTED_SHEETS])) + (f" and {more} more" if more > 0 else "")


def _survey(sheets: list[Worksheet], cell: CellConfig, findings: FindingCollector) -> Iterator[_ReadSheet]:
    """The sheets that hold something, one at a time. Raises the last one's refusal when none can be read."""
    refusal: LogRefusedError | None = LogRefusedError("The workbook is empty. Export the log again.")
    faults = {}
    for sheet in sheets:
        try:
            read = _ReadSheet(sheet, cell)
        except LogRefusedError as error:
            faults[sheet.name] = f"Sheet '{sheet.name}': {error}"
            refusal = refusal and LogRefusedError(faults[sheet.name])
            continue
        if not read.is_empty:
            refusal = None
            yield read
    if refusal:
        raise refusal
    if faults:
        first, *others = faults
        findings.add(
            Rule.UNREADABLE_SHEET, faults[first] + (f" Nor could {_listed(others)} be read." if others else "")
        )


def _best_sheet(sheets: list[Worksheet], cell: CellConfig) -> Source:
    findings, may_be_log = FindingCollector(), {}
    best: _ReadSheet | None = None
    for sheet in _survey(sheets, cell, findings):
        may_be_log[sheet.name] = len(sheets) > 1 and sheet.may_be_log
        if best is None or sheet.rank > best.rank or (sheet.rank == best.rank and sheet.height > best.height):
            best = sheet
    assert best is not None
    source = best.source(findings)
    source.other_sheets = {name: is_log for name, is_log in may_be_log.items() if name != best.name}
    if logs := [name for name, is_log in source.other_sheets.items() if is_log]:
        message = (
            f"Only sheet '{best.name}' was read, but {_listed(logs)} could hold a log too. Set `sheet = \"*\"` to take "
            f"each sheet as a log of its own, or choose one with `sheet = {toml_text(best.name)}`."
        )
        if others := [name for name in source.other_sheets if name not in logs]:
            message += f" No log was seen in {_listed(others)}."
        findings.add(Rule.OTHER_SHEETS, message)
    elif source.other_sheets:
        message = f"Sheet '{best.name}' was read. No log was seen in {_listed(list(source.other_sheets))}."
        findings.add(Rule.OTHER_SHEETS, message, severity="info")
    return source


def _chosen(sheets: list[Worksheet], cell: CellConfig) -> Source:
    if cell.sheet is None or cell.sheet == EVERY_SHEET:
        return _best_sheet(sheets, cell)
    chosen = _named_sheet(sheets, cell.sheet)
    source = _ReadSheet(chosen, cell).source(FindingCollector())
    if others := [sheet.name for sheet in sheets if sheet is not chosen]:
        source.details["other sheets"] = _listed(others)
    return source


@contextmanager
def open_workbook(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """Opens the sheet that the cell names, or else the one that looks most like a log."""
    with refusing_damage("workbook"):
        source = _chosen(_sheets(path, scratch), cell)
    yield source


def log_sheets(path: Path, cell: CellConfig, scratch: Path) -> dict[str, str]:
    """The sheets that the cell takes as logs, each with a digest of its values.

    A sheet that cannot be read is among them, so that it is refused aloud.
    """
    with refusing_damage("workbook"):
        sheets = _sheets(path, scratch)
        if cell.sheet != EVERY_SHEET:
            chosen = _named_sheet(sheets, _chosen(sheets, cell).details["sheet"])
            return {chosen.name: _ReadSheet(chosen, cell).digest()}
        digests = {}
        for sheet in sheets:
            try:
                if (read := _ReadSheet(sheet, cell)).may_be_log:
                    digests[sheet.name] = read.digest()
            except LogRefusedError as error:
                digests[sheet.name] = hashlib.sha256(f"{sheet.name}: {error}".encode()).hexdigest()
        return digests
