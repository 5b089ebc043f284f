import numpy as np
import pytest

from tests.support import engine

CO2, O2 = "co2_dry [%]", "o2_dry [%]"


@pytest.mark.parametrize(("gain", "verdict"), [(0.02, "pass"), (0.032, "warn"), (-0.045, "fail")])
@pytest.mark.parametrize("copies", [1, 400])
def test_it_warns_beyond_two_sigma_and_fails_beyond_three_however_many_rows(gain, verdict, copies, tmp_path):
    rig = engine.Rig(bases=engine.BASES | {"co2": "wet"}, gains={"co2": gain})
    co2 = engine.checks(engine.run(engine.table(rig, [0.6] * copies), tmp_path))["co2"]
    assert (co2.verdict, co2.bias) == (verdict, pytest.approx(gain, abs=1e-4))
    # By hand: air 2 %, fuel 1 % and CO2 1 % in quadrature. Wet CO2 follows the flows by 0.96, and H/C adds 0.3 %.
    # A high reading is also allowed 1 % of blow-by, which makes 0.96 %, and 9 % of urea solution, whose carbon makes
    # 0.68 % and whose gases dilute that by 0.40 %.
    allowed = 0.0096 + 0.0028 if gain > 0 else 0.0
    assert co2.limit * co2.bias / co2.difference == pytest.approx(np.hypot(0.0241, allowed), abs=6e-4)


def test_configured_accuracies_and_floors_set_the_limit(tmp_path):
    log = engine.table(engine.Rig(gains={"co2": 0.06}))
    line = 'channels.co2 = {{ column = "co2_dry", basis = "dry", {} }}'
    assert engine.checks(engine.run(log, tmp_path))["co2"].verdict == "fail"
    for keys in ('accuracy = "8 %"', 'accuracy_floor = "0.8 %"'):
        assert engine.checks(engine.run(log, tmp_path, line.format(keys)))["co2"].verdict == "pass"


def test_errors_of_opposite_sign_do_not_cancel(tmp_path):
    log = engine.table(engine.Rig())
    log[CO2] *= np.linspace(1.12, 0.93, len(log))
    co2 = engine.checks(engine.run(log, tmp_path))["co2"]
    assert co2.verdict == "fail"
    assert "leanest" in co2.message


def test_a_fault_that_begins_late_in_the_log_fails_it(tmp_path):
    log = engine.table(engine.Rig(), [0.2, 0.6, 1.0] * 4)
    log.loc[8:, CO2] *= 0.93
    co2 = engine.checks(engine.run(log, tmp_path))["co2"]
    assert (co2.verdict, co2.bias) == ("fail", pytest.approx(-0.07, abs=1e-3))


def test_one_wild_point_is_a_finding(tmp_path):
    log = engine.table(engine.Rig(), np.linspace(0.2, 1, 30))
    log.loc[11, CO2] *= 1.1
    (found,) = engine.run(log, tmp_path).findings(rule="outlying_points")
    assert (found.channel, found.first_row, found.last_row) == ("co2", 12, 12)


def test_o2_near_zero_has_a_difference_but_no_bias(tmp_path):
    o2 = engine.checks(engine.run(engine.table(engine.Rig("gasoline")), tmp_path, 'fuel = "gasoline"'))["o2"]
    assert (o2.verdict, o2.bias, o2.difference) == ("pass", None, pytest.approx(0, abs=1e-5))


@pytest.mark.parametrize(("co2", "o2"), [(0.04, 20.9), (0.0, 0.0), (14.0, 0.0)], ids=["air", "zero gas", "span gas"])
def test_fuel_cut_engine_off_and_purge_are_left_out(co2, o2, tmp_path):
    log = engine.simulate(engine.Rig(noise=1), engine.steps([0.3, -1, 0.6, 0.6, 0.6, 0.9, 0.9], 40))
    log.loc[120:159, [CO2, O2]] = co2, o2
    log.loc[240:, ["air_flow [kg/h]", "fuel_flow [kg/h]", "speed [rpm]"]] = 0
    processed = engine.run(log, tmp_path)
    assert processed.results.conclusion.verdict == "pass"
    assert len(processed.results.points["point"]) == 4
    (purge,) = processed.findings(rule="analyser_purge")
    assert (purge.first_row, purge.last_row) == (121, 160)


def test_a_bench_that_never_samples_is_not_passed_over_in_silence(tmp_path):
    processed = engine.run(engine.table(engine.Rig()).assign(**{CO2: 0.04, O2: 20.9}), tmp_path)
    assert processed.results.conclusion.verdict == engine.checks(processed)["sampling"].verdict == "warn"
    assert "Check that the bench was sampling" in processed.results.conclusion.diagnosis_message


