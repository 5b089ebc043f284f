"""The pandera schemas of the tables, from their declared columns, for users' own checks."""

import sys
from datetime import datetime

import pandas as pd
import pandera.pandas as pandera

from schemas.config.base import unknown_name
from schemas.tables.by_name import TABLES
from schemas.tables.column import Column

_PANDAS_TYPES = {
    float: "float64",
    int: pd.Int64Dtype(),
    bool: pd.BooleanDtype(),
    str: pd.StringDtype(),
    datetime: pd.DatetimeTZDtype("us", "UTC"),
}


def dataframe_schema(name: str) -> pandera.DataFrameSchema:
    """The whole pandera schema of a table, such as "points": its columns, types, nulls, limits, choices and key.

    It first converts each column to its declared type, since pandas reads whole numbers as floats once one is null.
    Raises ValueError for a name that is no table's.
    """
    if name not in TABLES:
        raise unknown_name("table", name, list(TABLES))
    table = TABLES[name]
    return pandera.DataFrameSchema(
        {column.name: _column(column) for column in table.columns},
        coerce=True,
        strict=True,
        unique=list(table.key) or None,
        name=table.name,
        description=table.description,
    )


def limits_of(column: Column) -> tuple[float, float]:
    """The lowest and highest number that the column may hold. Infinity is never one."""
    low = -sys.float_info.max if column.low is None else column.low
    high = sys.float_info.max if column.high is None else column.high
    return low, high


def _column(column: Column) -> pandera.Column:
    checks = [pandera.Check.isin(column.choices)] if column.choices else []
    if column.type is float or (column.low, column.high) != (None, None):
        checks.append(pandera.Check.in_range(*limits_of(column)))
    return pandera.Column(
        _PANDAS_TYPES[column.type],
        checks,
        nullable=column.nullable,
        description=column.description,
        metadata={"unit": column.unit},
    )
