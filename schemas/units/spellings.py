"""How test cells spell units, and each one's size in SI.

Keys are in the form that `simplified` gives. Sizes follow from the exact definitions in NIST SP 811, appendix B.
A general unit library reads `C` as a coulomb, `Nm` as a yarn count and `gr/s` as grains, so only these are accepted.
"""

import math
import re
import unicodedata
from functools import lru_cache

_POUND_KG = 0.45359237
_INCH_M = 0.0254
_FOOT_M = 12 * _INCH_M
_GRAVITY_M_S2 = 9.80665
_POUND_FORCE_N = _POUND_KG * _GRAVITY_M_S2
_BTU_J = 1055.05585262
_MERCURY_PA_M = 13595.1 * _GRAVITY_M_S2
_WATER_PA_M = 1000 * _GRAVITY_M_S2
ATMOSPHERE_PA = 101325.0
ICE_POINT_K = 273.15


@lru_cache(maxsize=1024)
def simplified(spelling: str) -> str:
    """Lower case, without brackets, spaces and punctuation, and with one form of the degree sign."""
    # The degree sign as it looks after a trip through the wrong code page.
    text = re.sub("Â°|Âº|[°º˚\ufffd∞¡ø]", "deg", spelling.replace("癈", "°C").replace("癋", "°F").replace("Â³", "3"))
    text = unicodedata.normalize("NFKC", text).lower().replace("°", "deg").replace("\u03bc", "u")
    text = re.sub(r"\s+per\s+", "/", text)
    text = re.sub(r"(?:(?<=[a-z0-9])[\s.*·⋅]+|(?<=g))(s|min|hr?|kg|m3|l)\^?\(?[-\u2212]1\b", r"/\1", text)
    text = re.sub(r"[\s.*·⋅_^()\[\]{}\"']", "", text)
    return "-" if text in ("-", "--", "---", "\u2013", "\u2014") else re.sub(r"-(?!\d)", "", text)


def _sizes(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in groups for spelling in spellings.split()}


def _words(*lines: str) -> set[str]:
    return {spelling for line in lines for spelling in line.split()}


def _per(tops: dict[str, float], bottoms: dict[str, float]) -> dict[str, float]:
    return {f"{top}/{bottom}": tops[top] / bottoms[bottom] for top in tops for bottom in bottoms}


