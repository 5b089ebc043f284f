import pytest

from tests.support import engine
from tests.support.damaged_logs import NOX, SPEED, doubtful_of, sound_log


@pytest.mark.parametrize(
    ("style", "column", "factor", "result"), [("transient", NOX, 10, "nox_g"), ("steady", SPEED, 0.6, "work_kwh")]
)
def test_a_stretch_on_another_range_is_kept_and_its_results_are_named(tmp_path, style, column, factor, result):
    log = sound_log(style)
    log.loc[200:269, column] *= factor
    processed = engine.run(log, tmp_path)
    (jump,) = processed.findings(rule="unexplained_reading", channel=column.split()[0].removesuffix("_dry"))
    assert (jump.first_row, jump.last_row) == pytest.approx((201, 270), abs=3)
    assert f"`{result}`" in jump.message
    assert result in doubtful_of(processed)


def test_readings_that_step_with_the_load_are_no_jumps(tmp_path):
    log = engine.simulate(engine.Rig(noise=0.5), engine.steps([0.2, 1, 0.2, 0.9, 0.1], 40, ramp_s=0.01))
    assert not engine.run(log, tmp_path).findings(rule="unexplained_reading")
