"""A log's rows of `points`."""

from dataclasses import replace

import numpy as np

from pipeline.context.blocks import Block
from pipeline.context.flow_source import FlowSource
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, positive, quiet
from pipeline.core.constants import G_KWH_PER_KG_J, RAD_S_PER_RPM
from pipeline.derive.samples import derive_as_read
from pipeline.derive.unknown_sizes import known_columns
from pipeline.points.reduce import ReducedLog
from pipeline.points.specific import specific_emissions
from pipeline.points.totals import is_under_load
from pipeline.points.uncertainty import reading_columns, uncertainties
from pipeline.timeseries.thinned import Arrays, length
from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.column import Column
from schemas.tables.points import POINTS

_ROUNDING = 1e-9
# These are sums over the rows, so their means are right as they are.
_AMOUNTS = ("brake_power_w", *(f"{gas}_kg_s" for gas in ALL_EMISSIONS))


def point_rows(reduced: ReducedLog, limits: Arrays) -> dict[str, list[int | float | None]]:
    """The log's values for each column of `points`, `limits` included. A column of nulls is left out."""
    points = reduced.points.table
    if not length(points):
        return {}
    points = points | limits | ({} if reduced.is_table else _from_means(points, reduced.context))
    points["point"] = np.arange(1, reduced.points.offered + 1, reduced.points.stride, dtype=np.float64)
    has_load = is_under_load(points["brake_power_w"], _power_noise_w(points), points["fuel_power_w"])
    points |= {name: np.where(has_load, points[name], np.nan) for name in ("brake_efficiency", "bsfc_g_kwh")}
    points |= specific_emissions(points, np.where(has_load, points["brake_power_w"], np.nan), reduced.context)
    points |= uncertainties(points, reduced.context)
    points, listed = known_columns(points, reduced.context), {}
    for column in POINTS.columns:
        if column.name in points and (is_known := np.isfinite(points[column.name])).any():
            values = _rounded_onto_limits(np.where(is_known, points[column.name], 0.0), column)
            with_nulls = (values if column.type is float else values.astype(np.int64)).astype(object)
            with_nulls[~is_known] = None
            listed[column.name] = with_nulls.tolist()
    return listed


@quiet
def _from_means(points: Arrays, context: LogContext) -> Arrays:
    """The results of each point's mean readings. With noise, the mean of a ratio is not the ratio of the means."""
    values = {name: points[column] for name, column in reading_columns(context).items()}
    values |= {"air_flow": points["air_flow_kg_s"], "fuel_flow": points["fuel_flow_kg_s"]}
    # The points hold wet air and a vapour pressure, however the log came by them.
    as_published = replace(
        context,
        flow_source=FlowSource.MEASURED if context.flow_source.is_complete else context.flow_source,
        humidity_channel="vapour_pressure",
        bases=context.bases | {"air_flow": "wet"},
    )
    block = Block(1, values, None, None, np.zeros(length(points), np.int64))
    columns = {name: x for name, x in derive_as_read(block, as_published).columns.items() if name not in _AMOUNTS}
    power_w = positive(points["brake_power_w"])
    columns["brake_efficiency"] = power_w / positive((points | columns)["fuel_power_w"])
    columns["bsfc_g_kwh"] = G_KWH_PER_KG_J * positive(context.fuel_kg_s(points)) / power_w
    return columns


def _power_noise_w(points: Arrays) -> Array:
    """The standard error of each point's mean power; NaN for a single row."""
    error_nm = points["torque_nm_std"] / np.sqrt(independent_samples(points))
    return error_nm * np.abs(points["speed_rpm"]) * RAD_S_PER_RPM


def independent_samples(points: Arrays) -> Array:
    """How many independent samples each point's means rest on: one a second, at most."""
    return np.fmin(points["duration_s"], points["last_row"] - points["first_row"] + 1)


def _rounded_onto_limits(values: Array, column: Column) -> Array:
    """The mean of values that sit on a limit can round to just beyond it."""
    clipped: Array = values.clip(-np.inf if column.low is None else column.low, column.high)
    return np.where(np.abs(values - clipped) <= _ROUNDING * np.abs(clipped), clipped, values)
