"""Remarks on typed values that are possible, but more likely a slip of the unit. Each is empty if all is well."""

import math
from collections.abc import Mapping

from pipeline import core
from pipeline.core.heating_value import fuel_formation_enthalpy_j_kg
from schemas.units.parse import Quantity, common_units, parse_quantity, split_quantity

_ATMOSPHERE_PA = 101_325.0
# From an altitude of 5500 m to a little above the highest pressure at sea level.
_USUAL_BARO_PA = (50e3, 110e3)

# Most fuels give about 13.1 MJ for each kilogram of O2 that they take (Thornton's rule).
_HEAT_PER_O2_J_MOL = 419e3
# How far a heating value may lie from that rule. Carbon gives 0.94 of it, hydrogen 1.15 and CO 1.35.
_RULE_BAND = (0.8, 1.4)
# How far it may lie from that of the built-in fuel. Further off, the composition cannot be that fuel's either.
_BUILT_IN_BAND = (0.88, 1.12)
# A value this close to another kind of heating value, or to another fuel's, is taken to be that one.
_SAME_HEAT = 0.015
_HEAT_UNITS = ("MJ/kg", "kJ/kg", "J/kg", "Btu/lb", "kcal/kg", "kWh/kg")
_IDEAL_GAS_MOL_M3 = 44.615  # at 0 degC and 1 atm

# Tables of enthalpies of formation use the thermochemical calorie.
MOLAR_ENERGY_J_MOL = {
    "kJ/mol": 1e3,
    "MJ/kmol": 1e3,
    "J/mol": 1.0,
    "kJ/kmol": 1.0,
    "kcal/mol": 4184.0,
    "cal/mol": 4.184,
    "Btu/lbmol": 2.326,
}
# Tables differ by up to this share on the enthalpy of formation of one compound.
_SAME_FORMATION = 0.05
# An enthalpy of formation is zero or some tens of kJ/mol. One below this is likely a thousand times too small.
_SMALLEST_FORMATION_J_MOL = 500.0

# Engines and burners run within this range of lambda, so another reading of a number is offered only if it lands here.
_LIKELY_LAMBDA = (0.6, 5.0)
# No engine fires below this range of lambda, and even an idling diesel stays within it.
_USUAL_LAMBDA = (0.4, 10.0)
# An alcohol's stoichiometric air-fuel ratio is itself below 10, so a lambda is also doubted from this share of it.
_RICHEST_AFR_SHARE = 0.75
# Measured flows come close to fuel cut in earnest, so they are doubted only beyond this lambda.
_LEANEST_FLOWS_LAMBDA = 25.0
# Among other units for a flow, the one that comes closest to this lambda is offered.
_TYPICAL_LAMBDA = 1.5

RATIO_FLAGS = {
    "--lambda": "lambda_ratio",
    "--equivalence-ratio": "equivalence_ratio",
    "--afr": "air_fuel_ratio",
    "--fuel-air-ratio": "fuel_air_ratio",
}


def barometer_slip(text: str) -> str:
    """The remark on a barometric pressure that is not found on the ground."""
    low, high = _USUAL_BARO_PA
    if low <= parse_quantity(text, Quantity.PRESSURE) <= high:
        return ""
    readings = _in_units(text, Quantity.PRESSURE, common_units(Quantity.PRESSURE))
    meant = _closest(readings, _ATMOSPHERE_PA, low, high)
    advice = f"Was {meant} meant?" if meant else "Check the value and its unit."
    return f"A barometer reads {low / 1e3:g} to {high / 1e3:g} kPa on the ground, not '{text}'. {advice}"


