"""A log's steady points: against their limits, on the fuel's CO2-O2 line, and as a heat balance."""

import numpy as np

from pipeline.report.plots import PALETTE, Plot, Trace, guide, numbers, series
from pipeline.timeseries.arrays import Floats
from schemas.record import Results

_MAX_POINTS = 1500
_MAX_BARS = 40

Points = dict[str, Floats]


def points_of(results: Results) -> Points:
    """The log's points as arrays, thinned to as many as a plot can show."""
    step = 1 + len(results.points.get("point", ())) // _MAX_POINTS
    return {name: np.array(values[::step], dtype=np.float64) for name, values in results.points.items()}


def agreement_plots(points: Points, results: Results) -> list[Plot]:
    """The plots that set the analysers against what is expected of them."""
    plots = []
    for gas in ("co2", "o2"):
        if f"x_{gas}_limit" in points:
            plots += _parity_and_residual(gas, points, results.bases[gas])
    return plots + _co2_o2_line(points, results)


def heat_balance_plots(points: Points) -> list[Plot]:
    """The plot of where the fuel's power goes, if the log tells."""
    parts = {"brake_power_w": "brake", "exhaust_heat_w": "exhaust heat", "exhaust_chemical_heat_w": "CO and H2"}
    parts = {name: label for name, label in parts.items() if np.nansum(points.get(name, 0)) > 0}
    if "fuel_power_w" not in points or not parts.keys() - {"exhaust_chemical_heat_w"}:
        return []
    fuel_w = points["fuel_power_w"]
    known = np.flatnonzero((fuel_w > 0) & np.isfinite(sum(points[name] for name in parts)))
    if not len(known):
        return []
    shown = known[np.argsort(fuel_w[known])][:: 1 + (len(known) - 1) // _MAX_BARS]
    powers_w = {label: points[name][shown] for name, label in parts.items()}
    powers_w["the rest"] = fuel_w[shown] - sum(powers_w.values())
    traces = [
        {
            "type": "bar",
            "name": label,
            "x": numbers(points["point"][shown]),
            "y": numbers(power_w / 1e3),
            "marker": {"color": color, "pattern": {"shape": shape, "solidity": 0.15, "fillmode": "overlay"}},
        }
        for (label, power_w), color, shape in zip(
            powers_w.items(), (*PALETTE[: len(parts)], "#c4c9d1"), ("", "/", ".", "x"), strict=False
        )
    ]
    note = "Each bar is a point's fuel power. The rest is coolant, oil, radiation and whatever was not measured."
    layout = {"barmode": "relative", "xaxis": {"type": "category"}}
    return [Plot("Where the fuel's power goes", traces, "Steady point, by rising fuel flow", "Power, kW", note, layout)]


def _parity_and_residual(gas: str, points: Points, basis: str) -> list[Plot]:
    judged = np.flatnonzero(np.isfinite(points[f"x_{gas}_limit"]))
    if not len(judged):
        return []
    measured, expected, limit = (100 * points[f"x_{gas}_{part}"][judged] for part in ("measured", "expected", "limit"))
    load, load_title = _load(points, judged)
    name, labels = gas.upper(), points["point"][judged]

    def band(x: Floats, centre: Floats, centre_name: str) -> list[Trace]:
        order = np.argsort(x)
        return [
            guide(centre_name, x[order], centre[order]),
            *(
                guide("limit (two sigma)", x[order], (centre + sign * limit)[order], "dash", in_legend=sign > 0)
                | ({"mode": "markers", "marker": _TICK} if len(x) == 1 else {})
                for sign in (1, -1)
            ),
        ]

    return [
        Plot(
            f"{name}: measured against expected",
            [*band(expected, expected, "equal"), _point_markers(expected, measured, labels)],
            f"Expected {name}, % {basis}",
            f"Measured {name}, % {basis}",
        ),
        Plot(
            f"{name}: measured less expected, against load",
            [*band(load, np.zeros_like(load), "equal"), _point_markers(load, measured - expected, labels)],
            load_title,
            f"Difference, % {name} {basis}",
        ),
    ]


_TICK = {"symbol": "line-ew-open", "size": 30, "color": PALETTE[-1]}


def _load(points: Points, rows: np.ndarray) -> tuple[Floats, str]:
    if "brake_power_w" in points and np.isfinite(points["brake_power_w"][rows]).all():
        return points["brake_power_w"][rows] / 1e3, "Brake power, kW"
    return points["fuel_flow_kg_s"][rows] * 3600, "Fuel flow, kg/h"


def _co2_o2_line(points: Points, results: Results) -> list[Plot]:
    if not {"x_co2_measured", "x_o2_measured", "dry_to_wet"} <= points.keys():
        return []
    bases = [results.bases[gas] for gas in ("co2", "o2")]
    co2, o2 = (
        100 * points[f"x_{gas}_measured"] / (points["dry_to_wet"] if basis == "wet" else 1)
        for gas, basis in zip(("co2", "o2"), bases, strict=True)
    )
    line_co2, line_o2 = 100 * np.array(results.co2_o2_line).T
    traces = [guide("complete combustion", line_o2, line_co2), _point_markers(o2, co2, points["point"])]
    note = "Lean points lie on the line whatever the air and fuel flow. Off it, suspect an analyser or the fuel."
    if "chilled" in bases:
        note += " Chilled readings keep their residual water, which puts them up to 1 % low."
    return [Plot("CO2 against O2", traces, "O2, % dry", "CO2, % dry", note)]


def _point_markers(x: Floats, y: Floats, labels: Floats) -> Trace:
    hover = {"customdata": numbers(labels), "hovertemplate": "point %{customdata}: %{x}, %{y}<extra></extra>"}
    return series("steady points", numbers(x), y, 0, "markers") | hover
