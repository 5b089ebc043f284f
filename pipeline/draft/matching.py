"""Matches a log's columns to channels by name, unit and magnitude."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from pipeline.core import FUELS
from pipeline.core.arrays import Array
from pipeline.ingest.channels.by_name import fuel_share_scale, is_in_numbered_series, is_more_than_slip, is_row_number
from pipeline.ingest.channels.labels import (
    as_gauge,
    basis_in,
    key_of,
    named_channel,
    pressure_datum,
    temperature_letter,
    toml_text,
    unit_at_end,
    without_basis,
    words_of,
)
from pipeline.ingest.channels.numbers import FileMarks, NumberReader
from pipeline.ingest.channels.to_si import Conversion, find_conversion, typical_units, usual_level
from pipeline.ingest.channels.vocabulary import likeness, stray_words
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, RawColumn, Source, in_blocks
from pipeline.ingest.table.field_kinds import is_value
from schemas.channels import ANALYSERS, CHANNELS, GAUGE_CHANNELS
from schemas.config.file_options import MissingReferenceStateError, channel_unit
from schemas.units.parse import (
    LOGGED_QUANTITIES,
    Quantity,
    find_unit,
    is_of_unknown_kind,
    measures_something_else,
    quantities_of,
)

_GAS_KG_M3 = 0.7  # only to judge the magnitude of a fuel flow by volume
# A unit alone is worth a suggestion for these, since a log is refused without them.
_GUESSED_BY_UNIT = ("air_flow", "fuel_flow", "baro_pressure")
_ROWS = 20_000
_OVER_RANGE = 1.02  # an analyser shows a little more than its range before it saturates
_NUMBER_AND_UNIT = r"(\d+(?:[.,]\d+)?)\s*(ppm|(?:vol\.? ?)?%)"
_RANGE = re.compile(
    rf"(?:(?<![a-z])(?:fs|full[ _]?scale|range|mb|max)[\s_:=]*|(?<![\d.])0\s*(?:-|\.\.+|to)\s*){_NUMBER_AND_UNIT}", re.I
)


@dataclass
class Signal:
    """A column, or a value above the table."""

    key: str  # the TOML that selects it
    name: str
    unit: str
    column: FileColumn | None = None
    numbers: Array = field(default_factory=lambda: np.empty(0))
    is_repeated: bool = False
    is_numbered_input: bool = False  # as CH4 is among CH1 to CH5
    temperature_unit: str = ""  # what a last letter would mean, as in T_air_C

    @property
    def level(self) -> float:
        return usual_level(self.numbers)


@dataclass(frozen=True)
class Match:
    """A signal that may be a channel."""

    signal: Signal
    rank: tuple[int, ...]
    unit: str | None  # when the line must state it
    doubt: str | None


def signals_of(source: Source) -> list[Signal]:
    """The file's columns and the numbers above its table."""
    counts = Counter(column.name.casefold() for column in source.columns)
    signals = []
    for column in source.columns:
        is_repeated = counts[column.name.casefold()] > 1
        by_name = toml_text(column.name) if column.name and not is_repeated else None
        if not column.aside and column is not source.time_column:
            key = f"column = {by_name or column.position + 1}"
            signals.append(
                Signal(
                    key,
                    column.name,
                    column.unit,
                    column,
                    is_repeated=is_repeated,
                    is_numbered_input=bool(named_channel(column.name))
                    and is_in_numbered_series(column, source.columns),
                    temperature_unit=temperature_letter(column.name, counts),
                )
            )
    marks = FileMarks(source.decimal or ".", [])
    for header_value in source.header_values:
        if is_value(header_value.text):
            numbers = NumberReader(marks, header_value.name, FindingCollector()).read(
                RawColumn(pa.array([header_value.text]))
            )
            signals.append(
                Signal(
                    f"header = {toml_text(header_value.name)}", header_value.name, header_value.unit, numbers=numbers
                )
            )
    return signals


def _likeness(signal: Signal, channel: str) -> int:
    """3 for a column that is named after the channel."""
    if named := named_channel(signal.name):
        numbers_rows = signal.column is not None and is_row_number(signal.column, signal.numbers)
        return 3 if named[0] == channel and not numbers_rows and not signal.is_numbered_input else -1
    return likeness(signal.name, channel)


def _datum(signal: Signal, channel: str) -> str | None:
    label = signal.name if quantities_of(signal.unit) else f"{signal.name} {signal.unit}".strip()
    return pressure_datum(label, signal.column.groups if signal.column else ()) if channel in GAUGE_CHANNELS else None


def _stated_unit(signal: Signal, channel: str) -> str:
    named = named_channel(signal.name)
    unit = without_basis(signal.unit) or (named[1] if named else unit_at_end(signal.name, CHANNELS[channel].quantity))
    if not unit and CHANNELS[channel].quantity is Quantity.TEMPERATURE:
        unit = signal.temperature_unit
    return (as_gauge(unit) or unit) if _datum(signal, channel) == "gauge" else unit


