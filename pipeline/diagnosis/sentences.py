"""A judgement in words: what the log shows, what it cannot tell, and advice that covers all of that."""

from collections.abc import Iterable, Mapping, Sequence

from pipeline.context.log_context import LogContext
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.nox import coverage
from pipeline.crosscheck.comparison import OFF, SEVERITY, WARN_SIGMAS
from pipeline.crosscheck.wording import reference_of
from pipeline.diagnosis.judgement import Culprit, Judgement, Kind, Option, Reason, Ruling, Symptom
from pipeline.diagnosis.nox_sentences import nox_evidence, nox_sentences
from pipeline.diagnosis.statements import DEAD, clue, course_words, next_step, statement, to_check
from schemas.tables.causes import Cause, CauseRow
from schemas.tables.checks import Check, Verdict
from schemas.text import as_sentence, listed

_WITNESSES = {
    "co2": "CO2",
    "o2": "O2",
    "h2o": "H2O",
    "lambda_sensor": "the lambda sensor",
    "exhaust_flow": "the exhaust flow meter",
}
_REASONS = {
    Reason.SENSOR_SIDES_WITH_FLOWS: "the lambda sensor agrees with the flow meters",
    Reason.SENSOR_SIDES_WITH_ANALYSERS: "it is not a sample leak, since the lambda sensor agrees with the analysers",
    Reason.EXHAUST_METER_SIDES_WITH_ANALYSERS: "the exhaust flow meter shows the same error",
    Reason.EXHAUST_METER_SIDES_WITH_AIR: "the exhaust flow meter agrees with the air meter",
    Reason.TAILPIPE_SIDES_WITH_FLOWS: "the tailpipe's bench does not show it",
    Reason.BENCHES_AGREE: "it is not a sample line, since both benches show it; air that enters the exhaust ahead of "
    "both would look the same",
    Reason.OXYGEN_WHEN_RICH: "the rich points show oxygen",
    Reason.TOO_LITTLE_OXYGEN: "it is not a sample leak, since some points show less oxygen than that leak would bring",
}
_TOLD_BY_A_CHECK = (Kind.UNMETERED_FUEL, Kind.DELAY)  # whose message has the fault and the advice
_OTHER_GAS = {Cause.CO2_ANALYSER: "o2", Cause.O2_ANALYSER: "co2"}


def message(judgement: Judgement, evidence: Evidence) -> str | None:
    """The log's `diagnosis_message`."""
    worst, known = _worst_check(judgement.checks).message, _established(evidence, _verdicts(judgement))
    match judgement.ruling:
        case Ruling.NOT_EVALUATED:
            return None
        case Ruling.AGREE:
            sentences = _agreement(judgement, evidence)
        case Ruling.NOT_SAMPLED:
            sentences = [worst]
        case Ruling.ORDINARY:
            sentences = [worst, "No single instrument stands out."]
        case Ruling.NAMED:
            sentences = _named(judgement, evidence)
        case Ruling.UNDECIDED:
            sentences = _undecided(judgement, evidence)
        case Ruling.FLOWS:
            doubt = "That points to the flows or the sample line, but no one fault there fits the whole log."
            sentences = [worst, known, doubt, _advice(judgement.options[0], evidence.context)]
        case Ruling.NOX | Ruling.KNOCK_ON:
            sentences = nox_sentences(judgement, evidence)
        case Ruling.NONE_OF_THESE:
            sentences = [
                worst,
                "No fault that dynogas knows fits the log.",
                known,
                _general_advice(judgement, evidence),
            ]
    if judgement.besides:
        sentences.append(f"Also: {message(judgement.besides, evidence)}")
    return " ".join(filter(None, sentences))


def open_question(judgement: Judgement, evidence: Evidence) -> str | None:
    """The start of the message, when the engine's history may tell which meter is off, or a leak."""
    if judgement.ruling is not Ruling.NAMED or not (first := next(judgement.symptoms())).leanness:
        return None
    return as_sentence(_symptom(first, judgement, evidence)) if len(first.culprits) > 1 else None


