"""Moves the analysers back in time by their delays (40 CFR 1065.650(c)(1)(i))."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from pipeline.context.blocks import Block
from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.sampling import OPENING_ROWS, SAME_TIME_S, longest_step_s, usual_step_s
from schemas.flags import FLAG_BITS

# A clock reset becomes a gap this long, which no delay can reach across.
_RESET_GAP_S = 4096.0
# Keeps memory bounded when the clock stands still. It allows the longest delay at 1 kHz.
_MAX_ROWS_AHEAD = 650_000


def align(blocks: Iterator[Block], delays_s: dict[str, float]) -> Iterator[Block]:
    """The same rows, each holding the readings that were logged one delay later.

    Readings are interpolated between neighbouring rows only, and one beside a blank or bad field moves to the nearest
    row. A row that is left without a reading gets NaN, and the flag of a bad reading or of an edge.
    """
    shifts_s = {channel: delay_s for channel, delay_s in delays_s.items() if delay_s}
    return _aligned(iter(blocks), shifts_s) if shifts_s else blocks


def _aligned(blocks: Iterator[Block], shifts_s: dict[str, float]) -> Iterator[Block]:
    opening: deque[Block] = deque()
    for block in blocks:
        opening.append(block)
        if sum(held.size for held in opening) >= OPENING_ROWS:
            break
    times_s = [block.elapsed_s for block in opening if block.elapsed_s is not None]
    rejoined = chain((opening.popleft() for _ in range(len(opening))), blocks)
    if not times_s:
        yield from rejoined
        return
    step_s = usual_step_s(np.concatenate(times_s)[:OPENING_ROWS])
    window = _Window(shifts_s, step_s if np.isfinite(step_s) else 1.0)
    for block in rejoined:
        window.add(block)
        while window.reaches_far_enough():
            yield window.pop()
    while window.waiting:
        yield window.pop()


@dataclass(frozen=True)
class _Timed:
    """The rows of a block that have a time, on a clock that never runs backward."""

    clock_s: Array
    values: dict[str, Array]

    def between(self, start_s: float, end_s: float) -> "_Timed":
        rows = slice(np.searchsorted(self.clock_s, start_s), np.searchsorted(self.clock_s, end_s, "right"))
        return _Timed(self.clock_s[rows], {channel: values[rows] for channel, values in self.values.items()})


class _Window:
    """The blocks that wait for later readings, and the rows just before them."""

    def __init__(self, shifts_s: dict[str, float], step_s: float) -> None:
        self._shifts_s, self._step_s = shifts_s, step_s
        self._behind_s = 2 * longest_step_s(step_s) - min(0.0, *shifts_s.values())
        self._ahead_s = 2 * longest_step_s(step_s) + max(0.0, *shifts_s.values())
        self.waiting: deque[tuple[Block, _Timed]] = deque()
        self._past: list[_Timed] = []
        self._last_time_s, self._resets = -np.inf, 0.0
        self._latest_s = -np.inf

    def add(self, block: Block) -> None:
        assert block.elapsed_s is not None
        rows = _timed_rows(block)
        time_s = block.elapsed_s[rows]
        clock_s = time_s + self._resets
        if time_s.size:
            steps_s = np.diff(time_s, prepend=self._last_time_s)
            if steps_s.min() < 0:
                # Whole seconds add up exactly, however the rows are split into blocks.
                resets = self._resets + np.cumsum(np.where(steps_s < 0, _RESET_GAP_S + np.ceil(-steps_s), 0.0))
                clock_s, self._resets = time_s + resets, resets[-1]
            self._last_time_s, self._latest_s = time_s[-1], clock_s[-1]
        values = {channel: block.values[channel][rows] for channel in self._shifts_s if channel in block.values}
        self.waiting.append((block, _Timed(clock_s, values)))

    def reaches_far_enough(self) -> bool:
        if not self.waiting:
            return False
        (oldest, timed), (newest, _) = self.waiting[0], self.waiting[-1]
        if not timed.clock_s.size or newest.first_row - oldest.first_row - oldest.size > _MAX_ROWS_AHEAD:
            return True
        return bool(self._latest_s > timed.clock_s[-1] + self._ahead_s)

    def pop(self) -> Block:
        block, own = self.waiting.popleft()
        shifted = self._shifted(own) if own.clock_s.size else {name: (x, np.False_) for name, x in own.values.items()}
        rows, flags, values = _timed_rows(block), block.flags, dict(block.values)
        bad_rows = {channel: is_bad for channel, is_bad in block.bad_rows.items() if channel not in shifted}
        for channel, (readings, was_bad) in shifted.items():
            if readings.size < block.size:
                values[channel] = np.full(block.size, np.nan)
                values[channel][rows] = readings
            else:
                values[channel] = readings
            if (is_missing := np.isnan(values[channel])).any():
                is_bad = np.zeros(block.size, np.bool_)
                is_bad[rows] = was_bad
                flags = flags | (is_missing & ~is_bad) * FLAG_BITS["alignment_edge"]
                if (is_bad := is_bad & is_missing).any():
                    bad_rows[channel] = is_bad
        return replace(block, values=values, flags=flags, bad_rows=bad_rows)

    def _shifted(self, own: _Timed) -> dict[str, tuple[Array, Mask | np.bool_]]:
        """Each channel's shifted readings, and the rows at which a missing one was logged bad."""
        start_s, end_s = own.clock_s[0] - self._behind_s, own.clock_s[-1] + self._ahead_s
        before = [part for past in self._past if (part := past.between(start_s, end_s)).clock_s.size]
        parts = [*before, own, *(timed.between(start_s, end_s) for _, timed in self.waiting)]
        first = sum(part.clock_s.size for part in before)
        self._past = [*before, own] if first <= _MAX_ROWS_AHEAD else [own]
        clock_s = _spread_repeats(np.concatenate([part.clock_s for part in parts]), self._step_s)
        own_rows = slice(first, first + own.clock_s.size)
        shifted: dict[str, tuple[Array, Mask | np.bool_]] = {}
        for channel in own.values:
            shift_s = self._shifts_s[channel]
            readings = self._read(clock_s, np.concatenate([part.values[channel] for part in parts]), own_rows, shift_s)
            # Where a channel without bad readings would have had a value, a missing one is a bad reading's doing.
            sound = (
                self._read(clock_s, np.zeros(clock_s.size), own_rows, shift_s) if np.isnan(readings).any() else np.nan
            )
            shifted[channel] = readings, ~np.isnan(sound)
        return shifted

    def _read(self, clock_s: Array, readings: Array, own_rows: slice, shift_s: float) -> Array:
        wanted_s = clock_s[own_rows] + shift_s
        # With a steady clock and a delay of whole samples, the shift is a slice.
        first = np.searchsorted(clock_s, wanted_s[0] - SAME_TIME_S)
        rows = slice(first, first + wanted_s.size)
        if clock_s[rows].size == wanted_s.size and np.abs(clock_s[rows] - wanted_s).max() <= SAME_TIME_S:
            sliced = readings[rows]
            # Only the end rows can have another reading nearer to them than to their neighbours.
            if np.isnan(sliced[0] + sliced[-1]):
                sliced, ends = sliced.copy(), np.array([0, sliced.size - 1])
                empty = ends[np.isnan(sliced[ends])]
                sliced[empty] = self._moved(clock_s, readings, own_rows.start + empty, shift_s)
            return sliced
        positions = np.interp(wanted_s + SAME_TIME_S, clock_s, np.arange(clock_s.size, dtype=np.float64))
        earlier = positions.astype(np.int64)
        later = np.minimum(earlier + 1, clock_s.size - 1)
        past_s, step_s = wanted_s - clock_s[earlier], clock_s[later] - clock_s[earlier]
        is_between = (past_s > 0) & (past_s < step_s) & (step_s <= longest_step_s(self._step_s))
        share = past_s / np.where(is_between, step_s, np.nan)
        reading = readings[earlier]
        shifted = np.where(np.abs(past_s) <= SAME_TIME_S, reading, reading + share * (readings[later] - reading))
        if (empty := np.flatnonzero(np.isnan(shifted))).size:
            shifted[empty] = self._moved(clock_s, readings, own_rows.start + empty, shift_s)
        return shifted

    def _moved(self, clock_s: Array, readings: Array, rows: Integers, shift_s: float) -> Array:
        """For each of these rows, the reading beside a missing one that lands nearer to it than to any other row."""
        steps_s = np.diff(clock_s, prepend=-np.inf, append=np.inf)
        is_joined = steps_s <= longest_step_s(self._step_s)
        is_missing = np.pad(np.isnan(readings), 1)
        is_loose = ~is_missing[1:-1] & ((is_missing[:-2] & is_joined[:-1]) | (is_missing[2:] & is_joined[1:]))
        loose_s, loose = np.append(clock_s[is_loose], np.inf), np.append(readings[is_loose], np.nan)
        reach_s = np.where(is_joined, steps_s, self._step_s) / 2
        wanted_s = clock_s[rows] + shift_s - SAME_TIME_S
        found = np.searchsorted(loose_s, wanted_s - reach_s[rows])
        return np.where(loose_s[found] < wanted_s + reach_s[rows + 1], loose[found], np.nan)


def _timed_rows(block: Block) -> slice | Integers:
    assert block.elapsed_s is not None
    is_untimed = np.isnan(block.elapsed_s)
    return np.flatnonzero(~is_untimed) if is_untimed.any() else slice(None)


def _spread_repeats(clock_s: Array, step_s: float) -> Array:
    """Rows that share a coarse timestamp, spread evenly up to the next one."""
    is_new = np.concatenate([[True], clock_s[1:] != clock_s[:-1]])
    if is_new.all():
        return clock_s
    starts = np.flatnonzero(is_new)
    sizes = np.diff(starts, append=clock_s.size)
    spacing_s = np.minimum(np.diff(clock_s[starts], append=np.inf), step_s) / sizes
    return clock_s + (np.arange(clock_s.size) - np.repeat(starts, sizes)) * np.repeat(spacing_s, sizes)