def _has_another_unit(signal: Signal, unit: str, channel: str) -> bool:
    """Whether the unit, or else the end of the name, is that of some other quantity. That overrules any name."""
    if unit.strip("-"):
        is_unknown_quotient = "/" in unit and _likeness(signal, channel) < 2
        return is_unknown_quotient or measures_something_else(unit, CHANNELS[channel].quantity)
    last_word = ["", *words_of(signal.name)[1:]][-1]
    return last_word in ("v", "mv", "ma") or any(
        unit_at_end(signal.name, other) for other in LOGGED_QUANTITIES if other is not Quantity.TIME
    )


def _may_be(signal: Signal, channel: str) -> bool:
    if not signal.column and not CHANNELS[channel].slow:
        return False
    unit = _stated_unit(signal, channel)
    fits = bool(unit and find_unit(unit, CHANNELS[channel].quantity))
    if not fits and _has_another_unit(signal, unit, channel):
        return False
    if not unit.strip("-") and channel == "relative_humidity" and _likeness(signal, channel) < 2:
        return False  # "phi" is as often the equivalence ratio
    return _likeness(signal, channel) >= (0 if fits and channel in _GUESSED_BY_UNIT else 1)


def read_numbers(source: Source, signals: list[Signal]) -> None:
    """Fills in the signals' first numbers."""
    marks = FileMarks(source.decimal, source.sample_rows)
    by_position = {signal.column.position: signal for signal in signals if signal.column}
    # A recording's channels may share no time base, so each is read alone.
    alone = not source.shares_rows
    for positions in [[position] for position in by_position] if alone else [list(by_position)]:
        batch = next(in_blocks(source.batches(positions, FindingCollector())), None)
        for position in positions if batch else ():
            assert batch is not None
            signal = by_position[position]
            signal.numbers = NumberReader(marks, str(signal.column), FindingCollector()).read(
                batch.fields[position][:_ROWS]
            )


def _conversion(channel: str, spelling: str) -> Conversion:
    is_gas = channel_unit(channel, spelling).standard
    return find_conversion(
        channel,
        spelling,
        replace(FUELS["methane"], density_kg_m3=_GAS_KG_M3) if is_gas else FUELS["diesel"],
        FindingCollector(),
    )


def _in_si(level: float, channel: str, spelling: str) -> float:
    conversion = _conversion(channel, spelling)
    gauge_pa = 1e5 if conversion.unit.kind == "gauge" else 0.0
    return level * conversion.scale + conversion.unit.offset + gauge_pa


