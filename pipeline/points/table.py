"""A log's rows of `points`."""

import numpy as np

from pipeline.core.arrays import positive
from pipeline.points.emission_totals import EMISSIONS, J_PER_KWH
from pipeline.points.reduced_log import ReducedLog
from pipeline.timeseries.thinned import Arrays, length
from schemas.tables.points import POINTS


def point_rows(reduced: ReducedLog, limits: Arrays) -> dict[str, list[int | float | None]]:
    """The log's values for each column of `points`, `limits` included. A column of nulls is left out."""
    points = reduced.points.table
    if not length(points):
        return {}
    points = points | limits
    points["point"] = np.arange(1, reduced.points.offered + 1, reduced.points.stride, dtype=np.float64)
    for gas in EMISSIONS:
        points[f"{gas}_g_kwh"] = 1e3 * J_PER_KWH * points[f"{gas}_kg_s"] / positive(points["brake_power_w"])
    listed = {}
    for column in POINTS.columns:
        if column.name in points and (is_known := np.isfinite(points[column.name])).any():
            values = np.where(is_known, points[column.name], 0.0)
            with_nulls = (values if column.type is float else values.astype(np.int64)).astype(object)
            with_nulls[~is_known] = None
            listed[column.name] = with_nulls.tolist()
    return listed
