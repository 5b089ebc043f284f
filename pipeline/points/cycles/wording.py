"""The sentences of a cycle's findings."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.points.cycles.matching import ModePoints, describe_point
from pipeline.points.cycles.mode_set import CLOSE
from pipeline.points.cycles.references import Reference, describe_load, figure
from pipeline.points.cycles.steady_points import SteadyPoints
from pipeline.timeseries.arrays import Integers
from schemas.config.cycle import Cycle
from schemas.tables.display import gas_label

_MOST_LISTED = 8


def what_is_lacking(points: SteadyPoints) -> str | None:
    """Why no point can be matched at all."""
    if not points.number.size:
        return "The log has no steady points."
    if np.isnan(points.speed_rpm).all() or np.isnan(points.power_w).all():
        return "Points are matched by speed and load, and these have none. Check the `speed` and `torque` channels."
    return None


def incomplete(cycle: Cycle, matches: Sequence[ModePoints]) -> str:
    """Names each mode without points. Those with the same reason share a sentence."""
    by_reason: dict[str, list[int]] = {}
    for index, match in enumerate(matches):
        if not match.chosen.size:
            by_reason.setdefault(match.why_not, []).append(index)
    reasons = (
        f"{'Every mode' if len(indices) == len(matches) else _named(cycle, indices, 'Mode')}: "
        f"{reason[0].lower()}{reason[1:]}"
        for reason, indices in by_reason.items()
    )
    return f"Cycle {cycle.name} has no weighted result. {' '.join(reasons)}"


def matched(
    cycle: Cycle,
    references: Sequence[Reference],
    matches: Sequence[ModePoints],
    points: SteadyPoints,
    weighted: Mapping[str, float],
) -> str:
    """The result, what the modes were taken to refer to, and which points are left out."""
    values = ", ".join(f"{gas_label(name)} {figure(value)}" for name, value in weighted.items())
    sentences = [f"Cycle {cycle.name} gives, in g/kWh: {values}."] if weighted else []
    for reference in _in_use(references):
        modes, fit = reference.modes, reference.fit
        if modes.uses_speed:
            source = "from the points" if modes.lacks_speed else "as configured"
            sentences.append(f"The {modes.name} speed is {fit.speed_rpm:.0f} rpm, {source}.")
        if modes.load_shares:
            source = (
                "as configured" if fit.full_power_w == modes.given_full_power_w(fit.speed_rpm) else "from the points"
            )
            load = describe_load(fit.full_power_w, fit.speed_rpm)
            sentences.append(f"Full load {'there ' if modes.uses_speed else ''}is {load}, {source}.")
    for mode, match in zip(cycle.modes, matches, strict=True):
        if mode.is_idle and match.chosen.size:
            sentences.append(f"Idle is at {points.mean(points.speed_rpm, match.chosen):.0f} rpm.")
    unused = np.delete(np.arange(points.number.size), np.concatenate([match.chosen for match in matches]))
    if unused.size:
        sentences.append(f"Left out: {_points(points, unused)}.")
    return " ".join(sentences)


def concerns(
    cycle: Cycle, references: Sequence[Reference], matches: Sequence[ModePoints], points: SteadyPoints
) -> list[str]:
    """What was accepted although it is further off than a bench should hold it."""
    sentences = []
    for reference in _in_use(references):
        modes, fit = reference.modes, reference.fit
        excess = fit.full_power_w / modes.given_full_power_w(fit.speed_rpm) - 1
        if abs(excess) > CLOSE:
            side = "above" if excess > 0 else "below"
            sentences.append(f"The engine's full load is {100 * abs(excess):.1f} % {side} its `{modes.load_key}`.")
    return sentences + [
        f"{_named(cycle, [index], 'Mode')} is over {100 * CLOSE:.0f} % off: {describe_point(points, match.chosen)}."
        for index, match in enumerate(matches)
        if not match.is_close
    ]


def repeated(
    cycle: Cycle, indices: Sequence[int], matches: Sequence[ModePoints], points: SteadyPoints, name: str, change: float
) -> str:
    """Says that the earlier runs of these modes would change the result called `name`."""
    chosen = np.sort(np.concatenate([matches[index].chosen for index in indices]))
    earlier = np.sort(np.concatenate([matches[index].earlier for index in indices]))
    if len(indices) == len(matches):
        subject = "The cycle was"
    else:
        subject = f"{_named(cycle, indices, 'Mode')} {'were' if len(indices) > 1 else 'was'}"
    return (
        f"{subject} run more than once. The last run counts ({_points(points, chosen)}); "
        f"{_points(points, earlier)} would change the weighted {gas_label(name)} by {100 * change:+.1f} %."
    )


def unread(cycle: Cycle, matches: Sequence[ModePoints], points: SteadyPoints) -> list[str]:
    """Names the gases that the log measures, but not in every mode."""
    gases_by_modes: dict[tuple[int, ...], list[str]] = {}
    for gas, flow_kg_s in points.gases_kg_s.items():
        is_unread = np.isnan(flow_kg_s)
        indices = tuple(i for i, match in enumerate(matches) if match.chosen.size and is_unread[match.chosen].all())
        if indices and not is_unread.all():
            gases_by_modes.setdefault(indices, []).append(gas_label(gas))
    return [
        f"There is no weighted {' or '.join(gases)}, because a reading is missing in {_named(cycle, indices, 'mode')}."
        for indices, gases in gases_by_modes.items()
    ]


def _in_use(references: Sequence[Reference]) -> list[Reference]:
    return [reference for reference in references if reference.fit.found and not reference.doubt]


def _named(cycle: Cycle, indices: Sequence[int], noun: str) -> str:
    names = ", ".join(f"{index + 1} ({cycle.modes[index].label})" for index in indices)
    return f"{noun}{'s' if len(indices) > 1 else ''} {names}"


def _points(points: SteadyPoints, chosen: Integers) -> str:
    more = f" and {chosen.size - _MOST_LISTED:,} more" if chosen.size > _MOST_LISTED else ""
    return f"point{'s' if chosen.size > 1 else ''} {', '.join(map(str, points.number[chosen[:_MOST_LISTED]]))}{more}"
