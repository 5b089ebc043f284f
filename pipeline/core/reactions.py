"""The dissociation reactions as matrices, so that one product serves every species of a block of states.

Each minor species forms from the products of complete burning by one reaction, such as CO2 = CO + O2/2. They are
equivalent to reactions 1 to 6 of Torii, Yano and Tunoda (1991).
"""

import functools
from dataclasses import dataclass

import numpy as np

from pipeline.core import species as nasa
from pipeline.core.arrays import Array
from pipeline.core.species import RangedMatrix

# The products of complete burning. A lean gas has O2 left over, and a rich gas is some O2 short.
MAJOR = ("co2", "h2o", "n2", "so2", "ar")
COMPLETE = (*MAJOR, "o2_left", "o2_short")
# What one mole of each minor species takes from them.
_TAKES: dict[str, dict[str, float]] = {
    "h2": {"h2o": 1, "o2": -0.5},
    "oh": {"h2o": 0.5, "o2": 0.25},
    "h": {"h2o": 0.5, "o2": -0.25},
    "co": {"co2": 1, "o2": -0.5},
    "no": {"n2": 0.5, "o2": 0.5},
    "o": {"o2": 0.5},
    "o2": {"o2": 1},
}
MINOR = tuple(_TAKES)
_TAKEN = np.array([[_TAKES[minor].get(source, 0.0) for source in (*MAJOR, "o2")] for minor in MINOR])

# Forming one mole of each minor species takes these oxygen atoms and this water, and adds these moles to the gas.
OXYGEN_TAKEN = 2 * _TAKEN[:, -1]
WATER_TAKEN = _TAKEN[:, MAJOR.index("h2o")]
MOLES_GAINED = 1 - _TAKEN.sum(axis=1)

# A species that is left out gets this logarithm. Its exponential is exactly zero, and unlike -inf it breeds no NaN.
_LOG_OF_ZERO = -1e4


@dataclass(frozen=True)
class Reactions:
    """The two matrices with which `dissociation` evaluates a block of states.

    Attributes
    ----------
    mass_action : RangedMatrix
        Multiplied by `terms`, it gives the logarithm of each minor species' mass-action factor, and then each one's
        heat of reaction over RT.
    sums : RangedMatrix
        Multiplied by the moles of `COMPLETE` and `MINOR`, it gives ten rows: the six coefficients of H/RT, the total
        moles, the two sides of the oxygen balance, and the oxygen that the minor species hold outside CO.
    """

    mass_action: RangedMatrix
    sums: RangedMatrix


def terms(unknowns: Array) -> Array:
    """The rows in which the logarithm of a mass-action factor is linear.

    They are the three unknowns of `dissociation`, of which the last is ln T, and then 1, 1/T, T, T^2, T^3 and T^4.
    """
    rows = np.empty((9, unknowns.shape[1]))
    rows[:3], rows[3] = unknowns, 1.0
    temp_k = np.exp(unknowns[2], out=rows[5])
    np.divide(1.0, temp_k, out=rows[4])
    for row in (6, 7, 8):
        np.multiply(rows[row - 1], temp_k, out=rows[row])
    return rows


@functools.cache
def reactions(allowed: frozenset[str] = frozenset(MINOR)) -> Reactions:
    """The reactions that form the `allowed` minor species."""
    mass_action, sums = [], []
    zero, spare = np.zeros(len(MINOR)), np.maximum(OXYGEN_TAKEN, 0)
    balances = [
        [1, 1, 1, 1, 1, 1, -1, *MOLES_GAINED],
        [0, 0, 0, 0, 0, 0, 2, *spare],
        [0, 0, 0, 0, 0, 2, 0, *(spare - OXYGEN_TAKEN)],
        [0, 0, 0, 0, 0, 0, 0, *np.ceil(spare)],
    ]
    for major, minor in zip(nasa.coefficient_matrices((*MAJOR, "o2")), nasa.coefficient_matrices(MINOR), strict=True):
        change = minor - major @ _TAKEN.T
        a1, a2, a3, a4, a5, a6, a7 = change
        constant = np.where([name in allowed for name in MINOR], a7 - a1, _LOG_OF_ZERO)
        log_factor = [OXYGEN_TAKEN, MOLES_GAINED, a1, constant, -a6, a2 / 2, a3 / 6, a4 / 12, a5 / 20]
        heat = [zero, zero, zero, *_enthalpy_terms(change)]
        mass_action.append(np.vstack([np.column_stack(log_factor), np.column_stack(heat)]))
        sums.append(np.vstack([*_enthalpy_terms(np.hstack([major, -major[:, -1:], change])), *balances]))
    return Reactions(RangedMatrix(*mass_action), RangedMatrix(*sums))


def _enthalpy_terms(a: Array) -> list[Array]:
    return [a[0], a[5], a[1] / 2, a[2] / 3, a[3] / 4, a[4] / 5]
