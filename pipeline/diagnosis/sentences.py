"""The best fit and its look-alikes, as a verdict with its evidence and one next step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.crosscheck.wording import reference_of
from pipeline.diagnosis.agreement import largest_failure
from pipeline.diagnosis.claims import claims_of
from pipeline.diagnosis.clues import clue
from pipeline.diagnosis.errors import Kind
from pipeline.diagnosis.explanation import Claim, Explanation
from pipeline.diagnosis.fit import CLOSE_COST, TIE_COST, Fit, Fitter
from pipeline.diagnosis.meter_or_leak import find_meter_or_leak, flow_error
from schemas.tables.causes import Cause, CauseRow
from schemas.tables.checks import Check, Verdict
from schemas.text import as_sentence, listed

_FLOWS = "flows"  # the subject of the meters and the sample line together
_MAX_LOOK_ALIKES = 3  # a longer list helps nobody


@dataclass(frozen=True)
class _Part:
    """One thing that is wrong, with the causes that may lie behind it."""

    subject: str | None
    statement: str  # a clause
    claims: list[Claim]
    detail: str = ""  # sentences that follow the statement

    @property
    def own_check(self) -> str | None:
        """The check that compares this very instrument, so that its error is that check's failure."""
        return self.subject.check if isinstance(self.subject, Cause) else None


def explain(
    fits: list[Fit], sound: Fit | None, fitter: Fitter, checks: list[Check], verdicts: Mapping[str, Verdict]
) -> Explanation:
    """The diagnosis from the fits that explain the log, of which the first is the best."""
    best = fits[0]
    parts = _parts(best, fits, fitter, verdicts)
    # A lone witness cannot show which side is off. Only the error's shape hints at it, and a meter can have any.
    is_lone = len(fitter.masks) == 1 and (fitter.rig.has_flows or "lambda_sensor" in fitter.masks)
    tie_cost, close_cost = (CLOSE_COST, 2 * CLOSE_COST) if is_lone else (TIE_COST, CLOSE_COST)
    rivals = _rivals(fits, best.cost + close_cost)
    others = [_parts(fit, fits, fitter, verdicts) for fit in rivals]
    tied = [each for fit, each in zip(rivals, others, strict=True) if fit.cost < best.cost + tie_cost]
    # Analysers that agree with each other settle that the flows are off, whatever else may fit.
    is_settled = best.fault.is_of_flows and verdicts["co2_o2"] == "pass"
    # Two free sizes fit much by chance, so two faults are named only when they leave no misfit.
    is_forced = len(parts) > 1 and best.misfit_sigmas > WARN_SIGMAS
    if is_forced or (tied and not is_settled):
        return _undecided([parts, *others], 1 + len(tied), fitter, checks, is_forced)

    first = min(parts, key=_urgency)
    claim = first.claims[0]
    is_undisputed = all(first.subject in _subjects(each) for each in others)
    likely = "" if is_undisputed or is_settled else "most likely, "
    sentences = [] if first.own_check or first.subject == _FLOWS else [largest_failure(checks).message]
    for part in parts:
        sentences += as_sentence(likely * (part is parts[0]) + part.statement), part.detail
    if len(parts) > 1:
        sentences.append("It takes both to fit the log.")
    if others:
        sentences.append(f"It may instead be that {_either(others)}.")
    if best.misfit_sigmas > WARN_SIGMAS:
        sentences.append(_misfit(best, first, checks))
    elif sound and sound.cost < best.cost + CLOSE_COST:
        sentences.append("The instruments' ordinary errors may also have added up.")
    fits_well = best.misfit_sigmas <= WARN_SIGMAS or claim.cause is Cause.UNITS
    is_open = first.subject == _FLOWS and len(first.claims) > 1
    return Explanation(
        claim.diagnosis,
        " ".join(filter(None, (*sentences, claim.next_step))),
        (claim.size if claim.ratio_error is None else claim.ratio_error) if best.is_credible else None,
        _causes([first, *parts, *chain(*others)], fitter) if claim.cause else [],
        is_clear=len(first.claims) == 1 and is_undisputed and fits_well,
        open_question=as_sentence(first.statement) if is_open else None,
    )


def _misfit(best: Fit, first: _Part, checks: list[Check]) -> str:
    """H2O and the exhaust flow enter no check but their own, so another that is off is the other fault."""
    own = first.own_check
    rest = largest_failure([check for check in checks if check.check != own])
    if own in ("h2o", "exhaust_flow") and rest.verdict in ("warn", "fail"):
        return f"That does not explain this: {rest.message}"
    return f"That leaves a misfit of {best.misfit_sigmas:.1f} sigma, so there may be another fault."


