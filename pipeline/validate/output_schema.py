"""The gate before publishing: each table against its declared columns.

pandera takes over a millisecond a column, however few the rows, and the tables have hundreds of columns. So Arrow
reduces each column to a profile of one row, and pandera validates all the profiles at once.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc
from pandera.config import ValidationDepth, config_context

from schemas.tables.column import Column, Table
from schemas.tables.pandera_schemas import limits_of
from schemas.tables.points import POINTS


class _Profile(NamedTuple):
    """What a column's declaration is checked by."""

    column: str
    low: float = -np.inf
    high: float = np.inf
    minimum: float = np.nan
    maximum: float = np.nan
    forbidden_nulls: int = 0
    unlisted_values: int = 0
    repeated_keys: int = 0


def _holds(profiles: pd.DataFrame) -> "pd.Series[bool]":
    low, high, minimum, maximum, *counts = profiles.to_numpy().T
    return pd.Series(~((minimum < low) | (maximum > high) | np.any(counts, axis=0)), profiles.index)


_PROFILES = pandera.DataFrameSchema(checks=pandera.Check(_holds, name="as declared"))


def validate_tables(tables: Mapping[Table, pa.Table], without_limits: Collection[Table] = ()) -> None:
    """Checks types, nulls, limits, choices and keys. pandera's SchemaError is a fault of dynogas, never of a log."""
    profiles = []
    for table, data in tables.items():
        assert data.schema.equals(table.arrow_schema)
        check_limits = table not in without_limits
        for column, values in zip(table.columns, data.columns, strict=True):
            profiles.append(_profile(table, column, values, check_limits))
        if table.key:
            distinct = data.select(table.key).group_by(table.key, use_threads=False).aggregate([])
            profiles.append(_Profile(f"{table.name}.{'+'.join(table.key)}", repeated_keys=len(data) - len(distinct)))
    _validate(profiles)


def validate_points(points: Mapping[str, Sequence[float | None]]) -> None:
    """Checks one log's values against the limits of `points`, before they go into its record."""
    floats = [column for column in POINTS.columns if column.type is float and column.name in points]
    if floats:
        _validate([_profile(POINTS, column, pa.array(points[column.name], pa.float64()), True) for column in floats])


def _profile(table: Table, column: Column, values: pa.Array | pa.ChunkedArray, check_limits: bool) -> _Profile:
    name = f"{table.name}.{column.name}"
    forbidden_nulls = 0 if column.nullable else values.null_count
    if values.null_count == len(values):
        return _Profile(name, forbidden_nulls=forbidden_nulls)
    if column.choices:
        unlisted = set(values.unique().to_pylist()) - {*column.choices, None}
        return _Profile(name, forbidden_nulls=forbidden_nulls, unlisted_values=len(unlisted))
    if check_limits and column.type in (int, float):
        extremes = pc.min_max(values).as_py()
        return _Profile(name, *limits_of(column), extremes["min"], extremes["max"], forbidden_nulls)
    return _Profile(name, forbidden_nulls=forbidden_nulls)


def _validate(profiles: list[_Profile]) -> None:
    numbers = np.array([profile[1:] for profile in profiles], np.float64)
    frame = pd.DataFrame(numbers, [profile.column for profile in profiles], list(_Profile._fields[1:]))
    # An environment variable can switch pandera off.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        _PROFILES.validate(frame, inplace=True)
