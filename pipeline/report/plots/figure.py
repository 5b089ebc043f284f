"""Plotly figures as plain data. The browser draws them, so Python never loads Plotly's object model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.core.arrays import Array

Trace = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#6b7280"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, GREY)
WARN_COLOR, FAIL_COLOR = "#c98a00", "#b42318"
_MIN_REACH_PCT = 3.0  # a narrower axis would make noise look like a fault
_HEADROOM = 1.15  # Plotly leaves none for the markers once it is told what to include
_SYMBOLS = ("circle", "square-open", "diamond", "triangle-up-open", "cross", "x")


@dataclass(frozen=True)
class Plot:
    """A figure with its caption."""

    title: str
    traces: list[Trace]
    x_title: str
    y_title: str
    note: str = ""
    layout: dict[str, Any] | None = None
    surface: dict[str, Any] | None = None  # of a map: the triangles that the browser fills with contours

    @property
    def figure(self) -> dict[str, Any]:
        layout = dict(self.layout or {})
        for axis, title in (("xaxis", self.x_title), ("yaxis", self.y_title)):
            layout[axis] = {"title": {"text": title}} | layout.get(axis, {})
        return {"data": self.traces, "layout": layout, "surface": self.surface}


def numbers(values: Array | Sequence[float], digits: int = 5) -> list[float | None]:
    """Rounded, to keep pages small; null breaks a line."""
    values = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 12)
        rounded = np.rint(values * scale) / scale
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def series(name: str, x: Sequence[Any], y: Array | Sequence[float], style: int, mode: str) -> Trace:
    """A line or a set of markers. The first style's line is the thickest, so that it shows under an equal one."""
    color = PALETTE[style]
    return {
        "name": name,
        "x": x,
        "y": numbers(y),
        "mode": mode,
        "line": {"color": color, "width": 1.1 if style else 1.6},
        "marker": {"color": color, "size": 7, "symbol": _SYMBOLS[style]},
    }


def guide(name: str, x: Array, y: Array, dash: str = "solid", in_legend: bool = True) -> Trace:
    """A thin grey line to judge the points against."""
    line = {"color": GREY, "width": 1, "dash": dash}
    return {"name": name, "x": numbers(x), "y": numbers(y), "mode": "lines", "line": line, "showlegend": in_legend}


def point_markers(name: str, x: Array, y: Array, points: Array) -> Trace:
    """Steady points, which give their numbers to the pointer."""
    hover = {"customdata": numbers(points), "hovertemplate": "point %{customdata}: %{x}, %{y}<extra></extra>"}
    return series(name, numbers(np.where(np.isnan(y), np.nan, x)), y, 0, "markers") | hover


def limit_ticks(name: str, x: Sequence[Any], y: Array, color: str) -> Trace:
    """A short dash for each value's own limit."""
    marker = {"symbol": "line-ew", "size": 11, "line": {"color": color, "width": 2}}
    return {"name": name, "x": x, "y": numbers(y), "mode": "markers", "marker": marker, "hoverinfo": "y+name"}


def around_zero(deviation_pct: Array) -> dict[str, Any]:
    """The axis of a deviation in per cent."""
    ends = np.append(_HEADROOM * deviation_pct, [-_MIN_REACH_PCT, _MIN_REACH_PCT])
    return {"zeroline": True, "autorangeoptions": {"include": numbers([np.nanmin(ends), np.nanmax(ends)])}}


def upright_line(x: float | str, label: str) -> dict[str, Any]:
    """The shape that marks a moment."""
    text = {"text": label, "textposition": "start", "textangle": 0, "xanchor": "left", "yanchor": "bottom"}
    place = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    line = {"color": GREY, "width": 1, "dash": "dash"}
    return {"type": "line", "line": line, "label": text | {"font": {"size": 11, "color": GREY}}} | place
