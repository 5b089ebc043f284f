"""What test cells call their channels. Patterns are searched in a name's lower-case words, joined by spaces."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from pipeline.ingest.channels.labels import MAIN_FLOWS, WantedNames, split_label, without_basis
from schemas.channels import CHANNELS, HUMIDITY_CHANNELS, SECOND_BENCH_GASES, tailpipe

_FLOW = r"(flow|flw|rate|mass|massflow|mdot|qm|mf|m|q|consumption|meter|vazao|debit|durchfluss)"
_TEMP = r"(t|temp|temperature|temperatura|temperatur)"
_PRESSURE = r"(p|pr|prs|press|pressure|pressao|druck)"
_AMBIENT = r"(amb|ambient|ambiente|atm|atmospheric|cell|room|umg|umgebung)"
_EXHAUST = r"(exh|exhaust|abg|abgas|tailpipe)"
_INTAKE = r"(intake|inlet|admissao|manifold|man|im|coletor|boost)"
_NOT_MEASURED = r"set|setpoint|dem|demand|target|limit|offset|max|min|std|sweep|cor|corr|corrected"
# A name with one of these words is about an actuator, a raw signal or a property, whatever else it says.
_OTHER_THINGS = (
    r"valve|vlv|ventil|valvula|pos|position|opening|duty|pwm|volt|volts|voltage|spannung|tensao|current|counts|adc"
    r"|density|dens|dichte|densidade|rho|viscosity|lhv|status|state|flag|alarm|fault|switch|heater|gain|trim|id"
)
_OTHER_FUELS = r"(ng|cng|lng|lpg|methane|h2|hydrogen|nh3|ammonia|methanol|pilot)"
_NOT_A_FLOW = rf"{_TEMP}|{_PRESSURE}|ratio|level|type|hum\w*|\w*(温度|压力|负压|湿度)"
_NOT_RAW_EXHAUST = (
    r"egr|intake|(?<!cat )(?<!scr )inlet|amb|ambient|background|bkg|dil|dilute|diluted|cvs|bag|tunnel|mass|span|zero"
    r"|\w*(进气|稀释|背景|质量)\w*"
)
_CATALYST = "cat|catalyst|kat|scr|doc|dpf|twc|asc|ats|eats|aftertreatment"
_UPSTREAM = rf"(pre|before|upstream|vor|feedgas|pre(cat|scr)|({_CATALYST}) (in|inlet))"
_DOWNSTREAM = rf"(tailpipe|tail pipe|tp|post|after|downstream|nach|hinter|post(cat|scr)|({_CATALYST}) (out|outlet))"
_SENSOR = "(sensor|sens|snsr|sonde|probe|ecu|can)"


@dataclass(frozen=True)
class NamePattern:
    """What a channel is called. Each is a regular expression for whole words; `a+b` means both, in any order."""

    sure: str
    possible: str = ""
    never: str = ""


def _gas(formula: str, possible: str = "", never: str = "wideband|lambda") -> NamePattern:
    """A gas goes by its formula in any language. Beside words that we do not know, it is only possible."""
    company = (
        r"(con|conc|concentration|konzentration|gehalt|浓度|排放浓度|濃度|raw|avg|mean|exh|exhaust|eo|engine|out|x|y"
        r"|meas|measured|h|l|high|low)"
    )
    sure = rf"^({company} )*({formula})( {company})*$|{formula}+{_UPSTREAM}"
    return NamePattern(
        sure, "|".join(filter(None, (formula, possible))), "|".join(filter(None, (_NOT_RAW_EXHAUST, never)))
    )


NAME_PATTERNS = {
    "time": NamePattern(
        r"^((local|test|log|fp|rel|run|elapsed) )?(time|zeit|uhrzeit|tempo|temps|t|时间)( stamp)?$", "time"
    ),
    "air_flow": NamePattern(
        rf"air+{_FLOW}|maf\d?|airflow|mf ia|sensyflow|luftmasse\w*|进气流量|空气流量",
        r"air\w*|ia|luft\w*|进气\w*|(vazao|caudal|debit)+(ar|aire)",
        f"egr|dil|dilution|cool\\w*|bypass|purge|fuel|{_NOT_A_FLOW}",
    ),
    "fuel_flow": NamePattern(
        rf"fuel+{_FLOW}|fuelflow|fb val|油耗量",
        r"fuel\w*|kraftstoff\w*|^mass flow$|consum(o|ption)|consommation|verbrauch|combusti[bv]\w*|carburant"
        rf"|diesel+{_FLOW}|{_OTHER_FUELS}+{_FLOW}",
        f"cb|second|secondary|return|rucklauf|leak|oil|specific|air|{_NOT_A_FLOW}",
    ),
    "second_fuel_flow": NamePattern(rf"(second|secondary)+fuel+{_FLOW}", rf"{_OTHER_FUELS}+{_FLOW}", _NOT_A_FLOW),
    "urea_flow": NamePattern(rf"(urea|ad ?blue|def|aus32)+({_FLOW}|dosing)", "urea|ad ?blue", f"tank|{_NOT_A_FLOW}"),
    # Most flows of water in a test cell are a coolant's.
    "water_flow": NamePattern(r"(water|h2o)+(injection|injected|inj)", never=_NOT_A_FLOW),
    "air_pressure_drop": NamePattern(
        r"(orifice|airbox)+(dp|drop|head|depression|manometer)", "orifice|airbox|air box|manometer"
    ),
    "fuel_time": NamePattern("burette+time", "burette|fuel+time", "inj|injection"),
    "fuel_mass": NamePattern(
        "fuel+(mass|weight|balance|scale)", r"balance|scale|waage|^b (diesel|etanol|ethanol|fuel)$"
    ),
    "fuel_total": NamePattern(
        "fuel+(total|totaliser|totalizer|used|consumed|counter|cumulative|accumulated)",
        r"(fuel\w*|kraftstoff\w*|verbrauch|consum(o|ption))|totali[sz]er",
        "level|tank",
    ),
    "exhaust_flow": NamePattern(rf"{_EXHAUST}+{_FLOW}", "efm", "cvs|dil|dilute|egr"),
    "baro_pressure": NamePattern(
        rf"baro\w*|pbaro|patm|pamb|{_AMBIENT}+{_PRESSURE}|环境压力|大气压力",
        rf"{_PRESSURE}+(0|air)|amp",
        "h2o|sea|qnh|msl",
    ),
    "vapour_pressure": NamePattern(rf"(vapour|vap|h2o)+{_PRESSURE}|ph2o\w*", never="sat|saturation|fuel|coolant"),
    "dew_point": NamePattern(r"dew\w*|taupunkt", "dp", "cvs|dil|exh|exhaust|chiller"),
    "humidity_ratio": NamePattern(r"hum\w*", "ha|h abs", "rel|relative|rh"),
    "relative_humidity": NamePattern(r"rh|hum\w*|umidade|feuchte", "phi|cair h1", "abs|absolute|specific"),
    "ambient_temp": NamePattern(
        rf"{_AMBIENT}+{_TEMP}|tamb|{_TEMP}+(snorkel|snorkle)|环境温度", rf"{_TEMP}+(0|air)", "dew|dp"
    ),
    "h_to_c": NamePattern("^(fuel )?(h c|hc|h to c|hcr) ratio$|^(alpha hc|h c)$"),
    "fuel_h_fraction": NamePattern("(hydrogen|h)+(weight|wt|fraction)+fuel"),
    "fuel_c_fraction": NamePattern("(carbon|c)+(weight|wt|fraction)+fuel"),
    "intake_temp": NamePattern(
        rf"{_INTAKE}+{_TEMP}|iat|进气温度",
        "t i mf",
        "turbine|cat|catalyst|oil|water|cool|coolant|fuel|exh|exhaust|scr|dpf",
    ),
    "intake_pressure": NamePattern(
        rf"{_INTAKE}+{_PRESSURE}|map", "p i mf", "turbine|cat|oil|water|fuel|exh|exhaust|dpf"
    ),
    "exhaust_temp": NamePattern(
        rf"{_EXHAUST}+{_TEMP}|egt|texh\d*|排气管温度|排气温度", rf"{_TEMP}+(turb\w*|cat|catalyst|4 ?1)"
    ),
    "exhaust_pressure": NamePattern(rf"{_EXHAUST}+{_PRESSURE}|pexh", "backpressure|back pressure"),
    "speed": NamePattern(
        r"(eng|engine|dyno)+(speed|spd|n|rpm)|^(speed|n|rpm|rotacao|drehzahl|revolution|转速)$",
        "speed|rpm",
        "turbo|wheel|vehicle|fan|pump",
    ),
    "torque": NamePattern(
        r"(eng|engine|dyno|brake|eixo)+(torque|trq|m)|^(torque|drehmoment|md|t dyno|扭矩)$",
        "torque|trq|dyno",
        "axle|friction|wheel",
    ),
    "power": NamePattern(
        r"(eng|engine|dyno|brake|shaft|effective)+(power|pwr)|^(bp|bhp|leistung)$",
        "power|pwr",
        "fuel|indicated|friction|factor|battery|rated",
    ),
    "co2": _gas("co2"),
    "o2": _gas("o2", never=""),  # a wideband lambda sensor may show O2
    "co": _gas("co", "hco|lco"),
    "thc": _gas("thc", "hc"),
    "nox": _gas("nox"),
    "no": _gas("no"),
    "no2": _gas("no2"),
    "h2o": _gas("h2o"),
    **{gas: _gas(gas) for gas in ("ch4", "nh3", "n2o", "h2")},
    **{f"intake_{gas}": NamePattern(rf"{gas}+(intake|manifold)", f"{gas}+(inlet|int|egr)") for gas in ("co2", "o2")},
    # A column called "Lambda" is as often calculated from the flows or the analysers.
    "lambda_sensor": NamePattern(
        "lambda+(sensor|probe|uego|meter|wideband)|uego", "lambda|lav|wideband|afr|a f|air fuel", "percent|pct"
    ),
    "nox_sensor": NamePattern(f"nox+{_SENSOR}", never=_NOT_RAW_EXHAUST),
    "tailpipe_nox_sensor": NamePattern(f"nox+{_SENSOR}+{_DOWNSTREAM}", never=_NOT_RAW_EXHAUST),
}
NAME_PATTERNS |= {
    tailpipe(gas): NamePattern(
        f"{gas}+{_DOWNSTREAM}", f"hc+{_DOWNSTREAM}" if gas == "thc" else "", NAME_PATTERNS[gas].never
    )
    for gas in SECOND_BENCH_GASES
}

_ANNOTATION = re.compile(r"\[[^\[\]]*\d[^\[\]]*\]")  # such as an analyser's range

# Chinese and Japanese put no space around a formula, and German joins it to the next word.
_WORD = re.compile(r"(?:(?![\u2e80-\ud7ff])[^\W_])+|(?:(?=[\u2e80-\ud7ff])\w)+")
_JOINED_GAS = re.compile(r"\b(co2|o2|no2|nox|n2o|ch4|nh3)(?=[a-z]{4})")
# Formulas are often typed with the Cyrillic letters that look like C, O, H and x.
_CYRILLIC_FORMULA = re.compile("(?=.*\\d|\u0441\u043e$)[cohn\u0441\u043e\u043d\\d]+|n[o\u043e][x\u0445]")
_AS_LATIN = str.maketrans("\u0441\u043e\u043d\u0445", "cohx")

_LONGEST_NAME = 60

# These say nothing about where or what an instrument measures.
_NEUTRAL_WORDS = (
    r"\d+|[a-z]|the|in|of|eng|engine|act|actual|meas|measured|avg|mean|raw|value|sensor|signal|total|gas|air|abs"
    r"|absolute|rel|relative|gauge|point|efm"
)

FUEL_NAMES = {"ch4": "methane", "c3h8": "propane", "h2": "hydrogen", "nh3": "ammonia", "petrol": "gasoline"}


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    text = "".join(c for c in unicodedata.normalize("NFKD", without_basis(name)) if not unicodedata.combining(c))
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z]{2})", " ", _ANNOTATION.sub("", text.partition("\\")[0])
    )
    words = _WORD.findall(_JOINED_GAS.sub(r"\1 ", text.lower().replace("vapor", "vapour")))
    return " ".join(word.translate(_AS_LATIN) if _CYRILLIC_FORMULA.fullmatch(word) else word for word in words)


@cache
def _alternatives(pattern: str) -> list[list[re.Pattern[str]]]:
    """The pattern's alternatives, each as the parts that must all occur. There are too many for the cache of `re`."""
    options = re.findall(r"(?:\((?:[^()]|\([^()]*\))*\)|[^|])+", pattern)
    return [[re.compile(rf"\b{part}\b") for part in option.split("+")] for option in options]


