"""Measured against expected at a log's points, judged by limits that come from the instruments' accuracies.

This is the first-order propagation of uncertainty of the GUM (JCGM 100:2008, section 5). With weights w that sum to 1,
s[i, p] the change of point p's difference for one sigma of reading i, and n[p] its noise, the mean difference has

    sigma^2 = sum_i (sum_p w[p] s[i, p])^2 + sum_p (w[p] n[p])^2

since a calibration error is common to all the points, while their noise is independent.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.rig import Pair, RigState
from pipeline.crosscheck.model.unmeasured import Unmeasured, phrases
from pipeline.timeseries.arrays import Integers
from schemas.tables.checks import Verdict

SEVERITY: dict[Verdict, int] = {"not_evaluated": 0, "pass": 1, "warn": 2, "fail": 3}
OFF = ("warn", "fail")
# One sound comparison in twenty passes the first by chance, and one in 370 the second.
WARN_SIGMAS, FAIL_SIGMAS = 2.0, 3.0
_MIN_POINTS_TO_SPLIT = 6  # two for each third
_MIN_MIXTURE_RANGE = 1.08  # with less, the order of the mixtures is mostly noise
_MAX_SCATTER_SIGMAS = 1.5  # so that a fault which comes and goes cannot widen its own limit
MEDIAN_STEP_SIGMAS = 0.954  # the median of |a - b| for two standard normal numbers
_MIN_FLOW_RANGE = 1.5  # over less, a meter's error hardly changes with the flow
_END_OF_RANGE = 1.25  # flows within this factor of the lowest or the highest count as that end of the meter's range
_MIN_END_S = 20.0  # a shorter stay there says more about the instruments' lags than about the meter
_MAIN_SHARE = 0.3  # of the largest allowance; a smaller one is not worth naming
_TINY_SIGMA = 1e-12  # stands in for a sigma of zero in a division


@dataclass(frozen=True)
class Gap:
    """The mean difference over some of the points."""

    where: str  # which points, to follow a sentence; empty for all
    difference: float
    expected: float
    sigma: float
    allowances: dict[Unmeasured, float]  # how much of the difference each effect that acts this way can make
    opposite_allowances: dict[Unmeasured, float] = field(default_factory=dict)  # of those that act the other way

    @cached_property
    def limit(self) -> float:
        """Two sigma of the instruments' errors, with the most that is ordinary of what is not measured.

        A rig may well have all the small effects in full, so they add up. Its engine is seldom the worst in every gas.
        """
        unburnt = [size for effect, size in self.allowances.items() if effect.is_unburnt]
        return math.hypot(WARN_SIGMAS * self.sigma, sum(self.allowances.values()) - sum(unburnt), *unburnt)

    @property
    def opposite_limit(self) -> float:
        """The limit that a difference of the other sign would have."""
        return replace(self, allowances=self.opposite_allowances).limit

    @property
    def fail_limit(self) -> float:
        return self.limit * FAIL_SIGMAS / WARN_SIGMAS

    @property
    def verdict(self) -> Verdict:
        size = abs(self.difference)
        return "fail" if size > self.fail_limit else "warn" if size > self.limit else "pass"

    @property
    def excuses(self) -> list[str]:
        """The main unmeasured effects, when the gap passes only because of them."""
        if not WARN_SIGMAS * self.sigma < abs(self.difference) <= self.limit:
            return []
        least = _MAIN_SHARE * max(self.allowances.values())
        return phrases(effect for effect, size in self.allowances.items() if size >= least)


@dataclass(frozen=True)
class Comparison:
    """One quantity at the points where it can be compared."""

    positions: Integers  # among the budget's points
    difference: Array
    expected: Array
    slopes: Array  # by reading and point, for one sigma
    noise: Array  # each point's random error
    weights: Array
    richness: Array
    allowances: Array  # by unmeasured effect and point
    budget: ErrorBudget

    @classmethod
    def of(cls, budget: ErrorBudget, pair: Pair, perturbed: Pair, is_comparable: Mask) -> "Comparison | None":
        """Compares a pair, given on the budget's rig and on its perturbed rig. None when no point can be compared."""
        positions = np.flatnonzero(is_comparable & np.isfinite(pair[0] - pair[1]))
        if not positions.size:
            return None
        expected = np.maximum(pair[1][positions], 0.0)
        difference = pair[0][positions] - expected
        varied = perturbed[0] - perturbed[1]
        slopes, richness = budget.sensitivities(varied)[:, positions], _richness(budget.rig)[positions]
        within = np.linalg.norm(slopes * budget.scatter[:, positions], axis=0)
        between = _scatter_between(difference, np.linalg.norm(slopes, axis=0), richness)
        noise, allowances = np.fmax(within, between), budget.allowances(varied)[:, positions]
        weights = budget.weights[positions]
        return cls(positions, difference, expected, slopes, noise, weights, richness, allowances, budget)

    @property
    def outliers(self) -> Integers:
        """The positions of the single points that would fail."""
        # Few points lie beyond the instruments' own three sigma, so only those get a gap of their own.
        sigma = np.hypot(np.linalg.norm(self.slopes, axis=0), self.noise)
        far = np.flatnonzero(np.abs(self.difference) > FAIL_SIGMAS * sigma)
        gaps = self._gaps([("", np.array([point])) for point in far])
        return self.positions[far[[gap.verdict == "fail" for gap in gaps]]]

    @property
    def overall_gap(self) -> Gap:
        return self._gaps([("", np.arange(self.positions.size))])[0]

    @cached_property
    def worst_gap(self) -> Gap:
        """The gap over all the points, unless that over a part of them has a worse verdict."""
        parts = [("", np.arange(self.positions.size)), *_parts(self.richness), *self._parts_by_flow()]
        return max(self._gaps(parts), key=lambda gap: SEVERITY[gap.verdict])

    def _parts_by_flow(self) -> Iterator[tuple[str, Integers]]:
        """A meter's zero shows at the bottom of its range, and a bent calibration at both ends."""
        rig = self.budget.rig
        if not rig.context.flow_source.meters_mixture or self.positions.size < _MIN_POINTS_TO_SPLIT:
            return
        for name, flows in (("air", rig.readings["air"]), ("fuel", rig.metered_fuel_kg_s)):
            flows = flows[self.positions]
            if flows.max() < _MIN_FLOW_RANGE * flows.min():
                continue
            low, _, high = np.array_split(np.argsort(flows, kind="stable"), 3)
            yield from ((f" at low {name} flows", low), (f" at high {name} flows", high))
            ends = {"lowest": flows < _END_OF_RANGE * flows.min(), "highest": flows > flows.max() / _END_OF_RANGE}
            for end, is_there in ends.items():
                if self.weights[is_there].sum() >= _MIN_END_S:
                    yield f" at the {end} {name} flow", np.flatnonzero(is_there)

    def _gaps(self, parts: Sequence[tuple[str, Integers]]) -> list[Gap]:
        """The gap over each of these parts of the points."""
        shares = np.zeros((self.positions.size, len(parts)))  # of each point in each part's mean
        for column, (_, part) in enumerate(parts):
            shares[part, column] = self.weights[part]
        shares /= shares.sum(axis=0)
        differences, expected = self.difference @ shares, self.expected @ shares
        # Noise averages out over the points, whereas a calibration error does not.
        variances = np.square(self.slopes @ shares).sum(axis=0) + np.square(self.noise) @ np.square(shares)
        allowances = self.allowances @ shares * np.sign(differences)
        figures = np.vstack([differences, expected, np.sqrt(variances), allowances]).T.tolist()
        gaps = []
        for (where, _), (difference, mean, sigma, *sizes) in zip(parts, figures, strict=True):
            effects = list(zip(self.budget.unmeasured, sizes, strict=True))
            acting = {effect: size for effect, size in effects if size > 0}
            opposite = {effect: -size for effect, size in effects if size < 0}
            gaps.append(Gap(where, difference, mean, sigma, acting, opposite))
        return gaps


