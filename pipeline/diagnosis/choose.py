"""The diagnosis as ordered rules. The first that has something to say decides.

What a check has measured by itself comes first, and the other checks then get a judgement of their own. Next come the
readings that no size of fault can undo, and last the fits.
"""

from collections.abc import Callable
from dataclasses import replace

from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.instruments import LAMBDA_QUANTITIES
from pipeline.crosscheck.checks.nox import NOX_CHECKS
from pipeline.crosscheck.comparison import OFF, SEVERITY
from pipeline.diagnosis import plain_faults
from pipeline.diagnosis.faults import possible_errors
from pipeline.diagnosis.judgement import Culprit, Form, Judgement, Kind, Ruling, Symptom
from pipeline.diagnosis.nox_faults import with_nox
from pipeline.diagnosis.ranking import judge_by_fits
from schemas.channels import TAILPIPE_GASES
from schemas.rules import Rule
from schemas.tables.causes import Cause
from schemas.tables.checks import Check, Verdict


def choose(evidence: Evidence, checks: list[Check]) -> Judgement:
    """The log's verdict, and what explains it."""
    for rule in _RULES:
        if judgement := rule(evidence, checks):
            return judgement
    return _by_fits(evidence, checks)


def allowing_for_cold_start(judgement: Judgement) -> Judgement:
    """After a cold start no instrument is at fault, so no check fails. They warn, since the early readings are off."""
    if not judgement.is_cold_start:
        return judgement
    checks = [
        check.model_copy(update={"verdict": "warn", "message": f"{check.message} A cold start explains that."})
        if check.verdict == "fail"
        else check
        for check in judgement.checks
    ]
    return replace(judgement, verdict=_worst(checks), checks=checks)


