import re
import tomllib

import pytest

from pipeline.draft import draft_config
from pipeline.run.cells import TestCells
from pipeline.run.inbox import logs_at
from schemas.config.file import read_config
from schemas.errors import UsageError
from tests.support.logs import process, write_log
from tests.support.workbooks import workbook

NAMED = """Fuel,C3H8
p_atm [hPa],991
Time [s],T_dyno [Nm],MF_IA [kg/h],qm_fuel [g/s],T_exh [°C],EgrCO2 [%],CO2 [%],Rel_Hum [%],T_amb [C],Speed [km/h]
0,100,300,3,400,1.5,9,40,22,80
1,101,301,3,401,1.5,9,40,22,80
"""


def write(folder, logs):
    for name, text in logs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def drafted(path, tmp_path):
    """The draft, and its cells with the marked lines left as they are."""
    draft = draft_config(*logs_at(path))
    (tmp_path / "draft.toml").write_text(draft.text, encoding="utf-8")
    assert draft.text.count("FILL IN") == draft.open_lines
    return draft, list(read_config(tmp_path / "draft.toml").cells.values())


def accepted(text):
    return re.sub(r"(?m)^# (.*)  # FILL IN.*$", r"\1", text)


def test_channels_are_matched_by_name_unit_and_magnitude(tmp_path):
    write(tmp_path, {"run1.csv": NAMED})
    draft, (cell,) = drafted(tmp_path / "run1.csv", tmp_path)
    assert {name: line.column or line.header for name, line in cell.channels.items()} == {
        "time": "Time",
        "torque": "T_dyno",
        "air_flow": "MF_IA",
        "fuel_flow": "qm_fuel",
        "baro_pressure": "p_atm",
        "exhaust_temp": "T_exh",
        "co2": "CO2",
        "relative_humidity": "Rel_Hum",
        "ambient_temp": "T_amb",
    }
    assert (cell.fuel, cell.analyser_basis, draft.open_lines) == ("propane", None, 2)
    assert '# intake_co2 = "EgrCO2"  # FILL IN' in draft.text
    assert draft.target == tmp_path / "dynogas.toml"
    assert process(tmp_path / "run1.csv", accepted(draft.text)).samples["valid"].all()


def test_guessed_units_and_missing_values_stay_marked(tmp_path):
    write(tmp_path, {"a.csv": "Time,MAF,Fuel flow [kg/h],P_BARO [Pa]\n05/03/2024 10:00:00,250,9,1016\n"})
    draft, (cell,) = drafted(tmp_path, tmp_path)
    assert set(cell.channels) == {"time", "fuel_flow"}
    for line in ('"MAF", unit = "kg/h"', '"P_BARO", unit = "hPa"', "dew_point = { value", "date_format = "):
        assert re.search(f"# .*{re.escape(line)}.*FILL IN", draft.text)
    assert process(tmp_path / "a.csv", accepted(draft.text)).samples["valid"].all()


def test_each_log_is_claimed_by_the_one_cell_of_its_layout(tmp_path):
    odd = 'x,"Air ""flow"" \\\x1b\x7f [kg/h]"\n1,300\n'
    logs = {"a/run1.csv": NAMED, "a/old/run2.csv": NAMED, "a/run[3].csv": odd, "a b/\"é'\n.txt": odd, "a/bad.csv": ""}
    write(tmp_path / "inbox", logs)
    draft, cells = drafted(tmp_path / "inbox", tmp_path)
    of = TestCells(tmp_path / "draft.toml").of
    first, second, third, fourth = (of(log) for log in list(logs)[:4])
    assert len(cells) == 2
    assert first.name == second.name != third.name == fourth.name
    assert not any(cell.conflict for cell in (first, second, third, fourth))
    assert "a/bad.csv: The file is empty" in draft.text


def test_nothing_to_draft_from_is_a_usage_error(tmp_path):
    with pytest.raises(UsageError, match="no logs"):
        draft_config(*logs_at(tmp_path))


