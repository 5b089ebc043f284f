"""Two benches in the report and the workbook, against the hand calculation of tests/support/two_benches.py."""

import numpy as np
import pytest

from schemas.tables.display import check_title
from tests.support.exports import exported
from tests.support.logs import run_night
from tests.support.report import figures_in, page_of
from tests.support.two_benches import CONFIG, exhaust_mol_h, two_bench_log, written

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("aftertreatment")]


def conversion_pct(temp_c):
    return (temp_c - 150) / 3


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Three points, a transient whose second bench is purged from 300 s to 360 s, and a leak in that bench's line."""
    inbox, out = tmp_path_factory.mktemp("inbox"), tmp_path_factory.mktemp("out")
    (inbox / "dynogas.toml").write_text(f'min_age = "0 s"\nflame = false\n{CONFIG}', encoding="utf-8")
    temp_c = np.array([180, 300, 420])
    table = two_bench_log([5, 10, 20], 450, conversion_pct(temp_c) / 100, timed=False)
    written(table.assign(**{"exhaust_temp [degC]": temp_c}), inbox, "table.csv")
    temp_c, fuel_kg_h = np.linspace(150, 440, 600), 11 + 6 * np.sin(np.arange(600) / 4)
    log = two_bench_log(fuel_kg_h, 400, conversion_pct(temp_c) / 100).assign(**{"exhaust_temp [degC]": temp_c})
    log.loc[300:359, ["tailpipe_co2_wet [%]", "tailpipe_o2_wet [%]", "tailpipe_nox_wet [ppm]"]] = [0.04, 20.9, 0]
    written(log, inbox, "transient.csv")
    written(two_bench_log([5, 10, 15, 20], 450, 0.9, leak=0.08, timed=False), inbox, "leak.csv")
    assert not run_night(inbox, out, report=True).failures
    return out


def test_steady_points_show_both_benches_and_the_conversion_against_the_temperature(out):
    figures = figures_in(page_of(out / "report", "table"))
    first, second = figures["NOx at both benches"]["data"]
    assert (first["y"], second["y"]) == (pytest.approx([20, 10, 5], rel=1e-3), pytest.approx([18, 5, 0.5], rel=1e-3))
    (dots,) = figures["NOx conversion"]["data"]
    assert (dots["x"], dots["y"]) == ([180, 300, 420], pytest.approx([10, 50, 90], abs=0.05))


def test_a_transient_shows_both_benches_over_time_and_its_windows_without_the_purge(out):
    page = page_of(out / "report", "transient")
    figures = figures_in(page)
    assert [trace["name"] for trace in figures["NOx, ppm"]["data"]] == ["first bench, dry", "tailpipe, wet"]
    (dots,) = figures["NOx conversion"]["data"]
    assert len(dots["x"]) == (600 - 60) / 15
    assert dots["y"] == pytest.approx(conversion_pct(np.array(dots["x"])), abs=0.1)
    assert "<th>Conversion<small>%</small></th>" in page.read_text(encoding="utf-8")


def test_the_evidence_for_a_leak_at_the_tailpipe_is_the_benches_carbon_and_the_sound_first_bench(out):
    figures = figures_in(page_of(out / "report", "leak"))
    exhaust = exhaust_mol_h(400, np.array([5, 10, 15, 20]))
    diluted = (1 + 0.08 * 330e-6 * exhaust["wet"] / exhaust["co2"]) / 1.08  # The air brings its own CO2.
    assert figures[check_title("bench_carbon")]["data"][0]["y"] == pytest.approx(100 * diluted - 100, abs=0.02)
    assert figures[check_title("co2")]["data"][0]["y"] == pytest.approx([0] * 4, abs=0.1)


def test_the_workbook_has_the_second_bench_with_its_basis(out, tmp_path):
    units, _, point, _ = exported(out, tmp_path / "a.xlsx", logs=["table.csv"])["Points"]
    labels = ("Tailpipe NOx measured", "Tailpipe NOx", "NOx conversion")
    assert [units[label] for label in labels] == ["ppm", "g/kWh", "%"]
    assert (point["Tailpipe NOx"], point["NOx conversion"]) == pytest.approx((5, 50), rel=1e-3)
    assert (point["NOx basis"], point["Tailpipe NOx basis"]) == ("dry", "wet")
