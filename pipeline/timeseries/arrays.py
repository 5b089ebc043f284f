"""Whole numbers of a log's rows, such as flags and times. Floats and masks are the `Array` and `Mask` of `core`."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
NO_TIME = np.iinfo(np.int64).min  # This is numpy's NaT.


def quantile(values: NDArray[np.float64], share: float) -> float:
    """The value nearest to this quantile, of some that hold no NaN. On small arrays NumPy's own is ten times slower."""
    rank = round(share * (values.size - 1))
    return float(np.partition(values, rank)[rank])


def median(values: NDArray[np.float64]) -> float:
    """The same for the middle."""
    return quantile(values, 0.5)
