"""One log for each hypothesis and rule that weighs the fits. The expected values are planted in the simulated rig."""

import numpy as np
import pytest

from pipeline.diagnosis.conclude import diagnose_log
from tests.support import engine
from tests.support.engine import Rig

AIR, CO2, O2 = "air_flow [kg/h]", "co2_dry [%]", "o2_dry [%]"
CHILLED = engine.BASES | dict.fromkeys(("co2", "o2", "co"), "chilled")
WITHOUT_THC = {gas: basis for gas, basis in engine.BASES.items() if gas != "thc"}


def results_of(log, folder, fuel="diesel"):
    return engine.run(log, folder, f'fuel = "{fuel}"').results


def causes(results):
    return [cause.cause for cause in results.causes]


def test_a_warm_chiller_is_named_with_its_dew_point(tmp_path):
    found = results_of(engine.table(Rig(bases=CHILLED, chiller_c=33)), tmp_path).conclusion
    assert (found.diagnosis, found.suspect) == ("basis", "chiller")
    assert "dew point of 33 degC" in found.diagnosis_message


def test_at_lambda_1_a_warm_chiller_cannot_be_told_from_co2_and_the_advice_covers_both(tmp_path):
    log = engine.table(Rig("gasoline", bases=CHILLED, chiller_c=35), [0.2, 0.4, 0.6, 0.7])
    found = results_of(log, tmp_path, "gasoline").conclusion
    assert (found.diagnosis, found.suspect) == ("unexplained", None)
    assert found.diagnosis_message.endswith("Check, in this order: the sample chiller and the CO2 analyser.")


def test_a_wet_sample_that_loses_water_all_the_time_is_no_fault_of_an_analyser(tmp_path):
    found = results_of(engine.table(Rig(bases=dict.fromkeys(engine.BASES, "wet"), condensed=0.5)), tmp_path).conclusion
    assert (found.suspect, "lost 5" in found.diagnosis_message) == ("basis", True)


@pytest.mark.parametrize("kind", ["gasoline", "gas"])
def test_without_thc_a_misfire_is_not_called_a_leak(kind, tmp_path):
    log = engine.table(Rig(kind, bases=WITHOUT_THC, short_circuit=0.2))
    found = results_of(log, tmp_path, engine.ENGINES[kind]).conclusion
    assert (found.verdict, found.diagnosis, found.suspect) == ("fail", "unexplained", None)
    assert "of the charge leaves the engine unburnt" in found.diagnosis_message


def test_little_co_clears_a_lambda_sensor_that_reads_1(tmp_path):
    rig = Rig("gasoline", bases={"co2": "dry", "co": "dry", "thc": "wet"}, has_lambda_sensor=True, unburnt=0.3)
    log = engine.table(rig, [0.2, 0.3, 0.4, 0.5, 0.6]).drop(columns=AIR)
    log[CO2] *= 1.04
    assert causes(results_of(log, tmp_path, "gasoline"))[0] == "co2_analyser"


def test_an_offset_at_low_flow_is_found_through_the_meters_scatter(tmp_path):
    air_kg_h = np.geomspace(8, 160, 24)
    log = engine.table(Rig("gasoline", bases={}, has_lambda_sensor=True), [0.5] * 24)
    log["fuel_flow [kg/h]"] *= air_kg_h / log[AIR]
    log[AIR] = air_kg_h - 1.5 + np.random.default_rng(4).normal(0, 0.7, 24)
    results = results_of(log, tmp_path, "gasoline")
    assert (results.conclusion.diagnosis, causes(results)[0]) == ("flow_or_leak", "air_meter")


def test_a_wrong_zero_does_not_pass_for_the_other_meters(tmp_path):
    log = engine.simulate(Rig("gasoline"), engine.eight_modes(1, 30))
    log[AIR] += 0.7 * log[AIR].min()
    assert causes(results_of(log, tmp_path, "gasoline"))[0] == "air_meter"


def test_none_of_these_beats_an_absurd_size(tmp_path):
    log = engine.table(Rig(bases={"co2": "dry"}), np.linspace(0.5, 1, 6))
    log[AIR] *= np.interp(log[AIR], [log[AIR].min(), log[AIR].max()], [1, 3.4])
    results = results_of(log, tmp_path)
    assert (results.conclusion.diagnosis, results.conclusion.diagnosis_size, results.causes) == (
        "unexplained",
        None,
        [],
    )


