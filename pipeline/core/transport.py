"""Viscosity, thermal conductivity and Prandtl number of a gas of frozen composition, as NASA CEA computes them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import (
    Array,
    Values,
    blocks,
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
_RARE_SHARE = 0.25  # of the rows; doing more of them twice would cost what it saves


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
    # The work grows with the square of the species' number. Lean exhaust has no CO or H2, so a log's few rich rows
    # are done again on their own, rather than slowing all the others.
    holds = [fraction > 0 for fraction in fractions]
    counts = np.array([np.count_nonzero(held) for held in holds])
    is_common = counts > _RARE_SHARE * temp.size
    results = _mixed(species, is_common.tolist(), fractions, temp)
    if rare := list(itertools.compress(holds, (counts > 0) & ~is_common)):
        rows = np.flatnonzero(np.any(rare, axis=0))
        results[:, rows] = _mixed(species, (counts > 0).tolist(), [each[rows] for each in fractions], temp[rows])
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


def _mixed(species: tuple[str, ...], is_counted: list[bool], fractions: list[Array], temp_k: Array) -> Array:
    """A row of viscosities and one of conductivities, of the counted species alone."""
    if not any(is_counted):
        return np.full((2, temp_k.size), np.nan)
    fits, results = mixture_fits(tuple(itertools.compress(species, is_counted))), np.zeros((2, temp_k.size))
    for block in blocks(temp_k.size):
        moles = [fraction[block] for fraction in itertools.compress(fractions, is_counted)]
        _add_species(results[:, block], fits, moles, temp_k[block])
    for values in (temp_k, *fractions):
        if not values.min() >= 0:
            results[:, ~(values >= 0)] = np.nan
    return results


def _add_species(results: Array, fits: MixtureFits, moles: list[Array], temp_k: Array) -> None:
    """Add each species' share of the viscosity and of the conductivity to the rows of `results`."""
    coldest_k, hottest_k = np.fmin.reduce(temp_k), np.fmax.reduce(temp_k)
    if np.isnan(coldest_k):
        return
    ratios, pairs = _at_temps(fits, np.array([coldest_k]) if coldest_k == hottest_k else temp_k, coldest_k, hottest_k)
    viscosity, conductivity = results
    for amount, ratio, sums in zip(moles, ratios, _inner_sums(fits, pairs, moles), strict=True):
        np.divide(amount, sums, out=sums)
        viscosity += sums[0]
        conductivity += np.multiply(sums[1], ratio, out=sums[1])


def _inner_sums(fits: MixtureFits, pairs: list[Array], moles: list[Array]) -> Iterator[Array]:
    """For each species in turn, the sum over its partners: a row for the viscosity and one for the conductivity."""
    terms, sums = np.stack(moles), np.empty((2, moles[0].size))
    term_rows = list(terms)
    for rows, weights in zip(fits.pair_rows.tolist(), fits.weights, strict=True):
        if pairs[0].size == 1:  # one temperature serves every row
            yield np.matmul(weights * [pairs[row][0] for row in rows], terms, out=sums)
            continue
        for row, amount, term in zip(rows, moles, term_rows, strict=True):
            np.multiply(pairs[row], amount, out=term)
        yield np.matmul(weights, terms, out=sums)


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
    reached = fits.logarithms[first : last + 1]
    changes = np.concatenate([reached[0], *(reached[1:] - reached[:-1])], axis=1)

    fitted, count = product(changes, powers.reshape(-1, temp_k.size)), len(fits.weights)
    np.exp(fitted, out=fitted)
    pairs = list(fitted[2 * count :])
    for i, j in fits.wilke_pairs:
        roots = fitted[i] + fitted[j]
        pairs.append(np.square(roots, out=roots))
    return fitted[count : 2 * count], pairs
