import numpy as np
import pytest

from pipeline.core import orifice_flow_kg_s
from tests.support.exhaust import checked

NO_AIR, NO_FUEL = {"air_flow [kg/h]": None}, {"fuel_flow [kg/h]": None}
WARM = {"baro_pressure [kPa]": 97, "vapour_pressure [kPa]": 1.94, "ambient_temp [K]": 303.15}
WARM_KG_M3 = 1.10625  # by hand: 97 kPa * 28.7456 g/mol / (R * 303.15 K)
AIR_BOX = 'orifice = { diameter = "75 mm", discharge_coefficient = 0.6 }\n'
BURETTE = 'burette_volume = "10 mL"\n'


def kg_h(log, flow):
    return 3600 * log.samples[f"{flow}_flow_kg_s"].to_numpy()


def test_a_pipe_orifice_is_as_the_fluids_package_prints_it():
    assert orifice_flow_kg_s(1e3, 1e5, 1.1646, 0.0222, 0.5988, 0.0739) == pytest.approx(11.204e-3, abs=5e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_air_box(tmp_path, sign):
    head_mm = np.random.default_rng(3).uniform(5, 80, 6)
    log = checked(tmp_path, NO_AIR | WARM | {"air_pressure_drop [mmH2O]": sign * head_mm}, AIR_BOX)
    drop_pa = 9.80665 * head_mm
    by_hand = 0.6 * np.pi / 4 * 0.075**2 * np.sqrt(2 * WARM_KG_M3 * drop_pa) * (1 - 0.351 * drop_pa / 1.4 / 97e3)
    assert kg_h(log, "air") == pytest.approx(3600 * by_hand, rel=5e-5)
    assert log.results.overview.air_flow_source == "measured"


@pytest.mark.parametrize(
    ("unit", "reading", "warns"),
    [("m3/h", 100, True), ("m3/h actual", 100, False), ("Am3/h", 100, False), ("acfm", 58.8578, False)],
)
def test_an_actual_volume_of_air(tmp_path, unit, reading, warns):
    log = checked(tmp_path, NO_AIR | WARM | {f"air_flow [{unit}]": reading, "fuel_flow [kg/h]": 3})
    assert kg_h(log, "air") == pytest.approx(100 * WARM_KG_M3, abs=0.005)
    assert bool(log.findings(rule="actual_volume", severity="warning")) == warns


def test_a_burette_takes_the_logged_density_else_the_fuels(tmp_path):
    timed = NO_FUEL | {"air_flow [kg/h]": 30, "fuel_time [s]": [30, 60]}
    assert kg_h(checked(tmp_path, timed, BURETTE), "fuel") == pytest.approx([1.002, 0.501])
    logged = timed | {"fuel_density [kg/L]": [0.82, 0.81]}
    assert kg_h(checked(tmp_path, logged, BURETTE), "fuel") == pytest.approx([0.984, 0.486])


@pytest.mark.parametrize(
    ("density", "expected"), [([830, 810], [8.3, 8.1]), (["", ""], [8.35, 8.35]), ([0, 0], [8.35, 8.35])]
)
def test_a_volume_of_fuel_takes_the_logged_density(tmp_path, density, expected):
    log = checked(tmp_path, NO_FUEL | {"fuel_flow [L/h]": 10, "fuel_density [kg/m3]": density})
    assert kg_h(log, "fuel") == pytest.approx(expected)


def test_a_bad_reading_costs_its_row_and_is_the_one_that_is_named(tmp_path):
    columns = {"air_pressure_drop [Pa]": [400, "ERR", 400], "ambient_temp [K]": [300, 300, 9999]}
    log = checked(tmp_path, NO_AIR | columns, AIR_BOX)
    assert log.samples.valid.tolist() == [True, False, False]
    assert {found.channel for found in log.findings(severity="error")} == {"air_pressure_drop", "ambient_temp"}


@pytest.mark.parametrize(
    ("columns", "cell", "remedy"),
    [
        (NO_AIR | WARM | {"air_pressure_drop [Pa]": 400}, "", "orifice = {"),
        (NO_AIR | {"air_pressure_drop [Pa]": 400}, AIR_BOX, "ambient_temp = {"),
        (NO_AIR | WARM | {"air_pressure_drop [bar]": 400}, AIR_BOX, "air_pressure_drop (column"),
        (NO_AIR | WARM | {"air_pressure_drop [Pa]": 400, "ambient_temp [K]": 22}, AIR_BOX, "probably degC"),
        (NO_FUEL | {"fuel_time [s]": 30}, "", "burette_volume"),
        (NO_FUEL | {"fuel_time [s]": 30}, BURETTE + 'fuel = "methane"', "density"),
        (NO_FUEL | {"fuel_flow [L/h]": 10, "fuel_density [kg/m3]": 0.835}, "", "kg/L"),
        (NO_AIR, "", "air_flow = false"),
    ],
)
def test_what_a_meter_lacks_is_refused_with_the_remedy(tmp_path, columns, cell, remedy):
    assert remedy in checked(tmp_path, columns, cell).reason


def test_a_constant_lambda_stands_in_for_the_air_meter(tmp_path):
    log = checked(tmp_path, NO_AIR, 'channels.lambda_sensor = { value = "1.0" }')
    assert log.samples.afr_dry[0] == pytest.approx(14.58, abs=0.005)  # Oren's stoichiometric ratio for H/C 1.85


def test_columns_that_are_not_needed_raise_nothing(tmp_path):
    load = {"speed [rpm]": 1500, "torque [Nm]": 200, "Power [kW]": 1, "Power [hp]": 1, "fuel_density [API]": 35}
    log = checked(tmp_path, load)
    assert log.samples.brake_power_w[0] == pytest.approx(1e4 * np.pi)
    assert {found.severity for found in log.results.findings} == {"info"}


def test_a_blank_column_gives_way_to_the_meter_beside_it(tmp_path):
    blank = {"fuel_flow [kg/h]": "", "torque [Nm]": "", "speed [rpm]": 1500}
    log = checked(tmp_path, blank | {"fuel_time [s]": 3, "power [kW]": 40}, BURETTE)
    assert log.samples.bsfc_g_kwh[0] == pytest.approx(10.02e3 / 40)


def test_a_pressure_drop_without_an_orifice_leaves_the_air_flow_to_the_analysers(tmp_path):
    log = checked(tmp_path, NO_AIR | {"air_pressure_drop [Pa]": 400, "co2_dry [%]": 7})
    assert log.results.overview.air_flow_source == "analysers"
