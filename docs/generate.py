"""Writes the reference tables of the docs from the declarations in the code: `make docs`."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from pipeline.crosscheck.checks import CROSS_CHECKS
from schemas.channels import CHANNELS
from schemas.config.cell import CellConfig, ChannelConfig, Companion, SharedOptions
from schemas.config.file import Config
from schemas.config.file_options import ReadingOptions
from schemas.config.fuel import FuelConfig
from schemas.config.instruments import Correction, Drift
from schemas.config.overrides import Override
from schemas.flags import STATE_FLAGS
from schemas.rules import Rule
from schemas.tables.by_name import TABLES
from schemas.tables.column import Column, Table
from schemas.tables.points import MEAN_COLUMNS, POINTS

DOCS = Path(__file__).parent
PAGES = ("configuration.md", "cross-checks.md", "data-dictionary.md", "findings.md")
_TYPE_NAMES = {float: "float", int: "integer", bool: "boolean", str: "text", datetime: "timestamp"}


def _markdown(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(text.replace("|", r"\|") for text in line) + " |" for line in lines)


def _keys(section: type[BaseModel], without: Iterable[str] = ()) -> str:
    def default(value: object) -> str:
        if isinstance(value, bool):
            return f"`{str(value).lower()}`"
        return f"`{value}`" if isinstance(value, str | float) and value else ""

    fields = {name: field for name, field in section.model_fields.items() if name not in without}
    rows = [(f"`{f.alias or name}`", default(f.default), f.description or "") for name, f in fields.items()]
    return _markdown(("Key", "Default", "Meaning"), rows)


def _columns(table: Table, without: Sequence[Column] = ()) -> str:
    def meaning(column: Column) -> str:
        return column.description + (f". One of `{'`, `'.join(column.choices)}`" if column.choices else "")

    left_out = {column.name for column in without}
    rows = [(f"`{c.name}`", _TYPE_NAMES[c.type], c.unit, meaning(c)) for c in table.columns if c.name not in left_out]
    return f"{table.description}\n\n" + _markdown(("Column", "Type", "Unit", "Meaning"), rows)


def _unit(held: str) -> str:
    return "" if held in ("1", "-") else held


def _blocks() -> dict[str, str]:
    channels = [
        (
            f"`{c.name}`",
            c.description,
            f"{c.limits[0]:g} to {c.limits[1]:g} {_unit(c.quantity.value)}".strip(),
            f"{c.rare_limits[0]:g} to {c.rare_limits[1]:g}" if c.rare_limits else "",
            c.example,
        )
        for c in CHANNELS.values()
    ]
    rules = [
        (f"`{rule.word}`" + ("\\*" if rule.printed else ""), rule.severity, rule.meaning, rule.remedy) for rule in Rule
    ]
    accuracies = [
        (
            f"`{c.name}`",
            f"{100 * c.accuracy.share:g} %",
            f"{1e6 * c.accuracy.floor:,.0f} ppm" if c.accuracy.floor else "",
        )
        for c in CHANNELS.values()
        if c.accuracy
    ]
    return {
        "top keys": _keys(Config),
        "fuel keys": _keys(FuelConfig),
        "cell keys": _keys(CellConfig, without=SharedOptions.model_fields),
        "channel keys": _keys(ChannelConfig),
        "override keys": _keys(Override),
        "companion keys": _keys(Companion, without=ReadingOptions.model_fields),
        "correction keys": _keys(Correction),
        "drift keys": _keys(Drift),
        "channels": _markdown(("Channel", "Meaning", "Possible values", "On rare rigs", "Example"), channels),
        "flags": _markdown(("Flag", "Meaning"), [(f"`{flag}`", meaning) for flag, meaning in STATE_FLAGS.items()]),
        "rules": _markdown(("Rule", "Severity", "Meaning", "Remedy"), rules),
        "cross-checks": _markdown(("`check`", "Compares"), [(f"`{c.name}`", c.meaning) for c in CROSS_CHECKS.values()]),
        "accuracies": _markdown(("Channel", "`accuracy`", "`accuracy_floor`"), accuracies),
        **{name: _columns(table) for name, table in TABLES.items()},
        "points": _columns(POINTS, without=MEAN_COLUMNS),
    }


def generated(page: str) -> str:
    """The page with every marked block written afresh."""
    blocks = _blocks()
    return re.sub(
        r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}{blocks[found[2]]}\n{found[3]}",
        (DOCS / page).read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(generated(name), encoding="utf-8")
