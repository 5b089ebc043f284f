"""What declares a cross-check, and the evidence that it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Mask, Values
from pipeline.crosscheck.checks.nox_series import NoxSeries
from pipeline.crosscheck.comparison import Comparison
from pipeline.crosscheck.fuel_cuts import FuelCuts, read_fuel_cuts
from pipeline.crosscheck.judged_points import PointChoice, judged
from pipeline.crosscheck.mix_ups import MixUp, find_mix_up
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import Pair, RigState
from pipeline.derive.flow_notes import why_rich_rows_are_null
from pipeline.points.reduce import ReducedLog
from schemas.rules import Rule
from schemas.tables.checks import Check, Verdict
from schemas.tables.findings import Finding


@dataclass(frozen=True)
class Quantities:
    """Something measured and what it should be, at each point. Its limits follow from the instruments' accuracies."""

    pair: Callable[[RigState], Pair | None]  # None when this rig does not have them
    is_comparable: Callable[[RigState], Mask | np.bool_] = lambda rig: np.True_
    against: str | None = None  # what the expected value comes from; by default, what gives the mixture
    near_zero: float = 0.0  # an expected value up to this is too small to give a bias
    why_no_point: str = "No point has a reading."


@dataclass(frozen=True)
class TrendAdvice:
    """The words for a bias that moves from night to night."""

    subject: str
    to_check: str  # when the cell's other biases do not narrow it down
    is_of_nox: bool = False  # it moves apart from the balance's biases, and has a sentence of its own


@dataclass(frozen=True)
class CrossCheck:
    """One kind of row in `checks`."""

    name: str
    meaning: str  # for the manual
    judge: Callable[["CrossCheck", "Evidence"], Check | None]  # None leaves the check out of this log
    label: str = ""  # what is measured, as the subject of a sentence
    unit: str = "-"  # of the difference and the limit
    needs: tuple[str, ...] = ()  # the channels without which it is left out
    obstacle: Callable[[LogContext], str | None] = lambda context: None  # why this rig can never have it
    quantities: Quantities | None = None  # for `judge_quantities`
    trend: TrendAdvice | None = None  # with it, the bias is followed from night to night

    def result(
        self,
        verdict: Verdict,
        message: str,
        *,
        difference: float | None = None,
        bias: float | None = None,
        limit: float | None = None,
        opposite_limit: float | None = None,
    ) -> Check:
        """This check's row for one log."""
        unit = None if difference is None else self.unit
        return Check(
            check=self.name,
            verdict=verdict,
            difference=difference,
            bias=bias,
            limit=limit,
            opposite_limit=opposite_limit,
            unit=unit,
            message=message,
        )


@dataclass(frozen=True)
class Evidence:
    """What a log offers to the checks."""

    reduced: ReducedLog
    delays_s: dict[str, float]
    surveyed: Sequence[Finding]  # what the first pass found in the signals and their delays
    choice: PointChoice
    points: Points
    nox_gains: Mapping[str, Values] = field(default_factory=dict)  # by channel: a supposed fault of NOx, undone
    _comparisons: dict[Quantities, Comparison | None] = field(default_factory=dict, init=False)

    @property
    def context(self) -> LogContext:
        return self.reduced.context

    @cached_property
    def budget(self) -> ErrorBudget | None:
        """None when there is no point."""
        return ErrorBudget.of(self.context, self.points) if self.points else None

    @cached_property
    def perturbed(self) -> RigState:
        assert self.budget is not None
        return self.budget.perturbed()

    @cached_property
    def mix_up(self) -> MixUp | None:
        """A mix-up of the flows' units or columns, which may have left the log without a point."""
        return find_mix_up(self.context, self.reduced.snapshots.table)

    @cached_property
    def fuel_cuts(self) -> FuelCuts:
        return read_fuel_cuts(self.context, self.reduced.snapshots.table)

    @cached_property
    def nox(self) -> NoxSeries:
        return NoxSeries.of(self.reduced, self.nox_gains)

    @cached_property
    def over_windows(self) -> "Evidence":
        """The same log judged on its windows, in which the instruments' lags are allowed for."""
        if self.choice.uses_windows:
            return self
        return replace(self, points=judged(self.choice.windows.points, self.context))

    def found(self, rule: Rule) -> list[Finding]:
        """What the first pass found under this rule."""
        return [finding for finding in self.surveyed if Rule.of(finding) is rule]

    @property
    def why_no_points(self) -> str:
        if self.choice.uses_windows and self.choice.windows.read_every_s:
            return "The mixture changes too fast for an analyser that is read so seldom."
        if self.reduced.unmetered.stretch(self.delays_s):
            return "The log has no stretch in which the fuel meter shows the fuel that burns."
        if why := why_rich_rows_are_null(self.context):
            return why
        return "The log has no stretch in which the engine fires and the analysers sample its exhaust."

    def comparison(self, quantities: Quantities) -> Comparison | None:
        """The quantities at the points where they can be compared; None when there is no such point."""
        if quantities not in self._comparisons:
            self._comparisons[quantities] = self._compare(quantities)
        return self._comparisons[quantities]

    def _compare(self, quantities: Quantities) -> Comparison | None:
        if self.budget is None or (perturbed := quantities.pair(self.perturbed)) is None:
            return None
        if np.ndim(perturbed[0] - perturbed[1]) < 2:
            raise ValueError("a check's quantities need a reading whose channel declares an `accuracy`")
        # The first variant is the rig as it is, so that need not be worked out apart.
        variants = np.broadcast_arrays(*perturbed, quantities.is_comparable(self.perturbed))
        measured, expected, is_comparable = (values[0] for values in variants)
        return Comparison.of(self.budget, (measured, expected), perturbed, is_comparable)
