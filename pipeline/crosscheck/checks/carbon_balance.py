"""The carbon balance of 40 CFR 1065.543, and the fuel-flow regression of Regulation (EU) 582/2011."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.analysers import carbon_balance
from pipeline.core.analysers.carbon import RELATIVE_LIMIT
from pipeline.core.constants import G_H_PER_KG_S
from pipeline.crosscheck.checks.cross_check import CrossCheck, Evidence
from pipeline.crosscheck.checks.instruments import CO2_QUANTITIES
from pipeline.crosscheck.comparison import Comparison
from pipeline.crosscheck.model.unmeasured import phrases
from schemas.tables.checks import Check, Verdict
from schemas.text import listed, percent

# The regression's range and limits, from Annex II, Appendix 1, 3.2.1.
_REGRESSION_FROM = 0.15  # of the highest fuel flow
_SLOPE_LIMIT = 0.1
_MIN_R2 = 0.9

_HIGHEST_FLOW_QUANTILE = 0.995  # stands for the highest flow, so that one spike does not shut the rest out
_NO_CO2 = 1e-9  # stands in for zero in a division
_MIN_SAMPLES = 5  # a line through fewer has a high r2 by chance
_MIN_SPREAD = 0.15  # standard deviation over mean; with less, r2 shows only the noise


def carbon_obstacle(context: LogContext) -> str | None:
    """Why the carbon in the exhaust cannot be set against the fuel's."""
    if not context.analysers.burns_carbon:
        return "The fuel holds no carbon."
    if "co2" not in context.analysers:
        return "The log has no usable CO2 analyser."
    if context.flow_source.meters_mixture:
        return None
    if not context.flow_source.is_complete or not context.flow_source.rests_on_exhaust_gas:
        return "The log does not meter the fuel flow and the air flow."
    other = "the analysers" if context.flow_source.rests_on_analysers else "lambda"
    if not context.flow_source.meters_fuel:
        return f"The fuel flow comes from {other}, so the check would be circular."
    return f"The exhaust flow comes from the fuel flow and {other}, so the check would be circular."


def _why_not(check: CrossCheck, evidence: Evidence) -> str | None:
    if obstacle := check.obstacle(evidence.context):
        return obstacle
    if not evidence.comparison(CO2_QUANTITIES):
        return evidence.why_no_points
    return (
        None
        if evidence.reduced.carbon.fuel_kg > 0
        else "The mixture is rich throughout, so the balance needs a CO analyser."
    )


def _may_hold_the_carbon(co2: Comparison, error: float, limit: float) -> str:
    """The unmeasured gases, if they can hold all the carbon that is missing beyond the limit; else nothing."""
    is_unburnt = [effect.is_unburnt for effect in co2.budget.unmeasured]
    shares = np.linalg.norm(co2.allowances[is_unburnt], axis=0) / np.fmax(co2.expected, _NO_CO2)
    if not -limit - float(np.median(shares)) <= error < 0:
        return ""
    return listed(phrases(effect for effect in co2.budget.unmeasured if effect.is_unburnt))


class _CarbonError(NamedTuple):
    """The exhaust's carbon over the fuel's, less 1, and how much of that the instruments' lags may still make."""

    error: float
    doubt: float


def _error_over_windows(evidence: Evidence) -> _CarbonError | None:
    """Both regulations multiply flow and reading row by row, which slow instruments upset on a transient."""
    windows = evidence.over_windows
    if (co2 := windows.comparison(CO2_QUANTITIES)) is None:
        return None
    air_kg = (windows.points.means["air_flow_kg_s"] * windows.points.duration_s)[co2.positions]
    doubt, expected = windows.points.lag_doubts["x_co2_measured"][co2.positions], co2.expected @ air_kg
    return _CarbonError(float(co2.difference @ air_kg / expected), float(doubt @ air_kg / expected))


