"""Whole numbers of a log's rows, such as flags and times. Floats and masks are the `Array` and `Mask` of `core`."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
NO_TIME = np.iinfo(np.int64).min  # This is numpy's NaT.
