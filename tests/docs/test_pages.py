import re

import pytest

from docs.generate import DOCS, PAGES, generated
from pipeline.run.cells import TestCells
from tests.support.docs import code_blocks


@pytest.mark.parametrize("page", PAGES)
def test_generated_tables_are_current(page):
    assert (DOCS / page).read_text(encoding="utf-8") == generated(page), "run `make docs`"


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    linked = {}
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
        linked[page.name] = {(page.parent / target).resolve() for target in targets}
        assert all(target.exists() for target in linked[page.name]), page
    assert linked["README.md"] >= set(DOCS.resolve().glob("*.md"))


def test_the_example_configurations_are_accepted(tmp_path):
    fuels = []
    for example in code_blocks("configuration.md", "toml"):
        (tmp_path / "dynogas.toml").write_text(example)
        fuels.append(TestCells(tmp_path / "dynogas.toml").of("cell_1/a_HVO_1.csv").fuel)
    assert (fuels[0].h_to_c, fuels[1].name) == (pytest.approx(1.86), "hvo")


def test_the_dashboard_recipes(sample_dataset, monkeypatch):
    monkeypatch.chdir(sample_dataset)
    made = {}
    for recipe in code_blocks("dashboards.md", "python"):
        exec(recipe, made)
    bias = {row[:3]: row[3:] for row in made["bias"].fetchall()}
    # Five logs, of which one reads 6 % high and two 7 % low; the other calibration errors add 0.4 % to each.
    assert bias["diesel_cell", "2026-W10", "co2"] == (pytest.approx(-1.2, abs=0.2), 5)
    # By hand from the generator's engine: (900 + 90) / 900 / (0.46 * 42.8 MJ/kg).
    assert made["bsfc_map"].loc[900, 1800] == pytest.approx(201.1, abs=1.5)
    assert made["failures"]["suspect"].to_list() == ["air_meter", "air_meter", "co2_analyser"]
