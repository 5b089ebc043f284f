"""Properties of an ideal-gas mixture of frozen composition, from the polynomials of NASA TM-4513."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core import species as nasa
from pipeline.core.arrays import (
    Array,
    Values,
    blocks,
    dot,
    flatten,
    nan_unless,
    positive,
    product,
    quiet,
    unflatten,
    within,
)
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K, MOLAR_MASS_KG_MOL, REFERENCE_PRESSURE_PA
from pipeline.core.roots import temp_where_k

# SO2 was fitted over a narrower range than the rest. Up to this mole fraction its polynomial is used beyond it.
_TRACE_FRACTION = 0.01
# This is added to every fraction, so that an absent species has a logarithm.
_SMALLEST = 1e-200
# The rows weight the five terms of cp/R to give cp/R itself, H/RT and S/R.
_INTEGRALS = np.array([[1, 1, 1, 1, 1], [1, 1 / 2, 1 / 3, 1 / 4, 1 / 5], [0, 1, 1 / 2, 1 / 3, 1 / 4]])


@dataclass(frozen=True)
class GasProperties:
    """The properties of an ideal gas of frozen composition.

    Attributes
    ----------
    cp_j_kg_k, cv_j_kg_k : array
        Specific heat at constant pressure and at constant volume [J/(kg K)].
    gamma : array
        cp over cv [-].
    gas_constant_j_kg_k : array
        Specific gas constant [J/(kg K)].
    enthalpy_j_kg : array
        Sensible enthalpy, zero at 298.15 K [J/kg].
    entropy_j_kg_k : array
        Absolute entropy, with that of mixing [J/(kg K)].
    density_kg_m3 : array
        Density [kg/m3].
    speed_of_sound_m_s : array
        Speed of sound [m/s].
    """

    cp_j_kg_k: Array
    cv_j_kg_k: Array
    gamma: Array
    gas_constant_j_kg_k: Array
    enthalpy_j_kg: Array
    entropy_j_kg_k: Array
    density_kg_m3: Array
    speed_of_sound_m_s: Array


@quiet
def gas_properties(x: Mapping[str, Values], temp_k: Values, pressure_pa: Values) -> GasProperties:
    """Properties of an ideal-gas mixture of frozen composition, from the polynomials of NASA TM-4513.

    Parameters
    ----------
    x : mapping of str to float or array
        Mole fractions by lower-case formula [mol/mol]. They are scaled to sum to 1.
    temp_k : float or array
        Temperature [K].
    pressure_pa : float or array
        Absolute pressure [Pa].

    Returns
    -------
    GasProperties
        The properties. A bad pressure spoils only entropy and density, and a bad temperature leaves the gas constant.

    Notes
    -----
    Valid from 200 to 6000 K. With more than 1 % of SO2 the range is that of its polynomial, 298.15 to 5000 K.
    """
    sums = _species_sums(tuple(x))
    shape, (temp, pressure, *fractions) = flatten([_temp_in_range_k(x, temp_k), positive(pressure_pa), *x.values()])
    results = np.empty((8, temp.size))
    for block in blocks(temp.size):
        moles = np.stack([fraction[block] for fraction in fractions])
        _fill(results[:, block], sums, moles, temp[block], pressure[block])
    return GasProperties(*(unflatten(row, shape) for row in results))


@quiet
def gas_enthalpy_j(amounts: Mapping[str, Values], temp_k: Values) -> Array:
    """Enthalpy of a gas, with its enthalpy of formation. The source and range are those of `gas_properties`.

    Parameters
    ----------
    amounts : mapping of str to float or array
        Moles [mol] or molar flows [mol/s] by lower-case formula.
    temp_k : float or array
        Temperature [K].

    Returns
    -------
    array
        Enthalpy [J], or for molar flows [W].
    """
    return _enthalpy_curve(amounts)(_temp_in_range_k(amounts, temp_k))


@quiet
def gas_temp_k(amounts: Mapping[str, Values], enthalpy_j: Values) -> Array:
    """The temperature at which a gas of frozen composition has an enthalpy: the inverse of `gas_enthalpy_j`.

    Parameters
    ----------
    amounts : mapping of str to float or array
        Moles [mol] or molar flows [mol/s] by lower-case formula.
    enthalpy_j : float or array
        Enthalpy with that of formation [J], or for molar flows [W].

    Returns
    -------
    array
        Temperature [K], from 200 to 6000 K.
    """
    temp_k = temp_where_k(_enthalpy_curve(amounts), enthalpy_j, nasa.MIN_TEMP_K, nasa.MAX_TEMP_K)
    return _temp_in_range_k(amounts, temp_k)


@quiet
def mass_fractions(x: Mapping[str, Values]) -> dict[str, Array]:
    """Mass fractions from mole fractions (McAllister, Chen and Fernandez-Pello 2011, equation 2.3).

    Parameters
    ----------
    x : mapping of str to float or array
        Mole fractions or moles by lower-case formula, 0 or more.

    Returns
    -------
    dict of str to array
        Mass fractions, which sum to 1 [kg/kg].
    """
    return _shares({species: within(moles, 0) * _molar_mass_kg_mol(species) for species, moles in x.items()})


@quiet
def mole_fractions(y: Mapping[str, Values]) -> dict[str, Array]:
    """Mole fractions from mass fractions: the inverse of `mass_fractions`.

    Parameters
    ----------
    y : mapping of str to float or array
        Mass fractions or masses by lower-case formula, 0 or more.

    Returns
    -------
    dict of str to array
        Mole fractions, which sum to 1 [mol/mol].
    """
    return _shares({species: within(mass, 0) / _molar_mass_kg_mol(species) for species, mass in y.items()})


def _shares(amounts: dict[str, Array]) -> dict[str, Array]:
    total = sum(amounts.values())
    return {species: amount / total for species, amount in amounts.items()}


def _molar_mass_kg_mol(species: str) -> float:
    return MOLAR_MASS_KG_MOL[nasa.known(species)]


def _enthalpy_curve(amounts: Mapping[str, Values]) -> Callable[[Array], Array]:
    shape, moles = flatten([within(amount, 0) for amount in amounts.values()])
    stacked = np.stack(moles)
    low, high = (product(matrix, stacked).reshape(7, *shape) for matrix in nasa.coefficient_matrices(amounts))

    def enthalpy_j(temp_k: Array) -> Array:
        enthalpy_k = nasa.enthalpy_over_r_k(low, temp_k)
        hot = temp_k > nasa.SWITCH_TEMP_K
        if hot.any():
            enthalpy_k = np.where(hot, nasa.enthalpy_over_r_k(high, temp_k), enthalpy_k)
        return GAS_CONSTANT_J_MOL_K * enthalpy_k

    return enthalpy_j


def _temp_in_range_k(x: Mapping[str, Values], temp_k: Values) -> Array:
    temp = within(temp_k, nasa.MIN_TEMP_K, nasa.MAX_TEMP_K)
    for species, fraction in x.items():
        fit = nasa.polynomials(species)
        if fit.min_temp_k > nasa.MIN_TEMP_K or fit.max_temp_k < nasa.MAX_TEMP_K:
            outside = (temp < fit.min_temp_k) | (temp > fit.max_temp_k)
            if outside.any():
                temp = nan_unless(~(outside & (fraction > _TRACE_FRACTION * sum(x.values()))), temp)
    return temp


@functools.cache
def _species_sums(names: tuple[str, ...]) -> nasa.RangedMatrix:
    """The matrix that turns moles of these species into the mixture's a1 to a7, its total moles and its mass.

    The enthalpy of formation is taken out of a6, so that the enthalpy is sensible.
    """
    low, high = nasa.coefficient_matrices(names)
    formation_k = np.array([nasa.formation_enthalpy_j_mol(name) for name in names]) / GAS_CONSTANT_J_MOL_K
    low[5] -= formation_k
    high[5] -= formation_k
    moles_and_mass = [[1.0] * len(names), [MOLAR_MASS_KG_MOL[name] for name in names]]
    return nasa.RangedMatrix(np.vstack([low, *moles_and_mass]), np.vstack([high, *moles_and_mass]))


def _fill(results: Array, sums: nasa.RangedMatrix, moles: Array, temp_k: Array, pressure_pa: Array) -> None:
    """Write the fields of `GasProperties` into the rows of `results`."""
    cp, cv, gamma, gas_constant, enthalpy, entropy, density, speed_of_sound = results
    mixture = sums.times(moles, temp_k)
    a1, _, _, _, _, a6, a7, total, mass_kg = mixture
    power = temp_k.copy()
    for term in mixture[1:5]:
        term *= power
        power *= temp_k
    cp_over_r, enthalpy_over_rt, entropy_over_r = product(_INTEGRALS, mixture[:5])
    moles += _SMALLEST
    mixing = dot(moles, np.log(moles))
    r_per_kg = GAS_CONSTANT_J_MOL_K / mass_kg
    # A negative fraction has no logarithm, so `mixing` is already NaN for it.
    r_per_kg[np.isnan(mixing) | (total == 0)] = np.nan

    np.multiply(r_per_kg, total, out=gas_constant)
    np.multiply(r_per_kg, cp_over_r, out=cp)
    np.multiply(r_per_kg, enthalpy_over_rt * temp_k + a6, out=enthalpy)
    mixing += total * np.log(pressure_pa / (REFERENCE_PRESSURE_PA * total))
    np.multiply(r_per_kg, entropy_over_r + a1 * np.log(temp_k) + a7 - mixing, out=entropy)
    np.subtract(cp, gas_constant, out=cv)
    np.divide(cp, cv, out=gamma)
    pressure_per_density = gas_constant * temp_k
    np.divide(pressure_pa, pressure_per_density, out=density)
    np.sqrt(gamma * pressure_per_density, out=speed_of_sound)
