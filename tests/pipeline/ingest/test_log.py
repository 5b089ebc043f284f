"""Files from other people's test cells. Expected values are those that the files hold, or that come with them."""

import numpy as np
import pytest

from pipeline.ingest.table.non_data_rows import RowJudge
from tests.support.reading import close, read, refusal


def test_values_above_the_table_in_a_workbook(real_logs):
    cell = '[channels]\nair_flow = "Air mass flow"\nfuel_flow = "Fuel mass flow"\nbaro_pressure = { header = "p_atm" }'
    log = read(real_logs / "spark-ignition/CFR_C3H8_scheme.xls", cell)
    assert (log.rows, log.log.description.details["header row"]) == (24, "4")
    assert (log["baro_pressure"][0], log["air_flow"][0], log["fuel_flow"][-1]) == close((103160, 5.596e-3, -1e-6))


def test_a_barometer_typed_in_the_wrong_unit(real_logs):
    path = real_logs / "diesel-scr/CI engine exercise 2000and3500RPM.xls"
    log = read(path, 'channels.baro_pressure = { header = "p_atm" }')
    assert (log.rows, log.log.likely_unit("baro_pressure", log["baro_pressure"][0])) == (20, "hPa")


@pytest.mark.parametrize(("load", "rows", "fuel_kg_h"), [(0, 612, 1.904), (10, 603, 3.651), (45, 603, 11.651)])
def test_fuel_flow_from_a_balance(real_logs, load, rows, fuel_kg_h):
    cell = 'channels.fuel_mass = { column = "B_ETANOL", unit = "kg" }'
    log = read(real_logs / f"diesel-genset/D85B15_{load}kW.xlsx", cell)
    # One 1 g step is 0.6 % of the 160 g that the lightest load burns.
    assert (log.rows, log["fuel_flow"].mean() * 3600) == (rows, close(fuel_kg_h, 0.006))


def test_the_sheet_with_units_is_chosen(real_logs):
    cell = '[channels]\nair_flow = "qm_air"\nbaro_pressure = "p_baro"\nintake_pressure = "p_i_MF"'
    log = read(real_logs / "diesel-map/datasheet_2025.xlsx", cell)
    assert (log.rows, log.log.description.details["sheet"]) == (14, "Foglio1")
    assert log["intake_pressure"][0] == close(100991.1 + 13910)


def test_numbers_stored_as_text(real_logs):
    cell = 'channels.fuel_flow = { column = "mass flow", unit = "g/s" }'
    log = read(real_logs / "no-air-meter/Diesel_ManualData.xlsx", cell)
    assert (log.rows, log["fuel_flow"][0]) == (15, close(0.118e-3))


def test_an_exchange_file_with_repeated_names(real_logs):
    path = real_logs / "on-road/Sample_Data_Exchange_File.csv"
    assert "22 (EFM), 24 (Sensor), 25 (ECU)" in refusal(path, 'channels.exhaust_flow = "Exhaust mass flow rate"')
    log = read(path, 'channels.exhaust_flow = { column = "Exhaust mass flow rate", group = "EFM" }')
    assert (log.rows, log.elapsed_s[-1], log["exhaust_flow"][-1]) == (6428, 6427, 0.001511079)


@pytest.mark.parametrize(
    ("name", "column", "unit", "rows", "second_value"),
    [
        ("61811012 Test Data.txt", '"Eng_FuelFlow_Direct_DI"', "ccps", 1404, 0.004),
        ("data.csv", '"SFC"', "g/kWh", 72, 714.07),
        ("short.lvm", '"Excitation (Trigger)"', "Newtons", 10, 0.537321),
        ("with_comments.lvm", '"Pressão ABS."', "MPa", 9, 1.522167),
        ("with_empty_fields.lvm", '"Dev0/Ai0 1"', None, 7, -0.009206),
        ("raw1.tdms", '"First Channel"', "Volts", 2000, 0.14801477),
        ("Digital_Input.tdms", "2", None, 20_000, 1),
    ],
)
def test_other_formats(real_logs, name, column, unit, rows, second_value):
    log = read(real_logs / "formats" / name, f"extras = [{column}]")
    second = log.blocks[0].extras.slice(1, 1).to_pylist()[0]
    assert (log.rows, second["unit"], second["value"]) == (rows, unit, close(second_value, 1e-7))


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("test_meas_3.20.mdf", "MAIN_CLOCK"),
        ("test_batch.mf4", "XMFJPKJRIVXIQNR"),
        ("test_metadata.mf4", "ASAM.M.SCALAR.SLONG.IDENTICAL"),
    ],
)
def test_mdf_files_agree_with_asammdf_read_whole(real_logs, name, channel):
    with pytest.importorskip("asammdf").MDF(real_logs / "formats" / name) as file:
        signal = file.get(channel)
    log = read(real_logs / "formats" / name, f'extras = ["{channel}"]')
    extras = log.blocks[0].extras
    assert (log.elapsed_s, np.array(extras["value"])) == (close(signal.timestamps), close(signal.samples))
    assert extras["unit"][0].as_py() == signal.unit


def test_a_workbook_of_small_tables_has_no_flows(real_logs):
    log = read(real_logs / "formats/not-a-log.xls")
    assert log.log.description.columns
    assert not {"air_flow", "fuel_flow"} & set(log.channels)


def test_a_row_that_is_dropped_without_a_finding_is_a_fault(monkeypatch):
    monkeypatch.setattr(RowJudge, "rows_to_skip", lambda self, row, *others: int(row[0] == "901"))
    with pytest.raises(AssertionError, match="of 2 rows, 1 were read"):
        read("speed [rpm],torque [Nm]\n900,1\n901,2\n")
