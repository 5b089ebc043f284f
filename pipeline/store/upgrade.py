"""Brings the files of an earlier release up to the present columns."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store.atomic import padded, parquet_writer, replacing
from schemas.paths import DatasetPaths
from schemas.tables.extras import EXTRAS
from schemas.tables.samples import SAMPLES


def pad_older_files(paths: DatasetPaths) -> None:
    """Gives files from an earlier release the columns added since, so that the dataset keeps one schema."""
    marker = paths.state / "columns"
    columns = " ".join(SAMPLES.arrow_schema.names + EXTRAS.arrow_schema.names)
    if marker.exists() and marker.read_text(encoding="utf-8") == columns:
        return
    is_done = True
    for table in (SAMPLES, EXTRAS):
        for path in (paths.root / table.name).glob("*/[!.]*.parquet"):
            try:
                _pad(paths, path, table.arrow_schema)
            except (
                PermissionError,
                pa.ArrowInvalid,
            ):  # in use, or damaged and not yet set aside; the next run tries again
                is_done = False
    if is_done:
        with replacing(paths, marker) as staged:
            staged.write_text(columns, encoding="utf-8")


def _pad(paths: DatasetPaths, path: Path, schema: pa.Schema) -> None:
    if set(pq.read_schema(path).names) < set(schema.names):
        with replacing(paths, path) as staged, pq.ParquetFile(path) as old, parquet_writer(staged, schema) as writer:
            for group in range(old.num_row_groups):
                writer.write_table(padded(old.read_row_group(group), schema))
