"""A weighted cycle's result: its modes, and its columns of `logs`."""

from pydantic import BaseModel

from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.column import NO_UNIT, Column

CYCLE_COLUMNS = (
    Column("cycle", NO_UNIT, "The weighted cycle to which the points were matched", str),
    Column("bsfc_weighted_g_kwh", "g/kWh", "Weighted fuel flow over weighted power; null unless every mode is found"),
    *(Column(f"{gas}_weighted_g_kwh", "g/kWh", f"Weighted `{gas}_kg_s` over weighted power") for gas in ALL_EMISSIONS),
)


class MatchedMode(BaseModel, frozen=True):
    """One mode of a cycle, and what the log holds of it."""

    number: int  # from 1, as in `points.mode`
    label: str  # for a person: "rated speed, 75 % load"
    weight: float
    points: list[int]  # as in `points.point`; empty when the mode is missing or in doubt


class CycleResult(BaseModel, frozen=True):
    """What a log gives for its cell's cycle."""

    name: str
    modes: list[MatchedMode]
    weighted: dict[str, float]  # by column of `logs`; empty when a mode is missing or in doubt
