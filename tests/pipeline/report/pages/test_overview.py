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
    biases, warns, fails = figures_in(report / "cells/mapped.html")["CO2 against the flows"]["data"]
    assert biases["x"] == [f"2026-03-0{day} 09:00:00" for day in range(1, 6)]
    for time, bias, limit, verdict in zip(biases["x"], biases["y"], stated, checks.verdict, strict=True):
        warn, fail = (trace["y"][trace["x"].index(time)] for trace in (warns, fails))
        assert (abs(warn), fail / warn) == (pytest.approx(limit, abs=0.05), pytest.approx(1.5, abs=1e-3))
        assert (bias / fail > 1) == (verdict == "fail")
    assert list(checks.verdict) == ["pass"] * 4 + ["fail"]


def test_one_record_is_read_for_each_set_of_settings(report, monkeypatch):
    read, real = [], changes.read_record
    monkeypatch.setattr(changes, "read_record", lambda path: read.append(path) or real(path))
    with open_dataset(report.parent) as dataset:
        assert "index.html" in dict(overview_files(dataset))
    assert len(read) == 4  # three in the mapped cell, and one in the other
