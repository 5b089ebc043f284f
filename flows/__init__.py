"""The ways in: Prefect flows, the command line, and one log in a notebook.

`cli` declares the commands, and `terminal` talks to the user. `launch.run` plans a night. If it has work, `server`
finds or starts a Prefect server, and `hand_over` passes the night to `flow.nightly`, which gives each log to one of the
`workers`. `morning` tells people what came of it. `notebook.analyse` and `calc` need no Prefect. Importing this package
changes nothing in the process.
"""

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


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `analyse`, `dynogas check` and `--help` never load Prefect."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"flows.{_MODULES[name]}"), name)
