"""Damage is planted at known rows. The right g/kWh is that of the same log without it."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.damaged_logs import AIR, FUEL, SPEED, TORQUE, doubtful_of, sound_log, warnings_of


@pytest.mark.parametrize("style", ["steady", "transient"])
def test_a_sound_log_is_left_alone(tmp_path, style):
    processed = engine.run(sound_log(style), tmp_path)
    assert not processed.findings(rule="channel_dropout") + processed.findings(rule="unexplained_reading")


@pytest.mark.parametrize("without", [[], [AIR]])
@pytest.mark.parametrize(("column", "factor"), [(TORQUE, 0), (TORQUE, -1), (SPEED, 0)])
def test_no_load_under_the_fuel_of_one_is_kept_out_of_points_and_totals(tmp_path, column, factor, without):
    log = sound_log().drop(columns=without)
    log.loc[120:169, column] *= factor
    processed = engine.run(log, tmp_path)
    (dropout,) = processed.findings(rule="channel_dropout", severity="warning")
    assert (dropout.channel, dropout.first_row, dropout.last_row) == (column.split()[0], 121, 170)
    assert processed.results.points["brake_power_w"][1] == pytest.approx(300 * 2000 * np.pi / 30, rel=2e-3)
    kept = processed.samples.drop(range(120, 170))
    by_hand = 3.6e9 * kept.nox_kg_s.sum() / kept.brake_power_w[kept.nox_kg_s.notna()].sum()
    assert processed.results.conclusion.nox_g_kwh == pytest.approx(by_hand, rel=2e-3)
    assert {"work_kwh", "nox_g_kwh"} <= doubtful_of(processed)
    assert "nox_g" not in doubtful_of(processed)


@pytest.mark.parametrize("style", ["steady", "transient", "table"])
@pytest.mark.parametrize(("factor", "words"), [(-1, "other sign"), (0, "Check the torque signal")])
def test_a_torque_that_is_wrong_throughout_gives_no_work(tmp_path, style, factor, words):
    log = engine.table(engine.Rig()) if style == "table" else sound_log(style)
    processed = engine.run(log.assign(**{TORQUE: factor * log[TORQUE]}), tmp_path)
    assert words in processed.findings(rule="channel_dropout", channel="torque")[0].message
    assert processed.results.conclusion.work_kwh is None
    assert "brake_power_w" not in processed.results.points


def test_one_row_of_a_table_without_its_torque(tmp_path):
    log = engine.table(engine.Rig())
    log.loc[6, TORQUE] = 0.0
    points = engine.run(log, tmp_path).results.points
    assert [value is None for value in points["torque_nm"]] == [row == 6 for row in range(10)]


def test_a_power_that_departs_from_the_fuel_is_kept_and_blames_neither(tmp_path):
    log = sound_log("transient").drop(columns=AIR)
    log[FUEL] *= np.interp(log.index, [130, 290, 310, 470], [1, 0.4, 0.4, 1])  # No step tells which of them it is.
    processed = engine.run(log, tmp_path)
    assert ("unexplained_reading", "torque") in warnings_of(processed)
    assert not processed.findings(rule="channel_dropout")
    assert {"work_kwh", "fuel_kg", "nox_g"} <= doubtful_of(processed)


@pytest.mark.parametrize("fuel_average_s", [0.0, 30.0])
def test_neither_a_mode_without_load_nor_a_slow_fuel_scale_is_a_dropout(tmp_path, fuel_average_s):
    rig = engine.Rig(noise=0.5, fuel_average_s=fuel_average_s)
    log = engine.simulate(rig, engine.steps([1, 0, 0.7, 0, 0.4], 90))
    processed = engine.run(log, tmp_path)
    assert not processed.findings(rule="channel_dropout") + processed.findings(rule="unexplained_reading")


def test_a_run_without_load_at_several_speeds_is_no_dropout(tmp_path):
    log = engine.simulate(engine.Rig(), engine.steps([0] * 4, 40, speeds=[0, 0.3, 0.7, 1]))
    assert not engine.run(log, tmp_path).findings(rule="channel_dropout")


@pytest.mark.parametrize("is_real", [False, True])
def test_zeros_in_every_channel_are_a_gap_and_no_stop(tmp_path, is_real):
    cycle = engine.steps([0.8], 300)
    log = engine.simulate(engine.Rig(noise=0.5), engine.with_stop(cycle, 100, 60) if is_real else cycle)
    if not is_real:
        log.iloc[100:160, 1:] = 0.0
    assert ({"work_kwh", "fuel_kg", "nox_g"} <= doubtful_of(engine.run(log, tmp_path))) != is_real
