import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import NOX, SPEED, TORQUE, doubtful_of, sound_log


@pytest.mark.parametrize(("column", "decimals", "result"), [(NOX, 12, "nox_g"), (TORQUE, 1, "work_kwh")])
def test_a_gap_that_the_logger_interpolates_is_found(tmp_path, column, decimals, result):
    log = sound_log()
    log[column] = log[column].mask((log.index >= 190) & (log.index < 290)).interpolate().round(decimals)
    processed = engine.run(log, tmp_path)
    (found,) = processed.findings(rule="frozen", severity="warning")
    assert (found.first_row, found.last_row) == pytest.approx((191, 290), abs=3)
    assert result in doubtful_of(processed)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_a_real_ramp_is_no_such_line(tmp_path, noise):
    log = engine.simulate(engine.Rig(noise=noise), engine.steps([0.1, 1, 0.3], 100, ramp_s=60))
    assert not engine.run(log.round({TORQUE: 0, NOX: 4}), tmp_path).findings(rule="frozen")


@pytest.mark.parametrize(("digits_away", "is_frozen"), [(1, False), (30, True)])
def test_a_speed_that_comes_to_rest_by_its_last_digit_is_not_frozen(tmp_path, digits_away, is_frozen):
    log = sound_log("transient").round({SPEED: 0})
    log.loc[200:260, SPEED] = np.array([1500 + digits_away, *[1500] * 59, 1500 - digits_away])
    assert bool(engine.run(log, tmp_path).findings(rule="frozen", channel="speed")) == is_frozen
