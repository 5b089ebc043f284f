"""Brings the database up to date with a dataset's summary tables, in one transaction."""

from dataclasses import dataclass

import psycopg
from psycopg import Connection
from psycopg.sql import SQL, Identifier

from pipeline.database.address import Database
from pipeline.database.layout import SCHEMA, SUMMARY_TABLES, ensure_layout
from pipeline.database.rows import has_as_many_rows, replace_rows
from pipeline.database.versions import log_versions
from pipeline.store.dataset import Dataset
from schemas.text import counted, printable

_LOCK_TIMEOUT = "60s"  # a session that someone has left open must not hold up the night


@dataclass(frozen=True)
class DatabaseUpdate:
    """What came of it."""

    failure: str | None = None  # the database is then as it was
    notice: str | None = None


def update_database(dataset: Dataset, database: Database) -> DatabaseUpdate:
    """Nothing is raised for the database's faults, since the results are published and the next run catches up."""
    if dataset.catalog.entries != dataset.catalog.summarised:
        return DatabaseUpdate("The database was not updated, since the summary tables were not. The next run does it.")
    try:
        with database.connect() as connection:
            return _update(connection, dataset)
    except psycopg.Error as error:
        return DatabaseUpdate(
            f"The database was not updated ({database.cause_of(error)}). Check the server, the address and the user's "
            "rights. The results are published, and the next run catches up."
        )


def _update(connection: Connection, dataset: Dataset) -> DatabaseUpdate:
    connection.execute(SQL("SET LOCAL search_path = {}").format(Identifier(SCHEMA)))
    connection.execute(SQL("SET LOCAL lock_timeout = {}").format(_LOCK_TIMEOUT))
    connection.execute("SET LOCAL jit = off")  # compiling a comparison of wide rows takes longer than running it
    connection.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [SCHEMA])  # one writer at a time
    ensure_layout(connection)

    wanted = log_versions(dataset)
    versions = connection.execute("SELECT log_id, version FROM logs LEFT JOIN sync_logs USING (log_id)")
    held: dict[str, str | None] = dict(versions.fetchall())
    gone = sorted(held.keys() - wanted.keys())
    changed = [log_id for log_id, version in wanted.items() if held.get(log_id) != version]
    for table in SUMMARY_TABLES:
        path = dataset.paths.summary(table.name)
        replace_rows(connection, table, path, gone + changed)
        if not has_as_many_rows(connection, table, path):  # someone has deleted or added rows
            replace_rows(connection, table, path, None)
    connection.execute("DELETE FROM sync_logs WHERE log_id = ANY(%s)", [gone + changed])
    connection.execute(
        "INSERT INTO sync_logs SELECT unnest(%s::text[]), unnest(%s::text[])",
        [changed, [wanted[log_id] for log_id in changed]],
    )

    folder = printable(str(dataset.paths.root))
    ((earlier_folder,),) = connection.execute("SELECT dataset FROM sync_state").fetchall()
    connection.execute("UPDATE sync_state SET dataset = %s, synced_at = now()", [folder])
    if gone and earlier_folder not in (None, folder):
        return DatabaseUpdate(
            notice=f"The database was a copy of {earlier_folder}, and {counted(len(gone), 'log')} of that dataset "
            "left it. Give each dataset a database of its own."
        )
    return DatabaseUpdate()
