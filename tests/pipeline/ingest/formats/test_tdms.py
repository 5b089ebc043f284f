"""Expected values are the ramps that the tests write, read off by hand at each row's time."""

import numpy as np
import pytest

from tests.support.reading import close, read, refusal
from tests.support.recordings import tdms, waveform

NAN = np.nan
SECONDS = np.arange(10.0)
STAMPS = np.datetime64("2024-03-05T10:00:00", "us") + np.arange(10) * np.timedelta64(1, "s")
AIR = ("Log", "air_flow [kg/s]", 300 + SECONDS, {})


def test_waveforms_are_aligned_by_their_start_times():
    file = tdms(
        ("Flows", "air_flow", np.arange(6.0), waveform("kg/s", "10:00:00", 0.5)),
        ("Dyno", "torque", np.array([10.0, 20.0]), waveform("Nm", "10:00:01", 1.0)),
    )
    log = read(file, 'timezone = "Asia/Tokyo"')
    assert (log["torque"], log.times[0]) == (close([NAN, NAN, 10, 15, 20, NAN]), "2024-03-05T10:00:00")


@pytest.mark.parametrize(
    "clock",
    [
        ("Time", np.array([0.0, 1500.0]), {"unit_string": "ms"}),
        ("Stamp", np.array(["2024-03-05T10:00:00", "2024-03-05T10:00:01.5"], "datetime64[us]"), {}),
    ],
)
def test_a_group_may_have_a_time_channel(clock):
    log = read(tdms(("Log", *clock), ("Log", "speed [rpm]", np.array([900, 901]), {})))
    assert (log.elapsed_s, log["speed"]) == (close([0, 1.5], 1e-5), close([900, 901]))


def test_groups_without_times_are_not_lined_up_by_row():
    file = tdms(("A", "speed [rpm]", np.ones(3), {}), ("B", "torque [Nm]", np.ones(3), {}))
    assert 'group = "A"' in refusal(file)
    assert read(file, 'group = "A"').rows == 3


def test_a_tdms_cut_short_is_a_finding():
    log = read(tdms(("Log", "speed", np.arange(100.0), waveform("rpm", "10:00:00", 1.0)))[:-80])
    assert (log.rows, log.finding("cut_short").severity) == (90, "warning")


def test_an_unknown_scale_blames_its_own_channel():
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Cubic spline"}
    message = refusal(tdms(AIR, ("Log", "fuel_flow [kg/h]", SECONDS, scale)))
    assert message.startswith("fuel_flow cannot be used")
    assert "cannot be scaled" in message
    log = read(tdms(AIR, ("Log", "speed [rpm]", SECONDS, scale)))
    assert (log.rows, log.finding("unusable_channel").channel) == (10, "speed")


def test_a_start_stamp_is_no_clock():
    log = read(tdms(("Log", "Test start", STAMPS[:1], {}), ("Log", "Time [s]", SECONDS, {}), AIR))
    assert (log.elapsed_s, log["air_flow"]) == (close(SECONDS, 1e-6), close(300 + SECONDS))


def test_a_short_clock_cuts_no_channel():
    log = read(tdms(("Log", "Timestamp", STAMPS[:7], {}), AIR))
    assert log["air_flow"] == close(300 + SECONDS)


def test_a_waveform_goes_by_its_own_interval_beside_a_clock_of_its_length():
    file = tdms(("Log", "Timestamp", STAMPS, {}), AIR, ("Log", "torque", SECONDS, waveform("Nm", "10:00:00", 2.0)))
    log = read(file)
    assert log["torque"] == close(SECONDS / 2, 1e-5)
    assert 'time = "Timestamp"' in log.finding("unclear_clock").message
    assert read(file, 'channels.time = "Timestamp"')["torque"] == close(SECONDS, 1e-5)


def test_seconds_since_1904_are_a_date():
    # 2024-03-05 10:00 UTC is Unix time 1,709,632,800, and 1904 is 2,082,844,800 s before 1970.
    log = read(tdms(("Log", "Time [s]", 3_792_477_600 + SECONDS, {}), AIR))
    assert (log.times[1], log.elapsed_s) == ("2024-03-05T10:00:01", close(SECONDS))


def test_an_interval_in_milliseconds():
    log = read(tdms(("Log", "speed", SECONDS, waveform("rpm", "10:00:00", 100.0) | {"wf_xunit_string": "ms"})))
    assert log.elapsed_s == close(SECONDS / 10)


def test_a_later_segments_start_does_not_date_the_first():
    log = read(
        b"".join(tdms(("Log", "speed", SECONDS, waveform("rpm", start, 1.0))) for start in ("10:00:00", "10:10:00"))
    )
    assert (log.times[0], log.rows, log.finding("unclear_clock").severity) == ("2024-03-05T10:00:00", 20, "warning")


def test_a_second_run_in_another_group_is_named():
    file = tdms(*((run, name, SECONDS, {}) for run in ("A", "B") for name in ("air_flow [kg/h]", "fuel_flow [kg/h]")))
    assert "group 'B'" in read(file, 'group = "A"').finding("second_run").message
