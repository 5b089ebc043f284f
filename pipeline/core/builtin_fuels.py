"""The built-in fuels. They are typical values; a fuel's own certificate is better. docs/methods.md lists them.

Sources:
- GREET: the fuel specifications of Argonne National Laboratory's GREET model, converted from Btu and grams a gallon.
- EU: Regulation (EU) 2017/654, Annex VII, Table 7.3.
- NASA: enthalpies of formation from the polynomials of NASA TM-4513.
- McAllister: McAllister, Chen and Fernandez-Pello, "Fundamentals of Combustion Processes" (2011), Table 2.2.
- Torii: Torii, Yano and Tunoda, "Adiabatic Flame Temperature and Specific Heat of Combustion Gases" (1991), Table 1.
- CRC: the CRC Handbook of Chemistry and Physics, as tabulated in the Python package `chemicals` 1.5.
"""

import re
from dataclasses import replace

from pipeline.core.fuel import Fuel, blend_fuels
from pipeline.core.heating_value import lhv_from_formation_enthalpy_j_kg

_J_PER_CAL = 4.184


def _pure(name: str, formula: str, formation_j_mol: float, density_kg_m3: float | None = None) -> Fuel:
    """A pure compound, which is a liquid if it has a density and otherwise a gas."""
    fuel = Fuel.from_formula(formula, density_kg_m3=density_kg_m3, liquid=density_kg_m3 is not None, name=name)
    return replace(fuel, lhv_j_kg=float(lhv_from_formation_enthalpy_j_kg(fuel, formation_j_mol)))


# NASA, as gases.
_METHANE = _pure("methane", "CH4", -74_600)
_ETHANE = _pure("ethane", "C2H6", -83_851)
_PROPANE = _pure("propane", "C3H8", -104_679)
_BUTANE = _pure("butane", "C4H10", -125_789)
_CARBON_DIOXIDE = Fuel.from_formula("CO2", lhv_j_kg=0.0, name="carbon_dioxide")
# H/C: EU. Heating value and density: GREET's gasoline blendstock.
_GASOLINE = Fuel.from_atom_ratios(1.85, lhv_j_kg=43.45e6, density_kg_m3=745.0, name="gasoline")
# The liquid's formation enthalpy: McAllister. Density: GREET.
_ETHANOL = _pure("ethanol", "C2H5OH", -277_020, 789.0)
# NASA, as a liquid, so its heating value is negative: the heat that evaporates it.
_WATER = _pure("water", "H2O", -285_828, 998.0)
# The crystal's formation enthalpy (NIST Chemistry WebBook). The heat of solution is left out.
_UREA = _pure("urea", "CH4N2O", -333_110)

