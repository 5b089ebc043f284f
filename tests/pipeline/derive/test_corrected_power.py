"""Corrected power. No printed example was found, so the factors are worked by hand for 95.5 kPa dry and 303 K."""

import math

import pytest

from tests.support.exhaust import checked

POWER_W = 200 * 3000 * math.tau / 60
RIG = {"baro_pressure [kPa]": 97, "vapour_pressure [kPa]": 1.5, "ambient_temp [K]": 303}
RIG |= {"speed [rpm]": 3000, "torque [Nm]": 200, "fuel_flow [kg/h]": 18}
ISO = "power_correction = 'iso_1585'\ndisplacement = '2 L'\n"
SPARK, DIESEL = "ignition = 'spark'\n", "ignition = 'compression'\n"
TURBO = {"intake_pressure [kPa]": 194, "intake_temp [K]": 330}


@pytest.mark.parametrize(
    ("cell", "columns", "factor"),
    [
        (ISO + SPARK, {}, 1.05462),  # (99 / 95.5)^1.2 * (303 / 298)^0.6
        ("power_correction = 'sae_j1349'\n" + SPARK, {}, 1.05328),  # 1.176 * 99 / 95.5 * (303 / 298)^0.5 - 0.176
        # 5 g/s in 25 cycles of 2 L is 100 mg/L. Over a pressure ratio of 2, fm = 0.036 * 50 - 1.14 = 0.66.
        (ISO + DIESEL, TURBO, 1.05143**0.66),
        (ISO + DIESEL, {"air_flow [kg/h]": 200, "fuel_flow [kg/h]": 12.6}, 1.04879**1.2),  # 70 mg/L is past fm's top.
        (ISO + DIESEL, {"air_flow [kg/h]": 200, "fuel_flow [kg/h]": 5.4, "torque [Nm]": 60}, 1.04879**0.3),
    ],
)
def test_the_factor(tmp_path, cell, columns, factor):
    log = checked(tmp_path, RIG | columns, cell)
    points = log.results.points
    assert points["corrected_power_w"][0] / points["brake_power_w"][0] == pytest.approx(factor, rel=1e-5)
    assert [finding.severity for finding in log.findings(rule="power_corrected")] == ["info"]


def test_it_enters_no_other_result(tmp_path):
    columns = RIG | {"nox_dry [ppm]": 500}
    plain, corrected = (
        checked(tmp_path, columns, SPARK + cell).results.points for cell in ("displacement = '2 L'", ISO)
    )
    assert corrected.pop("corrected_power_w")
    assert corrected == plain


def test_a_factor_outside_the_range_is_given_with_a_warning_and_motoring_has_none(tmp_path):
    log = checked(tmp_path, RIG | {"baro_pressure [kPa]": [97, 90, 90], "torque [Nm]": [200, 200, -20]}, ISO + SPARK)
    assert log.samples.corrected_power_w[1] == pytest.approx(POWER_W * (99 / 88.5) ** 1.2 * (303 / 298) ** 0.6)
    assert math.isnan(log.samples.corrected_power_w[2])
    (finding,) = log.findings(rule="power_factor_out_of_range")
    assert (finding.severity, finding.first_row, finding.last_row) == ("warning", 2, 2)


@pytest.mark.parametrize(
    ("cell", "columns", "words"),
    [
        ("power_correction = 'iso_1585'\n" + DIESEL, {}, "`displacement`"),
        ("power_correction = 'sae_j1349'\n" + DIESEL, {}, "spark ignition only"),
        (ISO + SPARK, {"ambient_temp [K]": None}, "`ambient_temp`"),
        (ISO + SPARK, {"torque [Nm]": None}, "`torque`"),
    ],
)
def test_what_is_missing_is_named(tmp_path, cell, columns, words):
    log = checked(tmp_path, RIG | columns, cell)
    assert log.samples.corrected_power_w.isna().all()
    assert words in log.findings(rule="power_not_corrected")[0].message


@pytest.mark.parametrize(
    ("columns", "words"), [({}, "log `intake_pressure`"), (TURBO | {"ambient_temp [K]": None}, "before the compressor")]
)
def test_a_boosted_diesel_that_lacks_a_sensor_gets_a_warning(tmp_path, columns, words):
    (finding,) = checked(tmp_path, RIG | columns, ISO + DIESEL).findings(rule="power_corrected", severity="warning")
    assert words in finding.message