def judge_carbon_balance(check: CrossCheck, evidence: Evidence) -> Check:
    """Passes within any one of the regulation's three limits. Outside them it warns up to three sigma."""
    co2 = evidence.comparison(CO2_QUANTITIES)
    if (reason := _why_not(check, evidence)) or co2 is None:
        return check.result("not_evaluated", reason or evidence.why_no_points)
    context, flows, is_table = evidence.context, evidence.reduced.carbon, evidence.reduced.is_table
    rated_power_w = context.cell.rated_power_w
    balance = carbon_balance(
        exhaust_carbon_kg=flows.exhaust_kg,
        fuel_carbon_kg=flows.fuel_kg,
        air_carbon_kg=flows.air_kg,
        duration_s=flows.duration_s,
        rated_power_w=rated_power_w or math.nan,
    )
    if is_table:  # its rows have no duration, so there is a rate but no mass
        balance = replace(balance, limit_kg=math.nan)
    error = float(balance.relative_error)
    # The emitted carbon is all but the measured CO2 times the flows, so it is as uncertain as that check.
    gap = co2.overall_gap
    expected = max(gap.expected, _NO_CO2)
    fail_limit = gap.fail_limit / expected
    verdict: Verdict = "pass" if balance.within_limits else "warn" if abs(error) <= fail_limit else "fail"
    if verdict != "pass" and (lagged := _error_over_windows(evidence)):
        if abs(lagged.error) <= RELATIVE_LIMIT + lagged.doubt:
            message = (
                f"The exhaust seems to hold {percent(error)} {'more' if error >= 0 else 'less'} carbon than the fuel "
                f"and air, but the instruments' lags can do that. Allowing for them leaves {percent(lagged.error)}."
            )
            return check.result("not_evaluated", message)
        verdict = "warn" if abs(lagged.error) <= fail_limit + lagged.doubt else verdict
    if verdict != "pass" and (unburnt := _may_hold_the_carbon(co2, error, RELATIVE_LIMIT)):
        message = f"The analysers miss {percent(error)} of the carbon, which may be in {unburnt}."
        return check.result("not_evaluated", message)
    figures = [f"{percent(error)} (limit {percent(RELATIVE_LIMIT)})"]
    if rated_power_w:
        figures.append(
            f"{abs(G_H_PER_KG_S * balance.error_kg_s):.1f} g/h (limit {G_H_PER_KG_S * balance.limit_kg_s:.1f} g/h)"
        )
    if rated_power_w and not is_table:
        figures.append(f"{abs(1e3 * balance.error_kg):.2f} g (limit {1e3 * balance.limit_kg:.2f} g)")
    message = (
        f"The exhaust holds {'more' if error >= 0 else 'less'} carbon than the fuel and air: {', '.join(figures)}."
    )
    if verdict == "warn":
        message += " That is outside 40 CFR 1065.543, but within three sigma of the instruments' accuracies."
    elif verdict == "pass" and rated_power_w:
        message += " 40 CFR 1065.543 requires only one of these limits."
    # The widest of the three limits, as a share of the carbon supplied.
    widest_kg = np.fmax(balance.limit_kg, balance.limit_kg_s * flows.duration_s)
    limit = float(np.fmax(RELATIVE_LIMIT, widest_kg / (flows.fuel_kg + flows.air_kg)))
    return check.result(verdict, message, difference=error, bias=error, limit=limit)


def judge_fuel_regression(check: CrossCheck, evidence: Evidence) -> Check:
    """Warns outside the regulation's limits. It never fails, since slow instruments alone can lower slope and r2."""
    if reason := _why_not(check, evidence):
        return check.result("not_evaluated", reason)
    rates = evidence.reduced.carbon.rates.table
    metered, emitted = rates["metered"], rates["emitted"]
    in_range = metered >= _REGRESSION_FROM * np.quantile(metered, _HIGHEST_FLOW_QUANTILE)
    metered, emitted = metered[in_range], emitted[in_range]
    if metered.size < _MIN_SAMPLES or any(x.std() <= _MIN_SPREAD * abs(x.mean()) for x in (metered, emitted)):
        return check.result("not_evaluated", "The fuel flow varies too little.")
    covariance = np.cov(metered, emitted)
    slope = float(covariance[0, 1] / covariance[0, 0])
    r2 = float(slope * covariance[0, 1] / covariance[1, 1])
    message = (
        f"Fuel flow from the exhaust's carbon against the meter: slope {slope:.3f} "
        f"(limits {1 - _SLOPE_LIMIT} to {1 + _SLOPE_LIMIT}), r2 {r2:.3f} (at least {_MIN_R2})."
    )
    verdict: Verdict = "pass" if abs(slope - 1) <= _SLOPE_LIMIT and r2 >= _MIN_R2 else "warn"
    co2 = evidence.comparison(CO2_QUANTITIES)
    if co2 and verdict == "warn" and r2 >= _MIN_R2 and (unburnt := _may_hold_the_carbon(co2, slope - 1, _SLOPE_LIMIT)):
        return check.result("not_evaluated", f"{message} The missing carbon may be in {unburnt}.")
    lagged = _error_over_windows(evidence) if verdict == "warn" and evidence.choice.windows.has_response else None
    if lagged and abs(lagged.error) <= RELATIVE_LIMIT + lagged.doubt:
        return check.result("not_evaluated", f"{message} The instruments' lags cause that: the masses agree.")
    if r2 < _MIN_R2:
        message += " Check the analysers' delay and the fuel meter's response."
    return check.result(verdict, message, difference=slope - 1, bias=slope - 1, limit=_SLOPE_LIMIT)
