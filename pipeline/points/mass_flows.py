"""The mass flows that count for the totals: none in a purge, and an estimate where the alignment leaves no reading.

An analyser that is moved back by its delay has no reading for the last seconds before the log ends or pauses, since
that gas had not yet reached it. In a short test that is several per cent of a total. There, a gas's mass flow is

    carrier * (sum of the mass flow nearby) / (sum of the carrier nearby)

where the carrier is the fuel flow for CO2 or without a gas meter, and else the gas flow. This is exact while the engine
holds still, so the estimate counts as unsure only by as much as the fuel flow has changed.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, quiet
from pipeline.points.conversion import Passage, passages
from pipeline.points.engine_state import States, samples_exhaust
from pipeline.points.second_bench import shows_own_purges
from pipeline.points.steady import widened
from pipeline.timeseries.thinned import Arrays
from schemas.channels import TAILPIPE_GASES, tailpipe
from schemas.tables.analysers import ALL_EMISSIONS

MASS_FLOWS = {f"{name}_kg_s": name.removesuffix("_corrected") for name in ALL_EMISSIONS}  # With each one's analyser.
_NEARBY_S = 20.0  # This is long enough to even out a peak, and shorter than a mode.
_FURTHEST_S = 30.0  # No sample line needs longer, and readings further away say too little.
_CUT_SHARE = 0.05  # With less than this share of the usual fuel nearby, the ratio is taken from all the bins.
_MOST_UNSURE = 0.5  # An estimate is taken to be within this share, however the engine moves.


@dataclass(frozen=True)
class MassFlows:
    """By column, for the gases that the log measures. Every array has the shape (bins,)."""

    kg_s: Arrays  # NaN where the bin does not count.
    unsure_kg_s: Arrays  # How far an estimate may be off, and NaN in the other bins. A gas without any is left out.
    passages: dict[str, Passage] = field(default_factory=dict)  # By gas, for those that two benches measure.


@quiet
def counted_mass_flows(
    means: Mapping[str, Array], measured: Collection[str], states: States, context: LogContext, step_s: float
) -> MassFlows:
    """The mass flows of these bins, which are `step_s` apart. `measured` names the columns that the log has."""
    if context.flow_source.is_mixture_alone:
        return MassFlows({}, {})
    flows, unsure = {}, {}
    for column, gas in MASS_FLOWS.items():
        if column not in measured:
            continue
        kg_s = means[column]
        if context.flow_source.takes_air_from_fuel:  # No mass follows from the zero error of a fuel meter.
            kg_s = np.where(states.is_cut, np.nan_to_num(kg_s), kg_s)
        is_edge = np.isnan(kg_s) & (means["alignment_edge"] > 0)
        if states.is_purging.any() and not (gas in TAILPIPE_GASES and shows_own_purges(context)):
            is_purged = widened(states.is_purging & ~samples_exhaust(gas, means), step_s)
            kg_s, is_edge = np.where(is_purged, np.nan, kg_s), is_edge & ~is_purged
        if is_edge.any():
            kg_s, unsure[column] = _with_estimates(kg_s, is_edge, gas, means, context, step_s)
        flows[column] = kg_s
    others = {name: x for name, x in means.items() if name not in MASS_FLOWS}
    return MassFlows(flows, unsure, passages(others | flows, context))


def _with_estimates(
    kg_s: Array, is_edge: Mask, gas: str, means: Mapping[str, Array], context: LogContext, step_s: float
) -> tuple[Array, Array]:
    source = context.flow_source
    gas_kg_s = context.gas_kg_s(means)
    load = np.maximum(context.fuel_kg_s(means) if source.meters_fuel else gas_kg_s, 0.0)
    carrier = gas_kg_s if source.gas_meter and gas not in ("co2", tailpipe("co2")) else load
    is_known = ~np.isnan(kg_s + carrier + load)
    known, edges = np.flatnonzero(is_known), np.flatnonzero(is_edge)
    kg_s, unsure_kg_s = kg_s.copy(), np.full(kg_s.size, np.nan)
    if not known.size:
        return kg_s, unsure_kg_s
    # The nearest known bins are those before the edge, unless it is at the start of the log.
    count = min(max(round(_NEARBY_S / step_s), 1), known.size)
    stop = np.maximum(np.searchsorted(known, edges), count)
    nearby = known[stop[:, None] - 1 - np.arange(count)]
    ratio = kg_s[nearby].sum(axis=1) / carrier[nearby].sum(axis=1)
    is_cut = load[nearby].mean(axis=1) < _CUT_SHARE * load[known].mean()
    ratio = np.where(is_cut, kg_s[known].sum() / carrier[known].sum(), ratio)
    is_near = np.abs(nearby - edges[:, None]).min(axis=1) * step_s <= _FURTHEST_S
    kg_s[edges] = np.where(is_near & np.isfinite(ratio), ratio * carrier[edges], np.nan)
    change = np.abs(load[edges] / load[nearby].mean(axis=1) - 1)
    unsure_kg_s[edges] = np.abs(kg_s[edges]) * np.fmin(change, _MOST_UNSURE)
    return kg_s, unsure_kg_s
