import pytest

from pipeline.core import bmep_pa
from tests.support.exhaust import checked

# By hand: 83.23 g/s of dry air at 1.22556 kg/m3 into 4.9417 L, at 2250 rpm and 36 kW.
ENGINE = {
    "air_flow [kg/h]": 299.628,
    "baro_pressure [kPa]": 101.325,
    "vapour_pressure [kPa]": 0,
    "intake_temp [K]": 288.014,
    "speed [rpm]": 2250,
}


@pytest.mark.parametrize("load", [{"power [kW]": 36}, {"torque [Nm]": 152.789}])
@pytest.mark.parametrize(("strokes", "factor"), [(4, 1), (2, 0.5)])
def test_bmep_and_volumetric_efficiency(tmp_path, load, strokes, factor):
    row = checked(tmp_path, ENGINE | load, f'displacement = "4.9417 L"\nstrokes = {strokes}').samples.iloc[0]
    assert row.bmep_pa / factor == pytest.approx(3.885e5, abs=50)
    assert row.volumetric_efficiency / factor == pytest.approx(0.733, abs=5e-4)
    assert (row.torque_nm, row.bsfc_g_kwh) == pytest.approx((152.789, 1e4 / 36), rel=1e-5)


def test_power_needs_no_speed_and_gives_the_totals(tmp_path):
    log = checked(tmp_path, {"time [s]": list(range(100)), "power [kW]": 36})
    assert log.results.points["bsfc_g_kwh"] == pytest.approx([1e4 / 36])
    assert log.results.conclusion.work_kwh == pytest.approx(1.0)
    assert log.samples[["bmep_pa", "volumetric_efficiency", "torque_nm"]].isna().all(axis=None)


def test_three_strokes_are_refused():
    with pytest.raises(ValueError, match="2 or 4"):
        bmep_pa(1.0, 1.0, 3)
