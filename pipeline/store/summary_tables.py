"""The summary tables, from the records. Only records that changed since the tables were written are read."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.store.atomic import parquet_writer, replacing
from pipeline.store.catalog import CatalogEntry, read_record
from pipeline.store.dataset import Dataset
from schemas.paths import DatasetPaths
from schemas.record import LogRecord
from schemas.rules import Rule
from schemas.tables.causes import CAUSES
from schemas.tables.checks import CHECKS, Conclusion
from schemas.tables.column import Table
from schemas.tables.findings import FINDINGS
from schemas.tables.logs import LOGS, Overview
from schemas.tables.metadata import METADATA
from schemas.tables.point_extras import POINT_EXTRAS
from schemas.tables.points import POINTS
from schemas.tables.trends import TRENDS

_RECORDS_AT_ONCE = 100
_MAX_SLICES = 500  # a slice copies no rows, but many of them cost more than a copy does

Rows = list[dict[str, Any]]


def _log_rows(record: LogRecord) -> Rows:
    results = record.results
    if results is None:
        return [dict(record.outcome) | dict(Overview()) | dict(Conclusion())]
    bases = {f"{gas}_basis": basis for gas, basis in results.bases.items()}
    delays = {f"{channel}_delay_s": delay_s for channel, delay_s in results.delays_s.items()}
    version = {"calculation_version": int(results.recipe.versions["calculations"])}
    cycle = {"cycle": results.cycle.name, **results.cycle.weighted} if results.cycle else {}
    overview = dict(record.outcome) | dict(results.overview) | dict(results.conclusion)
    return [overview | bases | delays | version | cycle]


def _finding_rows(record: LogRecord) -> Rows:
    findings = list(record.results.findings) if record.results else []
    if record.outcome.status == "refused":
        findings.insert(0, Rule.REFUSED.finding(record.outcome.reason or ""))
    elif record.outcome.status == "companion":
        findings.append(Rule.UNUSED_COMPANION.finding(record.outcome.reason or ""))
    return [dict(finding) for finding in findings]


def _check_rows(record: LogRecord) -> Rows:
    return [dict(check) for check in record.results.checks] if record.results else []


def _cause_rows(record: LogRecord) -> Rows:
    return [dict(cause) for cause in record.results.causes] if record.results else []


def _metadata_rows(record: LogRecord) -> Rows:
    return [dict(value) for value in record.results.metadata] if record.results else []


_ROWS_OF: dict[Table, Callable[[LogRecord], Rows]] = {
    LOGS: _log_rows,
    FINDINGS: _finding_rows,
    CHECKS: _check_rows,
    CAUSES: _cause_rows,
    METADATA: _metadata_rows,
}
_TABLES = (*_ROWS_OF, POINTS, POINT_EXTRAS)


def updated_tables(dataset: Dataset, rebuild: bool) -> tuple[dict[Table, pa.Table], set[str]]:
    """The tables as they should now be, and the logs whose rows are as in their records; nothing when up to date."""
    paths, entries, summarised = dataset.paths, dataset.catalog.entries, dataset.catalog.summarised
    intact = not rebuild and all(_is_current(dataset, table) for table in (*_TABLES, TRENDS))
    if intact and entries == summarised and pq.read_metadata(paths.summary(LOGS.name)).num_rows == len(entries):
        return {}, set()
    kept = {log_id for log_id, entry in entries.items() if intact and summarised.get(log_id) == entry}
    old = {table: table.arrow_schema.empty_table() for table in _TABLES}
    if kept:
        try:
            old = {table: pq.read_table(paths.summary(table.name)) for table in _TABLES}
        except (OSError, pa.ArrowInvalid):
            return updated_tables(dataset, rebuild=True)
        kept &= set(old[LOGS]["log_id"].to_pylist())
        kept -= _with_new_history(old[LOGS], [*summarised.values(), *entries.values()], kept)
    changed = sorted(entries.keys() - kept)
    parts = {table: [data] for table, data in old.items()}
    for start in range(0, len(changed), _RECORDS_AT_ONCE):
        records = [read_record(paths.record(log_id)) for log_id in changed[start : start + _RECORDS_AT_ONCE]]
        for table in _ROWS_OF:
            parts[table].append(_table_of(table, records))
        parts[POINTS].append(_points_of(records))
        parts[POINT_EXTRAS] += (_point_extras_of(record) for record in records if _has_extras(record))
    kept_ids = pa.array(kept, pa.string())
    return {table: _merged(pieces, kept_ids) for table, pieces in parts.items()}, set(changed)


def _merged(pieces: list[pa.Table], kept_ids: pa.Array) -> pa.Table:
    """The first piece's rows of the kept logs, and all rows of the other pieces, in the order of their logs."""
    whole = pa.concat_tables(pieces)
    is_wanted = np.ones(len(whole), bool)
    is_wanted[: len(pieces[0])] = pc.is_in(pieces[0]["log_id"], kept_ids)
    order = pc.sort_indices(whole["log_id"]).to_numpy()  # stable, so each log's rows keep their order
    order = order[is_wanted[order]]
    runs = np.split(order, np.flatnonzero(order[1:] != order[:-1] + 1) + 1)
    if not order.size or len(runs) > _MAX_SLICES:
        return whole.take(order)
    return pa.concat_tables(whole.slice(run[0], run.size) for run in runs)


