"""Weighs the fitted faults against each other, against no fault at all, and against "none of these"."""

from dataclasses import replace

from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.comparison import WARN_SIGMAS
from pipeline.diagnosis.culprits import misfire_instead, option_of
from pipeline.diagnosis.fit import CLOSE_COST, TIE_COST, Fit, Fitter
from pipeline.diagnosis.judgement import Form, Judgement, Kind, Option, Ruling
from schemas.tables.causes import Cause
from schemas.tables.checks import Check, Verdict

_MAX_FITTED_POINTS = 40  # every fault is fitted several times, and more points would only repeat these
_MAX_RIVALS = 3  # a longer list helps nobody


def judge_by_fits(evidence: Evidence, verdict: Verdict, checks: list[Check]) -> Judgement:
    """The hypothesis with the least cost wins, if it leaves no gross misfit."""
    fitter = Fitter(evidence, _MAX_FITTED_POINTS)
    fits = [fit for fit in fitter.fits() if fit.is_credible]
    if not fits or fits[0].cost > fitter.unknown_cost:
        return Judgement(Ruling.NONE_OF_THESE, verdict, checks, "unexplained")
    if not fits[0].fault.causes:
        return Judgement(Ruling.ORDINARY, verdict, checks, "none" if verdict == "warn" else "unexplained")

    may_be_ordinary = any(not fit.fault.causes and fit.cost < fits[0].cost + CLOSE_COST for fit in fits)
    fits = [fit for fit in fits if fit.fault.causes]
    fits[0] = _with_exact_onset(fits[0], evidence)
    tied, close = _options(fits, fitter)
    judgement = Judgement(
        Ruling.NAMED if len(tied) == 1 else Ruling.UNDECIDED,
        verdict,
        checks,
        "unexplained",
        options=(*tied, *close),
        tied=len(tied),
        misfit_sigmas=fits[0].misfit_sigmas,
        may_be_ordinary=may_be_ordinary,
    )
    return _with_diagnosis(judgement)


def _options(fits: list[Fit], fitter: Fitter) -> tuple[list[Option], list[Option]]:
    """The explanations that tie with the best, which is the first of them, and those that are close behind."""
    # A lone witness cannot show which side is off. Only the error's shape hints at it, and a meter can have any.
    is_lone = len(fitter.masks) == 1 and (fitter.rig.has_flows or "lambda_sensor" in fitter.masks)
    # Nor can the sensor against the bench that gives the mixture, however well that bench's gases agree.
    is_lone |= not fitter.rig.has_flows and "lambda_sensor" in fitter.masks and not fitter.rig.has_tailpipe_mixture
    tie_cost, close_cost = (CLOSE_COST, 2 * CLOSE_COST) if is_lone else (TIE_COST, CLOSE_COST)
    if fits[0].fault.is_pliable:  # It may only stand in for a fault without a model, so it must be further ahead.
        tie_cost = CLOSE_COST
    tied: list[Option] = []
    close: list[Option] = []
    seen: list[frozenset[Cause | Kind | None]] = []
    for fit in fits:
        subjects = _subjects(fit)
        # One that only adds a fault to a better one is no other explanation.
        if fit.cost < fits[0].cost + close_cost and not any(subjects >= other for other in seen):
            seen.append(subjects)
            option = option_of(fit, fits, fitter)
            options = filter(None, (option, misfire_instead(option, fitter)))
            (tied if fit.cost < fits[0].cost + tie_cost else close).extend(options)
        if len(seen) > _MAX_RIVALS:
            break
    return tied, close


def _subjects(fit: Fit) -> frozenset[Cause | Kind | None]:
    """What the fit blames, with the meters and the sample line as one."""
    error = fit.fault.flow_error
    return frozenset(fit.fault.causes - {error.cause} | {Kind.METER} if error else fit.fault.causes)


def _with_diagnosis(judgement: Judgement) -> Judgement:
    """Fills in what is accused. Of options that tie, only an instrument that all of them blame can be."""
    shared = judgement.shared
    if judgement.ruling is Ruling.UNDECIDED and (not shared or shared[0].leanness):
        return judgement
    first = next(judgement.symptoms())
    culprit = first.culprits[0]
    fits_well = judgement.misfit_sigmas <= WARN_SIGMAS or culprit.cause is Cause.UNITS
    # Analysers that agree with each other show the flows to be off in any case. Any other fault must explain it all.
    if not fits_well and culprit.diagnosis != "flow_or_leak":
        return judgement
    return replace(
        judgement,
        diagnosis=culprit.diagnosis,
        size=1 / (1 + first.leanness.largest) - 1 if first.leanness else culprit.size,
        is_clear=bool(shared) and len(first.culprits) == 1 and fits_well,
    )


def _with_exact_onset(fit: Fit, evidence: Evidence) -> Fit:
    """A step that was found among a few of the points is placed among them all."""
    count = len(evidence.points)
    if count <= _MAX_FITTED_POINTS or fit.fault.form is not Form.STEP:
        return fit
    return replace(fit, first_row=Fitter(evidence, count).first_row(fit.fault) or fit.first_row)
