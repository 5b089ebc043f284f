import numpy as np
import pytest

from tests.support import engine

LOADS = [0.1, 0.8, 0.4, 1.0, 0.2, 0.6]


@pytest.mark.parametrize("rate_hz", [1, 10])
@pytest.mark.parametrize("is_transient", [False, True])
def test_each_planted_t50_is_found_within_a_second(rate_hz, is_transient, tmp_path):
    rng = np.random.default_rng(1)
    cycle = engine.transient_cycle(rng, rate_hz, 300) if is_transient else engine.steps(LOADS, 30, rate_hz)
    planted = {"co2": 4.3, "o2": 11.0, "nox": 27.6}
    rig = engine.Rig(bases=dict.fromkeys(planted, "dry"), delays_s=planted, lag_s=1.0, noise=1)
    processed = engine.run(engine.simulate(rig, cycle, rng), tmp_path)
    assert processed.results.delays_s == pytest.approx({gas: s + np.log(2) for gas, s in planted.items()}, abs=1)
    assert processed.results.conclusion.verdict == "pass"


def test_a_repeating_cycle_gives_the_shortest_delay(tmp_path):
    log = engine.simulate(engine.Rig(delays_s={"co2": 7.0}, noise=1), engine.steps([0.2, 0.8] * 20, 10))
    assert engine.run(log, tmp_path).results.delays_s["co2"] == pytest.approx(7, abs=0.5)


def test_a_log_that_is_already_aligned_is_not_shifted(tmp_path):
    processed = engine.run(engine.simulate(engine.Rig(noise=1), engine.steps(LOADS)), tmp_path)
    assert processed.results.delays_s["co2"] == processed.results.delays_s["o2"] == 0


def test_the_only_load_steps_of_a_long_log_are_found(tmp_path):
    cycle = engine.steps([0.5, *LOADS, 0.5], [9000, *[30] * 6, 9000])
    log = engine.simulate(engine.Rig(bases={"co2": "dry"}, delays_s={"co2": 6.0}, noise=1), cycle)
    assert engine.run(log, tmp_path).results.delays_s == {"co2": 6}


@pytest.mark.parametrize("noise", [0, 2])
def test_a_constant_load_says_that_it_cannot_tell(noise, tmp_path):
    processed = engine.run(engine.simulate(engine.Rig(noise=noise), engine.steps([0.5], 300)), tmp_path)
    assert processed.results.delays_s == {}
    assert "Too little variation" in processed.findings(rule="delay_unknown")[0].message


CONFIGURED = 'channels.co2 = { column = "co2_dry", basis = "dry", delay = "4 s" }'


def test_a_configured_delay_stands_and_is_lent_to_the_rest_of_the_bench(tmp_path):
    log = engine.simulate(engine.Rig(bases={"co2": "dry", "co": "dry"}), engine.steps([0.5], 60))
    processed = engine.run(log, tmp_path, CONFIGURED)
    assert processed.results.delays_s == {"co2": 4, "co": 4}
    assert processed.findings(rule="delay_borrowed")


def test_a_table_of_points_is_never_shifted(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps(LOADS, 300, rate_hz=1 / 300))
    processed = engine.run(log, tmp_path, CONFIGURED)
    assert processed.results.delays_s == {}
    assert processed.findings(rule="delay_not_applied")
    assert processed.samples.x_co2_measured.notna().all()


def slow_analyser(rows_apart, folder):
    rig = engine.Rig(bases={"co2": "dry"}, delays_s={"co2": 5.25}, noise=1)
    log = engine.simulate(rig, engine.steps(LOADS, 30, 10))
    log.loc[log.index % rows_apart != 3, "co2_dry [%]"] = np.nan
    return engine.run(log, folder)


def test_blank_cells_between_readings_do_not_hide_the_delay(tmp_path):
    assert slow_analyser(10, tmp_path).results.delays_s["co2"] == pytest.approx(5.25, abs=1)


def test_readings_too_far_apart_are_given_as_the_reason(tmp_path):
    assert "Readings too far apart" in slow_analyser(100, tmp_path).findings(rule="delay_unknown")[0].message


@pytest.mark.parametrize(("lag_s", "expected_s"), [(0.0, None), (3.0, 3 * np.log(2))])
def test_a_slow_fuel_meter_is_moved_back_by_its_t50(lag_s, expected_s, tmp_path):
    rig = engine.Rig(fuel_lag_s=lag_s, lag_s=1.0, noise=1)
    log = engine.simulate(rig, engine.transient_cycle(np.random.default_rng(1), 2))
    results = engine.run(log, tmp_path).results
    assert results.delays_s.get("fuel_flow") == pytest.approx(expected_s, abs=0.5)
    assert results.conclusion.diagnosis == "none"


def test_a_configured_delay_of_the_fuel_meter_stands(tmp_path):
    log = engine.simulate(engine.Rig(fuel_lag_s=3.0), engine.transient_cycle(np.random.default_rng(1), 1))
    processed = engine.run(log, tmp_path, 'channels.fuel_flow = { column = "fuel_flow", delay = "0 s" }')
    assert 3600 * processed.samples.fuel_flow_kg_s.to_numpy() == pytest.approx(log["fuel_flow [kg/h]"].to_numpy())


def test_co2_takes_the_delay_of_another_gas_when_the_mixture_holds_still(tmp_path):
    rig = engine.Rig("gasoline", delays_s=dict.fromkeys(engine.BASES, 8.0), noise=1)
    log = engine.simulate(rig, engine.steps([0.2, 0.7, 0.3, 0.6, 0.1, 0.5]))
    assert engine.run(log, tmp_path, 'fuel = "gasoline"').results.delays_s["co2"] == pytest.approx(8, abs=1)


@pytest.mark.parametrize(("configured_s", "is_contradicted"), [(4, False), (18, True)])
def test_a_configured_delay_is_checked_against_the_readings_and_still_applied(configured_s, is_contradicted, tmp_path):
    rig = engine.Rig(bases={"co2": "dry"}, delays_s={"co2": 6.0}, noise=1)
    log = engine.simulate(rig, engine.transient_cycle(np.random.default_rng(1), 1, 300))
    processed = engine.run(log, tmp_path, CONFIGURED.replace("4 s", f"{configured_s} s"))
    assert processed.results.delays_s == {"co2": configured_s}
    assert [found.example for found in processed.findings(rule="delay_contradicted")] == ["6 s"] * is_contradicted
    assert processed.results.conclusion.suspect == ("delay" if is_contradicted else None)


def test_a_delay_that_is_a_whole_period_longer_is_not_contradicted(tmp_path):
    log = engine.simulate(engine.Rig(delays_s={"co2": 27.0}, noise=1), engine.steps([0.2, 0.8] * 20, 10))
    assert not engine.run(log, tmp_path, CONFIGURED.replace("4 s", "27 s")).findings(rule="delay_contradicted")
