"""Which reading of NOx is off? Two that disagree do not say which, so every instrument of a check is tried.

Each one is given the gain that suits the checks best, and is ruled out if a check on NOx is still off with that gain.
These faults move the balance of the elements too little to be fitted with the others.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Values
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.nox import GROSS_FACTOR, NOX_CHECKS, overall_gap, tested_by
from pipeline.crosscheck.checks.nox_sides import is_one_sample
from pipeline.crosscheck.checks.unchecked import zero_nox_channels
from pipeline.crosscheck.comparison import OFF, SEVERITY
from pipeline.diagnosis.judgement import Course, Culprit, Form, Judgement, Kind, Ruling, Symptom
from schemas.channels import GASES, TAILPIPE_GASES
from schemas.tables.causes import Cause
from schemas.tables.checks import Check

_GAINS = (0.5, 2.0)  # an instrument that is further off is dead, in another unit, or in another place
_PROBE = 0.1  # the checks are linear in a gain, so any step gives their slope
_MOST_LOST = 1.1  # a converter that has failed loses all the NO2, give or take the analysers' accuracy
# In the order to check them: a sensor ages, and a dosing valve clogs. NO and NO2 may come from one analyser.
_SUSPECTS = (
    (Cause.NOX_SENSOR, ("nox_sensor",)),
    (Cause.TAILPIPE_NOX_SENSOR, ("tailpipe_nox_sensor",)),
    (Cause.UREA_METER, ("urea_flow",)),
    (Cause.TAILPIPE_NOX_ANALYSER, ("tailpipe_nox",)),
    (Cause.NOX_ANALYSER, ("nox",)),
    (Cause.NO_ANALYSER, ("no",)),
    (Cause.NO_ANALYSER, ("no", "no2")),
    (Cause.NO2_ANALYSER, ("no2",)),
    (Cause.TAILPIPE_NH3_ANALYSER, ("tailpipe_nh3",)),
)


def with_nox(rest: Judgement, evidence: Evidence, checks: list[Check]) -> Judgement:
    """Adds what the checks on NOx show, one of which is off, to the judgement of the `rest`."""
    own = [check for check in checks if check.check in NOX_CHECKS and check.verdict != "not_evaluated"]
    verdict = max((check.verdict for check in checks), key=SEVERITY.__getitem__)
    if dead := _dead(evidence, own):
        return replace(rest.followed_by(dead) if rest.verdict in OFF else dead, verdict=verdict)
    if across := next((check for check in own if _is_reversed(check)), None):
        others = [check for check in rest.checks if check.verdict in OFF and check.check not in BENCH_CHECKS]
        return replace(_reversed(across, evidence), verdict=verdict, besides=rest if others else None)
    is_rest_at_fault = rest.verdict == "fail" or bool(rest.options)
    # A leak, a wrong basis or a wrong flow sets sound instruments apart, unless they share one sample.
    telling = [check for check in own if is_one_sample(evidence.context, tested_by(check.check, evidence.nox))]
    telling = telling if is_rest_at_fault else own
    if any(check.verdict in OFF for check in telling):
        nox = _judge(evidence, telling, {check.check for check in checks if check.verdict == "pass"})
    elif rest.is_cold_start:  # The water that is missing moves a wet reading of NOx too.
        return replace(rest, verdict=verdict, checks=checks)
    else:
        nox = Judgement(Ruling.KNOCK_ON, verdict, own, "unexplained")
    if is_rest_at_fault:
        return replace(rest.followed_by(nox), verdict=verdict)
    return replace(nox, verdict=verdict, besides=rest if rest.verdict in OFF else None)


def _dead(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """An analyser that never leaves zero comes first. A catalyst may truly leave none, so the others stay listed."""
    zero, culprits = zero_nox_channels(evidence.context), list(_unsized(evidence, checks))
    dead = [replace(own, kind=Kind.READS_ZERO) for own in culprits if own.channels[0] in zero]
    if not dead:
        return None
    options = tuple((Symptom((own,)),) for own in (*dead, *(own for own in culprits if own.channels[0] not in zero)))
    verdict = max((check.verdict for check in checks), key=SEVERITY.__getitem__)
    return Judgement(Ruling.NOX, verdict, checks, "unexplained", options, tied=len(dead))


def _is_reversed(check: Check) -> bool:
    """Whether far more NOx leaves the catalyst than enters. A first bench that reads almost none gives no bias."""
    is_gross = check.bias is None or 1 + check.bias > GROSS_FACTOR
    return check.check == "bench_nox" and check.verdict in OFF and (check.difference or 0.0) > 0 and is_gross


def _reversed(across: Check, evidence: Evidence) -> Judgement:
    """With the benches in each other's columns, what else sets them apart means nothing."""
    swapped = Culprit(Kind.SWAP, Cause.SWAPPED_COLUMNS, (*GASES, *TAILPIPE_GASES))
    options = tuple((Symptom((culprit,)),) for culprit in (swapped, *_unsized(evidence, [across])))
    return Judgement(Ruling.NOX, across.verdict, [across], "unexplained", options, tied=len(options))


def is_of_nox(culprit: Culprit) -> bool:
    """Whether it is one of the instruments that are tried here, whose faults explain no other check."""
    return (culprit.cause, culprit.channels) in _SUSPECTS


