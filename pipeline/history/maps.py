"""The engine's maps of air and fuel, learnt from its sound logs, and how far each log lies from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask
from schemas.record import EnginePoints

RATIO, AIR, FUEL = range(3)  # the rows of every array of mapped values

# Friction takes about this share of the highest torque, so ln(fuel) is nearly linear in asinh(torque / friction).
_FRICTION_SHARE = 0.15
# The prior sigmas of a quadratic's constant, its two slopes and its three curvatures. They are wide enough for any map.
_TERM_SIGMAS = np.array([10.0, 3.0, 3.0, 1.0, 1.0, 1.0])
# A map leaves its quadratic by about 2 %, as where enrichment begins, over a sixth of the speed or the load.
_ROUGHNESS, _ROUGHNESS_LENGTH = 0.02, 0.15
_POINT_SCATTER = 0.01
_LOG_LEVEL_SIGMA = 0.1  # so wide that each log has a level of its own, and only its shape goes into the map
_USUAL_FIT_WEIGHT = 10  # the two sigmas above count as this many points against the misfit that is found
_MAX_MAP_SIGMA = 0.03  # where the map is less sure than this, it cannot show a fault of a few per cent


@dataclass(frozen=True)
class Departures:
    """How far each log lies from the maps, as the logarithm of a ratio."""

    sizes: Array  # shaped (3, log)
    covariances: Array  # of the sizes' errors that come from the maps and the points' noise, shaped (3, log, log)


class EngineMaps:
    """The lambda ratio, and air and fuel per revolution, against speed and torque.

    The logarithm y of each is a Gaussian process (Rasmussen and Williams 2006, equations 2.25 and 2.26):

        y = f(speed, torque) + the log's level + noise

    f has the covariance K of a quadratic plus a squared exponential, so it follows a kink where there are points, and
    says how unsure it is where there are none. With C = K + the covariance of levels and noise at the baseline's
    points, the map at other points is k C^-1 y, and its covariance k** - k C^-1 k'.
    """

    def __init__(self, baseline: Sequence[EnginePoints]) -> None:
        self._log_count = len(baseline)
        self._top_speed_rpm = max(max(log.speed_rpm) for log in baseline)
        self._top_torque_nm = max(np.abs(log.torque_nm).max() for log in baseline) or 1.0
        self._places = np.concatenate([self._places_of(log) for log in baseline])
        values = np.hstack([_mapped_values(log) for log in baseline])
        self._levels = values.mean(axis=1, keepdims=True)
        owner = np.repeat(np.arange(len(baseline)), [len(log.speed_rpm) for log in baseline])
        others = _LOG_LEVEL_SIGMA**2 * (owner[:, None] == owner) + _POINT_SCATTER**2 * np.eye(owner.size)
        self._precision = np.linalg.inv(_kernel(self._places, self._places) + others)
        self._coefficients = (values - self._levels) @ self._precision
        # A smooth, quiet map is surer than the prior says, and a rough one less so.
        misfits = (self._coefficients * (values - self._levels)).sum(axis=1)
        freedom = max(owner.size - len(baseline) - _TERM_SIGMAS.size + 1, 0)
        self._variance_scales = (misfits + _USUAL_FIT_WEIGHT) / (freedom + _USUAL_FIT_WEIGHT)

    def at_points(self, log: EnginePoints) -> Array:
        """Each point's departure, shaped (3, point). NaN where the baseline did not run."""
        return np.where(self._is_mapped(log), self._residuals(log), np.nan)

    def covers(self, log: EnginePoints) -> bool:
        """Whether the baseline ran near at least half of the log's points."""
        return bool(self._is_mapped(log).mean() >= 0.5)

    def departures(self, logs: Sequence[EnginePoints]) -> Departures:
        """Each log's mean departure. The last is weighted by where its exhaust shows the fault.

        That finds a fault which follows the load or begins late at its full size.
        """
        weights = [self._is_mapped(log).astype(np.float64) for log in logs]
        ratio = self._residuals(logs[-1])[RATIO] * weights[-1]
        if ratio.any():
            weights[-1] = np.maximum(ratio * np.copysign(1.0, ratio.sum()), 0.0)
        owner = np.repeat(np.arange(len(logs)), [each.size for each in weights])
        averaging = (np.arange(len(logs))[:, None] == owner) * np.concatenate(weights)  # shaped (log, point)
        averaging /= averaging.sum(axis=1, keepdims=True)

        places = np.concatenate([self._places_of(log) for log in logs])
        to_baseline = averaging @ _kernel(places, self._places)
        prior = averaging @ (_kernel(places, places) + _POINT_SCATTER**2 * np.eye(owner.size)) @ averaging.T
        covariance = prior - to_baseline @ self._precision @ to_baseline.T
        sizes = np.hstack([self._residuals(log) for log in logs]) @ averaging.T
        return Departures(sizes, self._variance_scales[:, None, None] * covariance)

    def _residuals(self, log: EnginePoints) -> Array:
        expected: Array = self._levels + self._coefficients @ _kernel(self._places, self._places_of(log))
        return _mapped_values(log) - expected

    def _is_mapped(self, log: EnginePoints) -> Mask:
        places = self._places_of(log)
        to_baseline = _kernel(places, self._places)
        variances = _kernel(places, places).diagonal() - (to_baseline @ self._precision * to_baseline).sum(axis=1)
        # The level that all logs share is unknown, but drops out of every comparison between them.
        is_mapped: Mask = variances - _LOG_LEVEL_SIGMA**2 / self._log_count <= _MAX_MAP_SIGMA**2
        return is_mapped

    def _places_of(self, log: EnginePoints) -> Array:
        """Speed and torque as shares of the baseline's highest, shaped (point, 2)."""
        speed_rpm, torque_nm = np.array(log.speed_rpm), np.array(log.torque_nm)
        return np.column_stack([speed_rpm / self._top_speed_rpm, torque_nm / self._top_torque_nm])


def _mapped_values(log: EnginePoints) -> Array:
    speed_rpm = np.array(log.speed_rpm)
    return np.log([log.lambda_ratio, log.air_m3_s / speed_rpm, log.fuel_kg_s / speed_rpm])


def _kernel(these: Array, those: Array) -> Array:
    """The prior covariance of a map between two sets of places."""
    squares = np.square(these[:, :1] - those[:, 0]) + np.square(these[:, 1:] - those[:, 1])
    rough = _ROUGHNESS**2 * np.exp(-squares / (2 * _ROUGHNESS_LENGTH**2))
    covariance: Array = _quadratic_terms(these) @ _quadratic_terms(those).T + rough
    return covariance


def _quadratic_terms(places: Array) -> Array:
    speed = places[:, 0] - 0.5
    load = np.arcsinh(places[:, 1] / _FRICTION_SHARE) / np.arcsinh(1 / _FRICTION_SHARE) - 0.5
    terms: Array = _TERM_SIGMAS * np.column_stack([np.ones_like(speed), speed, load, speed * load, speed**2, load**2])
    return terms
