"""Turns what is typed in answer to an open line into that line's setting."""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.draft.cell_lines import NO_COLUMN, Line
from pipeline.ingest.channels.labels import is_unit, key_of, quantity_of, toml_text, unit_at_end, without_basis
from pipeline.ingest.formats import open_source
from pipeline.ingest.source import FileColumn
from schemas.channels import CHANNELS, TIME
from schemas.config.cell import CellConfig
from schemas.units.parse import find_unit

_SHOWN_VALUES = 4


@dataclass(frozen=True)
class ShownColumn:
    """A column with its first values."""

    column: FileColumn
    values: list[str]


def shown_columns(log: Path) -> list[ShownColumn]:
    """The log's columns, as the draft saw them."""
    with TemporaryDirectory() as scratch, open_source(log, CellConfig(), Path(scratch)) as source:
        return [
            ShownColumn(column, [text for text in source.sample(column).as_text().to_pylist() if text][:_SHOWN_VALUES])
            for column in source.columns
        ]


def key_of_line(line: Line) -> str:
    """What the line sets."""
    return line.setting.partition(" = ")[0]


def is_channel(line: Line) -> bool:
    """Whether the line says where a channel is."""
    return key_of_line(line) in (*CHANNELS, TIME)


def setting_for(line: Line, typed: str, columns: list[FileColumn]) -> str:
    """The setting that an answer means. An empty one accepts the proposal. Raises ValueError with what to type."""
    key = key_of_line(line)
    if not typed:
        if NO_COLUMN in line.setting:
            raise ValueError("There is no proposal to accept. Type the column's number, or false if the rig has none.")
        return line.setting
    if not is_channel(line):
        return f"{key} = {toml_text(typed.lower() if key == 'analyser_basis' else typed)}"
    if typed.casefold() == "false":
        return f"{key} = false"
    choice, _, unit = (part.strip() for part in typed.partition(","))
    if column := _column(typed, columns):
        unit = ""
    elif not (column := _column(choice, columns)):
        proposed = tomllib.loads(line.setting)[key]
        proposed = proposed if isinstance(proposed, dict) else {"column": proposed}
        if is_unit(typed) and (
            place := next((name for name in ("column", "header", "formula") if proposed.get(name)), None)
        ):
            return (
                f"{key} = {{ {place} = {json.dumps(proposed[place], ensure_ascii=False)}, unit = {toml_text(typed)} }}"
            )
        if typed[0] in "+-.0123456789" and key != TIME and CHANNELS[key].slow:
            return f"{key} = {{ value = {toml_text(typed)} }}"
        raise ValueError(f"The log has no column '{choice}'. Type a number from 1 to {len(columns)}.")
    is_unique = column.name and sum(key_of(other.name) == key_of(column.name) for other in columns) == 1
    where = toml_text(column.name) if is_unique else str(column.position + 1)
    if unit:
        return f"{key} = {{ column = {where}, unit = {toml_text(unit)} }}"
    stated = without_basis(column.unit) or unit_at_end(column.name, quantity_of(key))
    if key != TIME and not find_unit(stated, quantity_of(key)):
        example = f"{column.position + 1}, {CHANNELS[key].example_unit}"
        raise ValueError(f"The log gives no unit of {key} for {column}. Add it after a comma, as in: {example}")
    return f"{key} = {where}"


def _column(typed: str, columns: list[FileColumn]) -> FileColumn | None:
    if typed.isdecimal():
        return columns[int(typed) - 1] if 1 <= int(typed) <= len(columns) else None
    named = [
        column
        for column in columns
        if column.name and typed.casefold() in (column.name.casefold(), column.label.casefold())
    ]
    return named[0] if len(named) == 1 else None
