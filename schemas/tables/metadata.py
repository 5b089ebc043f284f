"""`metadata`: the named values above each log's table."""

from schemas.tables.column import CELL, LOG_ID, Row, Table, columns_of, described


class NamedValue(Row):
    """One value above a log's table."""

    name: str = described("As in the log")
    value: str = described("As in the log, and as text")
    unit: str | None = described("Its unit, when the log states one", default=None)


METADATA = Table("metadata", "One row per named value above a log's table.", (LOG_ID, CELL, *columns_of(NamedValue)))