@pytest.mark.parametrize("folder", ["spark-ignition", "diesel-scr", "diesel-map", "on-road"])
def test_real_logs_that_state_their_units_leave_few_lines(real_logs, tmp_path, folder):
    draft, _ = drafted(real_logs / folder, tmp_path)
    assert sum(not question.line.setting.startswith("sheet") for question in draft.questions) <= 3
    log = min((real_logs / folder).iterdir())
    assert process(log, accepted(draft.text).replace('sheet = "*"', "")).samples["valid"].any()


def test_every_real_file_gives_a_valid_draft(real_logs, tmp_path):
    draft, cells = drafted(real_logs, tmp_path)
    assert "could not be read" not in draft.text
    assert "p_atm looks like hPa" in draft.text
    assert len(cells) > 6


@pytest.mark.parametrize(
    ("name", "is_sure"), [("Boost pressure (gauge)", True), ("Boost pressure abs", True), ("Boost pressure", False)]
)
def test_a_boost_pressure_must_say_gauge_or_absolute(name, is_sure, tmp_path):
    write(tmp_path, {"a.csv": f"air_flow [kg/h],{name} [bar]\n300,0.8\n"})
    draft, (cell,) = drafted(tmp_path / "a.csv", tmp_path)
    assert ("intake_pressure" in cell.channels, 'unit = "bar gauge"' in draft.text) == (is_sure, not is_sure)


def test_an_unknown_decimal_mark_is_a_question_and_only_fuels_are_offered(tmp_path):
    write(tmp_path, {"a.csv": "air_flow [kg/h];torque [Nm]\n900;1.250\n700;850\n"})
    draft, _ = drafted(tmp_path / "a.csv", tmp_path)
    assert '# decimal = ","  # FILL IN' in draft.text
    assert "ammonia, or a table" in draft.text


def test_a_unit_or_a_word_vetoes_a_name(tmp_path):
    names = (
        "Air_Valve,Fuel_Density_kg_m3,Air_kPa,Fuel_degC,Consumo_kg_h,Phi,O2 - Wideband (Lambda),O2 (V),CO2 sensor [mA]"
    )
    write(tmp_path, {"a.csv": f"{names}\n1,840,99,30,5,0.99,1,0.4,12\n"})
    draft, _ = drafted(tmp_path / "a.csv", tmp_path)
    proposed = tomllib.loads(accepted(draft.text))["cells"]["cell_1"]["channels"]
    assert (proposed["fuel_flow"], proposed["lambda_sensor"]) == ("Consumo_kg_h", "O2 - Wideband")
    assert not {"air_flow", "o2", "co2", "relative_humidity"} & proposed.keys()


def test_an_analyser_beyond_the_range_in_its_name_is_passed_over_or_questioned(tmp_path):
    low, high = "CO2-L [FS : 20000 ppm]", "CO2-H 0-20 %"
    write(
        tmp_path,
        {
            "a.csv": f"air_flow,{low},{high}\nkg/h,ppm,%\n300,93000,10\n",
            "b.csv": f"air_flow,{low}\nkg/h,ppm\n300,93000\n",
        },
    )
    assert re.search(r"co2 = .*CO2-H", drafted(tmp_path / "a.csv", tmp_path)[0].text)
    assert re.search("# co2 = .*FILL IN.*beyond the range of 20000 ppm", drafted(tmp_path / "b.csv", tmp_path)[0].text)


def test_a_date_column_is_not_taken_for_the_time(tmp_path):
    rows = "Date,Time,ms,kg/h,kg/h\n3/18/2024,0.4,0,80,3\n3/18/2024,0.402,100,90,4\n"
    write(tmp_path, {"a.csv": f"Time,Time,Time,air_flow,fuel_flow\n{rows}"})
    times = process(tmp_path / "a.csv", accepted(drafted(tmp_path / "a.csv", tmp_path)[0].text)).samples["time"]
    assert [f"{time:%d %H:%M:%S.%f}"[:13] for time in times] == ["18 09:36:00.0", "18 09:38:52.9"]


def test_a_log_without_a_header_is_named_as_that(tmp_path):
    write(tmp_path, {"a.csv": "9,15,0,1005,21,40,50,2\n9,15,1,1005,21,40,51,2\n"})
    for text in (drafted(tmp_path / "a.csv", tmp_path)[0].text, process(tmp_path / "a.csv").reason):
        assert all(part in text for part in ("no header", "8 columns", "header_row = 0", "column = 7"))


