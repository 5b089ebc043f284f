"""When a log was taken, by the bulk of its rows: a clock that was not set yet, or a mistyped year, must not date it.

The timestamps fall into stretches, parted by pauses of over an hour. The bulk starts as the shortest run of stretches
that holds over half of the rows. It then takes in each neighbour that is no further away than the bulk is long.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import numpy as np

from pipeline.context.cell import HOUR_S, Span
from pipeline.timeseries.arrays import NO_TIME, Integers

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PAUSE_US = HOUR_S * 10**6
# More rows than either of these beyond a long pause are another day's work, and no strays.
_MAX_STRAY_SHARE, _MAX_STRAY_ROWS = 0.02, 20
_MAX_BREAK_US = 300 * 24 * _PAUSE_US  # rows that are about a year away have a wrong clock, however many they are


@dataclass(frozen=True, order=True)
class _Stretch:
    first_us: int
    last_us: int
    rows: int


class LogDates:
    """Follows a log's timestamps, block by block."""

    def __init__(self) -> None:
        self._stretches: list[_Stretch] = []  # in order, with a pause between each and the next

    def observe(self, time_us: Integers | None) -> None:
        """Takes in a block's microseconds since 1970, in any order."""
        if time_us is None or not (known := time_us[time_us != NO_TIME]).size:
            return
        parts = [known]
        if known.max() - known.min() > _PAUSE_US:
            known.sort()
            parts = np.split(known, np.flatnonzero(np.diff(known) > _PAUSE_US) + 1)
        new = [_Stretch(int(part.min()), int(part.max()), part.size) for part in parts]
        self._stretches = _merged(sorted([*self._stretches, *new]))

    @property
    def extent(self) -> Span | None:
        """From the first timestamp to the last."""
        stretches = self._stretches
        return (_moment(stretches[0].first_us), _moment(stretches[-1].last_us)) if stretches else None

    @property
    def span(self) -> Span | None:
        """From the first timestamp to the last, without the strays."""
        rows = sum(stretch.rows for stretch in self._stretches)
        return self._bulk(min(_MAX_STRAY_ROWS, _MAX_STRAY_SHARE * rows))

    @property
    def date(self) -> datetime | None:
        """When the bulk of the rows starts. A smaller part from days before does not count, stray or not."""
        bulk = self._bulk(max_rows_left_out=np.inf)
        return bulk[0] if bulk else None

    def _bulk(self, max_rows_left_out: float) -> Span | None:
        if not (stretches := self._stretches):
            return None
        rows_before = [0, *accumulate(stretch.rows for stretch in stretches)]
        total = rows_before[-1]
        first, last = _shortest_majority(stretches, rows_before)

        def is_bridged(pause_us: int, rows_beyond: int) -> bool:
            is_near = pause_us <= stretches[last].last_us - stretches[first].first_us
            return is_near or (rows_beyond > max_rows_left_out and pause_us <= _MAX_BREAK_US)

        def pause_before_us(number: int) -> int:
            return stretches[number].first_us - stretches[number - 1].last_us

        while True:
            if first > 0 and is_bridged(pause_before_us(first), rows_before[first]):
                first -= 1
            elif last + 1 < len(stretches) and is_bridged(pause_before_us(last + 1), total - rows_before[last + 1]):
                last += 1
            else:
                return _moment(stretches[first].first_us), _moment(stretches[last].last_us)


def _merged(in_order: list[_Stretch]) -> list[_Stretch]:
    merged = in_order[:1]
    for stretch in in_order[1:]:
        before = merged[-1]
        if stretch.first_us - before.last_us > _PAUSE_US:
            merged.append(stretch)
        else:
            merged[-1] = _Stretch(before.first_us, max(before.last_us, stretch.last_us), before.rows + stretch.rows)
    return merged


def _shortest_majority(stretches: list[_Stretch], rows_before: list[int]) -> tuple[int, int]:
    """The positions of the first and the last stretch of the shortest run that holds over half of the rows."""
    ends = np.searchsorted(rows_before, np.array(rows_before[:-1]) + rows_before[-1] / 2, side="right")
    runs = [(first, int(end) - 1) for first, end in enumerate(ends) if end <= len(stretches)]
    return min(runs, key=lambda run: stretches[run[1]].last_us - stretches[run[0]].first_us)


def _moment(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)
