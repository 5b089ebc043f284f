"""The second readings that a rig may have of its NOx, and what may lie between two sound ones.

Each function gives a check's `Sides`, or None when the log lacks a channel. The allowances are reasoned, not measured.
"""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.checks.nox_series import NoxSeries, Sides
from pipeline.crosscheck.model.rig import Pair, RigState
from pipeline.crosscheck.model.unmeasured import CHILLER_WATER, Unmeasured
from pipeline.points.steady import runs
from pipeline.timeseries.bins import span_sums
from schemas.channels import tailpipe

_CONVERTER_LOSS = 0.05  # of the NO2; 40 CFR 1065.378 recommends a converter of at least 95 %
_OXIDATION_LOSS = 0.04  # of the NOx: that loss of the NO2 that the catalyst makes, and the little NOx that it removes
_MOST_NO2_SHARE = {"nox_sensor": 0.4, "tailpipe_nox_sensor": 0.8}  # of the engine's own NOx, and behind a catalyst
_RESPONSE_ERRORS = {"no2": 0.1, "nh3": 0.2}  # of a sensor's response to each gas, as a share of that to NO
_TREATED_NOX = 1e-4  # a lone bench that usually reads less may sample behind a catalyst
_CLEARLY_RICH = 1.04  # an equivalence ratio that is beyond dither, and beyond the errors of the flow meters
_SILENT_NOX, _CLEAR_NOX = 5e-6, 3e-5  # a sensor that shows under the first, beside over the second, is not measuring
_MIN_SILENT_S, _SETTLING_S = 10.0, 45.0  # a shorter silence is a lag or a slow logger
_SAME_READING = 1e-9  # as a share; the mean of equal readings differs from them by rounding alone


def engine_nox(context: LogContext) -> tuple[str, ...]:
    """The first bench's channels whose sum is its NOx."""
    analysers = context.analysers
    return ("nox",) if "nox" in analysers else ("no", "no2") if "no" in analysers and "no2" in analysers else ()


def _total(rig: RigState, channels: Collection[str]) -> Array:
    return np.asarray(sum(rig.readings[name] for name in channels))


def _plain_pair(measured: tuple[str, ...], expected: tuple[str, ...], rig: RigState) -> Pair:
    return _total(rig, measured), _total(rig, expected)


def _restore(channel: str, most: float, of: Collection[str], rig: RigState, share: Array) -> RigState:
    """The rig with what this channel has lost put back: at most this share of those channels' readings."""
    return rig.reading(**{channel: rig.readings[channel] + most * share * _total(rig, of)})


def _chiller_water(context: LogContext, *sides: tuple[str, ...]) -> Iterator[Unmeasured]:
    """Each side is a sample of its own, or else on a basis of its own."""
    for side in sides:
        if dried := [name for name in side if context.bases[name] == "dry"]:
            allow = partial(_restore, dried[0], CHILLER_WATER, dried)
            yield Unmeasured('water left by a chiller (`basis = "chilled"`)', allow)


def sum_sides(series: NoxSeries) -> Sides | None:
    """NOx against NO plus NO2."""
    context, sides = series.context, (("nox",), ("no", "no2"))
    if not context.ranges.keys() >= {"nox", "no", "no2"}:
        return None
    effects = [Unmeasured("a converter of 95 %", partial(_restore, "nox", _CONVERTER_LOSS, ["no2"]))]
    effects += _chiller_water(context, *sides) if not is_one_sample(context, ("nox", "no", "no2")) else ()
    return Sides(*sides, partial(_plain_pair, *sides), unmeasured=tuple(effects))


def is_one_sample(context: LogContext, channels: Collection[str]) -> bool:
    """Whether these channels are of the first bench and on one basis, so that no leak or flow can set them apart."""
    return all(name in context.analysers for name in channels) and len({context.bases[name] for name in channels}) == 1


def across_sides(series: NoxSeries) -> Sides | None:
    """The tailpipe's NOx against the first bench's."""
    context = series.context
    sides = ("tailpipe_nox",), engine_nox(context)
    if "tailpipe_nox" not in context.ranges or not sides[1]:
        return None
    loss = partial(_restore, "tailpipe_nox", _OXIDATION_LOSS, sides[1])
    effects = Unmeasured("a converter of 95 % behind an oxidation catalyst", loss), *_chiller_water(context, *sides)
    return Sides(*sides, partial(_plain_pair, *sides), unmeasured=effects)


