"""Accounts for every second of a log: it is integrated, or the engine is stopped, or it is left out."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import quantile
from pipeline.timeseries.bins import BEFORE_ANY_TIME_S, Bins
from pipeline.timeseries.sampling import GAP_STEPS, SAME_TIME_S, TABLE_STEP_S, longest_step_s, usual_step_s

LONGEST_BRIDGED_S = 5.0  # A gap up to this long is no longer than the analysers' own response.
_RATE_STEPS = 5  # The median of this many steps is the logger's rate there, which a gap or two does not change.
_FASTEST_QUANTILE = 0.1  # This quantile of the steps stands for the fastest rate, whatever the clock's jitter.
_JITTER = 1.5  # A step that is less than this many periods long has lost no row.
_SUM_TOLERANCE_S = 1e-3


@dataclass(frozen=True)
class Timing:
    """How long each of some bins lasts. Every array has the shape (bins,)."""

    time_s: Array
    next_s: Array  # When the next bin begins; NaN after the last.
    duration_s: Array  # How long the bin's readings are taken to hold.
    bridged_s: Array  # The part of that for which the logger, at its fastest rate, would have written more rows.
    gap_s: Array  # The time from then to the next bin, of which nothing is known.
    follows_break: Mask  # The bin is the first, or comes after such a gap or a reset of the clock.
    is_slow: Mask  # The logger writes far fewer rows here than elsewhere.

    def __getitem__(self, which: slice) -> "Timing":
        return Timing(*(getattr(self, field.name)[which] for field in fields(self)))


class TimeAccount:
    """The seconds of one log, by what became of them."""

    def __init__(self) -> None:
        self.integrated_s = self.stopped_s = self.left_out_s = 0.0
        self.repeated_s = 0.0  # How far the clock goes back other than to its start, so that rows may count twice.
        self._beyond_clock_s = 0.0  # The last row before each reset, and the resets themselves.
        self._first_s = self._last_s = self._next_s = math.nan

    def timing(self, bins: Bins, width_s: float) -> Timing:
        """Each bin lasts until the next, unless that step is a gap: too long to bridge, and longer than those nearby.

        A bin before a gap, a reset or the end lasts one sample period for each of its rows.
        """
        time_s = _without_stray_stamps(bins.time_s, self._next_s)
        steps_s = np.diff(time_s, append=np.nan)
        forward_s = steps_s[steps_s > 0]
        fastest_s = max(quantile(forward_s, _FASTEST_QUANTILE), width_s) if forward_s.size else width_s
        is_long = steps_s > longest_step_s(fastest_s)
        before_s, after_s = _rates_nearby_s(steps_s, fastest_s) if is_long.any() else (fastest_s, fastest_s)
        nearby_s = np.maximum(before_s, after_s)
        longest_s = np.maximum(GAP_STEPS * nearby_s, LONGEST_BRIDGED_S + SAME_TIME_S)
        goes_on = (steps_s >= 0) & (steps_s <= longest_s)

        rows = bins.last_row - bins.first_row + 1
        period_s = np.median(steps_s[goes_on] / rows[goes_on]) if goes_on.any() else width_s / rows.max()
        is_slow = np.where(is_long & goes_on, nearby_s, before_s) > longest_step_s(fastest_s)
        is_slow &= is_long | ~goes_on
        last_s = np.where(is_slow, before_s, np.minimum(rows * period_s, max(min(period_s, fastest_s), width_s)))
        duration_s = np.where(goes_on, steps_s, last_s)
        logged_s = np.maximum(rows * min(period_s, fastest_s), fastest_s)
        return Timing(
            time_s=time_s,
            next_s=time_s + steps_s,
            duration_s=duration_s,
            bridged_s=np.where(goes_on & (steps_s > _JITTER * logged_s), steps_s - logged_s, 0.0),
            gap_s=np.fmax(steps_s - duration_s, 0.0),
            follows_break=np.concatenate([[True], ~goes_on[:-1]]),
            is_slow=is_slow,
        )

    def add(self, timing: Timing, stopped_share: Array, is_stopped_in_gap: Mask) -> None:
        """Books these bins, which come after those booked so far."""
        stopped_s = float(timing.duration_s @ stopped_share)
        self.integrated_s += float(timing.duration_s.sum()) - stopped_s
        self.stopped_s += stopped_s + float(timing.gap_s[is_stopped_in_gap].sum())
        self.left_out_s += float(timing.gap_s[~is_stopped_in_gap].sum())
        steps_s = np.nan_to_num(timing.next_s - timing.time_s)
        self._beyond_clock_s += float(np.maximum(timing.duration_s - steps_s, 0.0).sum())
        if math.isnan(self._first_s):
            self._first_s = float(timing.time_s[0])
        self.repeated_s -= float(steps_s[(steps_s < 0) & (timing.next_s > self._first_s + LONGEST_BRIDGED_S)].sum())
        self._last_s, self._next_s = float(timing.time_s[-1]), float(timing.next_s[-1])

    def check(self) -> None:
        """Fails if the booked seconds are not the log's span, which would be a fault of dynogas."""
        if math.isnan(self._first_s):
            return
        span_s = self._last_s - self._first_s + self._beyond_clock_s
        booked_s = self.integrated_s + self.stopped_s + self.left_out_s
        assert math.isclose(booked_s, span_s, abs_tol=_SUM_TOLERANCE_S), "the seconds of the log do not add up"


def _without_stray_stamps(time_s: Array, first_s: float) -> Array:
    """A single time that is out of line with both its neighbours is put between them, so that it makes no gap.

    `first_s` is the first time as it was mended with the bins before, or NaN.
    """
    time_s = time_s.copy()
    if time_s[0] == BEFORE_ANY_TIME_S:  # These rows come before the first readable time.
        time_s[0] = time_s[1] if time_s.size > 1 else 0.0
    time_s[0] = time_s[0] if math.isnan(first_s) else first_s
    before_s, own_s, after_s = time_s[:-2], time_s[1:-1], time_s[2:]
    is_stray = (before_s <= after_s) & ((own_s < before_s) | (own_s > after_s))
    time_s[1:-1] = np.where(is_stray, (before_s + after_s) / 2, own_s)
    return time_s


def _rates_nearby_s(steps_s: Array, fastest_s: float) -> tuple[Array, Array]:
    """For each step, the median of the steps before it and of those after it.

    Rows as far apart as those of a table of points are no record of what lies between them, so they set no rate.
    """
    padded = np.pad(np.nan_to_num(steps_s), _RATE_STEPS)
    medians_s = np.median(sliding_window_view(padded, _RATE_STEPS), axis=1)
    medians_s = np.where((medians_s > fastest_s) & (medians_s < TABLE_STEP_S), medians_s, fastest_s)
    return medians_s[: steps_s.size], medians_s[_RATE_STEPS + 1 :]


def usual_bin_step_s(time_s: Array, width_s: float) -> float:
    """The usual time from one of these bins to the next."""
    step_s = usual_step_s(time_s)
    return max(step_s, width_s) if np.isfinite(step_s) else width_s
