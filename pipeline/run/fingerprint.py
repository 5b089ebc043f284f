"""What decides, besides its content, that a log is processed again."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from pipeline.context.cell import Cell
from pipeline.context.fuel_streams import FuelStream
from pipeline.core import Fuel
from schemas.config.cell import CellConfig, ChannelConfig
from schemas.record import Recipe
from schemas.versions import CALCULATION_VERSION, DYNOGAS_VERSION

_NO_PART_OF_IT: Any = {"files": True, "overrides": True, "companions": {"__all__": {"files"}}}
ANOTHER_CELL = "the cell"
NEW_CALCULATIONS = "the version of the calculations"
_TRACED_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "pandera", "python-calamine", "asammdf", "npTDMS")


def recipe_of(name: str, config: CellConfig, streams: Sequence[FuelStream]) -> Recipe:
    """What a cell's results rest on. A log is processed again when the recipe's fingerprint changes."""
    # A stream's fuel is filed under its channel's name without "_flow", which is also its key in the configuration.
    fuels = {stream.channel.removesuffix("_flow"): _as_data(stream.fuel) for stream in streams}
    # Which files a cell claims changes no result. Nor does a default, so a release that adds a key reprocesses nothing.
    chosen = config.model_dump(mode="json", exclude=_NO_PART_OF_IT, exclude_defaults=True)
    return Recipe(
        cell=name,
        configuration=config.model_dump(mode="json", exclude=_NO_PART_OF_IT, exclude_none=True) | fuels,
        fingerprint=_digest(name, chosen, *fuels.values(), CALCULATION_VERSION),
        versions=_versions(),
    )


def _as_data(fuel: Fuel) -> dict[str, Any]:
    return {key: None if _is_nan(value) else value for key, value in asdict(fuel).items()}


def with_conflict(cell: Cell, conflict: str) -> Cell:
    """The cell for a log that several cells claim. Its fingerprint changes once the conflict is gone."""
    recipe = cell.recipe.model_copy(update={"fingerprint": _digest(conflict)})
    return replace(cell, recipe=recipe, conflict=conflict)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _versions() -> dict[str, str]:
    versions = {"dynogas": DYNOGAS_VERSION, "calculations": str(CALCULATION_VERSION)}
    for package in _TRACED_PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions


def changed_keys(old: Recipe, new: Recipe) -> list[str]:
    """What differs between two recipes, by the keys' names in the configuration."""
    changed = [ANOTHER_CELL] if old.cell != new.cell else []
    changed += _differences(old.configuration, new.configuration, CellConfig)
    if old.versions.get("calculations") != new.versions.get("calculations"):
        changed.append(NEW_CALCULATIONS)
    return changed


def _differences(old: dict[str, Any], new: dict[str, Any], section: type[BaseModel]) -> Iterator[str]:
    """A key that an earlier release did not have counts as having had its default."""
    for name, field in section.model_fields.items():
        default = to_jsonable_python(field.default)
        before, after = old.get(name, default), new.get(name, default)
        if name == "channels":
            for channel in sorted(before.keys() | after.keys()):
                keys = _differences(before.get(channel, {}), after.get(channel, {}), ChannelConfig)
                yield from (f"channels.{channel}.{key}" for key in keys)
        elif any(after.get(key) != value for key, value in before.items()) if name == "fuel" else before != after:
            yield field.alias or name
