"""Chemical equilibrium of combustion products, at a given temperature or a given enthalpy, at constant pressure.

The problem is that of Torii, Yano and Tunoda (1991), equations 1 to 27, and of method 3 in McAllister, Chen and
Fernandez-Pello (2011), section 2.4.1, on the data of NASA TM-4513. It holds for an ideal gas at 200 to 6000 K, from no
fuel to the soot limit. Sulfur stays SO2, and neither hydrocarbons, ammonia nor condensed water are among the products.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pipeline.core import dissociation
from pipeline.core import species as nasa
from pipeline.core.arrays import Array, Mask, Values, blocks, flatten, positive, product, quiet, unflatten, within
from pipeline.core.composition import Elements
from pipeline.core.constants import (
    ATOMIC_MASS_KG_MOL,
    ATOMS,
    GAS_CONSTANT_J_MOL_K,
    MOLAR_MASS_KG_MOL,
    REFERENCE_PRESSURE_PA,
)
from pipeline.core.dissociation import LOG_TEMP, SPECIES, UNKNOWNS
from pipeline.core.reactions import MAJOR, MINOR, Reactions, reactions

EQUILIBRIUM_SPECIES = ("co2", "h2o", "n2", "o2", "co", "h2", "oh", "h", "o", "no", "ar", "so2")

# Convergence is quadratic, so the error after a step of this size is about its square.
_LAST_STEP = 2e-3
# A state that is slow to settle is far from linear, so its last step must be smaller.
_LAST_SLOW_STEP = 3e-4
# Two steps finish most states, and are cheapest while their block is still in cache.
_FIRST_STEPS = 2
# A state that has not settled by then is reported as not converged.
_MAX_ITERATIONS = 100
# A temperature at the very edge of the data may be found this far outside it.
_EDGE_K = 1e-3
# The iteration takes logarithms, so an absent element is given this share of a mole in place of zero.
_NO_ATOMS = 1e-40
# A surplus or shortage of oxygen below this share of a mole is rounding.
_NO_OXYGEN = 1e-13
_MOLES_AND_MASS = np.array([[1.0] * len(SPECIES), [MOLAR_MASS_KG_MOL[name] for name in SPECIES]])


@dataclass(frozen=True)
class Equilibrium:
    """A gas in chemical equilibrium. Its values are NaN wherever `converged` is false.

    Attributes
    ----------
    temp_k : array
        Temperature [K].
    x : dict of str to array
        Wet mole fractions by species [mol/mol].
    flow_mol_s : array
        Flow of the gas [mol/s].
    molar_mass_kg_mol : array
        Molar mass [kg/mol].
    converged : array of bool
        Where the input was in range and a solution was found.
    beyond_soot_limit : array of bool
        Where too little oxygen is left to turn all carbon into CO.
    """

    temp_k: Array
    x: dict[str, Array]
    flow_mol_s: Array
    molar_mass_kg_mol: Array
    converged: Mask
    beyond_soot_limit: Mask


def equilibrium_at_temp(
    elements: Elements, temp_k: Values, pressure_pa: Values, species: Iterable[str] = EQUILIBRIUM_SPECIES
) -> Equilibrium:
    """Chemical equilibrium at a given temperature and pressure.

    Parameters
    ----------
    elements : Elements
        The atoms of the reactants [mol/s].
    temp_k : float or array
        Temperature [K].
    pressure_pa : float or array
        Absolute pressure [Pa].
    species : iterable of str, optional
        The products allowed, from `EQUILIBRIUM_SPECIES`. Any of co, h2, oh, h, o and no may be left out, and so may the
        products of an element that is absent.

    Returns
    -------
    Equilibrium
        The composition and flow of the gas.

    Notes
    -----
    The problem of Torii, Yano and Tunoda (1991), section 2.2. Valid from 200 to 6000 K, up to the soot limit.
    """
    return _equilibrium(elements, within(temp_k, nasa.MIN_TEMP_K, nasa.MAX_TEMP_K), pressure_pa, species, False)


def equilibrium_at_enthalpy(
    elements: Elements, enthalpy_w: Values, pressure_pa: Values, species: Iterable[str] = EQUILIBRIUM_SPECIES
) -> Equilibrium:
    """Adiabatic chemical equilibrium at a given pressure.

    Parameters
    ----------
    elements : Elements
        The atoms of the reactants [mol/s].
    enthalpy_w : float or array
        Enthalpy that the reactants carry, with their enthalpies of formation [W], as from `gas_enthalpy_j`.
    pressure_pa : float or array
        Absolute pressure [Pa].
    species : iterable of str, optional
        The products allowed, from `EQUILIBRIUM_SPECIES`. Any of co, h2, oh, h, o and no may be left out, and so may the
        products of an element that is absent.

    Returns
    -------
    Equilibrium
        The temperature, composition and flow of the gas.

    Notes
    -----
    The problem of Torii, Yano and Tunoda (1991), section 2.3. Valid from 200 to 6000 K, up to the soot limit.
    """
    return _equilibrium(elements, enthalpy_w, pressure_pa, species, True)


@quiet
def adiabatic_temp_k(elements: Elements, enthalpy_w: Values, pressure_pa: Values) -> Array:
    """The temperature of `equilibrium_at_enthalpy` alone, which is quicker."""
    shape, (*atoms, enthalpy, pressure) = flatten([*elements.amounts, enthalpy_w, positive(pressure_pa)])
    states, _, _ = _solve(reactions(), atoms, enthalpy, pressure, adiabatic=True)
    return unflatten(_temp_k(states), shape)


@quiet
def _equilibrium(
    elements: Elements, given: Values, pressure_pa: Values, species: Iterable[str], adiabatic: bool
) -> Equilibrium:
    names = _checked(species)
    data = reactions(frozenset(names).intersection(MINOR))
    shape, (*atoms, target, pressure) = flatten([*elements.amounts, given, positive(pressure_pa)])
    states, scale_mol_s, sooty = _solve(data, atoms, target, pressure, adiabatic)
    temp_k = _temp_k(states) if adiabatic else np.where(np.isnan(states[LOG_TEMP]), np.nan, target)
    for name, moles in zip(MAJOR, states, strict=False):
        if name not in names:
            temp_k[moles > 2 * _NO_ATOMS] = np.nan
    converged = ~np.isnan(temp_k)
    states[UNKNOWNS, ~converged] = np.nan

    x, sums = np.empty((len(SPECIES), temp_k.size)), np.empty((2, temp_k.size))
    for block in blocks(temp_k.size):
        moles = dissociation.species_moles(data, states[:, block])
        sums[:, block] = product(_MOLES_AND_MASS, moles)
        np.multiply(moles, 1 / sums[0, block], out=x[:, block])
    fractions = {name: x[SPECIES.index(name)] for name in names}
    for element, amount in zip(ATOMIC_MASS_KG_MOL, atoms, strict=True):
        if not amount.all():
            for name in (name for name in names if element in ATOMS[name]):
                fractions[name] *= amount != 0
    return Equilibrium(
        temp_k=unflatten(temp_k, shape),
        x={name: unflatten(fraction, shape) for name, fraction in fractions.items()},
        flow_mol_s=unflatten(sums[0] * scale_mol_s, shape),
        molar_mass_kg_mol=unflatten(sums[1] / sums[0], shape),
        converged=converged.reshape(shape)[()],
        beyond_soot_limit=sooty.reshape(shape)[()],
    )


def _checked(species: Iterable[str]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(species))
    if unknown := [name for name in names if name not in SPECIES]:
        raise ValueError(f"The equilibrium has no species {unknown[0]!r}; it has {', '.join(EQUILIBRIUM_SPECIES)}.")
    if "o2" not in names:
        raise ValueError("The species of an equilibrium must include 'o2'.")
    return names


def _solve(
    data: Reactions, atoms: list[Array], target: Array, pressure_pa: Array, adiabatic: bool
) -> tuple[Array, Array, Mask]:
    """Iterate every row to equilibrium.

    Returns the states, whose unknowns are NaN where the iteration failed; the flow in mol/s that one mole of each
    state stands for; and which rows are beyond the soot limit.
    """
    rows = target.size
    states, (scale, step), sooty = np.empty((dissociation.STATE_ROWS, rows)), np.empty((2, rows)), np.empty(rows, bool)
    for block in blocks(rows):
        part = states[:, block]
        scale[block], sooty[block] = _burn_completely(part, np.stack([amount[block] for amount in atoms]))
        part[dissociation.LOG_PRESSURE_BAR] = np.log(pressure_pa[block] * (1 / REFERENCE_PRESSURE_PA))
        if adiabatic:
            part[dissociation.ENTHALPY_OVER_R_K] = target[block] / (GAS_CONSTANT_J_MOL_K * scale[block])
        else:
            part[dissociation.ENTHALPY_OVER_R_K], part[LOG_TEMP] = 0.0, np.log(target[block])
        dissociation.first_guess(data, part, adiabatic)
        for iteration in range(_FIRST_STEPS):
            step[block] = dissociation.improve(data, part, adiabatic, iteration)

    unfinished = np.flatnonzero(step > _LAST_STEP)
    for iteration in range(_FIRST_STEPS, _MAX_ITERATIONS):
        if unfinished.size == 0:
            break
        for block in blocks(unfinished.size):
            columns = unfinished[block]
            part = states.take(columns, axis=1)
            step[columns] = dissociation.improve(data, part, adiabatic, iteration)
            states[UNKNOWNS, columns] = part[UNKNOWNS]
        unfinished = unfinished[step[unfinished] > _LAST_SLOW_STEP]
    step[unfinished] = np.nan
    states[UNKNOWNS, np.isnan(step)] = np.nan
    return states, scale, sooty


def _burn_completely(states: Array, atoms: Array) -> tuple[Array, Mask]:
    """Write the complete products of about one mole into `states`. Returns the scale, and where soot would form."""
    scale = 0.5 * atoms.sum(axis=0)
    negative = atoms.min(axis=0) < 0
    atoms *= 1 / scale
    carbon, hydrogen, oxygen, nitrogen, sulfur, argon = atoms
    oxygen -= carbon + 2 * sulfur
    sooty = oxygen < -_NO_OXYGEN
    oxygen[sooty | negative] = np.nan
    states[0], states[1], states[2], states[3], states[4] = carbon, 0.5 * hydrogen, 0.5 * nitrogen, sulfur, argon
    states[:3] += _NO_ATOMS
    beyond_co = oxygen.clip(_NO_OXYGEN, np.inf, out=states[dissociation.BEYOND_CO])
    o2 = 0.5 * (beyond_co - carbon - states[1])
    o2[np.abs(o2) < _NO_OXYGEN / 2] = _NO_OXYGEN / 2
    o2_left = o2.clip(0.0, np.inf, out=states[5])
    np.subtract(o2_left, o2, out=states[6])
    return scale, sooty


def _temp_k(states: Array) -> Array:
    return within(np.exp(states[LOG_TEMP]), nasa.MIN_TEMP_K - _EDGE_K, nasa.MAX_TEMP_K + _EDGE_K)
