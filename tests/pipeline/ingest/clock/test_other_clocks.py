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


@pytest.mark.parametrize("name", ["_time", "time", "Logged at"])
def test_a_timestamp_beside_an_elapsed_time_dates_the_log(name):
    text = f"elapsed_sec,{name},torque [Nm]\n0,2024-03-18 09:00:00+00:00,1\n0.5,2024-03-18 09:00:00.5+00:00,1\n"
    log = read(text, 'channels.time = "elapsed_sec"')
    assert (log.times, log.elapsed_s) == (["2024-03-18T09:00:00", "2024-03-18T09:00:00.500"], close([0, 0.5]))
