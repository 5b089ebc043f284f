"""The options that describe the fuel."""

import difflib
import math
from dataclasses import dataclass, replace
from typing import Literal

from cyclopts import Parameter

from flows.calc.options import MaybeTyped, only_one, read
from flows.calc.slips import MOLAR_ENERGY_J_MOL, formation_enthalpy_slip, heating_value_slip
from pipeline import core
from schemas.errors import UsageError
from schemas.units.parse import Quantity, split_quantity

# Formulas are matched as written, not by their atoms, so that CH3OCH3 is not taken for ethanol.
_BUILT_IN_FORMULAS = {
    "H2": "hydrogen",
    "NH3": "ammonia",
    "CO": "carbon_monoxide",
    "CH4": "methane",
    "C2H6": "ethane",
    "C3H8": "propane",
    "C4H10": "butane",
    "C2H4": "ethylene",
    "C3H6": "propylene",
    "C2H2": "acetylene",
    "C6H14": "hexane",
    "C7H16": "heptane",
    "C8H18": "isooctane",
    "C10H22": "decane",
    "CH3OH": "methanol",
    "CH4O": "methanol",
    "C2H5OH": "ethanol",
    "CH3CH2OH": "ethanol",
    "C2H6O": "ethanol",
}
# From a very lean process gas to a little above hydrogen.
_HEAT_RANGES_J_KG = {"--lhv": (1e6, 125e6), "--hhv": (1e6, 145e6)}


@Parameter(name="*", group="Fuel")
@dataclass(frozen=True, kw_only=True)
class FuelOptions:
    fuel: str = "diesel"
    """A built-in fuel such as e85 or isooctane, a formula such as C4H9OH or CH1.86, or a blend: "CH4=60, CO2=40"."""
    blend_by: Literal["mass", "volume", "mole"] | None = None
    """What the shares of a blend measure."""
    h_to_c: MaybeTyped = None
    """Replaces the fuel's hydrogen atoms per carbon atom."""
    lhv: MaybeTyped = None
    """Lower heating value, such as "42.8 MJ/kg"."""
    hhv: MaybeTyped = None
    """Higher heating value, in place of --lhv."""
    formation_enthalpy: MaybeTyped = None
    """Of the fuel as supplied at 25 degC, such as "-250 kJ/mol", in place of --lhv."""
    density: MaybeTyped = None
    """Such as "835 kg/m3", for a fuel flow by volume."""

    def resolve(self, notes: list[str], *, uses_lhv: bool = False) -> core.Fuel:
        """The fuel. What was assumed about it, or is doubted, is added to `notes`."""
        heat = only_one({"--lhv": self.lhv, "--hhv": self.hhv, "--formation-enthalpy": self.formation_enthalpy})
        fuel = self._named_or_blended(notes, keeps_lhv=uses_lhv and heat is None and self.h_to_c is None)
        if self.h_to_c is not None:
            if fuel.carbon_mol_kg == 0:
                raise UsageError(f"--h-to-c: {fuel.name} holds no carbon.")
            h_to_c = read("--h-to-c", self.h_to_c, Quantity.RATIO, 0, 4)
            fuel = replace(fuel.with_h_to_c(h_to_c), name=f"{fuel.name} with H/C {h_to_c:g}")
        if not fuel.oxygen_demand_mol_kg > 0 or fuel.lhv_j_kg <= 0:
            raise UsageError(
                f"--fuel: {fuel.name} does not burn; choose a fuel, or blend it with one, as in "
                '--fuel "methane=60, CO2=40" --blend-by mole.'
            )
        if self.density is not None:
            fuel = replace(fuel, density_kg_m3=read("--density", self.density, Quantity.DENSITY, 0.01, 2500))
        if self.formation_enthalpy is not None:
            return replace(fuel, lhv_j_kg=_lhv_from_formation_j_kg(self.formation_enthalpy, fuel, notes))
        if heat is not None:
            return replace(fuel, lhv_j_kg=_typed_lhv_j_kg(*heat, fuel, notes))
        estimate_j_kg = float(core.estimate_lhv_j_kg(fuel.h_to_c))
        if math.isnan(fuel.lhv_j_kg) and fuel.is_liquid_hydrocarbon and not math.isnan(estimate_j_kg):
            fuel = replace(fuel, lhv_j_kg=estimate_j_kg)
            if uses_lhv:
                notes.append(f"The heating value, {estimate_j_kg / 1e6:.2f} MJ/kg, is estimated from H/C.")
        return fuel

    def resolve_with_lhv(self, notes: list[str]) -> core.Fuel:
        """The fuel, for a problem that cannot be solved without its heating value."""
        fuel = self.resolve(notes, uses_lhv=True)
        if math.isnan(fuel.lhv_j_kg):
            raise UsageError(
                f'The heating value of {fuel.name} is not known; give it, as in --lhv "42.8 MJ/kg", or give '
                "--formation-enthalpy."
            )
        return fuel

    def _named_or_blended(self, notes: list[str], keeps_lhv: bool) -> core.Fuel:
        if "=" not in self.fuel:
            if self.blend_by is not None:
                raise UsageError('--blend-by needs a blend, as in --fuel "methane=60, CO2=40".')
            return _named_fuel(self.fuel.strip(), notes, keeps_lhv)
        if self.blend_by is None:
            raise UsageError("Say what the shares of the blend measure, with --blend-by mass, volume or mole.")
        parts = []
        for part in self.fuel.split(","):
            name, _, share = (text.strip() for text in part.partition("="))
            if not (name and share):
                raise UsageError(f"--fuel: '{part.strip()}' is not a fuel with its share, such as methane=60.")
            parts.append((_named_fuel(name, notes, keeps_lhv), read("--fuel", share.rstrip("% "), Quantity.RATIO)))
        try:
            return core.blend_fuels(parts, self.blend_by, name="the blend")
        except ValueError as error:
            raise UsageError(f"--fuel: {error}") from None


