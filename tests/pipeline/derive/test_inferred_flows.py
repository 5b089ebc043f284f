"""Expected flows are those of the simulated engine."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.logs import process, write_log
from tests.support.real_logs import DIESEL_WHTC

AIR, FUEL, EXHAUST = "air_flow [kg/h]", "fuel_flow [kg/h]", "exhaust_flow [kg/h]"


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


@pytest.mark.parametrize("kind", ["diesel", "gasoline"])
@pytest.mark.parametrize(
    ("dropped", "bases", "sources", "circular"),
    [
        ([FUEL, EXHAUST], {"co2": "wet", "o2": "dry"}, ("measured", "analysers"), {"co2", "carbon_balance"}),
        ([FUEL, EXHAUST], {"o2": "dry"}, ("measured", "analysers"), {"o2"}),
        ([FUEL, EXHAUST], {}, ("measured", "lambda_sensor"), {"lambda", "lambda_sensor"}),
        ([FUEL, AIR], {}, ("exhaust_flow_and_lambda_sensor",) * 2, {"lambda", "lambda_sensor", "exhaust_flow"}),
    ],
)
def test_a_gas_meter_and_the_mixture_give_the_fuel(kind, dropped, bases, sources, circular, tmp_path):
    """The gasoline engine runs rich at full load."""
    bases = bases | {"co": "dry", "thc": "wet", "nox": "dry"}
    truth = engine.table(engine.Rig(kind, bases=bases, has_lambda_sensor=True, has_exhaust_meter=True))
    config = f'fuel = "{kind}"\nno2_share = "{15 if kind == "diesel" else 0} %"'
    processed = engine.run(truth.drop(columns=dropped), tmp_path, config)
    overview = processed.results.overview
    assert (overview.air_flow_source, overview.fuel_flow_source) == sources
    assert 3600 * processed.samples.air_flow_kg_s.to_numpy() == pytest.approx(truth[AIR], rel=1e-6)
    assert 3600 * processed.samples.fuel_flow_kg_s.to_numpy() == pytest.approx(truth[FUEL], rel=2e-4)
    assert {name for name, check in engine.checks(processed).items() if "circular" in check.message} >= circular
    assert all(engine.checks(processed)[name].verdict == "not_evaluated" for name in circular)
    assert processed.results.engine_points is None


@pytest.mark.parametrize(
    ("rig", "config"),
    [
        ({"engine": "hydrogen", "bases": {"o2": "dry", "no": "dry"}, "unburnt": 0}, 'fuel = "hydrogen"'),
        ({"gas_share": 0.8}, 'second_fuel = "methane"\nno2_share = "15 %"'),
        ({"egr": 0.2, "has_intake_co2": True, "urea": 0.05, "has_urea_meter": True}, 'no2_share = "15 %"'),
    ],
    ids=["hydrogen", "pilot_fuel", "egr_and_urea"],
)
def test_the_fuel_of_other_engines_follows_too(rig, config, tmp_path):
    truth = engine.table(engine.Rig(**rig))
    samples = engine.run(truth.drop(columns=FUEL), tmp_path, config).samples
    # The pilot is a fifth of the fuel, so it carries five times the balance's error.
    assert 3600 * samples.fuel_flow_kg_s.to_numpy() == pytest.approx(truth[FUEL], rel=5e-3)


def test_hydrogen_beside_diesel_is_no_diesel(tmp_path):
    """By hand, 8 kg/h of CH1.85 need 843.6 mol/h of O2 and 1 kg/h of H2 248.0; 300 kg/h of dry air hold 2,169.6."""
    columns = {FUEL: None, "vapour_pressure [kPa]": 0, "second_fuel_flow [kg/h]": 1, "h_to_c [-]": 1.85}
    log = write_log(tmp_path / "log.csv", columns | {"lambda_sensor [-]": 2169.6 / (843.6 + 248.0)})
    samples = process(log, '[cells.default]\nsecond_fuel = "hydrogen"').samples
    assert 3600 * samples.fuel_flow_kg_s[0] == pytest.approx(8, rel=1e-3)


def test_the_totals_of_a_transient_need_no_fuel_meter(tmp_path):
    rig = engine.Rig(noise=1, lag_s=1.5, delays_s=dict.fromkeys(engine.BASES, 5.0))
    cycle = engine.transient_cycle(np.random.default_rng(1), 1)
    results = engine.run(engine.simulate(rig, cycle).drop(columns=FUEL), tmp_path).results
    truth = engine.true_totals(rig, cycle)
    assert results.conclusion.verdict == "pass"
    assert results.conclusion.doubtful is None
    for name in ("fuel_kg", "co2_g", "nox_g"):
        assert getattr(results.conclusion, name) == pytest.approx(truth[name], rel=0.02)


def test_air_in_the_analysers_is_a_fuel_cut_only_without_load(tmp_path):
    columns = {FUEL: None, "co2_dry [%]": [7, 0.02, 0.02, 7], "torque [Nm]": [200, -30, 200, 0]}
    columns |= {AIR: [300, 300, 300, 0], "speed [rpm]": [1500, 1500, 1500, 0]}
    samples = process(write_log(tmp_path / "log.csv", columns)).samples
    assert samples["flags"].tolist() == ["", "fuel_cut", "flow_not_inferred", "engine_off"]
    assert samples.fuel_flow_kg_s[1:].tolist() == pytest.approx([0, np.nan, 0], nan_ok=True)
    assert samples.air_flow_kg_s.notna().all()


@pytest.mark.parametrize(("top", "torque_nm", "is_cut"), [(2.0, -30, True), (2.0, 5, False), (16.0, 0, True)])
def test_a_lambda_sensor_at_its_top_gives_a_motored_engine_no_fuel(tmp_path, top, torque_nm, is_cut):
    columns = {FUEL: None, "lambda_sensor [-]": [1, 1, top], "torque [Nm]": [100, 100, torque_nm], "speed [rpm]": 2000}
    samples = process(write_log(tmp_path / "log.csv", columns), '[cells.default]\nfuel = "gasoline"').samples
    assert (samples.fuel_flow_kg_s == 0).tolist() == [False, False, is_cut]


@pytest.mark.parametrize(
    ("columns", "rule", "told"),
    [
        ({"co2_dry [%]": 0, "o2_dry [%]": 10}, "flow_not_inferred", "could not be inferred"),
        ({"lambda_sensor [-]": [11.5, 14.7, 14.7]}, "implausible_lambda", '"AFR"'),
        ({AIR: 300 / 3.6, "co2_dry [%]": 7, "power [kW]": 40}, "implausible_efficiency", "air_flow were in g/s"),
    ],
    ids=["dead_co2", "afr_for_lambda", "air_in_another_unit"],
)
def test_a_fault_of_what_gives_the_fuel_does_not_pass_in_silence(tmp_path, columns, rule, told):
    log = process(write_log(tmp_path / "log.csv", {FUEL: None} | columns), '[cells.default]\nfuel = "gasoline"')
    assert told in log.findings(rule=rule, severity="warning")[0].message


def test_co2_cannot_give_the_flow_of_hydrogen_beside_a_pilot_but_o2_can(tmp_path):
    columns = {FUEL: None, "second_fuel_flow [kg/h]": 1, "co2_dry [%]": 0.8, "o2_dry [%]": 10}
    log, config = write_log(tmp_path / "log.csv", columns), '[cells.default]\nfuel = "hydrogen"\nsecond_fuel = "diesel"'
    assert "With co2 = false, o2 can" in process(log, config).reason
    assert process(log, f"{config}\nchannels.co2 = false").results.overview.fuel_flow_source == "analysers"


def test_an_inferred_flow_has_the_uncertainty_of_its_inputs(tmp_path):
    """By hand: 2 % of the air meter and 2 % of the sensor add up to 2.83 %."""
    points = process(write_log(tmp_path / "log.csv", {FUEL: None, "lambda_sensor [-]": 2})).results.points
    assert points["fuel_flow_kg_s_u95"][0] / points["fuel_flow_kg_s"][0] == pytest.approx(0.0283, abs=1e-4)
    assert points["air_flow_kg_s_u95"][0] / points["air_flow_kg_s"][0] == pytest.approx(0.02)


def test_a_wrong_co2_analyser_puts_the_inferred_fuel_in_doubt_but_not_the_air(tmp_path):
    log = engine.table(engine.Rig(gains={"co2": 0.1}, has_lambda_sensor=True)).drop(columns=FUEL)
    results = engine.run(log, tmp_path).results
    assert results.conclusion.suspect == "co2_analyser"
    doubtful = results.doubtful_points[-1].split(",")
    assert {"fuel_flow_kg_s", "bsfc_g_kwh"} <= set(doubtful)
    assert "air_flow_kg_s" not in doubtful


@pytest.mark.parametrize("meter", ["air_flow", "exhaust_flow"])
def test_of_two_gas_meters_that_disagree_neither_is_blamed(tmp_path, meter):
    log = engine.table(engine.Rig(gains={meter: 0.1}, has_exhaust_meter=True)).drop(columns=FUEL)
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.verdict, results.conclusion.suspect) == ("fail", None)
    assert {cause.cause for cause in results.causes} == {"air_meter", "exhaust_meter"}


def test_a_column_of_zeros_is_no_air_meter_beside_an_exhaust_meter(tmp_path):
    log = process(write_log(tmp_path / "log.csv", {AIR: 0, FUEL: None, EXHAUST: 300, "co2_dry [%]": 7}))
    assert log.results.overview.air_flow_source == "exhaust_flow_and_analysers"


def test_the_difference_of_two_gas_meters_is_a_rough_fuel_flow(tmp_path):
    """By hand: 2 % of 300 and of 310 kg/h add up to 8.63 kg/h."""
    log = process(write_log(tmp_path / "log.csv", {FUEL: None, EXHAUST: 310, "h2o_wet [%]": 3}))
    assert 3600 * log.results.points["fuel_flow_kg_s"][0] == pytest.approx(10)
    assert 3600 * log.results.points["fuel_flow_kg_s_u95"][0] == pytest.approx(8.63, abs=0.01)
    assert log.findings(rule="fuel_by_difference", severity="warning")
    assert "lambda_flow" in log.results.doubtful_points[0]
    assert log.results.conclusion.verdict == "not_evaluated"


def test_a_real_transient_cycle_without_a_fuel_meter(real_logs):
    """The totals were integrated apart from dynogas. O2 reads 20.27 % in the fuel cuts, where air has 20.95 %."""
    results = process(real_logs / "diesel-whtc/WHTC.xlsx", DIESEL_WHTC).results
    assert (results.overview.rows, results.overview.fuel_flow_source) == (1830, "analysers")
    assert results.conclusion.work_kwh == pytest.approx(14.81, abs=0.005)
    assert results.conclusion.nox_g == pytest.approx(133, rel=0.01)
    assert results.conclusion.suspect == "o2_analyser"
    assert results.conclusion.diagnosis_size == pytest.approx(20.27 / 20.95 - 1, abs=0.005)
    assert not [finding for finding in results.findings if finding.severity == "error"]
