"""A fuel, or any other stream of C, H, O, N and S, described per kilogram so that it needs no carbon."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within
from pipeline.core.constants import ATOMIC_MASS_KG_MOL

FUEL_ELEMENTS = ("C", "H", "O", "N", "S")

# Pentane, the lightest alkane that is liquid in a test cell, has H/C 2.4.
_MAX_LIQUID_H_TO_C = 2.4
# For the same reason, a hydrocarbon molecule with this many carbon atoms is a liquid.
_MIN_LIQUID_CARBON_ATOMS = 5
# A fuel with this much oxygen is taken for an alcohol, which is liquid although its H/C is high.
_MIN_ALCOHOL_O_TO_C = 0.2
# Even liquefied methane is denser than this, and a gas at the pressure of a fuel line is far lighter.
_MIN_LIQUID_DENSITY_KG_M3 = 300.0
# Graphite, the densest thing that might be burned, is lighter than this.
_MAX_DENSITY_KG_M3 = 2500.0
# Heating values run from liquid water's -2.4 MJ/kg to hydrogen's 120 MJ/kg.
_LHV_RANGE_J_KG = (-3e6, 125e6)
# A positive heating value below this was meant as MJ/kg.
_MIN_POSITIVE_LHV_J_KG = 1e3
# 40 CFR 1065.655(e) lets an analysis miss 100 % by 0.5 %. The small addition keeps a sum on that limit within it.
_ANALYSIS_TOLERANCE = 0.005 + 1e-12
# Each per cent of oxygen by mass takes more than one per cent off the heating value.
_MIN_HYDROCARBON_MASS_FRACTION = 0.99
_FORMULA_TERM = r"([CHONS])(\d+\.?\d*|\.\d+)?"


@dataclass(frozen=True)
class Fuel:
    """A fuel, as the moles of each element in one kilogram. The `from_` methods build one from the usual data.

    Parameters
    ----------
    carbon_mol_kg, hydrogen_mol_kg : float or array
        Atoms in one kilogram [mol/kg]. An array gives one value a row.
    oxygen_mol_kg, nitrogen_mol_kg, sulfur_mol_kg : float or array, optional
        The same for the other elements [mol/kg].
    lhv_j_kg : float or array, optional
        Lower heating value at 298.15 K [J/kg], NaN when unknown. It is that of the fuel as supplied, so a liquid's has
        its heat of evaporation taken off.
    density_kg_m3 : float, optional
        Density [kg/m3]. None for a gas, or when unknown.
    liquid : bool, optional
        Whether it is supplied as a liquid.
    name : str, optional
        What messages call it.
    molar_mass_kg_mol : float, optional
        Molar mass [kg/mol]. None unless the molecule is known.
    """

    carbon_mol_kg: Values
    hydrogen_mol_kg: Values
    oxygen_mol_kg: Values = 0.0
    nitrogen_mol_kg: Values = 0.0
    sulfur_mol_kg: Values = 0.0
    lhv_j_kg: Values = math.nan
    density_kg_m3: float | None = None
    liquid: bool = True
    name: str = ""
    molar_mass_kg_mol: float | None = None

    @classmethod
    def from_formula(
        cls,
        formula: str,
        *,
        lhv_j_kg: float = math.nan,
        density_kg_m3: float | None = None,
        liquid: bool | None = None,
        name: str = "",
    ) -> "Fuel":
        """A fuel from its chemical formula.

        Parameters
        ----------
        formula : str
            A molecule such as "C2H5OH" or "NH3", or atoms per carbon atom such as "CH1.85". Only C, H, O, N and S.
        lhv_j_kg : float, optional
            Lower heating value at 298.15 K, as supplied [J/kg].
        density_kg_m3 : float, optional
            Density [kg/m3].
        liquid : bool, optional
            Whether it is supplied as a liquid. By default judged from the density, or else from the composition.
        name : str, optional
            What messages call it.

        Returns
        -------
        Fuel
            The fuel. It has a molar mass only if the formula is that of a molecule.
        """
        atoms = _parse_formula(formula)
        # "CH1.85" or "CH2" is a ratio of atoms: no stable molecule with one carbon has so little else.
        is_ratio = atoms[0] == 1 and (any(count % 1 for count in atoms) or (0 < atoms[1] < 4 and not any(atoms[2:])))
        if liquid is None and density_kg_m3 is None and not is_ratio:
            carbon, hydrogen, oxygen = atoms[:3]
            liquid = carbon >= _MIN_LIQUID_CARBON_ATOMS or (hydrogen > 0 and oxygen > 0) or not any(atoms[1:4])
        fuel = _from_atoms(atoms, lhv_j_kg, density_kg_m3, liquid, name or formula.strip())
        return fuel if is_ratio else replace(fuel, molar_mass_kg_mol=_mass_kg(atoms))

    @classmethod
    def from_atom_ratios(
        cls,
        h_to_c: float,
        o_to_c: float = 0.0,
        n_to_c: float = 0.0,
        s_to_c: float = 0.0,
        *,
        lhv_j_kg: float = math.nan,
        density_kg_m3: float | None = None,
        liquid: bool | None = None,
        name: str = "",
    ) -> "Fuel":
        """A fuel from its atoms per carbon atom (40 CFR 1065.655(d)).

        Parameters
        ----------
        h_to_c : float
            Hydrogen atoms per carbon atom [mol/mol].
        o_to_c, n_to_c, s_to_c : float, optional
            Oxygen, nitrogen and sulfur atoms per carbon atom [mol/mol].
        lhv_j_kg : float, optional
            Lower heating value at 298.15 K, as supplied [J/kg].
        density_kg_m3 : float, optional
            Density [kg/m3].
        liquid : bool, optional
            Whether it is supplied as a liquid. By default judged from the density, or else from the composition.
        name : str, optional
            What messages call it.

        Returns
        -------
        Fuel
            The fuel, without a molar mass.
        """
        atoms = (1.0, h_to_c, o_to_c, n_to_c, s_to_c)
        for element, ratio in zip(FUEL_ELEMENTS, atoms, strict=True):
            if not 0 <= ratio < math.inf:
                raise ValueError(f"A fuel's {element}/C ratio must be a number of 0 or more, not {ratio}.")
        return _from_atoms(atoms, lhv_j_kg, density_kg_m3, liquid, name)

    @classmethod
    def from_mass_fractions(
        cls,
        *,
        c: float = 0.0,
        h: float = 0.0,
        o: float = 0.0,
        n: float = 0.0,
        s: float = 0.0,
        lhv_j_kg: float = math.nan,
        density_kg_m3: float | None = None,
        liquid: bool | None = None,
        name: str = "",
    ) -> "Fuel":
        """A fuel from an analysis by mass (40 CFR 1065.655(e)).

        Parameters
        ----------
        c, h, o, n, s : float, optional
            Mass fraction of each element [kg/kg]. They must sum to 1 within 0.005, and are scaled to 1.
        lhv_j_kg : float, optional
            Lower heating value at 298.15 K, as supplied [J/kg].
        density_kg_m3 : float, optional
            Density [kg/m3].
        liquid : bool, optional
            Whether it is supplied as a liquid. By default judged from the density, or else from the composition.
        name : str, optional
            What messages call it.

        Returns
        -------
        Fuel
            The fuel, without a molar mass.
        """
        fractions = (c, h, o, n, s)
        if not all(fraction >= 0 for fraction in fractions):
            raise ValueError(f"A fuel's mass fractions must be numbers of 0 or more, not {fractions}.")
        if not abs(sum(fractions) - 1) <= _ANALYSIS_TOLERANCE:
            raise ValueError(
                f"A fuel's mass fractions must sum to 1 within 0.005, but these sum to {sum(fractions):g}."
            )
        atoms = [w / ATOMIC_MASS_KG_MOL[element] for element, w in zip(FUEL_ELEMENTS, fractions, strict=True)]
        return _from_atoms(atoms, lhv_j_kg, density_kg_m3, liquid, name)

    @property
    def atoms_mol_kg(self) -> tuple[Values, Values, Values, Values, Values]:
        """The amounts of C, H, O, N and S, in that order [mol/kg]."""
        return self.carbon_mol_kg, self.hydrogen_mol_kg, self.oxygen_mol_kg, self.nitrogen_mol_kg, self.sulfur_mol_kg

    @property
    def h_to_c(self) -> Values:
        """Hydrogen atoms per carbon atom; NaN without carbon."""
        return self.hydrogen_mol_kg / positive(self.carbon_mol_kg)

    @property
    def o_to_c(self) -> Values:
        """Oxygen atoms per carbon atom; NaN without carbon."""
        return self.oxygen_mol_kg / positive(self.carbon_mol_kg)

    @property
    def n_to_c(self) -> Values:
        """Nitrogen atoms per carbon atom; NaN without carbon."""
        return self.nitrogen_mol_kg / positive(self.carbon_mol_kg)

    @property
    def s_to_c(self) -> Values:
        """Sulfur atoms per carbon atom; NaN without carbon."""
        return self.sulfur_mol_kg / positive(self.carbon_mol_kg)

    @property
    def oxygen_demand_mol_kg(self) -> Values:
        """The O2 that burns the fuel to CO2, H2O, SO2 and N2 [mol/kg]."""
        return self.carbon_mol_kg + self.hydrogen_mol_kg / 4 + self.sulfur_mol_kg - self.oxygen_mol_kg / 2

    @property
    def is_liquid_hydrocarbon(self) -> bool:
        """Whether `estimate_lhv_j_kg` applies: a liquid that is at least 99 % carbon and hydrogen by mass."""
        share = self.carbon_mol_kg * ATOMIC_MASS_KG_MOL["C"] + self.hydrogen_mol_kg * ATOMIC_MASS_KG_MOL["H"]
        # A comparison with NaN is false, so a row whose H/C is unknown does not rule out the others.
        return self.liquid and not np.any((share < _MIN_HYDROCARBON_MASS_FRACTION) | (self.carbon_mol_kg == 0))

    @quiet
    def with_h_to_c(self, h_to_c: Values) -> "Fuel":
        """This fuel with another H/C. It must hold carbon.

        Parameters
        ----------
        h_to_c : float or array
            Hydrogen atoms per carbon atom [mol/mol], perhaps one value a row.

        Returns
        -------
        Fuel
            The fuel with its O/C, N/C and S/C unchanged. Its heating value and molar mass are unknown.
        """
        if np.any(self.carbon_mol_kg == 0):
            raise ValueError(f"H/C cannot be set for {self.name or 'a fuel'}, which holds no carbon.")
        ratios = (1.0, within(h_to_c, 0), self.o_to_c, self.n_to_c, self.s_to_c)
        carbon = 1 / sum(
            ATOMIC_MASS_KG_MOL[e] * as_array(ratio) for e, ratio in zip(FUEL_ELEMENTS, ratios, strict=True)
        )
        # An absent element stays a plain zero, which later steps skip.
        c, h, o, n, s = (ratio * carbon if np.ndim(ratio) or ratio != 0 else 0.0 for ratio in ratios)
        return Fuel(c, h, o, n, s, math.nan, self.density_kg_m3, self.liquid, self.name)


def blend_fuels(
    parts: Sequence[tuple[Fuel, float]], by: Literal["mass", "volume", "mole"] = "mass", *, name: str = ""
) -> Fuel:
    """A blend of fuels (McAllister, Chen and Fernandez-Pello 2011, section 2.2; 40 CFR 1065.655(e)).

    Parameters
    ----------
    parts : sequence of (Fuel, float)
        Each fuel with its share. Shares are relative: 85 and 15 are as good as 0.85 and 0.15.
    by : {"mass", "volume", "mole"}, optional
        What the shares measure. Volume needs each density, and mole each molar mass. For gases, volume means mole.
    name : str, optional
        What messages call it.

    Returns
    -------
    Fuel
        The blend. Volumes and heating values are taken to add.
    """
    if by not in ("mass", "volume", "mole"):
        raise ValueError(f"Fuels are blended by 'mass', 'volume' or 'mole', not by {by!r}.")
    shares = [share for _, share in parts]
    if not (all(0 <= share < math.inf for share in shares) and sum(shares) > 0):
        raise ValueError(f"The shares of a blend must be 0 or more, and not all 0, but they are {shares}.")
    fuels = [fuel for fuel, share in parts if share > 0]
    if by == "volume" and not any(fuel.liquid or fuel.density_kg_m3 for fuel in fuels):
        by = "mole"
    masses = [share * _mass_per_share(fuel, by) for fuel, share in parts if share > 0]
    weights = [mass / sum(masses) for mass in masses]

    def mean(values: Sequence[Values]) -> Values:
        return sum(weight * value for weight, value in zip(weights, values, strict=True))

    def harmonic_mean(values: Sequence[float | None]) -> float | None:
        inverses = [1 / value for value in values if value]
        return 1 / float(mean(inverses)) if len(inverses) == len(values) else None

    c, h, o, n, s = (mean(amounts) for amounts in zip(*(fuel.atoms_mol_kg for fuel in fuels), strict=True))
    return Fuel(
        *(c, h, o, n, s),
        lhv_j_kg=mean([fuel.lhv_j_kg for fuel in fuels]),
        density_kg_m3=harmonic_mean([fuel.density_kg_m3 for fuel in fuels]),
        liquid=all(fuel.liquid for fuel in fuels),
        name=name,
        molar_mass_kg_mol=harmonic_mean([fuel.molar_mass_kg_mol for fuel in fuels]),
    )


@quiet
def h_to_c_from_mass_fractions(h_fraction: Values, c_fraction: Values) -> Array:
    """A fuel's atomic H/C from its analysis by mass (Oren 2019, equation gcls.7).

    Parameters
    ----------
    h_fraction, c_fraction : float or array
        Hydrogen and carbon by mass, both as fractions or both in per cent.

    Returns
    -------
    array
        Hydrogen atoms per carbon atom [mol/mol]; NaN without carbon.
    """
    return within(h_fraction, 0) / positive(c_fraction) * (ATOMIC_MASS_KG_MOL["C"] / ATOMIC_MASS_KG_MOL["H"])


def _mass_per_share(fuel: Fuel, by: str) -> float:
    if by == "mass":
        return 1.0
    mass, needed = (fuel.density_kg_m3, "density") if by == "volume" else (fuel.molar_mass_kg_mol, "molecular formula")
    if mass is None:
        raise ValueError(
            f"A blend by {by} needs the {needed} of {fuel.name or 'each fuel'}; give it, or blend by mass."
        )
    return mass


def _parse_formula(formula: str) -> list[float]:
    if not re.fullmatch(f"(?:{_FORMULA_TERM})+", formula.strip()):
        raise ValueError(f"{formula!r} is not a formula of C, H, O, N and S, such as 'C2H5OH' or 'CH1.85'.")
    atoms = [0.0] * len(FUEL_ELEMENTS)
    for element, count in re.findall(_FORMULA_TERM, formula):
        if re.fullmatch(r"0\d*", count) and count != "0":
            raise ValueError(f"{formula!r} has a count that starts with a zero; was the letter O meant?")
        atoms[FUEL_ELEMENTS.index(element)] += float(count or 1)
    if not any(atoms):
        raise ValueError(f"The formula {formula!r} holds no atoms.")
    return atoms


def _mass_kg(atoms: Sequence[float]) -> float:
    return sum(count * ATOMIC_MASS_KG_MOL[element] for element, count in zip(FUEL_ELEMENTS, atoms, strict=True))


def _from_atoms(
    atoms: Sequence[float], lhv_j_kg: float, density_kg_m3: float | None, liquid: bool | None, name: str
) -> Fuel:
    if lhv_j_kg < _LHV_RANGE_J_KG[0] or lhv_j_kg > _LHV_RANGE_J_KG[1] or 0 < lhv_j_kg < _MIN_POSITIVE_LHV_J_KG:
        raise ValueError(f"No fuel has a lower heating value of {lhv_j_kg:g} J/kg; diesel's is about 42.8e6 J/kg.")
    if density_kg_m3 is not None and not 0 < density_kg_m3 < _MAX_DENSITY_KG_M3:
        raise ValueError(f"No fuel has a density of {density_kg_m3:g} kg/m3; diesel's is about 835 kg/m3.")
    if liquid is None and density_kg_m3 is not None:
        liquid = density_kg_m3 >= _MIN_LIQUID_DENSITY_KG_M3
    if liquid is None:
        carbon, hydrogen, oxygen = atoms[:3]
        liquid = carbon > 0 and (hydrogen <= _MAX_LIQUID_H_TO_C * carbon or oxygen >= _MIN_ALCOHOL_O_TO_C * carbon)
    c, h, o, n, s = (count / _mass_kg(atoms) for count in atoms)
    return Fuel(c, h, o, n, s, lhv_j_kg, density_kg_m3, liquid, name)
