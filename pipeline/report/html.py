"""Templates to files. Escaping is automatic, so text from logs and names stays text."""

import json
import re
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pipeline.report.local_time import local_text
from pipeline.store.atomic import replacing
from schemas.paths import DatasetPaths, cell_folder
from schemas.tables.display import cause_label, check_title
from schemas.tables.logs import BY_URGENCY
from schemas.text import counted, visible
from schemas.versions import DYNOGAS_VERSION

_COMPACT_JSON: dict[str, Any] = {"separators": (",", ":"), "allow_nan": False}
_UNITS = r"vol %|%|ppmC?|degC|K|s|min|h|rpm|Nm|kWh?|[kh]?Pa|bar|k?g(?:/(?:h|s|kWh|kg|mol|m3))?"
_SETTING_OR_QUANTITY = re.compile(rf"`([^`]+)`|(\d[\d,.]* (?:{_UNITS}))(?![\w/])")


def render(template: str, **context: Any) -> str:
    """A template, filled in."""
    return _environment().get_template(template).render(context)


def prose(sentence: str) -> Markup:
    """A message as HTML: what stands between backticks is code, and no line breaks between a number and its unit."""
    # The split gives plain text, a setting and a quantity in turn, with None for the one that was not found.
    forms = cycle(map(Markup, ("{}", "<code>{}</code>", '<span class="whole">{}</span>')))
    parts = _SETTING_OR_QUANTITY.split(visible(sentence))
    return Markup().join(form.format(part) for part, form in zip(parts, forms, strict=False) if part)


def cell_page_name(cell: str) -> str:
    """The path of a cell's page within the report."""
    return f"cells/{cell_folder(cell)}.html"


def list_script_name(cell: str) -> str:
    """The path of the script that lists a cell's logs."""
    return f"lists/{cell_folder(cell)}.js"


def data_script(collection: str, key: str, data: object) -> str:
    """A script that files the data under its key in a global Map. A page opened from disk cannot fetch JSON."""
    entry = json.dumps([key, data], **_COMPACT_JSON)[1:-1]
    return f"(globalThis.{collection} ??= new Map()).set({entry});\n"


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
    environment.policies["json.dumps_kwargs"] = _COMPACT_JSON
    environment.globals |= {"version": DYNOGAS_VERSION, "words_by_urgency": BY_URGENCY}
    environment.filters |= {
        "counted": counted,
        "prose": prose,
        "cell_link": lambda cell: quote(cell_page_name(cell)),
        "list_link": lambda cell: quote(list_script_name(cell)),
        "when": local_text,
        "check_title": check_title,
        "cause_label": cause_label,
        "grouped": "{:,}".format,
    }
    return environment
