"""Where in a log each of its sums came from, in bounded memory."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pipeline.core.arrays import Array
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Arrays, Thinned, length

_ENTRIES = 8192  # A log of up to two hours keeps every second.
_ROW = "row"
SECONDS, RUNNING_SECONDS = "duration_s", "running_s"


class Ledger:
    """Cumulative sums by data row. The sum over any rows is a difference of two of them, interpolated."""

    def __init__(self) -> None:
        self._entries = Thinned(_ENTRIES)
        self._latest: dict[str, float] = {}

    def add(self, last_rows: Integers, amounts: Mapping[str, Array]) -> None:
        """Adds the next bins, each given by its last row and its amounts. Every call must give the same names."""
        sums = {name: self._latest.get(name, 0.0) + np.cumsum(amount) for name, amount in amounts.items()}
        sums[_ROW] = last_rows.astype(np.float64)
        self._latest = {name: float(values[-1]) for name, values in sums.items()}
        self._entries.add(sums)

    def __contains__(self, name: str) -> bool:
        return name in self._latest

    def total(self, name: str) -> float:
        """The sum over the whole log."""
        return self._latest[name]

    def between(self, name: str, first: Array, last: Array) -> Array:
        """The sums over these ranges of rows, with both ends included."""
        rows, sums = self._closed[_ROW], self._closed[name]
        return np.interp(last, rows, sums) - np.interp(first - 1, rows, sums)

    def rows_later(self, rows: Array, seconds: float) -> Array:
        """The rows that are this many seconds after the given ones."""
        known_rows, clock_s = self._closed[_ROW], self._closed[SECONDS]
        return np.interp(np.interp(rows, known_rows, clock_s) + seconds, clock_s, known_rows)

    @cached_property
    def _closed(self) -> Arrays:
        """The sums from before the first row to the last. Nothing may be added once they are read."""
        table = self._entries.table
        assert length(table)
        return {name: np.concatenate([[0.0], sums, [self._latest[name]]]) for name, sums in table.items()}
