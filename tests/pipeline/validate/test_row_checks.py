import pytest

from pipeline.validate.bad_values import MAX_TEXTS
from tests.support.logs import process, write_log


@pytest.mark.parametrize(
    ("text", "rule"),
    [("", "missing"), ("oops", "unreadable"), ("inf", "unreadable"), ("1e30", "out_of_range"), ("-50", "out_of_range")],
)
def test_a_bad_cell_flags_its_row_and_is_quoted(tmp_path, text, rule):
    log = process(write_log(tmp_path / "a.csv", {"air_flow [kg/h]": [300, text, 300]}))
    assert list(log.samples.valid) == [True, False, True]
    assert list(log.samples["flags"]) == ["", "bad_air_flow", ""]
    assert log.samples.fuel_flow_kg_s.notna().all()
    (found,) = log.findings(severity="error")
    assert (found.channel, found.rule, found.first_row, found.count, found.example) == ("air_flow", rule, 2, 1, text)
    assert "line 3" in found.message


def test_only_dependent_columns_are_null(tmp_path):
    columns = {"exhaust_temp [K]": [700, "x", 700], "vapour_pressure [kPa]": [1, 1, "x"]}
    samples = process(write_log(tmp_path / "a.csv", columns)).samples
    lost = samples.isna() & samples.iloc[0].notna()
    assert set(samples.columns[lost.iloc[1]]) == {
        *("exhaust_temp_k", "property_temp_k", "cp_j_kg_k", "cv_j_kg_k", "gamma", "enthalpy_j_kg", "entropy_j_kg_k"),
        *(
            "density_kg_m3",
            "speed_of_sound_m_s",
            "exhaust_heat_w",
            "viscosity_pa_s",
            "thermal_conductivity_w_m_k",
            "prandtl",
        ),
    }
    assert lost.x_h2o_wet[2]
    assert not lost[["afr_wet", "exhaust_flow_kg_s", "fuel_power_w"]].iloc[2].any()


def test_each_text_has_its_own_finding_up_to_the_cap_across_blocks(tmp_path):
    cells = [300] * 150_000
    for index in range(1500):
        cells[index * 100] = f"E{index % 50}"
    log = process(write_log(tmp_path / "a.csv", {"air_flow [kg/h]": cells}), "flame = false")
    found = log.findings(channel="air_flow", rule="unreadable")
    assert [finding.count for finding in found] == [30] * MAX_TEXTS + [30 * (50 - MAX_TEXTS)]
    assert (found[1].example, found[1].first_row, found[1].last_row) == ("E1", 101, 145_101)
    assert list(log.samples.row) == list(range(1, 150_001))
    assert log.results.overview.valid_rows == 148_500


@pytest.mark.parametrize(
    ("columns", "rule"),
    [
        ({"vapour_pressure [kPa]": [1, 48], "baro_pressure [kPa]": [100, 45]}, "vapour_above_barometric"),
        ({"fuel_flow [kg/h]": [10, -5]}, "negative_fuel_flow"),
        ({"fuel_h_fraction [%]": [13, 23], "fuel_c_fraction [%]": 87}, "fractions_above_one"),
    ],
)
def test_rules_across_columns(tmp_path, columns, rule):
    log = process(write_log(tmp_path / "a.csv", columns))
    assert list(log.samples.valid) == [True, False]
    assert {found.first_row for found in log.findings(rule=rule)} == {2}


def test_time_out_of_order_warns_and_keeps_every_row(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"time [s]": [0, 1, 1, 2, "x", 1.5, 3]}))
    assert log.samples.valid.all()
    assert list(log.samples["flags"]) == ["", "", "time_not_increasing", "", "bad_time", "time_not_increasing", ""]
    assert [log.findings(rule=rule)[0].first_row for rule in ("repeated_time", "backward_time")] == [3, 6]
