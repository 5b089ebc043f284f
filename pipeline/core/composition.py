"""Burned-gas composition from one element balance, in molar flows.

For a lean hydrocarbon in humid air it equals the closed forms of Oren, "Simplified Burned Gas Composition" (2019).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir, wet_air_molar_mass_kg_mol
from pipeline.core.arrays import Array, Mask, Values, blocks, flatten, positive, quiet, unflatten, within
from pipeline.core.constants import ATOMIC_MASS_KG_MOL, ATOMS, MOLAR_MASS_KG_MOL
from pipeline.core.fuel import Fuel
from pipeline.core.species import known

FuelStreams: TypeAlias = Sequence[tuple[Values, Fuel]]

# CO * H2O / (CO2 * H2), the value of 40 CFR 1065.655. It is the equilibrium constant at about 1740 K.
WATER_GAS_CONSTANT = 3.5
BURNED_SPECIES = ("h2o", "co2", "o2", "n2", "ar", "co", "h2", "so2")
_MOLAR_MASSES_KG_MOL = np.array([MOLAR_MASS_KG_MOL[species] for species in BURNED_SPECIES])


@dataclass(frozen=True)
class Elements:
    """Flows of atoms. Streams add with `+`.

    Parameters
    ----------
    carbon, hydrogen, oxygen, nitrogen, sulfur, argon : float or array, optional
        Flow of each element's atoms [mol/s]. Amounts [mol] do as well, since only the ratios set a composition.
    """

    carbon: Values = 0.0
    hydrogen: Values = 0.0
    oxygen: Values = 0.0
    nitrogen: Values = 0.0
    sulfur: Values = 0.0
    argon: Values = 0.0

    @property
    def amounts(self) -> tuple[Values, ...]:
        """The flows of C, H, O, N, S and Ar, in that order [mol/s]."""
        return self.carbon, self.hydrogen, self.oxygen, self.nitrogen, self.sulfur, self.argon

    def __add__(self, other: "Elements") -> "Elements":
        return Elements(*(_add(own, added) for own, added in zip(self.amounts, other.amounts, strict=True)))


@dataclass(frozen=True)
class BurnedGas:
    """The products of `burn`. Their values are NaN beyond the soot limit.

    Attributes
    ----------
    flow_mol_s : array
        Flow of the wet gas [mol/s].
    x_wet : dict of str to array
        Mole fractions of h2o, co2, o2, n2, ar, co, h2 and so2 [mol/mol].
    x_dry : dict of str to array
        The same once the water is removed [mol/mol].
    molar_mass_kg_mol : array
        Molar mass of the wet gas [kg/mol].
    beyond_soot_limit : array of bool
        Where too little oxygen is left to turn all carbon into CO.
    """

    flow_mol_s: Array
    x_wet: dict[str, Array]
    x_dry: dict[str, Array]
    molar_mass_kg_mol: Array
    beyond_soot_limit: Mask

    @property
    def species_mol_s(self) -> dict[str, Array]:
        """The flow of each species [mol/s]."""
        return {species: x * self.flow_mol_s for species, x in self.x_wet.items()}


@quiet
def air_elements(wet_flow_kg_s: Values, x_h2o: Values, air: DryAir = OREN_AIR) -> Elements:
    """The atoms in a flow of humid air (Oren 2019, "Atom Balances").

    Parameters
    ----------
    wet_flow_kg_s : float or array
        Flow of air with its water [kg/s].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Elements
        Flows of atoms [mol/s]. A negative flow gives NaN.
    """
    wet_mol_s = within(wet_flow_kg_s, 0) / wet_air_molar_mass_kg_mol(x_h2o, air)
    water_mol_s = wet_mol_s * x_h2o
    dry_mol_s = wet_mol_s - water_mol_s
    return Elements(
        carbon=air.co2 * dry_mol_s,
        hydrogen=2 * water_mol_s,
        oxygen=2 * (air.o2 + air.co2) * dry_mol_s + water_mol_s,
        nitrogen=2 * air.n2 * dry_mol_s,
        argon=air.ar * dry_mol_s,
    )


@quiet
def fuel_elements(flow_kg_s: Values, fuel: Fuel) -> Elements:
    """The atoms in a flow of fuel, water or urea solution.

    Parameters
    ----------
    flow_kg_s : float or array
        Flow of the fuel [kg/s].
    fuel : Fuel
        The fuel.

    Returns
    -------
    Elements
        Flows of atoms [mol/s]. A negative flow gives NaN.
    """
    flow = within(flow_kg_s, 0)
    return Elements(*(0.0 if _is_absent(amount) else flow * amount for amount in fuel.atoms_mol_kg))


def gas_elements(amounts: Mapping[str, Values]) -> Elements:
    """The atoms in a gas of known species.

    Parameters
    ----------
    amounts : mapping of str to float or array
        Moles [mol] or molar flows [mol/s] by lower-case formula, such as `{"o2": 1, "n2": 3.76}`.

    Returns
    -------
    Elements
        The atoms, in the unit of `amounts`. A negative amount gives NaN.
    """
    total = Elements()
    for species, amount in amounts.items():
        atoms, moles = ATOMS[known(species)], within(amount, 0)
        total += Elements(*(atoms[element] * moles if element in atoms else 0.0 for element in ATOMIC_MASS_KG_MOL))
    return total


def reactant_elements(wet_air_flow_kg_s: Values, x_h2o: Values, fuel_streams: FuelStreams, air: DryAir) -> Elements:
    """The atoms in humid air and its fuel streams together."""
    return sum((fuel_elements(*stream) for stream in fuel_streams), air_elements(wet_air_flow_kg_s, x_h2o, air))


@quiet
def burn(elements: Elements, water_gas_constant: Values = WATER_GAS_CONSTANT) -> BurnedGas:
    """Burn reactants without dissociation: completely when lean, to the water-gas equilibrium when rich.

    Parameters
    ----------
    elements : Elements
        The atoms of the reactants [mol/s].
    water_gas_constant : float or array, optional
        CO * H2O / (CO2 * H2) of the burned gas [-].

    Returns
    -------
    BurnedGas
        The flow and composition of the products. Sulfur always becomes SO2, and nitrogen N2.

    Notes
    -----
    A lean hydrocarbon gives the closed forms of Oren (2019). The default constant is that of 40 CFR 1065.655(c).

    Valid from no fuel to the soot limit, where too little oxygen is left to turn all carbon into CO. Zero flow, or a
    negative amount of an element, gives NaN.
    """
    shape, (*atoms, constant) = flatten([*elements.amounts, positive(water_gas_constant)])
    rows = constant.size
    x_wet, x_dry = np.empty((len(BURNED_SPECIES), rows)), np.empty((len(BURNED_SPECIES) - 1, rows))
    flow_mol_s, molar_mass_kg_mol, sooty = np.empty(rows), np.empty(rows), np.empty(rows, dtype=np.bool_)
    for block in blocks(rows):
        moles, sooty[block] = _burned_moles([amount[block] for amount in atoms], constant[block])
        dry_mol_s = moles[1:].sum(axis=0)
        total_mol_s = dry_mol_s + moles[0]
        usable = (total_mol_s > 0) & (total_mol_s < np.inf) & (moles.min(axis=0) >= 0) & ~sooty[block]
        total_mol_s[~usable] = dry_mol_s[~usable] = np.nan
        flow_mol_s[block] = total_mol_s
        np.multiply(moles, 1 / total_mol_s, out=x_wet[:, block])
        np.multiply(moles[1:], 1 / dry_mol_s, out=x_dry[:, block])
        molar_mass_kg_mol[block] = np.einsum("i,ij->j", _MOLAR_MASSES_KG_MOL, moles) / total_mol_s
    return BurnedGas(
        flow_mol_s=unflatten(flow_mol_s, shape),
        x_wet={species: unflatten(x, shape) for species, x in zip(BURNED_SPECIES, x_wet, strict=True)},
        x_dry={species: unflatten(x, shape) for species, x in zip(BURNED_SPECIES[1:], x_dry, strict=True)},
        molar_mass_kg_mol=unflatten(molar_mass_kg_mol, shape),
        beyond_soot_limit=sooty.reshape(shape)[()],
    )


def _burned_moles(atoms: Sequence[Array], water_gas_constant: Array) -> tuple[Array, Mask]:
    """Moles of `BURNED_SPECIES` (rows) from C, H, O, N, S and Ar (rows), and which states are beyond the soot limit."""
    carbon, hydrogen, oxygen, nitrogen, sulfur, argon = atoms
    moles = np.zeros((len(BURNED_SPECIES), carbon.size))
    h2o, co2, o2, n2, ar, co, h2, so2 = moles
    h2o[:], co2[:], n2[:], ar[:], so2[:] = 0.5 * hydrogen, carbon, 0.5 * nitrogen, argon, sulfur
    shortage = 2 * (co2 + so2) + h2o - oxygen  # oxygen atoms short of complete burning
    o2[:] = 0.25 * (np.abs(shortage) - shortage)
    rich = shortage > 0
    if not rich.any():
        return moles, rich
    rows = np.flatnonzero(rich)
    co[rows], h2[rows] = _share_shortage(shortage[rows], co2[rows], h2o[rows], water_gas_constant[rows])
    co2 -= co
    h2o -= h2
    return moles, oxygen - 2 * sulfur < carbon


def _share_shortage(shortage: Array, co2: Array, h2o: Array, constant: Array) -> tuple[Array, Array]:
    """The CO and H2 that the complete products give up to the water-gas equilibrium."""
    # CO solves the quadratic K (CO2 - CO) (shortage - CO) = CO (H2O - shortage + CO). This form of its root keeps its
    # precision when the shortage is small.
    fixed = constant * co2 * shortage
    linear = constant * (co2 + shortage) + h2o - shortage
    root = 2 * fixed / (linear + np.sqrt(linear * linear - 4 * (constant - 1) * fixed))
    # The bounds only catch rounding, and the 0/0 of a gas with no carbon.
    co = np.where(fixed == 0, 0.0, np.minimum(root, np.minimum(co2, shortage)))
    return co, np.minimum(shortage - co, h2o)


def _is_absent(amount: Values) -> bool:
    return isinstance(amount, float) and amount == 0


def _add(first: Values, second: Values) -> Values:
    if _is_absent(second):
        return first
    return second if _is_absent(first) else first + second
