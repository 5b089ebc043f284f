"""Units as test cells spell them, resolved for the quantity that they measure."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Literal

from schemas.units import spellings
from schemas.units.spellings import ATMOSPHERE_PA, ICE_POINT_K, simplified


class Quantity(Enum):
    """What a value measures. Each member's value is the unit in which it is held."""

    TIME = "s"
    MASS = "kg"
    AMOUNT = "kg in all"  # of fuel, by mass or by volume
    MASS_FLOW = "kg/s"
    PRESSURE = "Pa"
    TEMPERATURE = "K"
    FRACTION = "1"
    MOLE_FRACTION = "mol/mol"
    HUMIDITY_RATIO = "kg/kg"
    RATIO = "-"
    SPEED = "rpm"
    TORQUE = "N m"
    POWER = "W"
    ENERGY = "J"
    SPECIFIC_ENERGY = "J/kg"
    DENSITY = "kg/m3"
    VOLUME = "m3"
    LENGTH = "m"

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Unit:
    """`number * scale + offset` is in the quantity's held unit, except as `kind` says.

    A `gauge` pressure still lacks the barometer, a `volume` is in m3 or m3/s, a `molar` flow is in mol/s, and
    `carbon` suits hydrocarbons only. A `fuel_afr` is yet to be divided by the fuel's stoichiometric ratio.
    """

    scale: float
    offset: float = 0.0
    kind: Literal["plain", "gauge", "volume", "molar", "carbon", "fuel_afr"] = "plain"
    reference: tuple[float, float] | None = None  # K and Pa at which a volume flow is counted, when that is known
    standard: bool = False  # a volume at a reference state, whether or not that state is known
    is_reference_assumed: bool = False  # `reference` is only the usual one for this spelling
    actual: bool = False  # a volume that is said to be at the meter's own state


# The sizes, and the spellings that messages offer and that an impossible reading is tried in.
_UNITS: dict[Quantity, tuple[dict[str, float], tuple[str, ...]]] = {
    Quantity.TIME: (spellings.TIME, ("s", "ms", "min", "h")),
    Quantity.MASS: (spellings.MASS, ("kg", "g", "lb")),
    Quantity.AMOUNT: (spellings.MASS, ("kg", "g", "lb", "L", "gal")),
    Quantity.MASS_FLOW: (spellings.MASS_FLOW, ("kg/h", "g/s", "kg/s", "g/h", "lb/h", "lb/min")),
    Quantity.PRESSURE: (spellings.PRESSURE, ("kPa", "hPa", "Pa", "bar", "psi", "inHg", "mmHg", "MPa")),
    Quantity.TEMPERATURE: ({}, ("degC", "K", "degF", "degR")),
    Quantity.FRACTION: (spellings.FRACTION, ("%", "-")),
    Quantity.MOLE_FRACTION: (spellings.MOLE_FRACTION, ("%", "ppm", "mol/mol")),
    Quantity.HUMIDITY_RATIO: (spellings.HUMIDITY_RATIO, ("g/kg", "kg/kg", "gr/lb")),
    Quantity.RATIO: (spellings.RATIO, ("-",)),
    Quantity.SPEED: (spellings.SPEED, ("rpm", "rad/s")),
    Quantity.TORQUE: (spellings.TORQUE, ("Nm", "lbf ft", "kNm", "lbf in")),
    Quantity.POWER: (spellings.POWER, ("kW", "hp", "W")),
    Quantity.ENERGY: (spellings.ENERGY, ("kJ", "J", "kWh", "Btu")),
    Quantity.SPECIFIC_ENERGY: (spellings.SPECIFIC_ENERGY, ("MJ/kg", "kJ/kg", "Btu/lb")),
    Quantity.DENSITY: (spellings.DENSITY, ("kg/m3", "kg/L", "lb/gal")),
    Quantity.VOLUME: (spellings.VOLUME, ("L", "cm3", "in3")),
    Quantity.LENGTH: (spellings.LENGTH, ("mm", "m", "in")),
}
# Only the configuration holds lengths. In a log's names, "in" and "m" are words. An amount is a mass or a volume.
LOGGED_QUANTITIES = tuple(quantity for quantity in Quantity if quantity not in (Quantity.LENGTH, Quantity.AMOUNT))
_BY_MASS_OR_VOLUME = (Quantity.MASS_FLOW, Quantity.AMOUNT)
_DIMENSIONLESS = (Quantity.FRACTION, Quantity.MOLE_FRACTION, Quantity.HUMIDITY_RATIO, Quantity.RATIO)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_STATED_REFERENCE = re.compile(rf"(.+?)(?:\s+at\s+|\s*@\s*)({_NUMBER}[^,;\d]+?)(?:\s*(?:[,;]|and)\s*(.+))?", re.I)
_MULTIPLE = re.compile(
    r"(?:[x*\u00d7] ?(?P<whole>10+)(?= )|[x*\u00d7]? ?(?:10 ?(?:\^|\*\*|(?=-))|1[eE])\(?(?P<power>[-+]?\d\d?)\)?)"
    r" ?\*? ?(?P<unit>[^\d\s].*)"
)
_ACTUAL_VOLUME = re.compile(r"(?:actual|a)(.+)|(.+?),?(?:actual|(?:at)?ambient)")
# Most mass flow controllers count slm and sccm at 0 degC, but some at 20 to 25 degC. Sm3/h has no usual state.
_CONTROLLER_UNIT = re.compile(r"s(l|ml|cc|cm3).*|.+stp.*")
_LOOKS_LIKE_VOLUME = re.compile(r"[^/]*(m3|cc|cf|ft3|l(?!b))")
_NORMAL_STATE = (ICE_POINT_K, ATMOSPHERE_PA)  # DIN 1343
_CFR_STANDARD_STATE = (293.15, ATMOSPHERE_PA)  # 40 CFR 1065.20


