"""How long each row lasts. The expected seconds are counted by hand."""

import numpy as np
import pytest

from pipeline.points.time_account import TimeAccount
from pipeline.timeseries.bins import Bins
from tests.support.logs import process, write_log


def booked(time_s):
    rows, nothing = np.arange(1, len(time_s) + 1), np.empty((0, len(time_s)))
    account = TimeAccount()
    timing = account.timing(Bins(nothing, nothing, rows, rows, np.array(time_s, float), rows), 1.0)
    account.add(timing, np.zeros(rows.size), np.zeros(rows.size, bool))
    account.check()
    return account, timing


@pytest.mark.parametrize(
    ("time_s", "integrated_s", "left_out_s", "bridged_s"),
    [
        ([*range(10), *range(13, 23)], 23, 0, 3),
        ([*range(10), *range(16, 26)], 20, 6, 0),
        ([*range(10), *range(10, 110, 10)], 110, 0, 81),
        ([*range(20), *range(20, 620, 60)], 30, 531, 0),
        ([*range(10), *range(10)], 20, 0, 0),
        ([*range(5), 9000, *range(6, 10)], 10, 0, 0),
    ],
    ids=["short gap", "long gap", "slower rows", "rows as far apart as points", "reset", "stray stamp"],
)
def test_every_second_is_integrated_or_left_out(time_s, integrated_s, left_out_s, bridged_s):
    account, timing = booked(time_s)
    assert (account.integrated_s, account.left_out_s, timing.bridged_s.sum()) == (integrated_s, left_out_s, bridged_s)


def test_a_second_that_is_not_booked_fails_the_check():
    account, _ = booked(range(10))
    account.integrated_s -= 1
    with pytest.raises(AssertionError, match="do not add up"):
        account.check()


def run(tmp_path, time_s, torque_nm=300):
    columns = {"time [s]": time_s, "speed [rpm]": 60_000 / (2 * np.pi) / 5, "torque [Nm]": torque_nm}
    return process(write_log(tmp_path / "a.csv", columns))  # 200 rad/s, so 300 Nm is 1 kWh a minute


def test_a_logger_that_slows_down_loses_neither_work_nor_a_point(tmp_path):
    results = run(tmp_path, [*range(60), *range(60, 300, 10)], [150] * 60 + [300] * 24).results
    assert results.conclusion.work_kwh == pytest.approx(0.5 + 4)
    assert results.points["duration_s"] == [60, 240]


def test_a_gap_between_two_chunks_of_bins_is_seen(tmp_path):
    log = run(tmp_path, [*range(4096), *range(5000, 5100)])
    assert "17.7 % lies in gaps" in log.findings(rule="partial_totals", severity="warning")[0].message  # 904 of 5,100 s
    assert "`work_kwh`" in log.findings(rule="time_gap", severity="warning")[0].message


def test_rows_that_are_logged_twice_make_the_totals_doubtful(tmp_path):
    assert "work_kwh" in run(tmp_path, [*range(100), *range(80, 200)]).results.conclusion.doubtful
