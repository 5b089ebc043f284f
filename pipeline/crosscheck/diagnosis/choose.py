"""Names the single fault that best explains a log, and says what the data cannot tell apart."""

from dataclasses import replace

import numpy as np

from pipeline.crosscheck.accuracy import ErrorBudget
from pipeline.crosscheck.comparison import FAIL_SIGMAS, SEVERITY, WARN_SIGMAS
from pipeline.crosscheck.diagnosis.fit import CLOSE_COST, TIE_COST, Fit, fit_faults
from pipeline.crosscheck.diagnosis.sentences import Explanation, cause_of, explain, mean_of_known
from pipeline.crosscheck.predictions import RigState
from pipeline.crosscheck.wording import label_of, reference_of, volume_percent
from schemas.tables.checks import Check, Conclusion, Diagnosis

_NEAR = 0.003  # a reading this close to zero or to the air's is what a dead analyser shows
_FAR = 0.015  # an expected reading this far from that level shows that the analyser should have moved
_WIDE_RANGE = 2 * _FAR  # a live analyser cannot stand still while the expected reading spans this much


def diagnose(budget: ErrorBudget | None, checks: list[Check]) -> Conclusion:
    """The log's verdict, and the single fault that best explains its checks at the budget's points."""
    if meter := next((check for check in checks if check.check == "fuel_meter"), None):
        rest = diagnose(budget, [check for check in checks if check is not meter])
        also = f" In the other rows: {rest.diagnosis_message}" if rest.verdict in ("warn", "fail") else ""
        return Conclusion(verdict=meter.verdict, diagnosis="flow_or_leak", diagnosis_message=meter.message + also)
    worst = max(checks, key=lambda check: SEVERITY[check.verdict])
    verdict = worst.verdict
    if verdict == "not_evaluated":
        return Conclusion(verdict=verdict)
    if verdict == "pass":
        message = "The instruments agree within their accuracies."
        return Conclusion(verdict=verdict, diagnosis="none", diagnosis_message=message)
    if budget is None or worst.check == "sampling":
        return Conclusion(verdict=verdict, diagnosis="unexplained", diagnosis_message=worst.message)
    fits = fit_faults(budget)
    explanation = _dead_analyser(budget.rig, fits, checks) or _choose(budget.rig, fits, checks, worst)
    return Conclusion(
        verdict=verdict,
        diagnosis=explanation.diagnosis,
        diagnosis_size=explanation.size,
        diagnosis_message=explanation.sentence,
    )


def _dead_analyser(rig: RigState, fits: list[Fit], checks: list[Check]) -> Explanation | None:
    """An analyser that shows zero, air or one fixed value, which no span or zero error can undo."""
    verdicts, pairs = {check.check: check.verdict for check in checks}, rig.predictions
    diagnoses: dict[str, Diagnosis] = {"co2": "co2_analyser", "o2": "o2_analyser"}
    for gas, other in (("co2", "o2"), ("o2", "co2")):
        if verdicts[gas] != "fail" or verdicts[other] == "fail" or other not in rig.context.analysers:
            continue
        is_known = np.isfinite(pairs[gas][0] - pairs[gas][1])
        measured, expected = (values[is_known] for values in pairs[gas])
        # Without flows, no oxygen may also be a rich mixture that CO2 takes for a lean one.
        levels = {"zero": 0.0} if rig.has_flows else {}
        levels |= {"air": rig.context.air.o2} if gas == "o2" else {}
        symptoms = {
            f"reads {name}": (np.abs(measured - level) < _NEAR) & (np.abs(expected - level) > _FAR)
            for name, level in levels.items()
        }
        if rig.has_flows and measured.size and np.ptp(measured) < _NEAR and np.ptp(expected) > _WIDE_RANGE:
            symptoms[f"stays at {volume_percent(mean_of_known(measured))}"] = np.ones(measured.size, dtype=np.bool_)
        for symptom, shows in symptoms.items():
            if shows.any() and (shows.all() or not (fits and fits[0].is_credible)):
                where = "" if shows.all() else " at some points"
                witness = (
                    f"agrees with {reference_of(rig.context)}" if verdicts[other] == "pass" else "shows combustion"
                )
                sentence = (
                    f"{label_of(gas)} {symptom}{where}, while {label_of(other)} {witness}. "
                    f"Check that the {label_of(gas)} analyser is on, gets its sample, and is logged in the right unit."
                )
                return Explanation(diagnoses[gas], None, "", sentence)
    return None


def _choose(rig: RigState, fits: list[Fit], checks: list[Check], worst: Check) -> Explanation:
    if not fits or fits[0].fault.kind == "none":
        if worst.check == "exhaust_flow":
            return Explanation(
                "flow_or_leak", worst.bias, "", f"{worst.message} Check the flow meters, and look for a leak."
            )
        if worst.verdict == "warn" and fits and fits[0].misfit_sigmas <= FAIL_SIGMAS:
            return Explanation("none", None, "", f"No single instrument stands out. {worst.message}")
        return Explanation("unexplained", None, "", f"No single fault explains this. {worst.message}")

    explanations = [(fit, explain(rig, fit, fits, checks)) for fit in fits if fit.fault.kind != "none"]
    best, explanation = explanations[0]
    if not best.is_credible:
        flaw = f"which leaves a misfit of {best.misfit_sigmas:.1f} sigma"
        if best.is_at_limit:
            flaw = "but it would have to be implausibly large"
        sentence = (
            f"No single fault explains this. {worst.message} The nearest is {cause_of(best, explanation)}, {flaw}. "
            "Zero and span the analysers, leak-check the sample line, then check the flow meters."
        )
        return Explanation("unexplained", None, "", sentence)
    if best.misfit_sigmas > WARN_SIGMAS:
        doubt = f" That leaves a misfit of {best.misfit_sigmas:.1f} sigma, so there may be a second fault."
        explanation = replace(explanation, sentence=explanation.sentence + doubt)
    rivals = [(fit, other) for fit, other in explanations if other.diagnosis != explanation.diagnosis]
    if not rivals or (margin := rivals[0][0].cost - best.cost) >= CLOSE_COST:
        return explanation
    rival = cause_of(*rivals[0])
    if margin < TIE_COST:
        sentence = f"The log cannot tell {explanation.cause} from {rival}. Check both."
        return Explanation("unexplained", None, "", sentence)
    return replace(explanation, sentence=f"{explanation.sentence} The next best fit is {rival}.")
