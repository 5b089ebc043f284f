"""Writes the reference tables of the docs from the declarations in the code: `make docs`."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from pipeline.crosscheck.checks import CROSS_CHECKS
from schemas.channels import ANALYSERS, CHANNELS, SECOND_BENCH_GASES, TAILPIPE_GASES, Channel, tailpipe
from schemas.config.cell import CellConfig, ChannelConfig, Companion, SharedOptions
from schemas.config.file import Config
from schemas.config.file_options import ReadingOptions
from schemas.config.fuel import FuelConfig
from schemas.config.instruments import Correction, Drift
from schemas.config.overrides import Override
from schemas.flags import REPORTED_STATES, STATE_FLAGS
from schemas.rules import Rule
from schemas.tables.analysers import CONVERTED_GASES, EMISSIONS, EXPECTED_GASES, TAILPIPE_EMISSIONS
from schemas.tables.by_name import TABLES
from schemas.tables.causes import CAUSE_WORDS
from schemas.tables.column import CELL, LOG_ID, Column, Table
from schemas.tables.findings import Severity
from schemas.tables.points import MEAN_COLUMNS, POINTS
from schemas.tables.samples import BURNED_GASES

DOCS = Path(__file__).parent
PAGES = ("check-methods.md", "configuration.md", "data-dictionary.md", "findings.md")
_TYPE_NAMES = {int: "integer", bool: "boolean", str: "text", datetime: "timestamp"}
# An analyser of the second bench has the limits and the accuracy of the first bench's.
_OWN_CHANNELS = [channel for channel in CHANNELS.values() if channel.name not in TAILPIPE_GASES]

_AT_TAILPIPE = tuple(gas for gas in EMISSIONS if tailpipe(gas) in TAILPIPE_EMISSIONS)
# Columns that differ only in their gas are one row of the dictionary, worded as the column of the first gas is. The
# first placeholder for which a table has every column is used.
_PLACEHOLDERS = {
    "<analyser>": ANALYSERS,
    "<gas>": EMISSIONS,
    "<emission>": _AT_TAILPIPE,
    "<pollutant>": CONVERTED_GASES,
    "<species>": tuple(BURNED_GASES),
    "<major>": EXPECTED_GASES,
}
# The description of CO2's column says where it is sampled, which does not hold for every analyser.
_FAMILY_MEANINGS = {"x_<analyser>_measured": "The analyser's reading, time-aligned, on its own basis"}
# A column with one of these endings belongs to the column without it, and has its unit.
_STATISTICS = {
    "_std": "Standard deviation over the point; null for a single row",
    "_u95": "Half the width of the [95 % interval](methods.md#uncertainty)",
}


def _markdown(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(text.replace("|", r"\|") for text in line) + " |" for line in lines)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _keys(section: type[BaseModel], without: Iterable[str] = ()) -> str:
    def default(value: object) -> str:
        if isinstance(value, bool):
            return f" Default: `{str(value).lower()}`."
        return f" Default: `{value}`." if isinstance(value, str | float) and value else ""

    fields = {name: field for name, field in section.model_fields.items() if name not in without}
    rows = [(f"`{f.alias or name}`", f"{f.description}{default(f.default)}") for name, f in fields.items()]
    return _markdown(("Key", "Meaning"), rows)


def _with_families(columns: Sequence[Column]) -> list[Column]:
    """The columns, with each family as one row in the place of its first gas."""
    rows = {column.name: column for column in columns}
    for placeholder, (first_gas, *other_gases) in _PLACEHOLDERS.items():
        gas_in_text = re.compile(rf"(?<![a-z0-9]){first_gas}(?![a-z0-9])")
        for column in columns:
            pattern = gas_in_text.sub(placeholder, column.name)
            others = {pattern.replace(placeholder, gas) for gas in other_gases}
            if placeholder in pattern and rows.get(column.name) is column and others <= rows.keys():
                meaning = gas_in_text.sub(placeholder, column.description)
                meaning = _FAMILY_MEANINGS.get(pattern, meaning.replace(first_gas.upper(), f"`{placeholder}`"))
                rows[column.name] = replace(column, name=pattern, description=meaning)
                rows = {name: row for name, row in rows.items() if name not in others}
    return list(rows.values())


def _meaning(column: Column) -> str:
    if column.choices == CAUSE_WORDS:
        return f"{column.description}. One of the [causes](#causes)"
    return column.description + (f". One of {_names(column.choices)}" if column.choices else "")


def _columns(table: Table) -> str:
    stated_elsewhere = {column.name for column in (LOG_ID, CELL, *(MEAN_COLUMNS if table is POINTS else ()))}
    columns = _with_families([column for column in table.columns if column.name not in stated_elsewhere])
    rows = [
        (f"`{column.name}`", _TYPE_NAMES.get(column.type, column.unit), _meaning(column))
        for column in columns
        if not column.name.endswith(tuple(_STATISTICS))
    ]
    for ending, meaning in _STATISTICS.items():
        if own := [column.name.removesuffix(ending) for column in columns if column.name.endswith(ending)]:
            rows.append((f"`<column>{ending}`", "as the column", f"{meaning}. For {_names(own)}"))
    return f"{table.description}\n\n" + _markdown(("Column", "Unit or type", "Meaning"), rows)


def _flags() -> str:
    rules = [rule.word for rule in REPORTED_STATES]
    others = [(f"`{flag}`", meaning) for flag, meaning in STATE_FLAGS.items() if flag not in rules]
    lead = f"These flags are also [findings](findings.md), with the same meaning: {_names(rules)}. The others are:"
    return f"{lead}\n\n" + _markdown(("Flag", "Meaning"), others)


def _possible_values(channel: Channel) -> str:
    unit = "" if channel.quantity.value in ("1", "-") else f" {channel.quantity.value}"
    rare = f" ({channel.rare_limits[0]:g} to {channel.rare_limits[1]:g})" if channel.rare_limits else ""
    return f"{channel.limits[0]:g} to {channel.limits[1]:g}{unit}{rare}"


def _channels() -> str:
    rows = [(f"`{c.name}`", c.description, _possible_values(c)) for c in _OWN_CHANNELS]
    second_bench = f"A second bench, after a catalyst, for {_names(SECOND_BENCH_GASES)}"
    rows.append((f"`{tailpipe('<gas>')}`", second_bench, "As for that gas"))
    return _markdown(("Channel", "Meaning", "Possible values"), rows)


def _accuracies() -> str:
    channels: dict[tuple[str, str], list[str]] = {}
    for channel in _OWN_CHANNELS:
        if channel.accuracy:
            share, floor = channel.accuracy
            shown = (f"{100 * share:g} %", f"{1e6 * floor:,.0f} ppm" if floor else "")
            channels.setdefault(shown, []).append(channel.name)
    rows = [(_names(names), *shown) for shown, names in channels.items()]
    return _markdown(("Channels", "`accuracy`", "`accuracy_floor`"), rows)


def _rules(severity: Severity) -> str:
    rules = sorted((rule for rule in Rule if rule.severity == severity), key=lambda rule: rule.word)
    rows = [(f"`{rule.word}`" + ("\\*" if rule.printed else ""), rule.meaning, rule.remedy) for rule in rules]
    return _markdown(("Rule", "Meaning", "Remedy"), rows)


@functools.cache
def blocks() -> dict[str, str]:
    """The text of every generated block, by the name that marks its place."""
    placeholders = [(f"`{placeholder}`", _names(gases)) for placeholder, gases in _PLACEHOLDERS.items()]
    return {
        "top keys": _keys(Config),
        "fuel keys": _keys(FuelConfig),
        "cell keys": _keys(CellConfig, without=SharedOptions.model_fields),
        "channel keys": _keys(ChannelConfig),
        "override keys": _keys(Override),
        "companion keys": _keys(Companion, without=ReadingOptions.model_fields),
        "correction keys": _keys(Correction),
        "drift keys": _keys(Drift),
        "channels": _channels(),
        "accuracies": _accuracies(),
        "cross-checks": _markdown(("`check`", "Compares"), [(f"`{c.name}`", c.meaning) for c in CROSS_CHECKS.values()]),
        **{f"{severity} rules": _rules(severity) for severity in get_args(Severity)},
        "placeholders": _markdown(("In a name", "Stands for each of"), placeholders),
        "flags": _flags(),
        "cause words": f"The causes are {_names(CAUSE_WORDS)}.",
        **{name: _columns(table) for name, table in TABLES.items()},
    }


def generated(page: str) -> str:
    """The page with every marked block written afresh."""
    return re.sub(
        r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}{blocks()[found[2]]}\n{found[3]}",
        (DOCS / page).read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(generated(name), encoding="utf-8")
