"""NASA's fits of viscosity and conductivity, arranged as matrices for one set of species.

CEA's rule (Gordon and McBride 1994) is written here with the fluidity f_ij, the inverse of a pair's viscosity:

    viscosity    = sum_i x_i / sum_j(a_ij f_ij x_j)                  a_ij = 2 M_j / (M_i + M_j)
    conductivity = sum_i x_i (k_i / mu_i) / sum_j(b_ij f_ij x_j)     b_ij / a_ij is CEA's psi_ij / phi_ij

A pair without a fit follows Wilke: f_ij = (s_i + s_j)^2 sqrt((M_i + M_j) / (32 M_i M_j)), s_i = M_i^0.25 / mu_i^0.5.
The fluidity is the same for ij as for ji, so each pair is evaluated once.
"""

import functools
import itertools
import math
import tomllib
from dataclasses import dataclass
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from pipeline.core.arrays import Array
from pipeline.core.constants import MOLAR_MASS_KG_MOL

MIN_TEMP_K = 200.0
MAX_TEMP_K = 5000.0
_UNITS = {"viscosity": 1e-7, "conductivity": 1e-4}


@dataclass(frozen=True)
class MixtureFits:
    """What the mixing rule needs for a set of species.

    The fitted rows are each s_i, then each k_i / mu_i, then the fluidity of each pair that has a fit. The pairs' rows
    are those fluidities, then (s_i + s_j)^2 for each of `wilke_pairs`.
    """

    switches_k: Array  # above each, some fit takes other coefficients
    logarithms: Array  # by range and fitted row, the factors of ln(T), 1/T, 1/T^2 and 1
    wilke_pairs: tuple[tuple[int, int], ...]
    pair_rows: NDArray[np.intp]  # by i and j, the pair's row
    weights: Array  # by i, property and j: what multiplies that row and x_j in the inner sum


@functools.cache
def _read_fits() -> dict[str, dict[str, list[list[float]]]]:
    return tomllib.loads(resources.files("pipeline.core").joinpath("nasa_tm_4647.toml").read_text(encoding="utf-8"))


def _logarithm(name: str, quantity: str, up_to_k: float) -> Array:
    """The coefficients of the logarithm in SI units, in the range that ends at `up_to_k`."""
    a, b, c, d = next(row[2:] for row in _read_fits()[name][quantity] if up_to_k <= row[1])
    return np.array([a, b, c, d + math.log(_UNITS[quantity])])


@functools.cache
def mixture_fits(species: tuple[str, ...]) -> MixtureFits:
    """The fits of these species and of their pairs."""
    fits, count = _read_fits(), len(species)
    masses = np.array([MOLAR_MASS_KG_MOL[name] for name in species])
    pairs = {
        (i, j): "-".join(sorted((species[i], species[j])))
        for i, j in itertools.combinations_with_replacement(range(count), 2)
    }
    fitted = {pair: name for pair, name in pairs.items() if name in fits}
    wilke_pairs = tuple(pair for pair in pairs if pair not in fitted)

    def logarithms(up_to_k: float) -> Array:
        viscosity, conductivity = (np.array([_logarithm(name, each, up_to_k) for name in species]) for each in _UNITS)
        roots = -viscosity / 2
        roots[:, -1] += np.log(masses) / 4
        fluidities = [-_logarithm(name, "viscosity", up_to_k) for name in fitted.values()]
        return np.vstack([roots, conductivity - viscosity, *fluidities])

    ends_k = {row[1] for name in (*species, *fitted.values()) for rows in fits[name].values() for row in rows}
    switches_k = sorted(end_k for end_k in ends_k if end_k < MAX_TEMP_K)
    pair_rows = np.empty((count, count), np.intp)
    for row, (i, j) in enumerate((*fitted, *wilke_pairs)):
        pair_rows[i, j] = pair_rows[j, i] = row
    own, other = masses[:, np.newaxis], masses
    wilke_factor = np.sqrt((own + other) / (32 * own * other))
    for_viscosity = 2 * other / (own + other) * np.where(pair_rows < len(fitted), 1.0, wilke_factor)
    for_conductivity = for_viscosity * (1 + 2.41 * (own - other) * (own - 0.142 * other) / (own + other) ** 2)
    return MixtureFits(
        switches_k=np.array(switches_k),
        logarithms=np.array([logarithms(end_k) for end_k in (*switches_k, MAX_TEMP_K)]),
        wilke_pairs=wilke_pairs,
        pair_rows=pair_rows,
        weights=np.stack([for_viscosity, for_conductivity], axis=1),
    )
