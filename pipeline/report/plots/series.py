"""A log's columns over time, in the units that engineers use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.report.plots.figure import Plot, numbers, series
from pipeline.report.plots.left_out import REASONS, left_out_stretches
from pipeline.report.plots.thinning import thinned_series
from schemas.channels import CHANNELS, GASES, NOX_SENSORS, tailpipe
from schemas.record import Results
from schemas.rules import Rule
from schemas.tables.display import display_of, gas_label
from schemas.tables.samples import SAMPLES

_MAX_ROWS_WITH_MARKERS = 60
_MAX_SECONDS_ON_AXIS = 1200
_MAX_LAMBDA_ON_AXIS = 12.0  # lambda runs off to infinity around a fuel cut
_LEAST_RANGE = np.array([0.95, 1.05])  # of a held reading's mean
_SHADES = ("#4b5563", "#56b4e9", "#e69f00", "#cc79a7", "#d5331f", "#c4c9d1")  # one for each reason to leave rows out


@dataclass(frozen=True)
class _Chart:
    title: str
    lines: dict[str, str]  # label by column; the first column gives the unit
    analysers: tuple[str, ...] = ()  # the channels that it draws, of which the log must have one
    runs_away: bool = False  # its values grow without bound around a fuel cut
    may_be_held: bool = False  # a governor may leave nothing but noise, which must not fill the axis


def _analyser(gas: str) -> _Chart:
    """A gas at both benches."""
    others = {tailpipe(gas): "tailpipe"} if tailpipe(gas) in CHANNELS else {}
    others |= dict(zip(NOX_SENSORS, ("sensor", "tailpipe sensor"), strict=True)) if gas == "nox" else {}
    lines = {f"x_{name}_measured": label for name, label in ({gas: "measured"} | others).items()}
    return _Chart(gas_label(gas), lines | {f"x_{gas}_expected": "expected from the flows"}, (gas, *others))


_CHARTS = (
    _Chart("Speed", {"speed_rpm": "speed"}, may_be_held=True),
    _Chart("Torque", {"torque_nm": "torque"}),
    _Chart("Power", {"brake_power_w": "brake", "fuel_power_w": "fuel", "exhaust_heat_w": "exhaust heat"}),
    _Chart("Fuel flow", {"fuel_flow_kg_s": "fuel", "second_fuel_flow_kg_s": "second fuel"}),
    _Chart("Urea flow", {"urea_flow_kg_s": "urea solution"}),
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
    x_reach: float  # the highest value of that column
    left_out: dict[str, Array]  # by reason: the start and end of each stretch, in `x_column`
    extremes: dict[str, Array]  # by column: values among which are its highest and its lowest

    def is_kept(self, x: Array) -> Mask:
        """Marks these values of `x_column` that lie in no stretch which is left out."""
        is_kept = np.ones(x.size, dtype=np.bool_)
        for ends in self.left_out.values():
            is_kept &= np.searchsorted(ends.ravel(), x, side="right") % 2 == 0
        return is_kept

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
    charts = [chart for chart in _CHARTS if not chart.analysers or results.ranges.keys() & set(chart.analysers)]
    thinned = thinned_series(samples, x_column, [name for chart in charts for name in _labels(chart, results)])
    x_title, x_factor = ("Elapsed time, s", 1.0) if by_time else ("Data row", 1.0)
    x_reach = float(max((np.fmax.reduce(x) for x, _ in thinned.values()), default=0))
    if by_time and x_reach > _MAX_SECONDS_ON_AXIS:
        x_title, x_factor = "Elapsed time, min", 1 / 60
    mode = "lines+markers" if results.overview.rows <= _MAX_ROWS_WITH_MARKERS else "lines"

    plots = []
    for chart in charts:
        # CO from the flows is zero throughout a lean log.
        drawn = {name: thinned[name] for name in chart.lines if name in thinned and np.nansum(abs(thinned[name][1]))}
        if not drawn:
            continue
        display = display_of(SAMPLES[next(iter(drawn))])
        labels, bases = _labels(chart, results), _bases(chart, results)
        traces = [
            series(labels[name], numbers(drawn[name][0] * x_factor, 8), display.convert(drawn[name][1]), style, mode)
            for style, name in enumerate(drawn)
        ]
        layout: dict[str, object] = {"showlegend": len(drawn) > 1}
        if chart.may_be_held:
            level = float(np.nanmean(next(iter(drawn.values()))[1]))
            layout["yaxis"] = {"autorangeoptions": {"include": numbers(level * _LEAST_RANGE)}}
        if chart.runs_away:
            layout |= _lambda_axis(np.concatenate([y for _, y in drawn.values()]))
        unit = f"{display.unit} {bases.pop()}" if len(bases) == 1 else display.unit
        is_first_bench = chart.analysers and f"x_{chart.analysers[0]}_measured" in drawn
        title = chart.title if len(drawn) > 1 or is_first_bench else display.label.removesuffix(" measured")
        plots.append(Plot(f"{title}, {unit}".strip(", "), traces, x_title, "", layout=layout))
    left_out = left_out_stretches(samples, x_column, results)
    return OverTime(plots, x_column, x_factor, x_reach, left_out, {name: y for name, (_, y) in thinned.items()})


def _bases(chart: _Chart, results: Results) -> set[str]:
    return {results.bases[name] for name in chart.analysers if name in results.bases}


def _labels(chart: _Chart, results: Results) -> dict[str, str]:
    """By column, the lines that the log can have. Where its analysers differ in basis, each line names its own."""
    labels = dict(chart.lines)
    has_others = any(name in results.bases for name in chart.analysers[1:])
    for name in chart.analysers:
        column = f"x_{name}_measured"
        if name not in results.bases:
            del labels[column]
        elif has_others:
            place = "first bench" if name == chart.analysers[0] else labels[column]
            labels[column] = f"{place}, {results.bases[name]}" if len(_bases(chart, results)) > 1 else place
    return labels


def _lambda_axis(lambdas: np.ndarray) -> dict[str, object]:
    if np.nanmax(lambdas) <= _MAX_LAMBDA_ON_AXIS:
        return {}
    return {"yaxis": {"range": [0, min(1.2 * float(np.nanquantile(lambdas, 0.9)), 10 * _MAX_LAMBDA_ON_AXIS)]}}
