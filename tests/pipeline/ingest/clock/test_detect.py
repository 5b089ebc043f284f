"""Expected times are worked out by hand. Berlin's clocks changed on 31 March and 27 October 2024."""

import numpy as np
import pytest

from tests.support.reading import close, read

BERLIN = 'timezone = "Europe/Berlin"\n'


def timed(cells, cell="", name="time", above=""):
    return read(f"{above}{name};speed [rpm];torque [Nm]\n" + "".join(f"{text};900;1\n" for text in cells), cell)


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("2024-03-25T14:30:05.250", ""),
        ("2024-03-25 14:30:05,250000001", ""),
        ("2024-03-25T15:30:05.25+01:00", 'timezone = "Asia/Tokyo"'),
        ("2024-03-25 09:00:05.25-0530", ""),
        ("2024-03-25T14:30:05.25Z", BERLIN),
        ("2024-03-25 15:30:05.25 CET", ""),
        ("2024/3/25 15:30:05.25", BERLIN),
        ("25.03.24 14:30:05:250", ""),
        ("25/03/2024 14:30:05.25", ""),
        ("3/25/2024 2:30:05.25\u202fPM", ""),
        ("25-Mar-2024 14:30:05.25", ""),
        ("March 25, 2024 02:30:05.25 pm", ""),
        ("20240325143005.25", ""),
        ("1711377005.25", BERLIN),
        ("1711377005250", ""),
        ("3794221805.25", ""),
        ("45376.604227430556", ""),
        ("45376,645894097222", BERLIN),
        ("24/03/25 14h30m05.25", 'date_format = "%y/%m/%d %Hh%Mm%S"'),
    ],
)
def test_one_moment_in_many_spellings(text, cell):
    log = timed([text, "ERR", text], cell)
    assert log.times == ["2024-03-25T14:30:05.250", "NaT", "2024-03-25T14:30:05.250"]
    assert log.elapsed_s == close([0, np.nan, 0])
    assert log.texts("time") == [text, "ERR", text]


def test_noon_and_midnight_on_a_12_hour_clock():
    assert timed(["3/25/2024 12:05 AM", "3/25/2024 12:05 PM"]).times == ["2024-03-25T00:05:00", "2024-03-25T12:05:00"]


def test_impossible_dates_are_unreadable():
    good = ["2024-02-29 10:00:00"] * 5
    assert timed([*good, "2023-02-29 10:00:00", "2024-13-01 10:00:00", "2024-02-29 10:61:00"]).times[5:] == ["NaT"] * 3


def test_an_ambiguous_date_asks_for_its_format_and_keeps_the_elapsed_time():
    cells = ["05/03/2024 10:00:00", "05/03/2024 10:00:02"]
    log = timed(cells)
    assert (log.times, log.elapsed_s) == (None, close([0, 2]))
    assert 'date_format = "%d/%m/%Y %H:%M:%S"' in log.finding("ambiguous_date").message
    assert timed(cells, 'date_format = "%m/%d/%Y %H:%M:%S"').times[0] == "2024-05-03T10:00:00"
    assert timed(cells, 'date_format = "%d/%m/%Y"').times[0] == "2024-03-05T10:00:00"
    assert timed(cells, name="time [dd/mm/yyyy hh:mm:ss]").times[0] == "2024-03-05T10:00:00"


def test_a_late_row_settles_the_order_of_the_date():
    assert timed(["12/03/2024 23:59:59"] * 500 + ["13/03/2024 00:00:00"]).times[0] == "2024-03-12T23:59:59"


def test_ambiguous_dates_far_apart_give_no_elapsed_time():
    log = timed(["05/03/2024 10:00:00"] * 500 + ["07/03/2024 10:00:00"])
    assert "time" not in log.channels
    assert "date_format" in log.finding("unusable_channel", "time").message


@pytest.mark.parametrize(
    ("name", "cell"), [("Date;Time", ""), ("Tag;Uhr", 'channels.time = { column = "Uhr", date_column = "Tag" }')]
)
def test_separate_date_and_time_columns(name, cell):
    log = timed(["31.12.2024;23:59:59", "01.01.2025;00:00:01"], cell, name)
    assert log.times == ["2024-12-31T23:59:59", "2025-01-01T00:00:01"]