def common_units(quantity: Quantity) -> tuple[str, ...]:
    """The spellings that messages offer for a quantity, the commonest first."""
    return _UNITS[quantity][1]


def _pressure_unit(key: str) -> Unit | None:
    marked = re.fullmatch(r"(.+?),?(?:(a|abs|absolute)|g|gauge|gage|rel|relative|ü)", key)
    if marked and marked[1] in spellings.PRESSURE:
        return Unit(spellings.PRESSURE[marked[1]], kind="plain" if marked[2] else "gauge")
    return None


def _volume_flow_unit(key: str) -> Unit | None:
    """A flow by volume, with the reference state that its spelling implies."""
    if key in spellings.VOLUME_FLOW:
        return Unit(spellings.VOLUME_FLOW[key], kind="volume")
    if key in spellings.NORMAL_VOLUME_FLOW:
        return Unit(spellings.NORMAL_VOLUME_FLOW[key], kind="volume", reference=_NORMAL_STATE, standard=True)
    if key in spellings.VOLUME_FLOW_AT_20_C:
        unit = Unit(spellings.VOLUME_FLOW_AT_20_C[key], kind="volume", standard=True)
        return replace(unit, reference=_CFR_STANDARD_STATE, is_reference_assumed=True)
    if key not in spellings.STANDARD_VOLUME_FLOW:
        return None
    unit = Unit(spellings.STANDARD_VOLUME_FLOW[key], kind="volume", standard=True)
    if key.startswith("scf"):
        return replace(unit, reference=_CFR_STANDARD_STATE)
    if _CONTROLLER_UNIT.fullmatch(key):
        return replace(unit, reference=_NORMAL_STATE, is_reference_assumed=True)
    return unit


def _stated_reference(temperature: str, pressure: str | None) -> tuple[float, float] | None:
    try:
        pressure_pa = parse_quantity(pressure, Quantity.PRESSURE) if pressure else ATMOSPHERE_PA
        reference = (parse_quantity(temperature, Quantity.TEMPERATURE), pressure_pa)
    except ValueError:
        return None
    return reference if min(reference) > 0 else None


