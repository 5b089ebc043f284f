"""The pandera schema of a log's rows, generated from the declared channels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import pandas as pd
import pandera.pandas as pandera

from pipeline.context.log_context import NO_FUEL_KG_S
from schemas.channels import CHANNELS, TIME

TIME_STEP = "time_step_s"

# A fuel meter wanders around zero by a floor plus a share of its range, for which the air flow stands in.
_FUEL_NOISE_PER_AIR = 0.002


@dataclass(frozen=True)
class RowCheck:
    """A check across columns. Written as "not broken", so that a row with a null in it passes."""

    name: str
    needs: tuple[str, ...]
    blames: tuple[str, ...]
    cause: str
    holds: Callable[[pd.DataFrame], "pd.Series[bool]"]


def _fuel_is_within_noise(rows: pd.DataFrame) -> "pd.Series[bool]":
    gas_flow = next((rows[name].fillna(0) for name in ("air_flow", "exhaust_flow") if name in rows), 0.0)
    return ~(rows["fuel_flow"] < -NO_FUEL_KG_S - _FUEL_NOISE_PER_AIR * gas_flow)


ROW_CHECKS = {
    rule.name: rule
    for rule in (
        RowCheck(
            "vapour_above_barometric",
            ("vapour_pressure", "baro_pressure"),
            ("vapour_pressure",),
            "is not below the barometric pressure",
            lambda rows: ~(rows["vapour_pressure"] >= rows["baro_pressure"]),
        ),
        RowCheck(
            "fractions_above_one",
            ("fuel_h_fraction", "fuel_c_fraction"),
            ("fuel_h_fraction", "fuel_c_fraction"),
            "makes hydrogen and carbon more than the whole fuel",
            lambda rows: ~(rows["fuel_h_fraction"] + rows["fuel_c_fraction"] > 1.005),
        ),
        RowCheck(
            "negative_fuel_flow",
            ("fuel_flow",),
            ("fuel_flow",),
            "is further below zero than a meter's noise",
            _fuel_is_within_noise,
        ),
        RowCheck("repeated_time", (TIME_STEP,), (TIME,), "repeats the row before", lambda rows: rows[TIME_STEP] != 0),
        RowCheck("backward_time", (TIME_STEP,), (TIME,), "runs backward", lambda rows: ~(rows[TIME_STEP] < 0)),
    )
}


@cache
def input_schema(columns: frozenset[str]) -> pandera.DataFrameSchema:
    """Ranges by column and rules across columns. A null fails its range: it was a blank or unreadable field."""
    return pandera.DataFrameSchema(
        {
            name: pandera.Column(float, pandera.Check.in_range(*channel.limits, ignore_na=False))
            for name, channel in CHANNELS.items()
            if name in columns
        },
        checks=[
            pandera.Check(rule.holds, name=rule.name, ignore_na=False, n_failure_cases=1)
            for rule in ROW_CHECKS.values()
            if columns.issuperset(rule.needs)
        ],
    )
