"""Ways to say how much fuel a mixture holds (McAllister, Chen and Fernandez-Pello 2011, section 2.2)."""

from dataclasses import dataclass

from pipeline.core.air import OREN_AIR, DryAir
from pipeline.core.arrays import Array, Values, as_array, nan_unless, positive, quiet, within
from pipeline.core.fuel import Fuel

# A ratio that was computed as stoichiometric may come out this much richer.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class MixtureStrength:
    """One mixture in the five usual measures. Without fuel, those that count air are infinite.

    Attributes
    ----------
    fuel_air_ratio : array
        Fuel over dry air [kg/kg].
    air_fuel_ratio : array
        Dry air over fuel [kg/kg].
    equivalence_ratio : array
        Fuel over stoichiometric fuel [-].
    lambda_ratio : array
        Air over stoichiometric air [-].
    excess_air_pct : array
        Air beyond the stoichiometric, negative when rich [%].
    """

    fuel_air_ratio: Array
    air_fuel_ratio: Array
    equivalence_ratio: Array
    lambda_ratio: Array
    excess_air_pct: Array


@quiet
def stoichiometric_afr(fuel: Fuel, air: DryAir = OREN_AIR) -> Array:
    """The dry air that burns a fuel completely (McAllister, equation 2.14).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Air over fuel [kg/kg]. It is zero for water.
    """
    return as_array(fuel.oxygen_demand_mol_kg) * air.molar_mass_kg_mol / air.o2


@quiet
def mixture_strength(
    fuel: Fuel,
    *,
    fuel_air_ratio: Values | None = None,
    air_fuel_ratio: Values | None = None,
    equivalence_ratio: Values | None = None,
    lambda_ratio: Values | None = None,
    excess_air_pct: Values | None = None,
    air: DryAir = OREN_AIR,
) -> MixtureStrength:
    """All five measures of a mixture from exactly one of them (McAllister, equations 2.13 to 2.17).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    fuel_air_ratio : float or array, optional
        Fuel over dry air [kg/kg].
    air_fuel_ratio : float or array, optional
        Dry air over fuel [kg/kg].
    equivalence_ratio : float or array, optional
        Fuel over stoichiometric fuel [-].
    lambda_ratio : float or array, optional
        Air over stoichiometric air [-].
    excess_air_pct : float or array, optional
        Air beyond the stoichiometric, negative when rich [%].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    MixtureStrength
        The measures. They are NaN for a negative amount of fuel or air.
    """
    given = (fuel_air_ratio, air_fuel_ratio, equivalence_ratio, lambda_ratio, excess_air_pct)
    if sum(value is not None for value in given) != 1:
        raise ValueError("Give one of fuel_air_ratio, air_fuel_ratio, equivalence_ratio, lambda_ratio, excess_air_pct.")
    afr = positive(stoichiometric_afr(fuel, air))
    if excess_air_pct is not None:
        lambda_ratio = 1 + excess_air_pct / 100
    if air_fuel_ratio is not None:
        lambda_ratio = air_fuel_ratio / afr
    if lambda_ratio is not None:
        equivalence_ratio = 1 / within(lambda_ratio, 0)
    if fuel_air_ratio is not None:
        equivalence_ratio = fuel_air_ratio * afr
    assert equivalence_ratio is not None
    # Without `abs`, a negative zero would make the reciprocals minus infinity.
    phi = abs(within(equivalence_ratio, 0))
    return MixtureStrength(phi / afr, afr / phi, phi, 1 / phi, 100 * (1 / phi - 1))


@quiet
def excess_air_from_co2_and_o2_pct(x_co2: Values, x_o2: Values, fuel: Fuel, air: DryAir = OREN_AIR) -> Array:
    """Excess air from the CO2 and O2 of a lean exhaust (McAllister, equation 2.20).

    Parameters
    ----------
    x_co2, x_o2 : float or array
        The readings [mol/mol]. Only their ratio counts, so both may be dry or both wet.
    fuel : Fuel
        A fuel that holds carbon.
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Excess air [%].

    Notes
    -----
    Unlike the book, this allows for the CO2 of the air. It assumes complete burning and does not check that: the
    readings of a rich exhaust also give a result above zero. With CO, use `analysers.brettschneider_lambda`.
    """
    o2_per_co2 = within(x_o2, 0, 1) / positive(within(x_co2, 0, 1))
    co2_per_o2_in_air = air.co2 / air.o2
    carbon_per_demand = positive(fuel.carbon_mol_kg) / positive(fuel.oxygen_demand_mol_kg)
    return 100 * o2_per_co2 * (carbon_per_demand + co2_per_o2_in_air) / positive(1 - o2_per_co2 * co2_per_o2_in_air)


@quiet
def lean_only(fuel: Fuel, fuel_air_ratio: Values, air: DryAir = OREN_AIR) -> Array:
    """The fuel-air ratio, with NaN where it is negative or richer than stoichiometric by more than rounding."""
    ratio = within(fuel_air_ratio, 0)
    return nan_unless(ratio * stoichiometric_afr(fuel, air) <= 1 + _ROUNDING, ratio)
