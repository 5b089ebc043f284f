"""The mixture that was burnt, from the analysers alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.air import CFR_1065_AIR, DryAir
from pipeline.core.analysers.minor_gases import MINOR_GASES, shift_by
from pipeline.core.analysers.readings import WET, GasReading
from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within
from pipeline.core.composition import WATER_GAS_CONSTANT
from pipeline.core.fuel import Fuel

# Rich methane gives about one H2 for each CO. This bound only acts when the exhaust is plain air and the ratio is 0/0.
_MAX_H2_PER_CO = 3.0
# The iteration starts from the water of a typical exhaust, per mole of dry gas.
_FIRST_H2O_MOL = 0.1
# A fixed number of passes keeps a row's result independent of the other rows. With a dried CO2 reading they converge
# quickly; a wet reading or the oxygen balance couples the unknowns more strongly.
_PASSES_DRY_CARBON = 3
_PASSES_OTHERWISE = 5


@dataclass(frozen=True)
class ChemicalBalance:
    """What one mole of dry exhaust holds, and what went into it.

    Attributes
    ----------
    fuel_kg : array
        Fuel supplied, burnt or not [kg].
    dry_air_mol : array
        Dry air supplied [mol].
    excess_dry_air_mol : array
        The part of that air whose oxygen is left [mol].
    h2o_mol : array
        Water that goes with the dry mole [mol].
    h2_mol, co2_mol, o2_mol : array
        H2, CO2 and O2 by the balance, which are also their dry mole fractions [mol].
    air_fuel_equivalence : array
        Lambda [-]; NaN without fuel.
    """

    fuel_kg: Array
    dry_air_mol: Array
    excess_dry_air_mol: Array
    h2o_mol: Array
    h2_mol: Array
    co2_mol: Array
    o2_mol: Array
    air_fuel_equivalence: Array

    @property
    def x_h2o_wet(self) -> Array:
        """The mole fraction of water in the wet exhaust."""
        return self.h2o_mol / (1 + self.h2o_mol)


@quiet
def chemical_balance(
    readings: Mapping[str, GasReading],
    fuel: Fuel,
    x_h2o_air: Values,
    *,
    air: DryAir = CFR_1065_AIR,
    water_gas_constant: float = WATER_GAS_CONSTANT,
    x_h2o_dilution_air: Values | None = None,
    hydrocarbon: Fuel | None = None,
    whole_molecules: bool = False,
) -> ChemicalBalance:
    """The fuel, air and water behind an exhaust, from its analysers (40 CFR 1065.655(c)).

    Parameters
    ----------
    readings : mapping of str to GasReading
        "co2" or "o2", and any of "co", "thc" (as carbon atoms), "no", "no2", "ch4", "nh3", "n2o" and "h2". With
        "co2", "o2" is not used. THC includes the methane.
    fuel : Fuel
        The fuel.
    x_h2o_air : float or array
        Mole fraction of water in the intake air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.
    water_gas_constant : float, optional
        CO * H2O / (CO2 * H2) of the burned gas [-].
    x_h2o_dilution_air : float or array, optional
        Mole fraction of water in the dilution air [mol/mol]. By default that of the intake air, since the excess air is
        what dilutes a raw exhaust.
    hydrocarbon : Fuel, optional
        What the THC consists of, when that is only a part of `fuel`.
    whole_molecules : bool, optional
        Whether the THC takes the room of the fuel's own molecules. By default each of its carbon atoms counts as a
        molecule, as in the regulation. At a two-stroke's 4 vol % of THC, that overstates the exhaust by over 3 %.

    Returns
    -------
    ChemicalBalance
        The amounts for one mole of dry exhaust. A rich exhaust needs "co", or "h2" if the fuel has no carbon.

    Notes
    -----
    Given "o2" and no "co2", the oxygen balance takes the place of the carbon balance. That also serves a fuel without
    carbon. Neither that nor the four gases of slip are part of the regulation's balance.

    The regulation iterates on all its equations. They are linear but for H2, so here they are solved directly, and only
    H2 and the water that wet readings depend on are iterated.
    """
    if unknown := set(readings) - {"co2", "o2", *MINOR_GASES}:
        raise ValueError(f"The balance takes co2, o2, {', '.join(MINOR_GASES)}, not {', '.join(sorted(unknown))}.")
    by_carbon = "co2" in readings
    if not by_carbon and "o2" not in readings:
        raise ValueError("The balance needs a reading of co2 or of o2.")
    hydrocarbon = hydrocarbon or fuel
    if np.any(hydrocarbon.carbon_mol_kg == 0) and {"co2", "co", "thc", "ch4"} & set(readings):
        raise ValueError("For a fuel without carbon, give the balance o2, and none of co2, co, thc and ch4.")
    key = readings["co2" if by_carbon else "o2"]
    demand, water_per_kg = fuel.oxygen_demand_mol_kg, fuel.hydrogen_mol_kg / 2
    dry_gain_per_kg = (fuel.oxygen_mol_kg + fuel.nitrogen_mol_kg - water_per_kg) / 2
    key_in_air = air.co2 if by_carbon else air.o2
    kg_per_key = 1 / as_array((positive(fuel.carbon_mol_kg) if by_carbon else -demand) - key_in_air * dry_gain_per_kg)
    humidity = _water_per_dry_mol(x_h2o_air)
    dilution_humidity = humidity if x_h2o_dilution_air is None else _water_per_dry_mol(x_h2o_dilution_air)

    # Wet readings feed the water back into itself. Dividing by 1 - feedback makes each pass a Newton step.
    weights = {"co2": 1.0, "co": 1.0} if by_carbon else {"o2": 1.0, "co": -0.5}
    wet = [w * readings[gas].x for gas, w in weights.items() if gas in readings and readings[gas].residual_water == WET]
    feedback = sum(wet) * kg_per_key * (water_per_kg - dry_gain_per_kg * dilution_humidity) if wet else 0.0
    h2o: Values = _FIRST_H2O_MOL
    h2: Values = 0.0
    for _ in range(_PASSES_DRY_CARBON if by_carbon and not wet else _PASSES_OTHERWISE):
        minor = {gas: reading.dry(h2o) for gas, reading in readings.items() if gas in MINOR_GASES}
        h2 = minor.pop("h2", h2)
        # H2 is left out of the shift, because it may follow from the rest. Each mole of it leaves half a mole of O2.
        shift = shift_by(minor, hydrocarbon, whole_molecules=whole_molecules)
        room = 1 - shift.dry
        complete_key = key.dry(h2o) + (shift.carbon if by_carbon else -shift.o2 - 0.5 * h2)
        fuel_kg = (complete_key - key_in_air * (room - 1.5 * h2)) * kg_per_key
        used_air = (fuel_kg * demand - shift.o2 - 0.5 * h2) / air.o2
        raw_h2o = fuel_kg * water_per_kg - shift.water + used_air * humidity
        if "co" in readings and "h2" not in readings:
            co_and_co2 = fuel_kg * fuel.carbon_mol_kg - shift.carbon + minor["co"] + used_air * air.co2
            h2 = hydrogen_from_co(minor["co"], co_and_co2, raw_h2o, water_gas_constant)
        dry_air = room - 1.5 * h2 - fuel_kg * dry_gain_per_kg
        balanced_h2o = raw_h2o - h2 + (dry_air - used_air) * dilution_humidity
        h2o = h2o + (balanced_h2o - h2o) / (1 - feedback) if wet else balanced_h2o

    excess_air = dry_air - used_air
    return ChemicalBalance(
        fuel_kg=as_array(fuel_kg),
        dry_air_mol=as_array(dry_air),
        excess_dry_air_mol=as_array(excess_air),
        h2o_mol=as_array(h2o),
        h2_mol=as_array(h2),
        co2_mol=as_array(fuel_kg * fuel.carbon_mol_kg + dry_air * air.co2 - shift.carbon),
        o2_mol=as_array(excess_air * air.o2),
        air_fuel_equivalence=positive(dry_air) * (air.o2 / positive(demand)) / positive(fuel_kg),
    )


def hydrogen_from_co(co: Values, co_and_co2: Values, h2_and_h2o: Values, water_gas_constant: float) -> Array:
    """The H2 in water-gas equilibrium with `co`."""
    h2_per_co = as_array(h2_and_h2o) / (water_gas_constant * co_and_co2 - (water_gas_constant - 1) * co)
    if not np.all((h2_per_co >= 0) & (h2_per_co <= _MAX_H2_PER_CO)):
        h2_per_co = np.fmin(np.fmax(h2_per_co, 0.0), _MAX_H2_PER_CO)
    h2: Array = co * h2_per_co
    return h2


@quiet
def brettschneider_lambda(
    fuel: Fuel, *, co2: Values, o2: Values, co: Values = 0.0, thc: Values = 0.0, no: Values = 0.0
) -> Array:
    """Lambda by Brettschneider's formula, which docs/methods.md writes out.

    Parameters
    ----------
    fuel : Fuel
        A fuel that holds carbon. Only its H/C and O/C count.
    co2, o2 : float or array
        Dry mole fractions [mol/mol].
    co, thc, no : float or array, optional
        Dry mole fractions, with THC counted as carbon atoms [mol/mol].

    Returns
    -------
    array
        Lambda [-], lean or rich.

    Notes
    -----
    The formula leaves out the CO2 of the air, so it reads low when very lean: by 1.3 % at lambda 6.
    """
    a, b = fuel.h_to_c, fuel.o_to_c
    from_water = a / 4 * WATER_GAS_CONSTANT / (WATER_GAS_CONSTANT + co / positive(co2))
    oxygen = co2 + o2 + 0.5 * (co + no) + (from_water - b / 2) * (co2 + co)
    return positive(oxygen / ((1 + a / 4 - b / 2) * positive(co2 + co + thc)))


def _water_per_dry_mol(x_h2o: Values) -> Array:
    x = within(x_h2o, 0, 1)
    return x / (1 - x)
