"""Viscosity, thermal conductivity and Prandtl number of a gas of frozen composition, as NASA CEA computes them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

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
from pipeline.core.species import known
from pipeline.core.transport_fits import MAX_TEMP_K, MIN_TEMP_K, MixtureFits, mixture_fits

# The fits of the radicals begin at 1000 K. Below that, no flame leaves more of them than this trace.
_RADICALS = ("oh", "h", "o")
_RADICALS_MIN_TEMP_K = 1000.0
_TRACE_FRACTION = 1e-6


@dataclass(frozen=True)
class TransportProperties:
    """The transport properties of a gas of frozen composition at low pressure.

    Attributes
    ----------
    viscosity_pa_s : array
        Dynamic viscosity [Pa s].
    thermal_conductivity_w_m_k : array
        Thermal conductivity, without the heat that reactions would carry [W/(m K)].
    prandtl : array
        Viscosity times cp, over conductivity [-].
    """

    viscosity_pa_s: Array
    thermal_conductivity_w_m_k: Array
    prandtl: Array


@quiet
def transport_properties(x_wet: Mapping[str, Values], temp_k: Values, cp_j_kg_k: Values) -> TransportProperties:
    """Transport properties from the fits of Svehla (NASA TM-4647), with CEA's pair fits and mixing rule.

    Parameters
    ----------
    x_wet : mapping of str to float or array
        Mole fractions by lower-case formula [mol/mol]. They are scaled to sum to 1.
    temp_k : float or array
        Temperature [K].
    cp_j_kg_k : float or array
        Frozen specific heat at constant pressure, as from `gas_properties` [J/(kg K)].

    Returns
    -------
    TransportProperties
        The properties. A bad cp spoils only the Prandtl number.

    Notes
    -----
    Valid from 200 to 5000 K; with more than 1 ppm of OH, H or O, from 1000 K. Cantera's kinetic theory differs by up
    to 7 % in exhaust, so trust the values no further.

    Water's fits begin at 373.2 K, and those of SO2, NO2 and most pairs at 300 K. Humid air and cool exhaust need them
    below that, so they are extrapolated there, as in CEA. Steam's own conductivity is then 12 % high at 300 K.
    """
    species = tuple(map(known, x_wet))
    if not species:
        raise ValueError("A gas needs at least one species.")
    shape, (temp, *fractions) = flatten([_temp_in_range_k(x_wet, temp_k), *x_wet.values()])
    results = np.empty((2, temp.size))
    for block in blocks(temp.size):
        _fill(results[:, block], species, np.stack([fraction[block] for fraction in fractions]), temp[block])
    viscosity, conductivity = (unflatten(row, shape) for row in results)
    prandtl = viscosity * positive(cp_j_kg_k) / conductivity
    if prandtl.shape != shape:
        viscosity, conductivity = (each + np.zeros(prandtl.shape) for each in (viscosity, conductivity))
    return TransportProperties(viscosity, conductivity, prandtl)


def _temp_in_range_k(x: Mapping[str, Values], temp_k: Values) -> Array:
    temp = within(temp_k, MIN_TEMP_K, MAX_TEMP_K)
    if radicals := [x[name] for name in _RADICALS if name in x]:
        is_trace = sum(radicals) <= _TRACE_FRACTION * sum(x.values())
        return nan_unless((temp >= _RADICALS_MIN_TEMP_K) | is_trace, temp)
    return temp


def _fill(results: Array, species: tuple[str, ...], moles: Array, temp_k: Array) -> None:
    """Write the viscosity and the conductivity into the rows of `results`."""
    is_usable = (moles.min(axis=0) >= 0) & ~np.isnan(temp_k)
    # The work grows with the square of the species' number, and lean exhaust has no CO or H2.
    is_present = np.fmax.reduce(moles, axis=1) > 0
    if not (is_usable.any() and is_present.any()):
        results[:] = np.nan
        return
    fits, moles = mixture_fits(tuple(itertools.compress(species, is_present))), moles[is_present]
    count, coldest_k, hottest_k = len(moles), np.fmin.reduce(temp_k), np.fmax.reduce(temp_k)
    if coldest_k == hottest_k:
        ratios, pairs = _at_temps(fits, np.array([coldest_k]), coldest_k, hottest_k)
        matrix = fits.weights * np.concatenate(pairs)[fits.pair_rows][:, np.newaxis]
        sums = product(matrix.reshape(2 * count, count), moles).reshape(count, 2, -1)
    else:
        ratios, pairs = _at_temps(fits, temp_k, coldest_k, hottest_k)
        sums, terms = np.empty((count, 2, temp_k.size)), np.empty_like(moles)
        for rows, weights, inner_sums in zip(fits.pair_rows, fits.weights, sums, strict=True):
            for row, amount, term in zip(rows, moles, terms, strict=True):
                np.multiply(pairs[row], amount, out=term)
            np.matmul(weights, terms, out=inner_sums)
    shares = np.divide(moles[:, np.newaxis], sums, out=sums)
    shares[:, 0].sum(axis=0, out=results[0])
    results[1] = dot(shares[:, 1], ratios)
    results[:, ~is_usable] = np.nan


def _at_temps(fits: MixtureFits, temp_k: Array, coldest_k: float, hottest_k: float) -> tuple[Array, list[Array]]:
    """Each species' k / mu, and each pair's function of temperature, as `MixtureFits` describes them."""
    first, last = np.searchsorted(fits.switches_k, (coldest_k, hottest_k))
    # Each further range adds the change in its coefficients to the columns that reach it, so one product serves all.
    powers = np.empty((last - first + 1, 4, temp_k.size))
    logarithm, inverse, inverse_square, one = powers[0]
    np.log(temp_k, out=logarithm)
    np.reciprocal(temp_k, out=inverse)
    np.square(inverse, out=inverse_square)
    one[:] = 1.0
    for switch_k, above in zip(fits.switches_k[first:last], powers[1:], strict=True):
        np.multiply(powers[0], (temp_k > switch_k).astype(np.float64), out=above)
    changes = np.hstack(tuple(np.diff(fits.logarithms[first : last + 1], axis=0, prepend=0.0)))

    fitted, count = product(changes, powers.reshape(-1, temp_k.size)), len(fits.weights)
    np.exp(fitted, out=fitted)
    pairs = list(fitted[2 * count :])
    for i, j in fits.wilke_pairs:
        roots = fitted[i] + fitted[j]
        pairs.append(np.square(roots, out=roots))
    return fitted[count : 2 * count], pairs
