"""The extra channels' means as further columns of the sheet of points, where an engineer looks for them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.export.sheets import ExportSheet, Field, stored_rows
from schemas.paths import DatasetPaths
from schemas.tables.column import NO_UNIT, Column
from schemas.tables.display import Display
from schemas.tables.point_extras import POINT_EXTRAS

_DIGITS = 4


def with_extra_columns(points: ExportSheet, paths: DatasetPaths, logs: pa.Table) -> ExportSheet:
    """The sheet with a column for each extra channel and unit that these logs have."""
    extras = stored_rows(paths, POINT_EXTRAS, logs)
    if not len(extras):
        return points
    units = extras["unit"].fill_null("")
    names = pc.binary_join_element_wise(extras["channel"], " [", units, "]", "")
    extras = extras.append_column("name", names).append_column("size", pc.abs(extras["mean"]))
    channels = extras.group_by(["name", "channel", "unit"], use_threads=False).aggregate([("size", "max")])
    fields = [_field(**row) for row in channels.to_pylist()]

    def batches() -> Iterator[pa.Table]:
        for batch in points.batches():
            own = extras.filter(pc.is_in(extras["log_id"], batch["log_id"].combine_chunks()))
            row_of = pc.index_in(_keys(own), _keys(batch).combine_chunks())
            own, row_of = own.filter(row_of.is_valid()), row_of.drop_null()
            column_of = pc.index_in(own["name"], channels["name"].combine_chunks())
            means = np.full((len(fields), len(batch)), np.nan)
            means[column_of.to_numpy(), row_of.to_numpy()] = own["mean"].to_numpy()
            for field, values in zip(fields, means, strict=True):
                batch = batch.append_column(field.column.name, pa.array(values, from_pandas=True))
            yield batch

    return replace(points, fields=[*points.fields, *fields], batches=batches)


def _field(name: str, channel: str, unit: str | None, size_max: float) -> Field:
    display = Display(channel, unit or "", 1.0, 0.0, _DIGITS)
    column = Column(name, unit or NO_UNIT, "The mean of an extra channel, from `point_extras`")
    return Field(column, display, display.decimals(size_max), 0)


def _keys(rows: pa.Table) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(rows["log_id"], rows["point"].cast(pa.string()), " ")
