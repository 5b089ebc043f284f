"""The checks that set one reading of NOx against another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from pipeline.crosscheck.checks.cross_check import CrossCheck, Evidence
from pipeline.crosscheck.checks.instruments import gap_result
from pipeline.crosscheck.checks.nox_ammonia import ammonia_gap, ammonia_terms
from pipeline.crosscheck.checks.nox_series import NoxSeries, Sides, compare
from pipeline.crosscheck.checks.nox_sides import across_sides, may_hide_ammonia, sensor_sides, sum_sides
from pipeline.crosscheck.checks.unchecked import zero_nox_channels
from pipeline.crosscheck.comparison import OFF, Comparison, Gap
from schemas.rules import Rule
from schemas.tables.checks import Check
from schemas.text import as_sentence, percent

_LITTLE_NOX = 2e-5  # ten times the floor of an analyser's accuracy; below it a bias would be mostly zero error
# A span error is the same share of every point, and a catalyst's work is not. Lags alone stay within the second.
_MOST_SPAN_LOSS, _MOST_UNEVENNESS = 0.2, 0.08
_THREE_WAY_LAMBDA, _THREE_WAY_SHARE = 1.1, 0.25  # an engine that runs so rich so often has a three-way catalyst
GROSS_FACTOR = 2.0  # no span is off by so much, whereas a catalyst between two instruments does more
_AMMONIA_G_MOL = 17.031
_NO_COMMON_TIME = "The log has no stretch in which the engine runs and all of these readings are there."


@dataclass(frozen=True)
class SecondReading:
    """One of the checks that compare two `Sides`."""

    sides: Callable[[NoxSeries], Sides | None]
    against: str  # what the expected side is
    agreement: str  # a clause for a pass


SECOND_READINGS = {
    "nox_sum": SecondReading(sum_sides, "NO plus NO2", "NOx agrees with NO plus NO2"),
    "nox_sensor": SecondReading(partial(sensor_sides, "nox_sensor"), "the analyser", "NOx agrees with its sensor"),
    "tailpipe_nox_sensor": SecondReading(
        partial(sensor_sides, "tailpipe_nox_sensor"), "the analyser", "tailpipe NOx agrees with its sensor"
    ),
    "bench_nox": SecondReading(across_sides, "the first bench", "the two benches agree on NOx"),
}
NOX_CHECKS = (*SECOND_READINGS, "nox_ammonia")


def tested_by(check: str, series: NoxSeries) -> tuple[str, ...]:
    """The channels of which any one could put this check off."""
    if check == "nox_ammonia":
        return *ammonia_terms(series.context), "urea_flow"
    sides = SECOND_READINGS[check].sides(series)
    return (*sides.measured, *sides.expected) if sides else ()


def overall_gap(check: str, series: NoxSeries) -> Gap | None:
    """The gap of one of `SECOND_READINGS` over the whole log."""
    comparison = _comparison(check, series)
    return comparison.overall_gap if comparison else None


def _comparison(check: str, series: NoxSeries) -> Comparison | None:
    sides = SECOND_READINGS[check].sides(series)
    return compare(series, sides) if sides else None


def _result(check: CrossCheck, gap: Gap, hint: str = "") -> Check:
    row = gap_result(check, gap, SECOND_READINGS[check.name].against, _LITTLE_NOX, _ppm)
    return row.model_copy(update={"message": f"{row.message} {hint}"}) if hint and row.verdict in OFF else row


def _ppm(mole_fraction: float) -> str:
    return f"{abs(1e6 * mole_fraction):.1f} ppm"


def _is_gross(gap: Gap) -> bool:
    measured = gap.expected + gap.difference
    return max(measured, gap.expected) > GROSS_FACTOR * max(min(measured, gap.expected), _LITTLE_NOX)


def judge_nox_sum(check: CrossCheck, evidence: Evidence) -> Check:
    """NOx against NO plus NO2, if those are measured apart."""
    if summed := evidence.found(Rule.SUMMED_NOX):
        return check.result("not_evaluated", summed[0].message)
    comparison = _comparison(check.name, evidence.nox)
    return _result(check, comparison.worst_gap) if comparison else check.result("not_evaluated", _NO_COMMON_TIME)


def judge_nox_sensor(check: CrossCheck, evidence: Evidence) -> Check:
    """A sensor against the analyser at its end of the catalyst. The check has its sensor's name."""
    if not tested_by(check.name, evidence.nox):
        return check.result("not_evaluated", "The log has no NOx analyser at this sensor's end of the catalyst.")
    comparison = _comparison(check.name, evidence.nox)
    if comparison is None:
        return check.result("not_evaluated", "The sensor is cold, off or in rich exhaust whenever the analyser reads.")
    gap = comparison.worst_gap
    is_live = set(zero_nox_channels(evidence.context)).isdisjoint(tested_by(check.name, evidence.nox))
    if gap.verdict in OFF and gap.difference > 0 and is_live and may_hide_ammonia(check.name, evidence.nox):
        channel = check.name.replace("nox_sensor", "nh3")
        excess = f"{check.label} reads {_ppm(gap.difference)} more than the analyser{gap.where}"
        return check.result("not_evaluated", f"{excess}, which may be ammonia (no `{channel}` channel).")
    return _result(
        check, gap, "Are both at the same end of the catalyst?" if is_live and _is_gross(comparison.overall_gap) else ""
    )


