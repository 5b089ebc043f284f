"""A cell's biases from log to log, each with the limit by which its log was judged."""

import html
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.core.arrays import quiet
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.comparison import FAIL_SIGMAS, WARN_SIGMAS
from pipeline.report.changes import Change
from pipeline.report.local_time import local_text
from pipeline.report.plots import BLUE, FAIL_COLOR, WARN_COLOR, Plot, Trace, limit_ticks, numbers, upright_line
from schemas.paths import DatasetPaths
from schemas.tables.checks import CHECKS
from schemas.tables.display import check_title
from schemas.text import visible

_CHARTED = [name for name, check in CROSS_CHECKS.items() if check.quantities]  # these warn and fail by sigmas
_MIN_REACH_PCT = 3.0  # a narrower axis would make noise look like a fault
_MARKS = {"pass": (BLUE, "circle"), "warn": (WARN_COLOR, "triangle-up"), "fail": (FAIL_COLOR, "x")}
_AXIS_FORMAT = "%Y-%m-%d %H:%M:%S"

Biases = dict[tuple[str, str], dict[str, Any]]  # rows of `checks`, by log and check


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
    first, last = judged[0]["time"], judged[-1]["time"]
    margin = max(0.04 * (last - first), timedelta(hours=1))
    marks = [
        upright_line(local_text(change.time, zone, _AXIS_FORMAT), f" {number} {change.kinds}")
        for number, change in enumerate(changes, 1)
    ]
    layout = {
        "xaxis": {
            "type": "date",
            "range": [local_text(end, zone, _AXIS_FORMAT) for end in (first - margin, last + margin)],
        },
        "yaxis": {"zeroline": True, "autorangeoptions": {"include": [-_MIN_REACH_PCT, _MIN_REACH_PCT]}},
        "shapes": marks,
    }
    charts = {}
    for check in _CHARTED:
        if known := [log for log in judged if (log["log_id"], check) in biases]:
            undated = sum(log["start_time"] is None for log in known)
            note = f"Logs without a date ({undated}) stand at the time they were processed." if undated else ""
            traces = _traces(known, [biases[log["log_id"], check] for log in known], zone)
            charts[check] = Plot(check_title(check), traces, f"Test date ({zone})", "Bias, %", note, layout)
    return charts


@quiet
def _traces(logs: Sequence[dict[str, Any]], checks: Sequence[dict[str, Any]], zone: str) -> list[Trace]:
    times = [local_text(log["time"], zone, _AXIS_FORMAT) for log in logs]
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
            "hovertemplate": "%{text}<br>%{x|%Y-%m-%d %H:%M}: %{y:.2f} %<extra></extra>",
            "meta": {"logIds": [log["log_id"] for log in logs]},
            "zorder": 1,
        },
        limit_ticks("warns beyond", times, limit_pct, WARN_COLOR),
        limit_ticks("fails beyond", times, limit_pct * FAIL_SIGMAS / WARN_SIGMAS, FAIL_COLOR),
    ]
