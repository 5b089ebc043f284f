"""Whether the speed and the power follow the fuel.

An engine's brake power P lies near its Willans line, which is straight in the power F of the fuel that finds oxygen:

    P = a * F - b * n - c * n^3

Here a is the indicated efficiency, and the other terms are friction and pumping at the speed n. The line is fitted to
the bins under load by least absolute deviations (iteratively reweighted least squares), so a faulty stretch hardly
moves it. Timing, boost and warm-up move a sound engine off that line too, so only gross `departures` count.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.audit.departures import DRIVEN_EFFICIENCY, LASTING_S, Departures
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, runs_of
from pipeline.timeseries.arrays import quantile
from pipeline.timeseries.thinned import spread_evenly

_RUNNING_GAS = 2  # This many times the flow that a stopped engine's meter may show is a running engine's.
_RUN_DOWN_S, _SLOW_METER_S = 5.0, 15.0  # For this long after a stop, a gas meter or a fuel meter may still show a flow.
_LOAD_SHARE = 0.1  # Above this share of its peak, a fuel flow or a torque is no zero error.
_RUNNING_LOAD_SHARE = 0.25  # No engine goes from rest to this share of its highest fuel flow within three bins.

_LOADED_EFFICIENCY = (0.05, 0.7)  # Bins outside this range do not count for the line.
_MIN_LOADED_BINS = 3  # The line has as many coefficients.
_FITTED_BINS, _ITERATIONS = 256, 8
_PEAK_QUANTILE = 0.95
_STEEPEST_SLOPE = 0.55  # No engine has a higher indicated efficiency.
_PRIOR_WEIGHT = 2e-3  # This little ridge regression draws the slope to that, where a single load leaves it unknown.
_SMALLEST_RESIDUAL = 0.005  # As a share of the peak fuel power. It keeps the weights of the iteration finite.

_FIRING_SHARE = 0.05  # Less than this share of the peak fuel flow says too little of the load.
_HIGH_FUEL_SHARE = 0.5  # At this share, an engine that is ever under load is so.
_NO_LOAD_FUEL_RATIO = 2.5  # Without load, even a cold engine needs less than this many times its least fuel.
_LEAST_FUEL_QUANTILE = 0.1
_LOADED_TIME_SHARE = 0.15  # Free accelerations need such fuel too, but for less of the time.
_DEAD_EFFICIENCY = 0.002  # A torque that gives more may be live and in the wrong unit, which has a finding of its own.


@dataclass(frozen=True)
class WillansLine:
    """The line of one engine, on the scales of the bins to which it was fitted."""

    coefficients: Array  # a, b and c
    fuel_w: float
    speed_rpm: float
    power_w: float
    least_fuel_w_rpm: float  # The least fuel power over speed among them.

    def expected_w(self, fuel_w: Array, speed_rpm: Array) -> Array:
        """The brake power at these fuel powers and speeds.

        A real line bends, so below the fitted loads it falls as steeply as any can, and expects no power at idle.
        """
        on_line_w = self.fuel_w * (self.coefficients @ _terms(fuel_w / self.fuel_w, speed_rpm / self.speed_rpm))
        below_w = np.maximum(self.least_fuel_w_rpm * speed_rpm - fuel_w, 0.0)
        return np.asarray(on_line_w - max(_STEEPEST_SLOPE - self.coefficients[0], 0.0) * below_w)


def speed_dropouts(audited: Audited, context: LogContext) -> list[Stretch]:
    """Where the speed shows a standstill while the flows show a running engine."""
    means, size = audited.means, context.size
    is_standing = np.abs(means["speed_rpm"]) < size.standstill_rpm
    has_torque = "torque" in context.ranges and context.ranges["torque"].is_above_noise
    if not is_standing.any() or not (size.has_speed or has_torque):
        return []
    fuel_kg_s = context.fuel_kg_s(means)
    if not context.flow_source.gives_fuel:
        return []
    if context.flow_source.gas_meter:
        is_running = (means["air_flow_kg_s"] > _RUNNING_GAS * size.stray_air_kg_s) & (fuel_kg_s > size.stray_fuel_kg_s)
        shortest = audited.bins_in(_RUN_DOWN_S)
    else:
        is_burnt = (means["air_flow_kg_s"] > 0) | (not context.flow_source.gives_air)
        is_running = (fuel_kg_s > _LOAD_SHARE * context.ranges["fuel_flow"].peak) & is_burnt
        shortest = audited.bins_in(_SLOW_METER_S)
    is_running &= is_standing
    stretches = []
    for start, stop in zip(*runs_of(is_standing), strict=True):
        if (running := start + np.flatnonzero(is_running[start:stop])).size >= shortest:
            stretches.append(Stretch("speed", Symptom.NO_SPEED, int(start), int(running[-1]) + 1, is_dropout=True))
    return stretches


def false_stops(audited: Audited, context: LogContext) -> list[Stretch]:
    """Standstills that begin and end under load, or in which the barometer is lost too. They are gaps in the log."""
    means, stretches = audited.means, []
    if not (is_off := means["engine_off"] == 1).any():
        return []
    channel = context.flow_source.gas_meter or "fuel_flow"
    is_loaded = means["fuel_power_w"] > _RUNNING_LOAD_SHARE * np.fmax.reduce(means["fuel_power_w"])
    for start, stop in np.transpose(runs_of(is_off)).tolist():
        beside = [start - 3, stop + 2]  # The bins next to it may hold some of its rows, or of a fuel meter's lag.
        if beside[0] < 0 or beside[1] >= is_off.size or audited.follows_break[beside[0] + 1 : beside[1] + 1].any():
            continue
        baro_pa = means["baro_pressure_pa"]
        if stop - start < audited.bins_in(_RUN_DOWN_S):
            continue
        if is_loaded[beside].all() or (
            np.isnan(baro_pa[start + 1 : stop - 1]).all() and not np.isnan(baro_pa[beside]).any()
        ):
            seconds = (stop - start) * audited.step_s
            stretches.append(Stretch(channel, Symptom.NO_STOP, start, stop, False, seconds, reading=0.0))
    return stretches if channel in context.ranges else []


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
        is_known = np.isfinite(power_w + fuel_w + speed_rpm) & (speed_rpm > 0) & (fuel_w > 0)
        is_firing = is_known & audited.is_burning & self._is_well_fuelled(audited, _FIRING_SHARE)
        if not is_firing.any():
            return []
        efficiency, lasting = power_w / fuel_w, audited.bins_in(LASTING_S)
        is_high = is_firing & self._is_well_fuelled(audited, _HIGH_FUEL_SHARE)
        is_loaded = is_firing & (efficiency > _LOADED_EFFICIENCY[0]) & (efficiency < _LOADED_EFFICIENCY[1])
        is_driven = is_high & (efficiency < DRIVEN_EFFICIENCY)
        if np.count_nonzero(is_driven) >= lasting > np.count_nonzero(is_high & is_loaded):
            return [Stretch(self._channel, Symptom.OTHER_SIGN, 0, power_w.size, is_dropout=True)]
        if np.count_nonzero(is_loaded) >= max(lasting, _MIN_LOADED_BINS):
            self._line = _fitted_line(power_w[is_loaded], fuel_w[is_loaded], speed_rpm[is_loaded])
        if self._line is not None:
            expected_w = self._line.expected_w(fuel_w, speed_rpm)
            departures = Departures(audited, expected_w, fuel_w, self._line.power_w, is_loaded)
            return departures.stretches(self._channel, self._context.ranges[self._channel].peak)
        is_dead = np.abs(efficiency[is_high]).max(initial=0.0) < _DEAD_EFFICIENCY
        if is_dead and not is_loaded.any() and _fuel_shows_load(fuel_w, speed_rpm, is_firing):
            return [Stretch(self._channel, Symptom.NO_LOAD, 0, power_w.size, is_dropout=True)]
        return []

    def _is_well_fuelled(self, audited: Audited, share: float) -> Mask:
        """Marks the bins with more than this share of the log's peak fuel flow."""
        context = self._context
        fuel_kg_s = context.fuel_kg_s(audited.means)
        if not context.flow_source.meters_fuel:
            return np.asarray(fuel_kg_s > share * np.fmax.reduce(fuel_kg_s))
        flows = [context.ranges[stream.channel] for stream in context.streams]
        return fuel_kg_s > share * max((flow.peak for flow in flows if flow.is_above_noise), default=np.inf)


