"""A few logs of the study, as a guard against a gross loss. The manual's figures come from the whole of it."""

from types import SimpleNamespace

import pytest

from tests.study import nights, single_logs


@pytest.mark.parametrize(
    ("planted", "diagnosis", "suspect", "listed", "outcome"),
    [
        ((), "none", None, [], "open"),
        ((), "flow_or_leak", None, ["air_meter"], "wrong"),
        (("air_meter",), "flow_or_leak", None, ["sample_leak", "air_meter"], "right"),
        (("air_meter",), "flow_or_leak", "sample_leak", ["sample_leak", "air_meter"], "wrong"),
        (("humidity",), "unexplained", None, ["humidity", "o2_analyser"], "open"),
        (("co2_analyser", "air_meter"), "co2_analyser", "co2_analyser", ["co2_analyser"], "open"),
    ],
)
def test_the_scoring(planted, diagnosis, suspect, listed, outcome):
    assert single_logs.outcome_of(planted, SimpleNamespace(diagnosis=diagnosis, suspect=suspect), listed) == outcome


@pytest.mark.slow
def test_a_small_study():
    sound, varying = (
        single_logs.counts(single_logs.study(7, group, 1)).loc["All"]
        for group in ("Sound rigs", "Faults that vary, or come in twos")
    )
    assert sound["fail"] == sound["wrong"] == varying["wrong"] == 0
    assert sound["warn"] <= 0.1 * sound["logs"]
    assert varying["right"] >= 0.85 * varying["logs"]
    placed = nights.counts(nights.study(7, next(iter(nights.CONDITIONS)), 1))
    assert placed["wrong"] == placed["suspected"] == 0
    assert placed["right"] >= placed["faults"] - 1
