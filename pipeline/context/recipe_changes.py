"""What differs between the settings of two logs."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from schemas.config.cell import CellConfig, ChannelConfig
from schemas.record import Recipe

ANOTHER_CELL = "the cell"
NEW_CALCULATIONS = "the version of the calculations"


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
