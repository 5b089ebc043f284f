"""Errors that are a known factor: a flow in another unit, or the flows in each other's columns."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, quiet
from pipeline.crosscheck.model.rig import RigState
from pipeline.timeseries.thinned import Arrays, length
from schemas.tables.causes import Cause

_UNIT_FACTORS = {
    2.205: "lb against kg",
    3.6: "g/s against kg/h",
    7.937: "g/s against lb/h",
    60.0: "minutes against hours or seconds",
    1000.0: "g against kg",
    3600.0: "kg/s against kg/h",
}
_TOLERANCE = 0.05  # three sigma of ordinary meters and analysers, and a little for what is not measured
_MAX_SPREAD = 0.3  # between the quartiles; a transient's lags scatter the rows, but a factor holds for all of them
_LAMBDAS = (0.6, 6.0)  # an exhaust outside these is air, calibration gas, or too lean to give a sure lambda


@dataclass(frozen=True)
class MixUp:
    """A mix-up of the flows."""

    cause: Cause
    size: float | None  # metered over true air-fuel ratio, less 1
    statement: str


def unit_factor(ratio: float) -> str | None:
    """Names the pair of flow units that differ by this ratio or its inverse, if there is one."""
    for factor, units in _UNIT_FACTORS.items():
        if ratio > 0 and abs(abs(np.log(ratio)) - np.log(factor)) < _TOLERANCE:
            return f"a factor of {factor:g}, which is {units}"
    return None


@quiet
def find_mix_up(context: LogContext, snapshots: Arrays) -> MixUp | None:
    """The mix-up on which every instrument in the exhaust agrees. It needs no valid row."""
    if not length(snapshots) or not context.flow_source.meters_mixture:
        return None
    rig = RigState.of(context, snapshots)
    witnesses = [rig.balance(gas).air_fuel_equivalence for gas in ("co2", "o2") if gas in rig.compared]
    witnesses += [rig.readings["lambda_sensor"]] if "lambda_sensor" in rig.readings else []
    ratio = _common_ratio(witnesses, rig.lambda_flow)
    if ratio and (factor := unit_factor(ratio)):
        times = f"{ratio:.4g} times" if ratio > 1 else f"1/{1 / ratio:.4g} of"
        statement = f"Lambda from the flow meters is {times} the exhaust's: {factor}."
        return MixUp(Cause.UNITS, ratio - 1, statement)
    swapped = rig.reading(air=rig.readings["fuel_flow"], fuel_flow=rig.readings["air"])
    if (left := _common_ratio(witnesses, swapped.lambda_flow)) and abs(np.log(left)) < _TOLERANCE:
        statement = "The flows agree with the exhaust only once air and fuel change places."
        return MixUp(Cause.SWAPPED_COLUMNS, None, statement)
    return None


def _common_ratio(witnesses: list[Array], lambda_flow: Array) -> float | None:
    """The flows' lambda over that of the witnesses, if it is the same for all of them and throughout."""
    medians = []
    for lambdas in witnesses:
        logs = np.log(lambda_flow / lambdas)[(lambdas > _LAMBDAS[0]) & (lambdas < _LAMBDAS[1])]
        logs = logs[np.isfinite(logs)]
        if not logs.size:
            return None
        low, median, high = np.quantile(logs, (0.25, 0.5, 0.75))
        if high - low > _MAX_SPREAD:
            return None
        medians.append(median)
    return float(np.exp(np.mean(medians))) if medians and np.ptp(medians) < 2 * _TOLERANCE else None
