"""The checks that set one instrument against the others, point by point."""

from collections.abc import Callable
from dataclasses import replace

from pipeline.context.flow_source import FlowSource
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import RICH_LAMBDA
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Mask
from pipeline.crosscheck.checks.cross_check import CrossCheck, Evidence, Quantities
from pipeline.crosscheck.comparison import Gap
from pipeline.crosscheck.model.rig import Pair, RigState
from pipeline.crosscheck.wording import high_or_low, inferred_of, label_of, reference_of, volume_percent
from schemas.tables.checks import Check
from schemas.text import listed, percent


def judge_quantities(check: CrossCheck, evidence: Evidence) -> Check:
    """Warns when the check's quantities differ by over two sigma, and fails beyond three."""
    quantities = check.quantities
    assert quantities is not None
    comparison = evidence.comparison(quantities)
    if comparison is None:
        reason = quantities.why_no_point if evidence.budget else evidence.why_no_points
        return check.result("not_evaluated", check.obstacle(evidence.context) or reason)
    against = quantities.against or reference_of(evidence.context)
    return gap_result(check, comparison.worst_gap, against, quantities.near_zero)


def gap_result(
    check: CrossCheck, gap: Gap, against: str, near_zero: float, in_words: Callable[[float], str] = volume_percent
) -> Check:
    """The check's row. Where up to `near_zero` is expected, the gap has no bias, and is told by `in_words`."""
    limit = gap.limit
    bias = gap.difference / gap.expected if gap.expected > near_zero else None
    if bias is None:
        size, allowed = in_words(gap.difference), in_words(limit)
    else:
        size, allowed = percent(bias), percent(limit / gap.expected)
    message = (
        f"{check.label} reads {size} {high_or_low(gap.difference)} against {against}{gap.where} (limit {allowed})."
    )
    if gap.excuses:
        message += f" That limit allows for {listed(gap.excuses)}."
    return check.result(
        gap.verdict, message, difference=gap.difference, bias=bias, limit=limit, opposite_limit=gap.opposite_limit
    )


def predicted(channel: str, near_zero: float = 0.0, why_no_point: str = Quantities.why_no_point) -> Quantities:
    """An instrument, against what the flows imply."""
    return Quantities(
        lambda rig: rig.predictions.get(channel), lambda rig: rig.is_comparable(channel), None, near_zero, why_no_point
    )


def _lambda_pair(rig: RigState) -> Pair | None:
    if not rig.has_flows or rig.analysers.key_gas is None:
        return None
    return rig.balance(rig.analysers.key_gas).air_fuel_equivalence, rig.lambda_flow


def lambda_is_known(rig: RigState) -> Mask:
    """The points at which the key gas gives the mixture."""
    assert rig.analysers.key_gas is not None
    is_rich_without_co = rig.analysers.lacks_co(rig.readings) & (rig.lambda_flow < RICH_LAMBDA)
    return ~rig.may_be_rich_unseen(rig.analysers.key_gas) & ~is_rich_without_co


def _co2_from_o2_pair(rig: RigState) -> Pair | None:
    if "co2" not in rig.compared or "o2" not in rig.compared:
        return None
    balance = rig.balance("o2")
    return rig.readings["co2"], balance.co2_mol / sample_amount(
        1.0, balance.h2o_mol, rig.analysers.residual_water["co2"]
    )


def has_oxygen_to_spare(rig: RigState) -> Mask:
    """A rich engine-out exhaust keeps some oxygen, so the flows have a say too."""
    seems_rich = (rig.lambda_flow < _CLEARLY_RICH_LAMBDA) & (rig.readings["o2"] < _RICH_ENGINE_OUT_O2)
    return ~rig.may_be_rich_unseen("o2") & ~(seems_rich & rig.analysers.lacks_co(rig.readings))


_CLEARLY_RICH_LAMBDA = 0.99  # a controller's dither and the meters' noise stay above this
_RICH_ENGINE_OUT_O2 = 0.01  # uneven cylinders leave less than this
# Ten times the floors of the default accuracies or more, below which a bias would be mostly zero error.
_LITTLE_CO2, _LITTLE_O2_OR_WATER = 0.002, 0.01
_NO_MIXTURE = "The log does not give the mixture well enough to check it."
_NEEDS_CO = "a mixture that may be rich needs a CO analyser."

CO2_QUANTITIES = predicted("co2", _LITTLE_CO2)
O2_QUANTITIES = predicted("o2", _LITTLE_O2_OR_WATER)
H2O_QUANTITIES = predicted("h2o", _LITTLE_O2_OR_WATER)
SENSOR_QUANTITIES = predicted(
    "lambda_sensor", why_no_point="No point has a reading at lambda 5 or below, where the sensor is accurate."
)
LAMBDA_QUANTITIES = Quantities(
    _lambda_pair, lambda_is_known, why_no_point=f"No point gives a lambda from the exhaust; {_NEEDS_CO}"
)
CO2_O2_QUANTITIES = Quantities(
    _co2_from_o2_pair,
    has_oxygen_to_spare,
    "what O2 implies",
    _LITTLE_CO2,
    f"No point has both readings and a lean mixture; {_NEEDS_CO}",
)
EXHAUST_FLOW_QUANTITIES = replace(predicted("exhaust_flow"), against="air plus fuel")


def judge_lambda(check: CrossCheck, evidence: Evidence) -> Check:
    """Where the analysers give no lambda of their own, the sensor is the exhaust's side of this check."""
    if not evidence.comparison(LAMBDA_QUANTITIES) and evidence.comparison(SENSOR_QUANTITIES):
        check = replace(check, label=label_of("lambda_sensor"), quantities=SENSOR_QUANTITIES)
    elif not evidence.comparison(LAMBDA_QUANTITIES) and (error := evidence.mix_up):
        return check.result("fail", error.statement)
    return judge_quantities(check, evidence)


def exhaust_obstacle(context: LogContext) -> str | None:
    """Why the exhaust flow meter cannot be checked."""
    source = context.flow_source
    if FlowSource.EXHAUST not in source:
        return None
    if not source.is_complete:
        return "The log has no other flow to set it against."
    return f"The {inferred_of(context)} comes from the exhaust flow meter, so the check would be circular."


def missing_gas(*gases: str) -> Callable[[LogContext], str | None]:
    """The obstacle of a check on these analysers."""

    def obstacle(context: LogContext) -> str | None:
        if absent := [gas for gas in gases if gas not in context.analysers]:
            return f"The log has no usable {absent[0].upper()} analyser."
        if "co2" in gases and not context.analysers.burns_carbon:
            return "The fuel holds no carbon."
        if not (context.flow_source.meters_mixture or context.flow_source.rests_on_exhaust_gas):
            return _NO_MIXTURE
        is_circular = context.flow_source.rests_on_analysers and gases == (context.analysers.key_gas,)
        return _circular(context) if is_circular else None

    return obstacle


def lambda_obstacle(context: LogContext) -> str | None:
    """Why the exhaust gives no lambda to set against the flows."""
    if "lambda_sensor" in context.ranges and not context.flow_source.rests_on_sensor:
        return None
    if context.flow_source.rests_on_exhaust_gas:
        return _circular(context)
    if context.analysers.key_gas is None:
        return "The log has no CO2 analyser, O2 analyser or lambda sensor to set against the flows."
    return None


def sensor_obstacle(context: LogContext) -> str | None:
    """Why the lambda sensor cannot be checked."""
    return _circular(context) if context.flow_source.rests_on_sensor else None


def _circular(context: LogContext) -> str:
    return f"The {inferred_of(context)} comes from {reference_of(context)}, so the check would be circular."
