"""The whole of `dynogas.toml`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, ValidationError, model_validator
from pydantic_core import ErrorDetails

from schemas.config.base import typed_with_unit
from schemas.config.cell import CellConfig, SharedOptions
from schemas.config.fuel import FuelConfig
from schemas.config.overrides import KeyTable, without_header_values
from schemas.errors import UsageError
from schemas.units.parse import Quantity

CONFIG_NAME = "dynogas.toml"


class Config(SharedOptions):
    """The top level of the file."""

    min_age_s: Annotated[float, typed_with_unit(Quantity.TIME)] = Field(
        0.0, alias="min_age", ge=0, description="Files that changed more recently wait for the next run."
    )
    ignore: tuple[str, ...] = Field((), description="Patterns of files in the inbox that are not logs.")
    fuels: dict[str, FuelConfig] = Field({}, description="Fuels, by name.")
    cells: dict[str, CellConfig] = Field({}, description="Test cells, by name.")

    _tables: dict[str, KeyTable] = PrivateAttr({})

    @model_validator(mode="wrap")
    @classmethod
    def _keep_tables(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        tables = given.get("cells") if isinstance(given, dict) else None
        if not isinstance(tables, dict):
            return validate(given)
        known = {name: without_header_values(own) if isinstance(own, dict) else own for name, own in tables.items()}
        config = validate(given | {"cells": known})
        config._tables = tables
        return config

    def table(self, name: str) -> KeyTable:
        """The cell's table as the file spells it."""
        return self._tables.get(name, {})

    def cell(self, name: str, table: KeyTable | None = None) -> CellConfig:
        """The cell's keys, or those of `table`, with any that are left out taken from the top of the file.

        Raises ValueError for a mistake in `table`.
        """
        try:
            cell = (self.cells.get(name) or CellConfig()) if table is None else CellConfig.model_validate(table)
        except ValidationError as error:
            raise ValueError("; ".join(map(_explain, error.errors()))) from None
        inherited = SharedOptions.model_fields.keys() - cell.model_fields_set
        return cell.model_copy(update={key: getattr(self, key) for key in inherited})


def read_config(path: Path) -> Config:
    """Reads and checks a configuration. Raises UsageError with the place, the cause and the fix."""
    try:
        raw = path.read_bytes()
        # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Config.model_validate(tomllib.loads(text))
    except OSError as error:
        raise UsageError(f"{path}: cannot read the configuration ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f'{path}: not valid TOML: {error}. Text goes in quotes, as in lhv = "42.8 MJ/kg".') from None
    except ValidationError as error:
        raise UsageError(*(f"{path}: {_explain(problem)}" for problem in error.errors())) from None


def _explain(problem: ErrorDetails) -> str:
    place = ".".join(map(str, problem["loc"])) or "top level"
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"].startswith(("greater_than", "less_than")):
        message = message.replace("Input", "out of range; in SI units, or as a fraction of 1, it")
        message += '. Check the value and its unit, as in "42.8 MJ/kg" or "1 %"'
    return f"{place}: {message}"
