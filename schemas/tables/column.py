"""A column and a table as typed records. The Arrow schemas, the pandera schemas and the docs come from these."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field

from schemas.channels import ANALYSERS, MEASURED_FRACTION_LIMITS, Channel
from schemas.versions import DYNOGAS_VERSION, FORMAT_VERSION

NO_UNIT = "-"
FORMAT_VERSION_KEY = "format_version"

_ARROW_TYPES = {
    float: pa.float64(),
    int: pa.int64(),
    bool: pa.bool_(),
    str: pa.string(),
    datetime: pa.timestamp("us", tz="UTC"),
}


@dataclass(frozen=True)
class Column:
    """One column of a table. A value outside `low` to `high` is never published."""

    name: str
    unit: str
    description: str
    type: type = float
    low: float | None = None
    high: float | None = None
    nullable: bool = True
    choices: tuple[str, ...] = ()
    cross_checked: bool = False  # of `samples`: the cross-checks and the totals need its means

    @property
    def arrow_field(self) -> pa.Field:
        metadata = {"unit": self.unit, "description": self.description}
        return pa.field(self.name, _ARROW_TYPES[self.type], metadata=metadata)


@dataclass(frozen=True)
class Table:
    """One table of the dataset."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # columns whose values together are unique

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        metadata = {FORMAT_VERSION_KEY: str(FORMAT_VERSION), "dynogas_version": DYNOGAS_VERSION}
        return pa.schema([column.arrow_field for column in self.columns], metadata=metadata)

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]


def logged_column(channel: Channel) -> Column:
    """The column of `samples` that holds a channel's readings."""
    assert channel.samples_column
    low, high = MEASURED_FRACTION_LIMITS if channel.name in ANALYSERS else channel.widest_limits
    unit, description = channel.quantity.value, channel.description + channel.column_note
    return Column(channel.samples_column, unit, description, low=low, high=high, cross_checked=channel.cross_checked)


class Row(BaseModel):
    """A record that is also a row of a table: its fields, made with `described`, declare the columns."""

    model_config = ConfigDict(frozen=True, defer_build=True)


def described(description: str, unit: str = NO_UNIT, choices: tuple[str, ...] = (), **options: Any) -> Any:
    """A field of a `Row`, with its column's description and unit, and the choices that no `Literal` can list."""
    return Field(description=description, json_schema_extra={"unit": unit, "choices": list(choices)}, **options)


def columns_of(row: type[Row]) -> tuple[Column, ...]:
    """The columns that a `Row`'s fields declare."""
    columns = []
    for name, field in row.model_fields.items():
        assert field.description
        assert isinstance(field.json_schema_extra, dict)
        nullable = get_origin(field.annotation) in (Union, UnionType)
        kind: Any = field.annotation
        if nullable:
            (kind,) = (option for option in get_args(kind) if option is not NoneType)
        listed: Any = field.json_schema_extra["choices"]
        choices = get_args(kind) if get_origin(kind) is Literal else tuple(listed)
        unit = str(field.json_schema_extra["unit"])
        columns.append(
            Column(name, unit, field.description, str if choices else kind, nullable=nullable, choices=choices)
        )
    return tuple(columns)


def doubtful_names(doubtful: str | None) -> list[str]:
    """The columns that a row's `doubtful` lists."""
    return doubtful.split(",") if doubtful else []


LOG_ID = Column("log_id", NO_UNIT, "Identifies the log; comes from its path within the inbox", str, nullable=False)
CELL = Column("cell", NO_UNIT, "The test cell", str, nullable=False)
