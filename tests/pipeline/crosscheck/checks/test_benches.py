"""Bench against bench, on the simulator's rigs, whose faults are planted and so known."""

import numpy as np
import pytest

from tests.simulator.catalysts import Catalyst
from tests.support import engine
from tests.support.engine import Rig

WET = dict.fromkeys(("co2", "o2", "co", "thc", "nox"), "wet")
STEPS = engine.steps([0.2, 0.9, 0.5, 1.0, 0.7], 30)


def run(folder, cycle=STEPS, dropped=(), config="", **fields):
    """A dry bench ahead of an SCR catalyst, and a wet one behind it."""
    rig = Rig(**{"catalyst": Catalyst(), "tailpipe_bases": WET, "has_urea_meter": True, "noise": 0.2} | fields)
    return engine.run(engine.simulate(rig, cycle).drop(columns=list(dropped)), folder, config)


def causes(log):
    return [row.cause for row in log.results.causes]


def test_a_wet_bench_agrees_with_a_dry_one_once_the_urea_is_taken_out(tmp_path):
    log = run(tmp_path)
    biases = [engine.checks(log)[name].bias for name in ("bench_carbon", "bench_lambda")]
    assert biases == pytest.approx([0, 0], abs=0.001)  # The urea's carbon alone is 0.2 %.
    assert "the two benches agree" in log.results.conclusion.diagnosis_message


@pytest.mark.parametrize(
    ("fault", "cause", "size"),
    [
        ({"leak": 0.06}, "sample_leak", 0.06),
        ({"tailpipe_leak": 0.06}, "tailpipe_sample_leak", 0.06),
        ({"gains": {"co2": -0.06}}, "co2_analyser", -0.06),
        ({"gains": {"tailpipe_co2": -0.06}}, "tailpipe_co2_analyser", -0.06),
    ],
)
def test_a_leak_is_told_from_an_analyser_and_put_on_its_bench(fault, cause, size, tmp_path):
    log = run(tmp_path, **fault)
    assert (log.results.conclusion.suspect, log.results.causes[0].size) == (cause, pytest.approx(size, abs=0.008))
    doubtful = log.results.conclusion.doubtful.split(",")
    assert ("tailpipe_co2_g" in doubtful, "co2_g" in doubtful) == ("tailpipe" in cause, "tailpipe" not in cause)


def test_two_benches_that_agree_clear_both_sample_lines(tmp_path):
    log = run(tmp_path, gains={"air_flow": -0.06})
    assert causes(log) == ["air_meter", "fuel_meter"]
    assert "not a sample line, since both benches show it" in log.results.conclusion.diagnosis_message


def test_without_an_air_meter_a_richer_tailpipe_is_the_first_line_or_added_fuel(tmp_path):
    log = run(tmp_path, dropped=["air_flow [kg/h]"], leak=0.06)
    assert (causes(log), log.results.conclusion.suspect) == (["sample_leak"], None)
    assert "burns between the benches" in log.results.conclusion.diagnosis_message


def test_the_second_bench_has_a_basis_of_its_own_to_correct(tmp_path):
    log = run(tmp_path, declared_bases={f"tailpipe_{gas}": "dry" for gas in ("co2", "o2")})
    assert causes(log)[0] == "basis"
    assert 'channels.tailpipe_co2.basis = "wet"' in log.results.causes[0].correction


def test_a_second_bench_that_lags_is_not_taken_for_a_leak(tmp_path):
    cycle = engine.transient_cycle(np.random.default_rng(0), 1, 300)
    log = run(tmp_path, cycle, lags_s={f"tailpipe_{gas}": 25 for gas in WET})
    assert (engine.checks(log)["bench_delay"].verdict, causes(log)) == ("warn", ["delay"])
    assert "tailpipe_nox_g" in log.results.conclusion.doubtful.split(",")


def test_a_log_with_one_bench_has_none_of_these_checks(tmp_path):
    names = engine.checks(engine.run(engine.table(Rig()), tmp_path))
    assert [name for name in names if "bench" in name or "nox" in name] == []


def test_a_dead_analyser_at_the_tailpipe_fails_and_puts_its_mass_in_doubt(tmp_path):
    log = run(tmp_path, gains={"tailpipe_co2": -1.0})
    assert engine.checks(log)["bench_carbon"].verdict == "fail"
    assert "tailpipe_co2_g" in log.results.conclusion.doubtful.split(",")


def test_soot_that_burns_between_the_benches_accuses_nothing(tmp_path):
    log = run(tmp_path, catalyst=Catalyst(soot=0.15))
    assert "as when a filter regenerates" in log.results.conclusion.diagnosis_message
    assert log.results.conclusion.suspect is None


def test_without_an_air_meter_a_lambda_sensor_is_not_blamed_for_the_first_line(tmp_path):
    log = run(tmp_path, dropped=["air_flow [kg/h]"], leak=0.06, has_lambda_sensor=True)
    assert (causes(log), log.results.conclusion.suspect) == (["sample_leak"], "sample_leak")


def test_what_a_purge_leaves_of_a_point_is_not_compared(tmp_path):
    rig = Rig(catalyst=Catalyst(), tailpipe_bases=WET, delays_s={f"tailpipe_{gas}": 12 for gas in WET}, noise=0.2)
    log = engine.simulate(rig, engine.steps([1.0, 0.5, 0.8], 70))
    log.loc[81:150, [f"tailpipe_{gas}_wet [%]" for gas in WET]] = np.nan
    config = "".join(f'channels.tailpipe_{gas}.delay = "0 s"\n' for gas in WET)
    assert engine.checks(engine.run(log, tmp_path, config))["bench_carbon"].verdict == "pass"
