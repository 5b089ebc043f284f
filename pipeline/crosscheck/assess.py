"""From a reduced log to its checks, its diagnosis and its points."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.core.arrays import positive, quiet
from pipeline.crosscheck.accuracy import default_accuracies
from pipeline.crosscheck.checks.carbon_balance import carbon_checks
from pipeline.crosscheck.checks.instruments import WARN_SIGMAS, Comparison, compare, instrument_checks
from pipeline.crosscheck.diagnosis.choose import diagnose
from pipeline.crosscheck.predictions import ErrorBudget, RigState
from pipeline.crosscheck.transient_windows import as_points
from pipeline.points.emission_totals import EMISSIONS, J_PER_KWH
from pipeline.points.reduced_log import MAX_CHECKED_POINTS, MAX_POINTS, ReducedLog
from pipeline.points.steady import WINDOW_S
from pipeline.timeseries.thinned import Arrays, length, select, spread_evenly
from schemas.rules import Rule
from schemas.tables.checks import Check, Conclusion
from schemas.tables.findings import Finding
from schemas.tables.points import POINTS

_MAX_FITTED_POINTS = 32
_MIN_STEADY_SHARE = 0.25


@dataclass(frozen=True)
class Assessment:
    conclusion: Conclusion
    checks: list[Check]
    findings: list[Finding]
    points: dict[str, list[int | float | None]]


@quiet
def assess(reduced: ReducedLog, delays_s: dict[str, float]) -> Assessment:
    analysers = reduced.analysers
    evidence, findings = _evidence(reduced, delays_s)
    evidence = select(evidence, spread_evenly(length(evidence), MAX_CHECKED_POINTS))
    budget = ErrorBudget.of(analysers, evidence) if length(evidence) else None
    comparisons = compare(budget) if budget else {}
    why_none = "The log has no stretch in which the engine fires and the analysers sample its exhaust."
    if unmetered := reduced.unmetered.checks(delays_s):
        why_none = "The log has no stretch in which the fuel meter shows the fuel that burns."
    checks = instrument_checks(analysers, budget, comparisons, why_none)
    checks += carbon_checks(
        analysers, reduced.carbon, comparisons.get("co2"), is_table=reduced.is_table, why_none=why_none
    )
    checks += _sampling_check(reduced) + unmetered

    if length(evidence) > _MAX_FITTED_POINTS:
        by_mixture = np.argsort(evidence["equivalence_ratio"], kind="stable")
        budget = ErrorBudget.of(
            analysers, select(evidence, by_mixture[spread_evenly(by_mixture.size, _MAX_FITTED_POINTS)])
        )
    conclusion = diagnose(budget, checks).model_copy(update=reduced.emissions.results())
    if budget and comparisons:
        findings += default_accuracies(budget.channels.values(), analysers.context)
    findings += _outliers(evidence, comparisons, checks) + _omissions(reduced) + reduced.emissions.findings()
    return Assessment(conclusion, checks, findings, _points(reduced))


def _evidence(reduced: ReducedLog, delays_s: dict[str, float]) -> tuple[Arrays, list[Finding]]:
    """The steady points; or, in a log that is hardly ever steady, its means over short windows."""
    analysers, points, windows = reduced.analysers, reduced.points.table, reduced.windows.table
    if reduced.steady_s >= _MIN_STEADY_SHARE * reduced.usable_s or not length(windows):
        return _judged(_with_samples(points), analysers) if length(points) else {}, []
    is_long = windows["duration_s"] >= min(WINDOW_S / 3, windows["duration_s"].max())
    message = f"The log is seldom steady, so the checks use its means over windows of {WINDOW_S:.0f} s."
    if analysers.key_gas and analysers.key_gas not in delays_s:
        message += " They would be surer with the analysers' `delay` set."
    finding = Rule.FEW_STEADY_POINTS.finding(message)
    return _judged(as_points(select(windows, is_long), analysers), analysers), [finding]


def _with_samples(points: Arrays) -> Arrays:
    return points | {"independent_samples": np.fmin(points["duration_s"], points["last_row"] - points["first_row"] + 1)}


def _judged(points: Arrays, analysers: AnalyserSet) -> Arrays:
    usable = (points["usable"] > 0) & (points["air_flow_kg_s"] > 0) & (points["fuel_flow_kg_s"] > 0)
    # Without its CO, a point of a rich-burning engine would look like a CO2 fault.
    has_co = ~np.isnan(points["x_co_measured"])
    if 2 * np.count_nonzero(usable & has_co) > np.count_nonzero(usable):
        usable &= has_co
    return select(points, usable)


def _sampling_check(reduced: ReducedLog) -> list[Check]:
    share = reduced.purged_rows / max(reduced.fuelled_rows, 1)
    message = (
        f"The analysers show air or calibration gas for {100 * share:.0f} % of the time that fuel flows. "
        "Check that the bench was sampling, its sample line, and the unit of its readings."
    )
    return [Check(check="sampling", verdict="warn", message=message)] if share > 0.5 else []


def _outliers(evidence: Arrays, comparisons: dict[str, Comparison], checks: list[Check]) -> list[Finding]:
    """Single points that are far out, in a check that passes on the whole."""
    findings = []
    for check in checks:
        if check.check in ("co2", "o2") and check.verdict == "pass" and (out := comparisons[check.check].outliers).size:
            first, last = evidence["first_row"][out], evidence["last_row"][out]
            message = (
                f"{check.check.upper()} passes on the whole, but is beyond three sigma at {out.size} of "
                f"{length(evidence)} points. Look at those rows before using them."
            )
            rows, count = (int(first[0]), int(last[-1])), int((last - first + 1).sum())
            findings.append(Rule.OUTLYING_POINTS.finding(message, check.check, rows=rows, count=count))
    return findings


def _omissions(reduced: ReducedLog) -> list[Finding]:
    findings = []
    if reduced.purged_span:
        message = "The analysers show air or calibration gas while fuel flows. The verdicts and totals leave that out."
        findings.append(Rule.ANALYSER_PURGE.finding(message, rows=reduced.purged_span, count=reduced.purged_rows))
    if reduced.points.stride > 1:
        message = (
            f"The log has {reduced.points.offered:,} points, and at most {MAX_POINTS:,} are kept: "
            f"`points` holds one in every {reduced.points.stride}. `samples` holds every row."
        )
        findings.append(Rule.POINTS_THINNED.finding(message))
    return findings


def _points(reduced: ReducedLog) -> dict[str, list[int | float | None]]:
    points = reduced.points.table
    if not length(points):
        return {}
    points = points | {"point": np.arange(1, reduced.points.offered + 1, reduced.points.stride, dtype=np.float64)}
    for gas in EMISSIONS:
        points[f"{gas}_g_kwh"] = 1e3 * J_PER_KWH * points[f"{gas}_kg_s"] / positive(points["brake_power_w"])
    if reduced.analysers.key_gas:
        budget = ErrorBudget.of(reduced.analysers, _with_samples(points))
        for gas, slopes in budget.sensitivities(budget.rig, RigState.predictions).items():
            sigma = np.linalg.norm(slopes * np.hypot(1.0, budget.scatter), axis=0)
            points[f"x_{gas}_limit"] = np.where((points["usable"] > 0) & (sigma > 0), WARN_SIGMAS * sigma, np.nan)
    listed = {}
    for column in POINTS.columns:
        if column.name in points and (is_known := np.isfinite(points[column.name])).any():
            values = np.where(is_known, points[column.name], 0.0)
            listable = (values if column.type is float else values.astype(np.int64)).astype(object)
            listable[~is_known] = None
            listed[column.name] = listable.tolist()
    return listed
