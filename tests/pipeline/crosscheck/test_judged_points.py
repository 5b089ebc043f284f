import numpy as np
import pytest

from pipeline.crosscheck.judged_points import _is_short


@pytest.mark.parametrize(("long_s", "left_out"), [(61, [True, True, False]), (59, [False] * 3)])
def test_short_points_are_left_out_unless_they_make_a_quarter_of_the_time(long_s, left_out):
    assert _is_short(np.array([10.0, 10.0, long_s])).tolist() == left_out
