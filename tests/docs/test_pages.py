import re

import pytest

from docs.generate import DOCS, PAGES, blocks, generated
from pipeline.run.cells import TestCells
from schemas.tables.by_name import TABLES
from schemas.tables.points import MEAN_COLUMNS
from tests.support.docs import code_blocks

README = DOCS.parent / "README.md"


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors_of(page):
    """The anchors that GitHub gives the page's headings."""
    prose = re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def names_in(text):
    return re.findall(r"`([^`]+)`", text)


def table_rows(text):
    """The cells of each table row that starts with a name."""
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| `")]


def spelt_out(name, legend):
    """Every name that a reader makes of this one by the dictionary's legend."""
    placeholder = next((placeholder for placeholder in legend if placeholder in name), None)
    return [name.replace(placeholder, word) for word in legend[placeholder]] if placeholder else [name]


@pytest.mark.parametrize("page", PAGES)
def test_generated_tables_are_current(page):
    assert text_of(DOCS / page) == generated(page), "run `make docs`"


def test_every_generated_table_is_on_one_page():
    placed = re.findall(r"<!-- generated: (.+?) -->", "".join(text_of(DOCS / page) for page in PAGES))
    assert sorted(placed) == sorted(blocks())


@pytest.mark.parametrize("table", TABLES)
def test_the_dictionary_gives_every_column_once_with_its_unit_and_no_other(table):
    legend = {names_in(name)[0]: names_in(words) for name, words in table_rows(blocks()["placeholders"])}
    columns = {column.name: column for column in TABLES[table].columns}
    # The page's introduction says which tables have these two, and that of `points` names the means.
    found = ["log_id"] * (table != "trends") + ["cell"] * (table != "findings")
    found += [column.name for column in MEAN_COLUMNS] * (table == "points")
    for name, unit, meaning in table_rows(blocks()[table]):
        (pattern,) = names_in(name)
        bases = names_in(meaning.partition(". For ")[2]) if "<column>" in pattern else [""]
        for base in bases:
            for own in spelt_out(pattern.replace("<column>", base), legend):
                found.append(own)
                stated = columns[own.rpartition("_")[0]].unit if base else unit
                assert columns[own].type is not float or columns[own].unit == stated, own
    assert sorted(found) == sorted(columns)


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    linked = {}
    for page in (README, *DOCS.glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), f"{page.name} links to {path}"
            assert not anchor or anchor in anchors_of(target), f"{page.name} links to {path}#{anchor}"
            linked.setdefault(page, set()).add(target)
    assert linked[README] >= set(DOCS.resolve().glob("*.md"))


def test_the_example_configurations_are_accepted(tmp_path):
    fuels = []
    for example in code_blocks("configuration.md", "toml"):
        (tmp_path / "dynogas.toml").write_text(example)
        fuels.append(TestCells(tmp_path / "dynogas.toml").of("cell_1/a_HVO_1.csv").fuel)
    assert (fuels[0].h_to_c, fuels[3].name) == (pytest.approx(1.86), "hvo")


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
