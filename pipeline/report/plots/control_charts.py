"""A cell's biases from log to log, each with the limit by which its log was judged."""

import html
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.core.arrays import Array, quiet
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.comparison import FAIL_SIGMAS, WARN_SIGMAS
from pipeline.report.changes import Change
from pipeline.report.local_time import local_text
from pipeline.report.plots.figure import (
    BLUE,
    FAIL_COLOR,
    WARN_COLOR,
    Plot,
    Trace,
    around_zero,
    limit_ticks,
    numbers,
    upright_line,
)
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.display import check_title
from schemas.text import visible

_CHARTED = [name for name, check in CROSS_CHECKS.items() if check.quantities]  # these warn and fail by sigmas
_MARGIN = 0.06  # of the time axis, for the label of a change at its end
_MARKS = {"pass": (BLUE, "circle"), "warn": (WARN_COLOR, "triangle-up"), "fail": (FAIL_COLOR, "x")}
_AXIS_FORMAT = "%Y-%m-%d %H:%M:%S"

Biases = dict[tuple[str, str], dict[str, Any]]  # rows of `checks`, by log and check


class _Axis(NamedTuple):
    places: Mapping[str, Any]  # by log
    title: str
    layout: dict[str, Any]


def read_biases(paths: DatasetPaths, log_ids: Sequence[str]) -> Biases:
    """The checks of these logs that have a bias."""
    wanted = pc.field("log_id").isin(pa.array(log_ids, pa.string())) & pc.field("check").isin(_CHARTED)
    columns = ["log_id", "check", "verdict", "bias", "difference", "limit"]
    checks = pq.read_table(paths.summary(CHECKS.name), columns=columns, filters=wanted & pc.field("bias").is_valid())
    return {(row["log_id"], row["check"]): row for row in checks.to_pylist()}


def control_charts(
    logs: Sequence[dict[str, Any]], biases: Biases, changes: Sequence[Change], zone: str
) -> dict[str, Plot]:
    """By check, the chart of these rows of `logs`, which are in the order of their times."""
    judged = [log for log in logs if any((log["log_id"], check) in biases for check in _CHARTED)]
    if not judged:
        return {}
    places, x_title, x_axis = _dates(logs, zone) if any(log["start_time"] for log in judged) else _sequence(logs)
    marks = [
        upright_line(places[change.log_id], f" {number}: {change.kinds}") for number, change in enumerate(changes, 1)
    ]
    charts = {}
    for check in _CHARTED:
        if known := [log for log in judged if (log["log_id"], check) in biases]:
            undated = sum(log["start_time"] is None for log in known) if x_axis["type"] == "date" else 0
            note = f"Logs without a date ({undated}) stand at the time they were processed." if undated else ""
            traces = _traces(known, [biases[log["log_id"], check] for log in known], places)
            drawn_pct = np.array([y for trace in traces for y in trace["y"]], dtype=np.float64)
            layout = {"xaxis": x_axis, "yaxis": around_zero(drawn_pct), "shapes": marks}
            charts[check] = Plot(check_title(check), traces, x_title, "Bias, %", note, layout)
    return charts


def _dates(logs: Sequence[dict[str, Any]], zone: str) -> _Axis:
    first, last = logs[0]["time"], logs[-1]["time"]
    margin = max(_MARGIN * (last - first), timedelta(hours=1))
    ends = [local_text(end, zone, _AXIS_FORMAT) for end in (first - margin, last + margin)]
    places = {log["log_id"]: local_text(log["time"], zone, _AXIS_FORMAT) for log in logs}
    return _Axis(places, "", {"type": "date", "range": ends})


def _sequence(logs: Sequence[dict[str, Any]]) -> _Axis:
    """Logs without a date are processed within seconds, and would stand on top of each other."""
    axis = {"type": "linear", "range": [0.5, len(logs) + 0.5], "showticklabels": False, "showgrid": False}
    places = {log["log_id"]: place for place, log in enumerate(logs, 1)}
    return _Axis(places, "Logs in the order of processing; they have no date", axis)


@quiet
def _traces(logs: Sequence[dict[str, Any]], checks: Sequence[dict[str, Any]], places: Mapping[str, Any]) -> list[Trace]:
    times = [places[log["log_id"]] for log in logs]
    bias, difference, limit = (
        np.array([check[name] for check in checks], dtype=np.float64) for name in ("bias", "difference", "limit")
    )
    # A limit allows for what is not measured, which acts one way, so it is known only on the side of its bias.
    limit_pct = 100 * limit * bias / np.abs(difference)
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
        _limits("warns beyond", times, limit_pct, WARN_COLOR),
        _limits("fails beyond", times, limit_pct * FAIL_SIGMAS / WARN_SIGMAS, FAIL_COLOR),
    ]


def _limits(name: str, places: Sequence[Any], limit_pct: Array, color: str) -> Trace:
    """The logs' limits, with a faint line through those on each side of zero."""
    above, below = np.flatnonzero(limit_pct > 0), np.flatnonzero(limit_pct < 0)
    x = [*(places[log] for log in above.tolist()), None, *(places[log] for log in below.tolist())]
    ticks = limit_ticks(name, x, np.concatenate([limit_pct[above], [np.nan], limit_pct[below]]), color)
    return ticks | {"mode": "lines+markers", "line": {"color": color, "width": 0.7, "dash": "dot", "shape": "hvh"}}
