"""A log's points, as the matching to a cycle sees them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.points.reduce import ReducedLog
from pipeline.timeseries.arrays import Integers
from schemas.tables.analysers import ALL_EMISSIONS

_COLUMNS = (
    *("point", "duration_s", "speed_rpm", "brake_power_w", "fuel_flow_kg_s", "second_fuel_flow_kg_s"),
    *(f"{gas}_kg_s" for gas in ALL_EMISSIONS),
)


@dataclass(frozen=True)
class SteadyPoints:
    """The rows of `points`, in their order. NaN is null."""

    number: Integers
    speed_rpm: Array
    torque_nm: Array
    power_w: Array
    duration_s: Array  # NaN in a table of points
    is_usable: Mask  # the engine fires, and the analysers sample its exhaust
    fuel_kg_s: Array
    main_fuel_share: Array
    gases_kg_s: dict[str, Array]

    @classmethod
    def of(cls, rows: Mapping[str, Sequence[int | float | None]], reduced: ReducedLog) -> "SteadyPoints":
        """From the log's columns of `points`."""
        nulls = [None] * len(rows.get("point", ()))
        columns = {name: np.array(rows.get(name, nulls), np.float64) for name in _COLUMNS}
        speed_rpm, power_w = np.abs(columns["speed_rpm"]), columns["brake_power_w"]
        return cls(
            number=columns["point"].astype(np.int64),
            speed_rpm=speed_rpm,
            torque_nm=power_w / (speed_rpm * RAD_S_PER_RPM),
            power_w=power_w,
            duration_s=columns["duration_s"],
            is_usable=reduced.points.table.get("usable", np.empty(0)) > 0,
            fuel_kg_s=reduced.context.fuel_kg_s(columns),
            main_fuel_share=columns["fuel_flow_kg_s"] / reduced.context.fuel_kg_s(columns),
            gases_kg_s={gas: columns[f"{gas}_kg_s"] for gas in ALL_EMISSIONS if f"{gas}_kg_s" in rows},
        )

    def mean(self, values: Array, chosen: Integers) -> float:
        """Over those of the chosen points that have a value, each for as long as it lasted; NaN when none has."""
        known = chosen[~np.isnan(values[chosen])]
        shares = np.nan_to_num(self.duration_s[known], nan=1.0)
        return float(np.average(values[known], weights=shares)) if known.size else math.nan
