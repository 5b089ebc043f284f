"""The engine's maps of air and fuel, learnt from its sound logs, and how far another log lies from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array
from pipeline.timeseries.arrays import Integers
from schemas.record import EnginePoints

MIN_LOGS = 3  # fewer show nothing of how the engine scatters
# A few logs may look calm by chance, so their scatter is blended with a usual 1 %, which counts as this many logs.
_USUAL_SCATTER, _USUAL_WEIGHT = 0.01, 3
_RIDGE = 1e-6  # keeps a map of one speed solvable, and makes any other speed an extrapolation
_MAX_LEVERAGE = 1.0  # beyond this, the map is less sure at a point than a single reading there would be


@dataclass(frozen=True)
class Departure:
    """How far a log lies from the earlier ones in lambda ratio, air and fuel, as logarithms of ratios."""

    sizes: Array
    sigmas: Array
    log_count: int


def departure(log: EnginePoints, earlier: Sequence[EnginePoints]) -> Departure | None:
    """None when there are too few earlier logs, or they did not run where this one did.

    Three maps are fitted to all the earlier points: the lambda ratio, and air and fuel per revolution. Each is a
    quadratic y = X b in speed and torque, with X shaped (point, 6), by weighted least squares on X b / y - 1. A point x
    of this log counts while its leverage, x (X'X)^-1 x', is at most 1.

    A size is the weighted mean of ln(y / x b) over those points. Its sigma is that of a one-way random-effects model:
    the variance between logs, plus the variance within a log times the sum of the squared weights.
    """
    if len(earlier) < MIN_LOGS:
        return None
    scales = tuple(
        max(np.abs(getattr(each, name)).max() for each in earlier) or 1.0 for name in ("speed_rpm", "torque_nm")
    )
    terms, values = (np.concatenate(parts) for parts in zip(*(_columns(each, scales) for each in earlier), strict=True))
    owner = np.repeat(np.arange(len(earlier)), [len(each.speed_rpm) for each in earlier])
    own_terms, own_values = _columns(log, scales)
    gram = terms.T @ terms + _RIDGE * np.eye(terms.shape[1])
    is_mapped = (own_terms * np.linalg.solve(gram, own_terms.T).T).sum(axis=1) <= _MAX_LEVERAGE
    if 2 * is_mapped.sum() < is_mapped.size:
        return None

    # Each map is fitted to relative errors, so that idle counts as much as full load.
    relative = terms / values.T[..., None]
    maps = np.linalg.solve(_gram(relative, values), relative.sum(axis=1)[..., None])
    misses = -np.log((relative @ maps)[..., 0])
    own = np.log(own_values[is_mapped].T / (own_terms[is_mapped] @ maps)[..., 0])
    if not (np.isfinite(own).all() and np.isfinite(misses).all() and own[0].any()):
        return None
    between, within = _scatter(misses, owner)
    # A fault that follows the load or begins late is looked for where the exhaust shows it.
    weights = own[0] / np.abs(own[0]).sum() * np.sign(own[0].sum())
    return Departure(own @ weights, np.hypot(between, within * np.linalg.norm(weights)), len(earlier))


def _columns(log: EnginePoints, scales: tuple[float, ...]) -> tuple[Array, Array]:
    """The terms of a quadratic in speed and torque, and what is mapped: lambda ratio, and air and fuel per turn."""
    speed_rpm = np.array(log.speed_rpm)
    speed, torque = speed_rpm / scales[0], np.array(log.torque_nm) / scales[1]
    terms = [np.ones_like(speed), speed, torque, speed * torque, speed**2, torque**2]
    return np.column_stack(terms), np.column_stack(
        [log.lambda_ratio, log.air_m3_s / speed_rpm, log.fuel_kg_s / speed_rpm]
    )


def _gram(relative: Array, values: Array) -> Array:
    ridges = _RIDGE / np.square(values.mean(axis=0))
    gram: Array = relative.transpose(0, 2, 1) @ relative + ridges[:, None, None] * np.eye(relative.shape[-1])
    return gram


def _scatter(misses: Array, owner: Integers) -> tuple[Array, Array]:
    """The sigma of a further log's mean about each map, and of its points about that mean."""
    counts = np.bincount(owner)
    means = np.array([np.bincount(owner, miss) / counts for miss in misses])
    squares = np.square(means).sum(axis=1) + _USUAL_WEIGHT * _USUAL_SCATTER**2
    between = np.sqrt(squares / (counts.size - 1 + _USUAL_WEIGHT) * (1 + 1 / counts.size))
    return between, np.sqrt(np.square(misses - means[:, owner]).mean(axis=1))
