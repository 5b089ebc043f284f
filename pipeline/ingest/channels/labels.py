"""Column names: their unit, their basis, and the channel that they name."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, get_args

from schemas.channels import CHANNELS, FUEL_AMOUNTS, TIME, Basis
from schemas.config.cell import CellConfig
from schemas.config.formula import parse_formula
from schemas.units.parse import Quantity, find_unit, quantities_of

# Of several columns with these names, the one that stands first here is the time.
TIME_NAMES = ("time", "timestamp", "datetime", "timeutc", "timestamputc", "elapsed", "elapsedtime", "timeelapsed")
DATE_NAMES = ("date", "datum")
MAIN_FLOWS = ("air_flow", "air_pressure_drop", "fuel_flow", *FUEL_AMOUNTS, "fuel_time", "exhaust_flow")

_BASES: tuple[Basis, ...] = get_args(Basis)
_BASIS_WORD = re.compile(rf"(?<![a-z])({'|'.join(_BASES)})(?:[ _]basis)?(?![a-z])", re.I)
_BRACKETED_END = re.compile(r"(.*?\S)[\s_]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
_CHANNEL_BY_KEY = {name.replace("_", ""): name for name in CHANNELS} | dict.fromkeys(TIME_NAMES, TIME)
_LONGEST_LABEL = 300
_GAUGE_WORDS = {"gauge", "gage", "rel", "relative", "relativ", "überdruck", "ueberdruck", "relativdruck", "prel"}
_ABSOLUTE_WORDS = {"abs", "absolute", "absolut", "absolutdruck", "pabs"}


def tidy(text: str) -> str:
    """The text without invisible marks, and with single spaces between its words."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


def words_of(name: str) -> list[str]:
    """A name's words in lower case, with one spelling of "vapour"."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("vapor", "vapour")
    return re.findall(r"[^\W_]+|%", text)


def key_of(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return "".join(words_of(name))


def toml_text(text: str) -> str:
    """The text as a TOML string, quotes included."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def unbracketed(unit: str) -> str:
    """A unit without the brackets around it."""
    unit = tidy(unit)
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()", "{}") else unit


def without_basis(text: str) -> str:
    """The text without its "wet", "dry" or "chilled"."""
    return re.sub(r"\(\s*\)|\[\s*\]", "", _BASIS_WORD.sub("", text)).strip(" ,_") if basis_in(text) else text


def basis_in(text: str) -> Basis | None:
    """The basis that the text names, if it names exactly one."""
    found = {word.lower() for word in _BASIS_WORD.findall(text)}
    return next(basis for basis in _BASES if basis in found) if len(found) == 1 else None


def pressure_datum(name: str, groups: Iterable[str] = ()) -> Literal["gauge", "absolute"] | None:
    """What a pressure's name, or else the header's other rows, say that it is counted from."""
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", name))
    if _ABSOLUTE_WORDS.intersection(words) or "(a)" in name.lower():
        return "absolute"
    if _GAUGE_WORDS.intersection(words) or "(g)" in name.lower() or name.endswith(("_g", " g")):
        return "gauge"
    for group in groups:
        # A group must say nothing else: "Strain gauge" is a kind of sensor.
        said = set(words_of(group)) - {"pressure", "pressures", "druck"}
        if said and (said <= _GAUGE_WORDS or said <= _ABSOLUTE_WORDS):
            return "gauge" if said <= _GAUGE_WORDS else "absolute"
    return None