def cause_rows(judgement: Judgement, evidence: Evidence) -> list[CauseRow]:
    """The log's rows of `causes`."""
    return [
        CauseRow(
            rank=rank,
            cause=str(culprit.cause),
            size=culprit.size,
            first_row=culprit.first_row,
            evidence=_what_speaks_for(culprit, judgement, evidence),
        )
        for rank, culprit in enumerate(judgement.culprits, 1)
    ]


def _what_speaks_for(culprit: Culprit, judgement: Judgement, evidence: Evidence) -> str:
    symptoms = (symptom for option in judgement.options for symptom in option if culprit in symptom.culprits)
    if (symptom := next(symptoms, None)) is None:
        assert judgement.besides is not None
        return _what_speaks_for(culprit, judgement.besides, evidence)
    if judgement.ruling is Ruling.NOX:
        return nox_evidence(culprit, judgement, evidence)
    if judgement.ruling is Ruling.FLOWS:
        return _established(evidence, _verdicts(judgement))
    if culprit.kind in (*_TOLD_BY_A_CHECK, Kind.INTAKE_GAS):
        return judgement.checks[0].message
    sentences = [as_sentence(_symptom(symptom, judgement, evidence))]
    if symptom.leanness:
        is_alone = len(symptom.culprits) == 1
        own = _meters_or_leak(symptom, evidence) if is_alone else f"That is so if {statement(culprit, evidence)}."
        sentences += own, clue(culprit, evidence)
    return " ".join(filter(None, sentences))


def _named(judgement: Judgement, evidence: Evidence) -> list[str]:
    best, *rivals = judgement.options
    first = next(judgement.symptoms())
    culprit = first.culprits[0]
    if culprit.kind in _TOLD_BY_A_CHECK:
        return [judgement.checks[0].message]
    # A fault of an instrument that has a check of its own is that check's failure, which need not be told twice.
    is_own_failure = first.leanness or culprit.kind in (Kind.MIX_UP, Kind.ZERO_AT_FUEL_CUT) or _own_check(culprit)
    sentences = [] if is_own_failure else [_worst_check(judgement.checks).message]
    is_in_doubt = not judgement.shared or judgement.misfit_sigmas > WARN_SIGMAS
    for symptom in best:
        likely = "most likely, " if symptom is best[0] and is_in_doubt else ""
        sentences += as_sentence(likely + _symptom(symptom, judgement, evidence)), _meters_or_leak(symptom, evidence)
    if len(best) > 1:
        sentences.append("Only both faults together explain the log.")
    if rivals:
        sentences.append(f"It may instead be that {_either(rivals, evidence)}.")
    if judgement.misfit_sigmas > WARN_SIGMAS:
        sentences.append(_misfit(judgement, culprit))
    elif judgement.may_be_ordinary:
        sentences.append("The instruments' ordinary errors may also have added up.")
    return [*sentences, _advice(judgement.symptoms() if rivals else best, evidence.context)]


def _undecided(judgement: Judgement, evidence: Evidence) -> list[str]:
    """What all the options share is stated, and the rest of those that tie are given as alternatives."""
    shared = judgement.shared
    subjects = {symptom.subject for symptom in shared}
    tied = judgement.options[: judgement.tied]
    rests = [rest for option in tied if (rest := tuple(own for own in option if own.subject not in subjects))]
    sentences = [as_sentence(_symptom(symptom, judgement, evidence)) for symptom in shared]
    if len(rests) > 1:
        doubt = (
            f"{'Also, the' if shared else 'The'} log cannot tell which of these is true: {_either(rests, evidence)}."
        )
    else:
        doubt = f"It may also be that {_either(rests, evidence)}."
    advice = _advice([*shared, *(symptom for rest in rests for symptom in rest)], evidence.context)
    return [*(sentences or [_worst_check(judgement.checks).message]), doubt, advice]


