"""The diagnosis, in an engineer's order: are the readings live, do the analysers agree, and then do the flows?"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pipeline.context.fuel_streams import holds_carbon
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.instruments import LAMBDA_QUANTITIES
from pipeline.crosscheck.comparison import SEVERITY
from pipeline.crosscheck.fuel_cuts import fuel_zero_statement
from pipeline.crosscheck.mix_ups import MixUp
from pipeline.crosscheck.wording import zero_step
from pipeline.diagnosis.agreement import established, largest_failure, pass_message
from pipeline.diagnosis.explanation import Claim, Explanation
from pipeline.diagnosis.fit import CLOSE_COST, Fit, Fitter
from pipeline.diagnosis.sentences import explain
from pipeline.diagnosis.shapes import Form
from pipeline.diagnosis.stuck import dead_analyser, frozen_bench
from schemas.tables.causes import Cause, CauseRow, Diagnosis
from schemas.tables.checks import Check, Verdict
from schemas.text import as_sentence

_MAX_FITTED_POINTS = 40  # every fault is fitted several times, and more points would only repeat these
_GROSS_FLOW_ERROR = 0.3  # more than a meter drifts, so a unit or a wrong column
_ANALYSERS = {Cause.CO2_ANALYSER, Cause.O2_ANALYSER}
_OFF = ("warn", "fail")


def diagnose(evidence: Evidence, checks: list[Check]) -> tuple[Verdict, Explanation]:
    """The log's verdict, and what explains it."""
    worst = largest_failure(checks)
    verdicts = {check.check: check.verdict for check in checks}
    if egr := next((check for check in checks if check.check == "egr"), None):
        return _with_egr(egr, evidence, [check for check in checks if check is not egr])
    if meter := next((check for check in checks if check.check == "fuel_meter"), None):
        return meter.verdict, _fuel_meter(evidence, meter, checks)
    if "fuel_zero" in verdicts:
        return worst.verdict, _fuel_zero(evidence, checks)
    if worst.verdict == "not_evaluated":
        return worst.verdict, Explanation("not_evaluated", None)
    if worst.verdict == "pass":
        return worst.verdict, Explanation("none", pass_message(evidence, verdicts))
    if error := evidence.mix_up:
        return worst.verdict, _mix_up(error)
    if evidence.budget is None or worst.check == "sampling":
        return worst.verdict, Explanation("unexplained", worst.message)
    return worst.verdict, frozen_bench(evidence, worst.message) or _by_fits(evidence, checks)


def _with_egr(egr: Check, evidence: Evidence, others: list[Check]) -> tuple[Verdict, Explanation]:
    """The intake's analysers enter no other check, so the others get a diagnosis of their own."""
    verdict, rest = diagnose(evidence, others)
    worst = max(verdict, egr.verdict, key=SEVERITY.__getitem__)
    if egr.verdict not in _OFF:
        return worst, rest if verdict != "not_evaluated" or worst == verdict else Explanation("none", egr.message)
    if verdict in _OFF:
        return worst, replace(rest, message=f"{rest.message} Besides: {egr.message}")
    causes = [
        CauseRow(rank=rank, cause=Cause.of_analyser(f"intake_{gas}"), evidence=egr.message)
        for rank, gas in enumerate(("o2", "co2"), 1)
    ]
    step = "The log cannot tell which of the two is off. Zero and span both, and check their basis."
    return worst, Explanation("unexplained", f"{egr.message} {step}", causes=causes)


def _fuel_meter(evidence: Evidence, meter: Check, checks: list[Check]) -> Explanation:
    if error := evidence.mix_up:
        return replace(_mix_up(error), message=f"{error.statement} {meter.message}", size=None)
    verdict, rest = diagnose(evidence, [check for check in checks if check is not meter])
    also = f" In the other rows: {rest.message}" if verdict in _OFF else ""
    stretch = evidence.reduced.unmetered.stretch(evidence.delays_s)
    first_row = stretch[0] if stretch and evidence.budget else None
    cause = Claim(Cause.FUEL_METER, "flow_or_leak", meter.message, "", first_row=first_row).row(1, meter.message)
    # An air flow that is far too high looks the same, unless the other rows are sound.
    return Explanation("flow_or_leak", meter.message + also, causes=[cause], is_clear=verdict == "pass")


