"""The delay at which one signal best follows another, by cross-correlation of their changes on an even grid."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array

GRID_S = 0.5  # the peak is interpolated between steps, so a finer grid gains nothing
_LAGS_S = (-10.0, 60.0)  # a slow fuel meter can put an analyser ahead, and no sample line takes over a minute
# Changes over this span are correlated. Unlike the levels they have a sharp peak, which lies at the analyser's t50.
CHANGE_SPAN_S = 6.0
_MIN_VARIATION = 0.004  # of the reference's changes, as a share of its level
_NEEDED_CORRELATION = (0.5, 0.8)  # the first holds for a log with many changes, and the second for one with few
_CHANCE_SIGMAS = 2.5  # the chance correlation of n independent changes scatters by 1 / sqrt(n)
_RIVAL_PEAK_SHARE = 0.95  # a peak this near to the highest is as good a match
_CLEARLY_NEGATIVE_S = -1.0
# A configured delay may leave out the analyser's response and the exhaust pipe, which the estimate includes.
_CONFIGURED_ERROR_S = 3.0
_CLEARLY_WORSE = 0.2  # a configured delay is contradicted when its correlation is this much below the best
_FFT_STEP = 1024  # a multiple of this has only small factors, so its transform is quick


@dataclass(frozen=True)
class DelayMatch:
    """The best delay, and how well the others fit."""

    delay_s: float
    correlation: float
    delays_s: Array  # those that were tried
    correlations: Array  # at each of them

    def contradicts(self, delay_s: float) -> bool:
        """Whether this other delay fits clearly worse. On a repeating cycle, one that is a period longer does not."""
        is_near = np.abs(self.delays_s - delay_s) <= _CONFIGURED_ERROR_S
        return bool(is_near.any() and self.correlations[is_near].max() < self.correlation - _CLEARLY_WORSE)


def moved_back(values: Array, lag_s: float) -> Array:
    """The values that were logged so much later."""
    steps = np.arange(values.size, dtype=np.float64)
    return np.interp(steps + lag_s / GRID_S, steps, values) if lag_s else values


def changes_of(values: Array) -> Array:
    """The change from each value to the one a span later; zero where either is unknown."""
    span = round(CHANGE_SPAN_S / GRID_S)
    return np.nan_to_num(values[span:] - values[:-span], posinf=0.0, neginf=0.0)


def varies(values: Array) -> bool:
    """Whether the values change enough to time anything by."""
    return bool(np.std(changes_of(values)) > _MIN_VARIATION * np.mean(np.abs(np.nan_to_num(values))))


def needed_correlation(changes: Array) -> float:
    """A reading that changes only once or twice would match any step in the load, so it must match closely."""
    squares = np.square(changes)
    events = squares.sum() ** 2 / (squares @ squares) * GRID_S / CHANGE_SPAN_S
    return float(np.clip(_CHANCE_SIGMAS / np.sqrt(events), *_NEEDED_CORRELATION))


def best_match(references: list[Array], reading: Array, sign: int) -> DelayMatch | None:
    """The delay at which `reading` best follows any one of the references. A `sign` of 0 allows either.

    This is the normalised cross-correlation, sum(reference[t] * reading[t + lag]) / (|reference| |reading|), by FFT. A
    parabola through the peak and its two neighbours places it between the grid's steps.
    """
    lags = np.arange(round(_LAGS_S[0] / GRID_S), round(min(_LAGS_S[1] / GRID_S, reading.size / 2)) + 1)
    size = _FFT_STEP * math.ceil((reading.size + np.abs(lags).max()) / _FFT_STEP)
    stacked = np.array(references)
    products = np.fft.irfft(np.fft.rfft(reading, size) * np.fft.rfft(stacked, size).conj(), size)[:, lags]
    correlations = np.nan_to_num(products / (np.linalg.norm(stacked, axis=1, keepdims=True) * np.linalg.norm(reading)))
    curves = sign * correlations if sign else np.abs(correlations)
    curve = curves[curves.max(axis=1).argmax()]
    is_peak = (curve[1:-1] >= curve[:-2]) & (curve[1:-1] > curve[2:]) & (curve[1:-1] >= _RIVAL_PEAK_SHARE * curve.max())
    peaks = 1 + np.flatnonzero(is_peak)
    if not peaks.size:
        return None
    # A repeating cycle matches once a period. The shortest delay that is not clearly negative is the likely one.
    peak = next((peak for peak in peaks if lags[peak] * GRID_S >= _CLEARLY_NEGATIVE_S), peaks[-1])
    before, top, after = curve[peak - 1 : peak + 2]
    offset = 0.5 * (before - after) / (before - 2 * top + after)
    return DelayMatch(float((lags[peak] + offset) * GRID_S), float(top), lags.astype(np.float64) * GRID_S, curve)
