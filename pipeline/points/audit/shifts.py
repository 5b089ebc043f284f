"""Moments from which a channel suddenly reads otherwise than it did at the same state of the engine.

A wrong range, a lost sample, a span gas and a tare all begin and end in that way, whatever they do in between.

1. A smooth map of the engine's state is taken off the readings. Where the means of what is left differ just before
   and after a bin, that bin is a candidate. This is cheap, and leaves few bins to try.
2. Each bin after a candidate is paired with the bin before it whose state is nearest (nearest-neighbour matching).
   Most pairs must differ the same way. A new mode has no pairs, so a map that fits it badly does no harm. Nor has a
   bin in which another channel is wrong, so that fault is seldom blamed on this one.
3. Most of the difference must arise at the candidate. A catalyst that lights off, or an engine that warms up, takes
   its time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.core.arrays import Array
from pipeline.points.audit.stretches import Audited, clear_reading, runs_of
from pipeline.points.audit.witnesses import Witnesses, without_blanks
from pipeline.timeseries.arrays import Integers, median, quantile
from schemas.channels import ANALYSERS, CHANNELS

Sides = tuple[Integers, Integers]  # The bins before a candidate, and those after it.

SLOWEST_STEP_S = 5.0  # With rows further apart, every change looks sudden.
_TINY = 1e-30  # This stands for a zero divisor.

# The candidates.
_STEP_S = 3.0  # An analyser completes most of a step within this long on either side of its middle.
_BESIDE_S = 6.0  # The means on either side are over this long.
_USUAL_QUANTILE, _TIMES_USUAL = 0.7, 3.0  # A candidate stands out by this much from the channel's other bins.
_MOST_CANDIDATES = 12  # Of one channel in a chunk. This bounds the time that an erratic channel takes.
_LONGEST_PAUSE_S = 20.0  # After a longer fuel cut or stop, the engine and its catalyst have cooled.
_SWEEP_STEPS = 3  # This many, all the same way, are the steps of a sweep, as of the timing or the urea.
_UNDOING_SHARE = 0.5  # A step the other way of this share of a candidate's may be its other end.

# The pairs.
_PAIRED_S = 180.0  # Further apart, the engine may be warmer or colder.
_LIKE_STATES = 0.25  # The distance within which two states are paired.
_FEWEST_PAIRS, _LEAST_PAIRED_S = 3, 4.0  # Fewer may be a spike.
# Lags, and the air of a fuel cut, make brief shifts in every transient. So those count only if the engine holds still.
_SHORTEST_SIDE_S, _SAME_STATE = 9.0, 0.03

# The verdict.
_STEEPEST_SLOPE = 1.5  # A sound reading may change by this many times the mean distance from one side to the other.
_AGREEING_SHARE = 0.75  # The other pairs may lie on the step itself.
_CHANCE = 6.0  # The medians of n pairs part by chance by up to this many times the channel's scatter over sqrt(n).
_SUDDEN_SHARE = 0.7  # Of the whole shift. A lag of up to about 6 s gets this far from one mean beside it to the other.


@dataclass(frozen=True)
class _Scale:
    """How the readings of one kind of channel are compared."""

    floor: float  # As a share of the peak. See `witnesses`.
    least_shift: float  # A sound engine may move by less at one state, as when its control unit changes the timing.
    sudden_share: float = _SUDDEN_SHARE  # No catalyst acts on a flow or the torque, so less will do for those.
    of_peak: float = 0.0  # At idle, the last load's gas and a cooling engine move an analyser by a smaller share of it.


_OF_FLOW, _OF_TORQUE = _Scale(0.1, 0.15, sudden_share=0.4), _Scale(0.5, 0.09, sudden_share=0.4)
_OF_GAS = _Scale(0.02, 0.15, of_peak=0.05)
_OF_CO = _Scale(0.02, 0.7, of_peak=0.05)  # It doubles with a change of the mixture that no other channel shows.


@dataclass(frozen=True)
class Shift:
    """A channel reads `before` up to a bin, and `after` from then on, at like states."""

    place: int
    before: float
    after: float

    @property
    def is_up(self) -> bool:
        return self.after > self.before


def shifts_of(readings: Mapping[str, Array], audited: Audited, witnesses: Witnesses) -> dict[str, list[Shift]]:
    """The shifts of each of these channels that has any, in their order."""
    bins, (gap, beside) = witnesses.bins, _step_bins(audited)
    readings = {name: values for name, values in readings.items() if witnesses.can_judge(name)}
    if not readings or bins.size <= 2 * (gap + beside):
        return {}
    channels, own = list(readings), without_blanks(np.array(list(readings.values()))[:, bins])
    scales = [_scale_of(channel) for channel in channels]
    peaks = np.partition(np.abs(own), -beside, axis=1)[:, -beside]
    floors = np.maximum(peaks * [scale.floor for scale in scales], [clear_reading(name) or _TINY for name in channels])
    residuals = witnesses.residuals(channels, np.arcsinh(own / floors[:, None]))
    steps = _steps(residuals, gap, beside)
    sizes, rank = np.abs(steps), int(_USUAL_QUANTILE * bins.size)
    usual = np.partition(sizes, rank, axis=1)[:, rank]
    least = np.maximum([_SUDDEN_SHARE * scale.least_shift for scale in scales], _TIMES_USUAL * usual)
    found = {}
    for at in np.flatnonzero(sizes.max(axis=1) > least):
        trial = _Trial(channels[at], readings[channels[at]][bins], residuals[at], audited, witnesses)
        shifts = trial.shifts(_candidates(steps[at], least[at]), steps[at])
        if shifts := [shift for shift in shifts if abs(shift.after - shift.before) > scales[at].of_peak * peaks[at]]:
            found[channels[at]] = shifts
    return found


def _scale_of(channel: str) -> _Scale:
    if channel in ANALYSERS:
        return _OF_CO if CHANNELS[channel].on_first_bench == "co" else _OF_GAS
    return _OF_TORQUE if channel in ("torque", "power") else _OF_FLOW


def _steps(values: Array, gap: int, beside: int) -> Array:
    """Along the last axis, the mean of `beside` bins from `gap` after each bin, less that up to `gap` before it."""
    sums = np.cumsum(values, axis=-1)
    means, reach = (sums[..., beside:] - sums[..., :-beside]) / beside, 2 * gap + beside
    steps = np.zeros(values.shape)
    steps[..., gap + beside + 1 : values.shape[-1] - gap - beside + 1] = means[..., reach:] - means[..., :-reach]
    return steps


def _candidates(steps: Array, least: float) -> Integers:
    """The middle of each run of steps beyond `least`, as the centroid of the part beyond it."""
    places, sizes = [], []
    for beyond in (steps - least, -steps - least):
        for start, stop in zip(*runs_of(beyond > 0), strict=True):
            own = beyond[start:stop]
            places.append(start + round(own @ np.arange(own.size) / own.sum()))
            sizes.append(own.max())
    return np.sort(np.array(places)[np.argsort(sizes)[-_MOST_CANDIDATES:]])


@dataclass
class _Trial:
    """Tries the candidates of one channel. Arrays run over the witnesses' bins."""

    channel: str
    readings: Array
    residuals: Array
    audited: Audited
    witnesses: Witnesses

    def shifts(self, places: Integers, steps: Array) -> list[Shift]:
        """Those of these candidates that are shifts. Each is judged up to the nearest ones that may undo it."""
        if places.size >= _SWEEP_STEPS and not np.ptp(np.sign(steps[places])):
            return []
        audited, bins, found = self.audited, self.witnesses.bins, []
        gap, reach = audited.bins_in(_STEP_S), audited.bins_in(_PAIRED_S)
        for place in places.tolist():
            passed = audited.follows_break[bins[place - gap] : bins[place + gap] + 1]
            if passed.any() or passed.size > 2 * gap + audited.bins_in(_LONGEST_PAUSE_S):
                continue
            undoing = places[steps[places] / steps[place] < -_UNDOING_SHARE].tolist()
            first = max([0, place - reach, *(other + gap for other in undoing if other < place)])
            stop = min([bins.size, place + reach, *(other - gap for other in undoing if other > place)])
            before, after = np.arange(first, place - gap), np.arange(place + gap, stop)
            if shift := self._confirmed((before, after), place):
                middle, pairs = shift
                earlier, later = self.readings[pairs]
                found.append(Shift(int(bins[middle]), median(earlier), median(later)))
        return found

    def _confirmed(self, sides: Sides, place: int) -> tuple[int, Integers] | None:
        """The middle of the shift near this bin and the pairs that show it, if there is one."""
        shortest = self.audited.bins_in(_SHORTEST_SIDE_S)
        briefest = min(side.size for side in sides)
        if briefest < self.audited.bins_in(_LEAST_PAIRED_S):
            return None
        least = _scale_of(self.channel).least_shift
        before, after = (median(self.residuals[side]) for side in (sides[0][-2 * shortest :], sides[1][: 2 * shortest]))
        if abs(after - before) < _SUDDEN_SHARE * least or (pairs := self._pairs(sides)) is None:
            return None
        imbalance = float(np.linalg.norm(np.subtract(*self._states[pairs]).mean(axis=0)))
        if briefest < shortest and imbalance > _SAME_STATE:
            return None
        middle = self._sudden_middle(pairs, least + _STEEPEST_SLOPE * imbalance, place)
        if middle is None or self._is_within_scatter(sides, pairs):
            return None
        return middle, pairs

    @cached_property
    def _states(self) -> Array:
        """NaN wherever the reading or a witness is missing, so that such a bin finds no partner."""
        states = self.witnesses.states(self.channel)
        return np.where(np.isnan(states.sum(axis=1) + self.readings)[:, None], np.nan, states)

    def _pairs(self, sides: Sides) -> Integers | None:
        """Bins of like states, in the shape (2, pairs). Each side must have enough that find a partner."""
        states = self._states
        before, after = (side[~np.isnan(states[side, 0])] for side in sides)
        fewest = max(self.audited.bins_in(_LEAST_PAIRED_S), _FEWEST_PAIRS)
        if min(before.size, after.size) < fewest:
            return None
        squares = _square_distances(states[before], states[after])
        has_later, has_earlier = (squares.min(axis=axis) < _LIKE_STATES**2 for axis in (1, 0))
        if min(has_later.sum(), has_earlier.sum()) < fewest:
            return None
        earlier = np.append(before[has_later], before[squares[:, has_earlier].argmin(axis=0)])
        later = np.append(after[squares[has_later].argmin(axis=1)], after[has_earlier])
        return np.array([earlier, later])

    def _sudden_middle(self, pairs: Integers, least: float, place: int) -> int | None:
        """If most pairs differ by `least`, the bin near `place` around which the reading goes most of that way.

        The way is measured in the reading itself, since a logarithm makes the end of any fall to zero look steep.
        """
        earlier, later = self.residuals[pairs]
        shift = median(later - earlier)
        if abs(shift) < least or np.mean(np.sign(shift) * (later - earlier) > least / 2) < _AGREEING_SHARE:
            return None
        gap, beside = _step_bins(self.audited)
        first = max(place - 2 * (gap + beside), 0)
        way = np.expm1(self.residuals[first : place + 2 * (gap + beside)] - median(earlier)) / np.expm1(shift)
        steps = _steps(way.clip(0, 1), gap, beside)
        if steps.max() < _scale_of(self.channel).sudden_share:
            return None
        return first + int(_candidates(steps.clip(0), _SUDDEN_SHARE * steps.max())[0])

    def _is_within_scatter(self, sides: Sides, pairs: Integers) -> bool:
        """Whether like states read about as differently within one side, as they do behind a catalyst."""
        heights = np.exp([median(side) for side in self.residuals[pairs]])
        scatter = max(self._scatter(side) * height for side, height in zip(sides, heights, strict=True))
        count = min(np.unique(side).size for side in pairs)
        return bool(scatter * (1 + _CHANCE / np.sqrt(count)) > np.ptp(heights))

    def _scatter(self, side: Integers) -> float:
        """The upper quartile of the differences between bins of like states that are not of the same moment."""
        squares = _square_distances(self._states[side], self._states[side])
        squares[np.isnan(squares) | (np.abs(side[:, None] - side) < self.audited.bins_in(_BESIDE_S))] = np.inf
        apart = np.abs(self.residuals[side] - self.residuals[side[squares.argmin(axis=1)]])
        apart = apart[squares.min(axis=1) < _LIKE_STATES**2]
        return quantile(apart, _AGREEING_SHARE) if apart.size else 0.0


def _step_bins(audited: Audited) -> tuple[int, int]:
    return audited.bins_in(_STEP_S), max(audited.bins_in(_BESIDE_S), 2)


def _square_distances(some: Array, others: Array) -> Array:
    return np.asarray((some * some).sum(axis=1)[:, None] + (others * others).sum(axis=1) - 2 * some @ others.T)
