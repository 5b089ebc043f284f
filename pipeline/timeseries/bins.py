"""A log reduced, as it streams past, to sums over short spans of time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pipeline.core.arrays import Array, Mask, Values, quiet
from pipeline.timeseries.arrays import NO_TIME, Integers
from pipeline.timeseries.sampling import SAME_TIME_S

_BATCH_BINS = 8192  # bounds the memory that one large block takes
BEFORE_ANY_TIME_S = -1e12


@dataclass(frozen=True)
class Bins:
    """Runs of consecutive rows. `sums` and `counts` hold one row for each name, and leave NaN out."""

    sums: Array
    counts: Array
    first_row: Integers
    last_row: Integers
    time_s: Array  # of the first row
    time_us: Integers  # of the first row; NO_TIME without a date

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: slice) -> "Bins":
        return Bins(*(getattr(self, field.name)[..., which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Bins"]) -> "Bins":
        """The parts' bins, one after the other, in new arrays."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(cls)))

    def merged(self, starts: Integers, stops: Integers) -> "Bins":
        """One bin for each of these spans of bins."""
        sums, counts = (span_sums(values, starts, stops) for values in (self.sums, self.counts))
        rows = self.first_row[starts], self.last_row[stops - 1]
        return Bins(sums, counts, *rows, self.time_s[starts], self.time_us[starts])

    def leading(self, count: int) -> "Bins":
        """These bins with the sums and counts of only the first `count` columns."""
        return replace(self, sums=self.sums[:count], counts=self.counts[:count])

    def without(self, columns: Sequence[int], marked: Mask) -> "Bins":
        """A copy in which these columns have no values in the marked bins."""
        sums, counts, cells = (
            self.sums.copy(),
            self.counts.copy(),
            np.ix_(np.array(columns, np.int64), np.flatnonzero(marked)),
        )
        sums[cells] = counts[cells] = 0.0
        return replace(self, sums=sums, counts=counts)

    @quiet
    def means(self, names: Sequence[str]) -> dict[str, Array]:
        """Each bin's mean of the leading columns, which are given these names."""
        return dict(zip(names, self.sums[: len(names)] / self.counts[: len(names)], strict=True))


def span_sums(values: Array, starts: Integers, stops: Integers) -> Array:
    """Sums along the last axis over spans that are in order, not empty, and do not overlap."""
    if not starts.size:
        return values[..., :0]
    edges = np.column_stack([starts, stops]).ravel()[:-1]
    sums: Array = np.add.reduceat(values[..., : stops[-1]], edges, axis=-1)[..., ::2]
    return sums


