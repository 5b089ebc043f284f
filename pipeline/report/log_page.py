"""The page of one log."""

from typing import NamedTuple

from pipeline.report.html import render
from pipeline.report.point_plots import agreement_plots, heat_balance_plots, points_of
from pipeline.report.series_plots import series_plots
from schemas.paths import DatasetPaths
from schemas.record import LogRecord, Results
from schemas.tables.causes import Cause
from schemas.tables.samples import SAMPLES

_MAX_FINDINGS = 200
_EMISSIONS = {"co2": "CO2", "co": "CO", "thc": "THC", "nox": "NOx", "nox_corrected": "NOx, humidity-corrected"}


class Diagnosed(NamedTuple):
    """A log's diagnosis as the summary tables have it."""

    message: str | None
    causes: list[Cause]


def log_page(paths: DatasetPaths, record: LogRecord, diagnosed: Diagnosed | None = None) -> str:
    """The HTML of a log's page."""
    results = record.results
    if results is None:
        return render("log.html", record=record, results=None)
    over_time = series_plots(paths.rows(SAMPLES.name, record.cell, record.log_id), results)
    points = points_of(results)
    sections = {
        "Analysers over the log": over_time.get("analysers", []),
        "Steady points": agreement_plots(points, results),
        "Mixture and flows": over_time.get("mixture", []),
        "Composition and properties": over_time.get("gas", []),
        "Heat balance": heat_balance_plots(points) + over_time.get("heat", []),
    }
    findings = sorted(results.findings, key=lambda finding: finding.urgency)
    faults = [finding for finding in findings if finding.severity != "info"]
    return render(
        "log.html",
        record=record,
        results=results,
        diagnosed=diagnosed or Diagnosed(results.conclusion.diagnosis_message, results.causes),
        sections={title: plots for title, plots in sections.items() if plots},
        emissions=_emissions(results),
        faults=faults[:_MAX_FINDINGS],
        fault_count=len(faults),
        notes=[finding for finding in findings if finding.severity == "info"],
    )


def _emissions(results: Results) -> list[tuple[str, str, str]]:
    def figure(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    totals = dict(results.conclusion)
    rows = [(label, figure(totals[f"{gas}_g"]), figure(totals[f"{gas}_g_kwh"])) for gas, label in _EMISSIONS.items()]
    return [row for row in rows if row[1] or row[2]]