@lru_cache(maxsize=4096)  # Every channel asks the same few patterns of each name.
def _occurs(pattern: str, words: str) -> bool:
    return any(all(part.search(words) for part in parts) for parts in _alternatives(pattern))


def is_downstream(name: str) -> bool:
    """Whether the name places its instrument after a catalyst."""
    return _occurs(_DOWNSTREAM, _words(name))


def likeness(name: str, channel: str) -> int:
    """2 when the name surely means the channel, 1 when it may, 0 when it says nothing, -1 when it means another."""
    pattern, words = NAME_PATTERNS.get(channel, NamePattern(sure=channel.replace("_", "+"))), _words(name)
    if _occurs(pattern.never, words) or _occurs(_OTHER_THINGS, words):
        return -1
    if _occurs(pattern.sure, words):
        return 1 if _occurs(_NOT_MEASURED, words) else 2
    return int(_occurs(pattern.possible, words) and not _occurs(_NOT_MEASURED, words))


@lru_cache(maxsize=4096)
def sure_channels(name: str) -> frozenset[str]:
    """The channels that a name surely means, by what test cells call them."""
    return frozenset(channel for channel in CHANNELS if likeness(name, channel) == 2)


class LikelyNames(WantedNames):
    """Also tells a header by what test cells call their channels."""

    def __contains__(self, label: str) -> bool:
        return super().__contains__(label) or bool(self._sure_channels(label))

    def is_flow(self, label: str) -> bool:
        return super().is_flow(label) or not self._sure_channels(label).isdisjoint(MAIN_FLOWS)

    @staticmethod
    def _sure_channels(label: str) -> frozenset[str]:
        is_name = label[:1].isalpha() and len(label) <= _LONGEST_NAME
        return sure_channels(split_label(label)[0]) if is_name else frozenset()


def stray_words(name: str, channel: str) -> list[str]:
    """The name's words that the channel's pattern does not account for. Any of them may make it something else."""
    pattern = NAME_PATTERNS.get(channel, NamePattern(sure=channel.replace("_", "+")))
    places = [_AMBIENT] if channel in HUMIDITY_CHANNELS else []
    known = "|".join([_NEUTRAL_WORDS, *places, *re.findall(r"\w+(?:\\[wd]\*)?", f"{pattern.sure}|{pattern.possible}")])
    return [word for word in _words(name).split() if not re.fullmatch(known, word)]
