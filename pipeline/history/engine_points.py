"""What a log's record keeps for the comparison with the engine's other logs."""

import math

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.core.arrays import quiet
from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.instruments import LAMBDA_QUANTITIES, SENSOR_QUANTITIES
from pipeline.crosscheck.model.points import intake_air_m3_s
from pipeline.timeseries.thinned import spread_evenly
from schemas.record import EnginePoints
from schemas.tables.checks import Conclusion

_MAX_POINTS = 40  # several for each term of a map, and still a small part of a record


@quiet
def engine_points(evidence: Evidence, conclusion: Conclusion) -> EnginePoints | None:
    """None unless the log has both meters, speed and torque, a witness in the exhaust, and one fuel.

    With two, the fuel per turn follows their shares, so it says nothing about a meter.
    """
    context, points = evidence.context, evidence.points.means
    is_of_use = conclusion.diagnosis in ("none", "flow_or_leak") and context.flow_source is FlowSource.MEASURED
    if evidence.budget is None or not is_of_use or context.is_dual_fuel:
        return None
    # Without CO, the analysers give no lambda where the flows seem rich, but the fitted error still holds there.
    fitted = math.nan if conclusion.diagnosis_size is None else 1 / (1 + conclusion.diagnosis_size)
    lambda_ratio = np.full_like(evidence.budget.weights, fitted)
    if comparison := evidence.comparison(LAMBDA_QUANTITIES) or evidence.comparison(SENSOR_QUANTITIES):
        lambda_ratio[comparison.positions] = 1 + comparison.difference / comparison.expected
    speed_rpm = points["speed_rpm"]
    positive = {
        "speed_rpm": speed_rpm,
        "air_m3_s": intake_air_m3_s(context, points),
        "fuel_kg_s": context.fuel_kg_s(points),
        "lambda_ratio": lambda_ratio,
    }
    # In a window, the fuel follows the mean power and not the mean torque.
    columns = positive | {"torque_nm": points["brake_power_w"] / (speed_rpm * RAD_S_PER_RPM)}
    is_known = np.isfinite(list(columns.values())).all(axis=0) & np.greater(list(positive.values()), 0).all(axis=0)
    kept = np.flatnonzero(is_known)[spread_evenly(int(is_known.sum()), _MAX_POINTS)]
    if not kept.size:
        return None
    lists = {name: values[kept].tolist() for name, values in columns.items()}
    has_egr = bool(context.analysers.egr_gases)
    return EnginePoints(has_intake_pressure="intake_pressure" in context.ranges, has_egr=has_egr, **lists)
