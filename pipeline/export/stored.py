"""Reads a dataset's tables, whichever release wrote them, without locking or changing it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store.atomic import padded
from pipeline.store.catalog import refuse_newer_format
from schemas.errors import CannotRunError
from schemas.paths import DatasetPaths
from schemas.tables.column import FORMAT_VERSION_KEY, Table

BATCH_ROWS = 10_000  # bounds the memory that a long log takes


def read_summary(paths: DatasetPaths, table: Table) -> pa.Table:
    """A table that covers all logs, with the present columns."""
    path = paths.summary(table.name)
    with _readable(path, f"`dynogas report {paths.root}` writes it afresh."):
        data = pq.read_table(path)
    refuse_newer_format(path, int((data.schema.metadata or {}).get(FORMAT_VERSION_KEY.encode(), 0)))
    return padded(data, table.arrow_schema)


def read_rows(path: Path, table: Table) -> Iterator[pa.Table]:
    """One log's file of `samples` or `extras`, in batches, with the present columns."""
    with _readable(path, "Run dynogas on the log again."), pq.ParquetFile(path) as file:
        for batch in file.iter_batches(BATCH_ROWS):
            yield padded(pa.table(batch), table.arrow_schema)


@contextmanager
def _readable(path: Path, fix: str) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowInvalid) as error:
        cause = "it is missing" if isinstance(error, FileNotFoundError) else f"it cannot be read ({error})"
        raise CannotRunError(f"{path}: {cause}. {fix}") from None