def _flow_unit(spelling: str) -> Unit | None:
    key = simplified(spelling)
    if (marked := _ACTUAL_VOLUME.fullmatch(key)) and (scale := spellings.VOLUME_FLOW.get(marked[1] or marked[2])):
        return Unit(scale, kind="volume", actual=True)
    if key in spellings.MOLAR_FLOW:
        return Unit(spellings.MOLAR_FLOW[key], kind="molar")
    if (stated := _STATED_REFERENCE.fullmatch(spelling.strip())) is None:
        return _volume_flow_unit(key)
    unit, reference = _volume_flow_unit(simplified(stated[1])), _stated_reference(stated[2], stated[3])
    return Unit(unit.scale, kind="volume", reference=reference, standard=True) if unit and reference else None


def _multiple(spelling: str) -> tuple[float, str] | None:
    """The factor and the unit in "x10-3 kg/s" or "x1000 rpm". After a unit, a factor can be meant either way round."""
    parts = _MULTIPLE.fullmatch(
        unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁻¹²³⁴⁵⁶⁹])", "^", spelling)).replace("\u2212", "-").strip()
    )
    if parts is None:
        return None
    return float(parts["whole"]) if parts["whole"] else 10.0 ** int(parts["power"]), parts["unit"]


@lru_cache(maxsize=4096)
def find_unit(spelling: str, quantity: Quantity) -> Unit | None:
    """The unit that a spelling means for this quantity, or None."""
    key = simplified(re.sub(r"^\s*Mg(?=/h)", "t", spelling))  # megagrams; no engine's flow is in milligrams an hour
    if quantity is Quantity.RATIO and (
        afr := re.fullmatch(r"(?:afr|a/f)\s*(?:\(?\s*(\d+\.?\d*)\s*\)?)?", spelling.strip(), re.I)
    ):
        return Unit(1.0, kind="fuel_afr") if afr[1] is None else Unit(1 / float(afr[1])) if float(afr[1]) else None
    if multiple := _multiple(spelling):
        unit = find_unit(multiple[1], quantity)
        return replace(unit, scale=unit.scale * multiple[0]) if unit else None
    if key in _UNITS[quantity][0]:
        return Unit(_UNITS[quantity][0][key])
    if not key:
        return Unit(1.0) if quantity is Quantity.RATIO else None
    if quantity is Quantity.TEMPERATURE and key in spellings.TEMPERATURE:
        return Unit(*spellings.TEMPERATURE[key])
    if quantity is Quantity.MOLE_FRACTION and key in spellings.CARBON_FRACTION:
        return Unit(spellings.CARBON_FRACTION[key], kind="carbon")
    if quantity is Quantity.PRESSURE:
        return _pressure_unit(key)
    if quantity is Quantity.AMOUNT and "/" not in key:
        # A volume has the size and the reference state of the same volume in a second.
        unit = _flow_unit(re.sub(r"(?=\s+at\s|\s*@)|$", "/s", spelling.strip(), count=1))
        return unit if unit and unit.kind == "volume" else None
    return _flow_unit(spelling) if quantity is Quantity.MASS_FLOW else None


def quantities_of(spelling: str) -> list[Quantity]:
    """Every quantity that the spelling can measure."""
    return [quantity for quantity in LOGGED_QUANTITIES if find_unit(spelling, quantity)] if spelling.strip() else []


