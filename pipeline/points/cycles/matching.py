"""Which points stand for each mode of a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.core.arrays import Mask
from pipeline.points.cycles.mode_set import NO_MODE, TOLERANCE
from pipeline.points.cycles.references import Reference, describe_load
from pipeline.points.cycles.steady_points import SteadyPoints
from pipeline.timeseries.arrays import Integers
from schemas.config.cycle import Cycle

_IDLE_SPEED_TOLERANCE = 0.1  # idle is not held as closely as a speed under load
_SAME_FUEL_SHARE = 0.1  # a load that is run again on other shares of two fuels is another run of its mode
_SETTLED_S = 30.0  # a shorter point may be a pause on the way to another load
_LAGGING_S = 15.0  # for this long after a change of load, the analysers may still show the last one
_BRIEF_SHARE = 0.25  # of the usual mode's time; a test that holds every mode briefly is taken as meant


@dataclass(frozen=True)
class ModePoints:
    """The points of one mode, by their positions. Without any, `why_not` gives the reason."""

    chosen: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    earlier: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # of the runs that a later one replaces
    is_close: bool = True
    why_not: str = ""


def match_modes(
    cycle: Cycle, references: Sequence[Reference], points: SteadyPoints, idle_speed_rpm: float | None
) -> list[ModePoints]:
    """A match for each of the cycle's modes, in its order."""
    mode_of, is_close = np.full(points.number.size, NO_MODE), np.ones(points.number.size, np.bool_)
    for reference in references:
        is_taken = (reference.fit.mode_of != NO_MODE) & (mode_of == NO_MODE)
        mode_of[is_taken], is_close[is_taken] = reference.fit.mode_of[is_taken], reference.fit.is_close[is_taken]
    reference_of = {index: reference for reference in references for index in reference.modes.modes}
    is_working = mode_of != NO_MODE
    for index, mode in enumerate(cycle.modes):
        if mode.is_idle and is_working.any():
            mode_of[_is_idling(points, is_working, idle_speed_rpm)] = index
    # A run is a stay at one mode, which a wobble or a purge may have split into several points.
    runs = np.zeros_like(mode_of)
    is_new_mode = np.diff(mode_of[points.is_usable], prepend=NO_MODE) != 0
    is_other_fuel = np.abs(np.diff(points.main_fuel_share[points.is_usable], prepend=np.nan)) > _SAME_FUEL_SHARE
    runs[points.is_usable] = np.cumsum(is_new_mode | is_other_fuel)

    matches = []
    for index in range(len(cycle.modes)):
        own, candidates = reference_of.get(index), np.flatnonzero(mode_of == index)
        if own and own.doubt:
            matches.append(ModePoints(why_not=own.doubt))
        elif candidates.size:
            matches.append(_last_run(candidates, runs, is_close, points))
        elif own:
            matches.append(ModePoints(why_not=_missing(index, own, points)))
        else:
            matches.append(ModePoints(why_not=_missing_idle(bool(is_working.any()), idle_speed_rpm)))
    return _without_brief(matches, points)


def _is_idling(points: SteadyPoints, is_matched: Mask, idle_speed_rpm: float | None) -> Mask:
    """The points without load at the idle speed. High idle and a cold engine's fast idle are not among them."""
    most_nm = np.fmax.reduce(points.torque_nm, initial=0.0)
    # Many a brake reads nothing at idle. The fuel flow then shows that there is no load.
    least_fuel_kg_s = points.fuel_kg_s[is_matched].min()
    is_unloaded = np.where(
        np.isnan(points.torque_nm), points.fuel_kg_s < least_fuel_kg_s, np.abs(points.torque_nm) <= TOLERANCE * most_nm
    )
    is_idling: Mask = is_unloaded & points.is_usable & ~is_matched
    if idle_speed_rpm:
        is_idling &= np.abs(points.speed_rpm / idle_speed_rpm - 1) <= _IDLE_SPEED_TOLERANCE
        return is_idling
    is_idling &= points.speed_rpm < (1 - _IDLE_SPEED_TOLERANCE) * points.speed_rpm[is_matched].min()
    slowest_rpm = points.speed_rpm[is_idling].min(initial=np.inf)
    is_idling &= points.speed_rpm <= (1 + _IDLE_SPEED_TOLERANCE) * slowest_rpm
    return is_idling


def _last_run(candidates: Integers, runs: Integers, is_close: Mask, points: SteadyPoints) -> ModePoints:
    """A warm-up comes before the test, and a mode is repeated to replace it, so the last proper run counts."""
    duration_s = points.duration_s[candidates]
    candidates = candidates[~(duration_s < min(_SETTLED_S, duration_s.max() / 2))]
    has_close = bool(is_close[candidates].any())
    if has_close:
        candidates = candidates[is_close[candidates]]
    is_last = runs[candidates] == runs[candidates[-1]]
    return ModePoints(candidates[is_last], candidates[~is_last], has_close)


def _without_brief(matches: list[ModePoints], points: SteadyPoints) -> list[ModePoints]:
    """A pause of a few seconds must not stand in for a mode that was never run."""
    held_s = {index: points.duration_s[match.chosen].sum() for index, match in enumerate(matches) if match.chosen.size}
    shortest_s = min(_LAGGING_S, _BRIEF_SHARE * float(np.median(list(held_s.values())))) if held_s else 0.0
    return [
        ModePoints(why_not=f"It is steady for only {held_s[index]:.0f} s, far less than the others. Run it again.")
        if held_s.get(index, np.inf) < shortest_s
        else match
        for index, match in enumerate(matches)
    ]


def _missing(index: int, reference: Reference, points: SteadyPoints) -> str:
    modes, fit = reference.modes, reference.fit
    row = list(modes.modes).index(index)
    target_rpm, target_w = (float(each[row]) for each in modes.targets(fit.speed_rpm, fit.full_power_w))
    speed_errors, load_errors, _ = modes.errors(points, fit.speed_rpm, fit.full_power_w)
    distances = np.hypot(speed_errors[row], load_errors[row])
    if np.isnan(distances).all():
        return f"No steady point fits. If the test has one, set `{modes.speed_key}` and `{modes.load_key}`."
    at = int(np.nanargmin(distances))
    nearest = f"the nearest is point {points.number[at]}, with {describe_point(points, np.array([at]))}"
    if not points.is_usable[at]:
        nearest += ", but it has an invalid reading, or the analysers show no exhaust there"
    return f"No steady point has {describe_load(target_w, target_rpm)} at {target_rpm:.0f} rpm; {nearest}."


def _missing_idle(has_other_modes: bool, idle_speed_rpm: float | None) -> str:
    if not has_other_modes:
        return "It is known by comparison with the other modes, and none was found."
    if idle_speed_rpm:
        return f"No steady point is without load at the `idle_speed` of {idle_speed_rpm:.0f} rpm."
    return (
        "No steady point is without load and slower than the other modes. If the engine idles faster, set `idle_speed`."
    )


def describe_point(points: SteadyPoints, chosen: Integers) -> str:
    """The mean load and speed of these points."""
    speed_rpm = points.mean(points.speed_rpm, chosen)
    return f"{describe_load(points.mean(points.power_w, chosen), speed_rpm)} at {speed_rpm:.0f} rpm"
