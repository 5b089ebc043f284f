"""What the checks establish by themselves: which instruments agree with which, and what a pass covers."""

from collections.abc import Mapping

from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.comparison import SEVERITY
from pipeline.crosscheck.wording import reference_of
from schemas.tables.checks import Check, Verdict
from schemas.text import as_sentence, listed

_WITNESSES = {
    "co2": "CO2",
    "o2": "O2",
    "h2o": "H2O",
    "lambda_sensor": "the lambda sensor",
    "exhaust_flow": "the exhaust flow meter",
}


def largest_failure(checks: list[Check]) -> Check:
    """The check with the worst verdict that is furthest beyond its limit. One instrument's own check comes first."""

    def badness(check: Check) -> tuple[int, int, float]:
        excess = abs(check.difference) / check.limit if check.difference and check.limit else 0.0
        return SEVERITY[check.verdict], (check.check in _WITNESSES) + bool(CROSS_CHECKS[check.check].quantities), excess

    return max(checks, key=badness)


def established(evidence: Evidence, verdicts: Mapping[str, Verdict]) -> str:
    """A sentence on which instruments agree with which; empty when none was compared."""
    clauses = []
    if verdicts["co2_o2"] != "not_evaluated":
        clauses.append(f"CO2 and O2 {'agree' if verdicts['co2_o2'] == 'pass' else 'disagree'} with each other")
    for verb, wanted in (("agree", ("pass",)), ("disagree", ("warn", "fail"))):
        names = [label for name, label in _WITNESSES.items() if verdicts.get(name) in wanted]
        # Without flows, O2 against the CO2 analyser is the first clause again.
        names = [name for name in names if name != "O2" or not evidence.context.flow_source.rests_on_analysers]
        if names:
            clauses.append(f"{listed(names)} {verb}{'s' * (len(names) == 1)} with {reference_of(evidence.context)}")
    return as_sentence("; ".join(clauses)) if clauses else ""


def pass_message(evidence: Evidence, verdicts: Mapping[str, Verdict]) -> str:
    """What agrees, which unmeasured effects that takes, and what no check can see."""
    context = evidence.context
    comparisons = [
        evidence.comparison(quantities) for name in verdicts if (quantities := CROSS_CHECKS[name].quantities)
    ]
    excuses = dict.fromkeys(phrase for each in comparisons if each for phrase in each.worst_gap.excuses)
    allowing = f", once {listed(list(excuses))} {'is' if len(excuses) == 1 else 'are'} allowed for" if excuses else ""
    is_mixture_checked = verdicts["lambda"] == "pass" or "pass" in (verdicts["co2"], verdicts["o2"])
    has_meters = context.flow_source.meters_mixture and is_mixture_checked
    unchecked = ["NOx", "an error common to both flow meters" if has_meters else "the flows"]
    if has_meters and verdicts.get("exhaust_flow") == "pass":
        unchecked[1] = "an error common to all flow meters"
    parts = (
        f"The instruments agree within their accuracies{allowing}.",
        established(evidence, verdicts),
        f"Not checked: {', and '.join(unchecked)}.",
    )
    return " ".join(filter(None, parts))
