"""Judges one signal as one channel, by its name, its unit and the size of its readings."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core import FUELS
from pipeline.draft.signals import Signal
from pipeline.ingest.channels.by_name import fuel_share_scale, is_more_than_slip, is_row_number
from pipeline.ingest.channels.labels import (
    as_gauge,
    is_named_after,
    key_of,
    named_channel,
    pressure_datum,
    unit_at_end,
    without_basis,
    words_of,
)
from pipeline.ingest.channels.to_si import Conversion, find_conversion, typical_units
from pipeline.ingest.channels.vocabulary import likeness, stray_words
from pipeline.ingest.collector import FindingCollector
from schemas.channels import ANALYSERS, CHANNELS, GAUGE_CHANNELS, NOX_SENSORS, TAILPIPE_GASES
from schemas.config.file_options import MissingReferenceStateError, channel_unit
from schemas.units.parse import (
    LOGGED_QUANTITIES,
    Quantity,
    common_units,
    find_unit,
    is_of_unknown_kind,
    measures_something_else,
    quantities_of,
)

_GAS_KG_M3 = 0.7  # only to judge the magnitude of a fuel flow by volume
# A unit alone is worth a suggestion for these, since a log is refused without them.
_GUESSED_BY_UNIT = ("air_flow", "fuel_flow", "baro_pressure")
_AFR_LEVELS = (5.0, 150.0)  # from rich methanol to a diesel at idle
_RISES_PER_RESET = 3  # a counter that is reset at each point still rises more often than this in between
_OVER_RANGE = 1.02  # an analyser shows a little more than its range before it saturates
_NUMBER_AND_UNIT = r"(\d+(?:[.,]\d+)?)\s*(ppm|(?:vol\.? ?)?%)"
_RANGE = re.compile(
    rf"(?:(?<![a-z])(?:fs|full[ _]?scale|range|mb|max)[\s_:=]*|(?<![\d.])0\s*(?:-|\.\.+|to)\s*){_NUMBER_AND_UNIT}", re.I
)


@dataclass(frozen=True)
class Match:
    """A signal that may be a channel."""

    signal: Signal
    rank: tuple[int, ...]
    unit: str | None  # when the line must state it
    doubt: str | None
    summed: tuple[Signal, ...] = ()  # the meters of several banks, when the channel is their sum


def _is_in_afr(signal: Signal) -> bool:
    return signal.unit.casefold().startswith(("afr", "a/f"))


def _likeness(signal: Signal, channel: str) -> int:
    """3 for a column that is named after the channel."""
    if channel == "fuel_total" and is_named_after(signal.name, "fuel_mass"):
        return 1  # a mass of fuel that rises is a total
    if channel == "lambda_sensor" and _is_in_afr(signal):
        return max(likeness(signal.name, channel), 3 if is_named_after(signal.name, channel) else 1)
    named = named_channel(signal.name)
    # A lone bench is the first one even at the tailpipe, and a lone NOx sensor stands in for an analyser.
    if named and (named[0] == channel or named[0] not in (*TAILPIPE_GASES, *NOX_SENSORS)):
        numbers_rows = signal.column is not None and is_row_number(signal.column, signal.numbers)
        return 3 if named[0] == channel and not numbers_rows and not signal.is_numbered_input else -1
    return likeness(signal.name, channel)


def _datum(signal: Signal, channel: str) -> str | None:
    label = signal.name if quantities_of(signal.unit) else f"{signal.name} {signal.unit}".strip()
    return pressure_datum(label, signal.column.groups if signal.column else ()) if channel in GAUGE_CHANNELS else None


def stated_unit(signal: Signal, channel: str) -> str:
    """The unit that the signal's header states for this channel, if any."""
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


