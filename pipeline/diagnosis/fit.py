"""Fits the faults to a log's points.

A fit's cost is -2 ln of its posterior odds: the least-squares cost, the fault's penalty, and a price for its size.
Differences of cost are what count, so a fit that costs 2 more than another is e times less likely.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from pipeline.core.arrays import Array
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.checks.instruments import CO2_O2_QUANTITIES, LAMBDA_QUANTITIES, SENSOR_QUANTITIES
from pipeline.crosscheck.comparison import FAIL_SIGMAS, MEDIAN_STEP_SIGMAS, WARN_SIGMAS
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.diagnosis.faults import (
    MAX_INDEPENDENT_POINTS,
    Error,
    Fault,
    possible_errors,
    possible_shapes,
    sized_faults,
)
from pipeline.diagnosis.judgement import Form, Kind
from pipeline.diagnosis.least_squares import LinearRig, Solution
from pipeline.diagnosis.settings import WrongSetting, possible_settings
from pipeline.diagnosis.tailpipe_faults import tailpipe_errors, tailpipe_settings
from schemas.tables.causes import Cause

# Two fits tie when their costs differ by less than odds of 2.7 to 1, and are close up to odds of 12 to 1.
TIE_COST, CLOSE_COST = 2.0, 5.0
# A straight line is a fair guide to a fault's fit, so one that it puts this far behind is not fitted exactly.
_HOPELESS_FACTOR, _HOPELESS_COST = 1.3, 12.0
_SHAPES_PER_CAUSE = 2  # the second shows whether a zero is told from a span
_MAX_ITERATIONS = 6  # enough for a flow that is off fivefold
_CONVERGED_COST = 0.2  # too little to change a ranking
_CONVERGED_AMOUNT = 0.002  # of the usual size, which is below what a sentence shows
# "None of these" costs about as much as the dearest of the usual faults, and this much for each residual.
_UNKNOWN_PENALTY, _UNKNOWN_SCATTER = 22.0, 1.0
# A factor that comes and goes, or that needs a second fault beside it, is seldom beyond this, as a logarithm.
_PLAUSIBLE_FACTOR = 0.3
_COINCIDENCE_COST = 10.0  # of two analysers that are off by just so much that they still agree with each other
_MIN_POINTS_FOR_SCATTER = 12  # the lower half of the flows then has five steps between neighbours
_MAX_ZERO_SCATTER = 0.01  # of the highest flow; a meter that scatters more is at fault
_O2_IN_AIR_SIGMA = 0.002  # the analyser's accuracy, a chiller's water, and the last of the exhaust
_O2_HIDDEN_BY_HUMIDITY = 0.006  # a wrong basis or humidity moves the reading of air by up to this
_MAX_AIR_COST = 12.0  # an analyser may be right at both ends of its range and bent between them
# A cold exhaust holds back at least this share of its water at first, and later under half as much.
_MIN_CONDENSED, _LATE_SHARE = 0.2, 0.5


@dataclass(frozen=True)
class Fit:
    """A fault at the size that suits the points best."""

    fault: Fault
    amounts: Mapping[Error, Array]  # at each point
    first_row: int | None
    cost: float  # -2 ln of its odds
    misfit_sigmas: float

    @property
    def is_credible(self) -> bool:
        """Whether the fault explains the points. The size of a fit that does not is meaningless."""
        is_at_limit = any(np.isin(amount, error.amounts).all() for error, amount in self.amounts.items())
        # Several free sizes fit much by chance, so they must leave less.
        allowed_sigmas = WARN_SIGMAS if self.fault.is_pliable else FAIL_SIGMAS
        return self.misfit_sigmas <= allowed_sigmas and not is_at_limit


class Fitter:
    """The faults of one rig, at some of its points."""

    def __init__(self, evidence: Evidence, most_points: int) -> None:
        self.points = evidence.points.at_most(most_points)
        self.budget = _with_meter_scatter(ErrorBudget.of(evidence.context, self.points), evidence)
        self._o2_error_in_air = evidence.fuel_cuts.o2_error
        between = evidence.comparison(CO2_O2_QUANTITIES)
        self._analysers_agree = between is not None and between.worst_gap.verdict == "pass"
        self.rig = self.budget.rig
        masks = {name: self.rig.is_comparable(name) for name in self.rig.predictions}
        self.masks = {name: mask for name, mask in masks.items() if mask.any()}
        self._perturbed = cache(self.budget.perturbed)

    @property
    def unknown_cost(self) -> float:
        """The cost of "none of these": a fault that is not in the list, and that would leave only ordinary scatter."""
        residuals = sum(int(mask.sum()) for mask in self.masks.values())
        return _UNKNOWN_PENALTY + _UNKNOWN_SCATTER * residuals * min(MAX_INDEPENDENT_POINTS / len(self.points), 1.0)

    def fits(self) -> list[Fit]:
        """No fault at all, and the faults that stand a chance, each at its best size. The best is first."""
        if not self.masks:
            return []
        errors = self._errors()
        as_logged = self._linear({error: np.zeros_like(self.budget.weights) for error in errors})
        fits = [self._fit(Fault(), {}, None, as_logged.as_it_is())]
        faults = sized_faults(errors, possible_shapes(self.rig, self.points), len(self.masks))
        guesses = sorted((self._step(fault, as_logged) for fault in faults), key=lambda fit: fit.cost)
        tried: Counter[frozenset[Cause | None]] = Counter()
        for guess in guesses:
            fault, best = guess.fault, min(fit.cost for fit in fits)
            # The gases bend at lambda 1, and a sample's water at its dew point, so a straight line may misjudge these.
            bends = fault.is_simple and fault.errors[0].kind in (Kind.METER, Kind.LEAK, Kind.CHILLER)
            has_chance = guess.cost < _HOPELESS_FACTOR * best + _HOPELESS_COST and fault.penalty < best + CLOSE_COST
            if (
                bends
                or (fault.is_meter_zero and best > self.unknown_cost)
                or (has_chance and tried[fault.causes] < _SHAPES_PER_CAUSE)
            ):
                tried[fault.causes] += 1
                fits.append(self._refined(guess))
        # A meter or a leak is ruled out only by a fit of the same form.
        if flows := min((fit for fit in fits if fit.fault.is_of_flows), key=lambda fit: fit.cost, default=None):
            unfitted = (guess for guess in guesses if all(guess.fault is not fit.fault for fit in fits))
            twins = [each for each in unfitted if each.fault.is_of_flows and each.fault.form is flows.fault.form]
            fits += map(self._refined, twins)
        for setting in (*possible_settings(self.rig, self.masks), *tailpipe_settings(self.rig, self.masks)):
            if (linear := self._linear({}, setting)).is_possible:
                fits.append(self._fit(Fault(setting=setting), {}, None, linear.as_it_is()))
        return sorted((fit for fit in fits if np.isfinite(fit.cost)), key=lambda fit: fit.cost)

    def first_row(self, fault: Fault) -> int | None:
        """Where a step or a drift that was found at other points begins, by these."""
        (found,), shape = fault.errors, fault.shape
        for error in self._errors():
            for own in possible_shapes(self.rig, self.points):
                if (error.kind, error.cause) == (found.kind, found.cause) and shape and own.form is shape.form:
                    linear = self._linear({error: np.zeros_like(self.budget.weights)})
                    return self._step(Fault((error,), own), linear).first_row
        return None

    def _errors(self) -> list[Error]:
        return [*possible_errors(self.budget, self.masks), *tailpipe_errors(self.budget, self.masks)]

    def _linear(self, amounts: Mapping[Error, Array], setting: WrongSetting | None = None) -> LinearRig:
        return LinearRig(self.budget, self._perturbed(len(amounts)), self.masks, amounts, setting)

    def _step(self, fault: Fault, linear: LinearRig) -> Fit:
        """One Gauss-Newton step: the fit that the fault would have if the rig were linear."""
        shape = fault.shape
        assert shape is not None
        option = linear.best_option(fault.errors[0], shape.options[:, 0]) if len(shape.options) > 1 else 0
        solution = linear.fitted(fault.errors, shape.options[option])
        sums = solution.sizes.reshape(len(fault.errors), -1) @ shape.options[option]
        amounts = {error: amount.clip(*error.amounts) for error, amount in zip(fault.errors, sums, strict=True)}
        return self._fit(fault, amounts, shape.first_rows[option], solution)

    def _refined(self, guess: Fit) -> Fit:
        """The best of the steps, since they may swing about the peak of CO2 at lambda 1."""
        fault, fits = guess.fault, []
        for _ in range(_MAX_ITERATIONS):
            linear = self._linear(guess.amounts)
            if not linear.is_possible:  # a step too far, beyond the soot limit
                halved = {error: amount / 2 for error, amount in guess.amounts.items()}
                guess = Fit(fault, halved, guess.first_row, np.inf, np.inf)
                continue
            fits.append(self._fit(fault, guess.amounts, guess.first_row, linear.as_it_is()))
            last, guess = guess, self._step(fault, linear)
            moved = max(np.abs(guess.amounts[e] - last.amounts[e]).max() / min(e.usual, 1.0) for e in fault.errors)
            if moved < _CONVERGED_AMOUNT:
                break
            if abs(fits[-1].cost - guess.cost) < _CONVERGED_COST:
                return guess
        return min(fits, key=lambda fit: fit.cost, default=guess)

    def _fit(self, fault: Fault, amounts: Mapping[Error, Array], first_row: int | None, solution: Solution) -> Fit:
        cost = solution.cost + fault.penalty + sum(_size_cost(fault, error, amounts[error]) for error in amounts)
        if self._analysers_agree and fault.causes == {Cause.CO2_ANALYSER, Cause.O2_ANALYSER}:
            cost += _COINCIDENCE_COST
        if self._o2_error_in_air is not None:
            misfit = self._unexplained_in_air(self._o2_error_in_air, amounts, fault.form)
            cost += min((misfit / _O2_IN_AIR_SIGMA) ** 2, _MAX_AIR_COST)
        return Fit(fault, amounts, first_row, cost, solution.misfit_sigmas)

    def _unexplained_in_air(self, shown: float, amounts: Mapping[Error, Array], form: Form) -> float:
        """An error of O2 also shows when the analyser samples air, and no other error does."""
        for error, (amount, *_) in amounts.items():
            if error.cause is Cause.O2_ANALYSER:
                implied = amount if error.kind is Kind.ZERO else -self.rig.context.air.o2 * amount / (1 + amount)
                return float(shown - implied) if form is Form.CONSTANT else 0.0
        return max(abs(shown) - _O2_HIDDEN_BY_HUMIDITY, 0.0)


def _with_meter_scatter(budget: ErrorBudget, evidence: Evidence) -> ErrorBudget:
    """Meters scatter from point to point by more than the noise within a point shows, and a table shows no noise."""
    mixture = evidence.comparison(LAMBDA_QUANTITIES) or evidence.comparison(SENSOR_QUANTITIES)
    if mixture is None or "air" not in budget.channels:
        return budget
    share = float(np.median(mixture.noise / mixture.expected)) if evidence.reduced.is_table else 0.0
    air_kg_s = mixture.budget.rig.readings["air"][mixture.positions]
    zero_kg_s = _zero_scatter_kg_s(air_kg_s, mixture.difference / mixture.expected)
    return budget.with_air_noise(np.hypot(share * budget.rig.readings["air"], zero_kg_s))


def _zero_scatter_kg_s(air_kg_s: Array, errors: Array) -> float:
    """The scatter that does not shrink with the flow, from the steps between neighbours among the lower flows.

    A wrong zero, a wrong span and a fault that begins late each leave one kind of step small, so the least counts.
    """
    if air_kg_s.size < _MIN_POINTS_FOR_SCATTER:
        return 0.0
    by_flow = np.argsort(air_kg_s, kind="stable")[: air_kg_s.size // 2]
    steps_kg_s = [np.diff((errors * air_kg_s)[by_flow])]
    for order in (by_flow, np.sort(by_flow)):
        steps_kg_s.append(np.diff(errors[order]) * np.minimum(air_kg_s[order][1:], air_kg_s[order][:-1]))
    least_kg_s = np.median(np.abs(steps_kg_s), axis=1).min()
    return float(min(least_kg_s / MEDIAN_STEP_SIGMAS, _MAX_ZERO_SCATTER * air_kg_s.max()))


def _is_warm_up(condensed: Array) -> bool:
    """Whether these shares of the water are those of a pipe that is cold at first, and then stays warm."""
    early, late = condensed[: max(condensed.size // 8, 1)].mean(), condensed[condensed.size // 2 :]
    return bool(early > _MIN_CONDENSED and late.mean() < _LATE_SHARE * early and late.max() < early)


def _size_cost(fault: Fault, error: Error, amounts: Array) -> float:
    """-2 ln of the odds of these amounts. Small faults are likelier than large ones, as in a Cauchy distribution."""
    if error.kind is Kind.CONDENSATION:
        return 0.0 if _is_warm_up(amounts) else np.inf
    is_factor = error.kind is Kind.SPAN or error.is_of_flows
    largest = np.abs(np.log1p(amounts) if is_factor else amounts).max()
    cost = 2 * float(np.log1p((largest / error.usual) ** 2))
    # One factor throughout may be a wrong scale, of any size. Otherwise a large one is only the fit's way out.
    is_open_ended = fault.is_simple or not error.is_of_flows
    return cost if is_open_ended else cost + float(largest / _PLAUSIBLE_FACTOR) ** 2
