"""Results that no engine gives. The figures are worked by hand, with diesel at 42.8 MJ/kg."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.logs import process, write_log

GASOLINE = '[cells.default]\nfuel = "gasoline"\n'
RULES = ("implausible_efficiency", "implausible_energy", "implausible_lambda")


def doubts(processed):
    return {finding.rule: finding.message for finding in processed.results.findings if finding.rule in RULES}


def table_with(tmp_path, columns, config=""):
    return process(write_log(tmp_path / "a.csv", columns), config)


def test_an_efficiency_above_one_names_its_row_and_a_unit_that_explains_it(tmp_path):
    columns = {"air_flow [kg/h]": 45, "fuel_flow [kg/h]": [1.2, 1.4], "speed [rpm]": 1500, "torque [Nm]": [92, 115]}
    processed = table_with(tmp_path, columns | {"lambda_sensor": [2.56, 2.19]})
    message = doubts(processed)["implausible_efficiency"]
    assert "109 % at data row 2" in message  # 18.06 kW from 16.64 kW
    assert "fuel_flow were in g/s" in message
    assert "implausible" in processed.results.conclusion.diagnosis_message


def test_a_torque_in_the_wrong_unit_gives_too_little(tmp_path):
    columns = {"fuel_flow [kg/h]": [5, 10, 15], "speed [rpm]": 1500, "torque [Nm]": [0.12, 0.28, 0.43]}
    assert "torque were in kNm" in doubts(table_with(tmp_path, columns))["implausible_efficiency"]


def test_more_heat_in_the_exhaust_than_in_the_fuel_unless_the_air_brought_it(tmp_path):
    hot = {"fuel_flow [kg/h]": 3, "exhaust_temp [degC]": 700}  # about 61 kW from 36 kW
    assert "700 degC" in doubts(table_with(tmp_path, hot))["implausible_energy"]
    assert not doubts(table_with(tmp_path, hot | {"intake_temp [degC]": 400}))


@pytest.mark.parametrize("air_kg_h", [None, 147])
def test_an_air_fuel_ratio_taken_for_lambda(tmp_path, air_kg_h):
    processed = table_with(tmp_path, {"air_flow [kg/h]": air_kg_h, "lambda_sensor": [14.7, 14.2]}, GASOLINE)
    assert 'unit = "AFR"' in doubts(processed)["implausible_lambda"]


@pytest.mark.parametrize(
    ("columns", "told"),
    [({"fuel_flow [kg/h]": 0.003}, "fuel_flow were in kg/s"), ({"air_flow [kg/h]": 60}, "air_flow were in g/s")],
)
def test_a_mixture_that_cannot_burn_names_the_unit(tmp_path, columns, told):
    assert told in doubts(table_with(tmp_path, columns))["implausible_lambda"]


@pytest.mark.parametrize("kind", engine.ENGINES)
@pytest.mark.parametrize("cycle", [engine.steady_cycle, engine.transient_cycle])
def test_sound_engines_raise_no_doubt(tmp_path, kind, cycle):
    rng = np.random.default_rng(5)
    log = engine.simulate(engine.Rig(kind, noise=1, fuel_lag_s=1), cycle(rng, 1.0), rng)
    log["torque [Nm]"] *= 0.75  # the simulator's engines are as good as the best marine diesel
    assert not doubts(engine.run(log, tmp_path, f'fuel = "{engine.ENGINES[kind]}"'))


def test_a_motored_engine_is_not_too_lean(tmp_path):
    assert not doubts(table_with(tmp_path, {"fuel_flow [kg/h]": [0.01, -0.01, 0.0, 0.02], "lambda_sensor": 16}))


@pytest.mark.parametrize("start", ["2026-03-02 10:00", None])
@pytest.mark.parametrize(
    ("post_span_ppm", "effect", "severity"), [(1080, "-3.8 %", "info"), (1090, "-4.3 %", "warning")]
)
def test_the_effect_of_drift_is_held_to_four_per_cent(tmp_path, start, post_span_ppm, effect, severity):
    """By hand from 40 CFR 1065.672: the readings are scaled by 2000 / (1000 + post_span)."""
    log = write_log(tmp_path / "a.csv", {"nox_wet [ppm]": 500, "speed [rpm]": 1500, "torque [Nm]": 300}, 60, start)
    drift = f'{{ span_gas = "1000 ppm", post_zero = "0 ppm", post_span = "{post_span_ppm} ppm" }}'
    (finding,) = process(log, f"[cells.default.channels]\nnox.drift = {drift}").findings(rule="drift_validation")
    assert (finding.channel, finding.severity, effect in finding.message) == ("nox", severity, True)
    assert ("g/kWh" if start else "g/h") in finding.message
