"""The expected values are worked by hand. Slopes of 3 and 4 make a sigma of 5."""

import numpy as np
import pytest

from pipeline.crosscheck.comparison import Comparison
from tests.pipeline.crosscheck.by_hand import plain_budget, variants


def compare(differences, allowances=(), **budget):
    count, expected = len(differences), np.full(len(differences), 100.0)
    budget = plain_budget(count, effects=len(allowances), **budget)
    pair, perturbed = (expected + differences, expected), (variants(differences, (3, 4), allowances), 0.0)
    return Comparison.of(budget, pair, perturbed, np.ones(count, dtype=bool))


@pytest.mark.parametrize(("difference", "verdict"), [(10, "pass"), (-10.1, "warn"), (15, "warn"), (15.1, "fail")])
def test_calibration_errors_add_in_quadrature_and_do_not_average_out(difference, verdict):
    gap = compare([difference] * 4).worst_gap
    assert (gap.limit, gap.verdict) == (pytest.approx(10), verdict)


def test_noise_averages_out_and_the_mean_is_weighted():
    gap = compare([0, 4], weights=[3, 1], scatter=1.0).overall_gap
    # Each point has a noise of 5, of which the mean keeps sqrt(3^2 + 1^2) / 4.
    assert (gap.difference, gap.sigma) == pytest.approx((1, np.hypot(5, 5 * np.sqrt(10) / 4)))


def test_an_allowance_widens_the_limit_on_its_own_side_only():
    high, low = (compare([difference], allowances=(20, 4)).worst_gap for difference in (25, -25))
    assert (high.limit, high.verdict, high.excuses) == (pytest.approx(26), "pass", ["effect 0"])
    assert (low.limit, low.verdict) == (pytest.approx(10), "fail")


def test_co_counts_in_the_order_by_mixture():
    """CO2 falls again beyond lambda 1, so the point with the least of it is the richest here."""
    readings = {"co2": np.array([0.145, 0.12]), "co": np.array([0.005, 0.05])}
    gap = compare([0, 18], readings=readings).worst_gap
    assert (gap.where, gap.difference) == (" at the richest points", 18)


def test_only_a_point_beyond_its_own_three_sigma_is_an_outlier():
    # With a noise of 5 too, one point fails beyond 3 * sqrt(50) = 21.2.
    assert compare([0, 21, -22], scatter=1.0).outliers.tolist() == [2]


def test_a_point_without_a_reading_is_left_out():
    assert compare([1, np.nan, 3]).positions.tolist() == [0, 2]
    assert compare([np.nan]) is None
