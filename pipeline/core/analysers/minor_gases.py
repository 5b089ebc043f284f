"""What the products of incomplete combustion, and the oxides of nitrogen, change in a completely burnt exhaust."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.core._fuel_kinds import MAX_PETROL_DENSITY_KG_M3
from pipeline.core.arrays import Array, Values, as_array, positive, quiet
from pipeline.core.constants import ATOMS
from pipeline.core.fuel import Fuel
from pipeline.core.species import formation_enthalpy_j_mol

# Atoms of C, H, O and N. THC has those of the fuel.
_ATOMS = {
    **{gas: tuple(ATOMS[gas].get(element, 0) for element in "CHON") for gas in ("co", "no", "no2", "ch4", "nh3", "h2")},
    "n2o": (0, 0, 1, 2),
}
MINOR_GASES = ("thc", *_ATOMS)
UNBURNT_GASES = ("co", "thc", "ch4", "nh3", "h2")
_PETROL_CARBON_ATOMS, _DIESEL_CARBON_ATOMS = 7, 13  # in an average molecule


class Shift(NamedTuple):
    """What some gases hold back from complete combustion, in the unit of their amounts."""

    carbon: Values = 0.0  # that would be CO2
    water: Values = 0.0  # that would have formed
    o2: Values = 0.0  # that would have been used; negative for the oxides of nitrogen
    dry: Values = 0.0  # by which the dry gas is more


@quiet
def shift_by(amounts: Mapping[str, Values], hydrocarbon: Fuel, *, whole_molecules: bool = False) -> Shift:
    """The shift by these amounts of `MINOR_GASES`. THC, less its methane, is unburnt `hydrocarbon`.

    THC is an amount of carbon atoms. Each takes the room of a molecule, as in 40 CFR 1065.655, unless
    `whole_molecules` is set.
    """
    terms: list[list[Values]] = [[] for _ in Shift._fields]
    for gas, amount in _methane_counted_once(amounts).items():
        for own, per_mol in zip(terms, _shift_per_mol(gas, hydrocarbon, whole_molecules), strict=True):
            # This runs several times on every row, so factors of 0 and 1 are spared their arithmetic.
            if np.ndim(per_mol) or per_mol not in (0, 1):
                own.append(per_mol * amount)
            elif per_mol:
                own.append(amount)
    return Shift(*(sum(own[1:], own[0]) if own else 0.0 for own in terms))


@quiet
def combustion_efficiency(unburnt_mol_s: Mapping[str, Values], fuel_power_w: Values, hydrocarbon: Fuel) -> Array:
    """The share of the fuel's heat that does not leave in unburnt gases, by their lower heating values at 298.15 K.

    Parameters
    ----------
    unburnt_mol_s : mapping of str to float or array
        Flows of any of "co", "thc" (as carbon atoms), "ch4", "nh3" and "h2" [mol/s]. THC includes the methane.
    fuel_power_w : float or array
        Fuel flow times lower heating value [W].
    hydrocarbon : Fuel
        The fuel whose heating value per carbon atom the THC has, apart from its methane.

    Returns
    -------
    array
        Combustion efficiency, 0 to 1 [-]; NaN without fuel.
    """
    if unknown := set(unburnt_mol_s) - set(UNBURNT_GASES):
        raise ValueError(f"The unburnt gases are {', '.join(UNBURNT_GASES)}, not {', '.join(sorted(unknown))}.")
    flows = _methane_counted_once(unburnt_mol_s)
    lost_w = sum(flow * _heating_value_j_mol(gas, hydrocarbon) for gas, flow in flows.items())
    return as_array(np.clip(1 - lost_w / positive(fuel_power_w), 0.0, 1.0))


def _methane_counted_once(amounts: Mapping[str, Values]) -> Mapping[str, Values]:
    """A flame ionisation detector reads methane too (40 CFR 1065.660(b)). Its response factor is taken as 1."""
    if "thc" not in amounts or "ch4" not in amounts:
        return amounts
    return {**amounts, "thc": np.maximum(as_array(amounts["thc"]) - amounts["ch4"], 0.0)}


def _shift_per_mol(gas: str, hydrocarbon: Fuel, whole_molecules: bool) -> Shift:
    if gas != "thc":
        c, h, o, n = _ATOMS[gas]
        return Shift(c, h / 2, c + h / 4 - o / 2, 1 + h / 4 - o / 2 - n / 2)
    per_carbon = _per_carbon_atom(hydrocarbon)
    _, hydrogen, oxygen, nitrogen, _ = (amount * per_carbon for amount in hydrocarbon.atoms_mol_kg)
    demand = hydrocarbon.oxygen_demand_mol_kg * per_carbon
    molecules = _molecules_per_carbon_atom(hydrocarbon) if whole_molecules else 1.0
    return Shift(1.0, hydrogen / 2, demand, molecules + hydrogen / 4 - oxygen / 2 - nitrogen / 2)


def _molecules_per_carbon_atom(fuel: Fuel) -> Values:
    """Without a molar mass, the fuel is taken for alkanes and alcohols, whose n carbon atoms hold 2n + 2 hydrogen."""
    if fuel.molar_mass_kg_mol:
        return _per_carbon_atom(fuel) / fuel.molar_mass_kg_mol
    is_diesel = (fuel.density_kg_m3 or 0.0) > MAX_PETROL_DENSITY_KG_M3
    fewest = 1 / (_DIESEL_CARBON_ATOMS if is_diesel else _PETROL_CARBON_ATOMS)
    return np.clip(fuel.hydrogen_mol_kg * _per_carbon_atom(fuel) / 2 - 1, fewest, 1.0)


def _per_carbon_atom(fuel: Fuel) -> Array:
    return 1 / positive(fuel.carbon_mol_kg)


def _heating_value_j_mol(gas: str, hydrocarbon: Fuel) -> Values:
    if gas == "thc":
        return hydrocarbon.lhv_j_kg * _per_carbon_atom(hydrocarbon)
    carbon, hydrogen, *_ = _ATOMS[gas]
    products_j_mol = carbon * formation_enthalpy_j_mol("co2") + hydrogen / 2 * formation_enthalpy_j_mol("h2o")
    return formation_enthalpy_j_mol(gas) - products_j_mol
