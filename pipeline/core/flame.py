"""The adiabatic flame at constant pressure, from flows of humid air and fuel.

McAllister is McAllister, Chen and Fernandez-Pello, "Fundamentals of Combustion Processes" (2011).
"""

from collections.abc import Iterable, Mapping

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir, wet_air_molar_mass_kg_mol
from pipeline.core.arrays import Array, Values, as_array, quiet, within
from pipeline.core.composition import Elements, FuelStreams, burn, gas_elements, reactant_elements
from pipeline.core.constants import REFERENCE_PRESSURE_PA
from pipeline.core.equilibrium import EQUILIBRIUM_SPECIES, Equilibrium, adiabatic_temp_k, equilibrium_at_enthalpy
from pipeline.core.heating_value import fuel_formation_enthalpy_j_kg
from pipeline.core.properties import gas_enthalpy_j, gas_properties, gas_temp_k
from pipeline.core.roots import temp_where_k
from pipeline.core.species import MAX_TEMP_K, MIN_TEMP_K


def adiabatic_flame(
    wet_air_flow_kg_s: Values,
    x_h2o: Values,
    fuel_streams: FuelStreams,
    air_temp_k: Values,
    pressure_pa: Values,
    air: DryAir = OREN_AIR,
    species: Iterable[str] = EQUILIBRIUM_SPECIES,
    egr_mol_s: Mapping[str, Values] | None = None,
) -> Equilibrium:
    """The equilibrium flame of humid air and fuels at constant pressure. The fuels enter at 298.15 K.

    Parameters
    ----------
    wet_air_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    fuel_streams : sequence of (float or array, Fuel)
        Each stream's flow [kg/s] and fuel. Water and urea solution count as fuels.
    air_temp_k : float or array
        Temperature of the air [K].
    pressure_pa : float or array
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.
    species : iterable of str, optional
        The products allowed, from `EQUILIBRIUM_SPECIES`. Any of co, h2, oh, h, o and no may be left out, and so may the
        products of an element that is absent.
    egr_mol_s : mapping of str to float or array, optional
        Flows of recirculated exhaust by species, which enter at the air's temperature [mol/s].

    Returns
    -------
    Equilibrium
        The temperature, composition and flow of the burned gas.

    Notes
    -----
    Torii, Yano and Tunoda (1991), section 2.3, and McAllister's method 3. Valid from 200 to 6000 K, up to the soot
    limit. The result is NaN where a flowing fuel's heating value is unknown.
    """
    elements, enthalpy_w = _charge(wet_air_flow_kg_s, x_h2o, fuel_streams, air_temp_k, air, egr_mol_s)
    return equilibrium_at_enthalpy(elements, enthalpy_w, pressure_pa, species)


def adiabatic_flame_temp_k(
    wet_air_flow_kg_s: Values,
    x_h2o: Values,
    fuel_streams: FuelStreams,
    air_temp_k: Values,
    pressure_pa: Values,
    air: DryAir = OREN_AIR,
    egr_mol_s: Mapping[str, Values] | None = None,
) -> Array:
    """The temperature of `adiabatic_flame` alone, which is quicker. Its source and range are the same.

    Parameters
    ----------
    wet_air_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    fuel_streams : sequence of (float or array, Fuel)
        Each stream's flow [kg/s] and fuel. Water and urea solution count as fuels.
    air_temp_k : float or array
        Temperature of the air [K].
    pressure_pa : float or array
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.
    egr_mol_s : mapping of str to float or array, optional
        Flows of recirculated exhaust by species, which enter at the air's temperature [mol/s].

    Returns
    -------
    array
        Flame temperature [K]. Without fuel it is that of the air.
    """
    elements, enthalpy_w = _charge(wet_air_flow_kg_s, x_h2o, fuel_streams, air_temp_k, air, egr_mol_s)
    return adiabatic_temp_k(elements, enthalpy_w, pressure_pa)


def flame_temp_by_enthalpy_balance_k(
    wet_air_flow_kg_s: Values, x_h2o: Values, fuel_streams: FuelStreams, air_temp_k: Values, air: DryAir = OREN_AIR
) -> Array:
    """The flame temperature without dissociation (McAllister's method 2, equation 2.45).

    Parameters
    ----------
    wet_air_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    fuel_streams : sequence of (float or array, Fuel)
        Each stream's flow [kg/s] and fuel. Water and urea solution count as fuels.
    air_temp_k : float or array
        Temperature of the air [K].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Flame temperature [K], from 200 to 6000 K.

    Notes
    -----
    The book treats complete burning only. A rich mixture burns here as in `burn`, to the water-gas equilibrium.
    """
    burned = burn(reactant_elements(wet_air_flow_kg_s, x_h2o, fuel_streams, air))
    return gas_temp_k(
        burned.species_mol_s, _reactant_enthalpy_w(wet_air_flow_kg_s, x_h2o, fuel_streams, air_temp_k, air)
    )


