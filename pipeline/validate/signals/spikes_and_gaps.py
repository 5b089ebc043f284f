"""Readings that jump and return, and gaps in the time."""

import numpy as np

from pipeline.context.doubt import Doubt
from pipeline.core.arrays import Array
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.sampling import SAME_TIME_S
from pipeline.validate.signals.events import Events, SignalWindow, shown
from schemas.channels import CHANNELS, FLOW_CHANNELS, TIME, Allowance

SPIKE_S = 0.5  # no engine goes somewhere and comes back as fast
_SPIKE_ROWS = 4  # A logger's glitch may also last a few rows, at up to a second each.
_RETURN_SHARE = 0.25  # of the jump; a reading that ends this near to where it began has returned
_TIMES_NEARBY_STEPS = 6  # noise does not make one step this much larger than all those around it
_MIN_NEIGHBOURS = 6  # with fewer readings around it, a jump cannot be called unusual
GAP_INTERVALS = 5  # a logger's jitter and a dropped row or two stay below this
_SHORTEST_GAP_S = 1.0  # a fast logger often stalls for less, which harms no result
_NEIGHBOURS = np.arange(1, 9)


def _around(values: Array, before: Integers, after: Integers) -> Array:
    """For each pair, the values that precede `before` and follow `after`; NaN beyond the ends."""
    rows = np.concatenate([before[:, None] - _NEIGHBOURS, after[:, None] + _NEIGHBOURS], axis=1)
    return np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), np.nan)


def find_spikes(name: str, smallest: Allowance, window: SignalWindow, steps: Array, events: Events) -> None:
    """Adds an event for each jump that returns within `SPIKE_S` or a few rows, and dwarfs every step nearby."""
    share, floor = smallest.share, smallest.floor * (window.peak(name) if CHANNELS[name].scales else 1.0)
    values, sizes = window.values[name], np.abs(steps)
    if not np.fmax.reduce(sizes) > floor + share * max(np.fmin.reduce(values), 0.0):
        return
    jumps = np.flatnonzero(sizes > floor + share * np.minimum(values[:-1], values[1:]).clip(0))
    out, back = jumps[:-1], jumps[1:]
    seconds = window.clock_s[back] - window.clock_s[out]
    is_brief = (back - out == 1) | (seconds <= SPIKE_S + SAME_TIME_S)
    is_brief |= (back - out <= _SPIKE_ROWS) & (seconds <= _SPIKE_ROWS + SAME_TIME_S)
    returns = np.abs(values[back + 1] - values[out]) < _RETURN_SHARE * sizes[out]
    keep = is_brief & returns & (out + 1 >= window.own.start) & (out + 1 < window.own.stop)
    out, back = out[keep], back[keep]
    others = sizes.copy()
    if name not in FLOW_CHANNELS:  # Spikes must not hide each other, but a flow meter's pulses are none.
        others[out] = others[back] = np.nan
    nearby = _around(others, out, back)
    is_alone = (sizes[out] > _TIMES_NEARBY_STEPS * np.fmax.reduce(nearby, axis=1)) & (
        np.isfinite(nearby).sum(axis=1) >= _MIN_NEIGHBOURS
    )
    for start, end in zip(out[is_alone].tolist(), back[is_alone].tolist(), strict=True):
        message = (
            f"The reading jumps from {shown(name, values[start])} to {shown(name, values[start + 1])} and back in "
            f"{window.clock_s[end + 1] - window.clock_s[start]:.2g} s. If that is not real, check the wiring."
        )
        rows = window.first_row + start + 1, window.first_row + end
        error = abs(np.nanmean(values[start + 1 : end + 1]) - (values[start] + values[end + 1]) / 2)
        events.add(*rows, message, [Doubt(name, rows, float(error))])


def find_gaps(window: SignalWindow, intervals_s: Array, events: Events) -> None:
    """Adds an event for each interval between two rows that is far longer than those around it."""
    long = np.flatnonzero(intervals_s > max(GAP_INTERVALS * window.interval_s, _SHORTEST_GAP_S) + SAME_TIME_S)
    long = long[(long + 1 >= window.own.start) & (long + 1 < window.own.stop)]
    # A gap must stand out against the rows on both sides, since a logger may change its rate.
    nearby = np.nan_to_num(_around(intervals_s, long, long))
    usual_s = np.maximum(*(np.median(side, axis=1) for side in np.hsplit(nearby, 2)))
    is_gap = (intervals_s[long] > GAP_INTERVALS * usual_s) & (nearby[:, 0] >= 0)
    for index in long[is_gap].tolist():
        message = (
            f"There is a gap of {intervals_s[index]:.6g} s in the time, where rows are {window.interval_s:.3g} s "
            "apart. Check whether the logger paused."
        )
        rows = window.first_row + index, window.first_row + index + 1
        events.add(*rows, message, [Doubt(TIME, rows, float(intervals_s[index] - window.interval_s))])
