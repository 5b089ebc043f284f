"""The single faults that could explain a log, and how well each one fits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from pipeline.core import FUELS
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import quiet
from pipeline.crosscheck.accuracy import ErrorBudget, sensitivities
from pipeline.crosscheck.comparison import FAIL_SIGMAS, WARN_SIGMAS
from pipeline.crosscheck.predictions import RigState
from pipeline.timeseries.arrays import Floats, Mask

Kind = Literal["none", "span", "zero", "flow", "leak", "basis", "h_to_c", "fuel"]

# What a fault adds to chi-square: -2 ln of its odds. A free size fits anything a little, so it costs more.
_PENALTIES: dict[Kind, float] = {
    "none": 0.0, "basis": 2.0, "span": 5.0, "flow": 5.0, "leak": 5.0, "zero": 6.0, "h_to_c": 8.0, "fuel": 9.0
}  # fmt: skip
# Small faults are likelier than large ones: a Cauchy distribution with this scale.
_USUAL_SIZES: dict[Kind, float] = {"span": 0.2, "flow": 0.2, "leak": 0.25, "zero": 0.02}
# Two fits tie when their costs differ by less than odds of 2.7 to 1, and are close up to odds of 12 to 1.
TIE_COST, CLOSE_COST = 2.0, 5.0
# The sizes that are searched. A gain is a share of the true reading, and a zero error is in mol/mol.
_SPAN_SIZES = (-0.9, 1.5)  # an analyser that is further off is dead, or in the wrong unit
_ZERO_SIZES = (-0.06, 0.06)  # a third of an analyser's usual range
_FLOW_SIZES = (-0.8, 1.6)  # takes in pounds for kilograms, either way round
_LEAK_SIZES = (0.0, 2.4)  # up to a sample that is seven tenths air
_H_TO_C_SIZES = (1.4, 4.2)  # from heavy fuel oil to methane, with a margin
_EDGE_SHARE = 0.005  # a size this near an end of its range has run into it
_O2_HEADROOM = 1.03  # noise and calibration can take a reading of air this far above the truth
_ALWAYS_POSSIBLE_GAIN = -0.15  # an O2 analyser may have lost this much since it last read air
_OXYGENATED_O_TO_C = 0.05  # above the usual pump blends
_JITTER_VARIANCE = 1e-14  # keeps the covariance invertible where a point has no error at all
_CHILLER_WATER = 0.008  # saturated at 4 degC and sea level
_SHOWS_BASIS = 0.005  # the water moves a smaller reading by no more than an analyser's zero error
# Another H/C cannot imitate these fuels, so each is tried by name.
_OXYGENATED_FUELS = ("b100", "e85", "ethanol", "methanol")
_GRID = np.linspace(-1.0, 1.0, 25)  # three rounds of it place a size to a three-thousandth of its range
_HOPELESS_FACTOR = 4.0  # its own weights never bring a fault that fits this much worse than the best to the front
# Each point is taken to scatter by this share of its instruments' sigma, on top of the noise that it shows.
_REPEATABILITY = 0.5
# Points share the model's own small errors, so many of them weigh no more than this many.
_MAX_INDEPENDENT_POINTS = 16


@dataclass(frozen=True)
class Fault:
    """One thing that can be wrong with a rig."""

    kind: Kind
    subject: str  # the channels or the fuel concerned
    undo: Callable[[RigState, Floats], RigState]  # the rig as it truly was, given the fault's size
    sizes: tuple[float, float] | None = None  # the range to search; None when the fault has no size


@dataclass(frozen=True)
class Fit:
    """A fault at the size that suits the points best."""

    fault: Fault
    size: float
    rig: RigState  # with the fault undone
    cost: float  # chi-square plus the fault's penalty
    misfit_sigmas: float  # what the fault leaves: the points' scatter, or the calibration errors that it needs

    @property
    def is_credible(self) -> bool:
        """Whether the fault explains the points. The size of a fit that does not is meaningless."""
        return self.misfit_sigmas <= FAIL_SIGMAS and not self.is_at_limit

    @property
    def is_at_limit(self) -> bool:
        """Whether the points ask for a larger fault than is possible."""
        if self.fault.sizes is None:
            return False
        low, high = self.fault.sizes
        return min(self.size - low, high - self.size) < _EDGE_SHARE * (high - low)


@quiet
def fit_faults(budget: ErrorBudget) -> list[Fit]:
    """The faults that stand a chance, each at its best size, the best first."""
    masks = {name: budget.rig.is_comparable(name) for name in budget.rig.predictions}
    masks = {name: mask for name, mask in masks.items() if mask.any()}
    if not masks:
        return []
    weights = _Weights(budget, masks, budget.rig)
    rough = [(fault, *_search(budget.rig, weights, fault)) for fault in _faults(budget.rig, masks)]
    # The weights were those of the rig as configured. The faults that stand a chance get their own.
    hopeless = _HOPELESS_FACTOR * (min(chi_square for _, _, chi_square in rough) + max(_PENALTIES.values()))
    fits = [
        _refined(budget, masks, fault, size)
        for fault, size, chi_square in rough
        if chi_square <= hopeless or fault.kind in ("none", "flow", "leak")
    ]
    return sorted((fit for fit in fits if np.isfinite(fit.cost)), key=lambda fit: fit.cost)


def _faults(rig: RigState, masks: dict[str, Mask]) -> Iterator[Fault]:
    context = rig.context
    yield Fault("none", "", lambda rig, _: rig)
    suspects: list[str] = [
        gas for gas in ("co2", "o2") if gas in masks or (gas == context.analysers.key_gas and not rig.has_flows)
    ]
    for name in (*suspects, *(name for name in ("h2o", "lambda_sensor") if name in masks)):
        yield Fault("span", name, partial(_undo_gain, name), (_lowest_gain(name, rig), _SPAN_SIZES[1]))
    for gas in suspects:
        yield Fault("zero", gas, partial(_undo_offset, gas), _ZERO_SIZES)
    if rig.has_flows:
        yield Fault("flow", "air", partial(_undo_gain, "air"), _FLOW_SIZES)
        if suspects:
            yield Fault("leak", "", lambda rig, share: replace(rig, leak=share), _LEAK_SIZES)
    telling = [
        gas for gas in ("co2", "o2", "co") if gas in context.analysers and np.any(rig.readings[gas] > _SHOWS_BASIS)
    ]
    flips: list[tuple[str, ...]] = [(gas,) for gas in suspects if gas in telling]
    # A whole bench is often declared alike. THC is measured hot, and water is never measured dry.
    if len(telling) > 1 and suspects:
        flips.append(tuple(telling))
    if len(telling) == 3 and "co2" in suspects and "o2" in suspects:
        flips.append(("co2", "co"))
    for gases in flips:
        has_wet = any(context.analysers.residual_water[gas] == WET for gas in gases)
        for dried in (DRY, _CHILLER_WATER) if has_wet else (DRY,):
            yield Fault("basis", " ".join(gases), partial(_undo_basis, gases, dried))
    if "h_to_c" in rig.readings and suspects:
        yield Fault("h_to_c", "", lambda rig, h_to_c: rig.reading(h_to_c=h_to_c), _H_TO_C_SIZES)
        hydrocarbon = "gasoline" if context.analysers.ignition.kind == "spark" else "diesel"
        for name in (
            (*_OXYGENATED_FUELS, hydrocarbon)
            if np.any(rig.main_fuel.o_to_c > _OXYGENATED_O_TO_C)
            else _OXYGENATED_FUELS
        ):
            yield Fault("fuel", name, partial(_undo_fuel, name))


def _lowest_gain(name: str, rig: RigState) -> float:
    """An O2 analyser that has read near air, at a fuel cut for one, cannot be reading far too low."""
    context = rig.context
    highest_share = context.ranges["o2"].high / (_O2_HEADROOM * context.air.o2) if name == "o2" else 0.0
    return float(np.clip(highest_share - 1, _SPAN_SIZES[0], _ALWAYS_POSSIBLE_GAIN))


def _undo_gain(name: str, rig: RigState, gain: Floats) -> RigState:
    return rig.reading(**{name: rig.readings[name] / (1 + gain)})


def _undo_offset(name: str, rig: RigState, offset: Floats) -> RigState:
    return rig.reading(**{name: rig.readings[name] - offset})


def _undo_basis(gases: tuple[str, ...], dried: float, rig: RigState, _: Floats) -> RigState:
    water = rig.context.analysers.residual_water
    flipped = {gas: dried if water[gas] == WET else WET for gas in gases}
    return replace(rig, context=replace(rig.context, analysers=replace(rig.analysers, residual_water=water | flipped)))


def _undo_fuel(name: str, rig: RigState, _: Floats) -> RigState:
    return replace(rig, main_fuel=FUELS[name]).reading(h_to_c=np.asarray(FUELS[name].h_to_c))


class _Weights:
    """Generalised least squares: calibration errors are common to all points, and scatter is each point's own."""

    def __init__(self, budget: ErrorBudget, masks: dict[str, Mask], rig: RigState) -> None:
        self._masks = masks
        self._mask = np.stack(list(masks.values()), axis=-1)
        shaken = budget.shaken(rig).predictions
        slopes = np.stack([sensitivities(shaken[name]).T for name in masks], axis=1) * self._mask[..., None]
        scattered = slopes * np.hypot(_REPEATABILITY, budget.scatter.T)[:, None, :]
        covariance = scattered @ scattered.transpose(0, 2, 1) + np.eye(len(masks)) * _JITTER_VARIANCE
        self._thinning = np.sqrt(min(_MAX_INDEPENDENT_POINTS / len(slopes), 1.0))
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance)) * self._thinning
        self._slopes = (self._whiten @ slopes).reshape(-1, slopes.shape[-1])
        self._solve = np.linalg.solve(self._slopes.T @ self._slopes + np.eye(slopes.shape[-1]), self._slopes.T)

    def explain(self, rig: RigState) -> tuple[Floats, Floats]:
        """The calibration errors in sigmas that best explain this rig, and the weighted residuals that remain."""
        pairs = rig.predictions
        differences = np.broadcast_arrays(*(pairs[name][0] - pairs[name][1] for name in self._masks))
        residuals = np.where(self._mask, np.stack(differences, axis=-1), 0.0)
        weighted = np.einsum("pij,...pj->...pi", self._whiten, residuals).reshape(*residuals.shape[:-2], -1)
        errors = weighted @ self._solve.T
        return errors, weighted - errors @ self._slopes.T

    def chi_square(self, rig: RigState) -> Floats:
        errors, remaining = self.explain(rig)
        total = np.square(errors).sum(axis=-1) + np.square(remaining).sum(axis=-1)
        return np.where(np.isnan(total), np.inf, total)

    def misfit_sigmas(self, rig: RigState) -> float:
        errors, remaining = self.explain(rig)
        scatter = np.sqrt(np.square(remaining).sum() / self._mask.sum()) * _REPEATABILITY / self._thinning
        # The root mean square of many residuals is surer than any one, so two of its sigmas count as three.
        return float(max(FAIL_SIGMAS / WARN_SIGMAS * scatter, np.linalg.norm(errors)))