@quiet
def flame_temp_by_mean_cp_k(
    wet_air_flow_kg_s: Values,
    x_h2o: Values,
    fuel_streams: FuelStreams,
    air_temp_k: Values,
    air: DryAir = OREN_AIR,
    mean_temp_k: Values | None = None,
) -> Array:
    """The flame temperature from one mean specific heat (McAllister's method 1, equations 2.43 and 2.44).

    Parameters
    ----------
    wet_air_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    fuel_streams : sequence of (float or array, Fuel)
        Each stream's flow [kg/s] and fuel. Water and urea solution count as fuels.
    air_temp_k : float or array
        Temperature of the air [K].
    air : DryAir, optional
        The dry air.
    mean_temp_k : float or array, optional
        Temperature at which the products' specific heat is taken [K]. By default halfway from the air to the flame.

    Returns
    -------
    array
        A rough flame temperature [K], from 200 to 6000 K.

    Notes
    -----
    Nothing dissociates. Of a rich mixture, only the share of the fuel that the air can burn gives heat.
    """
    burned = burn(reactant_elements(wet_air_flow_kg_s, x_h2o, fuel_streams, air))
    oxygen_mol_s = wet_air_flow_kg_s / wet_air_molar_mass_kg_mol(x_h2o, air) * (1 - x_h2o) * air.o2
    demand_mol_s = sum(flow * fuel.oxygen_demand_mol_kg for flow, fuel in fuel_streams)
    burned_share = np.where(demand_mol_s > oxygen_mol_s, oxygen_mol_s / demand_mol_s, 1.0)
    # Water takes its heat of evaporation however rich the mixture is.
    heat_w = sum(
        _flowing(flow, fuel.lhv_j_kg) * np.where(fuel.lhv_j_kg > 0, burned_share, 1.0) for flow, fuel in fuel_streams
    )
    heat_j_kg = heat_w / (burned.flow_mol_s * burned.molar_mass_kg_mol)
    start_k = within(air_temp_k, MIN_TEMP_K, MAX_TEMP_K)

    def heat_taken_j_kg(flame_k: Array) -> Array:
        cp_temp_k = (start_k + flame_k) / 2 if mean_temp_k is None else mean_temp_k
        return gas_properties(burned.x_wet, cp_temp_k, REFERENCE_PRESSURE_PA).cp_j_kg_k * (flame_k - start_k)

    return temp_where_k(heat_taken_j_kg, heat_j_kg, MIN_TEMP_K, MAX_TEMP_K)


def _charge(
    wet_air_flow_kg_s: Values,
    x_h2o: Values,
    fuel_streams: FuelStreams,
    air_temp_k: Values,
    air: DryAir,
    egr_mol_s: Mapping[str, Values] | None,
) -> tuple[Elements, Array]:
    """The atoms and the enthalpy of all that enters the flame."""
    elements = reactant_elements(wet_air_flow_kg_s, x_h2o, fuel_streams, air)
    enthalpy_w = _reactant_enthalpy_w(wet_air_flow_kg_s, x_h2o, fuel_streams, air_temp_k, air)
    if not egr_mol_s:
        return elements, enthalpy_w
    return elements + gas_elements(egr_mol_s), enthalpy_w + gas_enthalpy_j(egr_mol_s, air_temp_k)


@quiet
def _reactant_enthalpy_w(
    wet_air_flow_kg_s: Values, x_h2o: Values, fuel_streams: FuelStreams, air_temp_k: Values, air: DryAir
) -> Array:
    """The enthalpy that the air and the fuels bring, enthalpies of formation included."""
    dry_j_mol, water_j_mol = gas_enthalpy_j(air.x, air_temp_k), gas_enthalpy_j({"h2o": 1.0}, air_temp_k)
    air_mol_s = wet_air_flow_kg_s / wet_air_molar_mass_kg_mol(x_h2o, air)
    enthalpy_w = air_mol_s * (dry_j_mol + x_h2o * (water_j_mol - dry_j_mol))
    return sum((_flowing(flow, fuel_formation_enthalpy_j_kg(fuel)) for flow, fuel in fuel_streams), enthalpy_w)


def _flowing(flow_kg_s: Values, energy_j_kg: Values) -> Array:
    """The power that a stream carries. It is zero without flow, even if the energy per kilogram is unknown."""
    power_w = as_array(flow_kg_s) * energy_j_kg
    return np.where(flow_kg_s == 0, 0.0, power_w) if np.isnan(energy_j_kg).any() else power_w