def test_a_second_fault_does_not_mop_up_beside_a_gross_one(tmp_path):
    log = engine.table(Rig(gains={"air_flow": 2.0}))
    log[CO2] *= 1.05 + 0.01 * np.cos(np.pi * log.index)
    results = results_of(log, tmp_path)
    assert (results.conclusion.suspect, results.conclusion.diagnosis_size) == (None, None)


def test_two_faults_that_only_share_out_a_misfit_are_not_named(tmp_path):
    log = engine.table(Rig())
    log[CO2] *= 0.93 + 0.02 * np.cos(np.pi * log.index)
    log[O2] *= 0.93 - 0.02 * np.cos(np.pi * log.index)
    results = results_of(log, tmp_path)
    assert (results.conclusion.diagnosis, results.causes) == ("unexplained", [])


def test_analysers_that_lag_by_half_a_minute_accuse_no_meter(tmp_path):
    rng = np.random.default_rng(5)
    rig = engine.real_rig(rng, "diesel")
    rig.lags_s = dict.fromkeys(rig.bases, 25.0)
    results = results_of(engine.simulate(rig, engine.programme(rng, "road"), rng), tmp_path)
    assert (results.conclusion.diagnosis, results.conclusion.suspect, causes(results)[0]) == (
        "unexplained",
        None,
        "delay",
    )


def test_analysers_that_do_not_follow_a_transient_do_not_pass_by_the_width_of_the_limits(tmp_path):
    rig = Rig(bases={"co2": "dry", "o2": "dry"}, delays_s=dict.fromkeys(("co2", "o2"), lambda at: 5 + 40 * at.time))
    processed = engine.run(engine.simulate(rig, engine.transient_cycle(np.random.default_rng(1), 1, 400)), tmp_path)
    assert (engine.checks(processed)["delay"].verdict, causes(processed.results)[0]) == ("warn", "delay")


@pytest.mark.parametrize(
    ("rig", "channel", "gain", "offset"),
    [
        (Rig(gains={"co2": 0.08}), "co2", 1 / 1.08, 0),
        (Rig(offsets={"o2": 0.01}), "o2", 1, -0.01),
        (Rig(gains={"air_flow": 0.08}), "air_flow", 1 / 1.08, 0),
        (Rig(offsets={"fuel_flow": 0.36}), "fuel_flow", 1, -1e-4),
    ],
)
def test_the_first_culprit_has_the_line_that_undoes_it(rig, channel, gain, offset, tmp_path, monkeypatch):
    found = []
    monkeypatch.setattr("pipeline.process.diagnose_log", lambda *given: found.append(diagnose_log(*given)) or found[0])
    results_of(engine.table(rig), tmp_path)
    culprit = found[0].judgement.culprits[0]
    assert culprit.channels == (channel,)
    assert (culprit.gain, culprit.offset) == (pytest.approx(gain, abs=0.002), pytest.approx(offset, rel=0.03))


def test_a_lone_witness_is_not_accused_for_the_shape_of_a_meters_error(tmp_path):
    """An air meter that is off most at light load moves CO2 much as the analyser's zero would."""
    rig = Rig(bases={"co2": "dry"}, gains={"air_flow": lambda at: 0.03 / (0.16 + 0.58 * at.load)})
    results = results_of(engine.table(rig), tmp_path)
    assert (results.conclusion.diagnosis, "air_meter" in causes(results)) == ("unexplained", True)


def test_a_declared_chiller_that_takes_out_no_water_is_not_a_wrong_basis(tmp_path):
    log = engine.table(Rig(bases=CHILLED, chiller_c=39), [0.1, 0.2, 0.3, 0.4])
    assert causes(results_of(log, tmp_path))[0] == "chiller"


def test_a_two_strokes_thc_that_is_logged_as_propane_is_not_called_a_leak(tmp_path):
    log = engine.table(Rig("two_stroke", short_circuit=0.25, gains={"thc": -2 / 3}))
    results = engine.run(log, tmp_path, 'fuel = "gasoline"\nstrokes = 2').results
    assert (results.conclusion.diagnosis, "thc_analyser" in causes(results)) == ("unexplained", True)
