"""The pandera schema of a log's rows, generated from the declared channels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import pandas as pd
import pandera.pandas as pandera

from schemas.channels import CHANNELS, TIME
from schemas.rules import Rule

# Columns that the checks are given beside the channels.
TIME_STEP, FUEL_NOISE = "time_step_s", "fuel_noise_kg_s"

# A fuel meter wanders around zero by a share of its range. In a motored log, only the air flow hints at that range.
_FUEL_NOISE_PER_AIR = 0.002


@dataclass(frozen=True)
class RowCheck:
    """A check across columns. Written as "not broken", so that a row with a null in it passes."""

    rule: Rule
    needs: tuple[str, ...]
    blames: tuple[str, ...]
    cause: str
    holds: Callable[[pd.DataFrame], "pd.Series[bool]"]


def _fuel_is_within_noise(rows: pd.DataFrame) -> "pd.Series[bool]":
    gas_flow = next((rows[name].fillna(0) for name in ("air_flow", "exhaust_flow") if name in rows), 0.0)
    return ~(rows["fuel_flow"] < -rows[FUEL_NOISE] - _FUEL_NOISE_PER_AIR * gas_flow)


ROW_CHECKS = {
    check.rule: check
    for check in (
        RowCheck(
            Rule.VAPOUR_ABOVE_BAROMETRIC,
            ("vapour_pressure", "baro_pressure"),
            ("vapour_pressure",),
            "is not below the barometric pressure",
            lambda rows: ~(rows["vapour_pressure"] >= rows["baro_pressure"]),
        ),
        RowCheck(
            Rule.FRACTIONS_ABOVE_ONE,
            ("fuel_h_fraction", "fuel_c_fraction"),
            ("fuel_h_fraction", "fuel_c_fraction"),
            "makes hydrogen and carbon more than the whole fuel",
            lambda rows: ~(rows["fuel_h_fraction"] + rows["fuel_c_fraction"] > 1.005),
        ),
        RowCheck(
            Rule.NEGATIVE_FUEL_FLOW,
            ("fuel_flow",),
            ("fuel_flow",),
            "is further below zero than a meter's noise",
            _fuel_is_within_noise,
        ),
        RowCheck(
            Rule.REPEATED_TIME, (TIME_STEP,), (TIME,), "repeats the row before", lambda rows: rows[TIME_STEP] != 0
        ),
        RowCheck(Rule.BACKWARD_TIME, (TIME_STEP,), (TIME,), "runs backward", lambda rows: ~(rows[TIME_STEP] < 0)),
    )
}


@cache
def input_schema(columns: frozenset[str]) -> pandera.DataFrameSchema:
    """Ranges by column and rules across columns. A null fails its range: it was a blank or unreadable field."""
    return pandera.DataFrameSchema(
        {
            name: pandera.Column(float, pandera.Check.in_range(*channel.widest_limits, ignore_na=False))
            for name, channel in CHANNELS.items()
            if name in columns
        },
        checks=[
            pandera.Check(check.holds, name=check.rule.name, ignore_na=False, n_failure_cases=1)
            for check in ROW_CHECKS.values()
            if columns.issuperset(check.needs)
        ],
    )