def _undecided(
    options: list[list[_Part]], tied: int, fitter: Fitter, checks: list[Check], misfits: bool
) -> Explanation:
    """What all the options share is stated, and the first `tied` of them are given as alternatives."""
    sure = [] if misfits else [part for part in options[0] if all(part.subject in _subjects(each) for each in options)]
    rests = [
        rest for each in options[:tied] if (rest := [part for part in each if part.subject not in _subjects(sure)])
    ]
    lead = " ".join(as_sentence(part.statement) for part in sure) or largest_failure(checks).message
    if misfits:
        doubt = f"No single fault fits, and two fit only roughly: perhaps {_either(rests)}."
    elif len(rests) > 1:
        doubt = f"{'Besides, the' if sure else 'The'} log cannot tell whether {_either(rests)}."
    else:
        doubt = f"It may also be that {_either(rests)}."
    first = min(sure or chain(*rests), key=_urgency)
    claim, causes = first.claims[0], _causes([first, *chain(*options)], fitter)
    message = f"{lead} {doubt} {claim.next_step}"
    if sure and first.subject != _FLOWS:
        return Explanation(claim.diagnosis, message, claim.size, causes, is_clear=True)
    return Explanation("unexplained", message, None, causes)


def _urgency(part: _Part) -> int:
    """Analysers and settings are checked first: it takes minutes, and they are the witnesses against the flows."""
    return {_FLOWS: 1, None: 2}.get(part.subject, 0)


def _subjects(parts: list[_Part]) -> set[str | None]:
    return {part.subject for part in parts}


def _fit_subjects(fit: Fit) -> frozenset[str | None]:
    error = flow_error(fit)
    return fit.fault.causes - {error.cause} | {_FLOWS} if error else fit.fault.causes


def _rivals(fits: list[Fit], highest_cost: float) -> list[Fit]:
    """The best fit of each other explanation. One that only adds a fault to a better one is no other."""
    seen, rivals = [_fit_subjects(fits[0])], []
    for fit in fits[1:]:
        if fit.cost < highest_cost and not any(_fit_subjects(fit) >= subjects for subjects in seen):
            seen.append(_fit_subjects(fit))
            rivals.append(fit)
    return rivals[:_MAX_LOOK_ALIKES]


def _either(options: list[list[_Part]]) -> str:
    def briefly(part: _Part) -> str:
        first, *twins = part.claims
        return first.statement + (
            f" (or {'a' if first.cause == 'sample_leak' else 'the other'} meter is off)" if twins else ""
        )

    return "; or ".join(", while ".join(map(briefly, parts)) for parts in options)


def _parts(fit: Fit, fits: list[Fit], fitter: Fitter, verdicts: Mapping[str, Verdict]) -> list[_Part]:
    claims = claims_of(fit, fitter)
    parts = []
    for claim in claims:
        if claim.ratio_error is not None:
            parts.append(_flow_part(fit, fits, fitter, verdicts["co2_o2"] == "pass"))
            continue
        other = {Cause.CO2_ANALYSER: "o2", Cause.O2_ANALYSER: "co2"}.get(claim.cause) if claim.cause else None
        statement = claim.statement
        if other and len(claims) == 1 and fitter.rig.has_flows and verdicts[other] == "pass":
            statement += f"; {other.upper()} agrees with {reference_of(fitter.rig.context)}"
        if other and _may_be_zero_or_span(fit, fits):
            claim = replace(claim, next_step=f"Check the {'CO2' if other == 'o2' else 'O2'} analyser's zero and span.")
        # An exhaust meter in another unit is still the exhaust meter.
        subject = Cause.EXHAUST_METER if claim.cause is Cause.UNITS and not fit.fault.setting else claim.cause
        parts.append(_Part(subject, statement, [claim]))
    return parts


def _may_be_zero_or_span(fit: Fit, fits: list[Fit]) -> bool:
    alike = [other for other in fits if other.fault.causes == fit.fault.causes and other.cost < fit.cost + TIE_COST]
    return len({any(error.kind is Kind.ZERO for error in other.fault.errors) for other in alike}) > 1


def _flow_part(fit: Fit, fits: list[Fit], fitter: Fitter, analysers_agree: bool) -> _Part:
    found = find_meter_or_leak(fit, fits, fitter)
    statement = found.statement + (", while CO2 and O2 agree with each other" if analysers_agree else "")
    options = listed([claim.statement for claim in found.claims], "or")
    if len(found.claims) == 1:
        detail = as_sentence(f"{options}: {found.reason}" if found.reason else options)
    else:
        detail = f"Either {options}; this log cannot tell which." + f" {as_sentence(found.reason)}" * bool(found.reason)
    return _Part(_FLOWS, statement, found.claims, detail)


def _causes(parts: list[_Part], fitter: Fitter) -> list[CauseRow]:
    """Each cause once, in the order of the parts."""
    rows: dict[str, CauseRow] = {}
    for part in parts:
        for claim in part.claims:
            if claim.cause is None or claim.cause in rows:
                continue
            sentences = [as_sentence(part.statement)]
            if part.subject == _FLOWS:
                own = part.detail if len(part.claims) == 1 else f"That is so if {claim.statement}."
                sentences += filter(None, (own, clue(claim, fitter.rig.context, fitter.points.means)))
            rows[claim.cause] = claim.row(len(rows) + 1, " ".join(sentences))
    return list(rows.values())
