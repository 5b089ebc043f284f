"""The exhaust that is recirculated, row by row, from an analyser in the intake."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core import wet_air_molar_mass_kg_mol
from pipeline.core.analysers import GasReading, recirculation
from pipeline.core.analysers.expected import Exhaust
from pipeline.core.analysers.readings import DRY
from pipeline.core.arrays import Array, Mask, nan_unless, quiet
from pipeline.derive.reactants import Reactants
from schemas.tables.analysers import EGR_LIMITS


@dataclass(frozen=True)
class Egr:
    """One block's EGR."""

    columns: dict[str, Array]
    flow_mol_s: Array  # never negative
    is_impossible: Mask
    is_unknown: Mask  # The readings are there, but the exhaust differs too little from air.


def find_egr(values: dict[str, Array], fed: Reactants, exhaust: Exhaust, context: LogContext) -> Egr:
    """By the better of the intake's analysers, and by the other in the rows in which that one gives nothing."""
    best, *others = (_by_gas(gas, values, fed, exhaust, context) for gas in context.analysers.egr_gases)
    if not others:
        return best
    other, is_silent = others[0], np.isnan(best.flow_mol_s) & ~best.is_impossible
    return Egr(
        {name: np.where(is_silent, other.columns[name], x) for name, x in best.columns.items()},
        np.where(is_silent, other.flow_mol_s, best.flow_mol_s),
        np.where(is_silent, other.is_impossible, best.is_impossible),
        is_silent & np.isnan(other.flow_mol_s) & (best.is_unknown | other.is_unknown),
    )


@quiet
def _by_gas(gas: str, values: dict[str, Array], fed: Reactants, exhaust: Exhaust, context: LogContext) -> Egr:
    """From this gas in the intake, against its exhaust analyser or, without one, against what the flows give."""
    analysers, air = context.analysers, context.air
    wet_mol_s = exhaust.dry + exhaust.h2o

    def in_exhaust(name: str) -> GasReading:
        if name in analysers:
            return analysers.reading(name, values)
        return GasReading(np.maximum(exhaust.reading(name, DRY), 0.0), DRY)

    rates = recirculation(
        gas,
        analysers.reading(f"intake_{gas}", values),
        in_exhaust(gas),
        x_h2o_exhaust=exhaust.h2o / wet_mol_s,
        exhaust_molar_mass_kg_mol=(fed.air_kg_s + fed.injected.total_kg_s) / wet_mol_s,
        x_h2o_air=fed.x_h2o_air,
        air=air,
    )
    lowest, highest = np.fmin(rates.mass_fraction, rates.dry_ratio), np.fmax(rates.mass_fraction, rates.dry_ratio)
    is_impossible = (lowest < EGR_LIMITS[0]) | (highest > EGR_LIMITS[1])
    is_known = ~is_impossible & ~fed.states["fuel_cut"]
    share = nan_unless(is_known, rates.mole_fraction)
    exhaust_o2 = np.maximum(in_exhaust("o2").amount(exhaust.dry, exhaust.h2o), 0.0) / wet_mol_s
    columns = {
        "egr_mass_fraction": nan_unless(is_known, rates.mass_fraction),
        "egr_dry_ratio": nan_unless(is_known, rates.dry_ratio),
        "x_o2_charge": share * exhaust_o2 + (1 - share) * air.o2 * (1 - fed.x_h2o_air),
    }
    air_mol_s = fed.air_kg_s / wet_air_molar_mass_kg_mol(fed.x_h2o_air, air)
    flow_mol_s = np.maximum(share, 0.0) / (1 - share) * air_mol_s
    has_readings = ~np.isnan(values[f"intake_{gas}"] + in_exhaust(gas).x)
    is_unknown = is_known & has_readings & np.isnan(share)
    return Egr(columns, flow_mol_s, is_impossible & ~fed.states["fuel_cut"], is_unknown)
