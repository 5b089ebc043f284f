"""The override that would undo a fault, as text to add to the end of dynogas.toml. dynogas never applies one itself."""

import glob
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from pathlib import Path, PurePosixPath
from zoneinfo import ZoneInfo

from pipeline.context.cell import Cell, Span
from pipeline.diagnosis.judgement import Culprit, Kind
from schemas.channels import CHANNELS, Basis
from schemas.config.instruments import Affine
from schemas.units.parse import parse_quantity

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_DATES = re.compile(r"^from = (.+)\nuntil = .+$", re.MULTILINE)


@dataclass(frozen=True)
class Reach:
    """How an override can single out one log."""

    file: str  # the file's path within the inbox
    start: datetime | None
    is_sheet: bool = False  # a workbook has one set of settings, whatever the dates of its sheets

    @classmethod
    def of(cls, path: Path, source: str, span: Span | None) -> "Reach":
        """Of the log with this file and name. A sheet's name is its workbook's, a slash, and its own."""
        workbook = source.rpartition("/")[0]
        is_sheet = PurePosixPath(workbook).name == path.name != PurePosixPath(source).name
        return cls(workbook if is_sheet else source, span[0] if span else None, is_sheet)


def override_for(culprit: Culprit, cell: Cell, bases: Mapping[str, Basis], reach: Reach) -> str | None:
    """An `overrides` table for the log, by its date or else by its file. None when no setting undoes the fault."""
    if not (lines := _lines(culprit, cell, bases)):
        return None
    if reach.start and not reach.is_sheet:
        which = _dates(reach.start, reach.start, ZoneInfo(cell.config.timezone))
    else:
        which = f"files = [{_quoted(glob.escape(reach.file))}]" + ("  # every sheet of it" if reach.is_sheet else "")
    return "\n".join([f"[[cells.{_key(cell.name)}.overrides]]", which, *lines])


def with_dates(override: str, first: datetime, last: datetime) -> str:
    """The override for the logs that start from `first` to `last`. One that goes by file stays as it is."""
    return _DATES.sub(lambda found: _dates(first, last, datetime.fromisoformat(found[1]).tzinfo), override)


def _lines(culprit: Culprit, cell: Cell, bases: Mapping[str, Basis]) -> list[str]:
    if culprit.first_row:  # an override reaches whole logs
        return []
    if culprit.gain is not None:
        return [_correction_line(cell, culprit.channels[0], Affine(culprit.gain, culprit.offset or 0.0))]
    if culprit.kind is Kind.AFR_FOR_LAMBDA:
        return [_correction_line(cell, culprit.channels[0], Affine(1 / culprit.value))]
    if culprit.kind is Kind.OTHER_FUEL:
        return [f"fuel = {_quoted(culprit.fuel_name)}"]
    # A companion's basis is set in its own table, and which file gave which gas is not known here.
    if culprit.kind is Kind.BASIS and not cell.config.companions:
        return [f'channels.{gas}.basis = "{"dry" if bases[gas] == "wet" else "wet"}"' for gas in culprit.channels]
    return []


def _correction_line(cell: Cell, channel: str, found: Affine) -> str:
    """The line that corrects a channel. It replaces any present correction, so it includes that."""
    present = cell.config.channel(channel).correction_si(channel)
    gain, offset = found.gain * present.gain, found.of(present.offset)
    parts = [f"gain = {float(f'{gain:.4g}')}"] if gain != 1 else []
    if offset:
        declared = CHANNELS[channel]
        number = offset / parse_quantity(f"1 {declared.example_unit}", declared.quantity)
        parts.append("offset = " + _quoted(f"{number:.3g} {declared.example_unit}".strip()))
    # A correction on a companion's line would beat one on the cell's.
    holders = [name for name, own in cell.config.companions.items() if own.channel(channel).correction]
    table = f"companions.{_key(holders[-1])}.channels" if holders else "channels"
    return f"{table}.{channel}.correction = {{ {', '.join(parts)} }}"


def _quoted(text: str) -> str:
    """A TOML string, whose escapes are those of JSON."""
    return json.dumps(text, ensure_ascii=False)


def _dates(first: datetime, last: datetime, zone: tzinfo | None) -> str:
    """To the second, since another log of the same day may be sound."""
    until = last + timedelta(seconds=1) if last.microsecond else last
    since_text, until_text = (moment.astimezone(zone).isoformat(" ", "seconds") for moment in (first, until))
    return f"from = {since_text}\nuntil = {until_text}"


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _quoted(name)