def heating_value_slip(flag: str, text: str, fuel: core.Fuel) -> str:
    """The remark on a value of `--lhv` or `--hhv` that does not suit `fuel`, which still has its own heating value."""
    value_j_kg, (lhv_j_kg, band) = parse_quantity(text, Quantity.SPECIFIC_ENERGY), _expected_lhv_j_kg(fuel)
    hhv_j_kg = lhv_j_kg - float(core.lhv_from_hhv_j_kg(fuel, 0.0))
    expected, other = (lhv_j_kg, hhv_j_kg) if flag == "--lhv" else (hhv_j_kg, lhv_j_kg)
    if band is _BUILT_IN_BAND and _is_same(value_j_kg, other) and not _is_same(value_j_kg, expected):
        kind, other_flag = ("higher", "--hhv") if flag == "--lhv" else ("lower", "--lhv")
        return f"'{text}' is about the {kind} heating value of {fuel.name}. Was {other_flag} meant?"
    low, high = (share * expected for share in band)
    if low <= value_j_kg <= high:
        return ""
    readings = _heat_readings_j_kg(text, fuel)
    if meant := _closest(readings, expected, low, high):
        advice = f"Was {meant} meant?" + ("" if "MJ/kg" in meant else f" That is {readings[meant] / 1e6:.1f} MJ/kg.")
    elif flag == "--lhv" and _is_same(value_j_kg, float(core.FUELS["hydrogen"].lhv_j_kg)):
        advice = "It is hydrogen's. Was --fuel hydrogen meant?"
    else:
        advice = "Check the value, its unit and --fuel."
    return f"'{text}' is far from the {expected / 1e6:.1f} MJ/kg or so that {fuel.name} gives. {advice}"


def formation_enthalpy_slip(number: float, unit: str, fuel: core.Fuel) -> str:
    """The remark on an enthalpy of formation that does not suit the molecule `fuel`."""
    value_j_mol = number * MOLAR_ENERGY_J_MOL[unit]
    own_j_mol = float(fuel_formation_enthalpy_j_kg(fuel)) * (fuel.molar_mass_kg_mol or math.nan)
    matches = [
        f"{signed:g} {other}"
        for signed in (number, -number)
        for other, size_j_mol in MOLAR_ENERGY_J_MOL.items()
        if math.isclose(signed * size_j_mol, own_j_mol, rel_tol=_SAME_FORMATION)
    ]
    if matches and not math.isclose(value_j_mol, own_j_mol, rel_tol=_SAME_FORMATION):
        return f"The enthalpy of formation of {fuel.name} is {own_j_mol / 1e3:.1f} kJ/mol. Was {matches[0]} meant?"
    if 0 < abs(value_j_mol) < _SMALLEST_FORMATION_J_MOL:
        return f"{number:g} {unit} is very small for an enthalpy of formation. Was {number:g} kJ/mol meant?"
    lhv_j_kg = float(core.lhv_from_formation_enthalpy_j_kg(fuel, value_j_mol))
    expected, (low, high) = _expected_lhv_j_kg(fuel)
    if low * expected <= lhv_j_kg <= high * expected:
        return ""
    return (
        f"{number:g} {unit} gives a heating value of {lhv_j_kg / 1e6:.1f} MJ/kg, far from the {expected / 1e6:.1f} "
        f"MJ/kg or so that {fuel.name} gives. Check its sign and unit."
    )


def ratio_slip(flag: str, number: float, fuel: core.Fuel, air: core.DryAir) -> str:
    """The remark on a number for one of `RATIO_FLAGS` that makes more sense as another measure of the mixture."""

    def lambda_of(flag: str, number: float) -> float:
        return float(core.mixture_strength(fuel, air=air, **{RATIO_FLAGS[flag]: number}).lambda_ratio)

    given, (low, high) = lambda_of(flag, number), _USUAL_LAMBDA
    if flag == "--lambda":
        high = min(high, max(_LIKELY_LAMBDA[1], _RICHEST_AFR_SHARE * float(core.stoichiometric_afr(fuel, air))))
    if low <= given <= high:
        return ""
    readings = {f"{other} {number:g}": lambda_of(other, number) for other in RATIO_FLAGS}
    if flag in ("--lambda", "--equivalence-ratio"):
        readings[f"{flag} {number / 100:g} ({number:g} %)"] = lambda_of(flag, number / 100)
    if meant := _closest(readings, 1.0, *_LIKELY_LAMBDA):
        result = "" if meant.startswith("--lambda") else f" That is lambda {readings[meant]:.3g}."
        return f"{_unusual(given)} Was {meant} meant?{result}"
    return _unusual(given) if flag == "--lambda" else ""


