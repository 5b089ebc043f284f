"""What every table of `dynogas.toml` has in common."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from schemas.units.parse import Quantity, parse_quantity, split_quantity


def unknown_name(kind: str, name: str, known: list[str]) -> ValueError:
    """The error for a misspelt name, which offers the nearest known one."""
    nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.0)[0]
    return ValueError(f"unknown {kind} '{name}'; the nearest known one is '{nearest}'")


def typed_with_unit(quantity: Quantity, bare_up_to: float = 1.0) -> BeforeValidator:
    """Marks a field that is typed as text with a unit, such as "230 kW", and held in SI.

    A fraction may also be a bare number, up to `bare_up_to`.
    """

    def parse(given: object) -> float:
        if quantity in (Quantity.FRACTION, Quantity.MOLE_FRACTION):
            refuse_bare_number(given, quantity, bare_up_to)
        return parse_quantity(str(given), quantity)

    return BeforeValidator(parse)


def refuse_bare_number(given: object, quantity: Quantity, up_to: float, usual_unit: str = "%") -> None:
    """Raises ValueError for a number without a unit that is too large to have been meant as a fraction of 1."""
    try:
        number, spelling = split_quantity(str(given))
    except ValueError:
        return  # whoever parses it says why
    if spelling or abs(number) <= up_to:
        return
    units = dict.fromkeys((usual_unit, "%", "ppm") if quantity is Quantity.MOLE_FRACTION else ("%",))
    spelt = [f"{number:g} {unit}" for unit in units]
    likely = [text for text in spelt if abs(parse_quantity(text, quantity)) <= up_to] or spelt[:1]
    offers = " or ".join(f'"{text}"' for text in likely)
    raise ValueError(f"a bare {number:g} would mean {100 * number:g} %; write it with its unit, as in {offers}")


class Section(BaseModel):
    """A table of the configuration. A field's alias is its key in the file; its name carries the SI unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        return cls.check_keys(given)

    @classmethod
    def check_keys(cls, given: Any) -> Any:
        """Returns the table as it is, or raises ValueError for a key that the section does not have."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise unknown_name("key", key, known)
        return given
