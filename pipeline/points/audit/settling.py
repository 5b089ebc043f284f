"""Analysers that are still on their way from the last load during a point.

A point begins when the flows, CO2 and O2 hold still. A slower analyser then shows the last point's exhaust in the
first of the point's parts, and this one's only in the last two. The point's mean is off by its distance from those.
"""

from collections.abc import Collection

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT, Doubt, Suspicion
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import quiet
from pipeline.points.audit.stretches import clear_reading
from pipeline.points.uncertainty import parts_of
from pipeline.timeseries.thinned import Arrays
from pipeline.validate.signals.events import Events, shown
from schemas.rules import Rule
from schemas.tables.analysers import EMITTED_GASES
from schemas.tables.display import gas_label

_SHORTEST_S = 30.0  # The parts of a shorter point are too short to tell a tail from noise.
_LONGEST_PAUSE_S = 60.0  # After a longer time between two points, the first has left the analyser.
_TAIL_RATIO = 4  # A tail dies away, so its first part is this many times as far off as its last two differ.
# The exhaust pipe alone leaves a tail of a few per cent at idle, which is within that point's uncertainty. So an
# analyser is slow only if its tails move its mass over all points, or one point by this share.
_CLEAR_TAIL = 0.05
_CLEAR_STEP, _LEAST_TAIL = 0.2, 0.05  # As shares of the reading, and of such a step.
_OVERSHOOT = 1.2  # The first part cannot be further off than the last point was, give or take the noise.


@quiet
def unsettled(points: Arrays, context: LogContext, suspected: Collection[str | None]) -> list[Suspicion]:
    """A suspicion for each point of a time series whose mean of a gas is moved by such a tail.

    An analyser that is `suspected` of another fault is left alone, since that fault may be what looks like a tail.
    """
    suspicions = []
    for gas in (gas for gas in (*EMITTED_GASES, "no", "no2") if gas in context.analysers):
        if gas == "co2" or gas in suspected:
            continue
        mean, parts = points[f"x_{gas}_measured"], parts_of(points, gas)
        settled = parts[-2:].mean(axis=0)
        tail, step = parts[0] - settled, np.append(np.nan, settled[:-1]) - settled
        error = np.abs(mean - settled)
        row_s = points["duration_s"] / (points["last_row"] - points["first_row"] + 1)
        pause_s = (points["first_row"] - np.append(np.nan, points["last_row"][:-1])) * row_s
        is_tail = (tail / step > 0) & (tail / step < _OVERSHOOT) & (pause_s < _LONGEST_PAUSE_S)
        is_tail &= np.abs(tail) > _TAIL_RATIO * np.abs(parts[-1] - parts[-2])
        # A slow analyser lags every change of load. One that lags a few shows the engine, or a catalyst that sets in.
        is_step = (np.abs(step) > _CLEAR_STEP * np.abs(settled)) & (pause_s < _LONGEST_PAUSE_S)
        if 2 * np.count_nonzero(is_step & (tail / step > _LEAST_TAIL)) < np.count_nonzero(is_step):
            continue
        matters = error > np.maximum(MAX_HARMLESS_EFFECT * np.abs(settled), clear_reading(gas))
        is_tail &= matters & (points["duration_s"] >= _SHORTEST_S)
        if not is_tail.any():
            continue
        masses = np.nan_to_num(points["air_flow_kg_s"] * points["duration_s"] * np.array([error * is_tail, mean]))
        is_slow = (
            masses[0].sum() > MAX_HARMLESS_EFFECT * masses[1].sum() or (error > _CLEAR_TAIL * settled)[is_tail].any()
        )
        events = Events()
        for at in np.flatnonzero(is_tail & is_slow):
            rows = int(points["first_row"][at]), int(points["last_row"][at])
            message = (
                f"{gas_label(gas)} has not settled: it reads {shown(gas, parts[0][at])} as the point begins and "
                f"{shown(gas, settled[at])} as it ends. Set its `delay`, or hold each load longer."
            )
            events.add(*rows, message, [Doubt(gas, rows, float(error[at]))])
        suspicions += events.suspicions(gas, Rule.NOT_SETTLED)
    return suspicions
