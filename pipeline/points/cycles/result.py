"""A log's result for its cell's weighted cycle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline import core
from pipeline.core.arrays import quiet
from pipeline.core.constants import G_KWH_PER_KG_J
from pipeline.points.cycles import wording
from pipeline.points.cycles.matching import ModePoints, match_modes
from pipeline.points.cycles.references import choose_references
from pipeline.points.cycles.steady_points import SteadyPoints
from pipeline.points.reduce import ReducedLog
from pipeline.timeseries.arrays import Integers
from schemas.config.cycle import Cycle
from schemas.rules import Rule
from schemas.tables.cycles import CycleResult, MatchedMode
from schemas.tables.findings import Finding

PointRows = dict[str, list[int | float | None]]
_REPEATABILITY = 0.03  # a result that moves by less on a repeat is within its instruments' accuracy


@dataclass(frozen=True)
class Weighing:
    """What the cycle adds to a log's record."""

    result: CycleResult | None  # None for a cell without a cycle
    points: PointRows  # with `mode`
    findings: list[Finding]
    doubtful: tuple[str, ...] = ()  # The weighted columns that those findings call into doubt.


@quiet
def weigh_cycle(rows: PointRows, reduced: ReducedLog) -> Weighing:
    """Matches the log's rows of `points` to the modes, and weighs them if every mode is found beyond doubt."""
    cell, cycle = reduced.context.cell, reduced.context.cell.cycle
    if cycle is None:
        return Weighing(None, rows, [])
    points = SteadyPoints.of(rows, reduced)
    if lack := wording.what_is_lacking(points):
        references, matches = [], [ModePoints(why_not=lack)] * len(cycle.modes)
    else:
        references = choose_references(cycle, cell, points)
        matches = match_modes(cycle, references, points, cell.idle_speed_rpm)

    is_complete = all(match.chosen.size for match in matches)
    weighted = _weighted_g_kwh(cycle, [match.chosen for match in matches], points) if is_complete else {}
    findings = [] if is_complete else [Rule.CYCLE_INCOMPLETE.finding(wording.incomplete(cycle, matches))]
    mode_of = {int(at): number for number, match in enumerate(matches, start=1) for at in match.chosen}
    doubtful: set[str] = set()
    if mode_of:
        rows = rows | {"mode": [mode_of.get(at) for at in range(points.number.size)]}
        concerns = wording.concerns(cycle, references, matches, points)
        repeats, unrepeatable = _unrepeatable(cycle, matches, points, weighted)
        doubtful = set(weighted) if concerns else unrepeatable
        concerns += repeats + wording.unread(cycle, matches, points)
        message = " ".join([*concerns, wording.matched(cycle, references, matches, points, weighted)])
        findings.append(Rule.CYCLE_MATCHED.finding(message, severity="warning" if concerns else None))
    modes = [
        MatchedMode(number=number, label=mode.label, weight=mode.weight, points=points.number[match.chosen].tolist())
        for number, (mode, match) in enumerate(zip(cycle.modes, matches, strict=True), start=1)
    ]
    columns = {f"{name}_weighted_g_kwh": value for name, value in weighted.items()}
    result = CycleResult(name=cycle.name, modes=modes, weighted=columns)
    return Weighing(result, rows, findings, tuple(f"{name}_weighted_g_kwh" for name in sorted(doubtful)))


def _weighted_g_kwh(cycle: Cycle, chosen: Sequence[Integers], points: SteadyPoints) -> dict[str, float]:
    """BSFC, and each gas that has a reading in every mode. A mode without load adds its mass and no power."""
    weights = np.array([mode.weight for mode in cycle.modes])
    has_load = [mode.load.value > 0 for mode in cycle.modes]
    power_w = np.where(has_load, [points.mean(points.power_w, own) for own in chosen], 0.0)
    flows_kg_s = {"bsfc": points.fuel_kg_s} | points.gases_kg_s
    means_kg_s = np.array([[points.mean(flow, own) for own in chosen] for flow in flows_kg_s.values()])
    values = G_KWH_PER_KG_J * core.composite_brake_specific_kg_j(weights, means_kg_s, power_w)
    return {name: float(value) for name, value in zip(flows_kg_s, values, strict=True) if math.isfinite(value)}


def _unrepeatable(
    cycle: Cycle, matches: list[ModePoints], points: SteadyPoints, weighted: dict[str, float]
) -> tuple[list[str], set[str]]:
    """Sentences on the earlier runs that would give another result, and the names of those results.

    The earlier runs are tried mode by mode, and then all together, as when the whole cycle was run twice.
    """
    repeated = [index for index, match in enumerate(matches) if weighted and match.earlier.size]
    sentences: list[str] = []
    names: set[str] = set()
    for indices in (*([index] for index in repeated), *([repeated] if len(repeated) > 1 else [])):
        chosen = [match.earlier if index in indices else match.chosen for index, match in enumerate(matches)]
        other = _weighted_g_kwh(cycle, chosen, points)
        changes = {name: other[name] / value - 1 for name, value in weighted.items() if value and name in other}
        if beyond := {name: change for name, change in changes.items() if abs(change) > _REPEATABILITY}:
            name = max(beyond, key=lambda name: abs(beyond[name]))
            sentences.append(wording.repeated(cycle, indices, matches, points, name, beyond[name]))
            names |= beyond.keys()
    return sentences, names
