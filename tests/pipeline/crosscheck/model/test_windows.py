"""Transients of a simulated rig, whose instruments are exact but for their lags and what each test plants."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.crosscheck.assess import assess
from pipeline.crosscheck.model.response import Response
from pipeline.crosscheck.model.series import Series
from tests.support import engine
from tests.support.engine import Rig


def on_the_road(kind, folder, duration_s=450, config="", **changes):
    rng = np.random.default_rng(3)
    rig = replace(engine.real_rig(rng, kind), **{"gains": {}, "scatter": {}} | changes)
    log = engine.simulate(rig, engine.programme(rng, "road"), rng).head(duration_s)
    return log, engine.run(log, folder, f'fuel = "{rig.fuel_burnt}"\n{config}')


@pytest.mark.parametrize("kind", ["diesel", "gasoline", "hydrogen"])
def test_a_road_cycle_with_unlike_lags_passes(kind, tmp_path):
    _, processed = on_the_road(kind, tmp_path, has_lambda_sensor=True)
    assert processed.findings(rule="few_steady_points")
    assert processed.results.conclusion.verdict == "pass"


def test_the_response_is_allowed_for_without_hiding_a_fault_and_the_masses_get_a_warning(tmp_path):
    slow = dict.fromkeys(engine.BASES, 2.2)
    # This delay matches the changes of mixture best. The estimate takes that at high flow, which spares the masses.
    line = 'channels.{0} = {{ column = "{0}_chilled", basis = "chilled", delay = "9 s" }}\n'
    config = "".join(map(line.format, ("co2", "o2", "co")))
    _, processed = on_the_road("gasoline", tmp_path, config=config, gains={"air_flow": -0.06}, lags_s=slow)
    found = processed.results.conclusion
    assert (found.diagnosis, found.diagnosis_size) == ("flow_or_leak", pytest.approx(-0.06, abs=0.01))
    assert "too low" in processed.findings(rule="slow_response")[0].message
    assert "co2_g" in found.doubtful


def test_windows_hold_the_metered_fuel_and_end_where_little_changes(tmp_path, monkeypatch):
    assessments = []
    monkeypatch.setattr("pipeline.process.assess", lambda *given: assessments.append(assess(*given)) or assessments[0])
    log, _ = on_the_road("gasoline", tmp_path)
    points, fuel_kg_h = assessments[0].evidence.points, log["fuel_flow [kg/h]"].to_numpy()
    first, last = points.first_row.astype(int), points.last_row.astype(int)
    metered_kg_h = [fuel_kg_h[start - 1 : stop].mean() for start, stop in zip(first, last, strict=True)]
    assert 3600 * points.means["fuel_flow_kg_s"] == pytest.approx(metered_kg_h)
    changes = np.abs(np.diff(fuel_kg_h))
    assert changes[first].mean() < 0.25 * changes.mean()


def test_without_co_a_window_that_is_rich_in_part_is_not_taken_for_a_co2_fault(tmp_path):
    rig = Rig("gasoline", bases={"co2": "dry", "o2": "dry"}, unburnt=0.1)
    log = engine.simulate(rig, engine.steps([0.3, 1.0, 0.6, -1, 1.0, 0.2, 0.5, 0.4, 0.7] * 8, 7))
    assert engine.run(log, tmp_path, 'fuel = "gasoline"').results.conclusion.verdict != "fail"


def test_an_air_fuel_ratio_logged_as_lambda_does_not_pass_for_a_saturated_sensor(tmp_path):
    rig = Rig("gasoline", has_lambda_sensor=True, gains={"lambda_sensor": 13.7})
    log = engine.simulate(rig, engine.transient_cycle(np.random.default_rng(1), 1, 200))
    assert engine.run(log, tmp_path, 'fuel = "gasoline"').results.conclusion.suspect == "units"


def test_without_an_air_meter_the_sensor_is_averaged_as_the_gases_are(tmp_path):
    log = engine.simulate(Rig(has_lambda_sensor=True), engine.transient_cycle(np.random.default_rng(1), 1, 300))
    sensor = engine.checks(engine.run(log.drop(columns="air_flow [kg/h]"), tmp_path))["lambda_sensor"]
    assert sensor.bias == pytest.approx(0, abs=0.01)


def test_a_lambda_sensor_is_not_compared_in_the_rows_of_a_gear_change(monkeypatch):
    richness = np.array([1, 1, 1, 0.3, 1, 1, 0.8, 0.6, 0.6])
    monkeypatch.setattr(Series, "equivalence_ratio", richness)
    series = Series(None, {"sensor_richness": richness, "duration_s": np.ones(richness.size)})
    assert np.flatnonzero(~series.sensor_is_accurate).tolist() == [2, 3, 4]


def test_changes_that_an_analyser_misses_must_stand_clear_of_the_meters_noise():
    # A quarter of the variance is half of the changes: 2 % and 4 % of the mixture.
    assert [Response(changes, explained=0.75).is_mistimed for changes in (0.04, 0.08)] == [False, True]


def test_in_a_window_co2_comes_with_the_wet_exhaust_and_o2_with_the_fuel_cuts(tmp_path, monkeypatch):
    assessments = []
    monkeypatch.setattr("pipeline.process.assess", lambda *given: assessments.append(assess(*given)) or assessments[0])
    log = engine.simulate(Rig("stoichiometric_gas", unburnt=0.0), engine.steps([0.5, -1] * 20, 4, ramp_s=0.01))
    engine.run(log, tmp_path, 'fuel = "methane"')
    rig = assessments[0].evidence.budget.rig
    # By hand: methane makes 2 mol of water in 10.55 mol of exhaust, and its 9.55 mol of air bring 1.3 % more.
    assert rig.water_with("co2") == pytest.approx((2 + 0.127) / (10.55 + 0.127), abs=0.005)
    assert rig.water_with("o2") == pytest.approx(1.3 / 99, abs=0.015)


def test_a_transient_with_a_row_in_five_seconds_is_aligned_and_passes(tmp_path):
    rng = np.random.default_rng(3)
    rig = replace(engine.real_rig(rng, "diesel"), gains={})
    results = engine.run(engine.simulate(rig, engine.programme(rng, "transient"), rng)[::5], tmp_path).results
    t50_s = rig.delays_s["co2"] + np.log(2) * rig.lags_s["co2"]
    assert results.delays_s["co2"] == pytest.approx(t50_s, abs=2.5)  # half a row
    assert results.conclusion.verdict == "pass"


def test_free_accelerations_do_not_get_a_correction_that_accuses_a_meter(tmp_path):
    rng = np.random.default_rng(3)
    cycle = engine.steps([0, 1, -0.6] * 10, [20, 3, 4] * 10, 5, [0, 0.9, 0.2] * 10, ramp_s=1.0)
    log = engine.simulate(replace(engine.real_rig(rng, "gasoline"), gains={}), cycle, rng)
    found = engine.run(log, tmp_path, 'fuel = "gasoline"').results.conclusion
    assert found.diagnosis in ("none", "unexplained")
