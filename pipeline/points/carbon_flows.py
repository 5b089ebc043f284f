"""The carbon that enters and leaves the engine over a log."""

from collections.abc import Mapping

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core import dry_air_flow_kg_s
from pipeline.core.analysers.carbon import emitted_carbon
from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import ATOMIC_MASS_KG_MOL
from pipeline.timeseries.thinned import Thinned

_CLEARLY_RICH = 1.03  # at this equivalence ratio, CO takes more of the carbon than the balance's limit
_REGRESSION_SAMPLES = 20_000  # bounds the memory


class CarbonFlows:
    """Carbon in and out, over the time in which the engine fires and the analysers sample it."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self.exhaust_kg = self.fuel_kg = self.air_kg = self.duration_s = 0.0
        self.rates = Thinned(_REGRESSION_SAMPLES)  # of the fuel's carbon: "metered" and "emitted"

    def add(self, means: Mapping[str, Array], duration_s: Array, usable: Mask) -> None:
        """Adds the usable ones among these spans, each given by its means and its duration."""
        if self._context.analysers.key_gas != "co2":
            return
        air, (main, *others) = self._context.air, self._context.streams
        x_h2o_air = means["vapour_pressure_pa"] / means["baro_pressure_pa"]
        dry_air_mol_s = dry_air_flow_kg_s(means["air_flow_kg_s"], x_h2o_air, air) / air.molar_mass_kg_mol
        from_air = dry_air_mol_s * (air.co2 * ATOMIC_MASS_KG_MOL["C"])
        main_fuel = main.fuel.with_h_to_c(means["h_to_c"]) if np.any(main.fuel.carbon_mol_kg) else main.fuel
        carbon_mol_s = means[main.column] * main_fuel.carbon_mol_kg
        carbon_mol_s += sum(
            means[stream.column] * stream.fuel.carbon_mol_kg for stream in (*others, *self._context.additives)
        )
        from_fuel = carbon_mol_s * ATOMIC_MASS_KG_MOL["C"]
        minor = {gas: np.nan_to_num(means[f"{gas}_kg_s"]) for gas in ("co", "thc", "ch4")}
        emitted = emitted_carbon({"co2": means["co2_kg_s"], **minor})
        # Unmeasured, the CO of a rich mixture would count as lost carbon.
        hides_co = np.isnan(means["co_kg_s"]) & (means["equivalence_ratio"] > _CLEARLY_RICH)
        usable = usable & ~hides_co & ~np.isnan(emitted + from_air + from_fuel)
        self.exhaust_kg += float(emitted[usable] @ duration_s[usable])
        self.fuel_kg += float(from_fuel[usable] @ duration_s[usable])
        self.air_kg += float(from_air[usable] @ duration_s[usable])
        self.duration_s += float(duration_s[usable].sum())
        self.rates.add({"metered": from_fuel[usable], "emitted": (emitted - from_air)[usable]})
