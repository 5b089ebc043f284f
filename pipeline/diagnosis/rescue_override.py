"""The override that would undo a fault, as text to add to the end of dynogas.toml. dynogas never applies one itself."""

import glob
import json
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from pipeline.context.cell import Cell, Span
from pipeline.context.log_context import LogContext
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.diagnosis.judgement import Culprit, Kind
from pipeline.diagnosis.rescue_spoilt import declared_alike
from schemas.channels import CHANNELS
from schemas.config.instruments import Affine
from schemas.rules import Rule
from schemas.units.parse import parse_quantity

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_DATES = re.compile(r"^from = (.+)\nuntil = .+(\nfiles = .+)?$", re.MULTILINE)
_SHEET = re.compile(r"(\.(?:xls[xmb]?|ods))/[^/]+$", re.IGNORECASE)  # a sheet's source is `book.xlsx/Sheet`


def override_for(culprit: Culprit, evidence: Evidence, cell: Cell, source: str, span: Span | None) -> str | None:
    """An `overrides` table for the log, by its date or else by its file. None when no setting undoes the fault."""
    if not (lines := _lines(culprit, evidence, cell)):
        return None
    reach = _dates(span, ZoneInfo(cell.config.timezone)) if span else _files([source])
    return "\n".join([f"[[cells.{_key(cell.name)}.overrides]]", reach, *lines])


def with_dates(override: str, span: Span, sources: Sequence[str] = ()) -> str:
    """The override for the logs of this span, and only for these `sources` if any are given."""
    files = f"\n{_files(sources)}" if sources else ""
    return _DATES.sub(lambda found: _dates(span, datetime.fromisoformat(found[1]).tzinfo) + files, override)


def _lines(culprit: Culprit, evidence: Evidence, cell: Cell) -> list[str]:
    if culprit.first_row:  # an override reaches whole logs
        return []
    if culprit.gain is not None:
        return [_correction_line(cell, culprit.channels[0], Affine(culprit.gain, culprit.offset or 0.0))]
    if culprit.kind is Kind.AFR_FOR_LAMBDA:
        return [_correction_line(cell, culprit.channels[0], Affine(1 / culprit.value))]
    if culprit.kind is Kind.OTHER_FUEL:
        return [f"fuel = {_quoted(culprit.fuel_name)}"]
    if culprit.kind is Kind.DELAY:
        return _delay_lines(culprit, evidence, cell)
    # A companion's basis is set in its own table, and which file gave which gas is not known here.
    if culprit.kind is Kind.BASIS and not cell.config.companions:
        return _basis_lines(culprit, evidence.context)
    return []


def _basis_lines(culprit: Culprit, context: LogContext) -> list[str]:
    def other_basis(gas: str) -> str:
        return f"channels.{gas}.basis = " + _quoted("dry" if context.bases[gas] == "wet" else "wet")

    maybe = [f"# {other_basis(gas)}  # if it shares their sample" for gas in declared_alike(culprit, context)]
    return [*map(other_basis, culprit.channels), *maybe]


def _correction_line(cell: Cell, channel: str, found: Affine) -> str:
    """The line that corrects a channel. It replaces any present correction, so it includes that."""
    present = cell.config.channel(channel).correction_si(channel)
    gain, offset = found.gain * present.gain, found.of(present.offset)
    parts = [f"gain = {float(f'{gain:.4g}')}"] if gain != 1 else []
    if offset:
        declared = CHANNELS[channel]
        number = offset / parse_quantity(f"1 {declared.example_unit}", declared.quantity)
        parts.append("offset = " + _quoted(f"{number:.3g} {declared.example_unit}".strip()))
    return _channel_line(cell, channel, "correction", f"{{ {', '.join(parts)} }}")


def _delay_lines(culprit: Culprit, evidence: Evidence, cell: Cell) -> list[str]:
    """The delays that were found. Another gas that was given the same wrong delay shares the sample line."""
    found = {str(own.channel): own.example for own in evidence.found(Rule.DELAY_CONTRADICTED) if own.example}
    by_configured = {cell.config.channel(channel).delay_s: delay for channel, delay in found.items()}
    delays = {name: found.get(name, by_configured.get(cell.config.channel(name).delay_s)) for name in culprit.channels}
    return [_channel_line(cell, channel, "delay", _quoted(delay)) for channel, delay in delays.items() if delay]


def _channel_line(cell: Cell, channel: str, key: str, value: str) -> str:
    """One key of a channel's instrument. Where a companion's line has that key, it would beat the cell's."""
    holders = [
        name
        for name, companion in cell.config.companions.items()
        if key in companion.channel(channel).model_dump(by_alias=True, exclude_none=True)
    ]
    table = f"companions.{_key(holders[-1])}.channels" if holders else "channels"
    return f"{table}.{channel}.{key} = {value}"


def _quoted(text: str) -> str:
    """A TOML string, whose escapes are those of JSON."""
    return json.dumps(text, ensure_ascii=False)


def _dates(span: Span, zone: tzinfo | None) -> str:
    """To the second, since another log of the same day may be sound. Rounding down keeps the next log out."""
    start, end = span
    until = max(end, start + timedelta(seconds=1))
    since_text, until_text = (moment.astimezone(zone).isoformat(" ", "seconds") for moment in (start, until))
    return f"from = {since_text}\nuntil = {until_text}"


def _files(sources: Sequence[str]) -> str:
    """`files` cannot tell a workbook's sheets apart. A pattern is escaped by brackets, since a backslash is a slash."""
    patterns = dict.fromkeys(_quoted(glob.escape(_SHEET.sub(r"\1", source))) for source in sources)
    return f"files = [{', '.join(patterns)}]"


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _quoted(name)
