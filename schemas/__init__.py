"""What the data is: channels, columns, tables and configuration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from schemas.tables.pandera_schemas import dataframe_schema

__all__ = ["dataframe_schema"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `dynogas --help` never loads pandas."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module("schemas.tables.pandera_schemas"), name)
