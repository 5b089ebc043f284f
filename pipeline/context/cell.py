"""A log's test cell: its fuel and air ready to use, its companions' files, and what differs between two settings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from pipeline.context.fuel_streams import FuelStream
from pipeline.core import DryAir, Fuel
from pipeline.system.files import FileSignature
from schemas.config.cell import CellConfig, ChannelConfig, Companion
from schemas.record import Recipe

HOUR_S = 3600
NEAR_S = 1800  # a clock in the right zone is off by no more than this
WIDEST_ZONE_S = 14 * HOUR_S + NEAR_S  # no zone is further than 14 hours from UTC
Span = tuple[datetime, datetime]
ANOTHER_CELL = "the cell"
NEW_CALCULATIONS = "the version of the calculations"
_TABLES_BY_NAME: dict[str, type[BaseModel]] = {"channels": ChannelConfig, "companions": Companion}


@dataclass(frozen=True)
class Cell:
    """A test cell as one log sees it."""

    name: str
    config: CellConfig
    streams: tuple[FuelStream, ...]  # the fuels, of which the main one comes first
    air: DryAir
    recipe: Recipe
    conflict: str | None = None  # why the log cannot be given one cell and one set of keys

    @property
    def fuel(self) -> Fuel:
        """The main fuel."""
        return self.streams[0].fuel

    @property
    def second_fuel(self) -> Fuel | None:
        return self.streams[1].fuel if self.streams[1:] else None


@dataclass(frozen=True)
class CompanionFile:
    """One such file."""

    companion: str  # its table's name in the configuration
    path: Path
    source: str
    signature: FileSignature
    sha256: str
    span: Span  # by its own clock
    is_copy: bool = False  # the file has left the inbox, and `path` is the dataset's copy of it
    was_joined: bool = False  # to the log in hand, when that was last processed

    @property
    def name(self) -> str:
        """The file's name in the inbox, without its folder."""
        return self.source.rpartition("/")[2]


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
        if name == "companions" and before.keys() != after.keys():
            yield name
        elif name in _TABLES_BY_NAME:
            for own in sorted(before.keys() | after.keys()):
                keys = _differences(before.get(own, {}), after.get(own, {}), _TABLES_BY_NAME[name])
                yield from (f"{name}.{own}.{key}" for key in keys)
        elif any(after.get(key) != value for key, value in before.items()) if name == "fuel" else before != after:
            yield field.alias or name