def as_gauge(spelling: str) -> str | None:
    """The gauge form of a unit of pressure that is itself marked neither gauge nor absolute."""
    return f"{spelling} gauge" if find_unit(f"{spelling} gauge", Quantity.PRESSURE) else None


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether the text spells a unit of any quantity."""
    return len(text) < 60 and bool(quantities_of(without_basis(unbracketed(text))))


def split_label(label: str) -> tuple[str, str]:
    """The name and the unit in `Air flow [kg/h]`, `Air flow (kg/h)` or `Air flow / kg/h`."""
    if len(label) > _LONGEST_LABEL:
        return label, ""
    if (parts := re.fullmatch(r"(.+[\])]) ?([x*\u00d7] ?10\S+)", label)) and (inner := split_label(parts[1]))[1]:
        return inner[0], f"{parts[2]} {inner[1]}"  # "Air (kg/s) x10-3"
    if parts := _BRACKETED_END.fullmatch(label):
        name, inside = parts[1], (parts[2] or parts[3] or parts[4] or "").strip()
        if not is_unit(inside) and (earlier := split_label(name))[1]:
            return (earlier[0], f"{earlier[1]} ({inside})")  # "p [bar] (rel)", "CO2 [%] (dry)"
        is_index = inside.isdigit() and inside != "1"
        return (label, "") if is_index or (inside and not without_basis(inside)) else (name, inside)
    if parts := re.fullmatch(r"(.+?)\s*\[([^\[\]]+)\][\s_]*(\w+)", label):
        return (f"{parts[1]} {parts[3]}", parts[2]) if is_unit(parts[2]) else (label, "")
    for parts in re.finditer(r" / |, | in ", label):
        if is_unit(label[parts.end() :]):
            return label[: parts.start()], label[parts.end() :]
    return label, ""


def _spelt_unit(words: list[str], quantity: Quantity) -> str | None:
    """The unit that the words `kg`, `h` spell."""
    if words in (["r"], ["1"]):  # these mean the right bank or the first sensor, not Rankine or "no unit"
        return None
    words = [word for word in words if word != "per"]
    return next((unit for unit in ("/".join(words), " ".join(words)) if find_unit(unit, quantity)), None)


@lru_cache(maxsize=4096)
def unit_at_end(name: str, quantity: Quantity) -> str:
    """The unit in a name such as `MF_IA_kg_h`. A single letter is more often a label than a unit."""
    words = words_of(without_basis(name))
    for start in range(max(1, len(words) - 3), len(words)):
        tail = words[start:]
        if (len("".join(tail)) > 1 or tail == ["%"] or quantity is Quantity.TIME) and (
            unit := _spelt_unit(tail, quantity)
        ):
            return unit
    return ""


def quantity_of(channel: str) -> Quantity:
    """What a channel measures, time included."""
    return Quantity.TIME if channel == TIME else CHANNELS[channel].quantity


@lru_cache(maxsize=4096)
def named_channel(name: str) -> tuple[str, str] | None:
    """The channel that a column is named after, and the unit at the end of its name, if any."""
    words = words_of(without_basis(name))
    for length in range(min(len(words), 4), 0, -1):
        if channel := _CHANNEL_BY_KEY.get("".join(words[:length])):
            unit = _spelt_unit(words[length:], quantity_of(channel)) if words[length:] else ""
            if unit is not None:
                return channel, unit
    return None


def is_named_after(name: str, channel: str) -> bool:
    """Whether the name is this channel's own, with or without a unit at its end."""
    named = named_channel(name)
    return named is not None and named[0] == channel


def unit_in_name(name: str, channel: str) -> str:
    """The unit at the end of the name of a column that holds this channel."""
    named = named_channel(name)
    return named[1] if named and named[0] == channel else unit_at_end(name, quantity_of(channel))


class WantedNames:
    """Tells a header by the names in it: those of channels, and those that the configuration gives."""

    def __init__(self, cell: CellConfig) -> None:
        lines = {name: line.column for name, line in cell.channels.items() if line.column}
        in_formulas = {
            used: name
            for name, line in cell.channels.items()
            if line.formula
            for used in parse_formula(line.formula).names
        }
        columns = [*lines.values(), *in_formulas, *cell.extra_columns.values()]
        self.configured = [column for column in columns if isinstance(column, str)]
        self.positions = {column - 1 for column in columns if isinstance(column, int)}
        self._keys = {key_of(name) for name in self.configured} - {""}
        self._cell = cell
        self._by_key = {key_of(used): name for used, name in in_formulas.items()}
        self._by_key |= {key_of(column): name for name, column in lines.items() if isinstance(column, str)}
        self._by_position = {column - 1: name for name, column in lines.items() if isinstance(column, int)}

    def __contains__(self, label: str) -> bool:
        if not label or len(label) > _LONGEST_LABEL:
            return False
        name = split_label(tidy(label))[0]
        return key_of(name) in self._keys or key_of(label) in self._keys or named_channel(name) is not None

    def channel_of(self, label: str, position: int | None = None) -> str | None:
        """The channel that a column with this label, or at this position, would be read as."""
        if position in self._by_position or not label or len(label) > _LONGEST_LABEL:
            return None if position is None else self._by_position.get(position)
        name = split_label(tidy(label))[0]
        if configured := self._by_key.get(key_of(name)) or self._by_key.get(key_of(label)):
            return configured
        named = named_channel(name)
        is_by_name = named and self._cell.looks_for(named[0]) and self._cell.channel(named[0]).column is None
        return named[0] if named and is_by_name else None

    def fits_positions(self, labels: Sequence[str]) -> bool:
        """Whether a header could stand over the channels that are given by position: it names no others there."""
        for position, channel in self._by_position.items():
            named = named_channel(split_label(labels[position])[0]) if position < len(labels) else None
            if position >= len(labels) or (named and named[0] != channel and channel in MAIN_FLOWS):
                return False
        return True

    def is_flow(self, label: str) -> bool:
        """Whether the label names a flow, of which every log has one, and a nameplate or a list of gases has none."""
        return self.channel_of(label) in MAIN_FLOWS


def temperature_letter(name: str, other_names: Iterable[str]) -> str:
    """The unit in a temperature's name such as `T_air_C`, unless columns that end in A and B make it a label."""
    ending = re.fullmatch(r"(.+[ _])([CKFckf])", name)
    if ending is None or f"{ending[1]}b".casefold() in map(str.casefold, other_names):
        return ""
    return "K" if ending[2] in "Kk" else f"deg{ending[2].upper()}"