def _nox_apart(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """The readings of NOx hardly enter any check but their own."""
    if not any(check.verdict in OFF for check in checks if check.check in NOX_CHECKS):
        return None
    return with_nox(choose(evidence, [check for check in checks if check.check not in NOX_CHECKS]), evidence, checks)


def _intake_apart(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """The intake's analysers enter no check but their own."""
    if _verdicts(checks).get("egr") not in OFF:
        return None
    own, others = _split(checks, "egr")
    options = tuple((Symptom((culprit,)),) for culprit in plain_faults.intake_analysers())
    intake = Judgement(Ruling.UNDECIDED, _worst(checks), own, "unexplained", options, tied=len(options))
    rest = choose(evidence, others)
    return replace(rest, verdict=_worst(checks), besides=intake) if rest.verdict in OFF else intake


def _tailpipe_lags(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """A second bench that is out of step has entered no check but this one."""
    own, others = _split(checks, "bench_delay")
    if not own:
        return None
    lagging = replace(_named(Culprit(Kind.DELAY, Cause.DELAY, TAILPIPE_GASES), own), is_clear=False)
    rest = choose(evidence, others)
    return rest.followed_by(lagging) if rest.verdict in OFF else lagging


def _mix_up(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """A flow that is far off may have left the log without a point."""
    if _worst(checks) not in OFF or (culprit := plain_faults.mix_up(evidence)) is None:
        return None
    unmetered, _ = _split(checks, "fuel_meter")
    besides = _named(plain_faults.unmetered_fuel(evidence), unmetered) if unmetered else None
    return replace(_named(culprit, checks), besides=besides)


def _unmetered_fuel(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """An air flow that is far too high looks the same, so the fuel meter is the suspect only if the other rows pass."""
    own, others = _split(checks, "fuel_meter")
    if not own:
        return None
    rest, judgement = choose(evidence, others), _named(plain_faults.unmetered_fuel(evidence), own)
    return replace(judgement, is_clear=rest.verdict == "pass", besides=rest if rest.verdict in OFF else None)


def _wrong_delay(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """It upsets the windows and the regulations' sums, whereas a steady point is right whatever the delay."""
    own, _ = _split(checks, "delay")
    if not own or not evidence.found(Rule.DELAY_CONTRADICTED):
        return None
    judgement = replace(_named(plain_faults.wrong_delay(evidence), own), verdict=_worst(checks))
    return _ahead_of(judgement, _by_points_alone(evidence, checks)) if evidence.points.is_steady else judgement


def _fuel_zero(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """The zero is measured and not fitted, so it is taken out before the rest is judged."""
    own, _ = _split(checks, "fuel_zero")
    if not own:
        return None
    culprit = plain_faults.fuel_zero(evidence)
    judgement = replace(_named(culprit, own), verdict=_worst(checks), size=None)
    if culprit.size is None:
        return judgement
    points = evidence.points.with_means(fuel_flow_kg_s=evidence.points.means["fuel_flow_kg_s"] - culprit.value)
    rest = _by_points_alone(replace(evidence, points=points), checks)
    return _ahead_of(replace(judgement, size=1 / (1 + culprit.size) - 1), rest)


def _nothing_is_off(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    verdict = _worst(checks)
    if verdict == "not_evaluated":
        return Judgement(Ruling.NOT_EVALUATED, verdict, checks, "not_evaluated")
    return Judgement(Ruling.AGREE, verdict, checks, "none") if verdict == "pass" else None


def _nothing_to_fit(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """The bench has hardly sampled, and the check that says so also says what to do."""
    off = [check.check for check in checks if check.verdict in OFF]
    if evidence.budget is None or off == ["sampling"]:
        return Judgement(Ruling.NOT_SAMPLED, _worst(checks), checks, "unexplained")
    return None


def _lifeless_bench(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    if culprits := plain_faults.lifeless_bench(evidence):
        return Judgement(Ruling.NAMED, _worst(checks), checks, "unexplained", ((Symptom(culprits),),))
    return None


def _dead_analyser(evidence: Evidence, checks: list[Check], *, throughout: bool = True) -> Judgement | None:
    assert evidence.budget is not None
    culprit = plain_faults.dead_analyser(evidence.budget.rig, _verdicts(checks), throughout=throughout)
    return _named(culprit, checks) if culprit else None


_RULES: tuple[Callable[[Evidence, list[Check]], Judgement | None], ...] = (
    _nox_apart,
    _tailpipe_lags,
    _intake_apart,
    _mix_up,
    _unmetered_fuel,
    _wrong_delay,
    _fuel_zero,
    _nothing_is_off,
    _nothing_to_fit,
    _lifeless_bench,
    _dead_analyser,
)


def _by_fits(evidence: Evidence, checks: list[Check]) -> Judgement:
    judgement = judge_by_fits(evidence, _worst(checks), checks)
    if judgement.ruling is Ruling.NONE_OF_THESE:
        judgement = _dead_analyser(evidence, checks, throughout=False) or _flows(evidence, checks) or judgement
    if not judgement.is_clear and (frozen := plain_faults.frozen_reading(evidence)):
        return _led_by_frozen(frozen, judgement)
    if _lag_could_do_it(judgement, evidence) and (mistimed := plain_faults.mistimed(evidence)):
        return _led_by_timing(mistimed, judgement)
    return judgement


def _lag_could_do_it(judgement: Judgement, evidence: Evidence) -> bool:
    """A bench that lags shows a true exhaust at the wrong time. At steady points that never looks like one gain."""
    if judgement.ruling in (Ruling.ORDINARY, Ruling.NONE_OF_THESE, Ruling.FLOWS):
        return _verdicts(judgement.checks)["co2_o2"] not in OFF
    leanness = judgement.options[0][0].leanness
    return leanness is not None and not (evidence.points.is_steady and leanness.form is Form.CONSTANT)


def _led_by_timing(mistimed: Culprit, fitted: Judgement) -> Judgement:
    """No meter is accused, nor given a size, while the bench's timing can account for the same."""
    options = [(Symptom((mistimed,)),)]
    if fitted.options:
        meters = fitted.options[0][0].culprits
        options.append((Symptom(tuple(Culprit(own.kind, own.cause, own.channels) for own in meters)),))
    ruling = Ruling.UNDECIDED if fitted.options else Ruling.NAMED
    return Judgement(ruling, fitted.verdict, fitted.checks, "unexplained", tuple(options), tied=len(options))


def _flows(evidence: Evidence, checks: list[Check]) -> Judgement | None:
    """At steady points, analysers that agree with each other show the flows to be off, whatever the error's shape."""
    verdicts, mixture = _verdicts(checks), evidence.comparison(LAMBDA_QUANTITIES)
    if not (evidence.points.is_steady and mixture and verdicts["co2_o2"] == "pass" and verdicts["lambda"] == "fail"):
        return None
    errors = [error for error in possible_errors(mixture.budget, ("co2", "o2")) if error.is_of_flows]
    benches = {verdicts.get(name) for name in BENCH_CHECKS} - {"not_evaluated"}
    if mixture.worst_gap.difference < 0 or benches == {"pass"}:  # A leak makes one sample leaner, and only one.
        errors = [error for error in errors if error.kind is not Kind.LEAK]
    errors.sort(key=lambda error: error.kind is not Kind.LEAK)
    culprits = tuple(Culprit(error.kind, error.cause, error.channels) for error in errors)
    return Judgement(Ruling.FLOWS, _worst(checks), checks, "flow_or_leak", ((Symptom(culprits),),))


def _led_by_frozen(frozen: Culprit, fitted: Judgement) -> Judgement:
    """A reading that stands still misleads every fit, so it comes before any that is in doubt."""
    diagnosis = fitted.diagnosis if fitted.diagnosis == frozen.diagnosis == "flow_or_leak" else "unexplained"
    return Judgement(Ruling.NAMED, fitted.verdict, fitted.checks, diagnosis, ((Symptom((frozen,)),),))


def _named(culprit: Culprit, checks: list[Check]) -> Judgement:
    options = ((Symptom((culprit,)),),)
    return Judgement(Ruling.NAMED, _worst(checks), checks, culprit.diagnosis, options, size=culprit.size, is_clear=True)


def _by_points_alone(evidence: Evidence, checks: list[Check]) -> Judgement:
    """The judgement of the checks that compare instruments point by point."""
    by_points = [check for row in checks if (check := CROSS_CHECKS[row.check]).quantities]
    return choose(evidence, [row for check in by_points if (row := check.judge(check, evidence))])


def _ahead_of(measured: Judgement, rest: Judgement) -> Judgement:
    """A fault that the points still show leads, since it spoils more than the measured one."""
    if rest.diagnosis in ("none", "not_evaluated"):
        return measured
    return replace(rest, verdict=measured.verdict, besides=measured)


def _split(checks: list[Check], name: str) -> tuple[list[Check], list[Check]]:
    return [check for check in checks if check.check == name], [check for check in checks if check.check != name]


def _verdicts(checks: list[Check]) -> dict[str, Verdict]:
    return {check.check: check.verdict for check in checks}


def _worst(checks: list[Check]) -> Verdict:
    return max((check.verdict for check in checks), key=SEVERITY.__getitem__)