def _with_new_history(logs: pa.Table, entries: Iterable[CatalogEntry], kept: set[str]) -> set[str]:
    """The logs that may have been placed by their cell's earlier logs, of which one has come, changed or gone."""
    since: dict[str, datetime] = {}
    for entry in entries:
        if entry.span and entry.log_id not in kept:
            since[entry.cell] = min(entry.span[0], since.get(entry.cell, entry.span[0]))
    placed = logs.filter((pc.field("diagnosis") == "flow_or_leak") & pc.field("start_time").is_valid())
    rows = zip(*placed.select(["log_id", "cell", "start_time"]).to_pydict().values(), strict=True)
    return {log_id for log_id, cell, start in rows if cell in since and start > since[cell]}


def write_table(paths: DatasetPaths, table: Table, data: pa.Table) -> None:
    """Replaces a summary table in one step."""
    with replacing(paths, paths.summary(table.name)) as staged, parquet_writer(staged, table.arrow_schema) as writer:
        writer.write_table(data)


def _table_of(table: Table, records: Iterable[LogRecord]) -> pa.Table:
    rows = [
        {"log_id": record.log_id, "cell": record.cell} | row for record in records for row in _ROWS_OF[table](record)
    ]
    return pa.Table.from_pylist(rows, schema=table.arrow_schema)


def _points_of(records: Iterable[LogRecord]) -> pa.Table:
    columns: dict[str, list[Any]] = {column.name: [] for column in POINTS.columns}
    for record in records:
        points = record.results.points if record.results else {}
        count = len(points.get("point", ()))
        own: dict[str, list[Any]] = {"log_id": [record.log_id] * count, "cell": [record.cell] * count, **points}
        own["doubtful"] = record.results.doubtful_points if record.results else []
        for name, values in columns.items():
            values += own.get(name) or [None] * count
    return pa.Table.from_pydict(columns, schema=POINTS.arrow_schema)


def _has_extras(record: LogRecord) -> bool:
    return bool(record.results and record.results.point_extras)


def _point_extras_of(record: LogRecord) -> pa.Table:
    """Built by whole columns, since hundreds of channels at thousands of points are too many for a row each."""
    assert record.results
    extras, points = record.results.point_extras, np.array(record.results.points["point"], np.int64)
    channel_of = np.tile(np.arange(len(extras)), points.size)
    columns = {
        "log_id": pa.repeat(record.log_id, channel_of.size),
        "cell": pa.repeat(record.cell, channel_of.size),
        "point": np.repeat(points, len(extras)),
        "channel": pa.array([extra.channel for extra in extras]).take(channel_of),
        "unit": pa.array([extra.unit for extra in extras], pa.string()).take(channel_of),
    }
    for name in ("mean", "std"):
        by_point = np.array([getattr(extra, name) for extra in extras], np.float64).T
        columns[name] = pa.array(by_point.ravel(), from_pandas=True)
    return pa.table(columns, POINT_EXTRAS.arrow_schema).filter(pc.field("mean").is_valid())


def _is_current(dataset: Dataset, table: Table) -> bool:
    """Whether the table has the present columns, and nothing has written to it since dynogas did."""
    path = dataset.paths.summary(table.name)
    try:
        is_untouched = path.stat().st_mtime_ns <= dataset.catalog.summarised_ns
        return is_untouched and bool(pq.read_schema(path).equals(table.arrow_schema))
    except (OSError, pa.ArrowInvalid):
        return False