class Binner:
    """Cuts rows into bins, whatever blocks they come in. A row without a time joins the one before."""

    def __init__(self, names: Sequence[str], width_s: Callable[[Array], Values]) -> None:
        self._names = names
        self._width_s = width_s
        self._last_time_s = BEFORE_ANY_TIME_S
        self._open: Bins | None = None

    def add(
        self, first_row: int, time_s: Array, time_us: Integers | None, columns: Mapping[str, Array]
    ) -> Iterator[Bins]:
        """Takes in the next rows, and yields the bins that they complete."""
        if not time_s.size:
            return
        times_s = filled_forward(np.concatenate([[self._last_time_s], time_s]))
        self._last_time_s = times_s[-1]
        width_s = self._width_s(times_s)
        slots = np.floor((times_s + SAME_TIME_S) / width_s) * width_s
        is_start = slots[1:] != slots[:-1]
        continues = not is_start[0]
        is_start[0] = True
        edges = np.append(np.flatnonzero(is_start), time_s.size)
        for batch in range(0, edges.size - 1, _BATCH_BINS):
            cuts = edges[batch : batch + _BATCH_BINS + 1]
            starts = cuts[:-1]
            dates_us = np.full(starts.size, NO_TIME) if time_us is None else time_us[starts]
            rows = first_row + starts, first_row + cuts[1:] - 1
            bins = Bins(*self._reduce(columns, cuts), *rows, times_s[starts + 1], dates_us)
            if self._open is not None and continues and batch == 0:
                _absorb(bins, self._open)
            elif self._open is not None:
                yield self._open
            self._open = Bins.joined([bins[-1:]])  # a copy, so that the batch can be freed
            yield bins[:-1]

    def finish(self) -> Iterator[Bins]:
        """Yields the last bin, which no later row will complete."""
        if self._open is not None:
            yield self._open
        self._open = None

    @quiet
    def _reduce(self, columns: Mapping[str, Array], cuts: Integers) -> tuple[Array, Array]:
        rows, sizes = slice(cuts[0], cuts[-1]), np.diff(cuts)
        starts = cuts[:-1] - cuts[0]
        sums, counts = np.empty((2, len(self._names), sizes.size))
        counts[:] = sizes
        # With a steady clock the inner bins are equal, and a matrix product sums them twice as fast.
        ones = np.ones(sizes[1]) if sizes.size > 2 and np.all(sizes[1:-1] == sizes[1]) else None
        is_row_by_row = rows.stop - rows.start == sizes.size
        for name, total, count in zip(self._names, sums, counts, strict=True):
            if name not in columns:
                total[:] = count[:] = 0.0
                continue
            values = columns[name][rows]
            if is_row_by_row:
                total[:] = values
                continue
            if values.strides == (0,):  # a broadcast constant needs no summing
                np.multiply(count, values[0], out=total)
            elif ones is None:
                np.add.reduceat(values, starts, out=total)
            else:
                np.dot(values[starts[1] : starts[-1]].reshape(-1, ones.size), ones, out=total[1:-1])
                total[0], total[-1] = np.add.reduce(values[: starts[1]]), np.add.reduce(values[starts[-1] :])
            if not np.isfinite(np.add.reduce(total)):
                spoilt = np.flatnonzero(~np.isfinite(total))
                total[spoilt], count[spoilt] = _sums_of_known(values, starts[spoilt], sizes[spoilt])
        if is_row_by_row:
            is_blank = ~np.isfinite(sums)
            sums[is_blank] = counts[is_blank] = 0.0
        return sums, counts


class Chunks:
    """Gathers bins until there are enough to work on."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._parts: list[Bins] = []
        self._count = 0

    @property
    def is_full(self) -> bool:
        return self._count >= self.size

    def add(self, bins: Bins) -> None:
        """Adds bins at the end."""
        if len(bins):
            self._parts.append(bins)
            self._count += len(bins)

    def peek(self) -> Bins | None:
        """The oldest bins, at most `size` of them."""
        if not self._count:
            return None
        parts, wanted = [], self.size
        for part in self._parts:
            if wanted > 0:
                parts.append(part[:wanted])
            wanted -= len(part)
        return Bins.joined(parts) if len(parts) > 1 else parts[0]

    def drop(self, count: int) -> None:
        """Forgets the oldest `count` bins."""
        self._count -= count
        while self._parts and count >= len(self._parts[0]):
            count -= len(self._parts.pop(0))
        if count:
            self._parts[0] = self._parts[0][count:]


def _sums_of_known(values: Array, starts: Integers, sizes: Integers) -> tuple[Array, Array]:
    offsets = np.cumsum(sizes) - sizes
    picked = values[np.arange(sizes.sum()) + np.repeat(starts - offsets, sizes)]
    is_known = np.isfinite(picked)
    return np.add.reduceat(np.where(is_known, picked, 0.0), offsets), np.add.reduceat(is_known, offsets, dtype=float)


def _absorb(bins: Bins, earlier: Bins) -> None:
    bins.sums[:, :1] += earlier.sums
    bins.counts[:, :1] += earlier.counts
    bins.first_row[0], bins.time_s[0], bins.time_us[0] = earlier.first_row[0], earlier.time_s[0], earlier.time_us[0]


def filled_forward(values: Array) -> Array:
    """Each NaN takes the last value before it."""
    is_known = ~np.isnan(values)
    return values if is_known.all() else values[np.maximum.accumulate(np.arange(values.size) * is_known)]
