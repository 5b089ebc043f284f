"""A rig's residuals as a linear function of its errors, and the errors that explain them best.

This is generalised least squares with Gaussian priors on the nuisance parameters (Tarantola, "Inverse Problem Theory",
2005, chapter 3). At point p the residuals r_p, measured less expected with one entry for each compared channel, are

    r_p = U_p u + F_p f + e_p,    u ~ N(0, I),    e_p ~ N(0, C_p)

- u: the instruments' calibration errors and the unmeasured effects, in sigmas. They are common to all points, and an
  effect cannot be negative.
- f: the weights of the fault's curves, which are free.
- e_p: the point's own scatter. C_p is a full matrix, since one reading's noise moves several residuals.

U_p and F_p are finite differences. All is whitened by the Cholesky factor of C_p, and |e|^2 + |u|^2 is minimised by the
normal equations. Arrays are shaped (variant, point, channel) until they are flattened to (variant, residual).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.comparison import FAIL_SIGMAS, WARN_SIGMAS
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.rig import RigState
from pipeline.diagnosis.faults import MAX_INDEPENDENT_POINTS, Error
from pipeline.diagnosis.settings import WrongSetting

# Each point is taken to scatter by this share of its instruments' sigma, on top of the noise that it shows.
_REPEATABILITY = 0.5
_EFFECT_SIGMA = 0.4  # of an unmeasured effect over the whole log, as a share of the most that is ordinary
# These keep the covariance invertible where a point has no error at all, or one error dwarfs the others.
_JITTER_VARIANCE, _JITTER_SHARE = 1e-14, 1e-10
_SHORTFALL_SIGMA = 5e-4  # in mol/mol of oxygen; the H2 that comes with the CO is known no better
_PROBE = 1e-5  # the finite-difference step of an amount
_RIDGE = 1e-3  # regularisation, which keeps an amount that no residual depends on at zero


@dataclass(frozen=True)
class Solution:
    """The best that a linear system can do."""

    sizes: Array  # the weight of each free curve
    cost: float  # -2 ln of the likelihood
    misfit_sigmas: float  # what is left: the points' scatter, or the calibration errors that are needed


class LinearRig:
    """The rig with some errors undone, and how its residuals move with those and with every other uncertainty."""

    def __init__(
        self,
        budget: ErrorBudget,
        perturbed: RigState,
        masks: Mapping[str, Mask],
        amounts: Mapping[Error, Array],
        setting: WrongSetting | None = None,
    ) -> None:
        """`perturbed` has a spare variant for each of the errors."""
        variants = len(perturbed.readings["humidity"])
        rig = setting.undo(perturbed) if setting else perturbed
        for variant, (error, amount) in enumerate(amounts.items(), variants - len(amounts)):
            rig = error.undo(rig, amount + _PROBE * (np.arange(variants) == variant)[:, None])
        mask, pairs = np.stack(list(masks.values()), axis=-1), rig.predictions
        channels = [np.where(own, pairs[name][0] - pairs[name][1], 0.0) for name, own in masks.items()]
        floors = [_JITTER_VARIANCE] * len(channels)
        if (shortfall := rig.oxygen_shortfall) is not None:
            channels, floors = [*channels, shortfall], [*floors, _SHORTFALL_SIGMA**2]
        differences = np.stack(channels, axis=-1)
        self.is_possible = bool(np.isfinite(differences[0]).all())
        differences[0] = np.nan_to_num(differences[0], posinf=0.0, neginf=0.0)

        slopes, effects = budget.sensitivities(differences), budget.allowances(differences)
        effect_scatter = np.reshape([effect.scatter for effect in budget.unmeasured], (-1, 1, 1))
        own = np.concatenate([slopes * np.hypot(_REPEATABILITY, budget.scatter)[..., None], effects * effect_scatter])
        covariance = own.transpose(1, 2, 0) @ own.transpose(1, 0, 2)
        covariance = covariance + np.diag(floors) + np.eye(len(floors)) * _JITTER_SHARE * covariance
        self._weight = min(MAX_INDEPENDENT_POINTS / len(mask), 1.0)
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)) * np.sqrt(self._weight)
        probes = np.nan_to_num(differences[0] - differences[variants - len(amounts) :]) / _PROBE
        columns = np.concatenate([differences[:1], slopes, effects * _EFFECT_SIGMA, probes])
        whitened = (whiten @ columns.transpose(1, 2, 0)).transpose(2, 0, 1)

        known = len(slopes) + len(effects)
        self._amounts = amounts
        self._residuals = whitened[0]
        self._uncertain = whitened[1 : 1 + known].reshape(known, -1)
        self._is_one_way = np.arange(known) >= len(slopes)
        self._slopes = dict(zip(amounts, whitened[1 + known :], strict=True))
        self._count = int(mask.sum())

    def as_it_is(self) -> Solution:
        """How well the rig fits at the present amounts."""
        return self._solve(self._residuals.ravel(), self._uncertain[:0])

    def fitted(self, errors: tuple[Error, ...], curves: Array) -> Solution:
        """How well it would fit if each of these errors were the best sum of the curves."""
        free = np.concatenate([self._columns(error, curves) for error in errors])
        return self._solve(self._without(errors), free)

    def best_option(self, error: Error, curves: Array) -> int:
        """Which of these curves explains the most by itself."""
        uncertain, free = self._uncertain, self._columns(error, curves)
        gram = uncertain @ uncertain.T + np.eye(len(uncertain))
        left = free - np.linalg.solve(gram, uncertain @ free.T).T @ uncertain
        return int(np.argmax(np.square(left @ self._without((error,))) / ((left * free).sum(axis=1) + _RIDGE)))

    def _columns(self, error: Error, curves: Array) -> Array:
        return np.reshape(curves[..., None] * self._slopes[error], (len(curves), -1))

    def _without(self, errors: tuple[Error, ...]) -> Array:
        """The residuals with these errors not undone."""
        return np.ravel(sum((self._slopes[error] * self._amounts[error][:, None] for error in errors), self._residuals))

    def _solve(self, residuals: Array, free: Array) -> Solution:
        known = len(self._uncertain)
        columns = np.concatenate([self._uncertain, free])
        gram = columns @ columns.T + np.diag(np.where(np.arange(len(columns)) < known, 1.0, _RIDGE))
        is_one_way = np.concatenate([self._is_one_way, np.zeros(len(free), np.bool_)])
        values = _least_with_one_way(gram, columns @ residuals, is_one_way)
        left = residuals - values @ columns
        scatter, needed = float(left @ left), float(values[:known] @ values[:known])
        # A rig may be noisier than its accuracies say. Such scatter counts as that of a wider distribution.
        count = self._count * self._weight
        cost = needed + (scatter if scatter <= count else count * (1 + np.log(scatter / count)))
        # The root mean square of many residuals is surer than any one, so two of its sigmas count as three.
        spread = np.sqrt(scatter / (max(self._count - len(free), 1) * self._weight)) * _REPEATABILITY
        # The most that is ordinary of an effect is no more of a misfit than one sigma of an instrument.
        errors = np.linalg.norm(values[:known] * np.where(self._is_one_way, _EFFECT_SIGMA, 1.0))
        return Solution(values[known:], float(cost), float(max(FAIL_SIGMAS / WARN_SIGMAS * spread, errors)))


def _least_with_one_way(gram: Array, target: Array, is_one_way: Mask) -> Array:
    """Solves the normal equations with some values non-negative, by an active-set method."""
    is_held, identity = is_one_way, np.eye(target.size)
    for _ in range(1 + int(is_one_way.sum())):
        values = np.linalg.solve(np.where(is_held | is_held[:, None], identity, gram), np.where(is_held, 0.0, target))
        should_hold = is_one_way & np.where(is_held, target <= gram @ values, values < 0)
        if (should_hold == is_held).all():
            break
        is_held = should_hold
    return np.where(is_one_way, np.maximum(values, 0.0), values)
