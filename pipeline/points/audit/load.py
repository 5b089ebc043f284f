"""Whether the speed and the power follow the fuel.

An engine's brake power P lies near its Willans line, which is straight in the power F of the fuel that finds oxygen:

    P = a * F - b * n - c * n^3

Here a is the indicated efficiency, and the other terms are friction and pumping at the speed n. The line is fitted to
the bins under load by least absolute deviations (iteratively reweighted least squares), so a faulty stretch hardly
moves it. Timing, boost and warm-up move a sound engine off that line too, so only a gross departure counts.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, count_within, runs_of
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import spread_evenly

_RUNNING_GAS = 2  # This many times the flow that a stopped engine's meter may show is a running engine's.
_RUN_DOWN_S, _SLOW_METER_S = 5.0, 15.0  # For this long after a stop, a gas meter or a fuel meter may still show a flow.
_LOAD_SHARE = 0.1  # Above this share of its peak, a fuel flow or a torque is no zero error.

_LOADED_EFFICIENCY = (0.05, 0.7)  # Bins outside this range do not count for the line.
_MIN_LOADED_S, _MIN_LOADED_ROWS = 10.0, 3
_FITTED_BINS, _ITERATIONS = 256, 8
# With a single load the slope is unknown, and is drawn to this. It is steep, so that it expects no power at idle.
_PRIOR_EFFICIENCY, _PRIOR_WEIGHT = 0.5, 2e-3
_SMALLEST_RESIDUAL = 0.005  # As a share of the peak fuel power. It keeps the weights of the iteration finite.

# The power departs from the line when it is off by more than all of these.
_OF_PEAK_POWER, _OF_FUEL_POWER, _OF_OWN_POWER, _MEDIAN_RESIDUALS = 0.08, 0.12, 0.3, 6
_LASTING_S = 10.0  # Inertia and the meters' lags make shorter departures in every transient.
_CATCH_UP_S = 60.0  # A fuel scale may take this long to show a new load.
_NO_LOAD_SHARE = 0.1  # A power under this share of the expected is no load at all.
_BRIEF_QUANTILE, _BRIEF_RESIDUALS = 0.9, 4  # A brief departure must be this many times that quantile of the residuals.
_OWN_JUMP = 3  # It is the power's own when that jumps this many times as far as the fuel explains.

_DRIVEN_EFFICIENCY = -0.15  # No friction takes this share of the fuel's power while that fuel burns.
_HIGH_FUEL_SHARE = 0.5
_NO_LOAD_FUEL_RATIO = 2.5  # Without load, even a cold engine needs less than this many times its least fuel.
_LEAST_FUEL_QUANTILE = 0.1
_DEAD_EFFICIENCY = 0.002  # A torque that gives more may be live and in the wrong unit, which has a finding of its own.


@dataclass(frozen=True)
class WillansLine:
    """The line of one engine, on the scales of the bins to which it was fitted."""

    coefficients: Array  # a, b and c
    fuel_w: float
    speed_rpm: float
    power_w: float

    def expected_w(self, fuel_w: Array, speed_rpm: Array) -> Array:
        """The brake power at these fuel powers and speeds."""
        return self.fuel_w * (self.coefficients @ _terms(fuel_w / self.fuel_w, speed_rpm / self.speed_rpm))


def speed_dropouts(audited: Audited, context: LogContext) -> list[Stretch]:
    """Where the speed shows a standstill while the flows show a running engine."""
    means, size = audited.means, context.size
    is_standing = np.abs(means["speed_rpm"]) < size.standstill_rpm
    has_torque = "torque" in context.ranges and context.ranges["torque"].is_above_noise
    if not is_standing.any() or not (size.has_speed or has_torque):
        return []
    fuel_kg_s = context.fuel_kg_s(means)
    if context.flow_source.gas_meter:
        is_running = (means["air_flow_kg_s"] > _RUNNING_GAS * size.stray_air_kg_s) & (fuel_kg_s > size.stray_fuel_kg_s)
        shortest = audited.bins_in(_RUN_DOWN_S)
    else:
        is_running = fuel_kg_s > _LOAD_SHARE * context.ranges["fuel_flow"].peak
        shortest = audited.bins_in(_SLOW_METER_S)
    is_running &= is_standing & audited.is_burning
    stretches = []
    for start, stop in zip(*runs_of(is_standing), strict=True):
        if (running := start + np.flatnonzero(is_running[start:stop])).size >= shortest:
            stretches.append(Stretch("speed", Symptom.NO_SPEED, int(start), int(running[-1]) + 1, is_dropout=True))
    return stretches


class LoadAudit:
    """Sets the power against the fuel. It keeps the last line, for a chunk in which the torque shows no load."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self._channel = "torque" if context.ranges.keys() >= {"torque", "speed"} else "power"
        self._line: WillansLine | None = None

    def stretches(self, audited: Audited) -> list[Stretch]:
        """Where the power of these bins does not follow their fuel."""
        means = audited.means
        power_w, fuel_w = means["brake_power_w"], means["fuel_power_w"] / np.fmax(means["equivalence_ratio"], 1.0)
        speed_rpm = np.abs(means["speed_rpm"]) if "speed" in self._context.ranges else np.ones(power_w.size)
        is_known = np.isfinite(power_w + fuel_w + speed_rpm) & (speed_rpm > 0)
        is_firing = is_known & audited.is_burning & (fuel_w > 0) & self._is_well_fuelled(audited, _LOAD_SHARE / 2)
        if not is_firing.any():
            return []
        efficiency = power_w / fuel_w
        is_high = is_firing & self._is_well_fuelled(audited, _HIGH_FUEL_SHARE)
        is_loaded = is_firing & (efficiency > _LOADED_EFFICIENCY[0]) & (efficiency < _LOADED_EFFICIENCY[1])
        fewest = max(audited.bins_in(_MIN_LOADED_S), _MIN_LOADED_ROWS)
        if np.count_nonzero(is_high & (efficiency < _DRIVEN_EFFICIENCY)) >= audited.bins_in(_LASTING_S) and (
            np.count_nonzero(is_high & is_loaded) < audited.bins_in(_LASTING_S)
        ):
            return [Stretch(self._channel, Symptom.OTHER_SIGN, 0, power_w.size, is_dropout=True)]
        if np.count_nonzero(is_loaded) >= fewest:
            self._line = _fitted_line(power_w[is_loaded], fuel_w[is_loaded], speed_rpm[is_loaded])
        if self._line is None:
            is_dead = not is_loaded.any() and _fuel_shows_load(audited, fuel_w, speed_rpm, is_firing)
            is_dead = is_dead and np.abs(efficiency[is_high]).max(initial=0.0) < _DEAD_EFFICIENCY
            return [Stretch(self._channel, Symptom.NO_LOAD, 0, power_w.size, is_dropout=True)] if is_dead else []
        return self._departures(audited, self._line, (fuel_w, speed_rpm), is_loaded)

    def _is_well_fuelled(self, audited: Audited, share: float) -> Mask:
        """Marks the bins with more than this share of the log's peak fuel flow."""
        context = self._context
        fuel_kg_s = context.fuel_kg_s(audited.means)
        if not context.flow_source.meters_fuel:
            return np.asarray(fuel_kg_s > share * np.fmax.reduce(fuel_kg_s))
        flows = [context.ranges[stream.channel] for stream in context.streams]
        return fuel_kg_s > share * max((flow.peak for flow in flows if flow.is_above_noise), default=np.inf)

    def _departures(
        self, audited: Audited, line: WillansLine, state: tuple[Array, Array], is_loaded: Mask
    ) -> list[Stretch]:
        power_w, expected_w = audited.means["brake_power_w"], line.expected_w(*state)
        # Motoring is no work however hard, and fuel that does not burn explains any loss of power.
        residual_w = np.maximum(power_w, 0.0) - np.maximum(expected_w, 0.0)
        residual_w = np.where(audited.is_burning | (residual_w > 0), residual_w, 0.0)
        sizes_w = np.abs(residual_w)
        usual_w, rare_w = np.quantile(sizes_w[is_loaded], (0.5, _BRIEF_QUANTILE)) if is_loaded.any() else (0.0, 0.0)
        limit_w = np.maximum(_OF_FUEL_POWER * state[0], _OF_OWN_POWER * np.maximum(power_w, expected_w))
        departs = sizes_w > np.maximum(limit_w, max(_OF_PEAK_POWER * line.power_w, _MEDIAN_RESIDUALS * usual_w))
        if not departs.any():
            return []

        stretches = []
        lasting = audited.bins_in(_LASTING_S)
        is_unloaded = power_w < _NO_LOAD_SHARE * np.maximum(expected_w, _OF_PEAK_POWER * line.power_w)
        is_taken = np.zeros_like(departs)
        starts, stops = runs_of(is_unloaded)
        is_long = count_within(departs, starts, stops) >= lasting
        for start, stop in zip(starts[is_long], stops[is_long], strict=True):
            own = start + np.flatnonzero(departs[start:stop])
            if _is_more_than_a_lag(audited, own, power_w, expected_w):
                is_driven = np.median(power_w[own] / state[0][own]) < _DRIVEN_EFFICIENCY
                symptom = Symptom.OTHER_SIGN if is_driven else Symptom.NO_LOAD
                stretches.append(Stretch(self._channel, symptom, int(own[0]), int(own[-1]) + 1, is_dropout=True))
                is_taken[start:stop] = True
        if np.isinf(audited.step_s):  # A table's rows may be a sweep of the timing or the mixture.
            return stretches

        for start, stop in zip(*runs_of(departs & ~is_taken, bridged=1), strict=True):
            own = np.arange(start, stop)
            if own.size >= lasting:
                counts = _is_more_than_a_lag(audited, own, power_w, expected_w)
            else:
                counts = sizes_w[own].max() > _BRIEF_RESIDUALS * rare_w and _is_own_jump(own, power_w, expected_w)
            if counts:
                share = float(np.nanmean(sizes_w[own]) / line.power_w)
                stretches.append(Stretch(self._channel, Symptom.OFF_THE_FUEL, int(start), int(stop), False, share))
        return stretches


