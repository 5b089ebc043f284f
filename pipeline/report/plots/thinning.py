"""Min-max decimation of a long log's columns for plotting, so that every peak and dip survives."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from pipeline.core.arrays import Array

_BUCKETS = 600  # about one for every pixel or two


def thinned_series(samples: Path, x_column: str, columns: Sequence[str]) -> dict[str, tuple[Array, Array]]:
    """The x and y of each bucket's lowest and highest row, for each column that is not null throughout."""
    with pq.ParquetFile(samples) as file:
        held = set(file.schema_arrow.names)  # a file of an earlier release may still lack some columns
        columns = [name for name in columns if name in held]
        pieces: dict[str, list[tuple[Array, Array]]] = {name: [] for name in columns}
        width = math.ceil(file.metadata.num_rows / _BUCKETS)
        for group in range(file.num_row_groups):
            rows = file.read_row_group(group, [x_column, *columns], use_threads=False)
            x = rows[x_column].to_numpy().astype(np.float64)
            for name in columns:
                y = rows[name].to_numpy()
                kept = _extreme_positions(y, width)
                pieces[name].append((x[kept], y[kept]))
    joined = {name: np.concatenate(parts, axis=1) for name, parts in pieces.items()}
    return {name: (x, y) for name, (x, y) in joined.items() if not np.isnan(y).all()}


def _extreme_positions(values: Array, width: int) -> np.ndarray:
    """A bucket of nulls keeps one, so that a gap stays a gap."""
    buckets = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    null = np.isnan(buckets)
    lows, highs = (np.where(null, np.inf, buckets), np.where(null, -np.inf, buckets)) if null.any() else (buckets,) * 2
    starts = np.arange(0, len(values), width)
    return np.union1d(starts + lows.argmin(axis=1), starts + highs.argmax(axis=1))
