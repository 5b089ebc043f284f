"""Small tables of equally long arrays."""

from collections.abc import Mapping

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.timeseries.arrays import Integers

Arrays = dict[str, Array]


def length(table: Mapping[str, Array]) -> int:
    """The number of rows in a table."""
    return len(next(iter(table.values()), ()))


def select(table: Mapping[str, Array], rows: Mask | Integers | slice) -> Arrays:
    """These rows of a table."""
    return {name: column[rows] for name, column in table.items()}


def spread_evenly(count: int, most: int) -> Integers:
    """At most `most` positions out of `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


class Thinned:
    """A table that stays within `capacity` by keeping every second row, then every fourth, and so on.

    With a `run` above 1, runs of that many consecutive rows are kept or dropped together.
    """

    def __init__(self, capacity: int, run: int = 1) -> None:
        self._capacity, self._run = capacity, run
        self._names: list[str] = []
        self._parts: list[Array] = []  # by name and row
        self.stride = 1
        self.offered = 0

    @property
    def table(self) -> Arrays:
        return dict(zip(self._names, np.hstack(self._parts), strict=True)) if self._parts else {}

    def make_room(self, count: int) -> Integers:
        """Which of the next `count` rows to pass to `extend`."""
        seen = self.offered
        self.offered += count
        while self.offered > self._capacity * self.stride:
            self.stride *= 2
            if self._parts:
                kept = np.hstack(self._parts)
                self._parts = [kept[:, np.arange(kept.shape[1]) // self._run % 2 == 0]]
        return np.flatnonzero(np.arange(seen, self.offered) // self._run % self.stride == 0)

    def extend(self, rows: Arrays) -> None:
        """Appends the rows that `make_room` chose."""
        self._names = self._names or list(rows)
        if length(rows):
            self._parts.append(np.array([rows[name] for name in self._names]))

    def add(self, rows: Arrays) -> None:
        """Offers more rows, of which every `stride`-th is kept."""
        self.extend(select(rows, self.make_room(length(rows))))
