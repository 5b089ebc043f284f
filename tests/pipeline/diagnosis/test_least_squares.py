"""The expected values are worked by hand, on a rig with one witness whose residual is linear in everything.

One sigma of its first reading moves the residual by 2, so each point scatters by 1 and the second reading has no say.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from pipeline.diagnosis.faults import Error
from pipeline.diagnosis.judgement import Kind
from pipeline.diagnosis.least_squares import LinearRig
from tests.pipeline.crosscheck.by_hand import plain_budget, variants


@dataclass
class Line:
    residuals: np.ndarray
    oxygen_shortfall = None

    @property
    def readings(self):
        return {"humidity": self.residuals}

    @property
    def predictions(self):
        return {"gas": (self.residuals, 0.0)}


OFFSET = Error(Kind.ZERO, None, (), lambda rig, amount: replace(rig, residuals=rig.residuals - amount), (-99, 99), 1.0)


def linear(residuals, allowances=()):
    count = len(residuals)
    rig = Line(np.vstack([variants(residuals, (2, 0), allowances), residuals]))
    budget = plain_budget(count, effects=len(allowances))
    return LinearRig(budget, rig, {"gas": np.ones(count, dtype=bool)}, {OFFSET: np.zeros(count)})


def test_a_common_residual_is_shared_between_the_calibration_and_the_scatter():
    # 4 (6 - 2u)^2 + u^2 is least at u = 48 / 17, where it is 144 / 17.
    solution = linear([6] * 4).as_it_is()
    assert (solution.cost, solution.misfit_sigmas) == pytest.approx((144 / 17, 48 / 17))


def test_scatter_beyond_the_expected_counts_as_that_of_a_wider_distribution():
    solution = linear([3, -3, 3, -3]).as_it_is()
    # The squares sum to 36 where 4 is expected. Their root mean square, 3, is 1.5 sigma of the instrument.
    assert (solution.cost, solution.misfit_sigmas) == pytest.approx((4 * (1 + np.log(9)), 1.5 * 1.5))


def test_a_step_is_found_with_its_size():
    rig, steps = linear([0, 0, 8, 8]), np.triu(np.ones((4, 4)))[1:]
    assert rig.best_option(OFFSET, steps) == 1
    solution = rig.fitted((OFFSET,), steps[[1]])
    assert (solution.sizes[0], solution.cost) == pytest.approx((8, 0), abs=0.01)


def test_an_unmeasured_effect_helps_only_the_way_that_it_acts():
    alone = linear([6] * 4).as_it_is().cost
    assert linear([6] * 4, allowances=(5,)).as_it_is().cost < 0.6 * alone
    # Only its scatter is left, 0.15 * 5, so each point has a variance of 1.5625: the cost is 144 / (1.5625 + 16).
    assert linear([-6] * 4, allowances=(5,)).as_it_is().cost == pytest.approx(144 / 17.5625)


def test_many_points_weigh_no_more_than_sixteen():
    assert linear([1, -1] * 50).as_it_is().cost == pytest.approx(16)
