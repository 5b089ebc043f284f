"""Purges and misfires. The masses are worked by hand from the flows."""

import pytest

from tests.support import engine

EVENT = slice(55, 64)  # ten rows, by label
AIR = {"co2_dry [%]": 0.033, "o2_dry [%]": 20.9, "co_dry [%]": 0.0, "thc_wet [%]": 0.0, "nox_dry [%]": 0.0}


def gasoline_log(tmp_path, event, without=()):
    log = engine.simulate(engine.Rig("gasoline"), engine.steps([0.3], 120))
    for name, value in (AIR | event).items():
        log.loc[EVENT, name] = value
    return log, engine.run(log.drop(columns=list(without)), tmp_path, 'fuel = "gasoline"')


@pytest.mark.parametrize("without", [(), ("torque [Nm]",)])
def test_a_misfire_stays_in_the_totals_and_out_of_the_verdict(tmp_path, without):
    log, processed = gasoline_log(tmp_path, {"thc_wet [%]": 13.9, "o2_dry [%]": 20.55, "torque [Nm]": -15.0}, without)
    unburnt_g = log["fuel_flow [kg/h]"][55:65].sum() / 3.6
    sound_g = 1e3 * processed.samples.thc_kg_s.drop(range(55, 65)).sum()
    assert processed.results.conclusion.thc_g == pytest.approx(unburnt_g + sound_g, rel=1e-3)
    assert processed.findings(rule="misfire", first_row=56, last_row=65, severity="warning")
    assert not processed.findings(rule="analyser_purge")
    assert processed.results.conclusion.verdict == "pass"


def test_without_thc_a_motored_engine_tells_a_misfire(tmp_path):
    _, processed = gasoline_log(tmp_path, {"torque [Nm]": -15.0}, ["thc_wet [%]"])
    assert processed.findings(rule="misfire")


@pytest.mark.parametrize("thc", [0.0, 0.3])  # air, and the THC analyser's span gas
def test_a_purge_under_load_is_a_warning_with_its_share(tmp_path, thc):
    _, processed = gasoline_log(tmp_path, {"thc_wet [%]": thc})
    assert "8.3 %" in processed.findings(rule="analyser_purge", severity="warning")[0].message  # 10 of 120 rows
    assert "18.3 %" in processed.findings(rule="partial_totals", severity="warning")[0].message  # and 6 s on each side
    assert not processed.findings(rule="misfire")


def test_an_analyser_that_goes_on_sampling_during_a_purge_keeps_its_total(tmp_path):
    _, processed = gasoline_log(tmp_path, {"nox_dry [%]": 0.1})
    assert processed.results.conclusion.nox_g == pytest.approx(1e3 * processed.samples.nox_kg_s.sum())


def test_load_steps_behind_a_catalyst_are_no_span_gas(tmp_path):
    """A slower fuel meter makes each step look lean, while the analysers go on showing lambda 1."""
    log = engine.simulate(engine.Rig("gasoline", unburnt=0), engine.steps([0.1, 0.7] * 4, 20, ramp_s=0.1))
    log["fuel_flow [kg/h]"] = log["fuel_flow [kg/h]"].shift(1).bfill()
    processed = engine.run(log, tmp_path, 'fuel = "gasoline"\nchannels.fuel_flow.delay = "0 s"')
    assert not processed.findings(rule="analyser_purge")
    assert processed.results.conclusion.co2_g == pytest.approx(1e3 * processed.samples.co2_kg_s.sum(), rel=0.01)


def test_a_span_gas_as_strong_as_an_exhaust_at_lambda_one_is_a_purge_on_a_diesel(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps([0.4], 120))
    log.loc[EVENT, ["co2_dry [%]", "o2_dry [%]"]] = 15.0, 0.0
    assert engine.run(log, tmp_path).findings(rule="analyser_purge")


def test_without_an_air_meter_the_zero_error_of_a_fuel_meter_is_a_fuel_cut(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps([0.8, -1, 0.8], 40, ramp_s=0.1))
    log["fuel_flow [kg/h]"] += 0.05
    processed = engine.run(log.drop(columns=["air_flow [kg/h]", "thc_wet [%]"]), tmp_path)
    assert not processed.findings(severity="warning")


def test_the_air_of_a_fuel_cut_is_no_purge_in_analysers_that_are_not_aligned(tmp_path):
    rig = engine.Rig(delays_s=dict.fromkeys(engine.BASES, 11.0))
    config = "".join(f'channels.{gas}.delay = "0 s"\n' for gas in engine.BASES)
    processed = engine.run(engine.simulate(rig, engine.steps([0.8, -1, 0.8], 40)), tmp_path, config)
    assert not processed.findings(rule="analyser_purge")
