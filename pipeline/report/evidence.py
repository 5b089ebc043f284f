"""The plots that show why a cause is suspected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.crosscheck.history.earlier_logs import placements
from pipeline.crosscheck.history.maps import departure
from pipeline.report.plots import Plot, numbers, series, upright_line
from pipeline.report.point_plots import co2_o2_plot, deviation_plot, residual_plot
from pipeline.report.points import Points, Quantity
from pipeline.store.catalog import read_record
from schemas.paths import DatasetPaths
from schemas.record import EnginePoints, LogRecord, Results
from schemas.tables.causes import Cause
from schemas.tables.logs import LOGS

# A meter's error is drawn against its own flow, where a zero and a span look different. A leak goes with the air flow.
_FLOW_OF = {
    "air_meter": "air_flow_kg_s",
    "fuel_meter": "fuel_flow_kg_s",
    "exhaust_meter": "exhaust_flow_kg_s",
    "sample_leak": "air_flow_kg_s",
}


def evidence_plots(cause: Cause | None, points: Points, results: Results) -> list[Plot]:
    """What the steady points show of a cause: first where it appears, and then what rules out the others."""
    word, first_row = (cause.cause, cause.first_row) if cause else ("", None)
    flow = _FLOW_OF.get(word, "")
    against = points.get("first_row" if first_row else flow) or points[points.load]
    if first_row:
        against = replace(against, display=replace(against.display, label="Data row"))
    gases = {gas: residual_plot(points, results, gas, against) for gas in ("co2", "o2", "h2o")}
    if flow:
        plots = [_ratio_plot(points, against, "lambda_analyser") or _ratio_plot(points, against, "lambda_sensor")]
    elif word == "lambda_sensor":
        plots = [_ratio_plot(points, against, "lambda_sensor"), *gases.values()]
    else:
        plots = [gases.pop(word.removesuffix("_analyser"), None), *gases.values()]
    if first_row:
        mark = {"shapes": [upright_line(first_row, " fault begins")]}
        plots = [plot and replace(plot, layout=(plot.layout or {}) | mark) for plot in plots]
    return [plot for plot in (*plots, co2_o2_plot(points, results)) if plot]


def earlier_points(paths: DatasetPaths, record: LogRecord) -> list[EnginePoints]:
    """The points of the logs by which this one's fault was placed. They are the ones that placing it again reads."""
    own = record.results.engine_points if record.results else None
    if own is None:
        return []
    seen: list[EnginePoints] = []

    def read(log_id: str) -> Results | None:
        if log_id == record.log_id:
            return record.results
        results = read_record(paths.record(log_id)).results
        seen.extend([results.engine_points] if results and results.engine_points else [])
        return results

    placements(pq.read_table(paths.summary(LOGS.name), filters=pc.field("cell") == record.cell), {record.log_id}, read)
    return [points for points in seen if points.has_intake_pressure == own.has_intake_pressure]


def _ratio_plot(points: Points, against: Quantity, name: str) -> Plot | None:
    deviation_pct = 100 * (points.stored(name) / points.stored("lambda_flow") - 1)
    if name == "lambda_analyser":
        deviation_pct[~points.is_judged] = np.nan
    witness = "the analysers" if name == "lambda_analyser" else "the sensor"
    title = f"Lambda from {witness} against the flows"
    return deviation_plot(title, "Exhaust leaner than metered, %", points, against, deviation_pct)


def history_plot(results: Results, earlier: Sequence[EnginePoints]) -> Plot | None:
    """Each meter, point by point, against what the engine took in its earlier logs."""
    own = results.engine_points
    if own is None or (whole := departure(own, earlier)) is None:
        return None
    columns = {name: values for name, values in own if isinstance(values, list)}
    sizes = np.full((len(own.torque_nm), whole.sizes.size), np.nan)
    for point in range(len(sizes)):
        alone = own.model_copy(update={name: [values[point]] for name, values in columns.items()})
        if found := departure(alone, earlier):
            sizes[point] = found.sizes
    _, air_pct, fuel_pct = 100 * np.expm1(sizes).T
    torque_nm = numbers(own.torque_nm)
    traces = [
        series("air meter", torque_nm, air_pct, 0, "markers"),
        series("fuel meter", torque_nm, fuel_pct, 1, "markers"),
    ]
    usual_pct = 100 * WARN_SIGMAS * float(whole.sigmas[1:].max())
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": -usual_pct, "y1": usual_pct, "layer": "below"}
    layout = {"yaxis": {"zeroline": True}, "shapes": [band | {"fillcolor": "#e3f1e8", "line": {"width": 0}}]}
    title = f"The meters against {whole.log_count} earlier logs"
    note = "At the same speed and torque. Shaded: twice the usual scatter of a log's mean."
    return Plot(title, traces, "Torque, Nm", "Reads more than before, %", note, layout)
