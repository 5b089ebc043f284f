import pytest

from pipeline.run.cells import TestCells
from schemas.errors import UsageError


def cells(tmp_path, text):
    (tmp_path / "dynogas.toml").write_text(text)
    return TestCells(tmp_path / "dynogas.toml")


@pytest.mark.parametrize(
    ("source", "cell"),
    [("x/a.csv", "one"), ("x/2026/03/A.CSV", "one"), ("x/a.xlsx", "x"), ("y/z/a.csv", "y"), ("a.csv", "default")],
)
def test_a_log_goes_to_the_cell_that_claims_it_else_to_its_first_folder(tmp_path, source, cell):
    assert cells(tmp_path, '[cells.one]\nfiles = ["x/**/*.csv"]').of(source).name == cell


def test_two_claims_are_a_conflict(tmp_path):
    both = cells(tmp_path, '[cells.one]\nfiles = "*.csv"\n[cells.two]\nfiles = "a*"')
    assert "one and two" in both.of("a.csv").conflict
    assert both.of("b.csv").conflict is None


@pytest.mark.parametrize(
    "fuel",
    [
        'formula = "C2H6O"',
        "h_to_c = 3\no_to_c = 0.5",
        'mass_fractions = { c = "52.143 %", h = "13.128 %", o = "34.729 %" }',  # by hand, from 46.068 g/mol
        "blend = { ethanol = 1 }",
    ],
)
def test_four_ways_to_give_ethanol(tmp_path, fuel):
    made = cells(tmp_path, f'[fuels.f]\n{fuel}\nlhv = "27 MJ/kg"\n[cells.default]\nfuel = "f"').of("a.csv").fuel
    assert (made.h_to_c, made.o_to_c, made.lhv_j_kg) == pytest.approx((3, 0.5, 27e6), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('[cells.a]\nfuel = "disel"', "cells.a: unknown fuel 'disel'; the nearest known one is 'diesel'"),
        ("[fuels.f]\nblend = { g = 1 }\n[fuels.g]\nblend = { f = 1 }", "contains itself"),
        ('[fuels.f]\nformula = "Diesel"', "fuels.f"),
        ('[cells.a]\nfuel = "water"', "does not burn"),
    ],
)
def test_a_wrong_fuel_stops_the_run(tmp_path, text, told):
    with pytest.raises(UsageError, match=told):
        cells(tmp_path, text)


def test_the_fingerprint_follows_only_what_changes_this_cells_results(tmp_path):
    def fingerprint(top="", lhv="42 MJ/kg", rest=""):
        text = f'{top}\n[fuels.f]\nh_to_c = 1.8\nlhv = "{lhv}"\n[cells.a]\nfuel = "f"\n{rest}'
        return cells(tmp_path, text).of("a/log.csv").recipe.fingerprint

    assert fingerprint() == fingerprint('min_age = "9 s" # note', rest='files = "a/*"\n[cells.b]\nfuel = "methane"')
    assert len({fingerprint(), fingerprint("flame = false"), fingerprint(lhv="43 MJ/kg")}) == 3
