"""What can make the analysers' mixture too lean while every check passes, where no second meter would show it."""

import numpy as np

from pipeline.context.doubt import MAX_HARMLESS_EFFECT, Doubt, Suspicion
from pipeline.core.arrays import quiet
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.unmeasured import phrases
from schemas.channels import GASES
from schemas.rules import Rule
from schemas.text import listed, percent

_RICH_CO = 0.02  # An engine that makes this much CO leaves next to no oxygen.
_MOST_RICH_O2 = 0.01  # Uneven cylinders leave less than this.
_MOST_BURNING_THC = 0.01  # With more, the oxygen is that of charge which passes through unburnt.


@quiet
def unseen_errors(evidence: Evidence) -> list[Suspicion]:
    """The suspicions of a log whose mixture, and with it any inferred flow, comes from the analysers."""
    if not evidence.context.flow_source.rests_on_analysers or evidence.budget is None:
        return []
    return [*_unburnt(evidence, evidence.budget), *_oxygen_when_rich(evidence, evidence.budget)]


def _unburnt(evidence: Evidence, budget: ErrorBudget) -> list[Suspicion]:
    """The checks allow for CO and THC that are not measured, whereas the results count them as none."""
    context, points, rig = evidence.context, evidence.points, budget.rig
    effects = [effect for effect in budget.unmeasured if effect.is_unburnt]
    gas = context.analysers.key_gas
    if not (effects and gas) or context.is_dual_fuel or not context.analysers.burns_carbon:  # Those are always warned.
        return []
    for effect in effects:
        rig = effect.allow(rig, np.ones(1))
    shares = np.nan_to_num(np.abs(budget.rig.lambda_flow / rig.lambda_flow - 1))
    if shares.max() <= MAX_HARMLESS_EFFECT:
        return []
    # A result follows the reading in proportion, so the same share of the reading stands for the error.
    errors = shares * np.abs(budget.rig.readings[gas])
    if points.is_steady:
        rows = zip(points.first_row.tolist(), points.last_row.tolist(), errors.tolist(), strict=True)
        doubts = [Doubt(gas, (int(first), int(last)), error) for first, last, error in rows]
    else:
        doubts = [Doubt(gas, None, float(np.average(errors, weights=budget.weights)))]
    message = (
        f"The mixture comes from the analysers, which miss {listed(phrases(effects))}. Ordinary amounts make lambda "
        f"up to {percent(float(shares.max()))} too lean, and an inferred flow with it, beyond the stated uncertainty."
    )
    return [Suspicion(Rule.UNMEASURED_SLIP.finding(message, gas), tuple(doubts))]


def _oxygen_when_rich(evidence: Evidence, budget: ErrorBudget) -> list[Suspicion]:
    """A window may hold both a rich spell and a fuel cut, so only steady points tell."""
    readings, context = budget.rig.readings, evidence.context
    if not (evidence.points.is_steady and {"co", "o2"} <= readings.keys()) or context.cell.strokes == 2:
        return []
    is_rich = (readings["co"] > _RICH_CO) & ~np.greater(readings.get("thc", 0.0), _MOST_BURNING_THC)
    if not is_rich.any() or not (o2 := float(readings["o2"][is_rich].min())) > _MOST_RICH_O2:
        return []
    message = (
        f"Every rich point shows {100 * o2:.1f} % of O2 or more. Air is entering the sample or the exhaust, or charge "
        "leaves unburnt, so the analysers' mixture may not be the engine's. Leak-check the sample line."
    )
    doubts = tuple(Doubt(gas) for gas in GASES if gas in context.analysers)
    return [Suspicion(Rule.OXYGEN_WHEN_RICH.finding(message), doubts)]
