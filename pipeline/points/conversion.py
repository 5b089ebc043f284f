"""The share of each gas that the catalyst between two benches converts.

    conversion = 1 - (mass out / carbon out) / (mass in / carbon in)

The carbon is that of CO2, CO and THC less the air's, and the urea's counts as going in. It is the same on both sides,
so the ratio cancels whatever moves one bench as a whole, such as air in its sample or a wrong basis. 40 CFR 60.4213(d)
does the same by way of the oxygen. Where the carbon cannot serve, the masses are divided as they are.

The equation holds for mass flows at a steady point, and for their sums over the same seconds of a transient.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.analysers.carbon import EMISSION_MOLAR_MASS_KG_MOL, emitted_carbon
from pipeline.core.arrays import Array, as_array, nan_unless, positive, quiet
from pipeline.core.constants import ATOMIC_MASS_KG_MOL
from schemas.channels import CHANNELS, Allowance, tailpipe
from schemas.tables.analysers import CONVERTED_GASES

CARBON_GASES = ("co2", "co", "thc", "ch4")
_CLEAR_ZERO_ERRORS = 2  # With less of a gas before the catalyst than this many zero errors, there is none to convert.
_LEAST_CARBON = 0.005  # As a mole fraction. Below it, a CO2 analyser's zero error is over 4 % of the carbon.
_MOST_ONE_SIDED = 0.02  # Gases that only one bench measures may hold this share of the carbon.
_CARBON_RATIOS = (0.5, 1.5)  # Beyond these, a CO2 analyser is dead or in another unit, and says nothing of its bench.


class Passage(NamedTuple):
    """What passes the two benches, as flows or as their sums. The gas and the carbon are in kg, and the air in mol."""

    gas_in: Array
    gas_out: Array
    air_mol: Array
    carbon_in: Array  # The three of carbon are zero unless both benches have CO2.
    carbon_out: Array
    one_sided_carbon: Array

    @quiet
    def conversion(self, gas: str) -> Array:
        """NaN where too little of the gas enters."""
        ratio = self.carbon_out / positive(self.carbon_in)
        serves = (self.carbon_in > _LEAST_CARBON * ATOMIC_MASS_KG_MOL["C"] * self.air_mol) & (
            self.one_sided_carbon <= _MOST_ONE_SIDED * self.carbon_in
        )
        serves &= (ratio > _CARBON_RATIOS[0]) & (ratio < _CARBON_RATIOS[1])
        slip = self.gas_out / positive(self.gas_in) / np.where(serves, ratio, 1.0)
        zero_error = (CHANNELS[gas].accuracy or Allowance(0.0)).floor
        is_present = self.gas_in > _CLEAR_ZERO_ERRORS * zero_error * EMISSION_MOLAR_MASS_KG_MOL[gas] * self.air_mol
        return nan_unless(is_present, 1 - slip)


def goes_by_carbon(context: LogContext) -> bool:
    """Whether both benches measure the CO2 of a fuel that has carbon."""
    return context.has_second_bench and context.analysers.key_gas == context.tailpipe.key_gas == "co2"


@quiet
def passages(columns: Mapping[str, Array], context: LogContext) -> dict[str, Passage]:
    """For each gas that both benches measure, from columns of `samples` or their means."""
    if not context.has_second_bench:
        return {}
    air_mol_s = columns["air_flow_kg_s"] / context.air.molar_mass_kg_mol
    carbon = _fuel_carbon_kg_s(columns, air_mol_s, context) if goes_by_carbon(context) else [0 * air_mol_s] * 3
    return {
        gas: Passage(columns[f"{gas}_kg_s"], columns[f"{tailpipe(gas)}_kg_s"], air_mol_s, *carbon)
        for gas in CONVERTED_GASES
        if f"{gas}_kg_s" in columns and gas in context.tailpipe
    }


def conversions(columns: Mapping[str, Array], context: LogContext) -> dict[str, Array]:
    """The `<gas>_conversion` columns of some points."""
    return {f"{gas}_conversion": passage.conversion(gas) for gas, passage in passages(columns, context).items()}


def _fuel_carbon_kg_s(columns: Mapping[str, Array], air_mol_s: Array, context: LogContext) -> list[Array]:
    """What goes in, what comes out, and what is in the gases that only one bench measures."""

    def carbon_kg_s(gases: Mapping[str, str]) -> Array:
        masses = {gas: columns[f"{name}_kg_s"] for gas, name in gases.items()}
        # A bad field of a minor gas counts as none of that gas.
        return emitted_carbon({gas: kg_s if gas == "co2" else np.nan_to_num(kg_s) for gas, kg_s in masses.items()})

    first = {gas: gas for gas in CARBON_GASES if gas in context.analysers}
    second = {gas: tailpipe(gas) for gas in CARBON_GASES if gas in context.tailpipe}
    in_all = [carbon_kg_s(bench) for bench in (first, second)]
    in_shared = [carbon_kg_s({gas: bench[gas] for gas in first.keys() & second.keys()}) for bench in (first, second)]
    between = [stream for stream in context.at_tailpipe.additives if stream not in context.additives]
    added_mol_s = sum(np.fmax(columns[stream.column], 0.0) * stream.fuel.carbon_mol_kg for stream in between)
    of_air, added = (ATOMIC_MASS_KG_MOL["C"] * mol_s for mol_s in (context.air.co2 * air_mol_s, added_mol_s))
    return [in_all[0] - of_air + added, in_all[1] - of_air, as_array(sum(in_all) - sum(in_shared))]


class ConversionTotals:
    """Sums what passes the benches over the seconds in which both read, since a catalyst stores and releases."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, Array] = defaultdict(lambda: np.zeros(len(Passage._fields)))

    def add(self, by_gas: Mapping[str, Passage], duration_s: Array) -> None:
        """Adds some bins."""
        for gas, passage in by_gas.items():
            flows = np.array(passage)
            is_known = ~np.isnan(flows).any(axis=0)
            self._sums[gas] += flows[:, is_known] @ duration_s[is_known]

    def results(self) -> dict[str, float]:
        """The conversions that could be computed, by column of `logs`."""
        shares = {gas: Passage(*sums[:, None]).conversion(gas)[0] for gas, sums in self._sums.items()}
        return {f"{gas}_conversion": float(share) for gas, share in shares.items() if np.isfinite(share)}
