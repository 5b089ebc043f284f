"""Faults that a rig with a missing meter cannot place, or cannot see. The truth is the simulator's."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.logs import process, write_log

AIR, FUEL = "air_flow [kg/h]", "fuel_flow [kg/h]"
NO_METERS = "channels = { air_flow = false, fuel_flow = false }"
GASOLINE = 'fuel = "gasoline"'


def in_doubt(results, column="lambda_flow"):
    return [column in (names or "").split(",") for names in results.doubtful_points]


@pytest.mark.parametrize(("dropped", "config"), [([FUEL], ""), ([AIR], ""), ([AIR, FUEL], NO_METERS)])
@pytest.mark.parametrize("fault", [{"leak": 0.08}, {"gains": {"lambda_sensor": -0.075}}], ids=["leak", "sensor"])
def test_the_sensor_and_the_bench_cannot_tell_which_of_them_is_off(tmp_path, fault, dropped, config):
    log = engine.table(engine.Rig(has_lambda_sensor=True, **fault)).drop(columns=dropped)
    results = engine.run(log, tmp_path, config).results
    assert (results.conclusion.verdict, results.conclusion.suspect) == ("fail", None)
    assert {cause.cause for cause in results.causes} == {"lambda_sensor", "sample_leak"}
    assert in_doubt(results) == [True] * len(log)


@pytest.mark.parametrize("has_co_and_thc", [False, True])
def test_unmeasured_co_and_thc_put_an_inferred_flow_in_doubt(tmp_path, has_co_and_thc):
    bases = engine.BASES if has_co_and_thc else {"co2": "dry", "o2": "dry"}
    truth = engine.table(engine.Rig("gas", bases=bases))
    log = engine.run(truth.drop(columns=FUEL), tmp_path, 'fuel = "methane"')
    errors = np.abs(3600 * np.array(log.results.points["fuel_flow_kg_s"]) / truth[FUEL] - 1)
    assert (errors.max() < 0.02) == has_co_and_thc
    assert bool(log.findings(rule="unmeasured_slip", severity="warning")) != has_co_and_thc
    assert in_doubt(log.results, "fuel_flow_kg_s") == ([] if has_co_and_thc else [True] * len(truth))


@pytest.mark.parametrize("leak", [0.0, 0.08])
def test_oxygen_at_rich_points_shows_a_leak_that_no_check_can(tmp_path, leak):
    truth = engine.table(engine.Rig("gasoline", leak=leak))
    log = engine.run(truth.drop(columns=FUEL), tmp_path, GASOLINE)
    assert "a leak in the sample line" in log.results.conclusion.diagnosis_message.partition("Not checked")[2]
    assert bool(log.findings(rule="oxygen_when_rich", severity="warning")) == any(in_doubt(log.results)) == bool(leak)


def test_rich_rows_without_co_say_why_they_are_null_and_the_remedy_works(tmp_path):
    columns = {FUEL: None, "co2_dry [%]": 13.6, "o2_dry [%]": 0.1, "lambda_sensor [-]": 0.92}
    path, config = write_log(tmp_path / "log.csv", columns), f"[cells.default]\n{GASOLINE}\n"
    log = process(path, config)
    assert "set `co2 = false` and `o2 = false`" in log.findings(rule="flow_not_inferred")[0].message
    assert "needs a CO analyser" in engine.checks(log)["co2_o2"].message
    mended = process(path, config + "channels = { co2 = false, o2 = false }")
    assert mended.samples.lambda_flow.tolist() == pytest.approx([0.92] * 3)


def test_a_rich_mixture_that_is_taken_for_lean_is_not_blamed_on_a_unit(tmp_path):
    """By hand, 10 % of CO2 gives about 13.7 kg/h of fuel in this air, so 105 kW are 63 % of its power."""
    path = write_log(tmp_path / "log.csv", {FUEL: None, "co2_dry [%]": 10, "power [kW]": 105})
    (finding,) = process(path, f"[cells.default]\n{GASOLINE}").findings(rule="implausible_efficiency")
    assert "a rich mixture" in finding.message
    assert "g/s" not in finding.message


def test_analysers_that_lack_their_basis_are_still_offered_the_lines_for_no_meters(tmp_path):
    reason = process(write_log(tmp_path / "log.csv", {AIR: None, FUEL: None, "co2 [%]": 7})).reason
    assert "air_flow = false and fuel_flow = false" in reason
