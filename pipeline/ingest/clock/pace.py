"""Whether two columns of time are one clock, judged by their readings on the same lines.

Each argument is a one-dimensional array of seconds, with NaN where a line has none.
"""

import numpy as np

from pipeline.core.arrays import Array
from pipeline.timeseries.sampling import SAME_TIME_S, usual_step_s

_MOST_STEPS = 0.9  # a clock may restart or lose a stamp now and then
_EVEN_STEP = 0.25  # a logger's interval varies by less than this share


def steps_of(times_s: Array) -> Array:
    """The steps between the readings."""
    return np.diff(times_s[np.isfinite(times_s)])


def runs_forward(times_s: Array) -> bool:
    """Whether the readings rise as a clock's do. A duration, such as an injection time, goes both ways."""
    steps_s = steps_of(times_s)
    return bool((steps_s > 0).any() and np.mean(steps_s >= 0) >= _MOST_STEPS)


def advances_on_each_line(times_s: Array) -> bool:
    """Whether each line has a time of its own, as the samples of a channel have."""
    steps_s = steps_of(times_s)
    return bool(steps_s.size and np.mean(steps_s > 0) >= _MOST_STEPS)


def ticks_evenly(times_s: Array) -> bool:
    """Whether it advances by much the same interval on each line."""
    steps_s, usual_s = steps_of(times_s), usual_step_s(times_s)
    return bool(steps_s.size > 1 and np.mean(np.abs(steps_s - usual_s) < _EVEN_STEP * usual_s) >= _MOST_STEPS)


def rounding_s(one_s: Array, other_s: Array) -> float:
    """How far rounding can take two columns of one clock apart. A column that repeats its readings is that coarse."""
    both = (one_s, other_s)
    coarse = [usual_step_s(times_s) for times_s in both if (steps_of(times_s) == 0).any()]
    return max([min(map(usual_step_s, both)), *coarse]) + SAME_TIME_S


def stay_together(one_s: Array, other_s: Array, tolerance_s: float) -> bool:
    """Whether they differ only by a constant shift, within the tolerance."""
    apart_s = (one_s - other_s)[np.isfinite(one_s - other_s)]
    return bool(apart_s.size and np.ptp(apart_s) <= tolerance_s)


def keep_pace(one_s: Array, other_s: Array, tolerance_s: float) -> bool:
    """Whether they stay together, or would do so but for a few pauses or restarts of either."""
    gains_s = steps_of(one_s - other_s)
    is_same_rate = gains_s.size > 1 and abs(float(np.median(gains_s))) * gains_s.size <= tolerance_s
    return is_same_rate or stay_together(one_s, other_s, tolerance_s)
