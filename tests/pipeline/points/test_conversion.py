"""Conversion and the second bench's results, against the hand calculation of tests/support/two_benches.py."""

import numpy as np
import pytest

from tests.support.logs import process, write_log
from tests.support.two_benches import CONFIG, delayed, two_bench_log, varying_fuel_kg_h, written


def results_of(log, folder, lines=""):
    return process(written(log, folder), CONFIG + lines).results


def test_the_carbon_takes_out_what_dilutes_one_bench(tmp_path):
    # 1 - (20 / 9) / (500 / 10) is 95.56 %, where the readings alone give 96 %. The air's CO2 takes off 0.002.
    readings = {"co2_dry [%]": 10, "nox_dry [ppm]": 500, "tailpipe_co2_dry [%]": 9, "tailpipe_nox_dry [ppm]": 20}
    path = write_log(tmp_path / "a.csv", readings | {"fuel_flow [kg/h]": 13.6}, rows=1)
    assert process(path).results.points["nox_conversion"] == pytest.approx([0.95554], abs=2e-5)
    path = write_log(tmp_path / "a.csv", readings | {"tailpipe_co2_dry [%]": None}, rows=1)
    assert process(path).results.points["nox_conversion"] == pytest.approx([0.96], abs=2e-5)


def test_neither_urea_nor_a_leak_nor_a_wrong_basis_moves_it(tmp_path):
    log = two_bench_log([8, 16], 400, 0.5, urea_kg_h=0.8, leak=0.1, timed=False)
    log.columns = log.columns.str.replace("_wet", "_dry")
    assert results_of(log, tmp_path).points["nox_conversion"] == pytest.approx([0.5, 0.5], abs=5e-4)


def test_a_dead_co2_analyser_or_carbon_that_one_bench_misses_leaves_the_masses_as_they_are(tmp_path):
    log = two_bench_log([10, 10], 400, 0.5, timed=False)
    log.loc[0, "tailpipe_co2_wet [%]"] = 0.5
    log["co_dry [%]"] = [0, 0.5]
    assert results_of(log, tmp_path).points["nox_conversion"] == pytest.approx([0.5, 0.5], abs=3e-3)


def test_a_gas_that_does_not_enter_has_no_conversion_and_one_that_forms_has_a_negative_one(tmp_path):
    log = two_bench_log([10], 400, 0.9, timed=False)
    log = log.assign(
        **{"nh3_wet [ppm]": 1, "tailpipe_nh3_wet [ppm]": 20, "n2o_wet [ppm]": 10, "tailpipe_n2o_wet [ppm]": 15}
    )
    points = results_of(log.assign(**{"thc_wet [ppmC]": 90, "tailpipe_thc_wet [ppmC3]": 3}), tmp_path).points
    assert "nh3_conversion" not in points
    assert points["n2o_conversion"] + points["thc_conversion"] == pytest.approx([-0.5, 0.9], abs=3e-3)


def test_a_point_has_its_g_kwh_and_the_uncertainty_of_four_analysers(tmp_path):
    points = results_of(two_bench_log([10], 900, 0.8, timed=False), tmp_path).points
    assert points["tailpipe_nox_g_kwh"] == pytest.approx([180 / 45], rel=3e-4)
    # Two NOx analysers of 2 % and two of CO2 of 1 % act on a slip of 0.2. The flow meters cancel.
    assert points["nox_conversion_u95"] == pytest.approx([0.2 * np.sqrt(2 * 0.02**2 + 2 * 0.01**2)], rel=0.02)
    assert points["tailpipe_nox_g_kwh_u95"][0] / 4 == pytest.approx(points["nox_g_kwh_u95"][0] / 20, rel=0.1)


@pytest.fixture
def cold_start():
    """The log, and the NOx that passes each bench in g/h. The catalyst lights off within half a minute."""
    fuel_kg_h, rng = varying_fuel_kg_h(600), np.random.default_rng(1)
    nox_g_h, conversion = 40 * fuel_kg_h, np.interp(np.arange(600), [150, 180], [0, 0.998])
    log = two_bench_log(fuel_kg_h, nox_g_h, conversion, urea_kg_h=0.07 * fuel_kg_h * conversion)
    column = "tailpipe_nox_wet [ppm]"
    log[column] = np.where(conversion > 0.99, 2, (log[column] * rng.normal(1, 0.01, 600)).round())
    return log, nox_g_h, nox_g_h * (1 - conversion)


def test_a_transient_divides_its_totals_and_a_light_off_is_no_dropout(tmp_path, cold_start):
    log, nox_in, nox_out = cold_start
    late = delayed(log, co2=4, o2=4, nox=4, tailpipe_co2=10, tailpipe_o2=10, tailpipe_nox=10)
    results = results_of(late, tmp_path)
    totals = results.conclusion
    assert totals.tailpipe_nox_g == pytest.approx(nox_out.sum() / 3600, rel=0.01)
    assert totals.tailpipe_nox_g_kwh == pytest.approx(nox_out.sum() / log["power [kW]"].sum(), rel=0.01)
    assert totals.nox_conversion == pytest.approx(1 - nox_out.sum() / nox_in.sum(), abs=3e-3)
    assert not [found.rule for found in results.findings if found.channel == "tailpipe_nox"]
    assert totals.doubtful is None