TIME = _sizes(
    ("s sec secs second seconds sek", 1.0),
    ("ms msec millisecond milliseconds", 1e-3),
    ("us usec microseconds", 1e-6),
    ("ns", 1e-9),
    ("min mins minute minutes", 60.0),
    ("h hr hrs hour hours", 3600.0),
    ("d day days", 86400.0),
)
MASS = _sizes(
    ("kg kilogram kilograms", 1.0),
    ("g gram grams", 1e-3),
    ("mg", 1e-6),
    ("t tonne", 1e3),
    ("lb lbs lbm pound pounds", _POUND_KG),
    ("oz", _POUND_KG / 16),
)
LENGTH = _sizes(("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("in inch inches", _INCH_M))
VOLUME = _sizes(
    ("m3", 1.0),
    ("l dm3 ltr liter liters litre litres", 1e-3),
    ("ml cc cm3 ccm", 1e-6),
    ("mm3", 1e-9),
    ("gal usgal galus gallon gallons", 231 * _INCH_M**3),
    ("ukgal impgal galuk", 4.54609e-3),
    ("ft3 cf cuft", _FOOT_M**3),
    ("in3", _INCH_M**3),
)
_FLOW_TIME = {name: size for name, size in TIME.items() if size >= 1}
# A name's ending cannot hold a slash, so `fuel_kgs` and `fuel_kgps` both mean kg/s.
MASS_FLOW = _per(MASS, _FLOW_TIME) | _sizes(("pph", _POUND_KG / 3600))
MASS_FLOW |= {
    f"{mass}{per}{time}": MASS[mass] / TIME[time]
    for mass in ("kg", "g", "lb", "lbm")
    for per in ("", "p")
    for time in ("s", "sec", "min", "h", "hr")
    if f"{mass}{per}{time}" not in ("lbs", "gph")  # these are pounds, and gallons an hour
}
VOLUME_FLOW = _per(VOLUME, _FLOW_TIME)
VOLUME_FLOW |= {
    short: VOLUME_FLOW[long]
    for short, long in {
        "ccps": "cc/s",
        "ccpm": "cc/min",
        "ccm": "cc/min",
        "lps": "l/s",
        "lpm": "l/min",
        "lph": "l/h",
        "lh": "l/h",
        "lmin": "l/min",
        "mlmin": "ml/min",
        "m3h": "m3/h",
        "gph": "gal/h",
        "gpm": "gal/min",
        "cfm": "cf/min",
        "cfh": "cf/h",
    }.items()
}


def _marked(prefix: str, suffixes: str) -> dict[str, float]:
    """The volume flows with a mark of their reference state: before them, after the volume, or at the end."""
    flows = {prefix + spelling: size for spelling, size in VOLUME_FLOW.items()}
    for spelling, size in VOLUME_FLOW.items():
        volume, slash, time = spelling.partition("/")
        for suffix in suffixes.split():
            flows |= {f"{volume}{suffix}{slash}{time}": size, spelling + suffix: size}
    return flows


# At 0 degC and 101.325 kPa (DIN 1343), as in "Nm3/h", "ln/min" and "m3/h i.N.".
NORMAL_VOLUME_FLOW = _marked("n", "n in norm") | _sizes(("nlm", VOLUME_FLOW["l/min"]))
# At a reference state that differs between makers and countries.
STANDARD_VOLUME_FLOW = _marked("s", "stp ntp") | _marked("std", "std")
STANDARD_VOLUME_FLOW |= _sizes(("slm", VOLUME_FLOW["l/min"]), ("smlm", VOLUME_FLOW["ml/min"]))
# Bronkhorst's controllers mark the volume with an s for 20 degC, as in "ls/min".
VOLUME_FLOW_AT_20_C = _per({f"{volume}s": VOLUME[volume] for volume in ("l", "ml", "m3")}, _FLOW_TIME)
MOLAR_FLOW = _per({"mol": 1.0, "kmol": 1e3, "mmol": 1e-3}, _FLOW_TIME)
PRESSURE = _sizes(
    ("pa n/m2 pascal", 1.0),
    ("hpa mbar mb millibar", 100.0),
    ("kpa kn/m2", 1e3),
    ("mpa", 1e6),
    ("bar", 1e5),
    ("atm", ATMOSPHERE_PA),
    ("torr", ATMOSPHERE_PA / 760),
    ("psi lbf/in2 lb/in2", _POUND_FORCE_N / _INCH_M**2),
    ("psf lbf/ft2 lb/ft2", _POUND_FORCE_N / _FOOT_M**2),
    ("kgf/cm2 kg/cm2", _GRAVITY_M_S2 * 1e4),
    ("mmhg", _MERCURY_PA_M * 1e-3),
    ("cmhg", _MERCURY_PA_M * 1e-2),
    ("inhg inchhg incheshg", _MERCURY_PA_M * _INCH_M),
    ("mmh2o mmwc mmws", _WATER_PA_M * 1e-3),
    ("cmh2o", _WATER_PA_M * 1e-2),
    ("inh2o inwc", _WATER_PA_M * _INCH_M),
)
# Size of a degree, and the temperature of the scale's zero.
TEMPERATURE = {
    prefix + name: scale
    for names, scale in (
        ("k kelvin", (1.0, 0.0)),
        ("c celsius", (1.0, ICE_POINT_K)),
        ("f fahrenheit", (5 / 9, 459.67 * 5 / 9)),
        ("r rankine", (5 / 9, 0.0)),
    )
    for name in names.split()
    for prefix in ("", "deg", "degree", "degrees", "grad", "grd", "o", "?")
}
RATIO = _sizes(("- 1 ratio real none unitless dimensionless mol/mol lambda \u03bb", 1.0))
_SHARE = _sizes(("- 1 fraction frac ratio", 1.0), ("% pct percent", 1e-2), ("ppm", 1e-6))
FRACTION = _SHARE | _sizes(("%rh rh% %rf %wt wt% %mass mass% %m/m %w/w %m", 1e-2), ("kg/kg g/g", 1.0), ("g/kg", 1e-3))
MOLE_FRACTION = _SHARE | _sizes(
    ("mol/mol", 1.0),
    ("%vol vol% %v v% %v/v mol% %mol volpct pctvol", 1e-2),
    ("mmol/mol", 1e-3),
    ("ppmv ppmvol volppm vppm umol/mol", 1e-6),
    ("ppb ppbv nmol/mol", 1e-9),
)
# Hydrocarbons as methane, propane or hexane, in carbon atoms.
CARBON_FRACTION = _sizes(
    ("ppmc ppmc1 ppmch4 ppmvc ppmvc1 volppmc volppmc1 ppmcvol", 1e-6),
    ("ppmc3 ppmvc3 volppmc3 ppmc3h8 ppmpropane", 3e-6),
    ("ppmc6 ppmvc6 volppmc6 ppmc6h14 ppmhexane", 6e-6),
)
HUMIDITY_RATIO = _sizes(
    ("kg/kg g/g lb/lb lbm/lbm - 1", 1.0),
    ("g/kg g/kgda g/kgdry g/kgdryair gh2o/kg", 1e-3),
    ("gr/lb grain/lb grains/lb gr/lbm", 1 / 7000),
    ("%", 1e-2),
)
SPEED = _sizes(
    ("rpm 1/min /min min-1 min\u22121 r/min rev/min u/min tr/min", 1.0),
    ("krpm", 1e3),
    ("rps rev/s r/s", 60.0),
    ("rad/s", 30 / math.pi),
)
TORQUE = _sizes(
    ("nm newtonmeter newtonmetre", 1.0),
    ("knm", 1e3),
    ("danm", 10.0),
    ("lbft lbfft ftlb ftlbf ftlbs lbsft", _POUND_FORCE_N * _FOOT_M),
    ("lbin lbfin inlb inlbf inlbs", _POUND_FORCE_N * _INCH_M),
    ("kgfm kgm kpm", _GRAVITY_M_S2),
)
POWER = _sizes(
    ("w", 1.0),
    ("kw", 1e3),
    ("mw", 1e6),
    ("hp bhp", 550 * _POUND_FORCE_N * _FOOT_M),
    ("ps cv", 75 * _GRAVITY_M_S2),
    ("btu/h btu/hr", _BTU_J / 3600),
)
ENERGY = _sizes(
    ("j", 1.0), ("kj", 1e3), ("mj", 1e6), ("wh", 3600.0), ("kwh", 3.6e6), ("btu", _BTU_J), ("cal", 4.1868),
    ("kcal", 4186.8),
)  # fmt: skip
SPECIFIC_ENERGY = _per(ENERGY, MASS)
DENSITY = _per(MASS, VOLUME)

# No channel has these units: raw signals, road speeds, forces and crank angles.
FOREIGN = _words(
    "v mv kv volt volts vdc a ma ohm kohm hz khz va kva kvar count counts bit bits digits",
    "mph kph kmh n kn lbf deg degca degkw cad degbtdc degatdc",
)
# Nor do they have these quotients, such as g/kWh, mg/stroke and km/h, unless the tables above hold them.
FOREIGN_NUMERATORS = {*MASS, *VOLUME, *LENGTH, *ENERGY} | _words("ug mgc km mi ft #")
FOREIGN_DENOMINATORS = {*TIME, *MASS, *VOLUME, *ENERGY} | _words(
    "km 100km mi mile nm3 sm3 hph hphr bhph bhphr kwhr psh kgfuel",
    "str strk stroke st hub cyc cycle rev inj shot cyl test",
)
