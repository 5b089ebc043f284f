import pytest

from tests.support import engine

AIR, FUEL = "air_flow [kg/h]", "fuel_flow [kg/h]"


def assert_names_the_fuel_meter(processed, where):
    found = processed.results.conclusion
    assert (found.verdict, found.diagnosis) == ("fail", "flow_or_leak")
    assert where in found.diagnosis_message
    assert "Check the fuel meter" in found.diagnosis_message


@pytest.mark.parametrize("without", [[], [AIR], ["co2_dry [%]"]])
def test_a_fuel_meter_that_drops_out_fails_the_log(without, tmp_path):
    log = engine.simulate(engine.Rig(noise=1), engine.steps([0.3, 0.9, 0.6, 0.8], 60)).drop(columns=without)
    log.loc[120:, FUEL] = 0
    assert_names_the_fuel_meter(engine.run(log, tmp_path), "rows 121 to 240")


def test_in_a_table_one_row_is_enough(tmp_path):
    log = engine.table(engine.Rig())
    log.loc[4, FUEL] = 0
    assert_names_the_fuel_meter(engine.run(log, tmp_path), "row 5,")


@pytest.mark.parametrize("has_time", [True, False])
def test_a_fuel_flow_in_the_wrong_unit_fails_however_short_the_log(has_time, tmp_path):
    rig = engine.Rig(gains={"fuel_flow": -0.999})
    log = engine.simulate(rig, engine.steps([0.5], 10)) if has_time else engine.table(rig)
    assert_names_the_fuel_meter(engine.run(log, tmp_path), "rows 1 to 10" if has_time else "row 1 and 9 more")


@pytest.mark.parametrize("delay_s", [5, 45])
def test_exhaust_that_lingers_after_a_true_fuel_cut_does_not(delay_s, tmp_path):
    rig = engine.Rig(delays_s=dict.fromkeys(engine.BASES, delay_s), lag_s=4, noise=1)
    log = engine.simulate(rig, engine.steps([0.8, -1, 0.4, -1, 0.9], 100))
    assert "fuel_meter" not in engine.checks(engine.run(log, tmp_path))


def test_nor_does_exhaust_left_in_the_pipe_of_a_stopped_engine(tmp_path):
    log = engine.table(engine.Rig())
    log.loc[4, [AIR, FUEL, "speed [rpm]"]] = 0.5, 0, 0
    assert engine.run(log, tmp_path).results.conclusion.verdict == "pass"
