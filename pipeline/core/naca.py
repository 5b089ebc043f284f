"""The problems of L. R. Turner and A. M. Lord, "Thermodynamic Charts for the Computation of Combustion and Mixture
Temperatures at Constant Pressure", NACA TN 1086 (1946), solved on the NASA polynomials in place of its charts.

As in the note, air is dry, ratios are by mass, quantities are per kilogram of original air, and nothing dissociates.
The final mixture must be lean or stoichiometric and every temperature within the note's Table I, 200 to 2000 K;
otherwise the result is NaN. The note calls dissociation negligible below about 1780 K. Fuel enters at 298.15 K, where
the note has 300 K; see `lhv_at_fuel_temp_j_kg` for any other temperature.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.core.air import OREN_AIR, DryAir
from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within
from pipeline.core.composition import burn, reactant_elements
from pipeline.core.constants import REFERENCE_TEMP_K
from pipeline.core.fuel import Fuel
from pipeline.core.heating_value import chemical_enthalpy_j_mol, fuel_formation_enthalpy_j_kg
from pipeline.core.properties import gas_enthalpy_j, gas_temp_k
from pipeline.core.stoichiometry import lean_only, stoichiometric_afr

__all__ = [
    "RANGE_K",
    "WATER_GAS_CONSTANT",
    "Stream",
    "afterburn",
    "combustion_temp_k",
    "enthalpy_change_j_kg",
    "exhaust_heat_j_kg",
    "fuel_air_ratio_for_temp",
    "mix",
]

RANGE_K = (200.0, 2000.0)
# The value that reproduces the note's Table III.
WATER_GAS_CONSTANT = 3.8
# A result that rounding has put this far outside the range is kept.
_ROUNDING_K = 1e-6


@dataclass(frozen=True)
class Stream:
    """A flow of burned gas or of air.

    Parameters
    ----------
    air_flow_kg_s : float or array
        The dry air that went into it [kg/s].
    fuel_air_ratio : float or array
        The fuel burned in it, over that air [kg/kg]. It is 0 for plain air.
    temp_k : float or array
        Temperature, 200 to 2000 [K].
    """

    air_flow_kg_s: Values
    fuel_air_ratio: Values
    temp_k: Values


@quiet
def fuel_air_ratio_for_temp(
    fuel: Fuel, from_temp_k: Values, to_temp_k: Values, burned_ratio: Values = 0.0, air: DryAir = OREN_AIR
) -> Array:
    """The fuel that heats air, or reheats burned gas, to a temperature (NACA TN 1086, equation 3).

    Parameters
    ----------
    fuel : Fuel
        A fuel with a heating value.
    from_temp_k, to_temp_k : float or array
        Initial and final temperature, 200 to 2000 [K].
    burned_ratio : float or array, optional
        For reheat, the fuel that the gas has already burned, over its air [kg/kg].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Total fuel-air ratio [kg/kg], of which the excess over `burned_ratio` is to be added. NaN if it would be rich.
    """
    burned = lean_only(fuel, burned_ratio, air)
    rise_j_kg = within(enthalpy_change_j_kg(fuel, burned, from_temp_k, to_temp_k, air), 0)
    # Lean products are linear in the fuel, so any two mixtures give the enthalpy that its products take.
    stoichiometric = 1 / positive(stoichiometric_afr(fuel, air))
    with_fuel, without = (_enthalpy_j_kg(fuel, ratio, to_temp_k, air) for ratio in (stoichiometric, 0.0))
    heat_j_kg = fuel_formation_enthalpy_j_kg(fuel) - (with_fuel - without) / stoichiometric
    return lean_only(fuel, burned + rise_j_kg / positive(heat_j_kg), air)


def combustion_temp_k(
    fuel: Fuel, from_temp_k: Values, fuel_air_ratio: Values, burned_ratio: Values = 0.0, air: DryAir = OREN_AIR
) -> Array:
    """The temperature that burning gives: the inverse of `fuel_air_ratio_for_temp`.

    Parameters
    ----------
    fuel : Fuel
        A fuel with a heating value.
    from_temp_k : float or array
        Initial temperature, 200 to 2000 [K].
    fuel_air_ratio : float or array
        Total fuel over dry air, from `burned_ratio` to stoichiometric [kg/kg].
    burned_ratio : float or array, optional
        For reheat, the fuel that the gas has already burned, over its air [kg/kg].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Final temperature [K], up to 2000 K.
    """
    added_j_kg = within(fuel_air_ratio - burned_ratio, 0) * fuel_formation_enthalpy_j_kg(fuel)
    return _temp_k(fuel, fuel_air_ratio, _enthalpy_j_kg(fuel, burned_ratio, from_temp_k, air) + added_j_kg, air)


def enthalpy_change_j_kg(
    fuel: Fuel, fuel_air_ratio: Values, from_temp_k: Values, to_temp_k: Values, air: DryAir = OREN_AIR
) -> Array:
    """Change of enthalpy of lean burned gas between two temperatures (NACA TN 1086, equation 4).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    from_temp_k, to_temp_k : float or array
        Initial and final temperature, 200 to 2000 [K].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Final less initial enthalpy, per kilogram of air [J/kg]. Divide by 1 + `fuel_air_ratio` for a kilogram of gas.
    """
    ratio = lean_only(fuel, fuel_air_ratio, air)
    return _enthalpy_j_kg(fuel, ratio, to_temp_k, air) - _enthalpy_j_kg(fuel, ratio, from_temp_k, air)


def exhaust_heat_j_kg(fuel: Fuel, fuel_air_ratio: Values, temp_k: Values, air: DryAir = OREN_AIR) -> Array:
    """The heat that an exhaust carries away (NACA TN 1086, equation 8).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to the soot limit [kg/kg].
    temp_k : float or array
        Temperature, 200 to 2000 [K].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Sensible enthalpy above 298.15 K plus the lower heating value of any CO and H2, per kilogram of air [J/kg].
    """
    moles = _moles(fuel, fuel_air_ratio, air)
    sensible_j_kg = gas_enthalpy_j(moles, within(temp_k, *RANGE_K)) - gas_enthalpy_j(moles, REFERENCE_TEMP_K)
    return sensible_j_kg + chemical_enthalpy_j_mol(moles)


@quiet
def mix(fuel: Fuel, streams: Sequence[Stream], air: DryAir = OREN_AIR) -> Stream:
    """Mix streams of burned gas and air without loss of heat (NACA TN 1086, equation 5).

    Parameters
    ----------
    fuel : Fuel
        The one fuel that all the streams burned.
    streams : sequence of Stream
        The streams. The CO and H2 of a rich one burn in the oxygen of the others.
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Stream
        The mixed gas. Its temperature is NaN if it is rich or above 2000 K.
    """
    flows = [within(stream.air_flow_kg_s, 0) for stream in streams]
    air_flow_kg_s = sum(flows, as_array(0.0))

    def mean(values: Sequence[Values]) -> Array:
        return sum((flow * value for flow, value in zip(flows, values, strict=True)), as_array(0.0)) / air_flow_kg_s

    ratio = mean([stream.fuel_air_ratio for stream in streams])
    enthalpy_j_kg = mean([_enthalpy_j_kg(fuel, stream.fuel_air_ratio, stream.temp_k, air) for stream in streams])
    return Stream(air_flow_kg_s, ratio, _temp_k(fuel, ratio, enthalpy_j_kg, air))


def afterburn(
    fuel: Fuel,
    fuel_air_ratio: Values,
    exhaust_temp_k: Values,
    air_temp_k: Values,
    added_air_ratio: Values | None = None,
    air: DryAir = OREN_AIR,
) -> Stream:
    """Burn a rich exhaust with more air (NACA TN 1086, equations 5 to 11).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air of the exhaust, up to the soot limit [kg/kg].
    exhaust_temp_k, air_temp_k : float or array
        Temperature of the exhaust and of the added air, 200 to 2000 [K].
    added_air_ratio : float or array, optional
        Added air over original air [kg/kg]. By default just enough, which gives the highest temperature.
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Stream
        The burned gas, for 1 kg/s of original air. Its temperature is NaN if it is still rich or above 2000 K.
    """
    if added_air_ratio is None:
        added_air_ratio = within(fuel_air_ratio * stoichiometric_afr(fuel, air) - 1, 0)
    return mix(fuel, [Stream(1.0, fuel_air_ratio, exhaust_temp_k), Stream(added_air_ratio, 0.0, air_temp_k)], air)


def _moles(fuel: Fuel, fuel_air_ratio: Values, air: DryAir) -> dict[str, Array]:
    return burn(reactant_elements(1.0, 0.0, [(fuel_air_ratio, fuel)], air), WATER_GAS_CONSTANT).species_mol_s


def _enthalpy_j_kg(fuel: Fuel, fuel_air_ratio: Values, temp_k: Values, air: DryAir) -> Array:
    """The enthalpy of the burned gas per kilogram of air, with its enthalpies of formation."""
    return gas_enthalpy_j(_moles(fuel, fuel_air_ratio, air), within(temp_k, *RANGE_K))


def _temp_k(fuel: Fuel, fuel_air_ratio: Values, enthalpy_j_kg: Values, air: DryAir) -> Array:
    temp_k = gas_temp_k(_moles(fuel, lean_only(fuel, fuel_air_ratio, air), air), enthalpy_j_kg)
    return within(temp_k, RANGE_K[0] - _ROUNDING_K, RANGE_K[1] + _ROUNDING_K)
