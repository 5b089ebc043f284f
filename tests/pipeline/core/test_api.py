import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline import core
from pipeline.core import analysers

DOCS = Path(__file__).parents[3] / "docs"


def test_the_examples_run():
    result = doctest.testfile(str(DOCS / "python-api.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 20
    assert result.failed == 0


@pytest.mark.parametrize("module", [core, analysers, core.guha, core.naca, core.torii])
def test_every_public_name_is_documented(module):
    documented = set(re.findall(r"`(\w+)`", (DOCS / "python-api.md").read_text(encoding="utf-8")))
    assert set(module.__all__) <= documented


def public_callables():
    for module in (core, analysers, core.guha, core.naca, core.torii):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield pytest.param(value, id=f"{module.__name__}.{name}")
            if inspect.isclass(value):
                for method, member in inspect.getmembers(value, inspect.isroutine):
                    if not method.startswith("_"):
                        yield pytest.param(member, id=f"{module.__name__}.{name}.{method}")


@pytest.mark.parametrize("public", list(public_callables()))
def test_the_docstring_names_every_parameter_and_the_result(public):
    parameters = [name for name in inspect.signature(public).parameters if name != "self"]
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=\n\n|\Z)", inspect.getdoc(public), re.M | re.S))
    # A class that is only ever returned lists its fields as attributes.
    listing = sections.get("Parameters", sections.get("Attributes", "") if inspect.isclass(public) else "")
    described = [name for names in re.findall(r"^(\w.*) : .+\n +\S", listing, re.M) for name in names.split(", ")]
    assert described == parameters
    assert inspect.isclass(public) or not parameters or "Returns" in sections


def test_the_table_of_fuels_is_current():
    page = (DOCS / "methods.md").read_text(encoding="utf-8")

    def cell(value, decimals):
        return "" if value is None or value != value else f"{value:.{decimals}f}"

    for name, fuel in core.FUELS.items():
        values = (fuel.h_to_c, fuel.o_to_c, fuel.lhv_j_kg / 1e6, fuel.density_kg_m3, core.stoichiometric_afr(fuel))
        assert f"| `{name}` | {' | '.join(map(cell, values, (2, 3, 2, 0, 2)))} |" in page


def test_importing_the_physics_does_not_load_scipy():
    code = "import sys, pipeline.core; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=DOCS.parent, check=False).returncode == 0
