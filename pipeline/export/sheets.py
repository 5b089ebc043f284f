"""A table as an engineer reads it: the chosen logs' rows, named by their files, in everyday units and local time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.export.columns import sheet_columns
from pipeline.export.selection import ZONE
from pipeline.export.stored import BATCH_ROWS, read_rows, read_summary
from schemas.errors import UsageError
from schemas.paths import DatasetPaths
from schemas.tables.by_name import PER_LOG_TABLES
from schemas.tables.causes import CAUSES
from schemas.tables.checks import CHECKS
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Table
from schemas.tables.display import Display, display_of
from schemas.tables.extras import EXTRAS
from schemas.tables.logs import LOGS
from schemas.tables.metadata import METADATA
from schemas.tables.point_extras import POINT_EXTRAS

_NEW_SINCE_FIRST_RELEASE = (CAUSES, METADATA, POINT_EXTRAS)
_AS_LOGGED = (EXTRAS, POINT_EXTRAS)  # Each of their rows states its own unit.
_DIGITS = 12  # drops the last digits of a conversion, which would make 23.1 degC 23.100000000000023


@dataclass(frozen=True)
class Field:
    """One column of a sheet."""

    column: Column
    display: Display
    decimals: int | None  # to show of a number, or of a time's seconds; None leaves it as it is
    length: int  # of the longest text


@dataclass(frozen=True)
class ExportSheet:
    """One table, ready to write. Its times are local and carry no zone; their unit names it."""

    table: Table
    fields: list[Field]
    row_count: int
    batches: Callable[[], Iterator[pa.Table]]


def sheet_of(paths: DatasetPaths, table: Table, logs: pa.Table) -> ExportSheet:
    """The table's rows of these logs, less the columns that are empty in all of them."""
    zones = pc.unique(logs[ZONE]).to_pylist()
    columns = sheet_columns(table, has_one_zone=len(zones) == 1)
    stored = _stored_batches(paths, table, logs)
    row_count, seen = 0, dict[str, Field]()
    zone = zones[0] if len(zones) == 1 else "local"
    for batch in _shown(stored, table, logs, columns):
        row_count += len(batch)
        for column in columns:
            if (values := batch[column.name]).null_count < len(values):
                field = _field(table, column, zone, values)
                seen[column.name] = _widest(seen.get(column.name, field), field)
    fields = [seen[column.name] for column in columns if column.name in seen]
    # A table without rows still shows what it would hold.
    fields = fields or [Field(column, _display(column, zone), None, 0) for column in columns if not column.nullable]
    return ExportSheet(
        table, fields, row_count, partial(_shown, stored, table, logs, [field.column for field in fields])
    )


def _display(column: Column, zone: str) -> Display:
    return replace(display_of(column), unit=zone) if column.type is datetime else display_of(column)


def _field(table: Table, column: Column, zone: str, values: pa.ChunkedArray) -> Field:
    display, decimals = _display(column, zone), None
    if column.type is datetime:
        decimals = 3 if pc.max(pc.subsecond(values)).as_py() else 0
    elif column.type is float and table not in _AS_LOGGED:
        decimals = display.decimals(pc.quantile(pc.abs(values), 0.75)[0].as_py())  # the greatest may be a BSFC at idle
    return Field(column, display, decimals, pc.max(pc.utf8_length(values)).as_py() if column.type is str else 0)


def _widest(one: Field, other: Field) -> Field:
    decimals = None if one.decimals is None else max(one.decimals, other.decimals or 0)
    return replace(one, decimals=decimals, length=max(one.length, other.length))


def _stored_batches(paths: DatasetPaths, table: Table, logs: pa.Table) -> Callable[[], Iterator[pa.Table]]:
    if table in PER_LOG_TABLES:
        log = _only_log(table, logs)
        path = paths.rows(table.name, log["cell"], log["log_id"])
        return partial(read_rows, path, table) if table is not EXTRAS or path.exists() else lambda: iter(())
    data = stored_rows(paths, table, logs)
    return lambda: (data.slice(start, BATCH_ROWS) for start in range(0, len(data), BATCH_ROWS))


