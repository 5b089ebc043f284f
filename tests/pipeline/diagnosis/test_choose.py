"""The expected sizes are the ones planted in the simulated rig."""

import pytest

from tests.support import engine
from tests.support import real_logs as configs
from tests.support.engine import Rig
from tests.support.logs import process


def conclusion(rig, folder, config="", without=()):
    log = engine.table(rig).drop(columns=list(without))
    return engine.run(log, folder, config or f'fuel = "{engine.ENGINES[rig.engine]}"').results.conclusion


def test_the_sentence_names_the_instrument_the_size_and_what_to_check(tmp_path):
    found = conclusion(Rig(gains={"co2": 0.061}), tmp_path)
    assert found.diagnosis_message.startswith(
        "CO2 reads 6.1 % high; O2 agrees with the flow meters. Check the CO2 analyser's span."
    )


@pytest.mark.parametrize(
    ("rig", "diagnosis", "size", "words"),
    [
        (Rig(), "none", None, "agree"),
        (Rig(gains={"o2": -0.08}), "o2_analyser", -0.08, "O2 analyser's span"),
        (Rig("gasoline", offsets={"o2": 0.01}), "o2_analyser", None, "1.00 vol % high"),
        (Rig(gains={"air_flow": -0.08}), "flow_or_leak", -0.08, "cannot tell which"),
        (Rig(gains={"fuel_flow": 0.25}), "flow_or_leak", -0.2, "fuel meter reads 25.0 % high"),
        (Rig(leak=0.25), "flow_or_leak", -0.2, "cannot tell which"),
        (Rig(gains={"air_flow": 0.08}), "flow_or_leak", 0.08, "richer"),
        (Rig(leak=0.25, has_lambda_sensor=True), "flow_or_leak", -0.2, "25.0 % of air leaks"),
        (Rig(gains={"air_flow": -0.1}, has_lambda_sensor=True), "flow_or_leak", -0.1, "not a sample leak"),
        (Rig("gasoline", leak=0.25), "flow_or_leak", -0.2, "rich points show oxygen"),
        (Rig("gasoline", gains={"air_flow": -0.1}), "flow_or_leak", -0.1, "not a sample leak"),
        (Rig(gains={"lambda_sensor": 0.1}, has_lambda_sensor=True), "unexplained", 0.1, "sensor's calibration"),
        (Rig(bases={"co2": "dry"}, gains={"co2": 0.08}), "unexplained", None, "cannot tell"),
    ],
)
def test_planted_faults(rig, diagnosis, size, words, tmp_path):
    found = conclusion(rig, tmp_path)
    assert (found.diagnosis, found.diagnosis_size) == (diagnosis, pytest.approx(size, abs=0.002))
    assert words in found.diagnosis_message


def test_a_zero_error_is_told_from_a_span_error(tmp_path):
    message = conclusion(Rig(offsets={"co2": 0.005}), tmp_path).diagnosis_message
    assert "0.50 vol % high" in message
    assert "analyser's zero." in message


@pytest.mark.parametrize(
    ("gas", "reading", "first_row", "words"),
    [
        ("co2", 0.0, 0, "CO2 reads zero, while O2 agrees"),
        ("co2", 0.0, 6, "CO2 reads zero at some points"),
        ("co2", 5.0, 0, "CO2 stays at 5.00 vol %"),
        ("o2", 20.9, 0, "O2 reads air, while CO2 agrees"),
        ("o2", 0.0, 0, "O2 reads zero"),
    ],
)
def test_a_dead_analyser_is_named(gas, reading, first_row, words, tmp_path):
    log = engine.table(Rig())
    log.loc[first_row:, f"{gas}_dry [%]"] = reading
    found = engine.run(log, tmp_path).results.conclusion
    assert (found.diagnosis, found.diagnosis_size) == (f"{gas}_analyser", None)
    assert words in found.diagnosis_message


def test_when_nothing_fits_it_says_what_is_established_and_offers_no_fault(tmp_path):
    log = engine.table(Rig())
    log["co2_dry [%]"] *= [1.2, 0.75, 1.1, 1.3, 0.8, 1.25, 1.2, 0.7, 1.3, 1.25]
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.diagnosis, results.conclusion.diagnosis_size, results.causes) == (
        "unexplained",
        None,
        [],
    )
    assert "CO2 and O2 disagree with each other; O2 agrees with the flow" in results.conclusion.diagnosis_message


def test_analysers_that_agree_are_not_accused_whatever_the_shape_of_the_flows_error(tmp_path):
    log = engine.table(Rig())
    log["air_flow [kg/h]"] *= [1.2, 0.85, 1.1, 1.3, 0.9, 1.25, 1.2, 0.9, 1.3, 1.25]
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.diagnosis, results.conclusion.suspect) == ("flow_or_leak", None)
    assert {cause.cause for cause in results.causes} == {"air_meter", "fuel_meter"}