def _search(rig: RigState, weights: _Weights, fault: Fault, near: float | None = None) -> tuple[float, float]:
    """The best size and its chi-square, on ever finer grids. Newton's method would stall at the kink at lambda 1."""
    if fault.sizes is None:
        return 0.0, float(weights.chi_square(fault.undo(rig, np.zeros(1))))
    (low, high), step = fault.sizes, _GRID[1] - _GRID[0]
    reaches = (high - low) / 2 * step ** np.arange(3)
    size = (low + high) / 2 if near is None else near
    for reach in reaches[:2] if near is None else reaches[2:]:
        sizes = np.clip(size + reach * _GRID, low, high)
        chi_squares = weights.chi_square(fault.undo(rig, sizes[:, None]))
        size = float(sizes[np.argmin(chi_squares)])
    return size, float(chi_squares.min())


def _refined(budget: ErrorBudget, masks: dict[str, Mask], fault: Fault, rough_size: float) -> Fit:
    weights = _Weights(budget, masks, fault.undo(budget.rig, np.array([rough_size])))
    size, chi_square = _search(budget.rig, weights, fault, near=rough_size)
    rig = fault.undo(budget.rig, np.array([size]))
    unusual = 2 * float(np.log1p((size / _USUAL_SIZES.get(fault.kind, np.inf)) ** 2))
    return Fit(fault, size, rig, chi_square + _PENALTIES[fault.kind] + unusual, weights.misfit_sigmas(rig))
