"""Maps over speed and torque. Values are interpolated linearly, so a map shows no optimum that was not measured."""

import math

import numpy as np

from pipeline.core.arrays import Array
from pipeline.report.envelope import Mesh, mesh_of
from pipeline.report.plots.figure import Plot, numbers, point_markers
from pipeline.report.points import ShownPoints

# Of each group, the first that the log has is mapped.
_MAPPED = (
    ("bsfc_g_kwh",),
    ("brake_efficiency",),
    ("lambda_flow",),
    ("nox_g_kwh", "x_nox_measured", "x_no_measured"),
    ("tailpipe_nox_g_kwh", "x_tailpipe_nox_measured"),
    ("nox_conversion",),
    ("co2_residual",),
    ("exhaust_temp_k",),
)
_BANDS = 9  # about as many shades as the eye tells apart
_FINEST_STEP = 0.008  # of the usual value; finer contours would draw the noise
_FINEST_RESIDUAL_STEP_PCT = 1.0  # so that a sound analyser leaves its map blank
_SKEWED = 2.5  # one tail is this many times the other, as in BSFC towards idle, so even steps would hide the best area
_MAX_POWER = 3.0  # with more, most of the shades would go to noise
_MAX_LABELLED_NODES, _LABEL_DIGITS = 70, 3  # more would overlap
_MARGIN = 0.07  # of each axis, for the labels


def map_plots(points: ShownPoints) -> list[Plot]:
    """The maps; none unless the points span an area."""
    if "speed_rpm" not in points or "torque_nm" not in points:
        return []
    speed, load = points["speed_rpm"], points["torque_nm"]
    meshes: dict[bytes, Mesh | None] = {}
    plots = []
    for name in filter(None, (next((name for name in names if name in points), None) for names in _MAPPED)):
        quantity = points[name]
        is_known = np.isfinite(speed.values + load.values + quantity.values)
        x, y, values = speed.values[is_known], load.values[is_known], quantity.values[is_known]
        if (key := is_known.tobytes()) not in meshes:
            meshes[key] = mesh_of(x, y)
        if (mesh := meshes[key]) is None:
            continue
        at_nodes, is_residual = mesh.means(values), name.endswith("_residual")
        decimals = 1 if is_residual else max(quantity.decimals - quantity.display.digits + _LABEL_DIGITS, 0)
        surface = {
            "x": numbers(mesh.speed),
            "y": numbers(mesh.load),
            "z": numbers(at_nodes),
            "triangles": mesh.triangles.tolist(),
            "levels": numbers(_levels_around_zero(at_nodes) if is_residual else _levels(at_nodes)),
            "isSigned": is_residual,
            "labels": [f"{value:z.{decimals}f}" for value in at_nodes] if at_nodes.size <= _MAX_LABELLED_NODES else [],
        }
        markers = point_markers("measured points", x, y, points["point"].values[is_known]) | {
            "marker": {"color": "#1c2430", "size": 5 if surface["labels"] else 3},
            "text": [f"{value:z.{decimals}f} {quantity.display.unit}" for value in values],
            "hovertemplate": "point %{customdata}: %{text}<br>%{x}, %{y}<extra></extra>",
        }
        layout = {"xaxis": _axis(speed.values), "yaxis": _axis(load.values), "showlegend": False}
        titles = speed.display.heading, load.display.heading
        note = (
            f"Points in doubt: {len(quantity.doubted)} of {values.size}. The table marks them."
            if quantity.doubted
            else ""
        )
        plots.append(Plot(quantity.display.heading, [markers], *titles, note, layout=layout, surface=surface))
    return plots


def _axis(values: Array) -> dict[str, object]:
    """The same for every map of the log."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return {"range": [low - _MARGIN * (high - low), high + _MARGIN * (high - low)]}


def _levels(values: Array) -> Array:
    """Round values between the lowest and the highest, closer together where most of the values lie."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    finest = _FINEST_STEP * abs(middle) or _FINEST_STEP
    near, far = sorted((high - middle, middle - low))
    if far > _SKEWED * near:
        # The steps grow from the crowded end by the power that puts the median in the middle shade.
        power = min(math.log2((near + far) / near), _MAX_POWER) if near else _MAX_POWER
        reach = (high - low) * np.linspace(0, 1, _BANDS + 1) ** power
        edges = low + reach if middle - low == near else high - reach
        steps = np.array([_round_step(max(gap / 2, finest)) for gap in np.diff(reach)[:-1]])
        levels = np.unique(np.round(np.rint(edges[1:-1] / steps) * steps, 12))
    else:
        step = _round_step(max((high - low) / _BANDS, finest))
        levels = step * np.arange(math.floor(low / step), math.ceil(high / step))
    return np.asarray(levels[(levels > low) & (levels < high)], dtype=np.float64)


def _levels_around_zero(values: Array) -> Array:
    """The same on both sides of zero, so that a shade tells how far an analyser is off."""
    each_side = _BANDS // 2
    step = _round_step(max(float(np.abs(values).max()) / (each_side + 1), _FINEST_RESIDUAL_STEP_PCT))
    return step * np.delete(np.arange(-each_side, each_side + 1.0), each_side)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
