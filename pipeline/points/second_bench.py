"""Where the second bench does not sample the exhaust.

A pollutant at zero is what a good catalyst leaves, so only the bench's CO2 and O2 can tell. They are judged as the
first bench's are.
"""

from collections.abc import Mapping

import numpy as np

from pipeline.context.benches import at_tailpipe
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.engine_state import states_of
from pipeline.points.steady import widened
from schemas.channels import TAILPIPE_GASES


def shows_own_purges(context: LogContext) -> bool:
    """Whether there is a second bench that can tell air from exhaust."""
    return context.has_second_bench and context.tailpipe.key_gas is not None


def tailpipe_purges(means: Mapping[str, Array], context: LogContext, step_s: float) -> Mask:
    """Marks the bins in which the second bench shows air or calibration gas, and those just beside them."""
    if not shows_own_purges(context):
        return np.zeros(means["engine_off"].size, np.bool_)
    return widened(states_of(at_tailpipe(means), context.at_tailpipe, step_s).is_purging, step_s)


def lost_in_purges(is_purging: Mask, context: LogContext) -> dict[str, Mask]:
    """By channel, the bins that are left out for that."""
    return {name: is_purging for name in TAILPIPE_GASES if name in context.ranges} if is_purging.any() else {}
