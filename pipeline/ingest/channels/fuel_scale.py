"""Fuel flow from the falling reading of a fuel scale, by central differences over an adaptive window.

For row i, flow = (m[a] - m[b]) / (t[b] - t[a]), where rows a to b are the shortest of `_HALF_WINDOWS_S` around i over
which the mass m falls by `_STEPS_IN_WINDOW` steps of the scale. No window crosses a refill or a sudden drop. All arrays
have one entry for each row, except the masks of breaks, which have one for each step between rows.
"""

import numpy as np

from pipeline.core.arrays import Array, Mask

_HALF_WINDOWS_S = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_STEPS_IN_WINDOW = 100  # one step of the fuel scale is then at most 1 % of the fall
_REFILL_STEPS = 5
_SLOW_REFILL_S = 4.0
CONTEXT_S = _HALF_WINDOWS_S[-1] + 2 * _SLOW_REFILL_S
_CONTEXT_ROWS = 8


def resolution_of(mass_kg: Array) -> float:
    """The fuel scale's step, or the spread of its noise where that is larger."""
    steps = np.abs(np.diff(mass_kg))
    moved = steps[steps > 1e-12]
    if not len(moved):
        return 0.0
    bends = np.diff(mass_kg, 2)
    noise = float(np.median(np.abs(bends))) if len(bends) else 0.0
    if len(moved) < len(steps) or noise >= 0.01 * float(moved.min()):
        return max(noise, float(np.quantile(moved, 0.02, method="lower")))
    # Every step has much the same size, which is the flow. Rounding then shows as single steps that differ by a digit.
    blips = np.abs(bends[:-1])[(np.abs(bends[:-1]) > 1e-6 * moved.min()) & np.isclose(bends[:-1], -bends[1:], 1e-3, 0)]
    digit = float(blips.min()) if len(blips) > 1 and blips.min() <= 1.001 * moved.min() else 1e-9
    return max(noise, digit)


def breaks(time_s: Array, mass_kg: Array, resolution_kg: float) -> tuple[Mask, Mask]:
    """For each step between readings: whether it is part of a refill, and whether it is a fall too sudden for fuel."""
    steps = np.diff(mass_kg)
    threshold = _REFILL_STEPS * resolution_kg
    refill = steps > threshold
    # A slow refill rises by little at each step.
    small_rise = np.concatenate([[0.0], np.cumsum(np.where(refill, 0.0, steps))])
    ends = np.searchsorted(time_s, time_s + _SLOW_REFILL_S, "right") - 1
    starts = np.flatnonzero(small_rise[ends] - small_rise > threshold)
    covered = np.bincount(starts, minlength=len(time_s)) - np.bincount(ends[starts], minlength=len(time_s))
    refill |= np.cumsum(covered)[:-1] > 0

    spans = np.maximum(np.diff(time_s), 1e-9)
    rates = np.pad(np.abs(steps) / spans, _CONTEXT_ROWS // 2, mode="reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(rates, _CONTEXT_ROWS + 1), axis=1)
    return refill, -steps > 20 * (resolution_kg + usual * spans)


def forward_time(elapsed_s: Array) -> Array:
    """The seconds since the first reading, on a clock that stands still where the log's steps back."""
    return np.concatenate([[0.0], np.cumsum(np.maximum(np.diff(elapsed_s), 0.0))])


def falling_rate(time_s: Array, amount: Array, is_break: Mask, resolution: float) -> Array:
    """The amount's fall in a second, over the shortest window that resolves it and crosses no break."""
    stretch = np.concatenate([[0], np.cumsum(is_break)])
    first, last = np.searchsorted(stretch, stretch), np.searchsorted(stretch, stretch, "right") - 1
    rate, rows = np.full(len(amount), np.nan), np.arange(len(amount))
    for half_window_s in _HALF_WINDOWS_S:
        low = np.minimum(np.searchsorted(time_s, time_s[rows] - half_window_s - 1e-6), rows - 1)
        high = np.maximum(np.searchsorted(time_s, time_s[rows] + half_window_s + 1e-6, "right") - 1, rows + 1)
        low, high = np.maximum(low, first[rows]), np.minimum(high, last[rows])
        fall, span = amount[low] - amount[high], time_s[high] - time_s[low]
        rate[rows] = np.divide(fall, span, out=np.full(len(rows), np.nan), where=span > 0)
        rows = rows[(fall < _STEPS_IN_WINDOW * resolution) | (span <= 0)]
    return rate


def flow_from_mass(elapsed_s: Array, mass_kg: Array, resolution_kg: float) -> tuple[Array, Mask]:
    """The scale's fall in a second, never across a refill; and the rows that follow a rise."""
    flow, refilling = np.full(len(mass_kg), np.nan), np.zeros(len(mass_kg), bool)
    good = np.flatnonzero(np.isfinite(elapsed_s) & np.isfinite(mass_kg))
    if len(good) < 2:
        return flow, refilling
    time_s = forward_time(elapsed_s[good])
    refill, sudden = breaks(time_s, mass_kg[good], resolution_kg)
    is_break = refill | sudden | (np.diff(elapsed_s[good]) < 0)
    flow[good], refilling[good[1:]] = falling_rate(time_s, mass_kg[good], is_break, resolution_kg), refill
    return flow, refilling
