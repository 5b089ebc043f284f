"""Writes a log's `samples` and `extras`, block by block, into its staging folder."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
import pyarrow as pa

from pipeline.context.blocks import ResultBlock
from pipeline.context.flag_texts import flag_texts
from pipeline.core.arrays import Array
from pipeline.store.atomic import flush_to_disk, padded, parquet_writer
from pipeline.system.threads import has_spare_core, in_background
from pipeline.timeseries.arrays import NO_TIME
from schemas.tables.extras import EXTRAS
from schemas.tables.samples import SAMPLES

_FLUSH_EVERY_ROWS = 250_000  # about 100 MB, which the disk then takes during the work and not after it


class SamplesWriter:
    """Writes one log's `samples` into its staging folder, and follows each column's extremes."""

    def __init__(self, folder: Path, log_id: str, cell: str) -> None:
        self.rows = 0
        self._log_id, self._cell = log_id, cell
        self._path = folder / SAMPLES.name
        self._extremes: dict[str, tuple[float, float]] = {}
        self._ends: list[pa.Table] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._flush = stack.enter_context(in_background(flush_to_disk))
            writer = stack.enter_context(parquet_writer(self._path, SAMPLES.arrow_schema))
            self._write_table = stack.enter_context(in_background(writer.write_table))
            self._open = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._open.__exit__(kind, error, traceback)

    def write(self, block: ResultBlock) -> None:
        """Appends the next block, whose arrays must not change afterwards: another thread encodes and writes them."""
        assert block.first_row == self.rows + 1, "a row was lost between the passes"
        self.rows += block.size
        columns = _identity(self._log_id, self._cell, block.size) | {
            "row": pa.array(np.arange(block.first_row, self.rows + 1)),
            "valid": pa.array(block.valid),
            "flags": flag_texts(block),
        }
        if block.time_us is not None:
            columns["time"] = pa.array(block.time_us, SAMPLES["time"].arrow_field.type, mask=block.time_us == NO_TIME)
        assert block.columns.keys() <= set(SAMPLES.arrow_schema.names), "a result is not a declared column"
        for name, values in block.columns.items():
            if (floats := self._floats(name, values)) is not None:
                columns[name] = floats
        table = padded(pa.table(columns), SAMPLES.arrow_schema)
        self._write_table(table)
        if self.rows // _FLUSH_EVERY_ROWS > block.first_row // _FLUSH_EVERY_ROWS and has_spare_core():
            self._flush(self._path)
        self._ends = self._ends or [table.take([0, block.size - 1])]

    def envelope(self) -> pa.Table:
        """Two rows that hold each number's lowest and highest value: all rows are in range exactly when these are."""
        (table,) = self._ends
        columns = dict(zip(table.column_names, table.columns, strict=True))
        columns |= {name: pa.array(ends, pa.float64()) for name, ends in self._extremes.items()}
        return pa.table(columns, schema=SAMPLES.arrow_schema)

    def _floats(self, name: str, values: Array) -> pa.Array | None:
        """NaN and infinity become null, and a column of nothing else is None."""
        values = np.ascontiguousarray(values)
        # The extremes show whether there are any nulls, which spares most columns a mask.
        low, high = values.min(), values.max()
        validity = None
        if not np.isfinite(low) or not np.isfinite(high):
            finite = np.isfinite(values)
            if not finite.any():
                return None
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            if np.isinf(low) or np.isinf(high):
                low, high = values[finite].min(), values[finite].max()
            validity = pa.py_buffer(np.packbits(finite, bitorder="little"))
        known_low, known_high = self._extremes.get(name, (low, high))
        self._extremes[name] = min(low, known_low), max(high, known_high)
        return pa.Array.from_buffers(pa.float64(), len(values), [validity, pa.py_buffer(values)])


def extras_table(extras: pa.Table, log_id: str, cell: str) -> pa.Table:
    """A block of extra channels as rows of `extras`."""
    columns = dict(zip(extras.column_names, extras.columns, strict=True))
    return padded(pa.table(_identity(log_id, cell, len(extras)) | columns), EXTRAS.arrow_schema)


def write_extras(folder: Path, tables: Iterable[pa.Table]) -> None:
    """Writes one log's `extras` into its staging folder, unless it has none."""
    remaining = iter(tables)
    first = next(remaining, None)
    if first is not None:
        with parquet_writer(folder / EXTRAS.name, EXTRAS.arrow_schema) as writer:
            writer.write_table(first)
            for table in remaining:
                writer.write_table(table)


def _identity(log_id: str, cell: str, size: int) -> dict[str, pa.Array]:
    return {"log_id": pa.repeat(log_id, size), "cell": pa.repeat(cell, size)}
