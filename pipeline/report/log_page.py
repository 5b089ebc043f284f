"""The page of one log."""

from typing import NamedTuple

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.report.evidence import earlier_points, evidence_plots, history_plot
from pipeline.report.html import render
from pipeline.report.key_figures import cycle_figures, emission_totals, mode_table, point_figures, series_figures
from pipeline.report.local_time import zone_of
from pipeline.report.maps import map_plots
from pipeline.report.plots import Plot
from pipeline.report.point_plots import agreement_plots, heat_balance_plots
from pipeline.report.points import Points
from pipeline.report.series_plots import OverTime, over_time
from schemas.paths import DatasetPaths
from schemas.record import LogRecord, Results
from schemas.tables.causes import Cause
from schemas.tables.display import gas_label
from schemas.tables.samples import SAMPLES

_MAX_FINDINGS = 200
_MIN_STEADY_SHARE = 0.5  # of the rows; with less, the points are pauses in a transient, and not what the test is about
_MAX_TABLE_ROWS = 200  # a longer table may be a slow record, such as of an endurance run, so it is drawn over time too
_MIN_POINTS_FOR_CURVES = 3
_MAX_EVIDENCE_PLOTS = 2  # beside one sentence


class Diagnosed(NamedTuple):
    """A log's diagnosis as the summary tables have it."""

    message: str | None
    causes: list[Cause]
    suspect: str | None = None


def log_page(paths: DatasetPaths, record: LogRecord, points: Points | None, diagnosed: Diagnosed | None) -> str:
    """The HTML of a log's page. `points` are those of its results, if it has any."""
    results, zone = record.results, zone_of(record.recipe)
    if results is None or points is None:
        return render("log.html", record=record, results=None, zone=zone)
    conclusion = results.conclusion
    diagnosed = diagnosed or Diagnosed(conclusion.diagnosis_message, results.causes, conclusion.suspect)
    is_short_table = points.is_table and points.total <= _MAX_TABLE_ROWS
    series = None if is_short_table else over_time(paths.rows(SAMPLES.name, record.cell, record.log_id), results)
    every_point = points if points.step == 1 else Points(results, most=None)
    is_steady = series is None or _is_steady(every_point, results)
    has_curves = is_steady and points.total >= _MIN_POINTS_FOR_CURVES
    evidence = _evidence(paths, record, diagnosed, points if is_steady else None, series)
    findings = sorted(results.findings, key=lambda finding: finding.urgency)
    faults = [finding for finding in findings if finding.severity != "info"]
    return render(
        "log.html",
        record=record,
        results=results,
        zone=zone,
        diagnosed=diagnosed,
        evidence=evidence,
        figures=series_figures(results, series.extremes)
        if series and not is_steady
        else point_figures(every_point, results),
        inferred=_inferred_note(results),
        modes=mode_table(every_point, results),
        weighted=cycle_figures(results),
        points=points,
        series=series,
        maps=map_plots(points) if has_curves else [],
        has_curves=has_curves,
        agreement=agreement_plots(points, results) + heat_balance_plots(points) if has_curves else [],
        emissions=emission_totals(results),
        faults=faults[:_MAX_FINDINGS],
        fault_count=len(faults),
        notes=[finding for finding in findings if finding.severity == "info"],
    )


def _is_steady(points: Points, results: Results) -> bool:
    if points.is_table or (results.cycle and results.cycle.weighted):
        return True
    steady_rows = np.sum(points.stored("last_row") - points.stored("first_row") + 1)
    return bool(points.total and steady_rows >= _MIN_STEADY_SHARE * results.overview.rows)


def _evidence(
    paths: DatasetPaths, record: LogRecord, diagnosed: Diagnosed, points: Points | None, series: OverTime | None
) -> list[Plot]:
    """The plots beside the verdict, which are those of the likeliest cause."""
    results = record.results
    if results is None or not (diagnosed.causes or results.conclusion.verdict in ("warn", "fail")):
        return []
    cause = diagnosed.causes[0] if diagnosed.causes else None
    is_placed = diagnosed.message != results.conclusion.diagnosis_message
    history = history_plot(results, earlier_points(paths, record)) if is_placed else None
    if points is not None and (points.total >= _MIN_POINTS_FOR_CURVES or series is None):
        plots = evidence_plots(cause, points, results)
    else:
        plots = _evidence_over_time(cause, series) if series else []
    return [plot for plot in (*plots[:1], history, *plots[1:]) if plot][:_MAX_EVIDENCE_PLOTS]


def _evidence_over_time(cause: Cause | None, series: OverTime) -> list[Plot]:
    own = gas_label(cause.cause.removesuffix("_analyser")) if cause else ""
    titles = dict.fromkeys(
        (own, *(["Lambda"] if cause and cause.cause == "lambda_sensor" else []), "CO2", "O2", "Lambda")
    )
    return [series.plots[title] for title in titles if title in series.plots and len(series.plots[title].traces) > 1]


def _inferred_note(results: Results) -> str:
    """What a reader must know when a flow has no meter."""
    source = FlowSource.named(results.overview.air_flow_source or "measured")
    if not source.meters_fuel:
        return "Air and fuel flow come from the analysers, so agreement with them proves nothing."
    if source.rests_on_analysers:
        return "No air meter: the air flow comes from the analysers, so agreement with it proves nothing."
    return "" if source.meters_mixture else "No air meter: the air flow comes from the lambda sensor."
