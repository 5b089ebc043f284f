"""The expected values are worked by hand, on an engine whose air and fuel per revolution are linear in the torque."""

import numpy as np
import pytest

from pipeline.history.maps import AIR, FUEL, EngineMaps
from schemas.record import EnginePoints

SPEEDS_RPM, TORQUES_NM = np.repeat([1000.0, 1500.0, 2000.0], 3), np.tile([100.0, 200.0, 300.0], 3)


def night(ratio=1.0, air=1.0, fuel=1.0, speeds_rpm=SPEEDS_RPM):
    return EnginePoints(
        has_intake_pressure=True,
        speed_rpm=speeds_rpm.tolist(),
        torque_nm=TORQUES_NM.tolist(),
        air_m3_s=(air * speeds_rpm * (1e-5 + 2e-8 * TORQUES_NM)).tolist(),
        fuel_kg_s=(fuel * speeds_rpm * (2e-7 + 6e-9 * TORQUES_NM)).tolist(),
        lambda_ratio=(ratio * np.ones(9)).tolist(),
    )


def sizes(baseline, *later):
    return EngineMaps(baseline).departures([*baseline, *later]).sizes


def test_the_sizes_are_the_logarithms_of_the_ratios_to_the_maps():
    found = sizes([night()] * 3, night(ratio=1.06, air=0.95, fuel=1.01))
    assert found[:, -1] == pytest.approx(np.log([1.06, 0.95, 1.01]), abs=1e-4)


def test_each_sound_log_has_a_level_of_its_own_about_their_mean():
    found = sizes([night(air=np.exp(-0.02)), night(), night(air=np.exp(0.02))], night(ratio=1.06))
    assert found[AIR] == pytest.approx([-0.02, 0, 0.02, 0], abs=1e-4)


def test_a_fault_is_sized_where_the_exhaust_shows_it():
    is_late = np.arange(9) >= 6
    found = sizes([night()] * 3, night(ratio=np.where(is_late, 1.1, 1.0), fuel=np.where(is_late, 1.1, 1.0)))
    assert found[:, -1] == pytest.approx(np.log([1.1, 1.0, 1.1]), abs=1e-3)


def test_the_map_follows_a_kink():
    loads = np.linspace(0.1, 1, 10)
    enrichment = 1 + 0.75 * np.maximum(loads - 0.8, 0)
    columns = {"speed_rpm": 2000 + 0 * loads, "torque_nm": 300 * loads, "air_m3_s": 0.01 + 0.05 * loads}
    columns |= {"fuel_kg_s": (5e-4 + 3e-3 * loads) * enrichment, "lambda_ratio": 1 + 0 * loads}
    sweep = EnginePoints(has_intake_pressure=False, **{name: values.tolist() for name, values in columns.items()})
    assert EngineMaps([sweep] * 4).at_points(sweep)[FUEL] == pytest.approx(0, abs=0.02)


def test_other_speeds_are_off_the_map():
    maps, faster = EngineMaps([night()] * 3), night(speeds_rpm=SPEEDS_RPM + 1500)
    assert maps.covers(night(speeds_rpm=SPEEDS_RPM + 100))
    assert not maps.covers(faster)
    assert np.isnan(maps.at_points(faster)[:, -1]).all()
