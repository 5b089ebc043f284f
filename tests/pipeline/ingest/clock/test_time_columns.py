"""Instants worked out by hand."""

import numpy as np
import pytest

from tests.support.reading import close, read


@pytest.mark.parametrize(
    ("names", "rows", "times"),
    [
        (
            "Date,Time",
            ["2025-06-03,09:00", ",10:00", "2025-06-05,11:00", ",12:00"],
            ["03T09:00", "03T10:00", "05T11:00", "05T12:00"],
        ),
        ("Date,Time", ["2025-06-03,23:00", ",01:00"], ["03T23:00", "04T01:00"]),
        ("Date,Time", ["2025-06-03,0.4", "2025-06-03,0.75"], ["03T09:36", "03T18:00"]),
        ("Date,Hour,Minute,Second", ["2025-06-03,9,59,0", "2025-06-03,10,1,0"], ["03T09:59", "03T10:01"]),
        ("Date,Time", ["20250603,95900", "20250603,100100"], ["03T09:59", "03T10:01"]),
        ("Year,Month,Day,Hour,Minute", ["25,6,3,23,59", "25,6,4,0,1"], ["03T23:59", "04T00:01"]),
        ("Year,Month,Day,Hour,Minute", ["2025,6,3,23,59", "2025,6,4,0,1"], ["03T23:59", "04T00:01"]),
    ],
)
def test_a_time_in_several_columns(names, rows, times):
    log = read(f"{names},torque [Nm]\n" + "".join(f"{row},1\n" for row in rows))
    assert log.times == [f"2025-06-{time}:00" for time in times]


def test_milliseconds_in_a_column_of_their_own():
    log = read("Date,Time,ms,torque [Nm]\n2025-06-03,09:00:00,0,1\n2025-06-03,09:00:00,250,1\n")
    assert log.elapsed_s == close([0, 0.25])


def test_a_sentinel_is_no_time():
    log = read("time [s],torque [Nm]\n-9999,1\n1,1\n-9999,1\n3,1\n", "sentinels = [-9999]")
    assert np.isnan(log.elapsed_s).tolist() == [True, False, True, False]


def test_single_letters_are_a_clock_only_with_their_seconds_and_without_other_units():
    rows = "9,59,58,1\n9,59,59,1\n10,0,1,1\n"
    assert read(f"h,m,s,torque [Nm]\n{rows}").elapsed_s == close([0, 1, 3])
    for names in ("h [cm],m [kg],s [mm]", "h,m,x"):
        assert "time" not in read(f"{names},torque [Nm]\n{rows}").channels