def may_be(signal: Signal, channel: str) -> bool:
    """Whether the signal's name and unit allow it to be this channel."""
    if not signal.column and not CHANNELS[channel].slow:
        return False
    unit = stated_unit(signal, channel)
    fits = bool(unit and find_unit(unit, CHANNELS[channel].quantity))
    if not fits and _has_another_unit(signal, unit, channel):
        return False
    if not unit.strip("-") and channel == "relative_humidity" and _likeness(signal, channel) < 2:
        return False  # "phi" is as often the equivalence ratio
    return _likeness(signal, channel) >= (0 if fits and channel in _GUESSED_BY_UNIT else 1)


def _conversion(channel: str, spelling: str) -> Conversion:
    is_gas = channel_unit(channel, spelling).standard
    return find_conversion(
        channel,
        spelling,
        replace(FUELS["methane"], density_kg_m3=_GAS_KG_M3) if is_gas else FUELS["diesel"],
        FindingCollector(),
    )


def in_si(level: float, channel: str, spelling: str) -> float:
    """A reading in SI, with a typical density and barometer where it needs them."""
    conversion = _conversion(channel, spelling)
    gauge_pa = 1e5 if conversion.unit.kind == "gauge" else 0.0
    return level * conversion.scale + conversion.unit.offset + gauge_pa


def judge(signal: Signal, channel: str) -> Match | None:
    """The signal as this channel, with any doubt; None when its values contradict that."""
    level, named, stated = signal.level, _likeness(signal, channel), stated_unit(signal, channel)
    if np.isnan(level) or named < 0 or _runs_the_wrong_way(signal, channel):
        return None
    if (
        channel == "lambda_sensor"
        and not stated.strip("-")
        and _AFR_LEVELS[0] < level < _AFR_LEVELS[1]
        and _is_called_afr(signal)
    ):
        stated = "AFR"
    try:
        value_si = in_si(level, channel, stated)
    except ValueError as cause:
        return _without_unit(signal, channel, stated, cause)
    declared = CHANNELS[channel]
    is_typical = declared.typical[0] <= value_si <= declared.typical[1]
    if not is_typical and named < 2:
        return None
    rank = (named > 0, 1, named, is_typical)
    if not declared.limits[0] <= value_si <= declared.limits[1]:
        likely = _conversion(channel, stated).likely_unit(value_si)
        doubt = f"a reading of {f'{level:.5g} {stated}'.strip()} is impossible; check the unit"
        return Match(signal, rank, likely, doubt) if likely else None
    if excess := _beyond_named_range(signal, channel, stated):
        return Match(signal, (named > 0, 0, named, False), None, excess)
    if question := _question_of_unit(signal, channel, stated, value_si):
        return Match(signal, rank, *question)
    return Match(signal, rank, None, _question_of_identity(signal, channel, stated, is_typical))


def _is_called_afr(signal: Signal) -> bool:
    return bool(re.search(r"afr|\ba ?f\b|air fuel", " ".join(words_of(signal.name))))


