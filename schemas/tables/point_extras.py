"""`point_extras`: the extra channels at each steady point."""

from pydantic import BaseModel

from schemas.tables.column import CELL, LOG_ID, Column, Table
from schemas.tables.extras import EXTRAS
from schemas.tables.points import POINTS


class ExtraAtPoints(BaseModel, frozen=True):
    """One extra channel of a log, with a value for each of its points."""

    channel: str
    unit: str | None
    mean: list[float | None]
    std: list[float | None]


POINT_EXTRAS = Table(
    "point_extras",
    "One row per steady point and extra channel that has a number there.",
    (
        LOG_ID,
        CELL,
        POINTS["point"],
        EXTRAS["channel"],
        EXTRAS["unit"],
        Column("mean", EXTRAS["value"].unit, "Mean of the channel's numbers in the point's rows"),
        Column("std", EXTRAS["value"].unit, "Their standard deviation; null for a single number", low=0),
    ),
    ("log_id", "point", "channel"),
)
