"""By hand. The examples of 40 CFR 1065 are among the published values."""

import numpy as np

from pipeline import core


def test_negative_amounts_count_as_zero_and_a_gap_spoils_its_own_result():
    masses = np.array([[6.0, 2.0], [6.0, -2.0], [6.0, np.nan]])
    found = core.composite_brake_specific_kg_j(np.array([0.75, 0.25]), masses, np.array([4.0, -1.0]))
    np.testing.assert_allclose(found, [5 / 3, 4.5 / 3, np.nan])


def test_no_work_gives_no_result():
    assert np.isnan(core.composite_brake_specific_kg_j(1.0, 2.0, 0.0))