def _terms(fuel: Array, speed: Array) -> Array:
    """The line's terms, in the shape (3, bins)."""
    return np.array([fuel, -speed, -(speed**3)])


def _fitted_line(power_w: Array, fuel_w: Array, speed_rpm: Array) -> WillansLine:
    chosen = spread_evenly(power_w.size, _FITTED_BINS)
    power_w, fuel_w, speed_rpm = power_w[chosen], fuel_w[chosen], speed_rpm[chosen]
    most_fuel_w, most_rpm, most_power_w = (float(np.quantile(x, 0.95)) for x in (fuel_w, speed_rpm, power_w))
    terms, power = _terms(fuel_w / most_fuel_w, speed_rpm / most_rpm), power_w / most_fuel_w
    prior, weights = np.array([_PRIOR_EFFICIENCY, 0.0, 0.0]), np.ones(power.size)
    for _ in range(_ITERATIONS):
        weighted = terms * (weights / weights.sum())
        normal = weighted @ terms.T + _PRIOR_WEIGHT * _SMALLEST_RESIDUAL * np.eye(3)
        coefficients = prior + np.linalg.solve(normal, weighted @ (power - prior @ terms))
        weights = 1 / np.maximum(np.abs(power - coefficients @ terms), _SMALLEST_RESIDUAL)
    return WillansLine(coefficients, most_fuel_w, most_rpm, most_power_w)


