"""Which of the meters and the sample line are left when the exhaust and the flows disagree, and why."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Array
from pipeline.crosscheck.wording import reference_of
from pipeline.diagnosis.claims import claims_of, course, is_meter_zero, largest
from pipeline.diagnosis.errors import Error, Kind
from pipeline.diagnosis.explanation import Claim
from pipeline.diagnosis.fit import CLOSE_COST, Fit, Fitter

_RICH_CO = 0.02  # an engine that makes this much CO leaves next to no oxygen
# Shares of the oxygen that a leak would bring: less than the first rules a leak out, and the second shows one.
_SOME_OF_LEAK, _MOST_OF_LEAK = 0.5, 0.8
_VISIBLE_LEAK_O2 = 0.007  # a rich engine-out exhaust can hold this much oxygen of its own
_O2_ZERO_ERROR = 0.002  # a reading may lack this much, whatever leaks


@dataclass(frozen=True)
class FlowFinding:
    """A wrong air-fuel ratio, and what may cause it."""

    statement: str  # a clause: how far the exhaust is off, and where
    claims: list[Claim]  # the one to check first comes first
    reason: str  # a clause on why the others are out; empty when none is


def flow_error(fit: Fit) -> Error | None:
    """The meter or leak among the fault's errors."""
    return next((error for error in fit.fault.errors if error.is_of_flows), None)


def find_meter_or_leak(best: Fit, fits: list[Fit], fitter: Fitter) -> FlowFinding:
    """Sets the best fit, which holds a meter or a leak, against those that hold another of them instead."""
    error = flow_error(best)
    assert error is not None
    twins: dict[Error, Fit] = {}
    for fit in fits:
        if (other := flow_error(fit)) and set(fit.fault.errors) - {other} == set(best.fault.errors) - {error}:
            twins.setdefault(other, fit)
    amounts, context = error.ratio_errors(fitter.rig, best.amounts[error]), fitter.rig.context
    left = {other: fit for other, fit in twins.items() if fit.cost < best.cost + CLOSE_COST}
    reasons = _witnesses(list(left), fitter, could_leak=largest(amounts) < 0 and bool(fitter.rig.analysers.key_gas))

    leaks = {other: fit for other, fit in left.items() if other.kind is Kind.LEAK}
    for leak, fit in leaks.items():
        shows_leak = _oxygen_shows_leak(fit.amounts[leak], fitter) if len(left) > 1 else None
        if shows_leak:
            left, reasons = leaks, ["the rich points show oxygen"]
        elif shows_leak is not None:
            del left[leak]
            reasons.append("it is not a sample leak, since some points show less oxygen than that leak would bring")

    # A meter's zero is checked in a minute, and a sample line in ten. An air meter is off more often than a fuel meter.
    order = sorted(left, key=lambda e: (not is_meter_zero(e, left[e]), e.kind is not Kind.LEAK, e.channel != "air"))
    claims = [claim for other in order for claim in claims_of(left[other], fitter) if claim.ratio_error is not None]
    leaner = course(best, fitter, 1 / (1 + amounts) - 1, ("leaner", "richer"))
    statement = f"against {reference_of(context)}, the exhaust is {leaner}"
    return FlowFinding(statement, [replace(claim, first_row=best.first_row) for claim in claims], "; ".join(reasons))


def _witnesses(left: list[Error], fitter: Fitter, could_leak: bool) -> list[str]:
    """What the other instruments say. The lambda sensor sits in the pipe, so it sees a meter's error and no leak."""
    reasons, kinds = [], {error.kind for error in left}
    if "lambda_sensor" in fitter.masks and could_leak and len(kinds) == 1:
        if Kind.LEAK in kinds:
            return [f"the lambda sensor agrees with {reference_of(fitter.rig.context)}"]
        reasons.append("it is not a sample leak, since the lambda sensor agrees with the analysers")
    is_air = [error.channel == "air" for error in left]
    if "exhaust_flow" in fitter.masks and all(is_air):
        return ["the exhaust flow meter shows the same error"]
    if "exhaust_flow" in fitter.masks and not any(is_air):
        reasons.append("the exhaust flow meter agrees with the air meter")
    return reasons


def _oxygen_shows_leak(amounts: Array, fitter: Fitter) -> bool | None:
    """A leak's oxygen is in the sample at every point, and at a rich one nothing else can have left it there."""
    readings = fitter.rig.readings
    if "o2" not in readings:
        return None
    o2, leaked_o2 = readings["o2"], -amounts * fitter.rig.context.air.o2
    if np.any(o2 < _SOME_OF_LEAK * leaked_o2 - _O2_ZERO_ERROR):
        return False
    is_telling = (readings.get("co", np.nan) > _RICH_CO) & (leaked_o2 > _VISIBLE_LEAK_O2) & ~np.isnan(o2)
    return True if is_telling.any() and o2[is_telling].sum() > _MOST_OF_LEAK * leaked_o2[is_telling].sum() else None