def stored_rows(paths: DatasetPaths, table: Table, logs: pa.Table) -> pa.Table:
    """A summary table's rows of these logs, in their order."""
    if table in _NEW_SINCE_FIRST_RELEASE and not paths.summary(table.name).exists():
        return table.arrow_schema.empty_table()
    data = logs if table is LOGS else read_summary(paths, table)
    positions = _log_positions(data, logs)
    return data.take(pc.sort_indices(positions)[: len(data) - positions.null_count])  # the sort is stable


def _only_log(table: Table, logs: pa.Table) -> dict[str, str]:
    with_rows = logs.filter(pc.field("rows") > 0).select(["log_id", "cell"]).to_pylist()
    if not with_rows:
        raise UsageError(f"There are no {table.name} to export. {logs['reason'][0].as_py() or ''}".strip())
    if len(with_rows) > 1:
        raise UsageError(
            f"--table {table.name} takes one log, and {len(with_rows):,} are chosen. "
            f"Name one, as in --log {with_rows[-1]['log_id']}."
        )
    return dict(with_rows[0])


def _log_positions(data: pa.Table, logs: pa.Table) -> pa.ChunkedArray:
    """Where each row's log is among the chosen, or null. A row that belongs to a cell gets one of that cell's logs."""
    key = LOG_ID.name if LOG_ID.name in data.column_names else CELL.name
    return pc.index_in(data[key], logs[key].combine_chunks())


def _shown(
    stored: Callable[[], Iterator[pa.Table]], table: Table, logs: pa.Table, columns: list[Column]
) -> Iterator[pa.Table]:
    for batch in stored():
        positions = _log_positions(batch, logs)
        batch = _in_shown_units(batch) if table is CHECKS else batch
        own, shown = set(batch.column_names), {}
        for column in columns:
            values = batch[column.name] if column.name in own else logs[column.name].take(positions)
            if column.type is float and table not in _AS_LOGGED:
                values = _rounded(display_of(column).convert(values.to_numpy()))
            elif column.type is datetime:
                # Only a row's own stamp needs the fraction of its second.
                values = _local(values, logs[ZONE].take(positions), "us" if table in PER_LOG_TABLES else "s")
            shown[column.name] = values
        yield pa.table(shown)


def _in_shown_units(checks: pa.Table) -> pa.Table:
    """A check's difference and limit are in the unit that its row states."""
    units = checks["unit"].to_pylist()
    displays = {unit: display_of(replace(CHECKS["difference"], unit=unit or NO_UNIT)) for unit in set(units)}
    factors = pa.array([float(displays[unit].factor) for unit in units])
    changed = {name: pc.multiply(checks[name], factors) for name in ("difference", "limit", "opposite_limit")}
    # A bare "%" would make the limit look like one on the bias, which is a share of the reading.
    symbols = {unit: "vol %" if unit == "mol/mol" else display.unit or None for unit, display in displays.items()}
    changed["unit"] = pa.array([symbols[unit] for unit in units], pa.string())
    return pa.table({name: changed.get(name, checks[name]) for name in checks.column_names})


def _rounded(values: np.ndarray) -> pa.Array:
    with np.errstate(all="ignore"):
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scale) / scale
    return pa.array(np.where(np.isfinite(rounded), rounded, values), from_pandas=True)


def _local(times: pa.ChunkedArray, zones: pa.ChunkedArray, resolution: str) -> pa.ChunkedArray:
    local = pa.nulls(len(times), pa.timestamp("us"))
    for zone in pc.unique(zones).to_pylist():
        local = pc.if_else(pc.equal(zones, zone), pc.local_timestamp(times.cast(pa.timestamp("us", zone))), local)
    return local.cast(pa.timestamp(resolution), safe=False)