def _symptom(symptom: Symptom, judgement: Judgement, evidence: Evidence) -> str:
    """A clause. It says that an instrument agrees only if no option blames that instrument."""
    culprit, verdicts, reference = symptom.culprits[0], _verdicts(judgement), reference_of(evidence.context)
    is_alone = sum(map(len, judgement.options)) == 1
    if symptom.leanness:
        agreement = ", while CO2 and O2 agree with each other" if is_alone and verdicts["co2_o2"] == "pass" else ""
        return f"against {reference}, the exhaust is {course_words(symptom.leanness, ('leaner', 'richer'))}{agreement}"
    if culprit.kind is Kind.MIX_UP and evidence.mix_up:
        return evidence.mix_up.statement.removesuffix(".")
    clause = statement(culprit, evidence)
    other = _OTHER_GAS.get(culprit.cause) if culprit.cause else None
    has_flows = not evidence.context.flow_source.rests_on_analysers
    if other and culprit.kind in DEAD:
        agrees = f"agrees with {reference}" if verdicts[other] == "pass" else "shows combustion"
        return f"{clause}, while {other.upper()} {agrees}"
    if other and is_alone and has_flows and verdicts[other] == "pass":
        return f"{clause}; {other.upper()} agrees with {reference}"
    return clause


def _meters_or_leak(symptom: Symptom, evidence: Evidence) -> str:
    """Sentences on what may lie behind a wrong air-fuel ratio; nothing for another symptom."""
    if not symptom.leanness:
        return ""
    options = listed([statement(culprit, evidence) for culprit in symptom.culprits], "or")
    reasons = "; ".join(_REASONS[reason] for reason in symptom.reasons)
    if len(symptom.culprits) == 1:
        return as_sentence(f"{options}: {reasons}" if reasons else options)
    return f"Either {options}; this log cannot tell which." + (f" {as_sentence(reasons)}" if reasons else "")


def _either(options: Sequence[Option], evidence: Evidence) -> str:
    def briefly(symptom: Symptom) -> str:
        first, *twins = symptom.culprits
        if not twins:
            return statement(first, evidence)
        if any(twin.kind is Kind.LEAK for twin in twins):
            return f"{statement(first, evidence)} (or the other meter is off, or the sample leaks)"
        return f"{statement(first, evidence)} (or {'a' if first.kind is Kind.LEAK else 'the other'} meter is off)"

    return "; or ".join(", while ".join(map(briefly, option)) for option in options)


def _advice(symptoms: Iterable[Symptom], context: LogContext) -> str:
    """The step for the one thing that may be at fault, or else all such things in the order to check them."""
    pairs = [(symptom, culprit) for symptom in symptoms for culprit in symptom.culprits]
    subjects = list(dict.fromkeys(to_check(culprit, context) for _, culprit in pairs))
    symptom, culprit = pairs[0]
    if len(subjects) == 1 or culprit.kind is Kind.NEVER_CHANGES:
        return next_step(culprit, context, is_zero_or_span=symptom.is_zero_or_span)
    return f"Check, in this order: {listed(subjects)}."


def _general_advice(judgement: Judgement, evidence: Evidence) -> str:
    """Without a fault, the step that the first stage to fail calls for."""
    verdicts = _verdicts(judgement)
    if verdicts["co2_o2"] in OFF:
        return "Zero and span CO2 and O2 first: while they disagree, the meters cannot be checked."
    if {name for name, verdict in verdicts.items() if verdict in OFF} <= set(BENCH_CHECKS):
        whose = "the tailpipe's bench" if "pass" in (verdicts["co2"], verdicts["lambda"]) else "each bench"
        return f"Check that {whose} was sampling the exhaust, then leak-check it, and zero and span it."
    if not evidence.points.is_steady:
        return "Check the analysers' delay and response, and then repeat the check at steady points."
    if verdicts["co2_o2"] == "pass" and verdicts["lambda"] in OFF:
        return "Leak-check the sample line, then check the flow meters."
    return "Zero and span the analysers first." if {verdicts["co2"], verdicts["o2"]} & set(OFF) else ""


def _misfit(judgement: Judgement, culprit: Culprit) -> str:
    """H2O and the exhaust flow enter no check but their own, so another that is off is the other fault."""
    own = _own_check(culprit)
    rest = _worst_check([check for check in judgement.checks if check.check != own])
    if own in ("h2o", "exhaust_flow") and rest.verdict in OFF:
        return f"That does not explain this: {rest.message}"
    return f"That leaves a misfit of {judgement.misfit_sigmas:.1f} sigma, so there may be another fault."