def _runs_the_wrong_way(signal: Signal, channel: str) -> bool:
    """A scale under the tank falls on most of its steps, and a total rises on nearly all."""
    steps = np.diff(signal.numbers[np.isfinite(signal.numbers)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if channel == "fuel_total":
        return not rises > _RISES_PER_RESET * falls
    return channel == "fuel_mass" and bool(rises > falls)


def _without_unit(signal: Signal, channel: str, stated: str, cause: ValueError) -> Match | None:
    """For a signal whose unit is missing or does not suit the channel."""
    level, named = signal.level, _likeness(signal, channel)
    suited = typical_units(level, channel, _datum(signal, channel) == "gauge")
    rank, doubt = (named > 0, 0, named, bool(suited)), f"{cause}; a usual reading is {level:.5g}"
    if not suited and named < 2:
        return None
    if isinstance(cause, MissingReferenceStateError):
        return Match(signal, rank, f"{stated} at 20 degC, 101.325 kPa", doubt)
    if is_of_unknown_kind(stated, CHANNELS[channel].quantity):
        return Match(signal, rank, stated, doubt)
    if not suited:
        is_possible = any(_is_possible(level, channel, unit) for unit in common_units(CHANNELS[channel].quantity))
        return Match(signal, rank, CHANNELS[channel].example_unit, doubt) if is_possible else None
    others = f", which could also be {' or '.join(suited[1:3])}" if suited[1:] else ""
    return Match(signal, rank, suited[0], doubt + others)


def _is_possible(level: float, channel: str, spelling: str) -> bool:
    low, high = CHANNELS[channel].widest_limits
    return low <= in_si(level, channel, spelling) <= high


def _beyond_named_range(signal: Signal, channel: str, stated: str) -> str | None:
    if channel not in ANALYSERS or signal.column is None:
        return None
    limit, highest = _named_range(" ".join((signal.column.label, *signal.column.groups))), np.nanmax(signal.numbers)
    if limit and in_si(float(highest), channel, stated) > _OVER_RANGE * limit[1]:
        return f"it reads up to {highest:.5g} {stated}, beyond the range of {limit[0]} in its name"
    return None


def _question_of_unit(signal: Signal, channel: str, stated: str, value_si: float) -> tuple[str, str] | None:
    """The unit to offer and the question to ask, where the stated one leaves something open."""
    unit, level = channel_unit(channel, stated), signal.level
    if channel == "air_flow" and unit.kind == "volume" and not (unit.standard or unit.actual):
        return (
            f"{stated} actual",
            f'is it the volume at the ambient state? If not, write it as in "{stated} at 20 degC, 101.325 kPa"',
        )
    if unit.kind == "fuel_afr":
        return "AFR (14.7)", "which air-fuel ratio does the meter show at lambda 1?"
    is_boost = channel == "intake_pressure" and "boost" in signal.name.lower()
    if is_boost and not _datum(signal, channel) and (gauge := as_gauge(stated)):
        return gauge, f'is the boost above the barometer? If it is absolute, write "{stated} abs"'
    if channel in ("thc", "tailpipe_thc") and _likeness(signal, channel) < 2 and not stated.lower().startswith("ppmc"):
        return "ppmC", "is it counted as methane (ppmC), propane (ppmC3) or hexane (ppmC6)?"
    is_very_low = channel in ANALYSERS and 0 < value_si < CHANNELS[channel].typical[0] / 100
    if is_very_low and (suited := typical_units(level, channel)):
        return suited[0], f"{level:.5g} {stated} is very low; check the unit"
    return None


def _question_of_identity(signal: Signal, channel: str, stated: str, is_typical: bool) -> str | None:
    """Why the signal may be something else."""
    named = _likeness(signal, channel)
    scale = fuel_share_scale(signal.column, channel, stated) if signal.column else None
    if scale and is_more_than_slip(scale * float(np.nanmax(signal.numbers))):
        return "is this gas in the exhaust, and not a share of the fuel?"
    if channel == "water_flow" and named != 2:
        return "is this water injected into the engine, and no coolant?"
    if named != 2:
        return None if named > 2 else "the name leaves doubt; is it this channel?"
    if stray := [word for word in stray_words(signal.name, channel) if word not in (*words_of(stated), key_of(stated))]:
        return f"'{stray[0]}' in its name leaves doubt; is it this channel?"
    if not is_typical and channel not in ANALYSERS:
        return f"{signal.level:.5g} {stated} is unusual; is it this channel, in this unit?"
    return None


def _named_range(label: str) -> tuple[str, float] | None:
    """The top of the range in the likes of `CO2 [FS: 20000 ppm]` or `CO 0-1 %`, as written and as a mole fraction."""
    if (parts := _RANGE.search(label)) is None:
        return None
    return f"{parts[1]} {parts[2]}", float(parts[1].replace(",", ".")) * (1e-6 if parts[2].lower() == "ppm" else 1e-2)
