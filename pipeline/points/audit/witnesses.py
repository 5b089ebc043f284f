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
        engine = np.array([audited.means[name] for name in _ENGINE])
        peaks = np.fmax.reduce(engine[:, self.bins], axis=1, initial=0.0)
        self._columns = [name for name, peak in zip(_ENGINE, peaks, strict=True) if peak > 0]
        self._engine = np.arcsinh(engine[peaks > 0] / (_ENGINE_FLOOR * peaks[peaks > 0, None]))  # Over all bins.
        self._known = without_blanks(self._engine[:, self.bins])
        self._histories: dict[float, Array] = {}

    @property
    def load(self) -> Array | None:
        """The torque, or whatever stands for it."""
        return next((own for name, own in zip(self._columns, self._known, strict=True) if name != "speed_rpm"), None)

    def can_judge(self, channel: str) -> bool:
        """It takes two other channels to fix the engine's state, and only the torque tells the speed from the load."""
        others = [self._columns[at] for at in self._others(channel, self._columns)]
        return len(others) >= (1 if channel in ANALYSERS else 2) and (channel != "speed" or "torque_nm" in others)

    def residuals(self, channels: Sequence[str], readings: Array) -> Array:
        """The readings, of the shape (channels, bins), less a quadratic map of the engine's state by least squares.

        The map also holds the state's rates of change, which allow for inertia and for instruments of unlike speeds.
        """
        rates = np.gradient(self._engine, axis=1)[:, self.bins]
        rates[np.isnan(rates)] = 0.0
        residuals, by_map = readings.copy(), [tuple(self._others(name, self._columns)[:2]) for name in channels]
        for own in map(list, set(by_map)):
            states = np.concatenate([np.ones((1, self.bins.size)), self._known[own]])
            terms = np.concatenate([*(states[at] * states[at:] for at in range(len(states))), rates[own]])
            rows = [at for at, columns in enumerate(by_map) if list(columns) == own]
            normal = terms @ terms.T + _RIDGE * self.bins.size * np.eye(len(terms))
            residuals[rows] -= np.linalg.solve(normal, terms @ readings[rows].T).T @ terms
        return residuals

    def states(self, channel: str) -> Array:
        """Each bin as a point, in the shape (bins, coordinates), so that like states lie near each other.

        The coordinates are all that the other channels show, now and over the time by which this one may lag or lead.
        """
        is_late = channel == "fuel_flow" or (channel in ANALYSERS and channel not in self._aligned)
        history = self._history(_LATE_S if is_late else _PROMPT_S if channel in ANALYSERS else -_LEADING_S)
        columns, now = self._now
        return np.concatenate([now[self._others(channel, columns)], history[self._others(channel, self._columns)]]).T

    def _others(self, channel: str, columns: Sequence[str]) -> list[int]:
        """The places of the columns that can speak for a channel, since they are not worked out from it."""
        return [at for at, column in enumerate(columns) if channel not in self._rests_on[column]]

    @cached_property
    def _now(self) -> tuple[list[str], Array]:
        means = self._audited.means
        mixture = [name for name in _MIXTURE_FLOORS if 2 * np.isnan(means[name][self.bins]).sum() < self.bins.size]
        states = np.vstack([self._engine, *(np.arcsinh(means[name] / _MIXTURE_FLOORS[name]) for name in mixture)])
        return self._columns + mixture, moving_mean(states, self._audited.bins_in(_SMOOTHED_S))[:, self.bins]

    def _history(self, lag_s: float) -> Array:
        """The engine's mean state over this long before each bin, or after it if that is negative."""
        if lag_s not in self._histories:
            reach = self._audited.bins_in(abs(lag_s) / 2)
            middles = self.bins - (reach if lag_s > 0 else -reach)
            self._histories[lag_s] = _HISTORY_WEIGHT * moving_mean(self._engine, reach).take(middles, 1, mode="clip")
        return self._histories[lag_s]


def without_blanks(rows: Array) -> Array:
    """In each row, a blank is filled in from the values on either side, and with zero where there are none."""
    rows, is_known, places = rows.copy(), np.isfinite(rows), np.arange(rows.shape[1])
    for at in np.flatnonzero(~is_known.all(axis=1)):
        known = np.flatnonzero(is_known[at])
        rows[at] = np.interp(places, known, rows[at, known]) if known.size else 0.0
    return rows
