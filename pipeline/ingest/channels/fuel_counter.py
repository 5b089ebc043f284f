"""Fuel flow from a rising counter of the fuel used, which may be reset and may count in coarse steps.

A coarse counter is exact at the moments at which it ticks, and lags behind in between. So the readings are first
interpolated linearly from tick to tick, and then differentiated as a fuel scale's are (fuel_scale.py). No window
crosses a reset. All arrays have one entry for each row.
"""

from itertools import pairwise

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.channels.fuel_scale import breaks, falling_rate, forward_time

_RESET_STEPS = 5
_END_TICKS = 4  # at the ends of a stretch, the rate is taken from this many intervals, since each is rounded to rows
_STANDSTILL = 5.0  # an interval this many times those beside it is a stop of the engine, and no slow flow


def tick_interval_s(elapsed_s: Array, total: Array) -> float:
    """The usual time between two rises of the counter; 0 when it has under two."""
    is_good = np.isfinite(elapsed_s) & np.isfinite(total)
    ticks_s = forward_time(elapsed_s[is_good])[1:][np.diff(total[is_good]) > 0]
    return float(np.median(np.diff(ticks_s))) if ticks_s.size > 1 else 0.0


def _between_ticks(time_s: Array, total: Array) -> Array:
    """One stretch of readings without their steps. NaN for a counter that ticks once, since that gives no rate."""
    ticks = np.flatnonzero(np.diff(total)) + 1
    if len(ticks) < 2 or len(ticks) == len(total) - 1:
        return np.full(len(total), np.nan) if len(ticks) == 1 < len(total) - 1 else total
    ticks_s, before, after = time_s[ticks], total[ticks - 1], total[ticks]
    waits_s = np.diff(ticks_s, prepend=time_s[0])
    beside_s = np.maximum(np.append(waits_s[1:], 0.0), np.append([0.0, 0.0], waits_s[1:-1]))
    # Each step is spread over the wait for it. After a stop, it is spread over a usual interval only.
    ramps_s = np.where(waits_s > _STANDSTILL * beside_s, beside_s, waits_s)
    ramps_s[0] = max(ramps_s[0], ramps_s[1 : 1 + _END_TICKS].mean())  # the first wait began before the log
    knots_s, knots = np.column_stack([ticks_s - ramps_s, ticks_s]).ravel(), np.column_stack([before, after]).ravel()
    if (rest_s := time_s[-1] - ticks_s[-1]) <= _STANDSTILL * ramps_s[-1]:  # the next tick is still to come
        knots_s = np.append(knots_s, ticks_s[-1] + max(rest_s, ramps_s[1:][-_END_TICKS:].mean()))
        knots = np.append(knots, 2 * after[-1] - before[-1])
    return np.asarray(np.interp(time_s, np.maximum.accumulate(knots_s), knots))


def flow_from_total(elapsed_s: Array, total: Array, resolution: float) -> tuple[Array, Mask]:
    """The counter's rise in a second, and the rows that follow a reset."""
    flow, follows_reset = np.full(len(total), np.nan), np.zeros(len(total), bool)
    good = np.flatnonzero(np.isfinite(elapsed_s) & np.isfinite(total))
    if len(good) < 2:
        return flow, follows_reset
    time_s, readings = forward_time(elapsed_s[good]), total[good]
    steps = np.diff(readings)
    is_sudden = breaks(time_s, -readings, resolution)[1]
    # A count that is worked out from a scale may waver by a step or two, whereas a reset takes it back to about zero.
    is_reset = (steps < -_RESET_STEPS * resolution) | (
        (steps < 0) & (readings[1:] <= 0) & (readings[:-1] > 1.5 * resolution)
    )
    is_break = is_reset | is_sudden | (np.diff(elapsed_s[good]) < 0)
    edges = [0, *(np.flatnonzero(is_break) + 1), len(good)]
    smooth = np.concatenate([_between_ticks(time_s[a:b], readings[a:b]) for a, b in pairwise(edges)])
    # What remains uncertain is the row in which a tick fell, and so the fuel of one row.
    rise_per_row = float(np.abs(steps[~is_break]).mean()) if not is_break.all() else resolution
    flow[good] = falling_rate(time_s, -smooth, is_break, min(resolution, rise_per_row))
    follows_reset[good[1:]] = is_reset
    return flow, follows_reset
