"""How far the timing of the exhaust's instruments can move the totals, where no fuel meter would show it.

A total is the sum of the air flow times an amount per kg of air, which an analyser or the lambda sensor gives late and
smoothed. With a fuel meter, the carbon balance shows what that costs. Without one, this is a sensitivity analysis: the
amounts are moved against the air by as much as their timing is unsure, and the sum is taken again.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT
from pipeline.core.arrays import Array, nan_unless, quiet
from pipeline.points.reduce import ReducedLog
from pipeline.points.totals import columns_of_total, first_few
from pipeline.timeseries.thinned import length
from schemas.channels import GASES
from schemas.rules import Rule
from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.findings import Finding

# How much later than taken a reading may be, in s. A known delay is a mean, since the gas is slower at low flow.
_ALIGNED_S, _UNALIGNED_S = (-1.5, 1.5), (4.0, 8.0, 12.0)
_SENSOR_S = (-0.5, 0.5)  # It sits in the pipe, and has no sample line.


@quiet
def mistimed_totals(reduced: ReducedLog, delays_s: Mapping[str, float]) -> list[str]:
    """The published columns of `logs` that the timing can move by more than is harmless."""
    context, bins, published = reduced.context, reduced.stretches.table, reduced.emissions.results()
    source = context.flow_source
    if source.meters_fuel or not (source.is_complete and source.rests_on_exhaust_gas and length(bins)):
        return []

    of_gases = _ALIGNED_S if any(gas in delays_s for gas in GASES) else _UNALIGNED_S
    air_kg_s, duration_s = bins["air_flow_kg_s"], bins["duration_s"]
    air_kg_s = nan_unless(air_kg_s > context.size.stray_air_kg_s, air_kg_s)

    def is_moved(kg_s: Array, whole_kg_s: Array, lags_s: Sequence[float]) -> bool:
        moved_kg = np.mean([abs(_moved_kg(kg_s / air_kg_s, air_kg_s, duration_s, lag_s)) for lag_s in lags_s])
        return bool(moved_kg > MAX_HARMLESS_EFFECT * np.nansum(np.abs(whole_kg_s) * duration_s))

    of_fuel = _SENSOR_S if source.rests_on_sensor else of_gases
    totals = ["fuel_kg"] if is_moved(bins["fuel_flow_kg_s"], context.fuel_kg_s(bins), of_fuel) else []
    gases = {f"{gas}_g": bins[f"{gas}_kg_s"] for gas in ALL_EMISSIONS if f"{gas}_kg_s" in bins}
    totals += [total for total, kg_s in gases.items() if is_moved(kg_s, kg_s, of_gases)]
    moved = {column for total in totals for column in columns_of_total(total)}
    return [column for column in published if column in moved]


def _moved_kg(per_air: Array, air_kg_s: Array, duration_s: Array, lag_s: float) -> float:
    """The change of a total when each bin takes the amount that is read so much later."""
    time_s = np.cumsum(duration_s)
    later = np.interp(time_s + lag_s, time_s, per_air)
    return float(np.nansum((later - per_air) * air_kg_s * duration_s))


def mistimed_finding(columns: Sequence[str]) -> Finding:
    """The warning for those columns."""
    return Rule.UNCHECKED_TIMING.finding(
        "The flows change faster than the exhaust's instruments can be timed, and no fuel meter checks the totals. "
        f"That can move {first_few([f'`{name}`' for name in columns])} by several per cent or more. Log the fuel flow, "
        "or at least set the `delay` of each analyser whose delay is not known."
    )
