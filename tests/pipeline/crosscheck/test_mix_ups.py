import pytest

from tests.support import engine

AIR, FUEL = "air_flow [kg/h]", "fuel_flow [kg/h]"


@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [(FUEL, 1 / 3.6, "g/s against kg/h"), (FUEL, 3.6, "factor of 3.6"), (AIR, 2.205, "lb"), (FUEL, 1e-3, "1000")],
)
@pytest.mark.parametrize("bases", [engine.BASES, {}], ids=["analysers", "lambda sensor"])
def test_a_flow_in_another_unit_is_named_with_its_factor(column, factor, words, bases, tmp_path):
    log = engine.table(engine.Rig("gasoline", bases=bases, has_lambda_sensor=True))
    log[column] *= factor
    found = engine.run(log, tmp_path, 'fuel = "gasoline"').results.conclusion
    assert (found.verdict, found.diagnosis, found.suspect) == ("fail", "flow_or_leak", "units")
    assert words in found.diagnosis_message


@pytest.mark.parametrize(
    ("gains", "diagnosis"), [({"air_flow": 2.0}, "flow_or_leak"), ({"co2": -0.546}, "co2_analyser")]
)
def test_another_factor_or_that_factor_on_one_analyser_is_no_unit(gains, diagnosis, tmp_path):
    results = engine.run(engine.table(engine.Rig(gains=gains)), tmp_path).results
    assert results.conclusion.diagnosis == diagnosis
    assert "units" not in [cause.cause for cause in results.causes]


def test_swapped_flows(tmp_path):
    log = engine.table(engine.Rig()).rename(columns={AIR: FUEL, FUEL: AIR})
    assert engine.run(log, tmp_path).results.conclusion.suspect == "swapped_columns"


def test_a_factor_that_holds_only_on_average_is_no_unit(tmp_path):
    log = engine.table(engine.Rig(), [0.8] * 9)
    log[AIR] *= [2.205 * share for share in (0.75, 1, 1.33)] * 3
    assert "units" not in [cause.cause for cause in engine.run(log, tmp_path).results.causes]
