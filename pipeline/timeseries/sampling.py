"""What the steps between a log's times say about it."""

import numpy as np

from pipeline.core.arrays import Array

# The sample period is judged from this many rows at the start, so that block sizes do not affect it.
OPENING_ROWS = 4096
# Rows this far apart are a table of operating points, not a record of what happened between them.
TABLE_STEP_S = 15.0
# Times closer than this are the same time; it absorbs the rounding of 0.1 s steps.
SAME_TIME_S = 1e-6
# One dropped row is not yet a gap, and neither is a stall that is short against the analysers' response.
GAP_STEPS, _SHORTEST_GAP_S = 2.5, 1.5


def usual_step_s(time_s: Array) -> float:
    """The median step between different times; infinite when there is none."""
    steps = np.abs(np.diff(time_s[~np.isnan(time_s)]))
    steps = steps[steps > 0]
    return float(np.median(steps)) if steps.size else np.inf


def longest_step_s(usual_s: float) -> float:
    """The longest step between two rows that is not yet a gap in the log."""
    return max(GAP_STEPS * usual_s, _SHORTEST_GAP_S)
