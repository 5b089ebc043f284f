"""A log's steady points: against what the flows imply, on the fuel's CO2-O2 line, and as a heat balance."""

from dataclasses import replace

import numpy as np

from pipeline.report.plots.figure import (
    GREY,
    PALETTE,
    WARN_COLOR,
    Plot,
    around_zero,
    guide,
    limit_ticks,
    numbers,
    point_markers,
)
from pipeline.report.points import ShownColumn, ShownPoints
from schemas.record import Results
from schemas.tables.analysers import EXPECTED_GASES
from schemas.tables.display import check_title

_MAX_BARS = 40
_HEAT_PARTS = {"brake_power_w": "brake power", "exhaust_heat_w": "exhaust heat", "exhaust_chemical_heat_w": "CO and H2"}


def agreement_plots(points: ShownPoints, results: Results) -> list[Plot]:
    """The plots that set the analysers against what is expected of them."""
    residuals = [residual_plot(points, gas, points[points.load]) for gas in EXPECTED_GASES]
    return [plot for plot in (*residuals, co2_o2_plot(points, results)) if plot]


def residual_plot(points: ShownPoints, gas: str, against: ShownColumn) -> Plot | None:
    """An analyser less what the flows imply, with each point's limit. None when that check was not evaluated."""
    if (residual := points.get(f"{gas}_residual")) is None:
        return None
    plot = deviation_plot(check_title(gas), f"Residual, {residual.display.unit}", points, against, residual.values)
    limit = points.stored(f"x_{gas}_limit") * points.residual_scale(gas)
    if plot is None or not np.isfinite(limit).any():
        return plot
    x = numbers(np.where(np.isnan(limit), np.nan, against.values))
    ticks = limit_ticks("accuracy (95 %)", x + x, np.concatenate([limit, -limit]), WARN_COLOR)
    return replace(plot, traces=[*plot.traces, ticks], layout={"yaxis": {"zeroline": True}})


def deviation_plot(
    title: str, y_title: str, points: ShownPoints, against: ShownColumn, deviation: np.ndarray
) -> Plot | None:
    """A deviation of each point around a line at zero; None when no point has one."""
    if not np.isfinite(deviation + against.values).any():
        return None
    markers = point_markers("points", against.values, deviation, points["point"].values)
    layout = {"yaxis": around_zero(deviation)}
    return Plot(title, [markers], against.display.heading, y_title, layout=layout)


def co2_o2_plot(points: ShownPoints, results: Results) -> Plot | None:
    """The points beside the line on which the fuel's complete combustion lies."""
    if not {"x_co2_measured", "x_o2_measured", "dry_to_wet"} <= points.keys() or not results.co2_o2_line:
        return None
    bases = [results.bases[gas] for gas in ("co2", "o2")]
    co2, o2 = (
        100 * points.stored(f"x_{gas}_measured") / (points.stored("dry_to_wet") if basis == "wet" else 1)
        for gas, basis in zip(("co2", "o2"), bases, strict=True)
    )
    line_co2, line_o2 = 100 * np.array(results.co2_o2_line).T
    markers = point_markers("points", o2, co2, points["point"].values)
    note = "Lean points lie on the line whatever the flows. Off it, suspect an analyser or the fuel."
    if "chilled" in bases:
        note += " Chilled readings keep their residual water, which puts them up to 1 % low."
    traces = [markers, guide("complete combustion", line_o2, line_co2)]
    return Plot("CO2 against O2", traces, "O2, % dry", "CO2, % dry", note)


def heat_balance_plots(points: ShownPoints) -> list[Plot]:
    """The plot of where the fuel's power goes, if the log tells."""
    parts = {name: label for name, label in _HEAT_PARTS.items() if np.nansum(points.stored(name)) > 0}
    if "fuel_power_w" not in points or not parts.keys() - {"exhaust_chemical_heat_w"}:
        return []
    fuel = points["fuel_power_w"]
    known = np.flatnonzero((fuel.values > 0) & np.isfinite(sum(points[name].values for name in parts)))
    if not len(known):
        return []
    shown = known[np.argsort(fuel.values[known])][:: 1 + (len(known) - 1) // _MAX_BARS]
    powers = {label: points[name].values[shown] for name, label in parts.items()}
    powers["the rest"] = fuel.values[shown] - sum(powers.values())
    traces = [
        {
            "type": "bar",
            "name": label,
            "x": numbers(points["point"].values[shown]),
            "y": numbers(power),
            "marker": {"color": color, "line": {"color": GREY, "width": 0.5}},
        }
        for (label, power), color in zip(powers.items(), (*PALETTE[: len(parts)], "#dfe3e8"), strict=True)
    ]
    note = "Each bar is a point's fuel power. The rest is coolant, oil, radiation and whatever was not measured."
    layout = {"barmode": "relative", "xaxis": {"type": "category"}, "legend": {"traceorder": "normal"}}
    return [
        Plot(
            "Where the fuel's power goes",
            traces,
            "Point, by rising fuel flow",
            f"Power, {fuel.display.unit}",
            note,
            layout,
        )
    ]
