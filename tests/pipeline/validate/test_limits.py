"""Rare rigs are read as logged, while glitches and slips of unit on ordinary ones are still caught."""

import re

import pytest

from tests.support.logs import process, write_log


def processed(tmp_path, columns, config=""):
    return process(write_log(tmp_path / "a.csv", columns), config)


@pytest.mark.parametrize(
    ("columns", "column", "expected"),
    [
        ({"speed [rpm]": [20e3, 40e3, 100e3]}, "speed_rpm", [20e3, 40e3, 100e3]),
        ({"baro_pressure [kPa]": 26.5}, "baro_pressure_pa", [26.5e3] * 3),
        ({"baro_pressure [kPa]": 30, "exhaust_pressure [kPa]": 31}, "exhaust_pressure_pa", [31e3] * 3),
        ({"intake_pressure [bar]": 35, "exhaust_pressure [bar]": 33}, "intake_pressure_pa", [35e5] * 3),
        ({"fuel_flow [kg/h]": 15, "exhaust_temp [K]": [1500, 1700, 1900]}, "exhaust_temp_k", [1500, 1700, 1900]),
    ],
)
def test_turbines_combustors_and_altitude_cells(tmp_path, columns, column, expected):
    log = processed(tmp_path, columns)
    assert list(log.samples[column]) == pytest.approx(expected)
    assert log.samples.valid.all()
    assert log.samples.adiabatic_flame_temp_k.notna().all()
    assert not log.findings(severity="error")


@pytest.mark.parametrize(
    ("name", "usual", "glitch"),
    [("exhaust_temp [degC]", 400, 1372), ("speed [rpm]", 1500, 65535), ("baro_pressure [kPa]", 99, 20)],
)
def test_one_value_out_there_is_still_a_bad_reading(tmp_path, name, usual, glitch):
    assert processed(tmp_path, {name: [usual] * 7 + [glitch] * 3}).findings(rule="out_of_range", count=3)


@pytest.mark.parametrize(
    ("label", "number", "unit"), [("Pa", 1016, "hPa"), ("kPa", 29.92, "inHg"), ("kPa", 14.7, "psi")]
)
def test_a_barometer_in_the_wrong_unit_is_still_refused_and_both_remedies_work(tmp_path, label, number, unit):
    columns = {"baro_pressure [kPa]": None, f"baro_pressure [{label}]": number}
    offers = re.findall(r"baro_pressure = \{.*?\}", processed(tmp_path, columns).reason)
    assert f'unit = "{unit}"' in offers[0]
    barometers = [
        processed(tmp_path, columns, f"[cells.default.channels]\n{line}").samples.baro_pressure_pa[0] for line in offers
    ]
    assert barometers == pytest.approx([101.4e3, 1e3 * number][: len(offers)], rel=3e-3)


@pytest.mark.parametrize(
    ("channel", "kpa", "absolute_pa"), [("exhaust_pressure", 12, 112e3), ("intake_pressure", -60, 40e3)]
)
def test_a_gauge_pressure_is_offered_its_unit_which_works(tmp_path, channel, kpa, absolute_pa):
    columns = {f"{channel} [kPa]": kpa}
    (finding,) = processed(tmp_path, columns).findings(rule="unusable_channel")
    line = re.search(rf"{channel} = \{{.*?\}}", finding.message)[0]
    assert processed(tmp_path, columns, f"[cells.default.channels]\n{line}").samples[f"{channel}_pa"][0] == absolute_pa
