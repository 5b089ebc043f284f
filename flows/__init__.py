"""The ways in: Prefect flows, the command line, and one log in a notebook."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.flow import RunIncompleteError, nightly
    from flows.launch import run
    from flows.notebook import Analysis, analyse

__all__ = ["Analysis", "RunIncompleteError", "analyse", "nightly", "run"]
_MODULES = {
    "Analysis": "notebook",
    "analyse": "notebook",
    "RunIncompleteError": "flow",
    "nightly": "flow",
    "run": "launch",
}

# Prefect reads these when it is first imported. A value that the user has set stands.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `analyse`, `dynogas check` and `--help` never load Prefect."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"flows.{_MODULES[name]}"), name)