def _fuel_zero(evidence: Evidence, checks: list[Check]) -> Explanation:
    """The zero is measured and not fitted, so it is taken out, and what is left gets a diagnosis of its own."""
    zero_kg_s, points = evidence.fuel_cuts.fuel_zero_kg_s, evidence.points
    assert zero_kg_s is not None
    true_kg_s = points.means.get("fuel_flow_kg_s", np.empty(0)) - zero_kg_s
    size, rest = None, Explanation("none", None)
    if true_kg_s.size and true_kg_s.min() > 0:
        size = zero_kg_s / float(true_kg_s.min())
        zeroed = Evidence(evidence.reduced, evidence.delays_s, points.with_means(fuel_flow_kg_s=true_kg_s))
        by_points = [check for row in checks if (check := CROSS_CHECKS[row.check]).quantities]
        rest = diagnose(zeroed, [row for check in by_points if (row := check.judge(check, zeroed))])[1]
    statement = as_sentence(fuel_zero_statement(zero_kg_s))
    claim = Claim(Cause.FUEL_METER, "flow_or_leak", statement, zero_step("the fuel meter"), size)
    if rest.diagnosis in ("none", "not_evaluated"):
        ratio_error = None if size is None else 1 / (1 + size) - 1
        message = f"{statement} {claim.next_step}"
        return Explanation("flow_or_leak", message, ratio_error, [claim.row(1, statement)], is_clear=True)
    is_listed = any(cause.cause == claim.cause for cause in rest.causes)
    causes = rest.causes if is_listed else [*rest.causes, claim.row(len(rest.causes) + 1, statement)]
    return replace(rest, message=f"{rest.message} Besides, {fuel_zero_statement(zero_kg_s)}.", causes=causes)


def _mix_up(error: MixUp) -> Explanation:
    cause = Claim(error.cause, "flow_or_leak", error.statement, error.cause.next_step, error.size).row(
        1, error.statement
    )
    return Explanation("flow_or_leak", f"{error.statement} {error.cause.next_step}", error.size, [cause], is_clear=True)


def _by_fits(evidence: Evidence, checks: list[Check]) -> Explanation:
    worst, verdicts = largest_failure(checks), {check.check: check.verdict for check in checks}
    if verdicts["co2_o2"] == "pass" and len({holds_carbon(stream.fuel) for stream in evidence.context.streams}) > 1:
        # With a carbon-free fuel among two, that check rests on both fuel meters, and is too wide to clear an analyser.
        verdicts["co2_o2"] = "not_evaluated"
    count = len(evidence.points)
    fitter = Fitter(evidence, _MAX_FITTED_POINTS)
    every_fit = fitter.fits()
    analysers_agree = verdicts["co2_o2"] == "pass"
    fits = [fit for fit in every_fit if not (analysers_agree and fit.fault.causes & _ANALYSERS)]
    if verdicts["co2_o2"] == "fail":
        # The meter of one of two fuels sets their mixture's composition, on which that check rests.
        can_upset = {Cause.FUEL_METER} if evidence.context.is_dual_fuel else set()
        fits = [fit for fit in fits if not fit.fault.is_of_flows or fit.fault.causes & can_upset]
    credible = [fit for fit in fits if fit.is_credible and fit.fault.causes]
    assert evidence.budget is not None
    if dead := dead_analyser(evidence.budget.rig, verdicts, has_other_fit=bool(credible)):
        return dead

    sound = next((fit for fit in fits if not fit.fault.causes), None)
    # Lags alone can cause a warning from a regulation's check, or in the windows of a log with a slow fuel meter.
    has_slow_meter = evidence.points.lag_doubt is not None and bool(evidence.delays_s.get("fuel_flow"))
    needed = CLOSE_COST if has_slow_meter or not CROSS_CHECKS[worst.check].quantities else 0.0
    if sound and not (credible and credible[0].cost + needed < sound.cost):
        if sound.is_credible or (worst.verdict == "warn" and needed):
            diagnosis: Diagnosis = "none" if worst.verdict == "warn" else "unexplained"
            return Explanation(diagnosis, f"{worst.message} No single instrument stands out.")
        credible = []
    flows_are_off = analysers_agree and verdicts["lambda"] in _OFF and fitter.rig.has_flows
    # A fault that is far behind one that misfits, or that the analysers' agreement rules out, is only the last left.
    least_cost = min((fit.cost for fit in every_fit if not fit.fault.is_of_flows), default=np.inf)
    if not credible or (not flows_are_off and credible[0].cost > least_cost + CLOSE_COST):
        if flows_are_off and worst.verdict == "fail":
            return _flows_without_a_fit(evidence, verdicts, worst, fits)
        return _unexplained(evidence, verdicts, worst)
    if count > _MAX_FITTED_POINTS:
        credible[0] = _with_exact_onset(credible[0], evidence)
    found = explain(credible, sound, fitter, checks, verdicts)
    if found.is_clear and _is_gross_with_a_second(credible[0]):
        return _unexplained(evidence, verdicts, worst)
    return _with_look_alike(found, credible[0], every_fit)


