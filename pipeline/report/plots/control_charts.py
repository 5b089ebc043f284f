"""A cell's biases from log to log, each within the limits by which its log was judged."""

import html
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.core.arrays import Array, quiet
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.nox import SECOND_READINGS
from pipeline.crosscheck.comparison import FAIL_SIGMAS, WARN_SIGMAS
from pipeline.report.changes import Change
from pipeline.report.local_time import local_text
from pipeline.report.plots.figure import (
    BLUE,
    FAIL_COLOR,
    GREY,
    WARN_COLOR,
    Plot,
    Trace,
    around_zero,
    numbers,
    upright_line,
)
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.display import check_title
from schemas.text import visible

# These warn and fail by sigmas.
_CHARTED = [name for name, check in CROSS_CHECKS.items() if check.quantities or name in SECOND_READINGS]
_MARGIN = 0.06  # of the time axis, for the label of a change at its end
_MARKS = {"pass": (BLUE, "circle"), "warn": (WARN_COLOR, "triangle-up"), "fail": (FAIL_COLOR, "x")}
_PASS_FILL, _WARN_FILL = "#dcefe2", "#fbeec8"
# The bands hide the axis's own.
_ZERO_LINE = {
    "type": "line",
    "xref": "paper",
    "x0": 0,
    "x1": 1,
    "y0": 0,
    "y1": 0,
    "line": {"color": GREY, "width": 0.6},
}
_AXIS_FORMAT = "%Y-%m-%d %H:%M:%S"

Biases = dict[tuple[str, str], dict[str, Any]]  # rows of `checks`, by log and check


class _Axis(NamedTuple):
    places: Mapping[str, Any]  # by log
    spans: Mapping[str, tuple[Any, Any]]  # by log: from halfway to the one before to halfway to the next
    title: str
    layout: dict[str, Any]


def read_biases(paths: DatasetPaths, log_ids: Sequence[str]) -> Biases:
    """The checks of these logs that have a bias."""
    wanted = pc.field("log_id").isin(pa.array(log_ids, pa.string())) & pc.field("check").isin(_CHARTED)
    columns = ["log_id", "check", "verdict", "bias", "difference", "limit", "opposite_limit"]
    wanted &= pc.field("bias").is_valid()
    checks = pq.read_table(paths.summary(CHECKS.name), columns=columns, filters=wanted, schema=CHECKS.arrow_schema)
    return {(row["log_id"], row["check"]): row for row in checks.to_pylist()}


def control_charts(
    logs: Sequence[dict[str, Any]], biases: Biases, changes: Sequence[Change], zone: str
) -> dict[str, Plot]:
    """By check, the chart of these rows of `logs`, which are in the order of their times."""
    judged = [log for log in logs if any((log["log_id"], check) in biases for check in _CHARTED)]
    if not judged:
        return {}
    places, _, x_title, x_axis = axis = (
        _dates(logs, zone) if any(log["start_time"] for log in judged) else _sequence(logs)
    )
    marks = [
        upright_line(places[change.log_id], f" {number}: {change.kinds}") for number, change in enumerate(changes, 1)
    ]
    charts = {}
    for check in _CHARTED:
        if known := [log for log in judged if (log["log_id"], check) in biases]:
            undated = sum(log["start_time"] is None for log in known) if x_axis["type"] == "date" else 0
            note = f"Logs without a date ({undated}) stand at the time they were processed." if undated else ""
            traces = _traces(known, [biases[log["log_id"], check] for log in known], axis)
            drawn_pct = np.array([y for trace in traces for y in trace["y"]], dtype=np.float64)
            layout = {
                "xaxis": x_axis,
                "yaxis": around_zero(drawn_pct),
                "shapes": [*marks, _ZERO_LINE],
                "legend": {"traceorder": "normal"},
            }
            charts[check] = Plot(check_title(check), traces, x_title, "Bias, %", note, layout)
    return charts