def _fuel_shows_load(audited: Audited, fuel_w: Array, speed_rpm: Array, is_firing: Mask) -> bool:
    """Whether the fuel varies more than it can without load. Friction per revolution may double with the speed."""
    speed = speed_rpm[is_firing] / speed_rpm[is_firing].max()
    per_friction = fuel_w[is_firing] / (speed * (1 + speed))
    is_loaded = np.zeros_like(is_firing)
    is_loaded[is_firing] = per_friction > _NO_LOAD_FUEL_RATIO * np.quantile(per_friction, _LEAST_FUEL_QUANTILE)
    starts, stops = runs_of(is_loaded)
    return bool((stops - starts >= audited.bins_in(_LASTING_S)).any())


def _is_more_than_a_lag(audited: Audited, own: Integers, power_w: Array, expected_w: Array) -> bool:
    """A slow fuel meter also parts the two, from a step of the power until the fuel has caught up with it."""
    if own[-1] - own[0] + 1 >= audited.bins_in(_CATCH_UP_S):
        return True
    before, after = max(own[0] - 2, 0), min(own[-1] + 2, power_w.size - 1)
    middle = own[own.size // 2]
    power_returns = abs(power_w[after] - power_w[middle]) > abs(expected_w[after] - expected_w[middle])
    fuel_leaves = abs(expected_w[middle] - expected_w[before]) > abs(power_w[middle] - power_w[before])
    return bool(power_returns or fuel_leaves)


def _is_own_jump(own: Integers, power_w: Array, expected_w: Array) -> bool:
    """Whether the power jumps into these bins and out of them by far more than the fuel does."""
    if own[0] == 0 or own[-1] == power_w.size - 1:
        return False
    inside, outside = own[[0, -1]], own[[0, -1]] + np.array([-1, 1])
    fuel_range_w = np.ptp(expected_w[outside[0] : outside[1] + 1])
    return bool((np.abs(power_w[inside] - power_w[outside]) > _OWN_JUMP * fuel_range_w).all())
