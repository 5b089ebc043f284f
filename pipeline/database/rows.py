"""Makes a table of the database equal to its Parquet file, and touches only the rows that differ."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from psycopg import Connection
from psycopg.sql import SQL, Identifier, Literal

from pipeline.database.layout import is_by_log, names
from schemas.tables.column import LOG_ID, Table

_ROWS_AT_ONCE = 20_000  # about 20 MB of `points`
_AS_CSV = pyarrow.csv.WriteOptions(include_header=False)  # quotes every text, so an empty one differs from null

# EXCEPT takes two nulls for equal, and needs no key. Of identical rows, all are deleted when one is too many, and the
# second statement then inserts as many as are wanted.
_REPLACE_DIFFERING_ROWS = SQL("""
    WITH outdated AS (SELECT {columns} FROM {table} WHERE {scope} EXCEPT ALL SELECT * FROM pg_temp.incoming)
    DELETE FROM {table} AS held USING outdated
    WHERE held.{first} = outdated.{first} AND ({held_columns}) IS NOT DISTINCT FROM (outdated.*);

    INSERT INTO {table} ({columns})
    SELECT * FROM pg_temp.incoming EXCEPT ALL SELECT {columns} FROM {table} WHERE {scope};

    DROP TABLE pg_temp.incoming
""")


def replace_rows(connection: Connection, table: Table, path: Path, log_ids: Sequence[str] | None) -> None:
    """Compares the rows of these logs, or with None all rows. A table that is not by log is always compared whole."""
    if not is_by_log(table):
        log_ids = None
    if log_ids is not None and not log_ids:
        return
    columns = table.arrow_schema.names
    parts = {
        "table": Identifier(table.name),
        "columns": names(columns),
        "held_columns": SQL(", ").join(Identifier("held", name) for name in columns),
        "first": Identifier(next(column.name for column in table.columns if not column.nullable)),
        "scope": SQL("true") if log_ids is None else SQL("log_id = ANY({})").format(Literal(list(log_ids))),
    }
    connection.execute(SQL("CREATE TEMP TABLE incoming AS SELECT {columns} FROM {table} LIMIT 0").format(**parts))
    with connection.cursor().copy("COPY pg_temp.incoming FROM STDIN (FORMAT csv)") as copy:
        for batch in _batches(path, log_ids):
            copy.write(_as_csv(batch))
    connection.execute(_REPLACE_DIFFERING_ROWS.format(**parts))


def has_as_many_rows(connection: Connection, table: Table, path: Path) -> bool:
    """Whether the table has as many rows as its file."""
    counted = connection.execute(SQL("SELECT count(*) FROM {}").format(Identifier(table.name))).fetchall()
    return counted == [(pq.read_metadata(path).num_rows,)]


def _batches(path: Path, log_ids: Sequence[str] | None) -> Iterator[pa.RecordBatch]:
    wanted = pa.array(log_ids or (), pa.string())
    with pq.ParquetFile(path) as file:
        for batch in file.iter_batches(_ROWS_AT_ONCE):
            yield batch if log_ids is None else batch.filter(pc.is_in(batch[LOG_ID.name], wanted))


def _as_csv(batch: pa.RecordBatch) -> bytes:
    text = BytesIO()
    pyarrow.csv.write_csv(batch, text, _AS_CSV)
    # A damaged log can put NUL into a message, and PostgreSQL's text cannot hold it.
    return text.getvalue().replace(b"\0", rb"\x00")
