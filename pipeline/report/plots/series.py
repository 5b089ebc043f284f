"""A log's columns over time, in the units that engineers use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.core.arrays import Array
from pipeline.report.plots.figure import Plot, numbers, series
from pipeline.report.plots.left_out import REASONS, left_out_stretches
from pipeline.report.plots.thinning import thinned_series
from schemas.channels import GASES
from schemas.record import Results
from schemas.rules import Rule
from schemas.tables.display import display_of, gas_label
from schemas.tables.samples import SAMPLES

_MAX_ROWS_WITH_MARKERS = 60
_MAX_SECONDS_ON_AXIS = 1200
_MAX_LAMBDA_ON_AXIS = 12.0  # lambda runs off to infinity around a fuel cut
_SHADES = ("#4b5563", "#56b4e9", "#e69f00", "#cc79a7", "#d5331f", "#c4c9d1")  # one for each reason to leave rows out


@dataclass(frozen=True)
class _Chart:
    title: str
    lines: dict[str, str]  # label by column; the first column gives the unit
    gas: str = ""  # the analyser whose basis its unit names
    runs_away: bool = False  # its values grow without bound around a fuel cut


def _analyser(gas: str) -> _Chart:
    return _Chart(
        gas_label(gas), {f"x_{gas}_measured": "measured", f"x_{gas}_expected": "expected from the flows"}, gas
    )


_CHARTS = (
    _Chart("Speed", {"speed_rpm": "speed"}),
    _Chart("Torque", {"torque_nm": "torque"}),
    _Chart("Power", {"brake_power_w": "brake", "fuel_power_w": "fuel", "exhaust_heat_w": "exhaust heat"}),
    _Chart("Fuel flow", {"fuel_flow_kg_s": "fuel", "second_fuel_flow_kg_s": "second fuel"}),
    _Chart("Air flow", {"air_flow_kg_s": "air"}),
    _Chart(
        "Lambda",
        {"lambda_flow": "from the flows", "lambda_analyser": "from the analysers", "lambda_sensor": "sensor"},
        runs_away=True,
    ),
    _Chart("EGR rate", {"egr_mass_fraction": "by mass"}),
    *map(_analyser, GASES),
    _Chart("Exhaust temperature", {"exhaust_temp_k": "exhaust", "exhaust_dew_point_k": "dew point"}),
    _Chart("Wet exhaust, from the flows", {"x_co2_wet": "CO2", "x_o2_wet": "O2", "x_h2o_wet": "H2O", "x_co_wet": "CO"}),
    _Chart("Exhaust molar mass", {"burned_gas_mw_g_mol": "molar mass"}),
    _Chart("Specific heat", {"cp_j_kg_k": "cp", "cv_j_kg_k": "cv"}),
)


@dataclass(frozen=True)
class OverTime:
    """The plots that share a log's time axis."""

    plots: list[Plot]
    x_column: str
    x_factor: float  # from that column to the axis
    left_out: dict[str, Array]  # by reason: the start and end of each stretch, in `x_column`
    extremes: dict[str, Array]  # by column: values among which are its highest and its lowest

    @property
    def shaded(self) -> list[dict[str, object]]:
        """Each reason for leaving rows out, with its colour and the ends of its stretches on the axis."""
        return [
            {"reason": why, "color": _SHADES[REASONS.index(why)], "ends": numbers(ends.ravel() * self.x_factor, 8)}
            for why, ends in self.left_out.items()
        ]


def over_time(samples: Path, results: Results) -> OverTime:
    """The plots of a log's columns over time, speed and torque first. A chart with no data is left out."""
    by_time = "time" in results.reading.channels and not any(
        finding.channel == "time" and Rule.of(finding) in (Rule.BACKWARD_TIME, Rule.UNUSABLE_CHANNEL)
        for finding in results.findings
    )
    x_column = "elapsed_s" if by_time else "row"
    # Without its analyser, what a gas should read is only its composition again.
    charts = [chart for chart in _CHARTS if not chart.gas or chart.gas in results.ranges]
    thinned = thinned_series(samples, x_column, [name for chart in charts for name in chart.lines])
    x_title, x_factor = ("Elapsed time, s", 1.0) if by_time else ("Data row", 1.0)
    if by_time and max((np.fmax.reduce(x) for x, _ in thinned.values()), default=0) > _MAX_SECONDS_ON_AXIS:
        x_title, x_factor = "Elapsed time, min", 1 / 60
    mode = "lines+markers" if results.overview.rows <= _MAX_ROWS_WITH_MARKERS else "lines"

    plots = []
    for chart in charts:
        # CO from the flows is zero throughout a lean log.
        drawn = {name: thinned[name] for name in chart.lines if name in thinned and np.nansum(abs(thinned[name][1]))}
        if not drawn:
            continue
        display = display_of(SAMPLES[next(iter(drawn))])
        traces = [
            series(
                chart.lines[name], numbers(drawn[name][0] * x_factor, 8), display.convert(drawn[name][1]), style, mode
            )
            for style, name in enumerate(drawn)
        ]
        layout: dict[str, object] = {"showlegend": len(drawn) > 1}
        if chart.runs_away:
            layout |= _lambda_axis(np.concatenate([y for _, y in drawn.values()]))
        unit = f"{display.unit} {results.bases.get(chart.gas, '')}".strip()
        title = chart.title if len(drawn) > 1 or chart.gas else display.label
        plots.append(Plot(f"{title}, {unit}".strip(", "), traces, x_title, "", layout=layout))
    left_out = left_out_stretches(samples, x_column, results)
    return OverTime(plots, x_column, x_factor, left_out, {name: y for name, (_, y) in thinned.items()})


def _lambda_axis(lambdas: np.ndarray) -> dict[str, object]:
    if np.nanmax(lambdas) <= _MAX_LAMBDA_ON_AXIS:
        return {}
    return {"yaxis": {"range": [0, min(1.2 * float(np.nanquantile(lambdas, 0.9)), 10 * _MAX_LAMBDA_ON_AXIS)]}}
