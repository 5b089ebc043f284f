"""A. Guha, "An efficient generic method for calculating the properties of combustion products" (2001).

The gas is what a fuel leaves in dry air at a lean or stoichiometric `fuel_air_ratio` by mass; rich gives NaN.
`method` is one of

- "recommended": the fuel's characteristic numbers, equations 10, 17 and 21. 250 to 2000 K.
- "integrated": equation 10 integrated analytically, as in section 7.2. 250 to 2000 K.
- "walsh_fletcher": the exact sum and its integrals, equations 6, 16 and 20, on the data of Table 1. 200 to 2000 K.
- "van_wylen": the same on the data of equation 1b. 300 to 3500 K.

The paper's fuels hold C, H and O. Here nitrogen is added as its section 3.1 invites, and a mole of SO2 counts as one
of CO2, whose molar heat is within 8 % of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir, wet_air_flow_kg_s
from pipeline.core.arrays import Array, Values, as_array, nan_unless, positive, quiet, within
from pipeline.core.builtin_fuels import FUELS
from pipeline.core.composition import FuelStreams, burn, reactant_elements
from pipeline.core.constants import REFERENCE_TEMP_K
from pipeline.core.equilibrium import equilibrium_at_temp
from pipeline.core.fuel import Fuel
from pipeline.core.guha_gases import (
    VAN_WYLEN,
    VAN_WYLEN_RANGE_K,
    WALSH_FLETCHER,
    WALSH_FLETCHER_RANGE_K,
    WHOLE_MOLAR_MASS_KG_MOL,
    VanWylenGas,
    WalshFletcherGas,
)
from pipeline.core.properties import GasProperties, gas_properties
from pipeline.core.roots import temp_where_k
from pipeline.core.stoichiometry import lean_only

__all__ = [
    "FuelNumbers",
    "cp_j_kg_k",
    "dissociated_cp_j_kg_k",
    "enthalpy_change_j_kg",
    "entropy_change_j_kg_k",
    "fuel_numbers",
    "gamma",
    "gas_constant_j_kg_k",
    "gas_cp_j_kg_k",
    "temp_from_enthalpy_k",
    "temp_from_entropy_k",
]

Method: TypeAlias = Literal["recommended", "integrated", "walsh_fletcher", "van_wylen"]
_Gas: TypeAlias = WalshFletcherGas | VanWylenGas

# Equation 9b fails in the cold: at 250 K the specific heat of stoichiometric products is already 2.6 % low.
_NUMBERS_RANGE_K = (250.0, 2000.0)
_RANGES_K = {
    "recommended": _NUMBERS_RANGE_K,
    "integrated": _NUMBERS_RANGE_K,
    "walsh_fletcher": WALSH_FLETCHER_RANGE_K,
    "van_wylen": VAN_WYLEN_RANGE_K,
}
_AIR = WALSH_FLETCHER["air"]
_AIR_GAS_CONSTANT_J_KG_K = 287.05
_AIR_MOLAR_MASS_KG_MOL = 28.97e-3
# What a nitrogen atom adds to equation 11a: half a mole of N2, with its ratio to air at 1200 K as in equation 9a.
_NITROGEN_TERM = (
    500 * WHOLE_MOLAR_MASS_KG_MOL["n2"] * float(WALSH_FLETCHER["n2"].cp_j_kg_k(1200) / _AIR.cp_j_kg_k(1200))
)
# The paper's data are for air itself, so they do not hold for an oxidiser whose mole fractions differ by this much.
_AIR_TOLERANCE = 0.005
# Appendix 1 changes from equations 24 to equations 25 at this temperature.
_APPENDIX_SWITCH_K = 2250.0
_APPENDIX_SPECIES = ("n2", "o2", "co2", "h2o", "ar", "co", "oh", "h2", "so2")


@dataclass(frozen=True)
class FuelNumbers:
    """A fuel's characteristic numbers, as in Guha's Table 3.

    Attributes
    ----------
    r : float or array
        The number for the gas constant, equation 13 [-].
    s0 : float or array
        The constant term of the specific heat, equation 11a [-].
    s1_per_k : float or array
        Its term in T, equation 11b [1/K].
    s2_k2 : float or array
        Its term in 1/T^2, equation 11c [K^2].
    """

    r: Values
    s0: Values
    s1_per_k: Values
    s2_k2: Values


def fuel_numbers(fuel: Fuel) -> FuelNumbers:
    """The characteristic numbers of a fuel (Guha, equations 11 and 13).

    Parameters
    ----------
    fuel : Fuel
        The fuel.

    Returns
    -------
    FuelNumbers
        The four numbers.
    """
    # The paper divides a molecule's atoms by its molecular weight, which gives kmol/kg.
    c, h, o, n, s = (amount / 1000 for amount in fuel.atoms_mol_kg)
    return FuelNumbers(
        r=1000 * _AIR_MOLAR_MASS_KG_MOL * (h / 4 + o / 2 + n / 2),
        s0=18.0566 * (c + s) + 8.3485 * h + 15.1616 * o + _NITROGEN_TERM * n,
        s1_per_k=0.00223 * h,
        s2_k2=1077768.4 * (c + s),
    )


def gas_cp_j_kg_k(gas: str, temp_k: Values, method: Literal["walsh_fletcher", "van_wylen"] = "walsh_fletcher") -> Array:
    """Specific heat of one gas (Guha, equation 1a or 1b).

    Parameters
    ----------
    gas : str
        "air", "o2", "n2", "co2" or "h2o".
    temp_k : float or array
        Temperature [K].
    method : {"walsh_fletcher", "van_wylen"}, optional
        Equation 1a, for 200 to 2000 K, or equation 1b, for 300 to 3500 K.

    Returns
    -------
    array
        Specific heat at constant pressure [J/(kg K)].
    """
    gases = _gases(method)
    if gas not in gases:
        raise ValueError(f"There are no data for {gas!r}; the gases are {', '.join(gases)}.")
    return gases[gas].cp_j_kg_k(temp_k)


def gas_constant_j_kg_k(fuel: Fuel, fuel_air_ratio: Values) -> Array:
    """Gas constant of the products (Guha, equation 12, which is exact).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].

    Returns
    -------
    array
        Specific gas constant [J/(kg K)].
    """
    return _AIR_GAS_CONSTANT_J_KG_K * _over_air(fuel, fuel_air_ratio, fuel_numbers(fuel).r)


def cp_j_kg_k(fuel: Fuel, fuel_air_ratio: Values, temp_k: Values, method: Method = "recommended") -> Array:
    """Specific heat of the products (Guha, equation 10, or equations 6 and 7).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    temp_k : float or array
        Temperature [K].
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        Specific heat at constant pressure [J/(kg K)].
    """
    if method not in ("recommended", "integrated"):
        return _exact_sum(fuel, fuel_air_ratio, method, lambda gas: gas.cp_j_kg_k(temp_k))
    return _chi(fuel, fuel_air_ratio, temp_k, temp_k) * _AIR.cp_j_kg_k(temp_k)


def gamma(fuel: Fuel, fuel_air_ratio: Values, temp_k: Values, method: Method = "recommended") -> Array:
    """Ratio of the specific heats of the products (Guha, equation 14).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    temp_k : float or array
        Temperature [K].
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        cp over cv [-].
    """
    cp = cp_j_kg_k(fuel, fuel_air_ratio, temp_k, method)
    return cp / (cp - gas_constant_j_kg_k(fuel, fuel_air_ratio))


def enthalpy_change_j_kg(
    fuel: Fuel, fuel_air_ratio: Values, from_temp_k: Values, to_temp_k: Values, method: Method = "recommended"
) -> Array:
    """Change of enthalpy of the products between two temperatures (Guha, equation 17 or 16).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    from_temp_k, to_temp_k : float or array
        Initial and final temperature [K].
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        Final less initial enthalpy, per kilogram of products [J/kg].
    """
    return _change(fuel, fuel_air_ratio, from_temp_k, to_temp_k, method, power=0)


def entropy_change_j_kg_k(
    fuel: Fuel,
    fuel_air_ratio: Values,
    from_temp_k: Values,
    to_temp_k: Values,
    pressure_ratio: Values = 1.0,
    method: Method = "recommended",
) -> Array:
    """Change of entropy of the products between two states (Guha, equation 21 or 20).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    from_temp_k, to_temp_k : float or array
        Initial and final temperature [K].
    pressure_ratio : float or array, optional
        Final pressure over initial pressure [-].
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        Final less initial entropy, per kilogram of products [J/(kg K)].
    """
    by_pressure: Array = gas_constant_j_kg_k(fuel, fuel_air_ratio) * np.log(positive(pressure_ratio))
    return _change(fuel, fuel_air_ratio, from_temp_k, to_temp_k, method, power=-1) - by_pressure


def temp_from_enthalpy_k(
    fuel: Fuel, fuel_air_ratio: Values, from_temp_k: Values, change_j_kg: Values, method: Method = "recommended"
) -> Array:
    """The temperature after a change of enthalpy: the inverse of `enthalpy_change_j_kg`.

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    from_temp_k : float or array
        Initial temperature [K].
    change_j_kg : float or array
        Enthalpy gained, per kilogram of products [J/kg].
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        Final temperature [K].
    """
    return temp_where_k(
        lambda temp_k: enthalpy_change_j_kg(fuel, fuel_air_ratio, from_temp_k, temp_k, method),
        change_j_kg,
        *_range_k(method),
    )


def temp_from_entropy_k(
    fuel: Fuel,
    fuel_air_ratio: Values,
    from_temp_k: Values,
    pressure_ratio: Values,
    change_j_kg_k: Values = 0.0,
    method: Method = "recommended",
) -> Array:
    """The temperature after a compression or expansion: the inverse of `entropy_change_j_kg_k`.

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    from_temp_k : float or array
        Initial temperature [K].
    pressure_ratio : float or array
        Final pressure over initial pressure [-].
    change_j_kg_k : float or array, optional
        Entropy gained [J/(kg K)]. By default none, so that the process is isentropic.
    method : str, optional
        One of the four in the module's description, which gives the range of temperature of each.

    Returns
    -------
    array
        Final temperature [K].
    """
    return temp_where_k(
        lambda temp_k: entropy_change_j_kg_k(fuel, fuel_air_ratio, from_temp_k, temp_k, pressure_ratio, method),
        change_j_kg_k,
        *_range_k(method),
    )


def dissociated_cp_j_kg_k(fuel: Fuel, fuel_air_ratio: Values, temp_k: Values, pressure_pa: Values) -> Array:
    """Frozen specific heat of the products with CO, OH and H2 (Guha, Appendix 1, equations 23 to 25).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array
        Fuel over dry air, from 0 to stoichiometric [kg/kg].
    temp_k : float or array
        Temperature, 300 to 3500 [K].
    pressure_pa : float or array
        Absolute pressure [Pa].

    Returns
    -------
    array
        Specific heat at constant pressure [J/(kg K)].

    Notes
    -----
    The amounts come from the equilibrium of the appendix's eight gases, and air's specific heat from equation 1b.
    """
    ratio, temp = lean_only(fuel, fuel_air_ratio), within(temp_k, *VAN_WYLEN_RANGE_K)
    gas = equilibrium_at_temp(
        reactant_elements(1.0, 0.0, [(ratio, fuel)], OREN_AIR), temp, pressure_pa, _APPENDIX_SPECIES
    )
    # The paper's a, b and c are per kmol of fuel. Here they are per kilogram of air, so they stay finite without fuel.
    a, b, c = (gas.x[species] * gas.flow_mol_s / 1000 for species in ("co", "oh", "h2"))
    carbon, hydrogen = ratio * (fuel.carbon_mol_kg + fuel.sulfur_mol_kg) / 1000, ratio * fuel.hydrogen_mol_kg / 1000
    in_water = hydrogen - b - 2 * c
    up_to_2250_k = 4.6367 * b + 11.321 * c + 0.00223 * in_water * temp
    above_2250_k = (12.234 - 8.3485) * hydrogen + 0.7511 * b + 3.5497 * c + 5.0616e-4 * in_water * temp
    added = ratio * fuel_numbers(fuel).s0 - 4.2927 * a - 1077768.4 * (carbon - a) / temp**2
    added = added + np.where(temp <= _APPENDIX_SWITCH_K, up_to_2250_k, above_2250_k)
    cp: Array = VAN_WYLEN["air"].cp_j_kg_k(temp) * (1 + added) / (1 + ratio)
    return cp


@quiet
def guha_properties(
    dry_air_flow_kg_s: Values,
    x_h2o: Values,
    fuel_streams: FuelStreams,
    temp_k: Values,
    pressure_pa: Values,
    air: DryAir = OREN_AIR,
) -> GasProperties:
    """The properties of `gas_properties`, by Guha's characteristic numbers (equations 10 to 14).

    Parameters
    ----------
    dry_air_flow_kg_s : float or array
        Flow of dry air [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    fuel_streams : sequence of (float or array, Fuel)
        Each stream's flow [kg/s] and fuel. Water and urea solution count as fuels.
    temp_k : float or array
        Temperature, 250 to 2000 [K].
    pressure_pa : float or array
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    GasProperties
        The properties of the exhaust. They are NaN for a rich mixture, and for an oxidiser other than ordinary air.

    Notes
    -----
    The air's water counts as one more fuel stream, as equations 7 and 13 allow. Enthalpy and entropy are the
    "integrated" ones, because from 298.15 K equation 17 would be up to 2 % low. The paper gives only changes of
    entropy, so the absolute value at 298.15 K comes from the NASA polynomials.
    """
    wet_flow_kg_s = wet_air_flow_kg_s(dry_air_flow_kg_s, x_h2o, air)
    streams = [*fuel_streams, (np.maximum(wet_flow_kg_s - dry_air_flow_kg_s, 0.0), FUELS["water"])]
    added_kg_s = sum((within(flow, 0) for flow, _ in streams), as_array(0.0))
    per_kg = np.where(added_kg_s == 0, 0.0, 1 / added_kg_s)
    c, h, o, n, s = (per_kg * sum(flow * fuel.atoms_mol_kg[i] for flow, fuel in streams) for i in range(5))
    blend = Fuel(c, h, o, n, s)
    is_air = all(abs(air.x[species] - x) < _AIR_TOLERANCE for species, x in OREN_AIR.x.items())
    ratio = nan_unless(is_air, added_kg_s / positive(dry_air_flow_kg_s))

    cp, gas_constant = cp_j_kg_k(blend, ratio, temp_k), gas_constant_j_kg_k(blend, ratio)
    x = burn(reactant_elements(wet_flow_kg_s, x_h2o, fuel_streams, air)).x_wet
    reference_entropy = gas_properties(x, REFERENCE_TEMP_K, pressure_pa).entropy_j_kg_k
    entropy = reference_entropy + entropy_change_j_kg_k(blend, ratio, REFERENCE_TEMP_K, temp_k, method="integrated")
    pressure_per_density = gas_constant * within(temp_k, *_NUMBERS_RANGE_K)
    cv = cp - gas_constant
    enthalpy = enthalpy_change_j_kg(blend, ratio, REFERENCE_TEMP_K, temp_k, method="integrated")
    density, speed_of_sound = positive(pressure_pa) / pressure_per_density, np.sqrt(cp / cv * pressure_per_density)
    fields = np.broadcast_arrays(cp, cv, cp / cv, gas_constant, enthalpy, entropy, density, speed_of_sound)
    return GasProperties(*(field.copy()[()] for field in fields))


def _range_k(method: str) -> tuple[float, float]:
    if method not in _RANGES_K:
        raise ValueError(f"The method is one of {', '.join(_RANGES_K)}, not {method!r}.")
    return _RANGES_K[method]


def _gases(method: str) -> dict[str, WalshFletcherGas] | dict[str, VanWylenGas]:
    return VAN_WYLEN if _range_k(method) is VAN_WYLEN_RANGE_K else WALSH_FLETCHER


def _over_air(fuel: Fuel, fuel_air_ratio: Values, number: Values) -> Array:
    """A property of the products over that of air, in the form that equations 6, 10, 12 and 18 share."""
    ratio = lean_only(fuel, fuel_air_ratio)
    return as_array(1 + ratio * number) / (1 + ratio)


def _chi(fuel: Fuel, fuel_air_ratio: Values, from_temp_k: Values, to_temp_k: Values) -> Array:
    """The products' enthalpy change over that of air (equation 18), or at one temperature their cp (equation 10)."""
    first, second = (within(temp_k, *_NUMBERS_RANGE_K) for temp_k in (from_temp_k, to_temp_k))
    numbers = fuel_numbers(fuel)
    mean = numbers.s0 + 0.5 * numbers.s1_per_k * (first + second) - 0.5 * numbers.s2_k2 * (1 / first**2 + 1 / second**2)
    return _over_air(fuel, fuel_air_ratio, mean)


def _change(
    fuel: Fuel, fuel_air_ratio: Values, from_temp_k: Values, to_temp_k: Values, method: Method, power: int
) -> Array:
    """The integral of cp T^power dT between the two temperatures."""
    first, second = (within(temp_k, *_range_k(method)) for temp_k in (from_temp_k, to_temp_k))

    def of(gas: _Gas, shift: int = 0) -> Array:
        return gas.integral(second, power + shift) - gas.integral(first, power + shift)

    if method == "recommended":
        return _chi(fuel, fuel_air_ratio, first, second) * of(_AIR)
    if method == "integrated":
        ratio, numbers = lean_only(fuel, fuel_air_ratio), fuel_numbers(fuel)
        varying = numbers.s1_per_k * of(_AIR, 1) - numbers.s2_k2 * of(_AIR, -2)
        return as_array((1 + ratio * numbers.s0) * of(_AIR) + ratio * varying) / (1 + ratio)
    return _exact_sum(fuel, fuel_air_ratio, method, of)


def _exact_sum(fuel: Fuel, fuel_air_ratio: Values, method: str, of: Callable[[_Gas], Array]) -> Array:
    """A property of the products that adds by mass, from that `of` each gas (equations 6 and 7)."""
    gases, ratio = _gases(method), lean_only(fuel, fuel_air_ratio)
    made_mol_kg = {
        "co2": fuel.carbon_mol_kg + fuel.sulfur_mol_kg,
        "h2o": fuel.hydrogen_mol_kg / 2,
        "n2": fuel.nitrogen_mol_kg / 2,
        "o2": -fuel.oxygen_demand_mol_kg,
    }
    made = sum(moles * WHOLE_MOLAR_MASS_KG_MOL[gas] * of(gases[gas]) for gas, moles in made_mol_kg.items())
    return (of(gases["air"]) + ratio * made) / (1 + ratio)
