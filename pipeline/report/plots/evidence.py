"""The plots that show why a cause is suspected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.core.analysers.carbon import emitted_carbon
from pipeline.core.arrays import quiet
from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.history.maps import AIR, FUEL, EngineMaps
from pipeline.points.conversion import CARBON_GASES
from pipeline.report.plots.figure import Plot, numbers, series, upright_line
from pipeline.report.plots.steady_points import co2_o2_plot, deviation_plot, residual_plot
from pipeline.report.points import ShownColumn, ShownPoints
from pipeline.store.catalog import read_record
from schemas.channels import TAILPIPE_PREFIX
from schemas.paths import DatasetPaths
from schemas.record import Results
from schemas.tables.analysers import EXPECTED_GASES
from schemas.tables.causes import Cause, CauseRow
from schemas.tables.display import check_title

_MAX_PLOTS = 2  # beside one sentence
# A meter's error is drawn against its own flow, where a zero and a span look different. A leak goes with the air flow.
_FLOW_OF = {cause.value: cause.flow for cause in Cause if cause.flow}
_OF_AFTERTREATMENT = {"bench", "tailpipe", "nox", "no", "no2", "urea"}  # words in the names of causes and checks


def point_evidence(cause: CauseRow | None, points: ShownPoints, results: Results) -> dict[str, Plot]:
    """By check, what the steady points show, against whatever brings out this cause."""
    if cause and cause.first_row:
        against = replace(points["first_row"], display=replace(points["first_row"].display, label="Data row"))
    else:
        against = points.get(_FLOW_OF.get(cause.cause, "") if cause else "") or points[points.load]
    plots = {gas: residual_plot(points, gas, against) for gas in EXPECTED_GASES}
    plots["lambda"] = _lambda_plot(points, against, "lambda", "lambda_analyser")
    plots["lambda_sensor"] = _lambda_plot(points, against, "lambda_sensor", "lambda_sensor")
    plots["co2_o2"] = co2_o2_plot(points, results)
    plots["bench_carbon"] = _carbon_plot(points, against)
    return {check: plot for check, plot in plots.items() if plot and check in plottable_checks(results)}


def plottable_checks(results: Results) -> set[str]:
    """The checks that were evaluated. Where the flows come from the analysers, their lambda only equals itself."""
    checks = {check.check for check in results.checks if check.verdict != "not_evaluated"}
    origins = {results.overview.air_flow_source, results.overview.fuel_flow_source}
    is_circular = not origins.isdisjoint({"analysers", "exhaust_flow_and_analysers", "none"})
    return checks - {"lambda"} if is_circular else checks


def telling_plots(
    cause: CauseRow | None, by_check: dict[str, Plot], results: Results, history: Plot | None
) -> list[Plot]:
    """First the plot in which the cause appears, and then the one that rules out the others."""
    off = [check.check for check in results.checks if check.verdict in ("warn", "fail")]
    if (subjects := [cause.cause] if cause else off) and all(map(_is_aftertreatments, subjects)):
        # The first bench's CO2 and O2 say nothing of NOx. Beside the benches' carbon, they show which one is sound.
        is_shown = "bench_carbon" in off and "bench_carbon" in by_check
        return [by_check[check] for check in ("bench_carbon", "co2") if is_shown and check in by_check]
    if cause is None:
        own = off
    elif cause.cause in _FLOW_OF:
        own = ["lambda" if "lambda" in by_check else "lambda_sensor", "co2_o2"]
    elif cause.cause.endswith(("_analyser", "_sensor")):
        own = [cause.cause.removesuffix("_analyser"), "co2", "o2"]
    else:
        own = ["co2_o2"]
    plots = [by_check[check] for check in dict.fromkeys((*own, *by_check)) if check in by_check]
    if cause and cause.first_row:
        mark = {"shapes": [upright_line(cause.first_row, " fault begins")]}
        plots = [
            replace(plot, layout=(plot.layout or {}) | mark) if plot.x_title == "Data row" else plot for plot in plots
        ]
    return [plot for plot in (*plots[:1], history, *plots[1:]) if plot][:_MAX_PLOTS]


def _is_aftertreatments(cause_or_check: str) -> bool:
    return not _OF_AFTERTREATMENT.isdisjoint(cause_or_check.split("_"))


@quiet
def _carbon_plot(points: ShownPoints, against: ShownColumn) -> Plot | None:
    if "tailpipe_co2_kg_s" not in points or "co2_kg_s" not in points:
        return None
    first, second = (
        emitted_carbon({gas: points.stored(name) for gas in CARBON_GASES if (name := f"{place}{gas}_kg_s") in points})
        for place in ("", TAILPIPE_PREFIX)
    )
    deviation_pct = np.where(points.is_judged, 100 * (second / first - 1), np.nan)
    return deviation_plot(check_title("bench_carbon"), "Difference, % of first bench", points, against, deviation_pct)


def _lambda_plot(points: ShownPoints, against: ShownColumn, check: str, column: str) -> Plot | None:
    deviation_pct = 100 * (points.stored(column) / points.stored("lambda_flow") - 1)
    if column == "lambda_analyser":
        deviation_pct[~points.is_judged] = np.nan
    return deviation_plot(check_title(check), "Residual, % of expected", points, against, deviation_pct)


def history_plot(paths: DatasetPaths, results: Results, baseline_ids: Sequence[str]) -> Plot | None:
    """Each meter, point by point, against what the engine took in these earlier logs."""
    records = (read_record(paths.record(log_id)) for log_id in baseline_ids)
    baseline = [record.results.engine_points for record in records if record.results and record.results.engine_points]
    own = results.engine_points
    if own is None or not baseline:
        return None
    maps = EngineMaps(baseline)
    air_pct, fuel_pct = 100 * np.expm1(maps.at_points(own)[[AIR, FUEL]])
    torque_nm = numbers(own.torque_nm)
    traces = [
        series("air meter", torque_nm, air_pct, 0, "markers"),
        series("fuel meter", torque_nm, fuel_pct, 1, "markers"),
    ]
    usual = np.hstack([maps.at_points(log)[[AIR, FUEL]] for log in baseline])
    usual_pct = 100 * WARN_SIGMAS * float(np.nanstd(usual, axis=1).max())
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": -usual_pct, "y1": usual_pct, "layer": "below"}
    layout = {"yaxis": {"zeroline": True}, "shapes": [band | {"fillcolor": "#e3f1e8", "line": {"width": 0}}]}
    title = f"The meters against {len(baseline)} earlier logs"
    note = "Shaded: twice the scatter of the earlier logs' points."
    return Plot(title, traces, "Torque, Nm", "Change in reading, %", note, layout)
