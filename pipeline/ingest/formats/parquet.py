"""Parquet files, whose units are in the column names or in each field's `unit` metadata."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.ingest.channels.labels import split_label, tidy
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import BLOCK_ROWS, MAX_COLUMNS, block_rows
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, Uses, refusing_damage
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError


def _column(position: int, field: pa.Field) -> FileColumn:
    label = tidy(field.name)
    if label == "__index_level_0__" and pa.types.is_timestamp(field.type):  # a pandas index without a name
        label = "time"
    name, unit = split_label(label)
    if pa.types.is_duration(field.type):
        return FileColumn(position, label, name, field.type.unit)
    stated = {key.lower(): value for key, value in (field.metadata or {}).items()}
    return FileColumn(
        position, label, name, unit or stated.get(b"unit", stated.get(b"units", b"")).decode(errors="replace")
    )


def _fields(array: pa.Array) -> RawColumn:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_duration(kind):
        array = array.cast(pa.int64())
    if any(is_kind(array.type) for is_kind in (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)):
        return RawColumn(numbers=array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    if pa.types.is_timestamp(kind) and kind.tz:
        array = array.cast(pa.timestamp(kind.unit, "UTC"))
    return RawColumn(pa.nulls(len(array), pa.string()) if pa.types.is_nested(kind) else array.cast(pa.string()))


class ParquetTable(Source):
    """A Parquet file."""

    def __init__(self, file: BinaryIO) -> None:
        with refusing_damage("Parquet file"):
            self._file = pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
            self._schema = self._file.schema_arrow
        if len(self._schema) > MAX_COLUMNS:
            raise LogRefusedError(
                f"It has {len(self._schema):,} columns and the limit is {MAX_COLUMNS:,}. Export fewer."
            )
        super().__init__("Parquet", [_column(position, field) for position, field in enumerate(self._schema)])

    def batches(self, positions: Sequence[int], findings: FindingCollector, uses: Uses = None) -> Iterator[Batch]:
        names = self._schema.names
        wanted = list(dict.fromkeys(names[position] for position in positions))
        first, self.rows_in_file = 1, self._file.metadata.num_rows
        with refusing_damage("Parquet file"):
            for part in self._file.iter_batches(block_rows(len(wanted), BLOCK_ROWS), columns=wanted, use_threads=False):
                fields = {}
                for position in positions:
                    namesakes = part.schema.get_all_field_indices(names[position])
                    fields[position] = _fields(part[namesakes[names[:position].count(names[position])]])
                yield Batch(fields, np.arange(first, first + len(part)))
                first += len(part)


@contextmanager
def open_parquet(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """Opens a Parquet file."""
    with path.open("rb") as file:
        yield ParquetTable(file)