def test_one_dead_analyser_is_a_fault_and_not_a_purge(tmp_path):
    log = engine.table(engine.Rig())
    log[CO2] *= 0.12
    assert engine.run(log, tmp_path).results.conclusion.diagnosis == "co2_analyser"


@pytest.mark.parametrize(
    ("gain", "config", "verdict"),
    [(0.015, "", "pass"), (0.03, "", "warn"), (0.06, "", "fail"), (0.06, 'rated_power = "3 MW"', "pass")],
)
def test_carbon_balance(gain, config, verdict, tmp_path):
    log = engine.simulate(engine.Rig(gains={"co2": gain}), engine.steps([0.3, 0.9, 0.6]))
    balance = engine.checks(engine.run(log, tmp_path, config))["carbon_balance"]
    assert (abs(balance.difference) <= balance.limit) == (verdict == "pass")
    assert (balance.verdict, balance.bias) == (verdict, pytest.approx(gain, rel=0.02))


@pytest.mark.parametrize(
    ("gain", "loads", "verdict"),
    [(0.05, engine.LOADS, "pass"), (0.15, engine.LOADS, "warn"), (0.0, [0.5] * 9, "not_evaluated")],
)
def test_fuel_regression(gain, loads, verdict, tmp_path):
    regression = engine.checks(engine.run(engine.table(engine.Rig(gains={"co2": gain}), loads), tmp_path))[
        "fuel_regression"
    ]
    assert (regression.verdict, regression.bias or 0) == (verdict, pytest.approx(gain, abs=0.003))


@pytest.mark.parametrize(("gain", "verdict"), [(1.01, "pass"), (1.08, "fail")])
def test_an_exhaust_flow_meter_is_set_against_air_plus_fuel(gain, verdict, tmp_path):
    log = engine.table(engine.Rig())
    log["exhaust_flow [kg/h]"] = gain * (log["air_flow [kg/h]"] + log["fuel_flow [kg/h]"])
    check = engine.checks(engine.run(log, tmp_path))["exhaust_flow"]
    assert (check.verdict, check.bias) == (verdict, pytest.approx(gain - 1))


def test_a_log_that_is_never_steady_is_judged_on_windows(tmp_path):
    time_s = np.arange(0, 400, 0.2)
    cycle = engine.Cycle(time_s, 0.5 + 0.4 * np.sin(time_s / 3), 0.5 + 0.45 * np.sin(time_s / 2.3))
    rig = engine.Rig(gains={"co2": 0.07}, has_lambda_sensor=True, delays_s=dict.fromkeys(engine.BASES, 4.0), lag_s=1.0)
    processed = engine.run(engine.simulate(rig, cycle), tmp_path)
    checks = engine.checks(processed)
    assert processed.findings(rule="few_steady_points")
    assert [checks[name].bias for name in ("co2", "o2", "lambda_sensor")] == pytest.approx([0.07, 0, 0], abs=0.004)


@pytest.mark.parametrize("kind", engine.ENGINES)
def test_a_slow_fuel_meter_in_a_transient_log_does_not_fail_the_analysers(kind, tmp_path):
    rig = engine.Rig(kind, lag_s=1.0, fuel_lag_s=2.0, noise=1)
    log = engine.simulate(rig, engine.transient_cycle(np.random.default_rng(5), 2))
    checks = engine.checks(engine.run(log, tmp_path, f'fuel = "{engine.ENGINES[kind]}"'))
    assert "fail" not in {checks[name].verdict for name in ("co2", "o2", "lambda")}


def test_without_analysers_nothing_is_evaluated(tmp_path):
    results = engine.run(engine.table(engine.Rig(bases={})), tmp_path).results
    assert {check.verdict for check in results.checks} == {"not_evaluated"}
    assert results.conclusion.verdict == results.conclusion.diagnosis == "not_evaluated"


def test_a_fuel_meters_zero_shows_at_idle_although_the_mean_hides_it(tmp_path):
    log = engine.simulate(engine.Rig(size=2.3, offsets={"fuel_flow": 0.1}), engine.eight_modes(1))
    co2 = engine.checks(engine.run(log, tmp_path))["co2"]
    # Idle takes 1.74 kg/h, so the flows expect 5.7 % too much there, and under 1 % at the other modes.
    assert (co2.verdict, co2.bias) == ("fail", pytest.approx(-0.054, abs=0.003))
    assert "at the lowest" in co2.message


def test_without_co_the_oxygen_of_a_rich_engine_does_not_judge_its_co2(tmp_path):
    log = engine.table(engine.Rig("gasoline", bases={"co2": "dry", "o2": "dry"}), [0.9, 1.0])
    co2_o2 = engine.checks(engine.run(log.assign(**{O2: [0.5, 0.6]}), tmp_path, 'fuel = "gasoline"'))["co2_o2"]
    assert (co2_o2.verdict, "needs a CO analyser" in co2_o2.message) == ("not_evaluated", True)
