"""Analysers that show zero, air or one fixed value, which no span or zero error can undo."""

from collections.abc import Iterable, Mapping

import numpy as np

from pipeline.context.ranges import NO_OXYGEN
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.wording import label_of, reference_of, volume_percent
from pipeline.diagnosis.explanation import Claim, Explanation
from schemas.rules import Rule
from schemas.tables.causes import Cause
from schemas.tables.checks import Verdict
from schemas.tables.findings import Finding
from schemas.text import as_sentence, listed

_NEAR = 0.003  # a reading this close to zero or to the air's is what a dead analyser shows
_FAR = 0.015  # an expected reading this far from that level shows that the analyser should have moved
_WIDE_RANGE = 2 * _FAR  # a live analyser cannot stand still while the expected reading spans this much
_MIN_FROZEN_POINTS = 4  # fewer may round to one value by chance
_FROZEN_CAUSES = {
    "air_flow": (Cause.AIR_METER, "the air flow"),
    "fuel_flow": (Cause.FUEL_METER, "the fuel flow"),
    "co2": (Cause.CO2_ANALYSER, "CO2"),
    "o2": (Cause.O2_ANALYSER, "O2"),
}
_KEY_GASES = ("co2", "o2")


def frozen_gases(evidence: Evidence) -> list[str]:
    """Which of CO2 and O2 hold the very same number in every row, although the flows call for a change."""
    budget, ranges = evidence.budget, evidence.context.ranges
    if budget is None or not budget.rig.has_flows or budget.weights.size < _MIN_FROZEN_POINTS:
        return []
    # A rich or catalysed exhaust truly has no oxygen, row after row.
    held = [gas for gas in _KEY_GASES if gas in ranges and NO_OXYGEN < ranges[gas].low == ranges[gas].high]
    expected = {gas: budget.rig.predictions[gas][1] for gas in held if gas in budget.rig.predictions}
    return [gas for gas, x in expected.items() if np.fmax.reduce(x) - np.fmin.reduce(x) > _NEAR]


def frozen_findings(evidence: Evidence) -> list[Finding]:
    """A warning for each of those. It needs no clock, unlike the watch on the signals."""
    message = "{} never changes, although the flows do. Check that it is a live reading."
    return [Rule.FROZEN.finding(message.format(label_of(gas)), gas) for gas in frozen_gases(evidence)]


def frozen_bench(evidence: Evidence, lead: str) -> Explanation | None:
    """The diagnosis when neither CO2 nor O2 is a live reading."""
    gases = frozen_gases(evidence)
    if not gases or any(gas in evidence.context.analysers for gas in set(_KEY_GASES) - set(gases)):
        return None
    labels = listed([label_of(gas) for gas in gases])
    statement = f"{labels} never change{'s' * (len(gases) == 1)}, although the flows do"
    step = "Check that the bench was measuring, and that its readings are logged live."
    claims = [Claim(Cause.of_analyser(gas), "unexplained", statement, step) for gas in gases]
    causes = [claim.row(rank, as_sentence(statement)) for rank, claim in enumerate(claims, 1)]
    message = f"{lead} But {statement}, so the readings cannot judge the meters or the sample line. {step}"
    return Explanation("unexplained", message, causes=causes)


def led_by_frozen(found: Explanation, frozen: Iterable[Finding]) -> Explanation:
    """A reading that stands still misleads every fit, so it comes before any that is in doubt."""
    held = {finding.channel: finding for finding in frozen if finding.channel in _FROZEN_CAUSES}
    # When several stand still, the logger writes means or set values, and none of them is to blame.
    if len(held) != 1 or found.is_clear:
        return found
    ((channel, first),) = held.items()
    cause, name = _FROZEN_CAUSES[str(channel)]
    if found.diagnosis == "unexplained" and found.causes and found.causes[0].cause == cause:
        return found
    statement = (
        f"The checks are off, but {name} holds one value while the engine's state changes, which alone can do that."
    )
    step = "Check first that it is a live reading."
    is_meter = cause.diagnosis == found.diagnosis == "flow_or_leak"
    claim = Claim(cause, "flow_or_leak" if is_meter else "unexplained", statement, step)
    others = [other for other in found.causes if other.cause != cause]
    causes = [
        claim.row(1, first.sentence),
        *(other.model_copy(update={"rank": rank}) for rank, other in enumerate(others, 2)),
    ]
    return Explanation(claim.diagnosis, f"{statement} {step}", causes=causes)


def dead_analyser(rig: RigState, verdicts: Mapping[str, Verdict], has_other_fit: bool) -> Explanation | None:
    """The diagnosis when one of CO2 and O2 is dead. If only at some points, another fault that fits comes first."""
    for gas, other in (("co2", "o2"), ("o2", "co2")):
        if verdicts[gas] != "fail" or verdicts[other] == "fail" or other not in rig.compared:
            continue
        is_known = np.isfinite(rig.predictions[gas][0] - rig.predictions[gas][1])
        measured, expected = (values[is_known] for values in rig.predictions[gas])
        # Without flows, no oxygen may also be a rich mixture that CO2 takes for a lean one.
        levels = {"zero": 0.0} if rig.has_flows else {}
        levels |= {"air": rig.context.air.o2} if gas == "o2" else {}
        symptoms = {
            f"reads {name}": (np.abs(measured - level) < _NEAR) & (np.abs(expected - level) > _FAR)
            for name, level in levels.items()
        }
        # At lambda 1 both gases stand still, and it is then a meter that makes the expected reading move.
        other_x = rig.predictions[other][0] if rig.has_flows else np.zeros(1)
        other_moves = np.fmax.reduce(other_x) - np.fmin.reduce(other_x) > _FAR
        if other_moves and measured.size and np.ptp(measured) < _NEAR and np.ptp(expected) > _WIDE_RANGE:
            symptoms[f"stays at {volume_percent(measured.mean())}"] = np.ones(measured.size, dtype=np.bool_)
        for symptom, shows in symptoms.items():
            if shows.all() or (shows.any() and not has_other_fit):
                where = "" if shows.all() else " at some points"
                agrees = f"agrees with {reference_of(rig.context)}" if verdicts[other] == "pass" else "shows combustion"
                statement = f"{label_of(gas)} {symptom}{where}, while {label_of(other)} {agrees}."
                step = (
                    f"Check that the {label_of(gas)} analyser is on, gets its sample, and is logged in the right unit."
                )
                cause = Cause.of_analyser(gas)
                row = Claim(cause, cause.diagnosis, statement, step).row(1, statement)
                return Explanation(cause.diagnosis, f"{statement} {step}", causes=[row], is_clear=True)
    return None
