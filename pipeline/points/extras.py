"""The mean and scatter of each extra channel at each steady point."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, positive, quiet
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Arrays, length
from schemas.tables.point_extras import ExtraAtPoints


class _Moments:
    """One channel's count, mean and sum of squared deviations at each point, as arrays of the shape (points,).

    Blocks are merged by Chan's parallel algorithm, which keeps the scatter of a large, steady number such as a counter.
    """

    def __init__(self, points: int, unit: str | None) -> None:
        self.unit = unit
        self.count, self.mean, self.squares = np.zeros((3, points))

    @quiet
    def add(self, point_of: Integers, values: Array) -> None:
        size = self.count.size
        count = np.bincount(point_of, minlength=size)
        mean = np.bincount(point_of, values, size) / np.maximum(count, 1)
        share = count / np.maximum(self.count + count, 1)
        step = mean - self.mean
        self.squares += np.bincount(point_of, np.square(values - mean[point_of]), size)
        self.squares += np.where(share * self.count > 0, np.square(step) * share * self.count, 0.0)
        self.mean += share * step
        self.count += count


def extras_at_points(blocks: Iterable[pa.Table], points: Arrays) -> list[ExtraAtPoints]:
    """From blocks with the columns of `extras`. A channel without a number in any point is left out."""
    if not length(points):
        return []
    first_rows, last_rows = points["first_row"], points["last_row"]
    channels: dict[str, _Moments] = {}
    for rows in (rows for block in blocks for rows in _by_channel(block)):
        name = rows["channel"][0].as_py()
        if name not in channels:
            channels[name] = _Moments(first_rows.size, rows["unit"][0].as_py())
        numbers, values = rows["row"].to_numpy(), rows["value"].to_numpy()
        point_of = np.searchsorted(first_rows, numbers, "right") - 1
        counts = (point_of >= 0) & (numbers <= last_rows[point_of]) & ~np.isnan(values)
        channels[name].add(point_of[counts], values[counts])
    return [_summary(name, moments) for name, moments in channels.items() if moments.count.any()]


def _by_channel(block: pa.Table) -> Iterator[pa.Table]:
    """A block holds the rows of one channel after those of another."""
    start = 0
    for stop in pc.run_end_encode(block["channel"].combine_chunks()).run_ends.to_pylist():
        yield block.slice(start, stop - start)
        start = stop


def _summary(name: str, moments: _Moments) -> ExtraAtPoints:
    mean = np.where(moments.count > 0, moments.mean, np.nan)
    std = np.sqrt(moments.squares / positive(moments.count - 1))
    mean_list, std_list = (pa.array(x, mask=~np.isfinite(x)).to_pylist() for x in (mean, std))
    return ExtraAtPoints(channel=name, unit=moments.unit, mean=mean_list, std=std_list)