def judge_bench_nox(check: CrossCheck, evidence: Evidence) -> Check | None:
    """The tailpipe's NOx against the first bench's, where what lies between them neither removes nor makes any."""
    comparison = _comparison(check.name, evidence.nox)
    if comparison is None:
        return check.result("not_evaluated", _NO_COMMON_TIME) if tested_by(check.name, evidence.nox) else None
    overall, removes_nox = comparison.overall_gap, evidence.context.cell.removes_nox
    if overall.difference > 0 and _is_gross(overall):
        return _result(check, overall)
    if removes_nox is False:
        return _result(check, comparison.worst_gap)
    if removes_nox or _is_catalyst_at_work(comparison, evidence.context):
        return check.result("not_evaluated", "The catalyst changes the NOx, so the benches cannot be compared on it.")
    hint = "If the catalyst does that, set `removes_nox = true`." if overall.difference < 0 else ""
    return _result(check, overall, hint)


def _is_catalyst_at_work(comparison: Comparison, context: LogContext) -> bool:
    weights, overall = comparison.weights, comparison.overall_gap
    if np.mean(comparison.budget.rig.lambda_flow < _THREE_WAY_LAMBDA) > _THREE_WAY_SHARE:
        return True
    if "urea_flow" in context.ranges and context.ranges["urea_flow"].peak > 0:
        return True
    if "nh3" in context.slipping or overall.expected <= _LITTLE_NOX:  # A catalyst burns some ammonia to NOx.
        return True
    bias = overall.difference / overall.expected
    unevenness = np.average(np.abs(comparison.difference - bias * comparison.expected), weights=weights)
    return bool(bias < -_MOST_SPAN_LOSS or unevenness > _MOST_UNEVENNESS * overall.expected)


def judge_nox_ammonia(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Off only when more ammonia is used than was dosed."""
    if not (terms := ammonia_terms(evidence.context)):
        return None
    if not evidence.context.flow_source.is_complete:
        return check.result("not_evaluated", "The log does not give the exhaust flow.")
    if (gap := ammonia_gap(evidence.nox)) is None:
        return check.result("not_evaluated", _NO_COMMON_TIME)
    if gap.expected + gap.difference <= 0:
        return check.result("not_evaluated", "No NOx is removed between the two readings.")
    used = "The NOx removed and the slip need" if "tailpipe_nh3" in terms else "The NOx removed needs"
    bias = gap.difference / gap.expected if gap.expected > 0 else None
    if bias is None:
        message = f"{used} {gap.difference * _AMMONIA_G_MOL:.3g} g of ammonia, and none was dosed."
    else:
        message = f"{used} {percent(bias)} {'more' if bias > 0 else 'less'} ammonia than was dosed."
        message += f" Stored ammonia and the instruments' errors can explain {percent(gap.limit / gap.expected)} more."
    verdict = gap.verdict if gap.difference > 0 else "pass"
    return check.result(verdict, message, difference=gap.difference, bias=bias, limit=gap.limit)


def coverage(checks: Sequence[Check], context: LogContext) -> tuple[str, list[str]]:
    """A sentence on what these checks' passes show of NOx, if anything, and the readings that none covers."""
    passed = {check.check: check for check in checks if check.check in NOX_CHECKS and check.verdict == "pass"}
    clauses = [own.agreement + _how_closely(passed[name]) for name, own in SECOND_READINGS.items() if name in passed]
    if (dose := passed.get("nox_ammonia")) and dose.bias is not None:
        clauses.append(f"the urea dosed accounts for the NOx removed{_how_closely(dose)}")
    is_first_covered = not passed.keys().isdisjoint(("nox_sum", "nox_sensor", "bench_nox"))
    is_tailpipe_open = "tailpipe_nox" in context.ranges and passed.keys().isdisjoint(
        ("tailpipe_nox_sensor", "bench_nox")
    )
    if is_first_covered:
        unchecked = ["tailpipe NOx"] * is_tailpipe_open
    else:
        unchecked = ["the first bench's NOx" if "tailpipe_nox_sensor" in passed else "NOx"]
    is_compared = any(check.check in BENCH_CHECKS and check.verdict == "pass" for check in checks)
    if context.has_second_bench and context.tailpipe.key_gas and not is_compared:
        unchecked.append("the second bench's sample")
    return as_sentence("; ".join(clauses)) if clauses else "", unchecked


def _how_closely(check: Check) -> str:
    assert check.limit is not None
    if check.bias and check.difference:
        return f" to within {percent(check.limit * check.bias / check.difference)}"
    return f" to within {_ppm(check.limit)}"
