"""`logs`: one row per log seen."""

from datetime import datetime
from typing import Literal, get_args

from schemas.channels import ANALYSERS, Basis
from schemas.config.instruments import ALIGNED_CHANNELS
from schemas.tables.checks import Conclusion
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Row, Table, columns_of, described
from schemas.tables.cycles import CYCLE_COLUMNS

Status = Literal["processed", "refused", "duplicate", "companion"]
# A processed log's verdict, or another's status, in the order in which people need to see them.
BY_URGENCY = ("refused", "fail", "warn", "companion", "pass", "not_evaluated", "duplicate")
FlowOrigin = Literal[
    "measured",
    "exhaust_flow",
    "analysers",
    "lambda_sensor",
    "exhaust_flow_and_analysers",
    "exhaust_flow_and_lambda_sensor",
    "none",
]


class Outcome(Row):
    """What became of the file's latest content."""

    source: str = described("The log's path within the inbox")
    sha256: str | None = described("Hash of the file when last seen; null when it could not be opened")
    status: Status = described("What became of that file. A companion file is listed only while it is joined to no log")
    reason: str | None = described("Why it was refused and the fix, or which log it copies", default=None)
    processed_at: datetime = described("When that was decided", "UTC")


class Overview(Row):
    """The results at a glance. A log that turned unreadable keeps those of its last good content."""

    rows: int = described("Data rows in `samples`", default=0)
    valid_rows: int = described("Rows that are `valid`", default=0)
    start_time: datetime | None = described("Earliest timestamp, without outliers", "UTC", default=None)
    end_time: datetime | None = described("Latest timestamp, without outliers", "UTC", default=None)
    fuel: str | None = described("The fuel's name", default=None)
    engine: str | None = described("The engine build", default=None)
    air_flow_source: FlowOrigin | None = described("Where `air_flow_kg_s` comes from", default=None)
    fuel_flow_source: FlowOrigin | None = described("Where `fuel_flow_kg_s` comes from", default=None)
    property_model: str | None = described("The model behind the property columns", default=None)
    corrections: str | None = described("Each configured `correction` that changed its readings", default=None)


LOGS = Table(
    "logs",
    "One row per log seen.",
    (
        LOG_ID,
        CELL,
        *columns_of(Outcome),
        *columns_of(Overview),
        Column("calculation_version", NO_UNIT, "Version of the calculations", int),
        *columns_of(Conclusion),
        Column("compared_with", NO_UNIT, "Ids of the earlier logs it was compared with, joined by commas", str),
        *CYCLE_COLUMNS,
        *(
            Column(f"{gas}_basis", NO_UNIT, f"Basis of `x_{gas}_measured`", str, choices=get_args(Basis))
            for gas in ANALYSERS
        ),
        *(
            Column(f"{channel}_delay_s", "s", f"How far `{channel}` was moved back in time to match the engine")
            for channel in ALIGNED_CHANNELS
        ),
    ),
    ("log_id",),
)
