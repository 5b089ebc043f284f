"""What every table of `dynogas.toml` has in common."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from schemas.units.parse import Quantity, parse_quantity


def unknown_name(kind: str, name: str, known: list[str]) -> ValueError:
    """The error for a misspelt name, which offers the nearest known one."""
    nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.0)[0]
    return ValueError(f"unknown {kind} '{name}'; the nearest known one is '{nearest}'")


def typed_with_unit(quantity: Quantity) -> BeforeValidator:
    """Marks a field that is typed as text with a unit, such as "230 kW", and held in SI."""
    return BeforeValidator(lambda text: parse_quantity(str(text), quantity))


class Section(BaseModel):
    """A table of the configuration. A field's alias is its key in the file; its name carries the SI unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise unknown_name("key", key, known)
        return given