def _terms(fuel: Array, speed: Array) -> Array:
    """The line's terms, in the shape (3, bins)."""
    return np.array([fuel, -speed, -(speed**3)])


def _fitted_line(power_w: Array, fuel_w: Array, speed_rpm: Array) -> WillansLine:
    chosen = spread_evenly(power_w.size, _FITTED_BINS)
    power_w, fuel_w, speed_rpm = power_w[chosen], fuel_w[chosen], speed_rpm[chosen]
    most_fuel_w, most_rpm, most_power_w = (quantile(x, _PEAK_QUANTILE) for x in (fuel_w, speed_rpm, power_w))
    terms, power = _terms(fuel_w / most_fuel_w, speed_rpm / most_rpm), power_w / most_fuel_w
    least_w_rpm = quantile(fuel_w / speed_rpm, 1 - _PEAK_QUANTILE)
    prior, weights = np.array([_STEEPEST_SLOPE, 0.0, 0.0]), np.ones(power.size)
    ridge, beyond_prior = _PRIOR_WEIGHT * _SMALLEST_RESIDUAL * np.eye(3), power - prior @ terms
    for _ in range(_ITERATIONS):
        weighted = terms * (weights / weights.sum())
        coefficients = prior + np.linalg.solve(weighted @ terms.T + ridge, weighted @ beyond_prior)
        weights = 1 / np.maximum(np.abs(power - coefficients @ terms), _SMALLEST_RESIDUAL)
    return WillansLine(coefficients, most_fuel_w, most_rpm, most_power_w, least_w_rpm)


def _fuel_shows_load(fuel_w: Array, speed_rpm: Array, is_firing: Mask) -> bool:
    """Whether the fuel varies more than it can without load. Friction per revolution may double with the speed."""
    speed = speed_rpm[is_firing] / speed_rpm[is_firing].max()
    per_friction = fuel_w[is_firing] / (speed * (1 + speed))
    is_loaded = per_friction > _NO_LOAD_FUEL_RATIO * np.quantile(per_friction, _LEAST_FUEL_QUANTILE)
    return bool(np.mean(is_loaded) > _LOADED_TIME_SHARE)
