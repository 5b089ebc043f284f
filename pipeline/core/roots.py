"""Finding the temperature at which a rising function of it reaches a value."""

from collections.abc import Callable

import numpy as np

from pipeline.core.arrays import Array, Values, as_array, nan_unless

# This many bisection steps narrow 6000 K to 1e-9 K.
_HALVINGS = 43
# A target that rounding has put just beyond a limit, by this share of the span, still counts as reachable.
_ROUNDING = 1e-12


def temp_where_k(rising: Callable[[Array], Array], target: Values, low_k: float, high_k: float) -> Array:
    """The temperature at which `rising` equals `target` in each row; NaN if that is not between the limits.

    All rows are bisected at once. SciPy's `find_root` does not fit here: it drops rows as they converge, whereas
    `rising` holds the data of every row.
    """
    at_low, at_high = rising(as_array(low_k)), rising(as_array(high_k))
    slack = _ROUNDING * (at_high - at_low)
    reachable = (at_low - slack <= target) & (target <= at_high + slack)
    temp_k, step_k = np.full(np.shape(reachable), (low_k + high_k) / 2), (high_k - low_k) / 4
    for _ in range(_HALVINGS):
        temp_k = temp_k + np.where(rising(temp_k) < target, step_k, -step_k)
        step_k /= 2
    return nan_unless(reachable, temp_k)
