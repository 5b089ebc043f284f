"""From a reduced log to its checks and its points."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, quiet
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.crosscheck.model.budget import ErrorBudget, default_accuracies
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.windows import as_points
from pipeline.crosscheck.wording import label_of
from pipeline.points.reduce import MAX_CHECKED_POINTS, ReducedLog, omissions
from pipeline.points.steady import WINDOW_S
from pipeline.points.table import point_rows
from pipeline.points.uncertainty import accuracy_channel, uncertain_channels
from pipeline.timeseries.thinned import Arrays, length, select
from schemas.channels import DELAYED_CHANNELS
from schemas.rules import Rule
from schemas.tables.checks import Check
from schemas.tables.findings import Finding

_KEY_GASES = ("co2", "o2")
_MIN_STEADY_SHARE = 0.25  # of the firing time; with less, the steady points do not speak for the log
_LONGEST_USUAL_DELAY_S = 15.0  # of a sample line and its analysers
_MAX_SHORT_SHARE = 0.25  # of the steady time; with more, the short points are what the log is made of
_SHORTEST_WINDOW_S = WINDOW_S / 3  # in a shorter piece, the instruments' lags weigh too much


@dataclass(frozen=True)
class Assessment:
    """What the cross-checks make of a log, and the evidence on which the diagnosis goes on."""

    evidence: Evidence
    checks: list[Check]
    findings: list[Finding]
    points: dict[str, list[int | float | None]]


@quiet
def assess(reduced: ReducedLog, delays_s: dict[str, float]) -> Assessment:
    """Runs every cross-check that applies to the log."""
    context = reduced.context
    points, findings = _points_to_judge(reduced, delays_s)
    evidence = Evidence(reduced, delays_s, points.at_most(MAX_CHECKED_POINTS))
    applying = [check for check in CROSS_CHECKS.values() if context.ranges.keys() >= set(check.needs)]
    checks = [result for check in applying if (result := check.judge(check, evidence))]
    relied_on = []
    if evidence.budget and any(check.quantities and evidence.comparison(check.quantities) for check in applying):
        relied_on += list(evidence.budget.channels.values())
    if length(reduced.points.table):
        relied_on += [accuracy_channel(name, context) for name in uncertain_channels(context)]
    findings += default_accuracies(relied_on, context)
    findings += _outliers(evidence, checks) + omissions(reduced)
    return Assessment(evidence, checks, findings, point_rows(reduced, _point_limits(reduced)))


def _points_to_judge(reduced: ReducedLog, delays_s: dict[str, float]) -> tuple[Points, list[Finding]]:
    """The steady points; or, in a log that is hardly ever steady, its means over short windows."""
    context, points, windows = reduced.context, reduced.points.table, reduced.windows.table
    has_witness = bool(context.ranges.keys() & set(DELAYED_CHANNELS))
    if reduced.steady_s >= _MIN_STEADY_SHARE * reduced.usable_s or not length(windows) or not has_witness:
        if not length(points):
            return Points(), []
        is_usable = points["usable"] > 0
        if context.analysers.key_gas not in delays_s:
            is_usable &= ~_is_short(points["duration_s"])
        return _judged(Points.of(select(points, is_usable)), context), []
    is_long = windows["duration_s"] >= min(_SHORTEST_WINDOW_S, windows["duration_s"].max())
    message = f"The log is seldom steady, so the checks use its means over windows of {WINDOW_S:.0f} s."
    if context.analysers.key_gas and context.analysers.key_gas not in delays_s:
        message += " They would be surer with the analysers' `delay` set."
    finding = Rule.FEW_STEADY_POINTS.finding(message)
    return _judged(as_points(select(windows, is_long), context, delays_s), context), [finding]


def _is_short(duration_s: Array) -> Mask:
    """Just after a change of load, analysers that are not aligned hold still at the last load's exhaust."""
    is_short = duration_s < _LONGEST_USUAL_DELAY_S
    is_minor = duration_s[is_short].sum() < _MAX_SHORT_SHARE * duration_s.sum()
    return is_short if is_minor else np.zeros_like(is_short)


def _judged(points: Points, context: LogContext) -> Points:
    """The points that have all the readings which the balance needs."""
    if not points:
        return points
    means = points.means
    usable = (means["air_flow_kg_s"] > 0) & (context.fuel_kg_s(means) > 0)
    # Without its CO, a point of a rich-burning engine would look like a CO2 fault.
    has_co = ~np.isnan(means["x_co_measured"])
    if 2 * np.count_nonzero(usable & has_co) > np.count_nonzero(usable):
        usable &= has_co
    for gas in context.slipping:  # likewise, it would look like more fuel than burns
        usable &= ~np.isnan(means[f"x_{gas}_measured"])
    return points.select(usable)


def _outliers(evidence: Evidence, checks: list[Check]) -> list[Finding]:
    """Single points of CO2 or O2 that are far out, in a check that passes on the whole."""
    findings = []
    for check in checks:
        quantities = CROSS_CHECKS[check.check].quantities if check.check in _KEY_GASES else None
        comparison = evidence.comparison(quantities) if quantities and check.verdict == "pass" else None
        if comparison and (out := comparison.outliers).size:
            first, last = evidence.points.first_row[out], evidence.points.last_row[out]
            message = (
                f"{label_of(check.check)} passes on the whole, but is beyond three sigma at {out.size} of "
                f"{len(evidence.points)} points. Look at those rows before using them."
            )
            rows, count = (int(first[0]), int(last[-1])), int((last - first + 1).sum())
            findings.append(Rule.OUTLYING_POINTS.finding(message, check.check, rows=rows, count=count))
    return findings


def _point_limits(reduced: ReducedLog) -> Arrays:
    """The columns of `points` that say how far each point's analysers may be from what is expected."""
    points = reduced.points.table
    if not length(points) or not reduced.context.analysers.key_gas:
        return {}
    budget = replace(ErrorBudget.of(reduced.context, Points.of(points)), unmeasured=())
    limits = {}
    for gas, (measured, expected) in budget.perturbed().predictions.items():
        sigma = np.linalg.norm(budget.sensitivities(measured - expected) * np.hypot(1.0, budget.scatter), axis=0)
        limits[f"x_{gas}_limit"] = np.where((points["usable"] > 0) & (sigma > 0), WARN_SIGMAS * sigma, np.nan)
    return limits
