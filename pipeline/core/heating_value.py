"""Heating values, and the formation enthalpies that go with them. All at 298.15 K unless stated.

McAllister is McAllister, Chen and Fernandez-Pello, "Fundamentals of Combustion Processes" (2011).
"""

from collections.abc import Mapping

from pipeline.core.arrays import Array, Values, as_array, positive, within
from pipeline.core.constants import ATOMIC_MASS_KG_MOL, GAS_CONSTANT_J_MOL_K, REFERENCE_TEMP_K, WATER_VAPORISATION_J_MOL
from pipeline.core.fuel import Fuel
from pipeline.core.species import formation_enthalpy_j_mol

_J_KG_PER_BTU_LB = 2326.0
# The fuels of NACA TN 1086 have 0.084 to 0.2 kg of hydrogen per kg of carbon. Its estimate is used a little beyond.
_ESTIMATE_H_TO_C_BY_MASS = (0.08, 0.21)
# 0.5 Btu/(lb R), the value of NACA TN 1086.
_LIQUID_FUEL_CP_J_KG_K = 2093.4


def estimate_lhv_j_kg(h_to_c: Values) -> Array:
    """Lower heating value of a liquid petroleum fuel, estimated from its H/C (NACA TN 1086, equation 12).

    Parameters
    ----------
    h_to_c : float or array
        Hydrogen atoms per carbon atom, 0.95 to 2.5 [mol/mol].

    Returns
    -------
    array
        Lower heating value [J/kg].
    """
    by_mass = within(h_to_c * (ATOMIC_MASS_KG_MOL["H"] / ATOMIC_MASS_KG_MOL["C"]), *_ESTIMATE_H_TO_C_BY_MASS)
    return _J_KG_PER_BTU_LB * (15_935 + 15_800 * by_mass)


def lhv_from_formation_enthalpy_j_kg(fuel: Fuel, fuel_formation_j_mol: Values) -> Array:
    """Lower heating value from the enthalpy of formation (McAllister, equation 2.26).

    Parameters
    ----------
    fuel : Fuel
        A fuel given by its molecular formula.
    fuel_formation_j_mol : float or array
        Its enthalpy of formation at 298.15 K, as the liquid or gas that is supplied [J/mol].

    Returns
    -------
    array
        Lower heating value [J/kg].
    """
    if fuel.molar_mass_kg_mol is None:
        raise ValueError("An enthalpy of formation per mole needs a fuel that is given by its molecular formula.")
    return as_array(fuel_formation_j_mol) / fuel.molar_mass_kg_mol - _products_formation_j_kg(fuel)


def higher_heating_value_j_kg(fuel: Fuel) -> Array:
    """The heating value with the water of the products condensed (McAllister, equation 2.22).

    Parameters
    ----------
    fuel : Fuel
        The fuel.

    Returns
    -------
    array
        Higher heating value [J/kg]; NaN if the lower one is unknown.
    """
    return as_array(fuel.lhv_j_kg) + _condensation_j_kg(fuel)


def lhv_from_hhv_j_kg(fuel: Fuel, hhv_j_kg: Values) -> Array:
    """The lower heating value from the higher (McAllister, equation 2.22).

    Parameters
    ----------
    fuel : Fuel
        The fuel. Only its hydrogen counts.
    hhv_j_kg : float or array
        Higher heating value [J/kg].

    Returns
    -------
    array
        Lower heating value [J/kg].
    """
    return as_array(hhv_j_kg) - _condensation_j_kg(fuel)


def heating_value_from_bomb_j_kg(fuel: Fuel, heat_j_kg: Values, *, water_condensed: bool = True) -> Array:
    """The heating value at constant pressure, from the heat measured in a bomb calorimeter.

    Parameters
    ----------
    fuel : Fuel
        The sample. A gas needs its molecular formula, and a solid counts as a liquid.
    heat_j_kg : float or array
        The calorimeter's heat capacity times its temperature rise, over the sample's mass [J/kg].
    water_condensed : bool, optional
        Whether the water of the products ended as liquid.

    Returns
    -------
    array
        The higher heating value, or with the water as vapour the lower [J/kg].

    Notes
    -----
    McAllister, equations 2.32 and 2.35; for the lower value, NACA TN 1086, appendix A. The bomb is near 298.15 K.
    """
    gas_gained_mol_kg = fuel.carbon_mol_kg + fuel.sulfur_mol_kg + fuel.nitrogen_mol_kg / 2 - fuel.oxygen_demand_mol_kg
    if not water_condensed:
        gas_gained_mol_kg = gas_gained_mol_kg + fuel.hydrogen_mol_kg / 2
    if not fuel.liquid:
        if fuel.molar_mass_kg_mol is None:
            raise ValueError("A gas in a bomb calorimeter needs its molecular formula; for a solid, set liquid=True.")
        gas_gained_mol_kg = gas_gained_mol_kg - 1 / fuel.molar_mass_kg_mol
    return as_array(heat_j_kg) - gas_gained_mol_kg * GAS_CONSTANT_J_MOL_K * REFERENCE_TEMP_K


def lhv_at_fuel_temp_j_kg(
    lhv_j_kg: Values, fuel_temp_k: Values, cp_j_kg_k: Values = _LIQUID_FUEL_CP_J_KG_K, vaporisation_j_kg: Values = 0.0
) -> Array:
    """The heating value to use for a fuel that does not arrive at 298.15 K (NACA TN 1086, appendix A).

    Parameters
    ----------
    lhv_j_kg : float or array
        Lower heating value at 298.15 K [J/kg].
    fuel_temp_k : float or array
        Temperature at which the fuel arrives [K].
    cp_j_kg_k : float or array, optional
        The fuel's specific heat, taken as constant [J/(kg K)]. The default is a liquid hydrocarbon's.
    vaporisation_j_kg : float or array, optional
        Heat of evaporation [J/kg]. Give it if `lhv_j_kg` is the liquid's and the fuel arrives as vapour.

    Returns
    -------
    array
        The heating value plus the heat that the fuel brings [J/kg].
    """
    return (positive(fuel_temp_k) - REFERENCE_TEMP_K) * cp_j_kg_k + vaporisation_j_kg + lhv_j_kg


def fuel_formation_enthalpy_j_kg(fuel: Fuel) -> Values:
    """Enthalpy of formation of the fuel as supplied, from its lower heating value."""
    return fuel.lhv_j_kg + _products_formation_j_kg(fuel)


def chemical_enthalpy_j_mol(x: Mapping[str, Values]) -> Array:
    """Lower heating value of the CO and H2 in an exhaust (McAllister, equation 2.26).

    Parameters
    ----------
    x : mapping of str to float or array
        Mole fractions by species [mol/mol]. Only "co" and "h2" count.

    Returns
    -------
    array
        Heat per mole of exhaust [J/mol].
    """
    co_j_mol = formation_enthalpy_j_mol("co") - formation_enthalpy_j_mol("co2")
    h2_j_mol = -formation_enthalpy_j_mol("h2o")
    return as_array(x.get("co", 0.0)) * co_j_mol + x.get("h2", 0.0) * h2_j_mol


def _products_formation_j_kg(fuel: Fuel) -> Values:
    return (
        fuel.carbon_mol_kg * formation_enthalpy_j_mol("co2")
        + fuel.hydrogen_mol_kg * (formation_enthalpy_j_mol("h2o") / 2)
        + fuel.sulfur_mol_kg * formation_enthalpy_j_mol("so2")
    )


def _condensation_j_kg(fuel: Fuel) -> Values:
    return fuel.hydrogen_mol_kg * (WATER_VAPORISATION_J_MOL / 2)
