import pytest

from tests.support.logs import process, write_log


@pytest.mark.parametrize(
    ("columns", "told"),
    [
        ({"air_flow [kg/h]": None}, 'air_flow = { column = "its name", unit = "kg/h" }'),
        ({"vapour_pressure [kPa]": None}, '{ value = "1.2 kPa" }'),
        ({"vapour_pressure [kPa]": None, "relative_humidity [%]": 40}, "ambient_temp"),
        ({"baro_pressure [kPa]": 1013}, 'unit = "hPa"'),
        ({"fuel_flow [kg/h]": "off"}, "'off', line 2"),
        ({"air_flow [kg/h]": 0}, "although fuel flows"),
        ({"air_flow [kg/h]": "1e30", "co2_dry [%]": 7}, "air_flow"),
    ],
)
def test_a_refusal_gives_the_cause_and_the_fix(tmp_path, columns, told):
    reason = process(write_log(tmp_path / "a.csv", columns)).reason
    assert reason.startswith("a.csv: ")
    assert told in reason
    assert "[cells.default.channels]" in reason


def test_a_log_without_rows(tmp_path):
    assert "no data rows" in process(write_log(tmp_path / "a.csv", rows=0)).reason


def test_a_dead_optional_channel_is_left_out(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"exhaust_temp [degC]": "1e30"}))
    assert log.samples.valid.all()
    assert log.samples.exhaust_temp_k.isna().all()
    assert set(log.samples.property_temp_k) == {298.15}
    assert log.findings(channel="exhaust_temp", rule="unusable_channel", example="1e30")


def test_the_few_possible_values_of_a_channel_in_the_wrong_unit_are_not_used(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"co2_dry [mol/mol]": [0.04] + [7.1] * 19}))
    assert log.samples.x_co2_measured.isna().all()
    assert 'unit = "%"' in log.findings(channel="co2", rule="unusable_channel")[0].message


def test_a_blank_air_column_gives_way_to_the_exhaust_flow(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"air_flow [kg/h]": "", "exhaust_flow [kg/h]": 310}))
    assert log.results.overview.air_flow_source == "exhaust_flow"
    assert list(log.samples.air_flow_kg_s * 3600) == pytest.approx([300] * 3)
    assert set(log.samples["flags"]) == {""}


def test_a_possible_but_unusual_humidity_warns(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"vapour_pressure [kPa]": 12}))
    assert log.findings(channel="vapour_pressure", rule="unusual_values", severity="warning")
