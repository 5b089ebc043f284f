"""The views that answer the usual questions, in the units of the report and the export."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from schemas.tables.causes import Cause
from schemas.tables.checks import CHECKS
from schemas.tables.column import Column, Table
from schemas.tables.display import display_of
from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS

_SPREAD_ENDINGS = ("_std", "_u95")  # these follow the unit in a column's name
_LOG_TIME = "coalesce(logs.start_time, logs.processed_at)"


@dataclass(frozen=True)
class ViewColumn:
    """One column of a view. Its SQL comes from the declarations alone, never from a log."""

    name: str
    expression: str
    description: str


@dataclass(frozen=True)
class View:
    """A view: `SELECT columns` and then `source`."""

    name: str
    description: str
    columns: tuple[ViewColumn, ...]
    source: str


def declared_views() -> tuple[View, ...]:
    """Every view. A released column keeps its name and type, since dashboards rest on them."""
    return _cell_state(), _bias_history(), _point_results()


def _cell_state() -> View:
    next_steps = " ".join(f"WHEN {_quoted(cause.value)} THEN {_quoted(cause.next_step)}" for cause in Cause)
    recent = "logs.cell = cells.cell AND logs.processed_at > now() - interval '7 days'"
    columns = (
        ViewColumn("cell", "cells.cell", "The test cell"),
        ViewColumn("time", _LOG_TIME, "The start of its latest processed log; for an undated one, its processing"),
        ViewColumn(
            "age_h",
            f"extract(epoch FROM now() - coalesce(logs.end_time, {_LOG_TIME}))::float8 / 3600",
            "Hours since that log ended",
        ),
        *_shown(LOGS, ("log_id", "source", "verdict", "suspect")),
        ViewColumn("next_step", f"CASE logs.suspect {next_steps} END", "What to do about the suspect"),
        *_shown(LOGS, ("diagnosis_size", "diagnosis_message")),
        ViewColumn("trend", "(SELECT max(message) FROM trends WHERE cell = cells.cell)", "Its drift or step, if any"),
        ViewColumn(
            "failed_logs_7d",
            f"(SELECT count(*) FROM logs WHERE {recent} AND status = 'processed' AND verdict = 'fail')",
            "Its logs that failed a cross-check, of those processed in the last 7 days",
        ),
        ViewColumn(
            "refused_logs_7d",
            f"(SELECT count(*) FROM logs WHERE {recent} AND status = 'refused')",
            "Its logs that were refused in the last 7 days",
        ),
    )
    source = f"""
        FROM (SELECT DISTINCT cell FROM logs) AS cells LEFT JOIN LATERAL (
            SELECT log_id FROM logs WHERE cell = cells.cell AND status = 'processed'
            ORDER BY {_LOG_TIME} DESC, source DESC LIMIT 1
        ) AS latest ON true LEFT JOIN logs USING (log_id)
    """
    return View("cell_state", "One row per cell: its latest log's verdict.", columns, source)


def _bias_history() -> View:
    columns = (
        ViewColumn("time", _LOG_TIME, "The log's start; for an undated one, its processing"),
        *_shown(LOGS, ("cell", "log_id", "source", "engine")),
        *_shown(CHECKS, ("check", "verdict", "bias")),
        ViewColumn(
            "limit_pct",
            '100 * abs(checks."limit" * checks.bias / nullif(checks.difference, 0))',
            "The largest bias that passes, on the side of this one [%]",
        ),
    )
    source = "FROM checks JOIN logs USING (log_id) WHERE checks.bias IS NOT NULL"
    return View("bias_history", "One row per log and cross-check that has a bias.", columns, source)


def _point_results() -> View:
    columns = (
        ViewColumn("time", f"coalesce(points.start_time, {_LOG_TIME})", "The point's start, or else its log's time"),
        *_shown(LOGS, ("source", "engine", "fuel", "verdict", "suspect")),
        *_shown(POINTS, POINTS.arrow_schema.names),
    )
    description = "One row per steady point, with its log and its doubts. `doubtful` names columns of `points`."
    return View("point_results", description, columns, "FROM points JOIN logs USING (log_id)")


def _shown(table: Table, names: Iterable[str]) -> list[ViewColumn]:
    return [_in_engineers_units(table, table[name]) for name in names]


def _in_engineers_units(table: Table, column: Column) -> ViewColumn:
    display, stored = display_of(column), f'{table.name}."{column.name}"'
    description = f"{display.heading}. {column.description}"
    if (display.factor, display.offset) == (1, 0) and not column.name.endswith(_SPREAD_ENDINGS):
        return ViewColumn(column.name, stored, description)
    expression = f"{stored} * {display.factor!r}::float8 + {display.offset!r}::float8"
    return ViewColumn(_name_with_unit(column, display.unit), expression, description)


def _name_with_unit(column: Column, unit: str) -> str:
    """`air_flow_kg_s_std` gives `air_flow_kg_h_std`, and `x_nox_measured` gives `nox_measured_ppm`."""
    spread = next((ending for ending in _SPREAD_ENDINGS if column.name.endswith(ending)), "")
    if _as_ending(unit) == _as_ending(column.unit):
        return column.name
    stem = column.name.removesuffix(spread).removesuffix(_as_ending(column.unit)).removeprefix("x_")
    return stem + _as_ending(unit) + spread


def _as_ending(unit: str) -> str:
    """A unit as the end of a name: "kJ/(kg K)" gives "_kj_kg_k"."""
    spelt = unit.lower().replace("%", "pct").replace("µ", "u").replace("n m", "nm")
    return "".join(f"_{word}" for word in re.findall("[a-z0-9]+", spelt))


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
