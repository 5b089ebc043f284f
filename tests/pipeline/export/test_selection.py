import pytest

from pipeline.export.selection import Selection, select_logs
from schemas.errors import UsageError
from schemas.paths import DatasetPaths, log_id_of

SUMMER = ["berlin/after_midnight.csv", "detroit/map.csv"]


def sources(dataset, **selection):
    chosen = select_logs(DatasetPaths(dataset), Selection(**selection))["source"].to_pylist()
    return [source for source in chosen if source != "berlin/empty.csv"]  # its date is that of the test run


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({}, ["berlin/map.csv", *SUMMER]),
        ({"cells": ["detroit"]}, SUMMER[1:]),
        ({"logs": ["after_midnight.csv", log_id_of("detroit/map.csv")]}, SUMMER),
        ({"logs": [r"D:\logs\detroit\map.csv"]}, SUMMER[1:]),
        ({"logs": ["berlin"]}, ["berlin/map.csv", SUMMER[0]]),
        ({"logs": ["map.csv"], "cells": ["detroit"]}, SUMMER[1:]),
        # In UTC, Berlin's log is of the 8th and Detroit's of the 9th.
        ({"since": "2026-07-09"}, SUMMER[:1]),
        ({"since": "2026-07-09T00:00Z"}, SUMMER[1:]),
    ],
)
def test_choosing(two_cells, selection, expected):
    assert sources(two_cells, **selection) == expected


@pytest.mark.parametrize(
    ("selection", "told"),
    [
        ({"cells": ["berln"]}, "nearest known one is 'berlin'"),
        ({"logs": ["map.csv"]}, "berlin/map.csv or detroit/map.csv"),
        ({"logs": ["after_midnite.csv"]}, "nearest is berlin/after_midnight.csv"),
        ({"since": "09.07.2026"}, "year first"),
        ({"since": "2026-08-01", "cells": ["detroit"]}, "latest is of 2026-07-08 23:30"),
    ],
)
def test_a_choice_that_cannot_be_met_says_what_there_is(two_cells, selection, told):
    with pytest.raises(UsageError, match=told):
        sources(two_cells, **selection)
