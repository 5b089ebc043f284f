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
    """A table that stays within `capacity` by keeping every second row, then every fourth, and so on."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._names: list[str] = []
        self._parts: list[Array] = []  # by name and row
        self.stride = 1
        self.offered = 0

    @property
    def table(self) -> Arrays:
        return dict(zip(self._names, np.hstack(self._parts), strict=True)) if self._parts else {}

    def make_room(self, count: int) -> slice:
        """Which of the next `count` rows to pass to `extend`."""
        seen = self.offered
        self.offered += count
        while self.offered > self._capacity * self.stride:
            self.stride *= 2
            self._parts = [np.hstack(self._parts)[:, ::2].copy()] if self._parts else []
        return slice(-seen % self.stride, None, self.stride)

    def extend(self, rows: Arrays) -> None:
        """Appends the rows that `make_room` chose."""
        self._names = self._names or list(rows)
        if length(rows):
            self._parts.append(np.array([rows[name] for name in self._names]))

    def add(self, rows: Arrays) -> None:
        """Offers more rows, of which every `stride`-th is kept."""
        self.extend(select(rows, self.make_room(length(rows))))
