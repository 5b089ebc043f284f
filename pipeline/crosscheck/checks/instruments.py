"""Measured against expected, with limits from the instruments' accuracies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.crosscheck.predictions import ErrorBudget, RigState
from pipeline.crosscheck.wording import LABELS, high_or_low, percent, volume_percent
from pipeline.timeseries.arrays import Floats, Integers
from schemas.tables.checks import Check, Verdict

SEVERITY: dict[Verdict, int] = {"not_evaluated": 0, "pass": 1, "warn": 2, "fail": 3}
WARN_SIGMAS, FAIL_SIGMAS = 2.0, 3.0
_UNITS = dict.fromkeys(("co2", "o2", "h2o", "co2_o2"), "mol/mol") | {"exhaust_flow": "kg/s"}
_NEAR_ZERO = {"co2": 0.002, "co2_o2": 0.002, "o2": 0.01, "h2o": 0.01}
_MIN_POINTS_TO_SPLIT = 6
_MIN_MIXTURE_RANGE = 1.08  # with less, the order of the mixtures is mostly noise
_MAX_SCATTER_SIGMAS = 1.5  # so that a fault which comes and goes cannot widen its own limit


@dataclass(frozen=True)
class Comparison:
    """One check's points."""

    name: str
    positions: Integers  # among the model's points
    difference: Floats
    expected: Floats
    slopes: Floats  # by reading and point, for one sigma
    noise: Floats  # each point's random error
    weights: Floats

    @property
    def calibration_sigma(self) -> Floats:
        sigma: Floats = np.linalg.norm(self.slopes, axis=0)
        return sigma

    @property
    def outliers(self) -> Integers:
        return self.positions[np.abs(self.difference) > FAIL_SIGMAS * np.hypot(self.calibration_sigma, self.noise)]

    def mean(self, values: Floats, group: Integers) -> Floats:
        mean: Floats = values[..., group] @ self.weights[group] / self.weights[group].sum()
        return mean

    def sigma(self, group: Integers) -> float:
        """Of the group's mean difference. Noise averages out over the points; calibration error does not."""
        noise = np.linalg.norm((self.noise * self.weights)[group]) / self.weights[group].sum()
        return float(np.hypot(np.linalg.norm(self.mean(self.slopes, group)), noise))


def compare(budget: ErrorBudget) -> dict[str, Comparison]:
    """The comparisons that have at least one point."""
    pairs = budget.rig.comparisons()
    sensitivities = budget.sensitivities(budget.rig, RigState.comparisons)
    richness = _richness(budget.rig)
    comparisons = {}
    for name, is_comparable in budget.rig.comparable(pairs).items():
        if not (positions := np.flatnonzero(is_comparable)).size:
            continue
        measured, expected = pairs[name][0][positions], np.maximum(pairs[name][1][positions], 0.0)
        slopes = sensitivities[name][:, positions]
        within = np.linalg.norm(slopes * budget.scatter[:, positions], axis=0)
        between = _scatter_between(measured - expected, np.linalg.norm(slopes, axis=0), richness[positions])
        noise, weights = np.fmax(within, between), budget.weights[positions]
        comparisons[name] = Comparison(name, positions, measured - expected, expected, slopes, noise, weights)
    return comparisons


def instrument_checks(
    analysers: AnalyserSet, budget: ErrorBudget | None, comparisons: dict[str, Comparison], why_none: str
) -> list[Check]:
    """`why_none` is the reason to give when the log has no points at all."""
    names = ["co2", "o2", "h2o", "lambda", "co2_o2"]
    names += ["lambda_sensor"] if "lambda_sensor" in analysers.context.ranges else []
    names += (
        ["exhaust_flow"]
        if "exhaust_flow" in analysers.context.ranges and analysers.context.air_flow_source == "measured"
        else []
    )
    checks = []
    for name in names:
        # Where the analysers give no lambda of their own, the sensor is the exhaust side of that check.
        comparison = comparisons.get(name) or (comparisons.get("lambda_sensor") if name == "lambda" else None)
        if comparison and budget:
            checks.append(_judge(name, comparison, budget.rig))
        else:
            reason = _obstacle(name, analysers) or (why_none if budget is None else _no_comparable_point(name))
            checks.append(Check(check=name, verdict="not_evaluated", message=reason))
    return checks


def verdict_of(difference: float, sigma: float) -> Verdict:
    return (
        "fail" if abs(difference) > FAIL_SIGMAS * sigma else "warn" if abs(difference) > WARN_SIGMAS * sigma else "pass"
    )


def reference_of(analysers: AnalyserSet) -> str:
    """What the mixture is known from."""
    source = analysers.context.air_flow_source
    if source in ("measured", "exhaust_flow"):
        return "the flow meters"
    return "the lambda sensor" if source == "lambda_sensor" else f"the {(analysers.key_gas or 'co2').upper()} analyser"