def sensor_sides(sensor: str, series: NoxSeries) -> Sides | None:
    """A NOx sensor against the analysers at its end of the catalyst: it shows NO + a NO2 + b NH3 of the wet gas."""
    context, is_first = series.context, sensor == "nox_sensor"
    nox = engine_nox(context) if is_first else ("tailpipe_nox",)
    if not nox or not context.ranges.keys() >= {sensor, *nox}:
        return None
    named = {gas: gas if is_first else tailpipe(gas) for gas in ("no", "no2", "nh3")}
    parts = {gas: name for gas, name in named.items() if name in context.ranges}
    no2_share = context.cell.no2_share if is_first else None
    responses = {"no2": context.cell.nox_sensor_no2, "nh3": context.cell.nox_sensor_nh3}

    def amount(gas: str, rig: RigState) -> Array:
        if gas in parts:
            return rig.readings[parts[gas]]
        if gas == "no2" and "no" in parts:
            return _total(rig, nox) - rig.readings["no"]
        return _total(rig, nox) * ((no2_share or 0.0) if gas == "no2" else 0.0)

    def pair(rig: RigState) -> Pair:
        shown = _total(rig, nox) + (responses["no2"] - 1) * amount("no2", rig) + responses["nh3"] * amount("nh3", rig)
        return rig.readings[sensor], shown

    def other_response(gas: str, error: float, rig: RigState, share: Array) -> RigState:
        return rig.reading(**{sensor: rig.readings[sensor] + error * share * amount(gas, rig)})

    effects = list(_chiller_water(context, nox))
    for gas, error in _RESPONSE_ERRORS.items():
        phrase = f"doubt about the sensor's response to {gas.upper()}"
        effects += [Unmeasured(phrase, partial(other_response, gas, sign * error)) for sign in (1, -1)]
    if no2_share is None and not parts.keys() & {"no", "no2"}:
        unseen = partial(_restore, sensor, (1 - responses["no2"]) * _MOST_NO2_SHARE[sensor], nox)
        effects.append(Unmeasured("the sensor's lower response to NO2", unseen))
    # A sensor works by pumping oxygen out of its sample, and is not made for a gas that has none.
    is_lean = ~(series.columns["equivalence_ratio"] > _CLEARLY_RICH)
    others = tuple(name for name in parts.values() if name not in nox)
    return Sides((sensor,), nox, pair, others, tuple(effects), is_lean & is_measuring(sensor, series, nox[0]))


def may_hide_ammonia(sensor: str, series: NoxSeries) -> bool:
    """Whether any amount of ammonia could reach this sensor, and no analyser show it."""
    context = series.context
    if sensor != "nox_sensor":
        return "tailpipe_nh3" not in context.ranges
    if "nh3" in context.ranges:
        return False
    burns_ammonia = any(stream.fuel.name == "ammonia" for stream in context.streams)
    if burns_ammonia or context.has_second_bench or "tailpipe_nox_sensor" in context.ranges:
        return burns_ammonia
    return context.ranges[engine_nox(context)[0]].median < _TREATED_NOX


def is_measuring(sensor: str, series: NoxSeries, beside: str | None = None) -> Mask:
    """Marks the seconds in which a sensor is warm and within its range. `beside` is an analyser on the same gas.

    A cold sensor gives a blank, a zero or a fixed value, and one that is beyond its range gives its highest.
    """
    reading = series.logged(sensor)
    if not np.isfinite(reading).any():
        return np.isfinite(reading)
    is_silent = np.isnan(reading)
    if beside:
        is_silent |= (reading < _SILENT_NOX) & (series.logged(beside) > _CLEAR_NOX)
    if series.is_table:
        return ~is_silent
    is_first, is_highest = (np.isclose(reading, x, _SAME_READING, 0.0) for x in (reading[0], np.nanmax(reading)))
    if not is_highest[~is_silent].all():  # One that never moves has nothing to warm up to.
        is_silent |= np.logical_and.accumulate(is_first) | is_highest
    starts, stops = runs(is_silent, series.breaks)
    is_long = span_sums(series.duration_s, starts, stops) >= _MIN_SILENT_S
    clock_s, is_settled = np.cumsum(series.duration_s), np.isfinite(reading)
    for start, stop in zip(starts[is_long], stops[is_long], strict=True):
        is_settled[start : np.searchsorted(clock_s, clock_s[stop - 1] + _SETTLING_S, side="right")] = False
    return is_settled
