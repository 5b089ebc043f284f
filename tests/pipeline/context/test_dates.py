"""Each log is a list of (hours since 1970, rows a second apart). The expected hours follow from the rule by hand."""

import numpy as np
import pytest

from pipeline.context.dates import LogDates

DAY, YEAR = 24, 8760
NOW = 56 * YEAR


@pytest.mark.parametrize(
    ("parts", "first", "date", "last"),
    [
        ([(NOW, 100)], NOW, NOW, NOW),
        ([(NOW, 100), (30 * YEAR, 1), (NOW + 1, 100)], NOW, NOW, NOW + 1),  # one stamp of the year 2000
        ([(0, 40), (NOW, 60)], NOW, NOW, NOW),  # a clock that was set late
        ([(NOW, 3), (0, 1), (NOW + 40 * YEAR, 1)], NOW, NOW, NOW),  # strays to both sides of a short table
        ([(NOW - 5, 1), (NOW, 100)], NOW, NOW, NOW),  # a mistyped hour
        ([(NOW, 5), (NOW + 3 * DAY, 15)], NOW, NOW + 3 * DAY, NOW + 3 * DAY),  # Friday's points, and Monday's
        ([(NOW + day * DAY, 4) for day in (0, 1, 2, 3, 4, 7, 8, 9)], NOW, NOW, NOW + 9 * DAY),  # two weeks' points
        ([(NOW + 2 * hour, 1) for hour in range(200)], NOW, NOW, NOW + 398),  # a reading every other hour
        ([(NOW, 3000), (NOW + 2 * DAY, 30)], NOW, NOW, NOW + 2 * DAY),  # a short test after a long one
        ([(NOW, 1), (NOW + DAY, 1)], NOW, NOW, NOW + DAY),
    ],
)
@pytest.mark.parametrize("blocks", [1, 3])
def test_the_span_leaves_out_strays_and_the_date_is_that_of_the_bulk(parts, first, date, last, blocks):
    dates = LogDates()
    time_us = np.concatenate([(3600 * hour + np.arange(rows)) * 10**6 for hour, rows in parts])
    for block in np.array_split(time_us, blocks):
        dates.observe(block)
    assert [moment.timestamp() // 3600 for moment in (dates.span[0], dates.date, dates.span[1])] == [first, date, last]


def test_a_log_without_timestamps_has_no_date():
    dates = LogDates()
    dates.observe(None)
    assert (dates.span, dates.date) == (None, None)
