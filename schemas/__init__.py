"""What the data is, with each thing declared once. The manual's tables are generated from these declarations.

A log holds `channels`, in the `units` that test cells use, and `config` says how to read it. Its results are `tables`
and a `record`, laid out on disk by `paths` and stamped with `versions`. What a user is told about a log is filed under
`rules`, and about a row under `flags`. `errors` and `text` serve the messages.
"""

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