def _dates(logs: Sequence[dict[str, Any]], zone: str) -> _Axis:
    first, last = logs[0]["time"], logs[-1]["time"]
    margin = max(_MARGIN * (last - first), timedelta(hours=1))
    ends = [local_text(end, zone, _AXIS_FORMAT) for end in (first - margin, last + margin)]
    places = {log["log_id"]: local_text(log["time"], zone, _AXIS_FORMAT) for log in logs}
    halfway = [one["time"] + (other["time"] - one["time"]) / 2 for one, other in pairwise(logs)]
    edges = [ends[0], *(local_text(time, zone, _AXIS_FORMAT) for time in halfway), ends[1]]
    return _Axis(places, dict(zip(places, pairwise(edges), strict=True)), "", {"type": "date", "range": ends})


def _sequence(logs: Sequence[dict[str, Any]]) -> _Axis:
    """Logs without a date are processed within seconds, and would stand on top of each other."""
    axis = {"type": "linear", "range": [0.5, len(logs) + 0.5], "showticklabels": False, "showgrid": False}
    places = {log["log_id"]: place for place, log in enumerate(logs, 1)}
    spans = {log_id: (place - 0.5, place + 0.5) for log_id, place in places.items()}
    return _Axis(places, spans, "Logs in the order of processing; they have no date", axis)


@quiet
def _traces(logs: Sequence[dict[str, Any]], checks: Sequence[dict[str, Any]], axis: _Axis) -> list[Trace]:
    times = [axis.places[log["log_id"]] for log in logs]
    bias = np.array([check["bias"] for check in checks], dtype=np.float64)
    low_pct, high_pct = _limits_pct(checks)
    has_limits = np.flatnonzero(np.isfinite(low_pct + high_pct)).tolist()
    spans, low_pct, high_pct = (
        [axis.spans[logs[at]["log_id"]] for at in has_limits],
        low_pct[has_limits],
        high_pct[has_limits],
    )
    widening = FAIL_SIGMAS / WARN_SIGMAS
    colors, symbols = zip(*(_MARKS.get(check["verdict"], _MARKS["pass"]) for check in checks), strict=True)
    return [
        {
            "name": "bias of a log",
            "x": times,
            "y": numbers(100 * bias, 4),
            "mode": "lines+markers",
            "line": {"color": "#9db9cf", "width": 1},
            "marker": {"color": colors, "symbol": symbols, "size": 8},
            # Plotly reads a little HTML in hover text.
            "text": [html.escape(visible(log["source"]), quote=False) for log in logs],
            "hovertemplate": "%{text}<br>bias %{y:.2f} %<extra></extra>",
            "meta": {"logIds": [log["log_id"] for log in logs]},
            "zorder": 1,
        },
        _band("warns", spans, widening * low_pct, widening * high_pct, _WARN_FILL),
        _band("passes", spans, low_pct, high_pct, _PASS_FILL),
    ]


def _limits_pct(checks: Sequence[dict[str, Any]]) -> tuple[Array, Array]:
    """The lowest and the highest bias that pass. What is not measured acts one way, so the two may differ in size."""
    bias, difference, limit, opposite = (
        np.array([check[name] for check in checks], dtype=np.float64)
        for name in ("bias", "difference", "limit", "opposite_limit")
    )
    own_pct, opposite_pct = 100 * np.abs(bias / difference) * [limit, np.where(np.isnan(opposite), limit, opposite)]
    return -np.where(bias < 0, own_pct, opposite_pct), np.where(bias < 0, opposite_pct, own_pct)


def _band(name: str, spans: Sequence[tuple[Any, Any]], low_pct: Array, high_pct: Array, fill: str) -> Trace:
    """The area between each log's two limits, over that log's span of the axis."""
    x = [end for span in spans for end in span]
    y = np.concatenate([np.repeat(high_pct, 2), np.repeat(low_pct, 2)[::-1]])
    shape = {"mode": "lines", "fill": "toself", "fillcolor": fill, "line": {"width": 0}}
    return {"name": name, "x": [*x, *x[::-1]], "y": numbers(y, 4), "hoverinfo": "skip"} | shape