def _richness(rig: RigState) -> Array:
    """Orders the points by mixture. Ordered by the flows, the points would be sorted by the flow meters' noise."""
    readings = rig.readings
    if rig.analysers.key_gas == "co2":
        return readings["co2"] + np.nan_to_num(readings.get("co", 0.0))
    return rig.context.air.o2 - readings["o2"] if rig.analysers.key_gas else rig.fuel_kg_s / readings["air"]


def _scatter_between(difference: Array, sigma: Array, richness: Array) -> Array:
    """Point-to-point noise, from neighbours in time or in mixture, whichever agree better."""
    if difference.size < _MIN_POINTS_TO_SPLIT:
        return np.zeros_like(sigma)
    sigmas = difference / np.fmax(sigma, _TINY_SIGMA)
    step = min(np.median(np.abs(np.diff(ordered))) for ordered in (sigmas, sigmas[np.argsort(richness)]))
    return min(float(step) / MEDIAN_STEP_SIGMAS, _MAX_SCATTER_SIGMAS) * sigma


def _parts(richness: Array) -> Iterator[tuple[str, Integers]]:
    """Parts of the points by mixture and by time, since errors of opposite sign or of one part hide in the mean."""
    can_split = richness.size >= _MIN_POINTS_TO_SPLIT
    known = np.argsort(richness, kind="stable")[: np.count_nonzero(~np.isnan(richness))]
    leanest, *middle, richest = np.array_split(known, 3 if can_split else 2)
    if richest.size and richness[richest].mean() > _MIN_MIXTURE_RANGE * richness[leanest].mean():
        yield from ((" at the leanest points", leanest), (" at the richest points", richest))
        yield from ((" at the middle mixtures", part) for part in middle)
    if can_split:
        names = (" early in the log", " in the middle of the log", " late in the log")
        yield from zip(names, np.array_split(np.arange(richness.size), 3), strict=True)