def _is_gross_with_a_second(fit: Fit) -> bool:
    """Beside a flow that is far off, a small second fault only mops up what the first leaves."""
    errors = fit.fault.errors
    return len(errors) > 1 and any(
        own.is_of_flows and np.abs(fit.amounts[own]).max() > _GROSS_FLOW_ERROR for own in errors
    )


def _with_look_alike(found: Explanation, best: Fit, every_fit: list[Fit]) -> Explanation:
    """Near lambda 1, CO2 is too flat to tell a leak's oxygen from an error of the O2 analyser's zero."""
    rivals = (fit for fit in every_fit if fit.fault.causes == {Cause.O2_ANALYSER} and fit.is_credible)
    is_leak = found.is_clear and [cause.cause for cause in found.causes[:1]] == [Cause.SAMPLE_LEAK]
    if not is_leak or not any(fit.cost < best.cost + CLOSE_COST for fit in rivals):
        return found
    doubt = "An O2 analyser whose zero is high would look the same, so check that too."
    return replace(found, message=f"{found.message} {doubt}", is_clear=False, open_question=None)


def _with_exact_onset(fit: Fit, evidence: Evidence) -> Fit:
    if fit.fault.shape is None or fit.fault.shape.form is not Form.STEP:
        return fit
    return replace(fit, first_row=Fitter(evidence, len(evidence.points)).first_row(fit.fault) or fit.first_row)


def _flows_without_a_fit(
    evidence: Evidence, verdicts: Mapping[str, Verdict], worst: Check, fits: list[Fit]
) -> Explanation:
    """The stages alone point to the flows. No size is given, and no cause is preferred."""
    fitted = {cause for fit in fits if fit.fault.is_of_flows for cause in fit.fault.causes}
    mixture = evidence.comparison(LAMBDA_QUANTITIES)
    if mixture and mixture.worst_gap.difference < 0:  # a leak cannot make the exhaust richer
        fitted.discard(Cause.SAMPLE_LEAK)
    words = sorted((cause for cause in Cause if cause in fitted), key=lambda cause: cause is not Cause.SAMPLE_LEAK)
    known = established(evidence, verdicts)
    causes = [CauseRow(rank=rank, cause=word, evidence=known) for rank, word in enumerate(words, 1)]
    doubt = "That points to the flows or the sample line, but no one fault there fits the whole log."
    steps = [word.next_step for word in words[:1]]
    return Explanation("flow_or_leak", " ".join((worst.message, known, doubt, *steps)), causes=causes)


def _unexplained(evidence: Evidence, verdicts: Mapping[str, Verdict], worst: Check) -> Explanation:
    """Says what is established, and gives the step that the first stage to fail calls for."""
    if verdicts["co2_o2"] in _OFF:
        step = "Zero and span CO2 and O2 first: until they agree, they cannot judge the rest."
    elif verdicts["co2_o2"] == "pass" and verdicts["lambda"] in _OFF:
        step = Cause.SAMPLE_LEAK.next_step
    elif {verdicts["co2"], verdicts["o2"]} & set(_OFF):
        step = "Zero and span the analysers first."
    else:
        step = ""
    parts = (worst.message, "No fault that dynogas knows fits the log.", established(evidence, verdicts), step)
    return Explanation("unexplained", " ".join(filter(None, parts)))
