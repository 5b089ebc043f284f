"""What a draft offers for columns that are not named after their channels."""

import tomllib

import pytest

from pipeline.draft.answers import setting_for
from pipeline.draft.cell_lines import draft_cell
from pipeline.ingest.formats import open_source
from schemas.config.cell import CellConfig

FLOWS = {"Air flow [kg/h]": [300, 301, 302, 303], "Fuel flow [kg/h]": [10, 10.1, 10.2, 10.3]}


@pytest.fixture
def lines_for(tmp_path):
    def lines(columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "log.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        with open_source(tmp_path / "log.csv", CellConfig(), tmp_path) as source:
            return {line.setting.partition(" ")[0]: line for line in draft_cell(source)[1]}

    return lines


@pytest.fixture
def offered(lines_for):
    return lambda columns: tomllib.loads("\n".join(line.setting for line in lines_for(columns).values()))


@pytest.mark.parametrize(
    ("name", "gas"),
    [
        ("CO2浓度", "co2"),
        ("排気O2濃度", "o2"),
        ("CO2gehalt", "co2"),
        ("Stężenie O₂", "o2"),
        ("Доля \u0421\u041e2", "co2"),
    ],
)
def test_a_gas_by_its_formula_in_any_language(offered, name, gas):
    assert offered(FLOWS | {f"{name} [%]": [8, 8.1, 8.2, 8.1]})[gas] == name


def test_a_temperature_is_no_flow_in_chinese(offered):
    assert offered({"进气温度": [25] * 4, "进气流量": [200] * 4})["air_flow"]["column"] == "进气流量"


def test_a_clock_by_its_values(offered):
    clocks = [f"10:00:0{second}" for second in range(4)]
    assert offered({"Data": ["2024-05-14"] * 4, "Czas": clocks} | FLOWS)["time"] == {
        "column": "Czas",
        "date_column": "Data",
    }
    assert offered({"Aika": [f"2024-05-14 {clock}" for clock in clocks]} | FLOWS)["time"] == "Aika"
    assert offered({"Czas [s]": [0, 0.5, 1, 1.5]} | FLOWS)["time"] == "Czas"


@pytest.mark.parametrize(
    "column",
    [
        {"T": [570, 600, 625, 610]},
        {"T": [570, 600, 612, 660]},
        {"Nr": [1, 2, 3, 4]},
        {"Burette [s]": [20, 25, 33, 48]},
        {"Last zero": ["08:00:00", "08:00:00", "10:15:00", "10:15:00"]},
    ],
)
def test_no_time_is_offered_that_does_not_run_as_one(offered, column):
    assert "time" not in offered(FLOWS | column)


@pytest.mark.parametrize("label", ["Sensor 1 (AFR)", "AFR"])
def test_a_column_in_afr_stands_in_for_the_air_meter(offered, label):
    lines = offered({"Fuel flow [kg/h]": [2] * 4, label: [14.7, 14.6, 14.5, 14.4]})
    assert (lines["lambda_sensor"]["unit"], "air_flow" in lines) == ("AFR (14.7)", False)


@pytest.mark.parametrize(
    ("column", "channel"),
    [({"Lambda": [11] * 4}, "lambda_sensor"), ({"Exhaust temp [K]": [-900] * 4}, "exhaust_temp")],
)
def test_nothing_is_offered_that_its_values_contradict(offered, column, channel):
    assert channel not in offered(FLOWS | column)


def test_a_wideband_sensor_that_shows_oxygen(offered):
    lines = offered(FLOWS | {"O2_percentLambdaSensor": [11, 10.9, 10.8, 10.7]})
    assert (lines["o2"]["unit"], "lambda_sensor" in lines) == ("%", False)


@pytest.mark.parametrize("name", ["Fuel used", "fuel_mass"])
def test_a_rising_amount_of_fuel_is_a_total(offered, name):
    lines = offered({"time [s]": [0, 1, 2, 3], "Air flow [kg/h]": [300] * 4, f"{name} [g]": [100, 102, 104, 106]})
    assert (lines["fuel_total"], "fuel_mass" in lines) == (name, False)


@pytest.mark.parametrize(("one", "other"), [("MAF left", "MAF right"), ("MAF1", "MAF2")])
def test_two_banks_are_offered_as_a_sum(lines_for, one, other):
    line = lines_for({f"{one} [kg/h]": [150] * 4, f"{other} [kg/h]": [152] * 4, "Fuel flow [kg/h]": [10] * 4})[
        "air_flow"
    ]
    assert line.setting == f'air_flow = {{ formula = "`{one}` + `{other}`", unit = "kg/h" }}'
    assert "two banks" in line.question


def test_a_missing_meter_is_asked_for_and_false_is_an_answer(lines_for):
    line = lines_for({"Fuel flow [kg/h]": [10] * 4, "Power [kW]": [40] * 4})["air_flow"]
    assert ("`formula = " in line.question, setting_for(line, "false", [])) == (True, "air_flow = false")


@pytest.mark.parametrize(
    ("columns", "missing"),
    [
        ({"Fuel flow [kg/h]": [10, 11], "Power [kW]": [40, 44]}, {"air_flow"}),
        ({"CO2 [%]": [7, 8], "O2 [%]": [11, 10]}, {"air_flow", "fuel_flow"}),
        ({"Air flow [kg/h]": [300, 301], "CO2 [%]": [7, 8]}, set()),
    ],
)
def test_false_is_offered_for_each_meter_that_the_log_cannot_do_without(lines_for, columns, missing):
    lines = lines_for(columns)
    assert {name for name, line in lines.items() if f"{name} = false" in (line.question or "")} == missing
    assert all(setting_for(lines[name], "false", []) == f"{name} = false" for name in missing)