def test_flows_that_no_shape_fits_get_no_size_and_no_favourite(tmp_path):
    log = engine.table(Rig(), [0.2, 0.5, 0.9])
    log["air_flow [kg/h]"] *= [1.5, 1.05, 1.3]
    results = engine.run(log, tmp_path).results
    assert (results.conclusion.diagnosis, results.conclusion.diagnosis_size) == ("flow_or_leak", None)
    assert [(cause.cause, cause.size) for cause in results.causes] == [("air_meter", None), ("fuel_meter", None)]


def test_a_pass_says_what_it_covers(tmp_path):
    assert "Not checked: NOx, and an error common to both flow meters." in conclusion(Rig(), tmp_path).diagnosis_message
    unmetered = conclusion(Rig(), tmp_path, without=["air_flow [kg/h]"])
    assert "NOx, a leak in the sample line, and the flows." in unmetered.diagnosis_message


def test_with_co2_alone_a_leak_at_lambda_1_is_not_blamed_on_the_analyser(tmp_path):
    log = engine.table(Rig("gasoline", bases={"co2": "dry"}, leak=0.11, unburnt=0), [0.2, 0.4, 0.6, 0.7] * 3)
    results = engine.run(log, tmp_path, 'fuel = "gasoline"').results
    assert (results.conclusion.diagnosis, results.conclusion.suspect) == ("unexplained", None)
    assert "cannot tell" in results.conclusion.diagnosis_message
    sizes = {cause.cause: cause.size for cause in results.causes}
    assert "co2_analyser" in sizes
    assert sizes["sample_leak"] == pytest.approx(0.11, abs=0.005)


def test_analysers_that_never_change_are_a_warning_and_favour_no_cause_in_the_flows(tmp_path):
    log = engine.table(Rig("gas"), [0.5] * 12)
    log["air_flow [kg/h]"] *= [0.87 + 0.005 * row for row in range(12)]
    processed = engine.run(log, tmp_path, 'fuel = "methane"')
    assert {found.channel for found in processed.findings(rule="frozen")} == {"co2", "o2"}
    assert [cause.cause for cause in processed.results.causes] == ["co2_analyser", "o2_analyser"]
    assert "never change" in processed.results.conclusion.diagnosis_message


def test_the_largest_failure_comes_first_and_the_other_is_not_lost(tmp_path):
    gains = {"exhaust_flow": -0.6, "lambda_sensor": -0.08}
    rig = Rig("gasoline", bases={}, gains=gains, has_lambda_sensor=True, has_exhaust_meter=True)
    message = conclusion(rig, tmp_path).diagnosis_message
    assert message.startswith("The exhaust flow meter reads 60.0 % low")
    assert "lambda sensor reads 8.0 % low" in message


def test_a_lean_log_has_no_rich_points_to_cite(tmp_path):
    found = conclusion(Rig(gains={"fuel_flow": 2.6}), tmp_path)
    assert found.diagnosis == "flow_or_leak"
    assert "rich points" not in found.diagnosis_message


def test_a_gas_too_scarce_to_show_its_basis_is_not_blamed(tmp_path):
    log = engine.table(Rig(declared_bases={"co2": "wet"})).assign(**{"co_dry [%]": 0.0})
    assert "basis: CO2 dry (declared wet). " in engine.run(log, tmp_path).results.conclusion.diagnosis_message


def test_the_other_basis_is_named(tmp_path):
    found = conclusion(Rig(declared_bases={"co2": "wet"}), tmp_path)
    assert found.diagnosis == "basis"
    assert "CO2 dry (declared wet)" in found.diagnosis_message


@pytest.mark.parametrize(
    ("kind", "declared", "words"), [("gas", "diesel", "H/C 4.00"), ("gasoline", "e85", "gasoline")]
)
def test_the_fuel_that_was_burnt_is_named(kind, declared, words, tmp_path):
    found = conclusion(Rig(kind), tmp_path, f'fuel = "{declared}"')
    assert found.diagnosis == "fuel"
    assert words in found.diagnosis_message


@pytest.mark.parametrize("gas", ["co2", "o2"])
def test_without_an_air_meter_the_load_range_tells_the_analysers_apart(gas, tmp_path):
    found = conclusion(Rig(gains={gas: -0.07}), tmp_path, without=["air_flow [kg/h]"])
    assert (found.diagnosis, found.diagnosis_size) == (f"{gas}_analyser", pytest.approx(-0.07, abs=0.003))


