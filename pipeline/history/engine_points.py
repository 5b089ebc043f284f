"""What a log's record keeps for the comparison with the engine's other logs."""

import math

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.core.arrays import Array, Mask, quiet
from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.instruments import LAMBDA_QUANTITIES, SENSOR_QUANTITIES
from pipeline.crosscheck.model.points import intake_air_m3_s
from pipeline.timeseries.thinned import Arrays, select
from schemas.record import EnginePoints
from schemas.tables.checks import Conclusion

_MAX_POINTS = 30  # several for each term of a map, and still a small part of a record
_GRID_STEPS = 8  # within an eighth of the highest speed and torque, a map is straight enough to take means
_LAG_BINS = 2  # a meter needs about this long after a fuel cut
_MOTORING_SHARE = 0.03  # of the highest torque; below minus this, the fuel is cut or nearly so


@quiet
def engine_points(evidence: Evidence, conclusion: Conclusion) -> EnginePoints | None:
    """None unless the log has both meters, speed and torque, a witness in the exhaust, and one fuel.

    With two, the fuel per turn follows their shares, so it says nothing about a meter.
    """
    context, is_table = evidence.context, evidence.reduced.is_table
    is_of_use = conclusion.diagnosis in ("none", "flow_or_leak") and context.flow_source is FlowSource.MEASURED
    if not evidence.points or not is_of_use or context.is_dual_fuel:
        return None
    # A window of a transient spans much of the map, so the seconds within it are used.
    means = evidence.points.means if is_table else evidence.reduced.stretches.table
    if not means.keys() >= {"speed_rpm", "brake_power_w"}:
        return None
    rows = {
        "speed_rpm": means["speed_rpm"],
        "power_w": means["brake_power_w"],
        "air_m3_s": intake_air_m3_s(context, means),
        "fuel_kg_s": context.fuel_kg_s(means),
        "lambda_ratio": _lambda_ratios(evidence, conclusion, means["first_row"]),
    }
    is_fired = _is_fired(rows, 0 if is_table else _LAG_BINS)
    if not is_fired.any():
        return None
    return EnginePoints(
        has_intake_pressure="intake_pressure" in context.ranges,
        has_egr=bool(context.analysers.egr_gases),
        is_metered=True,
        **{name: values.tolist() for name, values in _by_speed_and_torque(select(rows, is_fired)).items()},
    )


def _lambda_ratios(evidence: Evidence, conclusion: Conclusion, data_rows: Array) -> Array:
    """At each data row, the exhaust's lambda over the meters' in the judged point that holds it; NaN outside them."""
    points = evidence.points
    # Without CO, the analysers give no lambda where the flows seem rich, but the fitted error still holds there.
    fitted = math.nan if conclusion.diagnosis_size is None else 1 / (1 + conclusion.diagnosis_size)
    ratios = np.full(len(points), fitted)
    if comparison := evidence.comparison(LAMBDA_QUANTITIES) or evidence.comparison(SENSOR_QUANTITIES):
        ratios[comparison.positions] = 1 + comparison.difference / comparison.expected
    holder = np.searchsorted(points.first_row, data_rows, side="right") - 1
    return np.where((holder >= 0) & (data_rows <= points.last_row[holder]), ratios[holder], np.nan)


def _torque_nm(rows: Arrays) -> Array:
    return rows["power_w"] / (rows["speed_rpm"] * RAD_S_PER_RPM)


def _is_fired(rows: Arrays, reach: int) -> Mask:
    """The rows that have every value, and lie more than `reach` rows from a fuel cut or a standstill."""
    torque_nm = _torque_nm(rows)
    is_cut = (rows["fuel_kg_s"] <= 0) | (rows["speed_rpm"] <= 0)
    is_cut |= torque_nm < -_MOTORING_SHARE * np.fmax.reduce(torque_nm[~is_cut], initial=0.0)
    is_near_cut = np.convolve(is_cut, np.ones(2 * reach + 1))[reach : reach + is_cut.size] > 0
    is_known: Mask = np.isfinite(list(rows.values())).all(axis=0) & (rows["air_m3_s"] > 0) & (rows["lambda_ratio"] > 0)
    return is_known & ~is_near_cut


def _by_speed_and_torque(rows: Arrays) -> Arrays:
    """The rows' means in the fullest squares of a grid of speed and torque."""
    places = np.array([rows["speed_rpm"], _torque_nm(rows)])
    steps = np.abs(places).max(axis=1, keepdims=True) / _GRID_STEPS
    _, square, counts = np.unique(
        np.nan_to_num(places / steps).round(), axis=1, return_inverse=True, return_counts=True
    )
    fullest = np.sort(np.argsort(-counts, kind="stable")[:_MAX_POINTS])
    means = {name: (np.bincount(square, values) / counts)[fullest] for name, values in rows.items()}
    return {name: values for name, values in means.items() if name != "power_w"} | {"torque_nm": _torque_nm(means)}
