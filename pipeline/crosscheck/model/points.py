"""The points at which a log is judged: its steady points, or the windows of a transient."""

from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.points.table import independent_samples
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Arrays, length, select, spread_evenly


@dataclass(frozen=True)
class Points:
    """Points in the order of their rows. Every array has one value for each point."""

    means: Arrays = field(default_factory=dict)  # by column of `samples`; NaN where the log lacks it
    first_row: Array = field(default_factory=lambda: np.empty(0))
    last_row: Array = field(default_factory=lambda: np.empty(0))
    duration_s: Array = field(default_factory=lambda: np.empty(0))  # NaN in a table
    standard_errors: Arrays = field(default_factory=dict)  # of the means, for the columns whose scatter is known
    # Only in windows: how far the instruments' lags may move the air-fuel ratio of them all, as two sigma of a share.
    lag_doubt: float | None = None

    @classmethod
    def of(cls, table: Arrays, samples: Array | None = None) -> "Points":
        """From the reduction's table, whose means each rest on this many independent `samples`."""
        if not length(table):
            return cls()
        root = np.sqrt(independent_samples(table) if samples is None else samples)
        errors = {name.removesuffix("_std"): std / root for name, std in table.items() if name.endswith("_std")}
        return cls(table, table["first_row"], table["last_row"], table["duration_s"], errors)

    def __len__(self) -> int:
        return self.first_row.size

    def select(self, which: Mask | Integers) -> "Points":
        """These of the points."""
        spans = self.first_row[which], self.last_row[which], self.duration_s[which]
        return Points(select(self.means, which), *spans, select(self.standard_errors, which), self.lag_doubt)

    def at_most(self, count: int) -> "Points":
        """No more than this many, spread evenly from the first to the last."""
        return self.select(spread_evenly(len(self), count))

    def with_means(self, **changed: Array) -> "Points":
        """These points with the means of some columns replaced."""
        return replace(self, means=self.means | changed)
