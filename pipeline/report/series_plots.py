"""A log's columns over time, in the units that engineers use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.report.plots import Plot, numbers, series
from pipeline.report.thinning import thinned_series
from schemas.record import Results
from schemas.rules import Rule

_MAX_ROWS_WITH_MARKERS = 60
_MAX_SECONDS_ON_AXIS = 1200
_MAX_LAMBDA_ON_AXIS = 12.0  # lambda runs off to infinity around a fuel cut


@dataclass(frozen=True)
class _Chart:
    section: str
    title: str
    unit: str
    lines: dict[str, str]  # label by column
    factor: float = 1.0
    offset: float = 0.0
    gas: str = ""  # the analyser whose basis its axis names
    rests_on_flows: bool = False
    runs_away: bool = False  # its values grow without bound around a fuel cut


def _analyser(gas: str) -> _Chart:
    lines = {f"x_{gas}_measured": "measured", f"x_{gas}_expected": "expected"}
    return _Chart("analysers", gas.upper(), "%", lines, 100, gas=gas, rests_on_flows=True)


_CHARTS = (
    _analyser("co2"),
    _analyser("o2"),
    _analyser("h2o"),
    _Chart(
        "analysers",
        "Pollutants",
        "ppm",
        {"x_nox_measured": "NOx", "x_no_measured": "NO", "x_co_measured": "CO", "x_thc_measured": "THC (as C1)"},
        1e6,
    ),
    _Chart(
        "mixture",
        "Lambda",
        "",
        {"lambda_flow": "from the flows", "lambda_analyser": "from the analysers", "lambda_sensor": "sensor"},
        rests_on_flows=True,
        runs_away=True,
    ),
    _Chart("mixture", "Air flow", "kg/h", {"air_flow_kg_s": "air"}, 3600, rests_on_flows=True),
    _Chart("mixture", "Fuel flow", "kg/h", {"fuel_flow_kg_s": "fuel"}, 3600),
    _Chart(
        "gas",
        "Wet composition",
        "%",
        {"x_co2_wet": "CO2", "x_o2_wet": "O2", "x_h2o_wet": "H2O", "x_co_wet": "CO", "x_h2_wet": "H2"},
        100,
    ),
    _Chart("gas", "Molar mass", "g/mol", {"burned_gas_mw_g_mol": "molar mass"}),
    _Chart("gas", "Specific heat", "kJ/(kg K)", {"cp_j_kg_k": "cp", "cv_j_kg_k": "cv"}, 1e-3),
    _Chart(
        "gas",
        "Temperature",
        "°C",
        {"exhaust_temp_k": "exhaust", "adiabatic_flame_temp_k": "adiabatic flame", "exhaust_dew_point_k": "dew point"},
        offset=-273.15,
    ),
    _Chart(
        "heat",
        "Power",
        "kW",
        {"fuel_power_w": "fuel", "brake_power_w": "brake", "exhaust_heat_w": "exhaust heat"},
        1e-3,
    ),
)


def series_plots(samples: Path, results: Results) -> dict[str, list[Plot]]:
    """The plots of a log's columns over time, by section of its page. A chart with no data is left out."""
    by_time = "time" in results.reading.channels and not any(
        finding.channel == "time" and Rule.of(finding) in (Rule.BACKWARD_TIME, Rule.UNUSABLE_CHANNEL)
        for finding in results.findings
    )
    wanted = [column for chart in _CHARTS for column in chart.lines]
    thinned = thinned_series(samples, "elapsed_s" if by_time else "row", wanted)
    x_title, x_factor = ("Elapsed time, s", 1.0) if by_time else ("Row", 1.0)
    if (
        by_time
        and np.fmax.reduce(thinned["fuel_flow_kg_s"][0] if "fuel_flow_kg_s" in thinned else [0]) > _MAX_SECONDS_ON_AXIS
    ):
        x_title, x_factor = "Elapsed time, min", 1 / 60
    mode = "lines+markers" if results.overview.rows <= _MAX_ROWS_WITH_MARKERS else "lines"

    plots: dict[str, list[Plot]] = {}
    for chart in _CHARTS:
        # CO and H2 are zero throughout a lean log.
        drawn = {name: thinned[name] for name in chart.lines if name in thinned and np.nansum(abs(thinned[name][1]))}
        if not drawn:
            continue
        traces = [
            series(
                label, numbers(drawn[name][0] * x_factor, 8), drawn[name][1] * chart.factor + chart.offset, style, mode
            )
            for style, (name, label) in enumerate(chart.lines.items())
            if name in drawn
        ]
        basis = results.bases.get(chart.gas, "")
        y_title = f"{chart.title}, {chart.unit} {basis}".strip(", ")
        layout: dict[str, object] = {"showlegend": len(chart.lines) > 1}
        if chart.runs_away:
            layout |= _lambda_axis(np.concatenate([y for _, y in drawn.values()]))
        note = _inferred_note(results) if chart.rests_on_flows else ""
        plots.setdefault(chart.section, []).append(Plot(chart.title, traces, x_title, y_title, note, layout))
    return plots


def _inferred_note(results: Results) -> str:
    source = FlowSource.named(results.overview.air_flow_source or "measured")
    if not source.meters_fuel:
        return "Air and fuel flow come from the analysers, so agreement with them proves nothing."
    if source.rests_on_analysers:
        return "No air meter: the air flow comes from the analysers, so agreement with it proves nothing."
    return "" if source.meters_mixture else "No air meter: the air flow comes from the lambda sensor."


def _lambda_axis(lambdas: np.ndarray) -> dict[str, object]:
    if np.nanmax(lambdas) <= _MAX_LAMBDA_ON_AXIS:
        return {}
    return {"yaxis": {"range": [0, min(1.2 * float(np.nanquantile(lambdas, 0.9)), 10 * _MAX_LAMBDA_ON_AXIS)]}}
