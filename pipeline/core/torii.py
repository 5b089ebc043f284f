"""S. Torii, T. Yano and Y. Tunoda, "Adiabatic Flame Temperature and Specific Heat of Combustion Gases" (1991).

The defaults are the paper's: dry air of O2 + 3.76 N2, at 1 atm and 25 degC. Its correlations are fitted afresh for any
fuel, and are coarse; the functions that they are fitted to are exact and take about a microsecond a state.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.air import DryAir
from pipeline.core.arrays import Array, Values, horner, within
from pipeline.core.composition import FuelStreams, reactant_elements
from pipeline.core.constants import REFERENCE_TEMP_K
from pipeline.core.equilibrium import equilibrium_at_temp
from pipeline.core.flame import adiabatic_flame_temp_k
from pipeline.core.fuel import Fuel
from pipeline.core.properties import gas_properties
from pipeline.core.stoichiometry import mixture_strength

__all__ = [
    "AIR",
    "Correlation",
    "fit_flame_temp",
    "fit_molar_heat",
    "fit_specific_heat",
    "flame_temp_k",
    "molar_heat_j_mol_k",
    "specific_heat_j_kg_k",
]

AIR = DryAir.from_mole_fractions(o2=1.0, n2=3.76)
_ATMOSPHERE_PA = 101_325.0
# The paper's correlations of specific and molar heat cover this range.
_HEAT_RANGE_K = (1500.0, 3000.0)
# Every second point is fitted, and the errors are taken over all of them.
_POINTS = 601
# The fit is stored as plain powers, which lose precision at higher orders.
_MAX_ORDER = 15


@dataclass(frozen=True)
class Correlation:
    """A least-squares polynomial in `x / scale`. Call it with `x` to evaluate it.

    Attributes
    ----------
    coefficients : tuple of float
        The coefficients, lowest power first.
    scale : float
        What `x` is divided by.
    valid_range : (float, float)
        The lowest and highest `x` of the fit.
    max_error, rms_error : float
        Its errors against the equilibrium calculation, in the unit of the result.
    """

    coefficients: tuple[float, ...]
    scale: float
    valid_range: tuple[float, float]
    max_error: float
    rms_error: float

    def __call__(self, x: Values) -> Array:
        """The value of the polynomial.

        Parameters
        ----------
        x : float or array
            The equivalence ratio [-] or temperature [K] against which it was fitted.

        Returns
        -------
        array
            The fitted quantity; NaN outside `valid_range`.
        """
        return horner(self.coefficients, within(x, *self.valid_range) / self.scale)


def flame_temp_k(
    fuel: Fuel,
    equivalence_ratio: Values,
    air_temp_k: Values = REFERENCE_TEMP_K,
    pressure_pa: Values = _ATMOSPHERE_PA,
    air: DryAir = AIR,
) -> Array:
    """The adiabatic flame temperature at equilibrium (Torii, section 2.3).

    Parameters
    ----------
    fuel : Fuel
        A fuel with a heating value. It enters at 298.15 K.
    equivalence_ratio : float or array
        Fuel over stoichiometric fuel, from 0 to the soot limit [-].
    air_temp_k : float or array, optional
        Temperature of the air [K].
    pressure_pa : float or array, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Flame temperature [K], from 200 to 6000 K.
    """
    return adiabatic_flame_temp_k(1.0, 0.0, _streams(fuel, equivalence_ratio, air), air_temp_k, pressure_pa, air)


def specific_heat_j_kg_k(
    fuel: Fuel, equivalence_ratio: Values, temp_k: Values, pressure_pa: Values = _ATMOSPHERE_PA, air: DryAir = AIR
) -> Array:
    """Frozen specific heat of the burned gas at its equilibrium composition (Torii, equations 49 and 53).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    equivalence_ratio : float or array
        Fuel over stoichiometric fuel, from 0 to the soot limit [-].
    temp_k : float or array
        Temperature, 200 to 6000 [K].
    pressure_pa : float or array, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Specific heat at constant pressure [J/(kg K)].
    """
    return _frozen_heat(fuel, equivalence_ratio, temp_k, pressure_pa, air)[0]


def molar_heat_j_mol_k(
    fuel: Fuel, equivalence_ratio: Values, temp_k: Values, pressure_pa: Values = _ATMOSPHERE_PA, air: DryAir = AIR
) -> Array:
    """Frozen molar heat of the burned gas at its equilibrium composition (Torii, equation 49).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    equivalence_ratio : float or array
        Fuel over stoichiometric fuel, from 0 to the soot limit [-].
    temp_k : float or array
        Temperature, 200 to 6000 [K].
    pressure_pa : float or array, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Molar heat at constant pressure [J/(mol K)].
    """
    cp_j_kg_k, molar_mass_kg_mol = _frozen_heat(fuel, equivalence_ratio, temp_k, pressure_pa, air)
    return cp_j_kg_k * molar_mass_kg_mol


def fit_flame_temp(
    fuel: Fuel,
    order: int = 12,
    equivalence_ratios: tuple[float, float] = (0.5, 2.0),
    air_temp_k: float = REFERENCE_TEMP_K,
    pressure_pa: float = _ATMOSPHERE_PA,
    air: DryAir = AIR,
) -> Correlation:
    """Fit a polynomial to `flame_temp_k` (Torii, equation 61 at order 7 and equation 62 at order 12).

    Parameters
    ----------
    fuel : Fuel
        A fuel with a heating value.
    order : int, optional
        Order of the polynomial, 1 to 15.
    equivalence_ratios : (float, float), optional
        The range to fit, which must end before the soot limit [-].
    air_temp_k : float, optional
        Temperature of the air [K].
    pressure_pa : float, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Correlation
        Flame temperature [K] against equivalence ratio.
    """
    return _fit(lambda ratio: flame_temp_k(fuel, ratio, air_temp_k, pressure_pa, air), equivalence_ratios, order, 1.0)


def fit_specific_heat(
    fuel: Fuel, equivalence_ratio: float, order: int = 6, pressure_pa: float = _ATMOSPHERE_PA, air: DryAir = AIR
) -> Correlation:
    """Fit a polynomial in T/1000 to `specific_heat_j_kg_k` (Torii, equation 63).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    equivalence_ratio : float
        Fuel over stoichiometric fuel, from 0 to the soot limit [-].
    order : int, optional
        Order of the polynomial, 1 to 15.
    pressure_pa : float, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Correlation
        Specific heat [J/(kg K)] against temperature, from 1500 to 3000 K.
    """
    return _fit(lambda t: specific_heat_j_kg_k(fuel, equivalence_ratio, t, pressure_pa, air), _HEAT_RANGE_K, order, 1e3)


def fit_molar_heat(
    fuel: Fuel, equivalence_ratio: float, order: int = 8, pressure_pa: float = _ATMOSPHERE_PA, air: DryAir = AIR
) -> Correlation:
    """Fit a polynomial in T/1000 to `molar_heat_j_mol_k` (Torii, equation 64).

    Parameters
    ----------
    fuel : Fuel
        The fuel.
    equivalence_ratio : float
        Fuel over stoichiometric fuel, from 0 to the soot limit [-].
    order : int, optional
        Order of the polynomial, 1 to 15.
    pressure_pa : float, optional
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Correlation
        Molar heat [J/(mol K)] against temperature, from 1500 to 3000 K.
    """
    return _fit(lambda t: molar_heat_j_mol_k(fuel, equivalence_ratio, t, pressure_pa, air), _HEAT_RANGE_K, order, 1e3)


def _streams(fuel: Fuel, equivalence_ratio: Values, air: DryAir) -> FuelStreams:
    return [(mixture_strength(fuel, equivalence_ratio=equivalence_ratio, air=air).fuel_air_ratio, fuel)]


def _frozen_heat(
    fuel: Fuel, equivalence_ratio: Values, temp_k: Values, pressure_pa: Values, air: DryAir
) -> tuple[Array, Array]:
    elements = reactant_elements(1.0, 0.0, _streams(fuel, equivalence_ratio, air), air)
    gas = equilibrium_at_temp(elements, temp_k, pressure_pa)
    return gas_properties(gas.x, temp_k, pressure_pa).cp_j_kg_k, gas.molar_mass_kg_mol


def _fit(exact: Callable[[Array], Array], valid_range: tuple[float, float], order: int, scale: float) -> Correlation:
    low, high = valid_range
    if not (1 <= order <= _MAX_ORDER and low < high):
        raise ValueError(
            f"A fit needs an order of 1 to {_MAX_ORDER} and a rising range, not {order} and {valid_range}."
        )
    x = np.linspace(low, high, _POINTS)
    y = exact(x)
    if np.isnan(y).any():
        raise ValueError(
            f"There is no equilibrium to fit at {x[np.isnan(y)][0]:g}. The mixture is beyond the soot limit, "
            "an input is out of range, or the fuel's heating value is unknown."
        )
    coefficients = np.polynomial.Polynomial.fit(x[::2] / scale, y[::2], order).convert().coef.astype(np.float64)
    errors = horner(coefficients, x / scale) - y
    worst, rms = float(np.abs(errors).max()), float(np.sqrt(np.mean(errors**2)))
    return Correlation(tuple(map(float, coefficients)), scale, (low, high), worst, rms)
