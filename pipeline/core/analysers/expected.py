"""What the analysers should read, from the flows and the measured products of incomplete combustion."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.analysers.balance import hydrogen_from_co
from pipeline.core.analysers.minor_gases import shift_by
from pipeline.core.analysers.readings import GasReading, sample_amount
from pipeline.core.arrays import Array, Values, as_array, quiet
from pipeline.core.composition import BurnedGas, Elements
from pipeline.core.fuel import Fuel

# The first estimate of the flows is within 1 %. Each pass cuts the error tenfold at 7 % CO, and a thousandfold in a
# lean exhaust, so three are enough.
_PASSES = 3


@dataclass(frozen=True)
class Exhaust:
    """The molar flows of an exhaust's dry gas, water, CO2, O2, CO and H2.

    O2 is negative where the flows hold less oxygen than the measured unburnt gases account for.
    """

    dry: Array
    h2o: Array
    co2: Array
    o2: Array
    co: Array
    h2: Array

    @quiet
    def reading(self, gas: str, residual_water: float) -> Array:
        """What an analyser on that basis should read for "co2", "o2" or "h2o"."""
        sample = sample_amount(self.dry, self.h2o, residual_water)
        amount = sample - self.dry if gas == "h2o" else getattr(self, gas)
        return as_array(amount / sample)


@quiet
def expected_exhaust(
    elements: Elements,
    burned: BurnedGas,
    hydrocarbon: Fuel,
    readings: Mapping[str, GasReading],
    water_gas_constant: float,
    *,
    whole_molecules: bool = False,
) -> Exhaust:
    """The element balance with the measured `MINOR_GASES` taken out. THC, less its methane, is unburnt `hydrocarbon`.

    Where a reading is absent or NaN, that gas is as in `burned`: none, or the equilibrium CO and H2 when rich.
    `whole_molecules` is as in `chemical_balance`.
    """
    carbon, hydrogen, oxygen, nitrogen, sulfur, argon = elements.amounts
    complete_h2o = 0.5 * hydrogen
    complete_o2 = 0.5 * (oxygen - complete_h2o) - carbon - sulfur
    complete_dry = carbon + complete_o2 + 0.5 * nitrogen + sulfur + argon
    others = {gas: reading.or_zero() for gas, reading in readings.items() if gas not in ("co", "h2", "no")}
    equilibrium_co, equilibrium_h2, h2o = (burned.x_wet[gas] * burned.flow_mol_s for gas in ("co", "h2", "h2o"))
    dry: Values = burned.flow_mol_s - h2o

    def measured_or(gas: str, estimate: Values) -> Values:
        if gas not in readings:
            return estimate
        amount, is_unknown = readings[gas].amount(dry, h2o), np.isnan(readings[gas].x)
        return np.where(is_unknown, estimate, amount) if is_unknown.any() else amount

    for _ in range(_PASSES):
        amounts = {gas: reading.amount(dry, h2o) for gas, reading in others.items()}
        shift = shift_by(amounts, hydrocarbon, whole_molecules=whole_molecules)
        burnt_h2o, co, h2 = complete_h2o - shift.water, measured_or("co", equilibrium_co), equilibrium_h2
        if "co" in readings:
            h2 = hydrogen_from_co(co, carbon - shift.carbon, burnt_h2o, water_gas_constant)
        h2 = as_array(measured_or("h2", h2))
        h2o = burnt_h2o - h2
        dry = complete_dry + 0.5 * co + 1.5 * h2 + shift.dry

    # NO takes the place of as much N2 and O2, so it needs no passes.
    no = readings["no"].or_zero().amount(dry, h2o) if "no" in readings else 0.0
    o2 = complete_o2 + 0.5 * (co + h2 - no) + shift.o2
    return Exhaust(*map(as_array, (dry, h2o, carbon - co - shift.carbon, o2, co, h2)))