def flows_slip(flows: Mapping[str, str], lambda_ratio: float) -> str:
    """The remark on the texts of `--air-flow` and `--fuel-flow`, if their lambda suggests that a unit is wrong."""
    if _USUAL_LAMBDA[0] <= lambda_ratio <= _LEANEST_FLOWS_LAMBDA or not math.isfinite(lambda_ratio):
        return ""
    offers = []
    for flag, text in flows.items():
        try:
            typed_kg_s = parse_quantity(text, Quantity.MASS_FLOW)
        except ValueError:  # a fuel flow by volume
            continue
        power = 1 if flag == "--air-flow" else -1
        readings = _in_units(text, Quantity.MASS_FLOW, ("kg/h", "g/s", "kg/s", "g/h"))
        lambdas = {reading: lambda_ratio * (kg_s / typed_kg_s) ** power for reading, kg_s in readings.items()}
        if meant := _closest(lambdas, _TYPICAL_LAMBDA, *_LIKELY_LAMBDA):
            offers.append(f'{flag} "{meant}"')
    advice = f"Was {' or '.join(offers)} meant?" if offers else "Check the units of the two flows."
    return f"{_unusual(lambda_ratio)} {advice}"


def _unusual(lambda_ratio: float) -> str:
    return f"Lambda {lambda_ratio:.4g} is unusually {'lean' if lambda_ratio > 1 else 'rich'}."


def _expected_lhv_j_kg(fuel: core.Fuel) -> tuple[float, tuple[float, float]]:
    """The fuel's heating value or else an estimate, and the shares of it between which a typed one is believable."""
    if math.isnan(fuel.lhv_j_kg):
        return _HEAT_PER_O2_J_MOL * float(fuel.oxygen_demand_mol_kg), _RULE_BAND
    return float(fuel.lhv_j_kg), _BUILT_IN_BAND


def _heat_readings_j_kg(text: str, fuel: core.Fuel) -> dict[str, float]:
    """What the number in `text` would mean in each unit in which heating values are quoted."""
    number, readings = split_quantity(text)[0], _in_units(text, Quantity.SPECIFIC_ENERGY, _HEAT_UNITS)
    if fuel.liquid and fuel.density_kg_m3:
        readings[f"{number:g} MJ/L"] = 1e9 * number / fuel.density_kg_m3
    if fuel.molar_mass_kg_mol:
        readings[f"{number:g} kJ/mol"] = 1e3 * number / fuel.molar_mass_kg_mol
        if not fuel.liquid:
            readings[f"{number:g} MJ/m3"] = 1e6 * number / (_IDEAL_GAS_MOL_M3 * fuel.molar_mass_kg_mol)
    return readings


def _in_units(text: str, quantity: Quantity, units: tuple[str, ...]) -> dict[str, float]:
    """The number in `text` written with each of `units`, and the SI value that it then has."""
    number = split_quantity(text)[0]
    return {f"{number:g} {unit}": number * parse_quantity(f"1 {unit}", quantity) for unit in units}


def _closest(readings: Mapping[str, float], typical: float, low: float, high: float) -> str | None:
    """Of the readings whose value lies from `low` to `high`, the one that is closest to `typical` by ratio."""
    fitting = [reading for reading, value in readings.items() if low <= value <= high]
    return min(fitting, key=lambda reading: abs(math.log(readings[reading] / typical)), default=None)


def _is_same(first_j_kg: float, second_j_kg: float) -> bool:
    return math.isclose(first_j_kg, second_j_kg, rel_tol=_SAME_HEAT)
