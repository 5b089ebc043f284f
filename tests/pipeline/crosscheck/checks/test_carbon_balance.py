"""The expected values are worked by hand. The CO2 check that these lean on has a limit of 2 %, and fails at 3 %."""

from types import SimpleNamespace

import numpy as np
import pytest

from pipeline.context.flow_source import FlowSource
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.comparison import Comparison
from pipeline.crosscheck.model.windows import Windows
from tests.pipeline.crosscheck.by_hand import plain_budget, variants


class CarbonAnalysers(set):
    burns_carbon = True


def judge(name, exhaust_kg=1.0, metered=(), emitted=(), rated_power_w=None):
    """An hour in which the fuel brings 0.99 kg of carbon and the air 0.01 kg."""
    expected = np.full(1, 100.0)
    co2 = Comparison.of(plain_budget(1), (expected, expected), (variants([0], (1, 0)), 0.0), np.ones(1, dtype=bool))
    rates = SimpleNamespace(table={"metered": np.array(metered, float), "emitted": np.array(emitted, float)})
    carbon = SimpleNamespace(exhaust_kg=exhaust_kg, fuel_kg=0.99, air_kg=0.01, duration_s=3600.0, rates=rates)
    cell = SimpleNamespace(rated_power_w=rated_power_w)
    evidence = SimpleNamespace(
        context=SimpleNamespace(analysers=CarbonAnalysers({"co2"}), flow_source=FlowSource.MEASURED, cell=cell),
        reduced=SimpleNamespace(carbon=carbon, is_table=False),
        comparison=lambda quantities: co2,
        choice=SimpleNamespace(windows=Windows()),
        over_windows=SimpleNamespace(comparison=lambda quantities: None),
    )
    return CROSS_CHECKS[name].judge(CROSS_CHECKS[name], evidence)


@pytest.mark.parametrize(("exhaust_kg", "verdict"), [(1.019, "pass"), (0.975, "warn"), (1.031, "fail")])
def test_the_balance_passes_within_2_per_cent_and_fails_beyond_three_sigma(exhaust_kg, verdict):
    found = judge("carbon_balance", exhaust_kg)
    assert (found.verdict, found.bias, found.limit) == (verdict, pytest.approx(exhaust_kg - 1), 0.02)


def test_a_rated_power_brings_the_limit_on_the_rate():
    # 40 CFR 1065.543 allows 0.31 g/(kW h), which is 62 g of the hour's 1,000 at 200 kW.
    found = judge("carbon_balance", 1.06, rated_power_w=200e3)
    assert (found.verdict, found.limit) == ("pass", pytest.approx(0.062))


@pytest.mark.parametrize(
    ("emitted", "verdict", "words"),
    [
        ([2.1, 3.15, 4.2, 5.25, 6.3], "pass", "slope 1.050"),
        ([1.7, 2.55, 3.4, 4.25, 5.1], "warn", "slope 0.850"),
        # The deviations 1, -1, 0, -1, 1 leave the slope at 1, and make r2 = 10 / (10 + 4).
        ([3, 2, 4, 4, 7], "warn", "slope 1.000 (limits 0.9 to 1.1), r2 0.714"),
    ],
)
def test_the_regression_needs_both_its_slope_and_its_r2(emitted, verdict, words):
    found = judge("fuel_regression", metered=[2, 3, 4, 5, 6], emitted=emitted)
    assert (found.verdict, words in found.message) == (verdict, True)


def test_the_regression_leaves_out_flows_under_15_per_cent_of_the_highest():
    assert judge("fuel_regression", metered=[0.8, 2, 3, 4, 5, 6], emitted=[5, 2, 3, 4, 5, 6]).bias == pytest.approx(0)
