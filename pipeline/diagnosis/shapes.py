"""How an error can vary over a log's points."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pipeline.core.arrays import Array
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import RigState
from pipeline.timeseries.thinned import Arrays

# Points share the model's own small errors, so many of them weigh no more than this many.
MAX_INDEPENDENT_POINTS = 16
_MIN_POINTS = 4  # fewer would fit any shape
_MIN_FLOW_RANGE = 1.3  # over less, an error that follows the flow is a constant one
_ONSETS_PER_POINT = 4  # a fault may begin within a window
# What a shape adds to an error's penalty: a zero is less usual than a span, and each further free number costs more.
_ZERO_PENALTY, _SLOPE_PENALTY, _ONSET_PENALTY, _ANY_PENALTY, _PENALTY_PER_POINT = 2.0, 5.0, 6.0, 6.0, 2.0


class Form(Enum):
    """The kinds of shape."""

    CONSTANT = auto()
    ZERO = auto()  # of a meter: it falls as the flow rises
    SLOPE = auto()  # a straight line in a flow
    STEP = auto()
    DRIFT = auto()
    ANY = auto()
    WARM_UP = auto()  # any that is large at first and then passes


@dataclass(frozen=True, eq=False)
class FaultShape:
    """An error's amounts are a weighted sum of the curves of one of the options."""

    form: Form
    options: Array  # by option, curve and point
    penalty: float = 0.0
    flow: str = ""  # "air" or "fuel", for a shape that follows one
    first_rows: tuple[int | None, ...] = (None,)  # by option: where the error begins


def flows_of(rig: RigState) -> Arrays:
    """The flows that an error may follow, in kg/s."""
    return {"air": rig.readings["air"], "fuel": rig.metered_fuel_kg_s}


def possible_shapes(rig: RigState, points: Points) -> list[FaultShape]:
    """The shapes that these points, which are in the order of their rows, can show. The constant one is first."""
    first, stop = points.first_row, points.last_row + 1
    ones = np.ones(first.size)
    shapes = [FaultShape(Form.CONSTANT, ones[None, None])]
    if first.size < _MIN_POINTS:
        return shapes
    for name, flow in flows_of(rig).items():
        if flow.max() > _MIN_FLOW_RANGE * flow.min():
            shapes.append(FaultShape(Form.ZERO, (flow.min() / flow)[None, None], _ZERO_PENALTY, name))
            shapes.append(FaultShape(Form.SLOPE, np.array([[ones, flow / flow.max()]]), _SLOPE_PENALTY, name))
    within = np.arange(_ONSETS_PER_POINT) / _ONSETS_PER_POINT
    # The starts of the points come first, so that one of them wins a tie.
    onsets = np.unique(np.floor(first[:, None] + (stop - first)[:, None] * within))[1:, None]
    onsets = onsets[np.argsort(~np.isin(onsets[:, 0], first), kind="stable")]
    steps = np.clip((stop - onsets) / (stop - first), 0.0, 1.0)
    shapes.append(FaultShape(Form.STEP, steps[:, None], _ONSET_PENALTY, first_rows=tuple(map(int, onsets[:, 0]))))
    middle, starts = (first + stop - 1) / 2, first[: 1 - _MIN_POINTS, None]
    ramps = np.maximum(middle - starts, 0.0) / (middle[-1] - starts)
    shapes.append(FaultShape(Form.DRIFT, ramps[:, None], _ONSET_PENALTY, first_rows=tuple(map(int, starts[:, 0]))))
    each, count = np.eye(first.size)[None], min(first.size, MAX_INDEPENDENT_POINTS)
    shapes.append(FaultShape(Form.ANY, each, _ANY_PENALTY + _PENALTY_PER_POINT * count))
    # Chance seldom gives this course, so its free numbers pay only for the scatter that they take up.
    return [*shapes, FaultShape(Form.WARM_UP, each, _ANY_PENALTY + count)]
