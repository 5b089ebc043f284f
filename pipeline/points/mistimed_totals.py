"""How far the timing of the exhaust's instruments can move the totals, where no check would show it.

A total is the sum of the air flow times an amount per kg of air, which an analyser or the lambda sensor gives late and
smoothed. This is a sensitivity analysis: the amounts are moved against the air by as much as their timing is unsure,
and the sum is taken again. With a fuel meter, the carbon balance shows what the timing costs most gases, so only a gas
that is far more sensitive is named, such as one that passes a catalyst in peaks.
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
_ONE_BENCH_S = (-1.0, 1.0)  # Without a gas meter the air comes from another analyser, which shares most of the way.
# With a fuel meter. Any road cycle has an effect of a few per cent that no setting removes, but a delay can be set.
_TELLING_EFFECT, _TELLING_UNALIGNED_EFFECT = 0.08, 0.03


@quiet
def mistimed_totals(reduced: ReducedLog, delays_s: Mapping[str, float]) -> list[str]:
    """The published columns of `logs` that the timing can move by more than is harmless."""
    context, bins, published = reduced.context, reduced.stretches.table, reduced.emissions.results()
    source = context.flow_source
    if not (source.is_complete and (source.meters_fuel or source.rests_on_exhaust_gas) and length(bins)):
        return []

    of_gases = _ALIGNED_S if any(gas in delays_s for gas in GASES) else _UNALIGNED_S
    air_kg_s, duration_s = bins["air_flow_kg_s"], bins["duration_s"]
    air_kg_s = nan_unless(air_kg_s > context.size.stray_air_kg_s, air_kg_s)

    def effect(kg_s: Array, whole_kg_s: Array, lags_s: Sequence[float]) -> float:
        moved_kg = np.mean([abs(_moved_kg(kg_s / air_kg_s, air_kg_s, duration_s, lag_s)) for lag_s in lags_s])
        return float(moved_kg / np.nansum(np.abs(whole_kg_s) * duration_s))

    gases = {f"{gas}_g": bins[f"{gas}_kg_s"] for gas in ALL_EMISSIONS if f"{gas}_kg_s" in bins}
    limit = MAX_HARMLESS_EFFECT
    if source.meters_fuel:
        limit = _TELLING_EFFECT if of_gases == _ALIGNED_S else _TELLING_UNALIGNED_EFFECT
        if not source.gas_meter:
            of_gases = _ONE_BENCH_S if of_gases == _ALIGNED_S else of_gases
            gases.pop("co2_g", None)  # It then follows from the fuel.
    totals = [total for total, kg_s in gases.items() if effect(kg_s, kg_s, of_gases) > limit]
    of_fuel = _SENSOR_S if source.rests_on_sensor else of_gases
    if not source.meters_fuel and effect(bins["fuel_flow_kg_s"], context.fuel_kg_s(bins), of_fuel) > limit:
        totals.append("fuel_kg")
    moved = {column for total in totals for column in columns_of_total(total)}
    return [column for column in published if column in moved]


def _moved_kg(per_air: Array, air_kg_s: Array, duration_s: Array, lag_s: float) -> float:
    """The change of a total when each bin takes the amount that is read so much later."""
    time_s = np.cumsum(duration_s)
    later = np.interp(time_s + lag_s, time_s, per_air)
    change = (later - per_air) * duration_s
    is_known = ~np.isnan(change + air_kg_s)
    # At a constant flow the timing changes nothing. What the sum then holds comes of its ends, and of blank readings.
    swing_kg_s = air_kg_s[is_known] - air_kg_s[is_known].sum() / max(is_known.sum(), 1)
    return float(change[is_known] @ swing_kg_s)


def mistimed_finding(columns: Sequence[str], has_fuel_meter: bool) -> Finding:
    """The warning for those columns."""
    unchecked = "" if has_fuel_meter else ", and no fuel meter checks the totals"
    remedy = "Sample nearer to the engine" if has_fuel_meter else "Log the fuel flow"
    return Rule.UNCHECKED_TIMING.finding(
        f"The flows change faster than the exhaust's instruments can be timed{unchecked}. "
        f"That can move {first_few([f'`{name}`' for name in columns])} by several per cent or more. {remedy}, "
        "or at least set the `delay` of each analyser whose delay is not known."
    )
