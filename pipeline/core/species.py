"""Ideal-gas data of the species: the seven-term polynomials of NASA TM-4513, for a standard state of 1 bar."""

import functools
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources

import numpy as np

from pipeline.core.arrays import Array, horner, product
from pipeline.core.constants import ATOMS, GAS_CONSTANT_J_MOL_K, REFERENCE_TEMP_K

MIN_TEMP_K = 200.0
MAX_TEMP_K = 6000.0
# Each species has one polynomial up to and including this temperature, and another above it.
SWITCH_TEMP_K = 1000.0


@dataclass(frozen=True)
class Polynomials:
    """The coefficients a1 to a7 of one species, and the range over which they were fitted."""

    low: Array
    high: Array
    min_temp_k: float
    max_temp_k: float


@dataclass(frozen=True)
class RangedMatrix:
    """A matrix that has one value up to 1000 K and another above, as the polynomials have."""

    low: Array
    high: Array

    def times(self, columns: Array, temp_k: Array) -> Array:
        """The product with `columns`, each column taking the matrix that holds at its own `temp_k`."""
        cold = temp_k <= SWITCH_TEMP_K
        if cold.all():
            return product(self.low, columns)
        result = product(self.high, columns)
        if cold.any():
            result += product(self.low - self.high, columns * cold.astype(np.float64))
        return result


@functools.cache
def _read_polynomials() -> dict[str, Polynomials]:
    text = resources.files("pipeline.core").joinpath("nasa_tm_4513.toml").read_text(encoding="utf-8")
    return {
        species: Polynomials(np.array(entry["low"]), np.array(entry["high"]), *entry["range_k"])
        for species, entry in tomllib.loads(text).items()
    }


def known(species: str) -> str:
    """`species`, a lower-case formula, or a ValueError that lists the known ones."""
    if species not in ATOMS:
        raise ValueError(f"Unknown species {species!r}; the known ones are {', '.join(ATOMS)}.")
    return species


def polynomials(species: str) -> Polynomials:
    """The NASA polynomials of a species, named by its lower-case formula."""
    return _read_polynomials()[known(species)]


def coefficient_matrices(species: Iterable[str]) -> tuple[Array, Array]:
    """The low and the high coefficients, each with a row for a1 to a7 and a column for each species."""
    data = [polynomials(name) for name in species]
    if not data:
        raise ValueError("A gas needs at least one species.")
    return np.column_stack([each.low for each in data]), np.column_stack([each.high for each in data])


def enthalpy_over_r_k(a: Array, temp_k: Array) -> Array:
    """H/R, with the enthalpy of formation, from coefficients in rows. They may be summed over a mixture."""
    return horner((a[5], a[0], a[1] * (1 / 2), a[2] * (1 / 3), a[3] * (1 / 4), a[4] * (1 / 5)), temp_k)


@functools.cache
def formation_enthalpy_j_mol(species: str) -> float:
    """Enthalpy of formation of the gas at 298.15 K."""
    return GAS_CONSTANT_J_MOL_K * float(enthalpy_over_r_k(polynomials(species).low, np.array(REFERENCE_TEMP_K)))
