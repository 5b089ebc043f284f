"""What the other channels say of the engine's state, when one channel is on trial.

Every reading y is taken as asinh(y / floor). That is its logarithm well above the floor, so that a difference is a
share of the reading, and is linear below it, so that the noise around zero stays small.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array
from pipeline.points.audit.stretches import Audited, moving_mean
from pipeline.points.doubtful.inputs import channels_by_result
from pipeline.timeseries.arrays import Integers
from schemas.channels import ANALYSERS

# A smooth map of the first two of these that a log has, and that do not rest on a channel, predicts that channel.
_ENGINE = ("torque_nm", "speed_rpm", "fuel_power_w", "air_flow_kg_s")
_ENGINE_FLOOR = 0.3  # As a share of the peak. Below it, the engine's state differs by amounts and not by ratios.
# The mixture has floors of its own. That of O2 is low, since the pollutants change most steeply near lambda 1.
_MIXTURE_FLOORS = {"x_co2_measured": 0.03, "x_o2_measured": 0.005, "egr_mass_fraction": 0.3}
_SMOOTHED_S = 1.0  # A state is a mean over this long on either side.
_RIDGE = 1e-4  # This keeps a map finite where the log has too few states to fix it.
_NEAR_A_CUT_S = 3.0  # For this long, an aligned analyser shows some of the air of a fuel cut.
# A reading may still show a state of this long ago. A fuel scale and an analyser of unknown delay are the slowest.
_PROMPT_S, _LATE_S = 6.0, 30.0
_LEADING_S = 15.0  # The brake and the air show a new state at once, and a slow fuel meter may follow this much later.
_HISTORY_WEIGHT = 0.5  # The state of that time counts for less than that of the moment.


class Witnesses:
    """The engine's state in the bins of one chunk in which it fires. Arrays run over those `bins`."""

    def __init__(self, audited: Audited, context: LogContext, aligned: Collection[str]) -> None:
        self._audited, self._aligned, self._rests_on = audited, aligned, channels_by_result(context)
        is_firing = moving_mean(audited.is_burning.astype(np.float64), audited.bins_in(_NEAR_A_CUT_S)) == 1
        self.bins: Integers = np.flatnonzero(is_firing)
        self._states: dict[str, Array] = {}  # These run over all bins.
        for column in _ENGINE:
            values = audited.means[column]
            if (peak := np.fmax.reduce(values[self.bins], initial=0.0)) > 0:
                self._states[column] = np.arcsinh(values / (_ENGINE_FLOOR * peak))
        self._engine = list(self._states)

    @property
    def engine(self) -> Array:
        """The load and the speed, or whatever stands for them, in the shape (up to 2, bins)."""
        return np.array([self._known[name] for name in self._engine[:2]]).reshape(-1, self.bins.size)

    def can_judge(self, channel: str) -> bool:
        """It takes two other channels to fix the engine's state, and only the torque tells the speed from the load."""
        others = self._others(channel, self._engine)
        return len(others) >= (1 if channel in ANALYSERS else 2) and (channel != "speed" or "torque_nm" in others)

    def residuals(self, channels: Sequence[str], readings: Array) -> Array:
        """The readings, of the shape (channels, bins), less a quadratic map of the engine's state by least squares."""
        residuals, by_map = readings.copy(), [tuple(self._others(name, self._engine)[:2]) for name in channels]
        for columns in set(by_map):
            states = np.array([np.ones(self.bins.size), *(self._known[name] for name in columns)])
            # The rates of change allow for instruments of unlike speeds, and for the engine's inertia.
            terms = np.vstack(
                [*(states[at] * states[at:] for at in range(len(states))), *(self._rates[x] for x in columns)]
            )
            rows = [at for at, own in enumerate(by_map) if own == columns]
            normal = terms @ terms.T + _RIDGE * self.bins.size * np.eye(len(terms))
            residuals[rows] -= np.linalg.solve(normal, terms @ readings[rows].T).T @ terms
        return residuals

    def states(self, channel: str) -> Array:
        """Each bin as a point of the shape (coordinates,), so that like states of the engine lie near each other.

        The coordinates are all that the other channels show, now and over the time by which this one may lag or lead.
        """
        engine, mixture = (self._others(channel, names) for names in (self._engine, self._mixture))
        audited = self._audited
        now = [self._smoothed[name] for name in (*engine, *mixture)]
        is_late = channel == "fuel_flow" or (channel in ANALYSERS and channel not in self._aligned)
        lag_s = _LATE_S if is_late else _PROMPT_S if channel in ANALYSERS else -_LEADING_S
        reach = audited.bins_in(abs(lag_s) / 2)
        then = np.clip(self.bins - np.sign(lag_s).astype(np.int64) * reach, 0, audited.is_burning.size - 1)
        history = [_HISTORY_WEIGHT * moving_mean(self._states[name], reach)[then] for name in engine]
        return np.array([*now, *history]).T

    def _others(self, channel: str, columns: Collection[str]) -> list[str]:
        """A column that is worked out from the channel cannot speak for it."""
        return [column for column in columns if channel not in self._rests_on[column]]

    @cached_property
    def _rates(self) -> dict[str, Array]:
        return {name: np.nan_to_num(np.gradient(self._states[name])[self.bins]) for name in self._engine}

    @cached_property
    def _known(self) -> dict[str, Array]:
        return {name: without_blanks(self._states[name][self.bins]) for name in self._engine}

    @cached_property
    def _mixture(self) -> dict[str, Array]:
        means = self._audited.means
        known = (name for name in _MIXTURE_FLOORS if 2 * np.isnan(means[name][self.bins]).sum() < self.bins.size)
        return {name: np.arcsinh(means[name] / _MIXTURE_FLOORS[name]) for name in known}

    @cached_property
    def _smoothed(self) -> dict[str, Array]:
        reach = self._audited.bins_in(_SMOOTHED_S)
        return {name: moving_mean(x, reach)[self.bins] for name, x in (self._states | self._mixture).items()}


def without_blanks(values: Array) -> Array:
    """Each blank is filled in from the values on either side, and with zero where there are none."""
    is_known = np.isfinite(values)
    if is_known.all() or not is_known.any():
        return values if is_known.all() else np.zeros(values.size)
    places = np.arange(values.size)
    return np.interp(places, places[is_known], values[is_known])
