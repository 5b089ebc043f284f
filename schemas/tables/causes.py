"""`causes`: what may be wrong with each log's rig, the likeliest first."""

from schemas.channels import ANALYSERS
from schemas.tables.column import CELL, LOG_ID, Row, Table, columns_of, described

CAUSE_WORDS = (
    *("air_meter", "fuel_meter", "exhaust_meter", "water_meter", "sample_leak"),
    *(f"{gas}_analyser" for gas in ANALYSERS),
    *("lambda_sensor", "humidity", "basis", "fuel", "units", "swapped_columns"),
)


class Cause(Row):
    """One thing that would explain a log's checks, or one of two that do so together."""

    rank: int = described("1 for the cause to check first")
    cause: str = described("The instrument or setting", choices=CAUSE_WORDS)
    size: float | None = described(
        "Its reading over the truth, less 1, where the error is largest; for a leak, leaked air over intake air",
        default=None,
    )
    first_row: int | None = described("About where a fault began; null when it was there from the start", default=None)
    evidence: str = described("What speaks for it, in a sentence or two")


CAUSES = Table(
    "causes",
    "One row per log and possible cause. A log whose instruments agree has none.",
    (LOG_ID, CELL, *columns_of(Cause)),
    ("log_id", "rank"),
)
