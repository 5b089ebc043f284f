"""`trends`: biases that move from night to night."""

from datetime import datetime
from typing import Literal

from schemas.tables.column import Row, Table, columns_of, described


class Trend(Row):
    """A drift or a step in one check's bias."""

    cell: str = described("The test cell")
    check: str = described("The cross-check whose bias moved")
    kind: Literal["drift", "step"] = described("A steady drift, or a step between two logs")
    since: datetime = described("When it began", "UTC")
    size: float = described("How far the bias has moved, as a signed fraction of the reading")
    message: str = described("What the cell's trends mean together, with what to check; the same in all its rows")


TRENDS = Table("trends", "Drifts and steps in each cell's latest biases.", columns_of(Trend), ("cell", "check"))