def _named_fuel(text: str, notes: list[str], keeps_lhv: bool) -> core.Fuel:
    if fuel := core.find_fuel(text):
        return fuel
    if name := _BUILT_IN_FORMULAS.get(text.upper()):
        fuel = core.FUELS[name]
        note = f"{text} is taken as {name}, a {'liquid' if fuel.liquid else 'gas'}"
        note += f", with its heating value of {fuel.lhv_j_kg / 1e6:.2f} MJ/kg." if keeps_lhv else "."
        alike = [other.name for other in core.FUELS.values() if other is not fuel and _same_molecule(other, fuel)]
        notes.append(f"{note} The formula also fits {', '.join(alike)}." if keeps_lhv and alike else note)
        return fuel
    try:
        return core.Fuel.from_formula(text)
    except ValueError as error:
        nearest = difflib.get_close_matches(text.lower().replace(" ", "_").replace("-", "_"), core.FUELS, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else f"The built-in fuels are {', '.join(core.FUELS)}."
        raise UsageError(f"--fuel: {error} {hint}") from None


def _same_molecule(first: core.Fuel, second: core.Fuel) -> bool:
    return (first.atoms_mol_kg, first.molar_mass_kg_mol) == (second.atoms_mol_kg, second.molar_mass_kg_mol)


def _typed_lhv_j_kg(flag: str, text: str, fuel: core.Fuel, notes: list[str]) -> float:
    read(flag, text, Quantity.SPECIFIC_ENERGY)
    slip = heating_value_slip(flag, text, fuel)
    value_j_kg = read(flag, text, Quantity.SPECIFIC_ENERGY, *_HEAT_RANGES_J_KG[flag], advice=slip)
    lhv_j_kg = value_j_kg if flag == "--lhv" else float(core.lhv_from_hhv_j_kg(fuel, value_j_kg))
    if not lhv_j_kg > 0:
        raise UsageError(f"--hhv: '{text}' would not even evaporate the water that {fuel.name} forms. {slip}".strip())
    if slip:
        notes.append(slip)
    return lhv_j_kg


def _lhv_from_formation_j_kg(text: str, fuel: core.Fuel, notes: list[str]) -> float:
    if fuel.molar_mass_kg_mol is None:
        raise UsageError(
            f"--formation-enthalpy is per mole, and {fuel.name} is not a molecule; give --fuel a molecular formula "
            "such as C8.26H15.5, or give --lhv."
        )
    try:
        number, spelling = split_quantity(text)
    except ValueError as error:
        raise UsageError(f"--formation-enthalpy: {error}.") from None
    unit = next((name for name in MOLAR_ENERGY_J_MOL if name.lower() == spelling.lower()), None)
    if unit is None:
        raise UsageError(f"--formation-enthalpy: give '{text}' in one of {', '.join(MOLAR_ENERGY_J_MOL)}.")
    lhv_j_kg = float(core.lhv_from_formation_enthalpy_j_kg(fuel, number * MOLAR_ENERGY_J_MOL[unit]))
    slip = formation_enthalpy_slip(number, unit, fuel)
    if not 0 < lhv_j_kg <= _HEAT_RANGES_J_KG["--lhv"][1]:
        raise UsageError(f"--formation-enthalpy: '{text}' is impossible for {fuel.name}. {slip}")
    if slip:
        notes.append(slip)
    return lhv_j_kg