def test_time_that_one_bench_lacks_counts_for_neither(tmp_path, cold_start):
    log, nox_in, nox_out = cold_start
    log.loc[:99, "tailpipe_nox_wet [ppm]"] = np.nan
    totals = results_of(log, tmp_path).conclusion
    assert totals.nox_conversion == pytest.approx(1 - nox_out[100:].sum() / nox_in[100:].sum(), abs=3e-3)
    assert {"nox_conversion", "tailpipe_nox_g"} <= set(totals.doubtful.split(",")) - {"nox_g"}


def test_a_purge_of_the_second_bench_is_left_out_and_the_first_bench_keeps_its_totals(tmp_path):
    fuel_kg_h = varying_fuel_kg_h(400)
    log = two_bench_log(fuel_kg_h, 40 * fuel_kg_h, 0.6)
    log.loc[100:199, ["tailpipe_co2_wet [%]", "tailpipe_o2_wet [%]", "tailpipe_nox_wet [ppm]"]] = [0.04, 20.9, 0]
    results = results_of(log, tmp_path)
    assert results.conclusion.nox_conversion == pytest.approx(0.6, abs=1e-3)
    assert results.conclusion.nox_g == pytest.approx(40 * fuel_kg_h.sum() / 3600, rel=1e-3)
    assert results.conclusion.tailpipe_nox_g_kwh == pytest.approx(0.4 * 40 / 4.5, rel=1e-3)
    assert "nox_g" not in results.conclusion.doubtful.split(",")
    assert any(found.rule == "analyser_purge" and "second bench" in found.message for found in results.findings)


def test_a_tailpipe_analyser_over_its_range_puts_its_own_results_and_the_conversion_in_doubt(tmp_path, cold_start):
    log = cold_start[0]
    log["tailpipe_nox_wet [ppm]"] = log["tailpipe_nox_wet [ppm]"].clip(upper=500)
    lines = '[cells.default.channels]\ntailpipe_nox = { full_scale = "500 ppm" }'
    doubtful = results_of(log, tmp_path, lines).conclusion.doubtful.split(",")
    assert {"tailpipe_nox_g_kwh", "tailpipe_nox_corrected_g", "nox_conversion"} <= set(doubtful)
    assert "nox_g_kwh" not in doubtful


def test_a_cycle_weighs_the_second_bench_too(tmp_path):
    # ISO 8178 D2 weighs 100, 75, 50, 25 and 10 % of the load by 0.05, 0.25, 0.3, 0.3 and 0.1.
    fuel_kg_h, conversion = np.array([20, 15, 10, 5, 2]), np.array([0.9, 0.9, 0.9, 0.5, 0])
    log = two_bench_log(fuel_kg_h, 400, conversion, timed=False).assign(**{"speed [rpm]": 1500})
    weighted = results_of(log, tmp_path, 'cycle = "D2"').cycle.weighted
    assert weighted["tailpipe_nox_weighted_g_kwh"] == pytest.approx(
        (0.6 * 40 + 0.3 * 200 + 0.1 * 400) / 42.525, rel=1e-3
    )


def test_a_dried_sample_of_ammonia_slip_is_in_doubt(tmp_path):
    results = results_of(two_bench_log([10], 400, 0.9, timed=False).assign(**{"tailpipe_nh3_dry [ppm]": 9}), tmp_path)
    assert results.doubtful_points == ["x_tailpipe_nh3_measured,tailpipe_nh3_kg_s,tailpipe_nh3_g_kwh"]


def test_a_nox_sensor_that_holds_a_value_is_warming_up_at_the_start_and_frozen_later(tmp_path):
    log = two_bench_log(np.full(400, 10), 400, 0.9)
    log["nox_sensor [ppm]"] = np.random.default_rng(0).normal(600, 5, 400).round(1)
    log.loc[:79, "nox_sensor [ppm]"], log.loc[200:259, "nox_sensor [ppm]"] = 1650, 601.5
    assert [found.first_row for found in results_of(log, tmp_path).findings if found.rule == "frozen"] == [201]


@pytest.mark.parametrize("lacking", [["air_flow"], ["fuel_flow"], ["air_flow", "fuel_flow"]])
def test_conversion_needs_no_flow_meter(tmp_path, lacking):
    lines = "".join(f"channels.{name} = false\n" for name in lacking)
    points = results_of(two_bench_log([8, 16], 400, 0.8, timed=False), tmp_path, lines).points
    assert points["nox_conversion"] == pytest.approx([0.8, 0.8], abs=1e-3)
