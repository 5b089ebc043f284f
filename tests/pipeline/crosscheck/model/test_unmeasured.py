import pytest

from tests.support import engine
from tests.support.engine import Rig

CO2_AND_O2 = {"co2": "dry", "o2": "dry"}
CHILLED_AS_DRY = {"bases": engine.BASES | dict.fromkeys(CO2_AND_O2, "chilled"), "declared_bases": CO2_AND_O2}


def results_of(rig, folder):
    log = engine.table(rig, [0.1, 0.3, 0.5, 0.7] * 2)
    return engine.run(log, folder, f'fuel = "{engine.ENGINES.get(rig.engine, rig.engine)}"').results


@pytest.mark.parametrize(
    ("rig", "reason"),
    [
        (Rig("gasoline", bases=CO2_AND_O2), "no `co` channel"),
        (Rig("gas", bases=CO2_AND_O2 | {"co": "dry"}), "no `thc` channel"),
        (Rig("ammonia", bases={"o2": "wet", "nox": "wet"}), "NH3 or H2 slip"),
        (Rig(bases=engine.BASES | {"h2o": "wet"}, urea=0.09), "urea"),
        (Rig(**CHILLED_AS_DRY, is_paramagnetic=True, blow_by=0.007), 'basis = "chilled"'),
    ],
)
def test_what_is_ordinary_passes_and_is_named(rig, reason, tmp_path):
    found = results_of(rig, tmp_path).conclusion
    assert found.verdict == "pass"
    assert reason in found.diagnosis_message


def test_the_allowance_holds_only_the_way_that_the_effect_acts(tmp_path):
    verdicts = [
        results_of(Rig("gas", bases=CO2_AND_O2, unburnt=0, gains={"air_flow": gain}), tmp_path).conclusion.verdict
        for gain in (-0.045, 0.045)
    ]
    assert verdicts == ["pass", "fail"]


def test_carbon_that_no_analyser_could_see_does_not_fail_the_carbon_balance(tmp_path):
    checks = {check.check: check for check in results_of(Rig("gasoline", bases=CO2_AND_O2), tmp_path).checks}
    assert checks["carbon_balance"].verdict == "not_evaluated"
    assert "`thc`" in checks["carbon_balance"].message


@pytest.mark.parametrize("analysers", [engine.BASES, CO2_AND_O2 | {"co": "dry"}], ids=["with THC", "without"])
def test_a_two_stroke_that_short_circuits_a_quarter_of_its_charge_passes(analysers, tmp_path):
    log = engine.table(Rig("two_stroke", bases=analysers, short_circuit=0.25))
    processed = engine.run(log, tmp_path, 'fuel = "gasoline"\nstrokes = 2')
    assert processed.results.conclusion.verdict == "pass"
    if "thc" in analysers:  # The simulator's petrol has seven carbon atoms in a molecule.
        assert engine.checks(processed)["co2"].bias == pytest.approx(0, abs=0.002)


def test_water_may_drain_from_a_charge_air_cooler_on_a_humid_day(tmp_path):
    wet = dict.fromkeys(engine.BASES, "wet")
    found = results_of(Rig(bases=wet, vapour_kpa=4.2, intake_temp_k=303, is_cooler_drained=True), tmp_path).conclusion
    assert (found.verdict, "charge-air cooler" in found.diagnosis_message) == ("pass", True)
