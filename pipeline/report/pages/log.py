"""The page of one log."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pipeline.report.html import render
from pipeline.report.pages.figures import (
    cycle_figures,
    emission_totals,
    engine_totals,
    exhaust_figures,
    mode_table,
    point_figures,
    series_figures,
)
from pipeline.report.plots import aftertreatment
from pipeline.report.plots.evidence import history_plot, plottable_checks, point_evidence, telling_plots
from pipeline.report.plots.figure import Plot
from pipeline.report.plots.maps import map_plots
from pipeline.report.plots.series import OverTime, over_time
from pipeline.report.plots.steady_points import agreement_plots, heat_balance_plots
from pipeline.report.plots.windows import window_plots
from pipeline.report.points import ShownPoints
from schemas.paths import DatasetPaths
from schemas.record import LogRecord, Results
from schemas.rules import Rule
from schemas.tables.causes import CauseRow
from schemas.tables.findings import Finding
from schemas.tables.samples import SAMPLES
from schemas.versions import CALCULATION_VERSION

_MAX_FINDINGS, _MAX_ALIKE = 200, 3
_MIN_STEADY_SHARE = 0.5  # of the rows; with less, the points are pauses in a transient, and not what the test is about
_MAX_TABLE_ROWS = 200  # a longer table may be a slow record, such as of an endurance run, so it is drawn over time too
_MIN_POINTS_FOR_CURVES = 3


class Diagnosed(NamedTuple):
    """A log's diagnosis as the summary tables have it."""

    message: str | None
    causes: list[CauseRow]
    suspect: str | None = None
    compared_with: str | None = None


def log_page(paths: DatasetPaths, record: LogRecord, points: ShownPoints | None, diagnosed: Diagnosed | None) -> str:
    """The HTML of a log's page. `points` are those of its results, if it has any."""
    results, zone = record.results, record.recipe.timezone
    if results is None or points is None:
        return render("log.html", record=record, results=None, zone=zone)
    conclusion = results.conclusion
    diagnosed = diagnosed or Diagnosed(conclusion.diagnosis_message, results.causes, conclusion.suspect)
    is_short_table = points.is_table and points.total <= _MAX_TABLE_ROWS
    series = None if is_short_table else over_time(paths.rows(SAMPLES.name, record.cell, record.log_id), results)
    every_point = points if points.step == 1 else ShownPoints(results, most=None)
    is_steady = series is None or _is_steady(every_point, results)
    is_sweep = any(map(points.varies, (points.load, "speed_rpm", "lambda_flow")))
    has_curves = is_steady and is_sweep and points.total >= _MIN_POINTS_FOR_CURVES
    evidence = _evidence(paths, record, diagnosed, points, None if has_curves else series)
    findings = sorted(results.findings, key=lambda finding: finding.urgency)
    faults = [finding for finding in findings if finding.severity != "info"]
    if series and not is_steady:
        figures = series_figures(results, series.extremes)
        catalyst = aftertreatment.transient_plots(paths.rows(SAMPLES.name, record.cell, record.log_id), results, series)
    else:
        figures = exhaust_figures(every_point) if points.has_only_flows else point_figures(every_point, results)
        catalyst = aftertreatment.steady_plots(points) if points.total else []
    return render(
        "log.html",
        record=record,
        results=results,
        zone=zone,
        diagnosed=diagnosed,
        is_outdated=int(results.recipe.versions["calculations"]) < CALCULATION_VERSION,
        evidence=evidence,
        figures=figures,
        is_checked=conclusion.verdict != "not_evaluated" or bool(diagnosed.message),
        has_doubts=bool(conclusion.doubtful or any(results.doubtful_points)),
        inferred=_inferred_note(results),
        modes=mode_table(every_point, results),
        weighted=cycle_figures(results),
        points=points,
        series=series,
        maps=map_plots(points) if has_curves else [],
        has_curves=has_curves,
        aftertreatment=catalyst,
        agreement=agreement_plots(points, results) if has_curves or not series else [],
        heat_balance=heat_balance_plots(points) if has_curves or not series else [],
        engine_totals=engine_totals(results),
        emissions=emission_totals(results),
        faults=_first_and_repeats(faults[:_MAX_FINDINGS]),
        fault_count=len(faults),
        notes=[finding for finding in findings if finding.severity == "info"],
    )


def _first_and_repeats(findings: list[Finding]) -> tuple[list[Finding], list[Finding]]:
    """One dead channel must not bury the other findings."""
    seen: Counter[tuple[str, str | None]] = Counter()
    first: list[Finding] = []
    repeats: list[Finding] = []
    for finding in findings:
        seen[finding.rule, finding.channel] += 1
        (first if seen[finding.rule, finding.channel] <= _MAX_ALIKE else repeats).append(finding)
    return first, repeats


def _is_steady(points: ShownPoints, results: Results) -> bool:
    if points.is_table or (results.cycle and results.cycle.weighted):
        return True
    steady_rows = np.sum(points.stored("last_row") - points.stored("first_row") + 1)
    return bool(points.total and steady_rows >= _MIN_STEADY_SHARE * results.overview.rows)


def _evidence(
    paths: DatasetPaths, record: LogRecord, diagnosed: Diagnosed, points: ShownPoints, series: OverTime | None
) -> list[Plot]:
    """The plots beside the verdict, which are those of the likeliest cause. They are of `series` if that is given."""
    results = record.results
    if results is None or not (diagnosed.causes or results.conclusion.verdict in ("warn", "fail")):
        return []
    cause = diagnosed.causes[0] if diagnosed.causes else None
    history = history_plot(paths, results, diagnosed.compared_with.split(",")) if diagnosed.compared_with else None
    if series is None:
        by_check = point_evidence(cause, points, results)
    else:
        samples = paths.rows(SAMPLES.name, record.cell, record.log_id)
        by_check = window_plots(samples, results, series, plottable_checks(results))
    return telling_plots(cause, by_check, results, history)


def _inferred_note(results: Results) -> str:
    """What a reader must know when a flow has no meter."""
    note = next((finding.message for finding in results.findings if Rule.of(finding) is Rule.INFERRED_FLOW), "")
    is_circular = "analysers" in f"{results.overview.air_flow_source} {results.overview.fuel_flow_source}"
    return f"{note} Agreement with that flow proves nothing." if is_circular else note