def measures_something_else(spelling: str, quantity: Quantity) -> bool:
    """Whether the spelling is a known unit of another quantity. One that is merely unknown may be a typing error."""
    key = simplified(spelling)
    # Loggers write a dash or a type for a unit that nobody has entered, and "deg" may be short for degC.
    says_nothing = key in ("", "-", "1", "none", "real") or (key == "deg" and quantity is Quantity.TEMPERATURE)
    if says_nothing or find_unit(spelling, quantity):
        return False
    numerator, _, denominator = key.partition("/")
    is_quotient = numerator in spellings.FOREIGN_NUMERATORS and denominator in spellings.FOREIGN_DENOMINATORS
    is_length = key in spellings.LENGTH and quantity is not Quantity.PRESSURE  # a manometer reads in mm
    return is_quotient or is_length or key in spellings.FOREIGN or bool(quantities_of(spelling))


def is_of_unknown_kind(spelling: str, quantity: Quantity) -> bool:
    """Whether a spelling that does not suit a channel may count in another way than the quantity's common units.

    A flow may be by mass or by volume, and a concentration by volume or by mass. To advise one for the other gives
    a wrong number that looks right.
    """
    if not spelling.strip("- "):
        return False
    is_known = find_unit(spelling, quantity) is not None or measures_something_else(spelling, quantity)
    return is_known or quantity in _BY_MASS_OR_VOLUME or (quantity is Quantity.MOLE_FRACTION and "/" in spelling)


def parse_unit(spelling: str, quantity: Quantity) -> Unit:
    """Like `find_unit`, but raises ValueError with the cause and some units that would do."""
    if unit := find_unit(spelling, quantity):
        return unit
    is_flow = quantity is Quantity.MASS_FLOW and not quantities_of(spelling)
    if is_flow and _LOOKS_LIKE_VOLUME.match(simplified(spelling)):
        raise ValueError(f"'{spelling}' is not a known unit of flow (such as L/h or m3/h; at 0 degC, NL/min or Nm3/h)")
    raise ValueError(f"{why_another_unit(spelling, quantity)} (such as {', '.join(common_units(quantity))})")


def why_another_unit(spelling: str, quantity: Quantity) -> str:
    """Says that the spelling is no unit of the quantity, and whose it is where that is known."""
    others = quantities_of(spelling)
    cause = f"is a unit of {others[0].label}, not of" if others else "is not a known unit of"
    return f"'{spelling}' {cause} {quantity.label}"


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit's spelling in "42.8 MJ/kg". Raises ValueError."""
    parts = re.fullmatch(rf"\s*({_NUMBER})\s*(.*?)\s*", text.replace("\u2212", "-"), re.S)
    if parts and re.match(r",\d", parts[2]):
        raise ValueError(f"'{text}' holds a comma; write the number with a decimal point and no thousands separator")
    if not parts or not math.isfinite(float(parts[1])):
        raise ValueError(f"'{text}' does not start with a number")
    return float(parts[1]), parts[2]


def parse_quantity(text: str, quantity: Quantity) -> float:
    """A value typed with its unit, such as "42.8 MJ/kg", in the quantity's held unit. Raises ValueError."""
    number, spelling = split_quantity(text)
    if not spelling:
        if quantity in _DIMENSIONLESS or (quantity is Quantity.TIME and number == 0):
            return number
        raise ValueError(f"'{text}' has no unit; write it as in \"{number:g} {common_units(quantity)[0]}\"")
    unit = parse_unit(spelling, quantity)
    if unit.kind == "gauge":
        raise ValueError(f"'{text}' is a gauge pressure; give the absolute one")
    if unit.kind in ("volume", "molar"):
        raise ValueError(f"'{text}' is not a flow by mass; give it in kg/h or g/s")
    value = number * unit.scale + unit.offset
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large a number")
    return value


def unit_change(spelling: str, to_spelling: str) -> tuple[float, float] | None:
    """The factor and the offset that take a number from one unit to another; None unless the two are alike."""
    for quantity in quantities_of(spelling):
        old, new = find_unit(spelling, quantity), find_unit(to_spelling, quantity)
        if old and new and (old.kind, old.reference) == (new.kind, new.reference):
            return old.scale / new.scale, (old.offset - new.offset) / new.scale
    return None