FUELS: dict[str, Fuel] = {
    fuel.name: fuel
    for fuel in (
        # H/C: Oren (2019). GREET's conventional diesel has 42.79 MJ/kg and 837 kg/m3.
        Fuel.from_atom_ratios(1.85, lhv_j_kg=42.8e6, density_kg_m3=835.0, name="diesel"),
        _GASOLINE,
        blend_fuels([(_GASOLINE, 90), (_ETHANOL, 10)], by="volume", name="e10"),
        blend_fuels([(_GASOLINE, 15), (_ETHANOL, 85)], by="volume", name="e85"),
        # Formula: NASA's Jet-A. Heating value and density: GREET's conventional jet fuel.
        Fuel.from_formula("C12H23", lhv_j_kg=43.2e6, density_kg_m3=802.0, name="kerosene"),
        # GREET's methyl ester, whose 77.6 % of carbon is that of methyl linoleate (77.5 %).
        Fuel.from_formula("C19H34O2", lhv_j_kg=37.53e6, density_kg_m3=888.0, name="b100"),
        # A paraffin of the oils' chain length. Heating value and density: GREET's renewable diesel II.
        Fuel.from_formula("C17H36", lhv_j_kg=43.98e6, density_kg_m3=779.0, name="hvo"),
        _METHANE,
        # The shares give the EU's H/C of 3.78 and O/C of 0.016, and for LPG its H/C of 2.64.
        blend_fuels([(_METHANE, 804), (_ETHANE, 94), (_CARBON_DIOXIDE, 8)], by="mole", name="natural_gas"),
        _PROPANE,
        blend_fuels([(_PROPANE, 7), (_BUTANE, 1)], by="mole", name="lpg"),
        # The liquid's formation enthalpy: McAllister. Density: GREET.
        _pure("methanol", "CH3OH", -238_430, 794.0),
        _ETHANOL,
        _pure("hydrogen", "H2", 0),
        # NASA, as a gas.
        _pure("ammonia", "NH3", -45_940),
        # NASA, as gases. Torii's enthalpy for propylene is misprinted.
        _ETHANE,
        _BUTANE,
        _pure("propylene", "C3H6", 19_710),
        _pure("carbon_monoxide", "CO", -110_529),
        # McAllister, as gases.
        _pure("ethylene", "C2H4", 52_280),
        _pure("acetylene", "C2H2", 226_730),
        _pure("methanol_vapour", "CH3OH", -201_540),
        _pure("ethanol_vapour", "C2H5OH", -235_120),
        # McAllister, who labels these two liquids as gases. Densities at 25 degC: CRC.
        _pure("heptane", "C7H16", -224_230, 680.0),
        _pure("isooctane", "C8H18", -259_250, 688.0),
        # CRC, as liquids at 25 degC.
        _pure("hexane", "C6H14", -198_700, 661.0),
        _pure("octane", "C8H18", -250_100, 699.0),
        _pure("decane", "C10H22", -300_900, 727.0),
        # NASA.
        _pure("heptane_vapour", "C7H16", -187_799),
        _pure("isooctane_vapour", "C8H18", -224_009),
        # Torii.
        _pure("hexane_vapour", "C6H14", -39_950 * _J_PER_CAL),
        _pure("octane_vapour", "C8H18", -49_820 * _J_PER_CAL),
        _pure("decane_vapour", "C10H22", -59_670 * _J_PER_CAL),
        # These two do not burn. They are for blends, such as biogas.
        Fuel.from_formula("N2", lhv_j_kg=0.0, name="nitrogen"),
        _CARBON_DIOXIDE,
        _WATER,
        # AUS 32 of ISO 22241-1: the nominal urea content and the middle of its density range.
        replace(blend_fuels([(_UREA, 32.5), (_WATER, 67.5)], name="urea_solution"), density_kg_m3=1090.0, liquid=True),
    )
}

# Spellings are compared in lower case, without spaces, hyphens, underscores and commas.
_SPELLINGS = {
    **{name.replace("_", ""): name for name in FUELS},
    **{f"n{name}": name for name in ("butane", "hexane", "heptane", "octane", "decane")},
    "ioctane": "isooctane",
    "224trimethylpentane": "isooctane",
    "ethene": "ethylene",
    "propene": "propylene",
    "ethyne": "acetylene",
    "methylalcohol": "methanol",
    "ethylalcohol": "ethanol",
    "petrol": "gasoline",
    "n2": "nitrogen",
    "co2": "carbon_dioxide",
}
_WITH_PHASE = re.compile(r"(.+?)[\s_-]*(?:\((g|l)\)|\(?(gas|vapou?r|liquid)\)?)")


def find_fuel(name: str) -> Fuel | None:
    """The built-in fuel that a name means, in any of its usual spellings.

    Parameters
    ----------
    name : str
        A key of `FUELS` or a common synonym, such as "Iso-Octane", "n-butane" or "ethene". Case, spaces and hyphens do
        not count. It may end in a phase: "ethanol vapor", "methanol (g)", "octane (l)".

    Returns
    -------
    Fuel or None
        The fuel, or None if it is not built in, or not in that phase.
    """
    text = name.strip().lower()
    if fuel := _spelled(text):
        return fuel
    phased = _WITH_PHASE.fullmatch(text)
    if not phased or not (fuel := _spelled(phased[1])):
        return None
    if fuel.liquid == ((phased[2] or phased[3]) in ("l", "liquid")):
        return fuel
    return FUELS.get(f"{fuel.name}_vapour")


def _spelled(text: str) -> Fuel | None:
    name = _SPELLINGS.get(re.sub(r"[\s_,-]", "", text))
    return FUELS[name] if name else None
