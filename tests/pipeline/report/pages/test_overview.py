import re

import pytest

from pipeline.report import changes
from pipeline.report.pages.overview import overview_files
from pipeline.store.dataset import open_dataset
from tests.support.logs import table
from tests.support.report import figures_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def test_a_control_chart_has_the_limits_that_the_checks_state(report):
    checks = table(report.parent, "checks").query("cell == 'mapped' and check == 'co2'").sort_values("log_id")
    stated = [float(re.search(r"limit ([\d.]+) %", message)[1]) for message in checks.message]
    biases, warns, passes = figures_in(report / "cells/mapped.html")["CO2 against the flows"]["data"]
    assert biases["x"] == [f"2026-03-0{day} 09:00:00" for day in range(1, 6)]
    assert passes["x"][1:5] == [f"2026-03-0{day} 21:00:00" for day in (1, 1, 2, 2)]
    for at, (bias, limit, check) in enumerate(zip(biases["y"], stated, checks.itertuples(), strict=True)):
        # A band's outline runs forward along its top, and back along its bottom.
        (high, low), (fails_above, fails_below) = (
            (band["y"][2 * at], band["y"][-1 - 2 * at]) for band in (passes, warns)
        )
        own, opposite = (high, -low) if bias > 0 else (-low, high)
        assert own == pytest.approx(limit, abs=0.05)
        assert opposite / own == pytest.approx(check.opposite_limit / check.limit, rel=1e-3)
        assert [fails_above / high, fails_below / low] == pytest.approx([1.5, 1.5], abs=2e-3)
        assert (fails_below < bias < fails_above) == (check.verdict != "fail")
    assert list(checks.verdict) == ["pass"] * 4 + ["fail"]


def test_one_record_is_read_for_each_set_of_settings(report, monkeypatch):
    read, real = [], changes.read_record
    monkeypatch.setattr(changes, "read_record", lambda path: read.append(path) or real(path))
    with open_dataset(report.parent) as dataset:
        assert "index.html" in dict(overview_files(dataset))
    assert len(read) == 4  # three in the mapped cell, and one in the other
