"""The scoring, and a few logs as a guard against a gross loss. The manual's figures come from the whole studies."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.study import single_logs, totals
from tests.study.catalogue import STUDIES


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


def test_a_total_is_spoilt_when_the_damage_puts_it_off_or_takes_it_away():
    truth = dict.fromkeys(("work_kwh", "co2_g", "co_g", "nox_g", "thc_g"), 100.0)
    whole = pd.Series({"work_kwh": 100, "co2_g": 100, "co_g": 95, "nox_g": 100, "thc_g": np.nan})
    damaged = pd.Series({"work_kwh": 96, "co2_g": 97.5, "co_g": 94, "nox_g": np.nan, "thc_g": np.nan})
    assert totals.spoilt_totals(damaged, whole, truth) == pytest.approx(
        {"work_kwh": -0.04, "nox_g": np.nan}, nan_ok=True
    )


@pytest.mark.parametrize(
    ("warning", "verdict", "channel", "counts"),
    [
        (("frozen", "nox", "It holds one value."), "pass", "nox", True),
        (("frozen", "co", "It holds one value."), "pass", "nox", False),
        (("spike", "fuel_flow", "Check the torque."), "pass", "torque", True),
        (("spike", "co", "It jumps 3 times."), "pass", "co", False),  # the whole log has that warning too
        (("outlying_points", "o2", "Some points are off."), "pass", "o2", False),
        (("spike", "co", "It jumps twice."), "fail", "o2", True),
        (("spike", "co", "It jumps twice."), "fail", "torque", False),
    ],
)
def test_a_warning_counts_only_if_it_is_about_the_damage(warning, verdict, channel, counts):
    whole = totals.Published(pd.Series({"verdict": "pass"}), [("spike", "co", "It jumps twice.")])
    assert totals.warns_of((channel,), totals.Published(pd.Series({"verdict": verdict}), [warning]), whole) == counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "only", "expected"),
    [
        ("totals-damaged", "A stretch of rows lost", {"logs": 1, "silent": 0}),
        ("totals-undamaged", "As the damaged", {"logs": 1, "work, fuel or CO2 off": 0}),
        ("real-sound", "Steady", {"logs": 5, "fail": 0, "wrong": 0, "crash": 0}),
        ("real-known", "Step of", {"logs": 2, "right": 2}),
        ("plain-large", "meter", {"logs": 2, "right": 2}),
        ("weeks", "Step of 3 to 8 %", {"faults": 6, "wrong": 0, "sound": 8, "suspected": 0}),
    ],
)
def test_one_trial_of_a_few_scenarios(name, only, expected):
    study = STUDIES[name]
    counts = study.counts(study.run(seed=1, share=0, only=only)).loc["All"]
    assert counts[list(expected)].to_dict() == expected