@pytest.mark.parametrize(("load", "co2_bias"), [(0, -0.04), (10, -0.15), (45, -0.29)])
def test_real_genset(load, co2_bias, real_logs):
    """The biases here and below are those of an independent element balance, to its whole per cent."""
    processed = process(real_logs / "diesel-genset" / f"D85B15_{load}kW.xlsx", configs.DIESEL_GENSET)
    checks, found = engine.checks(processed), processed.results.conclusion
    samples = processed.samples
    assert samples.x_co2_measured.mean() / samples.x_co2_dry.mean() - 1 == pytest.approx(co2_bias, abs=0.005)
    assert checks["co2"].verdict == "fail"
    assert checks["o2"].difference > 0
    assert found.verdict == "fail"
    assert found.diagnosis == "unexplained"


def test_real_spark_ignition(real_logs):
    results = process(real_logs / "spark-ignition" / "CFR_C3H8_scheme.xls", configs.SPARK_IGNITION).results
    assert len(results.points["point"]) == 24
    assert results.checks[0].verdict == results.conclusion.verdict == "fail"


def test_real_log_without_an_air_meter(real_logs):
    checks = engine.checks(process(real_logs / "no-air-meter" / "Diesel_ManualData.xlsx", configs.NO_AIR_METER))
    assert checks["carbon_balance"].verdict == "not_evaluated"
    assert checks["co2_o2"].bias == pytest.approx(-0.06, abs=0.015)


def test_real_on_road(real_logs):
    processed = process(real_logs / "on-road" / "Sample_Data_Exchange_File.csv", configs.ON_ROAD)
    assert processed.results.overview.air_flow_source == "exhaust_flow_and_analysers"
    assert engine.checks(processed)["carbon_balance"].verdict == "not_evaluated"
    assert processed.results.conclusion.co2_g > 0


def test_a_flat_co2_at_lambda_1_is_not_called_dead_when_a_meter_is_off(tmp_path):
    rig = Rig("gasoline", bases={"co2": "dry", "o2": "dry"})
    log = engine.table(rig, [0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
    log["air_flow [kg/h]"] -= 0.55 * log["air_flow [kg/h]"].min()
    found = engine.run(log, tmp_path, 'fuel = "gasoline"').results.conclusion
    assert (found.verdict, found.diagnosis, found.suspect in (None, "air_meter")) == ("fail", "flow_or_leak", True)


def test_an_o2_zero_that_looks_like_a_leak_makes_no_suspect_of_the_sample_line(tmp_path):
    rig = Rig("gasoline", bases={"co2": "dry", "o2": "dry"}, offsets={"o2": 0.008})
    found = conclusion(rig, tmp_path)
    assert (found.verdict in ("warn", "fail"), found.suspect in (None, "o2_analyser")) == (True, True)
    assert "O2 analyser" in found.diagnosis_message


def test_a_meter_that_freezes_within_the_log_is_named_before_any_fit(tmp_path):
    log = engine.simulate(Rig(noise=1), engine.steps(engine.LOADS, 60))
    log.loc[200:, "fuel_flow [kg/h]"] = log["fuel_flow [kg/h]"][199]
    results = engine.run(log, tmp_path, 'fuel = "diesel"').results
    assert (results.causes[0].cause, "fuel flow holds one value" in results.conclusion.diagnosis_message) == (
        "fuel_meter",
        True,
    )


def test_a_co2_column_changes_nothing_on_hydrogen(tmp_path):
    with_co2, without = (
        conclusion(Rig("hydrogen", bases=bases, gains={"o2": -0.1}), tmp_path, 'fuel = "hydrogen"')
        for bases in ({"co2": "dry", "o2": "dry"}, {"o2": "dry"})
    )
    assert (with_co2.verdict, with_co2.diagnosis_message) == ("fail", without.diagnosis_message)


def test_at_one_mixture_a_dead_analyser_is_not_taken_for_a_wrong_zero(tmp_path):
    log = engine.table(Rig(), [1.0] * 3).assign(**{"o2_dry [%]": 0.0})
    assert "O2 reads zero" in engine.run(log, tmp_path).results.conclusion.diagnosis_message


def test_a_wrong_delay_hides_no_fault_that_the_steady_points_show(tmp_path):
    log = engine.simulate(Rig(gains={"o2": -0.1}, delays_s={"co2": 4.0}), engine.steps([0.2, 0.9, 0.4, 0.7, 0.1], 60))
    config = 'channels.co2 = { column = "co2_dry", basis = "dry", delay = "14 s" }'
    assert [cause.cause for cause in engine.run(log, tmp_path, config).results.causes] == ["o2_analyser", "delay"]
