"""The carbon balance of 40 CFR 1065.543, and the fuel-flow regression of Regulation (EU) 582/2011."""

import math
from dataclasses import replace

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.core.analysers import carbon_balance
from pipeline.core.analysers.carbon import RELATIVE_LIMIT
from pipeline.crosscheck.checks.instruments import FAIL_SIGMAS, Comparison
from pipeline.crosscheck.wording import percent
from pipeline.points.carbon_flows import CarbonFlows
from schemas.tables.checks import Check, Verdict

# Annex II, Appendix 1, 3.2.1.
_REGRESSION_FROM = 0.15  # of the highest fuel flow
_SLOPE_LIMIT = 0.1
_MIN_R2 = 0.9
_MIN_SAMPLES = 5
_MIN_SPREAD = 0.15  # standard deviation over mean; with less, r2 shows only the noise


def carbon_checks(
    analysers: AnalyserSet, flows: CarbonFlows, co2: Comparison | None, *, is_table: bool, why_none: str
) -> list[Check]:
    reason = _obstacle(analysers)
    if not reason and co2 and flows.fuel_kg <= 0:
        reason = "The mixture is rich throughout, so the balance needs a CO analyser."
    if reason or co2 is None:
        names = ("carbon_balance", "fuel_regression")
        return [Check(check=name, verdict="not_evaluated", message=reason or why_none) for name in names]
    return [_balance(analysers, flows, co2, is_table), _regression(flows)]


def _obstacle(analysers: AnalyserSet) -> str | None:
    if not analysers.burns_carbon:
        return "The fuel holds no carbon."
    if "co2" not in analysers:
        return "The log has no usable CO2 analyser."
    return {
        "analysers": "The exhaust flow comes from the fuel flow and the analysers, so the check would be circular.",
        "lambda_sensor": "The exhaust flow comes from the fuel flow and lambda, so the check would be circular.",
        "exhaust_flow_and_analysers": "The fuel flow comes from the analysers, so the check would be circular.",
    }.get(analysers.context.air_flow_source)


def _balance(analysers: AnalyserSet, flows: CarbonFlows, co2: Comparison, is_table: bool) -> Check:
    rated_power_w = analysers.context.cell.rated_power_w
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
    points = np.arange(co2.positions.size)
    sigma = co2.sigma(points) / max(float(co2.mean(co2.expected, points)), 1e-9)
    verdict: Verdict = "pass" if balance.within_limits else "warn" if abs(error) <= FAIL_SIGMAS * sigma else "fail"
    figures = [f"{percent(error)} (limit {percent(RELATIVE_LIMIT)})"]
    if rated_power_w:
        figures.append(f"{abs(3.6e6 * balance.error_kg_s):.1f} g/h (limit {3.6e6 * balance.limit_kg_s:.1f} g/h)")
    if rated_power_w and not is_table:
        figures.append(f"{abs(1e3 * balance.error_kg):.2f} g (limit {1e3 * balance.limit_kg:.2f} g)")
    message = (
        f"The exhaust holds {'more' if error >= 0 else 'less'} carbon than the fuel and air: {', '.join(figures)}."
    )
    if verdict == "warn":
        message += " That is outside 40 CFR 1065.543, but within three sigma of the instruments' accuracies."
    elif verdict == "pass" and abs(error) > RELATIVE_LIMIT:
        message += " One limit met is enough for 40 CFR 1065.543."
    # The widest of the three limits, as a share of the carbon supplied.
    widest_kg = np.fmax(balance.limit_kg, balance.limit_kg_s * flows.duration_s)
    limit = float(np.fmax(RELATIVE_LIMIT, widest_kg / (flows.fuel_kg + flows.air_kg)))
    return Check(
        check="carbon_balance", verdict=verdict, difference=error, bias=error, limit=limit, unit="-", message=message
    )


def _regression(flows: CarbonFlows) -> Check:
    rates = flows.rates.table
    metered, emitted = rates["metered"], rates["emitted"]
    # A percentile for the highest flow, so that one spike does not shut the rest out.
    in_range = metered >= _REGRESSION_FROM * np.quantile(metered, 0.995)
    metered, emitted = metered[in_range], emitted[in_range]
    if metered.size < _MIN_SAMPLES or any(x.std() <= _MIN_SPREAD * abs(x.mean()) for x in (metered, emitted)):
        return Check(check="fuel_regression", verdict="not_evaluated", message="The fuel flow varies too little.")
    covariance = np.cov(metered, emitted)
    slope = float(covariance[0, 1] / covariance[0, 0])
    r2 = float(slope * covariance[0, 1] / covariance[1, 1])
    message = (
        f"Fuel flow from the exhaust's carbon against the meter: slope {slope:.3f} "
        f"(limits {1 - _SLOPE_LIMIT} to {1 + _SLOPE_LIMIT}), r2 {r2:.3f} (at least {_MIN_R2})."
    )
    if r2 < _MIN_R2:
        message += " Check the analysers' delay and the fuel meter's response."
    verdict: Verdict = "pass" if abs(slope - 1) <= _SLOPE_LIMIT and r2 >= _MIN_R2 else "warn"
    return Check(
        check="fuel_regression",
        verdict=verdict,
        difference=slope - 1,
        bias=slope - 1,
        limit=_SLOPE_LIMIT,
        unit="-",
        message=message,
    )
