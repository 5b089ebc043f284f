"""Ramps, whose values at each time are read off by hand."""

import numpy as np
import pytest

from tests.support.reading import close, read

SECONDS = np.arange(10.0)


def two_clocks(name, own_s):
    lines = "".join(f"{second:g},1,{own:g},{10 * own:g}\n" for second, own in zip(SECONDS, own_s, strict=True))
    return f"time [s],air_flow [kg/s],{name} [s],torque [Nm]\n{lines}"


@pytest.mark.parametrize("name", ["Bench time", "t_dyno", "Zeit2"])
def test_a_second_clock_that_disagrees_is_a_warning_and_either_remedy_ends_it(name):
    text = two_clocks(name, 2 * SECONDS)
    assert "`time_column = 3`" in read(text).finding("unclear_clock", "torque").message
    for column, expected in ((3, 10 * SECONDS), (1, 20 * SECONDS)):
        log = read(text, f"channels.torque = {{ time_column = {column} }}")
        assert (log["torque"], "unclear_clock" in log.rules) == (close(expected), False)


@pytest.mark.parametrize(("name", "values"), [("Bench time", SECONDS), ("Injection time", [2, 1, 3, 1, 2] * 2)])
def test_a_clock_that_agrees_or_a_duration_is_no_warning(name, values):
    assert "unclear_clock" not in read(two_clocks(name, values)).rules


def test_the_same_header_over_another_rate_is_the_channels_own_clock():
    log = read(two_clocks("time", 2 * SECONDS), "channels.time = 1")
    assert (log["torque"], "unclear_clock" in log.rules) == (close(10 * SECONDS), False)


@pytest.mark.parametrize("own_s", [SECONDS + 4, SECONDS + 185, SECONDS % 10, np.append(SECONDS[3:], SECONDS[:3])])
def test_the_same_clock_shifted_or_restarted_moves_no_value(own_s):
    log = read(two_clocks("time", own_s))
    assert log["torque"] == close(10 * own_s)
    assert {finding.severity for finding in log.log.findings} <= {"info"}


def test_another_unit_leaves_doubt_and_moves_no_value():
    log = read(two_clocks("time", 2 * SECONDS).replace("time [s],torque", "time [min],torque"))
    assert (log["torque"], log.finding("unclear_clock").severity) == (close(20 * SECONDS), "warning")


def test_a_rising_duration_among_operating_points_is_no_clock():
    lines = "".join(f"{5 * point},{20 + 5 * point},{point}\n" for point in range(5))
    assert not read("Time [min],Time for 50 mL [s],torque [Nm]\n" + lines).rules
