"""The expected causes, sizes and rows are the ones planted in the simulated rig."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.engine import Rig

WET = dict.fromkeys(engine.BASES, "wet")


def results_of(rig, folder, cycle=None, config=""):
    log = engine.simulate(rig, cycle or engine.eight_modes(1))
    return engine.run(log, folder, f'fuel = "{engine.ENGINES[rig.engine]}"\n{config}').results


def sizes(results):
    return {cause.cause: cause.size for cause in results.causes}


@pytest.mark.parametrize(
    ("rig", "suspect", "size"),
    [
        (Rig("gasoline", gains={"co": 0.25}), "co_analyser", 0.25),
        (Rig(bases=WET | {"h2o": "wet"}, vapour_kpa=3.0, gains={"vapour_pressure": -0.8}), "humidity", -0.8),
        (Rig(gains={"air_flow": 0.08}, has_exhaust_meter=True), "air_meter", 0.08),
        (Rig(gains={"fuel_flow": -0.08}, has_exhaust_meter=True), "fuel_meter", -0.08),
        (Rig(gains={"exhaust_flow": 0.08}, has_exhaust_meter=True), "exhaust_meter", 0.08),
        (Rig(leak=0.1, has_lambda_sensor=True), "sample_leak", 0.1),
        (Rig("gasoline", gains={"lambda_sensor": 13.7}, has_lambda_sensor=True), "units", 13.7),
    ],
)
def test_a_cause_that_is_clearly_ahead_is_the_suspect(rig, suspect, size, tmp_path):
    results = results_of(rig, tmp_path)
    assert results.conclusion.suspect == results.causes[0].cause == suspect
    assert results.causes[0].size == pytest.approx(size, rel=0.03)
    assert "cannot tell" not in results.conclusion.diagnosis_message


@pytest.mark.parametrize(
    ("rig", "first"),
    [
        (Rig(gains={"air_flow": lambda at: 0.1 * at.load}), "air_meter"),
        (Rig(gains={"air_flow": lambda at: 0.14 * (at.air - 0.55)}), "air_meter"),
        (Rig(leak=lambda at: 0.12 * (1 - at.load) ** 2), "sample_leak"),
        (Rig(size=2.3, offsets={"fuel_flow": 0.4}), "fuel_meter"),
    ],
    ids=["boost leak", "bent air meter", "leak at low load", "fuel zero"],
)
def test_a_shape_orders_the_meters_and_the_leak_but_accuses_none(rig, first, tmp_path):
    results = results_of(rig, tmp_path)
    assert (results.conclusion.diagnosis, results.conclusion.suspect) == ("flow_or_leak", None)
    assert results.causes[0].cause == first


@pytest.mark.parametrize(("channel", "cause"), [("co2", "co2_analyser"), ("air_flow", "air_meter")])
@pytest.mark.parametrize("modes", [8, 120])
def test_a_step_has_the_row_where_it_began(channel, cause, modes, tmp_path):
    cycle = engine.steps([0.3, 0.9, 0.5, 0.7] * (modes // 4), 40)
    results = results_of(Rig(gains={channel: lambda at: 0.08 * (at.time > 0.56)}), tmp_path, cycle)
    found = results.causes[0]
    assert (found.cause, found.size) == (cause, pytest.approx(0.08, abs=0.003))
    assert found.first_row == pytest.approx(0.56 * 40 * modes, abs=10)
    assert f"from about row {found.first_row:,}" in results.conclusion.diagnosis_message


def test_a_drift_is_told_from_a_step(tmp_path):
    found = results_of(Rig(gains={"co2": lambda at: -0.08 * at.time}), tmp_path).conclusion
    # The last mode's middle lies at 15/16 of the log.
    assert (found.suspect, found.diagnosis_size) == ("co2_analyser", pytest.approx(-0.075, abs=0.006))
    assert "drift" in found.diagnosis_message


@pytest.mark.parametrize(
    ("gains", "planted"),
    [
        ({"co2": 0.12, "air_flow": -0.05}, {"co2_analyser": 0.12, "air_meter": -0.05}),
        ({"co2": 0.07, "air_flow": 0.07}, {"co2_analyser": 0.07, "air_meter": 0.07}),
        ({"co2": -0.15, "o2": -0.1}, {"co2_analyser": -0.15, "o2_analyser": -0.1}),
    ],
    ids=["opposed", "adding", "both analysers"],
)
def test_two_faults_at_once(gains, planted, tmp_path):
    results = results_of(Rig(gains=gains), tmp_path)
    assert results.conclusion.diagnosis == "co2_analyser"
    assert {cause: sizes(results)[cause] for cause in planted} == pytest.approx(planted, abs=0.003)


def test_swapped_analysers(tmp_path):
    log = engine.table(Rig()).rename(columns={"co2_dry [%]": "o2_dry [%]", "o2_dry [%]": "co2_dry [%]"})
    assert engine.run(log, tmp_path).results.conclusion.suspect == "swapped_columns"


def cold_pipe(at):
    return np.interp(at.time, [0.2, 0.3, 0.6], [0.7, -0.3, 0])


def test_a_cold_start_warns_with_its_reason_and_accuses_nothing(tmp_path):
    results = results_of(Rig(bases=WET, condensed=cold_pipe), tmp_path)
    assert (results.conclusion.verdict, results.conclusion.suspect, results.causes) == ("warn", None, [])
    assert "cold start" in results.conclusion.diagnosis_message
    assert "fail" not in {check.verdict for check in results.checks}
    assert "co2_g" in results.conclusion.doubtful.split(",")


@pytest.mark.parametrize(
    "rig",
    [
        Rig(bases=WET, condensed=cold_pipe, gains={"air_flow": 0.08}),
        Rig(bases=WET, condensed=lambda at: np.interp(at.time, [0.1, 0.2, 0.8, 0.9], [0.6, -0.3, -0.3, 0.8])),
        Rig(gains={"co2": lambda at: 0.08 * (at.time < 0.2)}),
    ],
    ids=["beside a fault", "water that is lost again later", "dry analysers"],
)
def test_a_cold_start_excuses_nothing_else(rig, tmp_path):
    assert results_of(rig, tmp_path).conclusion.verdict == "fail"


def test_a_bent_calibration_is_named_without_a_correction(tmp_path):
    log = engine.table(Rig())
    log["co2_dry [%]"] *= 1 + 0.15 * (1 - log["co2_dry [%]"] / 12)
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.suspect, results.causes[0].correction) == ("co2_analyser", None)
    assert "linearity" in results.conclusion.diagnosis_message


def test_o2_that_responds_to_co2_is_not_blamed_on_two_other_faults(tmp_path):
    """A CO2 analyser and an air meter whose errors cancel give the very same readings."""
    log = engine.table(Rig())
    log["o2_dry [%]"] += 0.1 * log["co2_dry [%]"]
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.diagnosis, results.conclusion.suspect) == ("unexplained", None)
    assert {"o2_analyser", "co2_analyser", "air_meter"} <= set(sizes(results))


def test_without_history_the_volumetric_efficiency_is_a_clue(tmp_path):
    rig, cycle = Rig(gains={"air_flow": 0.1}, has_intake_state=True), engine.steps([0.3, 0.9])
    # By hand: 1.1 * 2.6 mol/s of dry air at 220 kPa * R * 310 K / (1 - 1.3 / 99), over 2.4 L * 2000 / 120 a second.
    for strokes, efficiency in ((4, "0.85"), (2, "0.42")):
        results = results_of(rig, tmp_path, cycle, f'displacement = "2.4 L"\nstrokes = {strokes}')
        assert f"volumetric efficiency is {efficiency}." in results.causes[0].evidence