def _judge(evidence: Evidence, checks: list[Check], passed: set[str]) -> Judgement:
    """One instrument is the suspect only if a fault of it fits, and nothing else does."""
    off = [check.check for check in checks if check.verdict in OFF]
    # What a catalyst has stored is not known, so the ammonia alone gives no size.
    fitting = [] if off == ["nox_ammonia"] else list(_sized(evidence, checks))
    culprits = [*(fitting or _unsized(evidence, checks)), *_other_ways(evidence, checks, passed)]
    is_clear = len(fitting) == len(culprits) == 1
    return Judgement(
        Ruling.NOX,
        max((check.verdict for check in checks), key=SEVERITY.__getitem__),
        checks,
        "unexplained",
        tuple((Symptom((culprit,)),) for culprit in culprits),
        tied=len(culprits),
        size=culprits[0].size if is_clear else None,
        is_clear=is_clear,
    )


def _is_tested(channels: Sequence[str], check: Check, evidence: Evidence) -> bool:
    is_logged = evidence.context.ranges.keys() >= set(channels)
    return is_logged and not set(channels).isdisjoint(tested_by(check.check, evidence.nox))


def _sized(evidence: Evidence, checks: list[Check]) -> Iterator[Culprit]:
    """For each instrument, the fault that brings every check within its limit, if there is one."""
    found: dict[Cause, Culprit] = {}
    for cause, channels in _SUSPECTS:
        if cause in found or not all(_is_tested(channels, own, evidence) for own in checks if own.verdict in OFF):
            continue
        step = _best_step(evidence, checks, dict.fromkeys(channels, 1.0))
        if step is not None and _GAINS[0] < 1 + step < _GAINS[1]:
            size = 1 / (1 + step) - 1
            found[cause] = Culprit(Kind.SPAN, cause, channels, size, course=Course(Form.CONSTANT, size))
            if len(channels) == 1:
                found[cause] = replace(found[cause], gain=1 + step, offset=0.0)
        if cause is Cause.NOX_ANALYSER and (converter := _weak_converter(evidence, checks, found.get(cause))):
            found[cause] = converter
    yield from found.values()


def _weak_converter(evidence: Evidence, checks: list[Check], span: Culprit | None) -> Culprit | None:
    """The analyser misses a share of the NO2. Where a `span` error fits as well, its gain undoes either."""
    by_parts = next((check for check in checks if check.check == "nox_sum" and check.verdict in OFF), None)
    if by_parts is None:
        return None
    readings = evidence.nox.on_one_basis(("no2", "nox"))
    lost = _best_step(evidence, checks, {"nox": readings["no2"] / readings["nox"]})
    if lost is None or not 0 < lost < _MOST_LOST:
        return None
    culprit = span or Culprit(Kind.CONVERTER, Cause.NOX_ANALYSER, ("nox",), by_parts.bias)
    return replace(culprit, kind=Kind.CONVERTER, value=max(1 - lost, 0.0))


def _best_step(evidence: Evidence, checks: list[Check], shapes: Mapping[str, Values]) -> float | None:
    """The step for which gains of 1 + step * shape suit the checks best; None if a check is still off with it.

    It is found by least squares, with each check's gap counted in its own limits.
    """

    def undone(step: float) -> Evidence:
        return replace(evidence, nox_gains={channel: 1 + step * shape for channel, shape in shapes.items()})

    probed, gaps, slopes = undone(_PROBE).nox, [], []
    for check in (check for check in checks if check.check != "nox_ammonia"):
        before, after = overall_gap(check.check, evidence.nox), overall_gap(check.check, probed)
        if before and after:
            gaps.append(before.difference / before.limit)
            slopes.append((after.difference - before.difference) / _PROBE / before.limit)
    if not np.any(slopes):
        return None
    step = -float(np.dot(gaps, slopes) / np.dot(slopes, slopes))
    mended, declared = undone(step), (CROSS_CHECKS[check.check] for check in checks)
    rows = (check.judge(check, mended) for check in declared)
    return None if any(row and row.verdict in OFF for row in rows) else step


def _unsized(evidence: Evidence, checks: list[Check]) -> Iterator[Culprit]:
    """The instruments of the checks that are off, less those that agree with another all through the log."""
    off = [check for check in checks if check.verdict in OFF]
    passed = [check for check in checks if check.verdict == "pass" and check.check != "nox_ammonia"]
    for cause, channels in (suspect for suspect in _SUSPECTS if len(suspect[1]) == 1):
        testing = [check.check for check in off if _is_tested(channels, check, evidence)]
        # Only the ammonia's limit is so wide that every other check would show the fault first.
        is_cleared = testing == ["nox_ammonia"] and any(_is_tested(channels, check, evidence) for check in passed)
        if testing and not is_cleared:
            yield Culprit(Kind.SPAN, cause, channels)


def _other_ways(evidence: Evidence, checks: list[Check], passed: set[str]) -> Iterator[Culprit]:
    """What would put the checks off although every NOx instrument is sound. `passed` are any of the log's checks."""
    off = {check.check: check.difference or 0.0 for check in checks if check.verdict in OFF}
    may_remove_nox = evidence.context.cell.removes_nox is None and off.get("bench_nox", 0.0) < 0
    if "nox_ammonia" in off or (may_remove_nox and len(off) == 1):
        yield Culprit(Kind.CATALYST, None)
    # A leak takes as much from each of a bench's readings. It would show in CO2 or O2, if those are compared.
    if "nox_sum" in off or not passed.isdisjoint(("bench_carbon", "bench_lambda")):
        return
    is_line_checked = evidence.context.analysers.key_gas in passed
    if max(off.get("nox_sensor", 0.0), off.get("bench_nox", 0.0)) > 0 and not is_line_checked:
        yield Culprit(Kind.LEAK, Cause.SAMPLE_LEAK, GASES)
    if off.get("tailpipe_nox_sensor", 0.0) > 0 or off.get("bench_nox", 0.0) < 0:
        yield Culprit(Kind.LEAK, Cause.TAILPIPE_SAMPLE_LEAK, TAILPIPE_GASES)
