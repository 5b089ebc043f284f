"""The expected values are worked by hand, on an engine whose air and fuel per revolution are linear in the torque."""

import numpy as np
import pytest

from pipeline.history.maps import departure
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


def test_the_sizes_are_the_logarithms_of_the_ratios_to_the_maps():
    found = departure(night(ratio=1.06, air=0.95, fuel=1.01), [night()] * 3)
    assert found.sizes == pytest.approx(np.log([1.06, 0.95, 1.01]), abs=1e-4)
    assert found.log_count == 3


def test_the_scatter_between_logs_is_blended_with_the_usual_one():
    found = departure(night(ratio=1.06), [night(air=0.98), night(), night(air=1.02)])
    # The usual 1 % counts as three logs: (2 * 0.02^2 + 3 * 0.01^2) / (2 + 3), times 1 + 1/3 for a further log.
    assert found.sigmas[1] == pytest.approx(np.sqrt(11e-4 / 5 * 4 / 3), rel=0.005)
    assert found.sigmas[2] == pytest.approx(np.sqrt(3e-4 / 5 * 4 / 3), rel=0.005)


def test_a_fault_is_sized_where_the_exhaust_shows_it():
    is_late = np.arange(9) >= 6
    found = departure(night(ratio=np.where(is_late, 1.1, 1.0), fuel=np.where(is_late, 1.1, 1.0)), [night()] * 3)
    assert found.sizes == pytest.approx(np.log([1.1, 1.0, 1.1]), abs=1e-4)


def test_too_few_logs_or_other_speeds_give_no_departure():
    assert departure(night(ratio=1.06), [night()] * 2) is None
    assert departure(night(ratio=1.06, speeds_rpm=SPEEDS_RPM + 1500), [night()] * 3) is None
