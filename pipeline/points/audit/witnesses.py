"""What the other channels say of the engine's state, when one channel is on trial."""

from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.audit.stretches import Audited, count_within, moving_mean
from pipeline.points.doubtful.inputs import channels_by_result
from pipeline.timeseries.arrays import Integers
from schemas.channels import GASES, Allowance

RESPONSE_S = 8.0  # A slow analyser completes a step in this time.
FAR_SHARE = 0.3  # Two readings are far apart beyond this share of the higher one.

_STATE_COLUMNS = ("fuel_power_w", "air_flow_kg_s", "speed_rpm", "torque_nm", "x_co2_measured", "x_o2_measured")
# The engine moves when one of those changes within `_MOVE_S` by these shares of its level and its peak.
_MOVE, _MOVE_S = Allowance(0.06, 0.02), 4.0
# It steps when one changes by these shares within two bins, and by `_SUDDEN` times as much as a few bins away.
_STEP, _SUDDEN, _SUDDEN_BINS = Allowance(0.1, 0.02), 2.5, 4
_ALIGNED_S, _UNALIGNED_S = 4.0, 30.0  # An analyser's change this long after one of the engine may be its answer.
_FOLLOWING_S = 12.0  # The brake leads, and a slow fuel meter or analyser may follow it this late.
_LOAD_CLASSES, _MIN_CLASSES, _MIN_CLASS_S = 8, 3, 2.0
_PEAK_QUANTILE = 0.95


class Witnesses:
    """The engine's state over one chunk of bins. Nothing is worked out until a rule asks for it."""

    def __init__(self, audited: Audited, context: LogContext, aligned: frozenset[str]) -> None:
        self._audited, self._context, self._aligned = audited, context, aligned
        self._rests_on = channels_by_result(context)

    def moves_near(self, channel: str, places: Integers) -> Mask:
        """Whether the engine's state changes at all near each of these bins, or is not known there."""
        changes = self._of_others(self._moves, channel) | ~self._audited.is_sampled
        return self._is_near(changes, channel, places)

    def steps_near(self, channel: str, places: Integers) -> Mask:
        """Whether the engine's state changes suddenly near each of these bins."""
        return self._is_near(self._of_others(self._steps, channel), channel, places)

    def load_range(self, starts: Integers, stops: Integers) -> Array:
        """How far the load moves within each span, leaving out the time that an analyser needs to answer."""
        margin = self._audited.bins_in(RESPONSE_S)
        starts, stops = starts + margin // 2, stops - margin
        is_long = stops > starts
        ranges, edges = np.zeros(starts.size), np.column_stack([starts, stops])[is_long].ravel()
        if edges.size:
            ranges[is_long] = (np.fmax.reduceat(self._load, edges) - np.fmin.reduceat(self._load, edges))[::2]
        return ranges

    def reads_otherwise_elsewhere(self, readings: Array, span: slice, least: float) -> bool:
        """Whether the span's readings are far from the other bins' at the same load, for most of several loads.

        The bins are sorted into classes of load, and the two medians of a class must also differ by over `least`.
        """
        classes = np.minimum(np.floor(self._load * _LOAD_CLASSES), _LOAD_CLASSES - 1)
        classes[np.isnan(readings)] = np.nan
        is_inside = np.zeros(readings.size, np.bool_)
        is_inside[span] = True
        covered = differing = 0
        for own in range(_LOAD_CLASSES):
            inside, outside = readings[(classes == own) & is_inside], readings[(classes == own) & ~is_inside]
            if self._audited.bins_in(_MIN_CLASS_S) <= inside.size < outside.size:
                here, elsewhere = float(np.median(inside)), float(np.median(outside))
                covered += 1
                differing += abs(here - elsewhere) > max(FAR_SHARE * max(here, elsewhere), least)
        return differing >= _MIN_CLASSES and 2 * differing > covered

    def _is_near(self, changes: Mask, channel: str, places: Integers) -> Mask:
        before_s = _UNALIGNED_S if channel in GASES and channel not in self._aligned else _ALIGNED_S
        after_s = _ALIGNED_S if channel in GASES else _FOLLOWING_S
        firsts, stops = places - self._audited.bins_in(before_s), places + self._audited.bins_in(after_s) + 1
        return np.asarray((count_within(changes, firsts, stops) > 0) | (firsts < 0))

    def _of_others(self, by_column: dict[str, Mask], channel: str) -> Mask:
        """A column that is worked out from the channel cannot speak for it."""
        others = [own for column, own in by_column.items() if channel not in self._rests_on[column]]
        return np.asarray(np.any(others, axis=0))

    @cached_property
    def _moves(self) -> dict[str, Mask]:
        reach, moves = self._audited.bins_in(_MOVE_S / 2), {}
        for column in _STATE_COLUMNS:
            smooth = np.pad(moving_mean(self._audited.means[column], reach // 2), reach, "edge")
            before, after = smooth[: -2 * reach], smooth[2 * reach :]
            allowed = _MOVE.share * np.fmax(np.abs(before), np.abs(after)) + _MOVE.floor * np.fmax.reduce(smooth)
            moves[column] = np.abs(after - before) > allowed
        return moves

    @cached_property
    def _steps(self) -> dict[str, Mask]:
        steps = {}
        for column in _STATE_COLUMNS:
            values = self._audited.means[column]
            padded = np.pad(values, _SUDDEN_BINS + 1, "edge")
            sizes = np.abs(padded[2:] - padded[:-2])
            around = np.fmin(sizes[: -2 * _SUDDEN_BINS], sizes[2 * _SUDDEN_BINS :])
            least = _STEP.share * np.abs(values) + _STEP.floor * np.fmax.reduce(values)
            steps[column] = sizes[_SUDDEN_BINS:-_SUDDEN_BINS] > np.fmax(least, _SUDDEN * around)
        return steps

    @cached_property
    def _load(self) -> Array:
        """The fuel per revolution, or else the fuel flow, as a share of its peak. NaN where exhaust is not sampled."""
        means = self._audited.means
        fuel = moving_mean(self._context.fuel_kg_s(means), self._audited.bins_in(_MOVE_S) // 2)
        load = fuel / np.abs(means["speed_rpm"]) if self._context.size.has_speed else fuel
        load = np.where(self._audited.is_sampled & np.isfinite(load), load, np.nan)
        known = load[~np.isnan(load)]
        return load / np.quantile(known, _PEAK_QUANTILE) if known.size else load
