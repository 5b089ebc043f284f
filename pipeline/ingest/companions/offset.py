"""How far an instrument's clock is ahead of a log's, by normalised cross-correlation of their signals.

Both signals are averaged onto a grid of one second, with NaN in their gaps. At each lag, Pearson's r is taken over the
n seconds that both cover:

    r = (Sab - Sa Sb / n) / sqrt((Saa - Sa^2 / n) (Sbb - Sb^2 / n))

Each sum S is a cross-correlation of a signal, its square or its mask, and is found for all lags at once by FFT. Signals
of N and M seconds give arrays of N + M - 1 lags. A peak counts if the signals' differences over ten seconds correlate
there too. Peaks are ranked by Fisher's z, artanh(r) sqrt(n), and a parabola through the best gives the fraction of a
second.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.context.cell import HOUR_S, NEAR_S, WIDEST_ZONE_S
from pipeline.core.arrays import Array

_OFF_THE_HOUR_S = 600  # a clock in the wrong zone may also be this far off
_LONGEST_S = 12 * HOUR_S  # to either side of the log's middle; this also drops stray timestamps
_BRIDGED_STEPS = 5
_MIN_READINGS = 30
_MIN_OVERLAP_S, _MIN_OVERLAP_SHARE = 60, 0.75  # of the shorter signal
_SMOOTHED_S = 10
_MIN_VARIATION = 0.03  # of the mean; a steadier signal is mostly noise
_MIN_OVER_NOISE = 3
_SOFTENING = np.array([1, 2, 3, 2, 1]) / 9  # a low-pass filter: about what a sample line does to a step
_MIN_CORRELATION = 0.8
_MIN_CORRELATION_OF_CHANGES = 0.85
_MIN_FAR_CORRELATION = 0.9  # hours away there are more tests that could look alike
_PERFECT_CORRELATION = 0.995  # two instruments agree no better, so anything above it is chance
_SAME_PEAK_S = 30
_RIVAL_SCORE = 0.9  # of the best
_USUAL_OFFSET_S = 120  # between clocks that are set by hand


@dataclass(frozen=True)
class Trace:
    """A signal on a grid of whole seconds, with NaN in its gaps."""

    start_s: float
    values: Array

    @property
    def changes(self) -> "Trace":
        """By how much it moves over a few seconds."""
        return Trace(self.start_s, self.values[_SMOOTHED_S:] - self.values[:-_SMOOTHED_S])

    @classmethod
    def of(cls, times_s: Array, values: Array, longest_s: float = _LONGEST_S) -> "Trace | None":
        """None when there are too few readings, or they hardly vary."""
        known = np.isfinite(times_s) & np.isfinite(values)
        if np.count_nonzero(known) < _MIN_READINGS:
            return None
        known &= np.abs(times_s - np.quantile(times_s[known], 0.5, method="lower")) <= longest_s
        start_s = float(np.floor(times_s[known].min()))
        seconds = np.rint(times_s[known] - start_s).astype(np.int64)
        counts = np.bincount(seconds)
        if len(filled := np.flatnonzero(counts)) < _MIN_READINGS:
            return None
        means = np.bincount(seconds, values[known])[filled] / counts[filled]
        # A ratio of flows leaps when the engine stops.
        means = means.clip(*np.quantile(means, [0.005, 0.995]))
        grid = np.interp(np.arange(counts.size), filled, means)
        steps_s = np.diff(filled)
        in_gap = np.repeat(steps_s > _BRIDGED_STEPS * np.median(steps_s), steps_s)
        grid[filled[0] : filled[-1]][in_gap & (counts[filled[0] : filled[-1]] == 0)] = np.nan
        smooth = np.convolve(grid[~np.isnan(grid)], np.ones(_SMOOTHED_S) / _SMOOTHED_S, "valid")
        noise = np.median(np.abs(np.diff(means))) / np.sqrt(_SMOOTHED_S)
        if smooth.std() <= max(_MIN_VARIATION * abs(smooth.mean()), _MIN_OVER_NOISE * noise):
            return None
        return cls(start_s, np.convolve(np.pad(grid, len(_SOFTENING) // 2, mode="edge"), _SOFTENING, "valid"))


def _cross_correlation(later: Array, earlier: Array) -> Array:
    """The cross-correlation: the sum of products at every lag."""
    size = later.size + earlier.size - 1
    padded = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(later, padded) * np.fft.rfft(earlier[::-1], padded), padded)[:size]


def _correlations(log: Trace, own: Trace) -> tuple[Array, Array]:
    """At every lag, Pearson's correlation over the seconds that both cover, and how many those are."""
    a, b = (np.nan_to_num((t.values - np.nanmean(t.values)) / np.nanstd(t.values)) for t in (own, log))
    has_a, has_b = (1.0 - np.isnan(trace.values) for trace in (own, log))
    count = np.rint(_cross_correlation(has_a, has_b))
    sum_a, sum_b = _cross_correlation(a, has_b), _cross_correlation(has_a, b)
    with np.errstate(all="ignore"):
        spread_a, spread_b = (
            _cross_correlation(a * a, has_b) - sum_a**2 / count,
            _cross_correlation(has_a, b * b) - sum_b**2 / count,
        )
        correlation = (_cross_correlation(a, b) - sum_a * sum_b / count) / np.sqrt(spread_a * spread_b)
    enough = max(_MIN_OVERLAP_S, _MIN_OVERLAP_SHARE * min(has_a.sum(), has_b.sum()))
    is_judged = (count >= enough) & (np.minimum(spread_a, spread_b) > 1e-6 * count)
    return np.where(is_judged, correlation, 0.0), count


def find_offset_s(log: Trace, own: Trace) -> float | None:
    """How much later the same shape comes in `own`: minutes, or whole hours. None when no one lag stands out."""
    correlation, count = _correlations(log, own)
    lags_s = np.arange(correlation.size) - (log.values.size - 1) + own.start_s - log.start_s
    is_zone = (np.abs(lags_s - HOUR_S * np.rint(lags_s / HOUR_S)) <= _OFF_THE_HOUR_S) & (
        np.abs(lags_s) <= WIDEST_ZONE_S
    )
    needed = np.where(np.abs(lags_s) <= NEAR_S, _MIN_CORRELATION, np.where(is_zone, _MIN_FAR_CORRELATION, np.inf))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(correlation, _SAME_PEAK_S), 2 * _SAME_PEAK_S + 1)
    peaks = np.flatnonzero((correlation >= needed) & (correlation == around.max(axis=1)))
    # Two tests of a few steps each can look alike as a whole, but their steps do not come at the same moments.
    changes = np.pad(_correlations(log.changes, own.changes)[0], _SMOOTHED_S)
    peaks = peaks[changes[peaks] >= _MIN_CORRELATION_OF_CHANGES]
    if not peaks.size:
        return None
    # Fisher's z, times the root of the overlap, says how unlikely a match is by chance.
    scores = np.arctanh(correlation[peaks].clip(max=_PERFECT_CORRELATION)) * np.sqrt(count[peaks])
    rivals = peaks[scores >= _RIVAL_SCORE * scores.max()]
    if rivals.size > 1:  # a cycle that repeats
        rivals = rivals[np.abs(lags_s[rivals]) <= _USUAL_OFFSET_S]
    if rivals.size != 1:
        return None
    before, top, after = around[rivals[0], _SAME_PEAK_S - 1 : _SAME_PEAK_S + 2]
    bend = before - 2 * top + after
    return round(float(lags_s[rivals[0]] + (0.5 * (before - after) / bend if bend else 0.0)), 1)
