"""Damage is planted at known rows of a simulated log."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import FUEL, NOX, SPEED, TORQUE, doubtful_of, sound_log


def audit_of(processed):
    return processed.findings(rule="unexplained_reading") + processed.findings(rule="channel_dropout")


@pytest.mark.parametrize(
    ("style", "column", "factor", "result"),
    [
        ("transient", NOX, 10, "nox_g"),
        ("transient", FUEL, 0.6, "fuel_kg"),
        ("steady", NOX, 1.3, "nox_g"),
        ("steady", SPEED, 0.6, "work_kwh"),
    ],
)
def test_a_stretch_with_another_gain_is_kept_and_only_its_channel_is_named(tmp_path, style, column, factor, result):
    log = sound_log(style)
    log.loc[225:279, column] *= factor
    processed = engine.run(log, tmp_path)
    (found,) = audit_of(processed)
    assert (found.rule, found.channel) == ("unexplained_reading", column.split()[0].removesuffix("_dry"))
    assert (found.first_row, found.last_row) == pytest.approx((226, 280), abs=4)
    assert f"`{result}`" in found.message
    assert result in doubtful_of(processed)


@pytest.mark.parametrize("style", ["steady", "transient"])
def test_a_tare_under_load_calls_the_work_into_doubt(tmp_path, style):
    log = sound_log(style)
    log.loc[150:, TORQUE] -= 50
    processed = engine.run(log, tmp_path)
    assert any(
        found.first_row == pytest.approx(151, abs=4) for found in audit_of(processed) if found.channel == "torque"
    )
    assert "work_kwh" in doubtful_of(processed)
    assert "nox_g" not in doubtful_of(processed)


def test_readings_that_step_with_the_load_are_no_shifts(tmp_path):
    log = engine.simulate(engine.Rig(noise=0.5), engine.steps([0.2, 1, 0.2, 0.9, 0.1], 40, ramp_s=0.01))
    assert not audit_of(engine.run(log, tmp_path))


@pytest.mark.parametrize(
    ("factors", "pause_s"), [([1, 1.3, 1.7, 2.2], 0), ([1, 1.5, 1, 1.5], 120)], ids=["sweep", "pauses"]
)
def test_settings_that_are_tried_at_one_load_are_no_fault(tmp_path, factors, pause_s):
    log = engine.simulate(engine.Rig(noise=0.5), engine.steps([0.6], 240))
    log[NOX] *= np.repeat(factors, 60)
    log["time [s]"] += log.index // 60 * pause_s
    assert not audit_of(engine.run(log, tmp_path))
