"""What dates a log. Instants are worked out by hand."""

from datetime import datetime, timedelta

import pytest

from tests.support.reading import close, read

START = datetime(2026, 5, 20, 14, 3, 7)
UNSET = datetime(2000, 1, 1)


def stamped(name, origin, above=f"Start: {START}\n", cell="", zone="", seconds=range(5)):
    lines = "".join(f"{row},{origin + timedelta(seconds=second)}{zone},1\n" for row, second in enumerate(seconds))
    return read(f"{above}time [s],{name},torque [Nm]\n{lines}", cell)


def warnings(log):
    return {finding.rule for finding in log.log.findings if finding.severity != "info"}


@pytest.mark.parametrize("name", ["_time", "time", "Logged at"])
def test_a_timestamp_beside_an_elapsed_time_dates_the_log(name):
    text = f"elapsed_sec,{name},torque [Nm]\n0,2024-03-18 09:00:00+00:00,1\n0.5,2024-03-18 09:00:00.5+00:00,1\n"
    log = read(text, 'channels.time = "elapsed_sec"')
    assert (log.times, log.elapsed_s) == (["2024-03-18T09:00:00", "2024-03-18T09:00:00.500"], close([0, 0.5]))


@pytest.mark.parametrize("name", ["ECU clock", "Timestamp"])
@pytest.mark.parametrize("above", [f"Start: {START}\n", "Date,2026-05-20\nTime,14:03:07\n"])
def test_a_clock_that_was_never_set_overrules_no_start(name, above):
    log = stamped(name, UNSET, above)
    assert (log.times[0], warnings(log)) == (START.isoformat(), set())


def test_nor_does_it_as_the_only_time():
    log = read(f"Start: {START}\nTimestamp,torque [Nm]\n2000-01-01 00:04:00,1\n2000-01-01 00:04:02,1\n")
    assert log.times == ["2026-05-20T14:03:07", "2026-05-20T14:03:09"]


def test_a_real_conflict_is_a_warning_that_either_remedy_ends():
    earlier = START - timedelta(days=3)
    log = stamped("Bench clock", earlier)
    assert (log.times[0], warnings(log)) == (START.isoformat(), {"conflicting_start"})
    for line, first in (("time = { column = 2 }", earlier), ('start = "Start"', START)):
        assert f"`{line}`" in log.finding("conflicting_start").message
        mended = stamped("Bench clock", earlier, cell="channels." + line.replace("start", "time.start"))
        assert (mended.times[0], warnings(mended)) == (first.isoformat(), set())


def test_a_few_seconds_are_no_conflict():
    log = stamped("Bench clock", START + timedelta(seconds=20))
    assert (log.times[0], warnings(log)) == (START.isoformat(), set())


def test_timestamps_that_agree_with_the_start_follow_a_pause():
    assert stamped("PC clock", START, seconds=[0, 1, 2, 303, 304]).times[-1] == "2026-05-20T14:08:11"


def test_a_stated_zone_beats_an_assumed_one():
    log = stamped("GPS time", START - timedelta(hours=2), zone="Z")
    assert (log.times[0], warnings(log)) == ("2026-05-20T12:03:07", set())


@pytest.mark.parametrize(("origin", "seconds"), [(UNSET, range(5)), (START, [-900, -900, -900, 3, 3])])
def test_an_unset_clock_or_the_time_of_an_event_dates_nothing(origin, seconds):
    assert stamped("Analyser", origin, above="", seconds=seconds).times is None


def test_of_one_clock_in_two_forms_the_finer_or_the_one_with_a_zone_is_read():
    minutes = "".join(f"{second / 60:.2f},{second},1\n" for second in range(5))
    assert read("Time [min],Time [s],torque [Nm]\n" + minutes).elapsed_s == close([0, 1, 2, 3, 4])
    zones = "".join(f"2026-05-20 16:00:0{second},2026-05-20 14:00:0{second},1\n" for second in range(5))
    assert read("Time (local),Time (UTC),torque [Nm]\n" + zones).times[0] == "2026-05-20T14:00:00"
