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
