"""How far the doubts of one channel can move each total, point and weighted result, as a share of it.

Results follow their inputs in proportion, so a mean error e of a channel c over a stretch of t seconds moves

    a total T  by  e * t * (T / integral of |c|) / T     with that ratio taken nearby if it is larger there,
    a point    by  e / |c| * (the share of the point's rows that lie in the stretch),

and a weighted result by its points' effects, each weighted by that point's part in it. An error of unknown size counts
as all that the stretch adds to the result, or would usually add in that time. Effects of several stretches add up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT, Doubt
from pipeline.core.arrays import Array, Mask, quiet
from pipeline.points.doubtful.inputs import channels_by_result
from pipeline.points.doubtful.ledger import RUNNING_SECONDS, SECONDS
from pipeline.points.reduce import ReducedLog
from pipeline.points.time_account import LONGEST_BRIDGED_S
from pipeline.points.totals import TOTALS, columns_of_total
from pipeline.points.uncertainty import reading_columns
from pipeline.timeseries.thinned import Arrays, length
from schemas.channels import CHANNELS, TIME
from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.cycles import CycleResult

_NEARBY_S = 5.0  # A mean over this long has little noise, and still shows the load of the moment.
_ENGINE_CHANNELS = ("fuel_flow", "air_flow", "exhaust_flow", "speed", "torque", "power")
_HELD_PARTS = 8  # The engine's movement is judged by the means of this many parts, so that its noise does not count.
_SAME_NUMBER = 1e-7  # Means of equal numbers may differ by this share, from the rounding of the ledger.
_LIGHT_LOAD_SHARE = 0.1  # Below this share of its peak, an error of a flow or a torque is set against that share.
_WEIGHTED_FLOWS = {"bsfc": "fuel_flow_kg_s"} | {gas: f"{gas}_kg_s" for gas in ALL_EMISSIONS}


@dataclass(frozen=True)
class Moved:
    """The results that the doubts of one channel can move by more than is harmless."""

    of_log: dict[str, float]  # The effects, by column of `logs`.
    points: Mask

    def __bool__(self) -> bool:
        return bool(self.of_log) or bool(self.points.any())


@dataclass(frozen=True)
class _Stretches:
    """Doubts of one channel, as arrays of the shape (doubts,). An error of unknown size is NaN."""

    first: Array
    last: Array
    error: Array


class Effects:
    """Works out the effects of doubts on one log's results."""

    def __init__(self, reduced: ReducedLog, totals: Mapping[str, float], cycle: CycleResult | None) -> None:
        self._context, self._ledger = reduced.context, reduced.ledger
        self._reduced, self._cycle = reduced, cycle
        self._published = {*totals, *(cycle.weighted if cycle else ())}
        self._columns = reading_columns(reduced.context)
        self.rests_on = channels_by_result(reduced.context)

    @cached_property
    def _points(self) -> Arrays:
        return self._reduced.points.table

    @quiet
    def of(self, channel: str, doubts: Sequence[Doubt], delay_s: float = 0.0) -> Moved:
        """What these doubts move together. `delay_s` is for rows as logged, which the alignment has since moved."""
        stretches = self._stretches(channel, doubts, delay_s)
        on_points = self._on_points(channel, stretches)
        of_log = self._on_totals(channel, stretches) | self._on_weighted(channel, on_points)
        moved = {name: x for name, x in of_log.items() if x > MAX_HARMLESS_EFFECT and name in self._published}
        return Moved(moved, on_points > MAX_HARMLESS_EFFECT)

    def _stretches(self, channel: str, doubts: Sequence[Doubt], delay_s: float) -> _Stretches:
        first, last = np.array([doubt.rows or (1, np.inf) for doubt in doubts], np.float64).T
        errors = np.array([doubt.error for doubt in doubts], np.float64)
        if SECONDS not in self._ledger:
            return _Stretches(first, last, errors)
        if delay_s:
            shift = np.round(self._ledger.rows_later(first, -delay_s) - first)
            first, last = first + shift, last + shift
        for index, doubt in enumerate(doubts):
            if doubt.is_held and channel in self._ledger:
                errors[index] = self._error_of_held(channel, first[index : index + 1], last[index : index + 1])
        return _Stretches(first, last, errors)

    def _error_of_held(self, channel: str, first: Array, last: Array) -> float:
        """The step into a frozen stretch, or else the reading's share of the engine's movement during it."""
        before = self._ledger.rows_later(first, -_NEARBY_S), first
        edges = np.linspace(first[0] - 1, last[0], _HELD_PARTS + 1)
        held = float(self._mean(channel, first, last)[0])
        movements, is_hanging = [0.0], True
        for witness in (name for name in _ENGINE_CHANNELS if name != channel and name in self._ledger):
            at_start, parts = self._mean(witness, *before)[0], self._mean(witness, edges[:-1] + 1, edges[1:])
            level = max(at_start, parts.mean(), self._least_level(witness))
            movements.append(float(np.abs(parts - at_start).mean() / level))
            is_hanging &= bool(np.ptp(parts[1:-1]) <= _SAME_NUMBER * level)
        if is_hanging:  # Every reading stands, so nothing tells what the engine did.
            return np.nan
        usual = self._ledger.total(channel) / self._ledger.total(SECONDS)
        step = abs(held - self._mean(channel, *before)[0])
        return float(np.fmax(step, np.nanmax(movements) * max(held, usual)))

    def _mean(self, name: str, first: Array, last: Array) -> Array:
        return self._ledger.between(name, first, last) / self._ledger.between(SECONDS, first, last)

    def _least_level(self, channel: str) -> float:
        if CHANNELS[channel].scales and channel in self._context.ranges:
            return _LIGHT_LOAD_SHARE * self._context.ranges[channel].peak
        return CHANNELS[channel].typical[0]

    def _on_totals(self, channel: str, stretches: _Stretches) -> dict[str, float]:
        effects: dict[str, float] = {}
        for total in TOTALS:
            if total not in self._ledger or channel not in self.rests_on[total]:
                continue
            if not self._ledger.total(total):  # A dead channel's total of zero may be off by any amount.
                is_dead = channel in self._ledger and not self._ledger.total(channel)
                effects |= dict.fromkeys(columns_of_total(total) if is_dead else (), np.inf)
            else:
                moved = self._lost(total, stretches) if channel == TIME else self._moved(total, channel, stretches)
                for name in (own for own in columns_of_total(total) if channel in self.rests_on[own] | {TIME}):
                    effects[name] = max(effects.get(name, 0.0), float(np.nansum(moved)) / self._ledger.total(total))
        return effects

    def _moved(self, total: str, channel: str, stretches: _Stretches) -> Array:
        """By how much each stretch can move a total."""
        ledger, rows = self._ledger, (stretches.first, stretches.last)
        own, seconds = ledger.between(total, *rows), ledger.between(RUNNING_SECONDS, *rows)
        whole = np.fmax(own, seconds * ledger.total(total) / ledger.total(RUNNING_SECONDS))
        if channel not in ledger or not ledger.total(channel):
            return whole
        nearby = np.nan_to_num(own / ledger.between(channel, *rows), posinf=0.0)
        sensitivity = np.maximum(nearby, ledger.total(total) / ledger.total(channel))
        return np.where(np.isnan(stretches.error), whole, stretches.error * seconds * sensitivity)

    def _lost(self, total: str, gaps: _Stretches) -> Array:
        """What each gap in the time may have taken from a total. A short one is bridged, and takes nothing."""
        ledger = self._ledger
        around = ledger.rows_later(gaps.first, -_NEARBY_S), ledger.rows_later(gaps.last, _NEARBY_S)
        inside = gaps.first + 1, gaps.last - 1  # These rows are zeros that stand for a gap. A real one has none.
        own, running_s, seconds = (
            ledger.between(name, *around) - ledger.between(name, *inside) for name in (total, RUNNING_SECONDS, SECONDS)
        )
        usual = ledger.total(total) / ledger.total(RUNNING_SECONDS) * running_s
        lost_s = np.where(gaps.error > LONGEST_BRIDGED_S, gaps.error, 0.0)
        return np.asarray(lost_s * np.fmax(own, usual) / seconds)

    def _on_points(self, channel: str, stretches: _Stretches) -> Array:
        """By point, the error of the channel's mean, as a share of it."""
        points = self._points
        if not length(points) or channel == TIME:
            return np.zeros(length(points))
        first, last = points["first_row"], points["last_row"]
        readings = points.get(self._columns.get(channel, ""), np.full(first.size, np.nan))
        level = np.fmax(np.abs(readings), self._least_level(channel))
        effects = np.zeros(first.size)
        for own_first, own_last, error in zip(stretches.first, stretches.last, stretches.error, strict=True):
            met = slice(np.searchsorted(last, own_first), np.searchsorted(first, own_last, "right"))
            rows = np.minimum(last[met], own_last) - np.maximum(first[met], own_first) + 1
            effects[met] += rows / (last[met] - first[met] + 1) * (1.0 if np.isnan(error) else error / level[met])
        return effects

    def _on_weighted(self, channel: str, on_points: Array) -> dict[str, float]:
        if not self._cycle or not self._cycle.weighted or not on_points.any():
            return {}
        points, weights = self._points, np.zeros(on_points.size)
        for mode in self._cycle.modes:
            own = (np.array(mode.points) - 1) // self._reduced.points.stride
            seconds = np.nan_to_num(points["duration_s"][own], nan=1.0)
            weights[own] = mode.weight * seconds / seconds.sum()

        def on_weighted_sum(column: str) -> float:
            parts = weights * np.abs(np.nan_to_num(points[column]))
            return float(parts @ on_points / parts.sum()) if channel in self.rests_on[column] and parts.any() else 0.0

        on_power = on_weighted_sum("brake_power_w")
        return {f"{name}_weighted_g_kwh": max(on_weighted_sum(x), on_power) for name, x in _WEIGHTED_FLOWS.items()}
