"""The tables, keys, indexes, comments and views of the schema `dynogas`, from the declarations.

A statement that changes the layout waits for every dashboard's query, so none is run on an ordinary night. Nothing is
ever dropped, so the grants and the views that users have added stay.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from psycopg import Connection
from psycopg.sql import SQL, Composable, Composed, Identifier

from pipeline.database.views import View, declared_views
from schemas.tables.by_name import PER_LOG_TABLES, TABLES
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Table
from schemas.tables.logs import LOGS
from schemas.versions import DYNOGAS_VERSION

SCHEMA = "dynogas"
# `logs` comes first, since the others refer to it.
SUMMARY_TABLES = (LOGS, *(table for table in TABLES.values() if table is not LOGS and table not in PER_LOG_TABLES))

_SQL_TYPES = {float: "double precision", int: "bigint", bool: "boolean", str: "text", datetime: "timestamptz"}
_VERSIONS = Table(
    "sync_logs",
    "For dynogas itself: which version of each log the tables hold.",
    (LOG_ID, Column("version", NO_UNIT, "Changes whenever the log's rows may have changed", str)),
    (LOG_ID.name,),
)
_STATE = Table(
    "sync_state",
    "One row: the latest run that reached this database.",
    (
        Column("synced_at", "UTC", "When the tables were last brought up to date", datetime),
        Column("dataset", NO_UNIT, "The folder of which they are a copy", str),
        Column("layout", NO_UNIT, "For dynogas itself: a digest of the declarations and the release", str),
    ),
)
_ALL_TABLES = (*SUMMARY_TABLES, _VERSIONS, _STATE)


def names(columns: Iterable[str]) -> Composed:
    """Column names as a list in SQL."""
    return SQL(", ").join(map(Identifier, columns))


def is_by_log(table: Table) -> bool:
    """Whether each of the table's rows belongs to one log."""
    return LOG_ID.name in table.arrow_schema.names


def ensure_layout(connection: Connection) -> None:
    """Adds whatever the schema lacks. Every log then counts as changed, since a new column has to be filled."""
    views = declared_views()
    digest = hashlib.sha256(repr((DYNOGAS_VERSION, _ALL_TABLES, views)).encode()).hexdigest()[:16]
    present = _present_columns(connection)
    declared: list[Table | View] = [*_ALL_TABLES, *views]
    is_whole = all(column.name in present[own.name] for own in declared for column in own.columns)
    if is_whole and connection.execute("SELECT layout FROM sync_state").fetchall() == [(digest,)]:
        return
    # `IF NOT EXISTS` would ask for a right that the owner of a ready-made schema need not have.
    if not connection.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [SCHEMA]).fetchall():
        connection.execute(SQL("CREATE SCHEMA {}").format(Identifier(SCHEMA)))
    statements = [statement for table in _ALL_TABLES for statement in _table_statements(table, present[table.name])]
    statements += [statement for view in views for statement in _view_statements(view, present[view.name])]
    connection.execute(SQL("; ").join(statements))
    connection.execute("DELETE FROM sync_logs")
    if not connection.execute("UPDATE sync_state SET layout = %s", [digest]).rowcount:
        connection.execute("INSERT INTO sync_state (layout) VALUES (%s)", [digest])


def _present_columns(connection: Connection) -> defaultdict[str, list[str]]:
    """The columns of each table and view that the schema has, in their order."""
    present = defaultdict(list)
    query = """
        SELECT relname, attname FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
        WHERE relnamespace = to_regnamespace(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum
    """
    for relation, column in connection.execute(query, [SCHEMA]):
        present[relation].append(column)
    return present


def _table_statements(table: Table, present: list[str]) -> Iterator[Composable]:
    name = Identifier(table.name)
    if not present:
        yield SQL("CREATE TABLE {} ({})").format(
            name, SQL(", ").join([*map(_definition, table.columns), *_keys(table)])
        )
    for column in table.columns:
        if present and column.name not in present:
            yield SQL("ALTER TABLE {} ADD COLUMN {}").format(name, _definition(column))
    for column in table.columns:
        is_searched = column.name in (LOG_ID.name, CELL.name) or column.type is datetime
        if is_searched and table in SUMMARY_TABLES and table.key[:1] != (column.name,):
            index = Identifier(f"{table.name}_by_{column.name}")
            yield SQL("CREATE INDEX IF NOT EXISTS {} ON {} ({})").format(index, name, Identifier(column.name))
    yield SQL("COMMENT ON TABLE {} IS {}").format(name, table.description)
    for column in table.columns:
        unit = "" if column.unit == NO_UNIT or column.type is datetime else f" [{column.unit}]"
        yield _comment(table.name, column.name, column.description + unit)


def _definition(column: Column) -> Composed:
    return SQL("{} {}").format(Identifier(column.name), SQL(_SQL_TYPES[column.type]))


def _keys(table: Table) -> Iterator[Composable]:
    if table.key:
        yield SQL("PRIMARY KEY ({})").format(names(table.key))
    if is_by_log(table) and table not in (LOGS, _VERSIONS):
        # It is checked at the end, because a changed row of `logs` is deleted and inserted again.
        yield SQL("FOREIGN KEY (log_id) REFERENCES logs DEFERRABLE INITIALLY DEFERRED")


def _view_statements(view: View, present: list[str]) -> Iterator[Composable]:
    by_name = {column.name: column for column in view.columns}
    if not by_name.keys() >= set(present):  # a later release has made it
        return
    # A view can be replaced in place only when its new columns come last.
    ordered = [by_name[name] for name in dict.fromkeys([*present, *by_name])]
    selected = SQL(", ").join(SQL("{} AS {}").format(SQL(own.expression), Identifier(own.name)) for own in ordered)
    yield SQL("CREATE OR REPLACE VIEW {} AS SELECT {} {}").format(Identifier(view.name), selected, SQL(view.source))
    yield SQL("COMMENT ON VIEW {} IS {}").format(Identifier(view.name), view.description)
    for column in ordered:
        yield _comment(view.name, column.name, column.description)


def _comment(relation: str, column: str, text: str) -> Composed:
    return SQL("COMMENT ON COLUMN {} IS {}").format(Identifier(relation, column), text)
