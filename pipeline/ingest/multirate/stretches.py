"""Splits a clock into stretches (monotonic segments), and pairs the stretches of two clocks.

A stamp is *wild* when it is an outlier from the running median of its neighbours. A clock restarts where
the remaining stamps step back.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import Integers

# Stretches are laid end to end this far apart, which is further than any gap is bridged.
_STRETCH_GAP_S = 1e5
_REACH = 3  # up to this many stamps in a row can be wild; more are a stretch of their own
_WILD_STEPS = 5  # a stamp this many steps from its neighbours' median is wild, and a step back this long is a restart
_WILD_END_STEPS = (
    1000  # a first or last stamp has neighbours on one side only, and a real pause may separate it from them
)


@dataclass
class ClockShape:
    """Where a clock restarts, and which of its stamps are out of line."""

    length: int = 0
    step_s: float = np.inf
    firsts: list[int] = field(default_factory=list)  # each stretch's first sample
    spans_s: list[tuple[float, float]] = field(default_factory=list)
    wild: list[int] = field(default_factory=list)  # stamps that are far from their neighbours, or unreadable
    late: list[int] = field(default_factory=list)  # stamps that fall a little behind the one before

    @classmethod
    def of(cls, chunks: Iterable[Array]) -> "ClockShape":
        """Scans a clock, in bounded memory."""
        shape = cls()
        for positions, times_s, own in _with_neighbours(shape._readable(chunks)):
            if not np.isfinite(shape.step_s):
                steps_s = np.diff(times_s)
                shape.step_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else np.inf
            is_wild = _is_wild(times_s, shape.step_s)[own]
            shape.wild += positions[own][is_wild].tolist()
            shape._follow(positions[own][~is_wild], times_s[own][~is_wild])
        shape.wild.sort()
        return shape

    def stretches(self, first: int, count: int) -> Integers:
        """The stretch of each of these samples; -1 for one that is out of line."""
        stretches = np.searchsorted(self.firsts, np.arange(first, first + count), "right") - 1
        for positions in (self.wild, self.late):
            stretches[among(positions, first, count)] = -1
        return stretches

    def _readable(self, chunks: Iterable[Array]) -> Iterator[tuple[Integers, Array]]:
        for times_s in chunks:
            positions, is_known = np.arange(self.length, self.length + times_s.size), np.isfinite(times_s)
            self.length += times_s.size
            self.wild += positions[~is_known].tolist()
            yield positions[is_known], times_s[is_known]

    def _follow(self, positions: Integers, times_s: Array) -> None:
        edges = [0, *(np.flatnonzero(np.diff(times_s) < 0) + 1).tolist(), times_s.size] if times_s.size else []
        for start, stop in pairwise(edges):
            run_s = times_s[start:stop]
            began_s, reached_s = self.spans_s[-1] if self.spans_s else (np.inf, np.inf)
            back_s = reached_s - run_s[0]
            if (
                not self.spans_s
                or back_s > _WILD_STEPS * self.step_s
                or (back_s > 0 and run_s[0] <= (began_s + reached_s) / 2)
            ):
                self.firsts.append(int(positions[start]))
                self.spans_s.append((float(run_s[0]), float(run_s[-1])))
            else:
                self.late += positions[start:stop][run_s < reached_s].tolist()
                self.spans_s[-1] = began_s, max(reached_s, float(run_s[-1]))


def among(positions: list[int], first: int, count: int) -> Integers:
    """Those of the sorted positions that fall among `count` samples from `first` on, counted from there."""
    return np.array(positions[bisect_left(positions, first) : bisect_left(positions, first + count)], np.int64) - first


def _with_neighbours(chunks: Iterator[tuple[Integers, Array]]) -> Iterator[tuple[Integers, Array, slice]]:
    """The same stamps, each once within a slice, and with enough of the others on both sides to judge it by."""
    positions, times_s, done = np.empty(0, np.int64), np.empty(0), 0
    for more_positions, more_s in chunks:
        if times_s.size > done + _REACH:
            yield positions, times_s, slice(done, times_s.size - _REACH)
            positions, times_s = positions[-2 * _REACH :], times_s[-2 * _REACH :]
            done = times_s.size - _REACH
        positions, times_s = np.concatenate([positions, more_positions]), np.concatenate([times_s, more_s])
    yield positions, times_s, slice(done, None)


def _is_wild(times_s: Array, step_s: float) -> Mask:
    is_wild = np.zeros(times_s.size, np.bool_)
    if times_s.size < _REACH:
        return is_wild
    steps_s = np.diff(times_s)
    if (steps_s < 0).any():
        before_s, own_s, after_s = times_s[:-2], times_s[1:-1], times_s[2:]
        is_wild[1:-1] = (before_s < after_s) & ((own_s < before_s) | (own_s > after_s))
        windows_s = np.lib.stride_tricks.sliding_window_view(np.pad(times_s, _REACH, mode="edge"), 2 * _REACH + 1)
        is_wild |= np.abs(times_s - np.median(windows_s, axis=1)) > _WILD_STEPS * step_s
    for end, inner in ((0, 1), (-1, -2)):
        is_alone = steps_s[end] < 0 <= steps_s[inner] or steps_s[end] > _WILD_END_STEPS * step_s
        is_wild[end] |= is_alone and not is_wild[inner]
    return is_wild


class Pairing:
    """Puts the rows' clock and a channel's own on one axis that never runs backward.

    The two are taken to restart together. When one restarts more often than the other, nothing says which stretches
    belong together, and only the times that came but once are paired.
    """

    def __init__(self, rows: ClockShape, own: ClockShape) -> None:
        self.own = own
        spans_s = rows.spans_s + own.spans_s
        self._width_s = _STRETCH_GAP_S + (float(np.ptp(spans_s)) if spans_s else 0.0)
        self.is_clear = len(rows.spans_s) == len(own.spans_s) or own.length <= 1 or not own.spans_s
        self._repeated_s = [] if self.is_clear else rows.spans_s[1:] + own.spans_s[1:]

    def on_axis(self, times_s: Array, stretches: Integers) -> Array:
        """Times of either clock on the common axis; NaN for those that cannot be paired."""
        is_paired = (stretches >= 0) if self.is_clear else (stretches == 0)
        for start_s, end_s in self._repeated_s:
            is_paired &= (times_s < start_s) | (times_s > end_s)
        return np.where(is_paired, times_s + stretches * self._width_s, np.nan)


class Unroller:
    """Does the same for one clock alone, as its times stream past: each step back begins a new stretch."""

    def __init__(self) -> None:
        self._last_s, self._offset_s = -np.inf, 0.0

    def on_axis(self, times_s: Array) -> Array:
        """The next times on an axis that never runs backward."""
        known = np.flatnonzero(~np.isnan(times_s))
        steps_s = np.diff(times_s[known], prepend=self._last_s)
        offsets_s = self._offset_s + np.cumsum(np.where(steps_s < 0, _STRETCH_GAP_S + np.ceil(-steps_s), 0.0))
        axis_s = times_s.copy()
        axis_s[known] += offsets_s
        if known.size:
            self._last_s, self._offset_s = times_s[known[-1]], offsets_s[-1]
        return axis_s
