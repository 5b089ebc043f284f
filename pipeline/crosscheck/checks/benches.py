"""Bench against bench. A catalyst moves atoms between the gases, so what each bench says was burnt must agree.

Each bench's own element balance gives the mixture twice: from its carbon, and from its oxygen. Air in one sample moves
both alike, and one analyser moves only its own. The flows enter only to take out the urea, so their errors cancel.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.checks.cross_check import CrossCheck, Evidence, Quantities
from pipeline.crosscheck.checks.instruments import has_oxygen_to_spare, judge_quantities, lambda_is_known
from pipeline.crosscheck.model.rig import Pair, RigState
from schemas.tables.checks import Check

BENCH_CHECKS = ("bench_carbon", "bench_lambda")


def carbon_obstacle(context: LogContext) -> str | None:
    """Why the benches' carbon cannot be compared."""
    if not context.analysers.burns_carbon:
        return "The fuel holds no carbon."
    return None if "co2" in context.analysers and "co2" in context.tailpipe else "It needs CO2 from both benches."


def lambda_obstacle(context: LogContext) -> str | None:
    """Why their lambdas cannot be compared. From CO2 alone, that would be the comparison of carbon again."""
    benches = context.analysers, context.tailpipe
    can_compare = all(bench.key_gas for bench in benches) and any("o2" in bench for bench in benches)
    return None if can_compare else "It needs O2 from one bench, and O2 or CO2 from the other."


def _lambda_gas(bench: AnalyserSet) -> str:
    return "o2" if "o2" in bench else "co2"


def _equivalence_ratio(rig: RigState, gas: str) -> Array:
    """Unlike lambda, it has a value where a dead analyser shows no fuel at all."""
    balance = rig.balance(gas)
    return np.asarray(balance.fuel_kg * rig.fuel.oxygen_demand_mol_kg / (balance.dry_air_mol * rig.context.air.o2))


def _equivalence_ratios(rig: RigState, gas_of: Callable[[AnalyserSet], str]) -> Pair:
    """By the first bench and by the second, each from this gas. What is known to enter between them is taken out."""
    first, second = (_equivalence_ratio(own, gas_of(own.analysers)) for own in (rig, rig.tailpipe))
    return first, second * rig.tailpipe.lambda_flow / rig.lambda_flow


def _carbon_pair(rig: RigState) -> Pair | None:
    return None if carbon_obstacle(rig.context) else _equivalence_ratios(rig, lambda bench: "co2")[::-1]


def _lambda_pair(rig: RigState) -> Pair | None:
    """The first bench's ratio over the second's is the second's lambda over the first's. Idling then weighs least."""
    return None if lambda_obstacle(rig.context) else _equivalence_ratios(rig, _lambda_gas)


def _are_both_known(gas_of: Callable[[AnalyserSet], str], rig: RigState) -> Mask:
    known = (
        has_oxygen_to_spare(own) if gas_of(own.analysers) == "o2" else lambda_is_known(own)
        for own in (rig, rig.tailpipe)
    )
    return np.logical_and(*known)


_WHY_NO_POINT = (
    "At no point do both benches sample the exhaust, often enough and in step. A rich mixture needs their CO too."
)
CARBON_QUANTITIES = Quantities(
    _carbon_pair, partial(_are_both_known, lambda bench: "co2"), "the first bench", why_no_point=_WHY_NO_POINT
)
LAMBDA_QUANTITIES = Quantities(
    _lambda_pair, partial(_are_both_known, _lambda_gas), "the first bench", why_no_point=_WHY_NO_POINT
)


def judge_benches(check: CrossCheck, evidence: Evidence) -> Check | None:
    """Left out of a log with one bench."""
    return judge_quantities(check, evidence) if evidence.context.has_second_bench else None


def judge_bench_delay(check: CrossCheck, evidence: Evidence) -> Check | None:
    """A second bench that lags spoils its masses on a transient, and would pass for a leak."""
    bench = evidence.choice.second_bench
    if bench is None or evidence.points.is_steady or (followed := bench.lagging_share) is None:
        return None
    message = (
        f"The tailpipe's bench follows only {100 * followed:.0f} % of the changes that the first bench shows. "
        "Set the `delay` of its channels, and check its sample's filter and flow."
    )
    return check.result("warn", message)