def test_the_sheet_is_found_by_vendors_names_and_named(tmp_path):
    side = [None, None, "k", 0.6]
    points = [
        ["RESULTS"],
        ["qm_air", "qm_fuel", "p_baro", *side],
        ["kg/h", "kg/h", "mbar", *side],
        [90, 2, 1002, *side],
    ]
    trace = [["Angle [deg]", "P_cyl [bar]"], *([angle, 38] for angle in range(30))]
    (tmp_path / "a.xlsx").write_bytes(workbook(Trace=trace, Points=points))
    draft, (cell,) = drafted(tmp_path / "a.xlsx", tmp_path)
    assert ('sheet = "Points"' in draft.text, cell.channels["air_flow"].column) == (True, "qm_air")
    assert process(tmp_path / "a.xlsx", accepted(draft.text)).samples["air_flow_kg_s"][0] == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("others", "channel", "truth"),
    [
        ({"baro_pressure [kPa]": 101.3}, "dew_point", "24 degC"),
        ({"baro_pressure [kPa]": 101.3, "ambient_temp [degC]": 25}, "relative_humidity", "90 %"),
        ({"baro_pressure [kPa]": 101.3, "relative_humidity [%]": 40}, "ambient_temp", "35 degC"),
        ({"dew_point [degC]": 10}, "baro_pressure", "90 kPa"),
    ],
)
def test_the_stated_cost_of_a_typical_constant_is_what_the_pipeline_gives(tmp_path, others, channel, truth):
    columns = {
        "baro_pressure [kPa]": None,
        "vapour_pressure [kPa]": None,
        "nox_wet [ppm]": 500,
        "exhaust_temp [K]": 700,
    }
    log = write_log(tmp_path / "a.csv", columns | others)
    draft, _ = drafted(log, tmp_path)
    (line,) = (question.line for question in draft.questions if question.line.setting.startswith(channel))
    config = accepted(draft.text)
    typical = process(log, config).samples
    true = process(log, config.replace(line.setting, f'{channel} = {{ value = "{truth}" }}')).samples
    names = ("density_kg_m3", "lambda_flow") if channel == "baro_pressure" else ("lambda_flow", "nox_corrected_kg_s")
    figures = re.findall(r"([\d.]+) %", line.question.partition("would")[2])
    assert truth in line.question
    for name, figure in zip(names, figures, strict=True):
        assert round(100 * abs(true[name][0] / typical[name][0] - 1), len(figure.partition(".")[2])) == float(figure)


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("Fuel return flow [kg/h]", [10, 11]),
        ("Fuel supply flow [kg/h]", [10, 11]),
        ("Cooling air flow [kg/h]", [300, 310]),
        ("Secondary air flow [kg/h]", [300, 310]),
        ("Baro (sea level) [hPa]", [1013, 1013]),
        ("Fuel mass [g]", [2000, 2100]),
        ("Indicated torque [Nm]", [100, 110]),
    ],
)
def test_a_name_that_may_mean_something_else_is_never_sure(tmp_path, label, values):
    write(tmp_path, {"a.csv": f"x,{label}\n1,{values[0]}\n2,{values[1]}\n"})
    assert not drafted(tmp_path / "a.csv", tmp_path)[1][0].channels


def test_a_name_alone_settles_no_gas_and_a_volume_is_offered_no_unit_of_mass(tmp_path):
    header = "air_flow [kg/h],fuel_flow [Nltr/Std],CH3 [ppm],CH4 [ppm],CH5 [ppm],H2 [%]"
    write(tmp_path, {"run.csv": f"{header}\n300,50,40,41,42,0\n310,51,40,41,42,10\n"})
    draft, (cell,) = drafted(tmp_path / "run.csv", tmp_path)
    assert set(cell.channels) == {"air_flow"}
    assert ("ch4" in draft.text, '# h2 = "H2"  # FILL IN' in draft.text) == (False, True)
    assert '# fuel_flow = { column = "fuel_flow", unit = "Nltr/Std" }' in draft.text