def _richness(rig: RigState) -> Floats:
    """Orders the points by mixture. Ordered by the flows, the points would be sorted by the flow meters' noise."""
    readings = rig.readings
    if rig.analysers.key_gas == "co2":
        return readings["co2"] + np.nan_to_num(readings.get("co", 0.0))
    return (
        rig.analysers.context.air.o2 - readings["o2"] if rig.analysers.key_gas else readings["fuel"] / readings["air"]
    )


def _scatter_between(difference: Floats, sigma: Floats, richness: Floats) -> Floats:
    """Point-to-point noise, from neighbours in time or in mixture, whichever agree better."""
    if difference.size < _MIN_POINTS_TO_SPLIT:
        return np.zeros_like(sigma)
    sigmas = difference / np.fmax(sigma, 1e-12)
    step = min(np.median(np.abs(np.diff(ordered))) for ordered in (sigmas, sigmas[np.argsort(richness)]))
    return min(float(step) / 0.954, _MAX_SCATTER_SIGMAS) * sigma  # the median of |a - b| for standard normals


def _groups(richness: Floats) -> Iterator[tuple[str, Integers]]:
    """All the points, then parts of them, since errors of opposite sign or of one part hide in the mean."""
    everything = np.arange(richness.size)
    yield "", everything
    can_split = richness.size >= _MIN_POINTS_TO_SPLIT
    known = np.argsort(richness, kind="stable")[: np.count_nonzero(~np.isnan(richness))]
    leanest, *middle, richest = np.array_split(known, 3 if can_split else 2)
    if richest.size and richness[richest].mean() > _MIN_MIXTURE_RANGE * richness[leanest].mean():
        yield from ((" at the leanest points", leanest), (" at the richest points", richest))
        yield from ((" at the middle mixtures", group) for group in middle)
    if can_split:
        parts = (" early in the log", " in the middle of the log", " late in the log")
        yield from zip(parts, np.array_split(everything, 3), strict=True)


def _judge(name: str, comparison: Comparison, rig: RigState) -> Check:
    richness = _richness(rig)[comparison.positions]
    checks = (_group_check(name, comparison, rig.analysers, where, group) for where, group in _groups(richness))
    return max(checks, key=lambda check: SEVERITY[check.verdict])


def _group_check(name: str, comparison: Comparison, analysers: AnalyserSet, where: str, group: Integers) -> Check:
    difference, expected = (float(comparison.mean(x, group)) for x in (comparison.difference, comparison.expected))
    sigma = comparison.sigma(group)
    verdict, limit = verdict_of(difference, sigma), WARN_SIGMAS * sigma
    bias = difference / expected if expected > _NEAR_ZERO.get(name, 0.0) else None
    if bias is None:
        size, allowed = volume_percent(difference), volume_percent(limit)
    else:
        size, allowed = percent(bias), percent(limit / expected)
    reference = {"co2_o2": "what O2 implies", "exhaust_flow": "air plus fuel"}.get(name) or reference_of(analysers)
    reads = f"{LABELS[comparison.name]} reads {size} {high_or_low(difference)}"
    message = f"{reads} against {reference}{where} (limit {allowed})."
    unit = _UNITS.get(name, "-")
    return Check(check=name, verdict=verdict, difference=difference, bias=bias, limit=limit, unit=unit, message=message)


def _obstacle(name: str, analysers: AnalyserSet) -> str | None:
    """Why this rig can never have the check."""
    source = analysers.context.air_flow_source
    for gas in {"co2": ["co2"], "o2": ["o2"], "h2o": ["h2o"], "co2_o2": ["co2", "o2"]}.get(name, []):
        if gas not in analysers:
            return f"The log has no usable {gas.upper()} analyser."
    if name in ("co2", "co2_o2") and not analysers.burns_carbon:
        return "The fuel holds no carbon."
    has_sensor = "lambda_sensor" in analysers.context.ranges and source != "lambda_sensor"
    if name == "lambda_sensor" and not has_sensor:
        return "The air flow comes from the lambda sensor, so the check would be circular."
    if source.endswith("analysers") and (name == analysers.key_gas or (name == "lambda" and not has_sensor)):
        return f"The air flow comes from {reference_of(analysers)}, so the check would be circular."
    if name == "lambda" and not (analysers.key_gas or has_sensor):
        return "The log has no CO2 analyser, O2 analyser or lambda sensor to set against the flows."
    return None


def _no_comparable_point(name: str) -> str:
    return {
        "lambda_sensor": "No point has a reading at lambda 5 or below, where the sensor is accurate.",
        "lambda": "No point gives a lambda from the exhaust; a mixture that may be rich needs a CO analyser.",
        "co2_o2": "No point has both readings and oxygen to spare; a mixture that may be rich needs a CO analyser.",
    }.get(name, "No point has a reading.")
