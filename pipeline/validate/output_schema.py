"""The gate before publishing: each table against the pandera schemas generated from its declared columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc
from pandera.config import ValidationDepth, config_context

from schemas.tables.column import Column, Table
from schemas.tables.pandera_schemas import PANDAS_TYPES, limits_of, schema_of
from schemas.tables.points import POINTS

_FROM_ARROW = {pa.int64(): PANDAS_TYPES[int], pa.bool_(): PANDAS_TYPES[bool], pa.string(): PANDAS_TYPES[str]}

# pandera takes over a millisecond a column, and a table has up to a hundred of floats. So these are validated
# together, as one row each that sets the column's extremes beside its limits.
_EXTREMES = pandera.DataFrameSchema(
    checks=pandera.Check(
        lambda rows: ~((rows["min"] < rows["low"]) | (rows["max"] > rows["high"])), name="within the declared limits"
    )
)


def validate_table(table: Table, data: pa.Table, check_limits: bool = True) -> None:
    """Checks data against its table's declaration. pandera's SchemaError is a fault of dynogas, never of a log."""
    assert data.schema.equals(table.arrow_schema)
    floats = [column for column in table.columns if column.type is float]
    others = data.drop_columns([column.name for column in floats])
    extremes = pd.DataFrame([_extremes(column, data[column.name]) for column in floats])
    # An environment variable can switch pandera off.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        _schema_without_floats(table).validate(
            others.to_pandas(types_mapper=_FROM_ARROW.get, use_threads=False), inplace=True
        )
        if floats and check_limits:
            _EXTREMES.validate(extremes.astype({"min": float, "max": float}), inplace=True)


def _extremes(column: Column, values: pa.ChunkedArray) -> dict[str, object]:
    low, high = limits_of(column)
    return {"column": column.name, "low": low, "high": high, **pc.min_max(values).as_py()}


@cache
def _schema_without_floats(table: Table) -> pandera.DataFrameSchema:
    return schema_of(replace(table, columns=tuple(column for column in table.columns if column.type is not float)))


def validate_points(points: Mapping[str, Sequence[float | None]]) -> None:
    """Checks one log's values against the limits of `points`, before they go into its record."""
    floats = [column for column in POINTS.columns if column.type is float and column.name in points]
    if floats:
        extremes = pd.DataFrame([_extremes(column, pa.array(points[column.name], pa.float64())) for column in floats])
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            _EXTREMES.validate(extremes, inplace=True)
