import pytest

from tests.support import engine

WITH_CUTS = engine.steps([0.2, -1, 0.9, 0.5, -1, 0.7], 40)


def run(folder, config="", **rig):
    return engine.run(engine.simulate(engine.Rig(noise=0.5, **rig), WITH_CUTS), folder, config)


@pytest.mark.parametrize("zero_kg_h", [0.2, -0.2])
def test_a_fuel_meters_zero_is_read_while_the_engine_is_motored(zero_kg_h, tmp_path):
    processed = run(tmp_path, offsets={"fuel_flow": zero_kg_h})
    assert 3600 * engine.checks(processed)["fuel_zero"].difference == pytest.approx(zero_kg_h, abs=0.005)
    assert processed.results.conclusion.suspect == "fuel_meter"


def test_the_zero_hides_no_other_fault(tmp_path):
    results = run(tmp_path, offsets={"fuel_flow": 0.2}, gains={"co2": 0.1}).results
    assert [cause.cause for cause in results.causes] == ["co2_analyser", "fuel_meter"]
    assert results.causes[0].size == pytest.approx(0.1, abs=0.005)


def test_neither_a_slow_meter_nor_a_zero_within_the_stated_floor_is_one(tmp_path):
    assert "fuel_zero" not in engine.checks(run(tmp_path, fuel_lag_s=6))
    floor = 'channels.fuel_flow = { column = "fuel_flow", accuracy_floor = "0.3 kg/h" }'
    assert "fuel_zero" not in engine.checks(run(tmp_path, floor, offsets={"fuel_flow": 0.2}))


def test_o2_that_reads_air_rightly_is_not_blamed_for_two_faults_that_mimic_its_zero(tmp_path):
    rig = engine.Rig("gas", gains={"co2": -0.08, "air_flow": -0.08})
    log = engine.simulate(rig, engine.steps([0.5, -1, 0.5, 0.6], 40))
    causes = engine.run(log, tmp_path, 'fuel = "methane"').results.causes
    assert causes[0].cause == "co2_analyser"


def test_six_motored_rows_of_a_table_are_enough_to_show_the_zero(tmp_path):
    log = engine.table(engine.Rig(offsets={"fuel_flow": 0.2}), [*engine.LOADS, *[-1] * 6])
    assert 3600 * engine.checks(engine.run(log, tmp_path))["fuel_zero"].difference == pytest.approx(0.2)
