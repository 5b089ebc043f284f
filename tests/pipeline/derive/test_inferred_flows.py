"""Expected flows are those of the simulated engine."""

import pytest

from tests.support import engine
from tests.support.logs import process, write_log

AIR, FUEL = "air_flow [kg/h]", "fuel_flow [kg/h]"


@pytest.mark.parametrize("kind", ["diesel", "gasoline"])
@pytest.mark.parametrize(
    ("source", "bases", "circular"),
    [
        ("analysers", {"co2": "wet", "o2": "dry"}, {"co2", "lambda", "carbon_balance"}),
        ("analysers", {"o2": "dry"}, {"o2", "lambda"}),
        ("lambda_sensor", {}, {"lambda_sensor"}),
        ("exhaust_flow_and_analysers", {"co2": "dry", "o2": "dry"}, {"co2", "lambda", "carbon_balance"}),
    ],
)
def test_the_missing_flows_come_back_and_circular_checks_say_so(kind, source, bases, circular, tmp_path):
    bases = bases | {"co": "dry", "thc": "wet", "nox": "dry"}
    rig = engine.Rig(kind, bases=bases, has_lambda_sensor=source == "lambda_sensor")
    truth = engine.table(rig)
    log = truth.drop(columns=AIR)
    if source == "exhaust_flow_and_analysers":
        log = log.drop(columns=FUEL).assign(**{"exhaust_flow [kg/h]": truth[AIR] + truth[FUEL]})
    processed = engine.run(log, tmp_path, f'fuel = "{kind}"\nno2_share = "{15 if kind == "diesel" else 0} %"')
    assert processed.results.overview.air_flow_source == source
    # The regulation leaves the excess air's water out of its H2; the simulator does not. At idle that is 10 ppm of H2,
    # which the oxygen balance, with only 4 % of O2 used, turns into 1.4e-4.
    assert 3600 * processed.samples.air_flow_kg_s.to_numpy() == pytest.approx(truth[AIR], rel=2e-4)
    assert 3600 * processed.samples.fuel_flow_kg_s.to_numpy() == pytest.approx(truth[FUEL], rel=1e-4)
    for name in circular:
        assert engine.checks(processed)[name].verdict == "not_evaluated"
        assert "circular" in engine.checks(processed)[name].message


def test_air_cannot_be_told_at_fuel_cut_or_purge_and_is_zero_at_standstill(tmp_path):
    columns = {AIR: None, FUEL: [10, 0, 10, 0], "co2_dry [%]": [7, 0.04, 0.04, 0.04], "speed [rpm]": [900, 900, 900, 0]}
    samples = process(write_log(tmp_path / "log.csv", columns)).samples
    assert samples["flags"].tolist() == ["", "fuel_cut,flow_not_inferred", "flow_not_inferred", "engine_off"]
    assert samples.air_flow_kg_s.isna().tolist() == [False, True, True, False]


@pytest.mark.parametrize(("fuel", "warns"), [("gasoline", True), ("diesel", False)])
def test_co2_alone_is_taken_as_lean_and_spark_ignition_is_warned(fuel, warns, tmp_path):
    log = write_log(tmp_path / "log.csv", {AIR: None, "co2_dry [%]": 10.4})
    found = process(log, f'[cells.default]\nfuel = "{fuel}"').findings(rule="lean_assumed", severity="warning")
    assert bool(found) == warns


def test_with_co2_alone_the_lambda_sensor_nulls_the_rich_rows(tmp_path):
    log = write_log(tmp_path / "log.csv", {AIR: None, "co2_dry [%]": 10.4, "lambda_sensor [-]": [0.8, 1.44]})
    processed = process(log, '[cells.default]\nfuel = "gasoline"')
    for column in ("air_flow_kg_s", "lambda_analyser"):
        assert processed.samples[column].isna().tolist() == [True, False]
    assert not processed.findings(rule="lean_assumed")


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_a_fuel_meter_that_gives_pulses_gives_the_results_of_its_mean(tmp_path, rate_hz):
    log = engine.simulate(engine.Rig(), engine.steps([0.3], 40, rate_hz))
    smooth = engine.run(log, tmp_path).results
    log[FUEL] *= [0, 2] * (len(log) // 2)
    pulsed = engine.run(log.drop(columns=AIR), tmp_path).results
    assert pulsed.conclusion.nox_g_kwh == pytest.approx(smooth.conclusion.nox_g_kwh, rel=1e-3)
    for name in ("air_flow_kg_s", "lambda_flow", "co2_g_kwh") if rate_hz > 1 else ():
        assert pulsed.points[name] == pytest.approx(smooth.points[name], rel=1e-3)


@pytest.mark.parametrize(("co_pct", "o2_pct", "has_air"), [(4.0, None, False), (0.03, None, True), (0.5, 4.0, True)])
def test_a_blank_co_leaves_the_air_unknown_where_it_may_have_mattered(tmp_path, co_pct, o2_pct, has_air):
    columns = {AIR: None, "co2_dry [%]": 12.0, "co_dry [%]": [co_pct, "", 0.03, 0.03], "o2_dry [%]": o2_pct}
    samples = process(write_log(tmp_path / "log.csv", columns), '[cells.default]\nfuel = "gasoline"').samples
    assert samples.air_flow_kg_s.notna().tolist() == [True, has_air, True, True]
    assert samples.lambda_analyser.notna()[1] == has_air


def test_old_gas_in_the_analysers_of_a_stopped_engine_is_no_fuel_without_air(tmp_path):
    columns = {AIR: None, FUEL: None, "exhaust_flow [kg/h]": [200, 200, 1], "speed [rpm]": [1500, 1500, 0]}
    assert process(write_log(tmp_path / "log.csv", columns | {"co2_dry [%]": 5})).samples["flags"][2] == "engine_off"
