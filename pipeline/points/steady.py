"""Which spans of a log are steady."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.core.arrays import Array, Mask, positive, quiet
from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.timeseries.arrays import Integers, quantile

Spans = tuple[Integers, Integers]  # starts and stops

_COMPARED_S = 4.0  # the means over this long before and after each instant must agree
_MIN_POINT_S = 6.0  # the turning points of a transient are still for less
_SETTLING_S = 6.0  # analysers need about this long after a purge or a fuel cut
WINDOW_S = 30.0  # long against the instruments' lags, and short against a test cycle


class _Stillness(NamedTuple):
    """How still a column must hold in a steady point."""

    tolerance: float  # the allowed change, as a share of the level
    lowest_level: float = 0.0  # below this level the allowance stops shrinking
    lowest_share: float = 0.0  # the same, as a share of the highest level nearby, for what scales with the engine
    is_required: bool = False  # a span without it is no point


_STILLNESS = {
    "air_flow_kg_s": _Stillness(0.02, is_required=True),
    "fuel_flow_kg_s": _Stillness(0.02, is_required=True),
    "second_fuel_share": _Stillness(0.02, 1.0),
    "egr_mass_fraction": _Stillness(0.02, 1.0),
    "speed_rpm": _Stillness(0.02, lowest_share=0.03),
    "torque_nm": _Stillness(0.03, lowest_share=0.125),
    "x_co2_measured": _Stillness(0.015, 0.01),
    "x_o2_measured": _Stillness(0.015, 0.1),
}
_PEAK_QUANTILE = 0.95  # the highest level leaves out a glitch
_NOISE_SIGMAS = 4  # noise alone then hardly ever ends a point
_MAX_NOISE_ALLOWANCE = 0.15  # of the level; a signal that seems noisier than this is really moving
_DRIFT_TOLERANCES = 2  # over a whole point, a level may wander by this many of the changes allowed at one instant
# The second difference a - 2b + c of white noise has 1 + 4 + 1 times its variance, and a quarter of all normal numbers
# lie within 0.3186 sigma of zero. Together they give the lower quartile of its absolute values, in the noise's sigmas.
_QUARTILE_SIGMAS = 0.3186 * np.sqrt(6)


def widened(mask: Mask, step_s: float) -> Mask:
    """`mask` with the time that the analysers need to settle on either side."""
    reach = round(_SETTLING_S / step_s)
    return np.convolve(mask, np.ones(2 * reach + 1))[reach : reach + mask.size] > 0


def runs(mask: Mask, breaks: Mask) -> Spans:
    """The runs of `mask`. A new one begins at each break."""
    joins = np.concatenate([[False], mask[1:] & mask[:-1] & ~breaks[1:], [False]])
    return np.flatnonzero(mask & ~joins[:-1]), np.flatnonzero(mask & ~joins[1:]) + 1


def windows(usable: Mask, breaks: Mask, step_s: float) -> Spans:
    """The usable runs, cut into pieces of `WINDOW_S`."""
    position = np.arange(usable.size)
    is_start = breaks | ~np.concatenate([[False], usable[:-1]])
    into_run = position - np.maximum.accumulate(position * is_start)
    return runs(usable, into_run % max(round(WINDOW_S / step_s), 1) == 0)


@quiet
def steady_spans(means: Mapping[str, Array], usable: Mask, breaks: Mask, step_s: float) -> Spans:
    """The runs in which the flows, the speed, the torque and the analysers hold still, beyond their own noise.

    All arrays have the shape (bins,). At each bin, a two-sample test compares a column's mean over the n bins of the
    4 s before with its mean over the m bins of the 4 s from there on. The column moves where

        |after - before| > tolerance * level + 4 * sigma * sqrt(1 / n + 1 / m)

    with sigma from `white_noise`. The second term is capped, so that a fast transient cannot pass for noise. Neither
    mean reaches across a break or an unusable bin. A run ends wherever any column moves, and `_without_drift` then
    splits the slow ramps that pass this test at every bin.
    """
    reach, shortest = max(round(_COMPARED_S / step_s), 1), max(round(_MIN_POINT_S / step_s), 2)
    position = np.arange(usable.size)
    is_start = breaks | ~np.concatenate([[False], usable[:-1]]) | ~usable
    first = np.maximum(position - reach, np.maximum.accumulate(position * is_start))
    next_start = np.where(np.append(is_start[1:], True), position + 1, usable.size)
    stop = np.minimum(position + reach, np.minimum.accumulate(next_start[::-1])[::-1])

    moves, is_known = np.zeros_like(usable), usable.copy()
    levels, allowances = [], []
    # At idle the torque itself gives no scale for its noise, but the torque that the fuel's power amounts to does.
    fuel_torque_nm = means["fuel_power_w"] / positive(means["speed_rpm"] * RAD_S_PER_RPM)
    for name, (tolerance, lowest_level, lowest_share, is_required) in _STILLNESS.items():
        if name not in means:
            continue
        values = np.where(usable, means[name], np.nan)
        has_value = ~np.isnan(values)
        if not is_required and not has_value.any():
            continue
        sums, counts = (np.concatenate([[0.0], np.cumsum(x)]) for x in (np.where(has_value, values, 0.0), has_value))
        before, after, level = (
            (sums[high] - sums[low]) / (counts[high] - counts[low])
            for low, high in ((first, position), (position, stop), (first, stop))
        )
        scale = np.maximum(np.abs(level), max(lowest_level, lowest_share * _peak(level) if lowest_share else 0.0))
        noise = np.fmax(white_noise(values), white_noise(values, scale) * scale)  # constant, or a share of the level
        most_noise = _MAX_NOISE_ALLOWANCE * (np.fmax(scale, fuel_torque_nm) if name == "torque_nm" else scale)
        compared = 1 / (counts[position] - counts[first]) + 1 / (counts[stop] - counts[position])
        moves |= np.abs(after - before) > tolerance * scale + np.fmin(
            _NOISE_SIGMAS * noise * np.sqrt(compared), most_noise
        )
        if is_required:
            is_known &= ~np.isnan(level)
        levels.append(level)
        noise_allowance = np.fmin(_DRIFT_TOLERANCES * _NOISE_SIGMAS * noise / np.sqrt(reach), most_noise)
        allowances.append(_DRIFT_TOLERANCES * tolerance * scale + noise_allowance)
    is_steady = is_known & ~moves & ~np.append(moves[1:], False)
    return _without_drift(is_steady, breaks, np.array(levels), np.array(allowances), shortest)


def _peak(levels: Array) -> float:
    known = np.abs(levels[~np.isnan(levels)])
    return quantile(known, _PEAK_QUANTILE) if known.size else 0.0


def white_noise(values: Array, scale: Array | float = 1.0) -> float:
    """The standard deviation of the values' white noise over `scale`, from their second differences.

    A second difference removes the level and the slope. Their lower quartile is a robust estimate, which holds as long
    as the signal is smooth for a good part of the time.
    """
    sizes = np.abs(np.diff(values, 2)) / (scale[1:-1] if isinstance(scale, np.ndarray) else scale)
    known = sizes[np.isfinite(sizes)]
    return float(np.partition(known, known.size // 4)[known.size // 4] / _QUARTILE_SIGMAS) if known.size else 0.0


def _without_drift(is_steady: Mask, breaks: Mask, levels: Array, allowances: Array, shortest: int) -> Spans:
    """A slow ramp is steady at every instant, so runs are halved until each one stays within the allowance.

    `levels` and `allowances` have the shape (columns, bins).
    """
    breaks = breaks.copy()
    while True:
        starts, stops = runs(is_steady, breaks)
        starts, stops = (edge[stops - starts >= shortest] for edge in (starts, stops))
        if not starts.size:
            return starts, stops
        edges = np.column_stack([starts, stops]).ravel()[:-1]
        highest, lowest = (pick.reduceat(levels[:, : stops[-1]], edges, axis=1)[:, ::2] for pick in (np.fmax, np.fmin))
        middles = (starts + stops) // 2
        drifts = (highest - lowest > allowances[:, middles]).any(axis=0)
        if not drifts.any():
            return starts, stops
        breaks[middles[drifts]] = True
