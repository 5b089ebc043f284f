"""Templates to files. Escaping is automatic, so text from logs and names stays text."""

from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.store.atomic import replacing
from schemas.paths import DatasetPaths, cell_folder
from schemas.text import counted, visible
from schemas.versions import DYNOGAS_VERSION


def render(template: str, **context: Any) -> str:
    """A template, filled in."""
    return _environment().get_template(template).render(context)


def cell_page_name(cell: str) -> str:
    """The path of a cell's page within the report."""
    return f"cells/{cell_folder(cell)}.html"


def write_if_changed(paths: DatasetPaths, path: Path, content: bytes) -> None:
    """Writes the file in one step, unless it holds this content already."""
    if not path.is_file() or path.read_bytes() != content:
        with replacing(paths, path) as staged:
            staged.write_bytes(content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["version"] = DYNOGAS_VERSION
    environment.filters |= {
        "counted": counted,
        "cell_link": lambda cell: quote(cell_page_name(cell)),
        "when": lambda time: f"{time:%Y-%m-%d %H:%M}" if time else "",
        "grouped": "{:,}".format,
    }
    return environment