def _judge(signal: Signal, channel: str) -> Match | None:
    declared, level, named = CHANNELS[channel], signal.level, _likeness(signal, channel)
    if np.isnan(level) or named < 0:
        return None
    datum = _datum(signal, channel)
    stated, suited = _stated_unit(signal, channel), typical_units(level, channel, datum == "gauge")
    suggested = suited[0] if suited else None
    try:
        value_si = _in_si(level, channel, stated)
    except ValueError as cause:
        if suggested is None and named < 2:
            return None
        doubt, unit = f"{cause}; a usual reading is {level:.5g}", suggested
        if isinstance(cause, MissingReferenceStateError):
            unit, suited = f"{stated} at 20 degC, 101.325 kPa", []
        elif is_of_unknown_kind(stated, declared.quantity):
            unit, suited = stated, []
        doubt += f", which could also be {' or '.join(suited[1:3])}" if suited[1:] else ""
        return Match(signal, (named > 0, 0, named, suggested is not None), unit or declared.example_unit, doubt)
    is_typical = declared.typical[0] <= value_si <= declared.typical[1]
    if not is_typical and named < 2:
        return None
    rank = (named > 0, 1, named, is_typical)
    scale = fuel_share_scale(signal.column, channel, stated) if signal.column else None
    if scale and is_more_than_slip(scale * float(np.nanmax(signal.numbers))):
        return Match(signal, rank, None, "is this gas in the exhaust, and not a share of the fuel?")
    if not declared.limits[0] <= value_si <= declared.limits[1]:
        doubt = f"a reading of {f'{level:.5g} {stated}'.strip()} is impossible; check the unit"
        return Match(signal, rank, _conversion(channel, stated).likely_unit(value_si) or stated or "-", doubt)
    if (
        channel in ANALYSERS
        and signal.column
        and (limit := _named_range(" ".join((signal.column.label, *signal.column.groups))))
    ):
        highest = float(np.nanmax(signal.numbers))
        if _in_si(highest, channel, stated) > _OVER_RANGE * limit[1]:
            doubt = f"it reads up to {highest:.5g} {stated}, beyond the range of {limit[0]} in its name"
            return Match(signal, (named > 0, 0, named, False), None, doubt)
    if (
        channel == "air_flow"
        and (unit_of := channel_unit(channel, stated)).kind == "volume"
        and not (unit_of.standard or unit_of.actual)
    ):
        doubt = f'is it the volume at the ambient state? If not, write it as in "{stated} at 20 degC, 101.325 kPa"'
        return Match(signal, rank, f"{stated} actual", doubt)
    if channel == "lambda_sensor" and channel_unit(channel, stated).kind == "fuel_afr":
        return Match(signal, rank, "AFR (14.7)", "which air-fuel ratio does the meter show at lambda 1?")
    if channel == "intake_pressure" and "boost" in signal.name.lower() and not datum and (gauge := as_gauge(stated)):
        return Match(signal, rank, gauge, f'is the boost above the barometer? If it is absolute, write "{stated} abs"')
    if channel == "water_flow" and named != 2:
        return Match(signal, rank, None, "is this water injected into the engine, and no coolant?")
    if channel == "thc" and named < 2 and not stated.lower().startswith("ppmc"):
        return Match(signal, rank, "ppmC", "is it counted as methane (ppmC), propane (ppmC3) or hexane (ppmC6)?")
    if channel in ANALYSERS and not is_typical and suggested and level > 0 and value_si < declared.typical[0] / 100:
        return Match(signal, rank, suggested, f"{level:.5g} {stated} is very low; check the unit")
    if channel == "fuel_mass" and np.nansum(np.sign(np.diff(signal.numbers))) > 0:
        return Match(signal, rank, None, "it rises, whereas a scale under the tank falls; is it one?")
    if named == 2 and (
        stray := [word for word in stray_words(signal.name, channel) if word not in (*words_of(stated), key_of(stated))]
    ):
        return Match(signal, rank, None, f"'{stray[0]}' in its name leaves doubt; is it this channel?")
    if named == 2 and not is_typical and channel not in ANALYSERS:
        return Match(signal, rank, None, f"{level:.5g} {stated} is unusual; is it this channel, in this unit?")
    return Match(signal, rank, None, None if named >= 2 else "the name leaves doubt; is it this channel?")


def match_channels(source: Source) -> dict[str, Match]:
    """The best signal for each channel that has one. No signal is given to two channels."""
    signals = signals_of(source)
    candidates = {channel: [signal for signal in signals if _may_be(signal, channel)] for channel in CHANNELS}
    read_numbers(source, [signal for found in candidates.values() for signal in found])
    options = [(match, name) for name, found in candidates.items() for s in found if (match := _judge(s, name))]
    options.sort(key=lambda option: (option[0].rank, option[0].signal.column is not None), reverse=True)

    matches: dict[str, Match] = {}
    for match, channel in options:
        if channel in matches or any(match.signal is taken.signal for taken in matches.values()):
            continue
        rivals = [
            other.signal
            for other, name in options
            if name == channel and other is not match and other.rank == match.rank
            if bool(other.signal.column) == bool(match.signal.column) and other.signal.key != match.signal.key
        ]
        if rivals and match.rank[0]:
            others = "; ".join(" ".join((rival.key, *_source_of(rival))) for rival in rivals[:4])
            doubt = (
                f"{match.doubt} Or"
                if match.doubt and match.doubt.endswith("?")
                else f"{match.doubt or 'several columns fit'}; or"
            )
            match = Match(match.signal, match.rank, match.unit, f"{doubt} {others}")
        matches[channel] = match
    return matches


def _source_of(signal: Signal) -> tuple[str, ...]:
    return tuple(f"({group})" for group in signal.column.groups[:1]) if signal.column and signal.is_repeated else ()


def odd_barometer(source: Source) -> str | None:
    """What is wrong with a barometer value above the table. People type these, each in their own unit."""
    above = (signal for signal in signals_of(source) if not signal.column and _may_be(signal, "baro_pressure"))
    matches = (_judge(signal, "baro_pressure") for signal in above if signal.unit)
    return next((f"{m.signal.name} looks like {m.unit}, not {m.signal.unit}" for m in matches if m and m.unit), None)


def states_basis(match: Match) -> bool:
    """Whether the signal's label says wet or dry."""
    return basis_in(f"{match.signal.name} {match.signal.unit}") is not None


def _named_range(label: str) -> tuple[str, float] | None:
    """The top of the range in the likes of `CO2 [FS: 20000 ppm]` or `CO 0-1 %`, as written and as a mole fraction."""
    if (parts := _RANGE.search(label)) is None:
        return None
    return f"{parts[1]} {parts[2]}", float(parts[1].replace(",", ".")) * (1e-6 if parts[2].lower() == "ppm" else 1e-2)