def test_time_of_day_across_midnight():
    cells = ["23:59:58.5", "23:59:59.5", "0:00:00.5"]
    assert (timed(cells).times, timed(cells).elapsed_s) == (None, close([0, 1, 2]))
    assert timed(cells, BERLIN, above="Date;2024-03-05\n").times[-1] == "2024-03-05T23:00:00.500"


def test_minutes_and_seconds_across_the_hour():
    assert timed(["59:59.5", "00:00.5"]).elapsed_s == close([0, 1])


@pytest.mark.parametrize(
    ("above", "cell"),
    [
        ("Start time: 2024-03-05 10:00:00\n", ""),
        ("Date;05.03.2024\nTime;10:00:00\n", ""),
        ("$iStartTime;20240305100000\n", 'channels.time = { start = "$iStartTime" }'),
        ("", "channels.time = { start = 2024-03-05 10:00:00 }"),
    ],
)
def test_elapsed_time_with_a_start(above, cell):
    log = timed([500, 1500], BERLIN + cell, "time [ms]", above)
    assert (log.elapsed_s, log.times) == (close([0.5, 1.5]), ["2024-03-05T09:00:00.500", "2024-03-05T09:00:01.500"])


@pytest.mark.parametrize(("name", "first"), [("$iStartTime", "20240305100000"), ("Timestamp", "2024-03-05 10:00:02")])
def test_elapsed_time_with_a_start_in_another_column(name, first):
    assert timed([f"{first};2", f"{first};2.5"], name=f"{name};Time [s]").times[1] == "2024-03-05T10:00:02.500"


def test_a_blank_time_beside_a_date_is_not_midnight():
    cells = ["2024-03-05;10:00:00", "2024-03-05;", "2024-03-05;10:00:02"]
    assert timed(cells, name="Date;Time").elapsed_s == close([0, np.nan, 2])


def test_numbers_without_a_unit_are_not_taken_for_seconds():
    log = timed([0, 1])
    assert "time" not in log.channels
    assert 'time = { column = "time", unit = "s" }' in log.finding("unusable_channel").message


@pytest.mark.parametrize(
    "clocks",
    [
        ["2024-03-31 01:30", "2024-03-31 03:00", "2024-03-31 03:30"],
        [f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")],
    ],
)
def test_elapsed_time_runs_evenly_through_a_change_of_the_clocks(clocks):
    assert np.diff(timed(clocks, BERLIN).elapsed_s) == close(1800)


def test_a_logger_that_does_not_repeat_the_autumns_hour_is_a_warning():
    def log(*clocks):
        return timed([f"2024-10-27 {clock}" for clock in clocks], BERLIN)

    assert "gains an hour" in log("01:59", "02:00", "02:59", "03:00").finding("daylight_saving").message
    assert "daylight_saving" not in log("01:59", "02:00", "02:59", "02:00", "02:59", "03:00").rules


def test_a_time_that_the_zone_skipped_is_a_warning():
    assert "does not exist" in timed(["2024-03-31 02:30"], BERLIN).finding("daylight_saving").message


@pytest.mark.parametrize(
    ("name", "cell", "expected"),
    [
        ("Time (UTC+2)", "", "10:00"),
        ("Time (UTC-05:00)", BERLIN, "17:00"),
        ("Time [GMT+0530]", "", "06:30"),
        ("Time (+02:00)", "", "10:00"),
        ("Time (Europe/London)", BERLIN, "11:00"),
        ("Time (CEST)", "", "10:00"),
        ("Time (CET)", BERLIN, "10:00"),
        ("Time (UTC)", BERLIN, "12:00"),
    ],
)
def test_a_zone_in_the_name(name, cell, expected):
    log = timed(["2024-07-01 12:00:00"], cell, name)
    assert log.times == [f"2024-07-01T{expected}:00"]
    assert "assumed_timezone" not in log.rules


def test_a_zone_in_the_name_of_the_column_that_gives_the_start():
    assert timed(["0;2024-07-01 12:00:00"], name="Time [s];Timestamp (UTC+2)").times == ["2024-07-01T10:00:00"]


def test_a_short_year_may_come_first():
    setting = 'date_format = "%y-%m-%d %H:%M:%S"'
    assert setting in timed(["24-03-15 12:00:00"]).finding("ambiguous_date").message
    assert timed(["24-03-15 12:00:00"], setting).times == ["2024-03-15T12:00:00"]