def _agreement(judgement: Judgement, evidence: Evidence) -> list[str]:
    """What agrees, which unmeasured effects that takes, and what no check can see."""
    verdicts = _verdicts(judgement)
    quantities = filter(None, (CROSS_CHECKS[name].quantities for name in verdicts if verdicts[name] == "pass"))
    comparisons = filter(None, map(evidence.comparison, quantities))
    excuses = list(dict.fromkeys(phrase for each in comparisons for phrase in each.worst_gap.excuses))
    allowing = f", once {listed(excuses)} {'is' if len(excuses) == 1 else 'are'} allowed for" if excuses else ""
    flows = "the flows"
    if evidence.context.flow_source.meters_mixture and "pass" in (verdicts["lambda"], verdicts["co2"], verdicts["o2"]):
        flows = f"an error common to {'all' if verdicts.get('exhaust_flow') == 'pass' else 'both'} flow meters"
    of_nox, unchecked = coverage(judgement.checks, evidence.context)
    sees_leak = any(verdicts[name] == "pass" for name in ("lambda_sensor", *BENCH_CHECKS))
    if evidence.context.flow_source.rests_on_analysers and not sees_leak:
        unchecked = [*unchecked, "a leak in the sample line"]
    return [
        f"The instruments agree within their accuracies{allowing}.",
        _established(evidence, verdicts),
        of_nox,
        f"Not checked: {', '.join([*unchecked, 'and ' * bool(unchecked) + flows])}.",
    ]


def _established(evidence: Evidence, verdicts: Mapping[str, Verdict]) -> str:
    """A sentence on which instruments agree with which; empty when none was compared."""
    context, clauses = evidence.context, []
    witnesses, between = dict(_WITNESSES), verdicts.get("co2_o2", "not_evaluated")
    if between in OFF and verdicts["co2"] == verdicts["o2"] == "pass":
        clauses.append("CO2 and O2 disagree with each other, by too little for the flow meters to show which is off")
        del witnesses["co2"], witnesses["o2"]
    elif between != "not_evaluated":
        clauses.append(f"CO2 and O2 {'agree' if between == 'pass' else 'disagree'} with each other")
    if context.flow_source.rests_on_analysers:  # O2 against the CO2 analyser would be the first clause again.
        witnesses.pop("o2", None)
    if not context.flow_source.meters_fuel and (of_meters := verdicts["exhaust_flow"]) != "not_evaluated":
        clauses.append(f"{witnesses.pop('exhaust_flow')} {'dis' * (of_meters in OFF)}agrees with the air meter")
    for verb, wanted in (("agree", ("pass",)), ("disagree", OFF)):
        if names := [label for name, label in witnesses.items() if verdicts.get(name) in wanted]:
            clauses.append(f"{listed(names)} {verb}{'s' * (len(names) == 1)} with {reference_of(context)}")
    if benches := {verdicts[name] for name in BENCH_CHECKS} - {"not_evaluated"}:
        clauses.append(f"the two benches {'agree' if benches == {'pass'} else 'disagree'}")
    return as_sentence("; ".join(clauses)) if clauses else ""


def _own_check(culprit: Culprit) -> str | None:
    if culprit.channels == ("exhaust_flow",):  # In another unit, it is still the exhaust meter.
        return Cause.EXHAUST_METER.check
    return culprit.cause.check if culprit.cause else None


def _worst_check(checks: list[Check]) -> Check:
    """The check with the worst verdict that is furthest beyond its limit. One instrument's own check comes first."""

    def badness(check: Check) -> tuple[int, int, float]:
        excess = abs(check.difference) / check.limit if check.difference and check.limit else 0.0
        return SEVERITY[check.verdict], (check.check in _WITNESSES) + bool(CROSS_CHECKS[check.check].quantities), excess

    return max(checks, key=badness)


def _verdicts(judgement: Judgement) -> dict[str, Verdict]:
    """By check; one that the judgement is not about counts as not evaluated."""
    verdicts: dict[str, Verdict] = dict.fromkeys(CROSS_CHECKS, "not_evaluated")
    return verdicts | {check.check: check.verdict for check in judgement.checks}
