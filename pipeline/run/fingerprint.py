"""What decides, besides its content, that a log is processed again."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from pipeline.context.cell import Cell
from pipeline.context.fuel_streams import FuelStream
from pipeline.core import Fuel
from schemas.config.cell import CellConfig
from schemas.record import Recipe
from schemas.versions import CALCULATION_VERSION, DYNOGAS_VERSION

_NO_PART_OF_IT: Any = {"files": True, "overrides": True, "companions": {"__all__": {"files"}}}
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
