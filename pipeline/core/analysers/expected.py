"""What the analysers should read, from the flows and the measured products of incomplete combustion."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.analysers.balance import hydrogen_from_co
from pipeline.core.analysers.readings import GasReading, sample_amount
from pipeline.core.arrays import Array, Values, as_array, quiet
from pipeline.core.composition import BurnedGas, Elements
from pipeline.core.fuel import Fuel

# The first estimate of the flows is within 1 %. Each pass cuts the error tenfold at 7 % CO, and a thousandfold in a
# lean exhaust, so three are enough.
_PASSES = 3


@dataclass(frozen=True)
class Exhaust:
    """The molar flows of an exhaust's dry gas, water, CO2 and O2.

    O2 is negative where the flows hold less oxygen than the measured CO and THC account for.
    """

    dry: Array
    h2o: Array
    co2: Array
    o2: Array

    @quiet
    def reading(self, gas: str, residual_water: float) -> Array:
        """What an analyser on that basis should read for "co2", "o2" or "h2o"."""
        sample = sample_amount(self.dry, self.h2o, residual_water)
        amount = sample - self.dry if gas == "h2o" else getattr(self, gas)
        return as_array(amount / sample)


@quiet
def expected_exhaust(
    elements: Elements, burned: BurnedGas, fuel: Fuel, readings: Mapping[str, GasReading], water_gas_constant: float
) -> Exhaust:
    """The element balance with the measured "co", "thc", "no" and "no2" taken out. THC is unburnt fuel.

    Where a reading is absent or NaN, that gas is as in `burned`: none, or the equilibrium CO when rich.
    """
    carbon, hydrogen, oxygen, nitrogen, sulfur, argon = elements.amounts
    complete_h2o = 0.5 * hydrogen
    complete_o2 = 0.5 * (oxygen - complete_h2o) - carbon - sulfur
    complete_dry = carbon + complete_o2 + 0.5 * nitrogen + sulfur + argon
    known = {gas: readings[gas].or_zero() for gas in ("thc", "no", "no2") if gas in readings}
    equilibrium_co = burned.x_wet["co"] * burned.flow_mol_s
    co: Values = equilibrium_co
    h2: Values = burned.x_wet["h2"] * burned.flow_mol_s
    h2o: Values = burned.x_wet["h2o"] * burned.flow_mol_s
    dry: Values = burned.flow_mol_s - h2o
    co_is_unknown = np.isnan(readings["co"].x) if "co" in readings else np.False_
    a, b, d = (fuel.h_to_c, fuel.o_to_c, fuel.n_to_c) if "thc" in known else (0.0, 0.0, 0.0)
    dry_per_thc = 1 + a / 4 - b / 2 - d / 2

    for _ in range(_PASSES):
        thc, no2 = (known[gas].amount(dry, h2o) if gas in known else 0.0 for gas in ("thc", "no2"))
        burnt_h2o = complete_h2o - a / 2 * thc
        if "co" in readings:
            co = readings["co"].amount(dry, h2o)
            if co_is_unknown.any():
                co = np.where(co_is_unknown, equilibrium_co, co)
            h2 = hydrogen_from_co(co, carbon - thc, burnt_h2o, water_gas_constant)
        h2o = burnt_h2o - h2
        dry = complete_dry + 0.5 * (co - no2) + 1.5 * h2 + dry_per_thc * thc

    no = known["no"].amount(dry, h2o) if "no" in known else 0.0
    o2 = complete_o2 + 0.5 * (co + h2 - no) - no2
    if "thc" in known:
        o2 = o2 + thc * (fuel.oxygen_demand_mol_kg / fuel.carbon_mol_kg)
    return Exhaust(as_array(dry), as_array(h2o), as_array(carbon - co - thc), as_array(o2))
