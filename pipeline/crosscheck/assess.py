"""From a reduced log to its checks and its points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import quiet
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.unchecked import unchecked_findings
from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.crosscheck.judged_points import PointChoice
from pipeline.crosscheck.model.budget import ErrorBudget, default_accuracies
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.wording import high_or_low, label_of
from pipeline.points.reduce import ReducedLog, omissions
from pipeline.points.table import point_rows
from pipeline.points.uncertainty import accuracy_channel, uncertain_channels
from pipeline.timeseries.thinned import Arrays, length
from schemas.channels import NOX_SENSORS
from schemas.rules import Rule
from schemas.tables.checks import Check
from schemas.tables.findings import Finding
from schemas.text import percent

_KEY_GASES = ("co2", "o2")
_TELLING_RESPONSE_ERROR = 0.02  # a mass that is off by less is within its instruments' accuracy


@dataclass(frozen=True)
class Assessment:
    """What the cross-checks make of a log, and the evidence on which the diagnosis goes on."""

    evidence: Evidence
    checks: list[Check]
    findings: list[Finding]
    points: dict[str, list[int | float | None]]


@quiet
def assess(reduced: ReducedLog, delays_s: dict[str, float], surveyed: Sequence[Finding] = ()) -> Assessment:
    """Runs every cross-check that applies to the log. `surveyed` is what the first pass found."""
    context, choice = reduced.context, PointChoice(reduced, delays_s)
    evidence, findings = Evidence(reduced, delays_s, surveyed, choice, choice.points), choice.findings()
    applying = [check for check in CROSS_CHECKS.values() if context.ranges.keys() >= set(check.needs)]
    checks = [result for check in applying if (result := check.judge(check, evidence))]
    relied_on = []
    if evidence.budget and any(check.quantities and evidence.comparison(check.quantities) for check in applying):
        relied_on += list(evidence.budget.channels.values())
    if length(reduced.points.table):
        relied_on += [accuracy_channel(name, context) for name in uncertain_channels(context)]
    relied_on += [check.check for check in checks if check.check in NOX_SENSORS and check.limit]
    findings += default_accuracies(relied_on, context) + unchecked_findings(reduced)
    findings += _outliers(evidence, checks) + _slow_response(evidence, checks) + omissions(reduced)
    return Assessment(evidence, checks, findings, point_rows(reduced, _point_limits(reduced)))


def _slow_response(evidence: Evidence, checks: list[Check]) -> list[Finding]:
    """The windows allow for the analysers' response, whereas the published masses do not."""
    is_balanced = any(check.check == "carbon_balance" and check.verdict == "pass" for check in checks)
    if is_balanced or not evidence.choice.uses_windows:
        return []
    error = evidence.choice.windows.response_error
    message = (
        f"The analysers respond too slowly for this transient, which makes the emitted masses about {percent(error)} "
        f"too {high_or_low(error)}. The checks allow for that."
    )
    return [Rule.SLOW_RESPONSE.finding(message)] if abs(error) > _TELLING_RESPONSE_ERROR else []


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
