"""The arrays that hold a log's rows, one value a row."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
NO_TIME = np.iinfo(np.int64).min  # numpy's NaT
