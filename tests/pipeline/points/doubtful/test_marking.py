"""Severity and `doubtful`. The log has five loads of 100 s, and the effects are worked by hand from that."""

import re

import pandas as pd
import pytest

from tests.support import engine
from tests.support.damaged_logs import AIR, NOX, SPEED, TORQUE, doubtful_of, sound_log
from tests.support.logs import run_night, table


def test_a_sound_log_has_nothing_doubtful(tmp_path):
    results = engine.run(sound_log(), tmp_path).results
    assert (results.conclusion.doubtful, results.doubtful_points) == (None, [])


def test_a_spike_that_moves_nothing_is_a_note(tmp_path):
    log = sound_log()
    log.loc[50, AIR] *= 2  # 1 % of its point
    processed = engine.run(log, tmp_path)
    assert [found.severity for found in processed.findings(rule="spike")] == ["info"]
    assert not doubtful_of(processed)


def test_a_spike_of_three_rows_names_the_total_that_it_moves_and_by_how_much(tmp_path):
    sound_g = engine.run(sound_log(), tmp_path).results.conclusion.nox_g
    log = sound_log()
    log.loc[50:52, NOX] *= 8
    processed = engine.run(log, tmp_path)
    (spike,) = processed.findings(rule="spike", severity="warning")
    stated = float(re.search(r"`nox_g`.* by up to ([\d.]+) %", spike.message)[1]) / 100
    assert stated == pytest.approx(1 - sound_g / processed.results.conclusion.nox_g, rel=0.05)
    assert "of point 1" in spike.message
    assert [bool(names) for names in processed.results.doubtful_points] == [True, False, False, False, False]


def test_small_spikes_count_together(tmp_path):
    log = sound_log()
    log.loc[10:90:20, SPEED] *= 3  # Each adds 2 s of full load to the 260 s that the work amounts to.
    processed = engine.run(log, tmp_path)
    assert "Together with the others" in processed.findings(rule="spike", severity="warning")[0].message
    assert "work_kwh" in doubtful_of(processed)


@pytest.mark.parametrize(("rows", "severity"), [(slice(120, 170), "info"), (slice(170, 220), "warning")])
def test_a_frozen_reading_matters_only_if_the_load_changes_meanwhile(tmp_path, rows, severity):
    log = sound_log()
    log.loc[rows, NOX] = log.loc[rows.start, NOX]
    assert [found.severity for found in engine.run(log, tmp_path).findings(rule="frozen")] == [severity]


def test_a_logger_that_hangs_may_have_missed_anything(tmp_path):
    log = sound_log()
    log.loc[170:260, log.columns[1:]] = log.loc[170, log.columns[1:]].to_numpy()
    assert {"work_kwh", "nox_g"} <= doubtful_of(engine.run(log, tmp_path))


def test_a_clipped_torque_in_a_transient(tmp_path):
    log = sound_log("transient")
    processed = engine.run(log.assign(**{TORQUE: log[TORQUE].clip(upper=280)}), tmp_path)
    assert processed.findings(rule="over_range", channel="torque", severity="warning")
    assert "work_kwh" in doubtful_of(processed)


@pytest.mark.parametrize(("lost_s", "severity"), [(7, "info"), (40, "warning")])
def test_a_gap_follows_its_share(tmp_path, lost_s, severity):
    processed = engine.run(sound_log().drop(range(430, 430 + lost_s)), tmp_path)
    assert [found.severity for found in processed.findings(rule="time_gap")] == [severity]


def test_a_doubt_of_a_late_analyser_falls_on_the_point_that_its_gas_came_from(tmp_path):
    log = sound_log()
    log[NOX] = log[NOX].shift(30).bfill()
    log.loc[110:112, NOX] *= 8
    marks = engine.run(log, tmp_path, 'channels.nox.delay = "30 s"').results.doubtful_points
    assert [bool(names) for names in marks[:2]] == [True, False]


def test_the_tables_list_result_columns_that_have_a_value(tmp_path):
    log = sound_log()
    log.loc[50:52, NOX] *= 8
    engine.write(log, tmp_path / "in" / "log.csv")
    run_night(tmp_path / "in", tmp_path / "out")
    points, logs = table(tmp_path / "out", "points"), table(tmp_path / "out", "logs")
    assert points.doubtful.isna().tolist() == [False, True, True, True, True]
    for row in (points.iloc[0], logs.iloc[0]):
        names = row.doubtful.split(",")
        assert "nox_g_kwh" in names
        assert all("nox" in name and pd.notna(row[name]) for name in names)
