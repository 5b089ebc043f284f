"""Whether each analyser follows the engine's state.

An analyser that has lost its sample, sits on a calibration gas or has lost its link shows a plateau. So does every
sound analyser at a steady load or behind a catalyst, so a plateau counts only on two pieces of evidence among these:

- It begins or ends with a sharp step while the engine holds still. A catalyst that lights off takes its time.
- It lies at zero, or holds the very same number in a channel that is otherwise noisy.
- It goes on through a change of load.
- It goes on through loads at which the analyser reads otherwise in the rest of the log.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.derive.inferred_flows import AMPLE_O2
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, count_within, moving_mean, runs_of
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.bins import span_sums
from schemas.channels import CHANNELS, Allowance

_SHORTEST_S, _FEWEST_BINS = 8.0, 3  # A shorter plateau cannot be told from a turning point.
_CALM = Allowance(0.05, 0.01)  # The range within that time, as shares of the level and of the channel's peak.
_RESPONSE_S = 8.0  # A slow analyser completes a step in this time.
_CLEAR_FLOORS = 10  # A reading this many times the analyser's zero error is clearly not zero.
_ZERO_SHARE = 0.03  # A plateau under this share of the readings beside it is at zero.
_SHARP_SHARE, _SHARP_OF_USUAL = 0.3, 0.15  # A step is sharp beyond these shares of its higher side and of the median.
_UNUSUAL_SHARE = 0.2  # A plateau this far from the channel's median is not its usual reading.
_MOST_CALIBRATIONS = 2  # An analyser is put on a span gas this often in an hour, at most.
_SELDOM = 0.3  # Behind a catalyst, a gas is near zero for more than this share of the time that it is not.
_MAX_REPEATS = 0.2  # A noisy channel repeats a reading in fewer of its bins.
_SAME_NUMBER = 1e-9  # Means of equal numbers may differ by this share, from rounding.

_STATE_COLUMNS = ("fuel_power_w", "air_flow_kg_s", "speed_rpm", "torque_nm", "x_co2_measured", "x_o2_measured")
_MOVE = Allowance(0.06, 0.02)  # The engine moves when one of those changes by these shares of its level and its peak.
_MOVE_S = 4.0
_ALIGNED_S, _UNALIGNED_S = 4.0, 30.0  # A step this long after a move of the engine may be its answer.
_LOAD_CHANGE = 0.2  # As a share of the peak load. Every analyser that is worth logging answers to it.
_LOAD_CLASSES, _MIN_CLASSES, _MIN_CLASS_S = 8, 3, 2.0


@dataclass(frozen=True)
class _Plateaus:
    """The calm runs of one analyser. Every array has the shape (plateaus,)."""

    starts: Integers
    stops: Integers
    level: Array
    before: Array  # The reading one response time before it; NaN at the ends of the chunk.
    after: Array
    is_flat: Mask  # It holds the very same number, and is reached and left within two bins.
    is_level: Mask  # It is no slow ramp.


class AnalyserAudit:
    """Judges the analysers of one chunk of bins."""

    def __init__(self, audited: Audited, context: LogContext, aligned: frozenset[str]) -> None:
        self._audited, self._context, self._aligned = audited, context, aligned

    def stretches(self, gas: str, left_at: float | None) -> list[Stretch]:
        """Where this analyser does not follow the engine. `left_at` is the level of a dropout that was under way."""
        audited, readings = self._audited, self._audited.means[f"x_{gas}_measured"]
        sampled = readings[audited.is_sampled & ~np.isnan(readings)]
        if not sampled.size:
            return []
        plateaus = self._plateaus(_held_forward(readings), gas)
        if not plateaus.starts.size:
            return []
        starts, stops, level = plateaus.starts, plateaus.stops, plateaus.level
        usual, clear = float(np.median(sampled)), _clear_reading(gas)
        beside = np.fmax(plateaus.before, plateaus.after)
        is_zero = (np.abs(level) < _ZERO_SHARE * beside) & (beside > clear)
        is_sharp_in, is_sharp_out = (_is_sharp(level, x, usual, clear) for x in (plateaus.before, plateaus.after))
        is_flat = plateaus.is_flat & _is_noisy(readings, plateaus)
        is_judged = plateaus.is_level & (
            count_within(audited.is_sampled, starts, stops) >= audited.bins_in(_SHORTEST_S)
        )
        is_judged &= (level > clear) | is_flat | _is_seldom_low(readings, audited.is_sampled, plateaus, clear)
        if gas == "o2":  # Every engine that reaches lambda 1 leaves none, whatever its load.
            is_judged &= level > AMPLE_O2
        goes_on = (starts == 0) & (np.abs(level - (np.nan if left_at is None else left_at)) < _calm_range(level, usual))
        if not (is_judged & (is_sharp_in | is_sharp_out) | goes_on).any():
            return []

        response = audited.bins_in(_RESPONSE_S)
        is_odd_in = is_sharp_in & ~self._is_explained(gas, readings, starts - response, starts)
        is_odd_out = is_sharp_out & ~self._is_explained(gas, readings, stops - 1, stops + response - 1)
        is_unusual = np.abs(level - usual) > _UNUSUAL_SHARE * np.maximum(np.abs(level), abs(usual))
        ignores_load = self._load_range(starts, stops) > _LOAD_CHANGE
        has_other_sign = is_zero | (is_unusual & (is_flat | ignores_load))
        is_dropout = ((is_odd_in | is_odd_out) & has_other_sign) | (is_odd_in & is_odd_out & is_unusual) | goes_on
        # A gas of which an engine can make none may truly be cut off at zero. NOx and CO2 cannot.
        is_dropout |= is_zero & is_flat & (gas in ("nox", "no", "co2"))
        # Only its beginning tells a low plateau from a catalyst's work.
        may_be_off = np.where(level < usual, is_sharp_in | (starts == 0), is_sharp_in | is_sharp_out)
        for at in np.flatnonzero(is_judged & may_be_off & ignores_load & ~is_dropout):
            is_dropout[at] = self._reads_otherwise_elsewhere(readings, slice(starts[at], stops[at]), level[at], clear)
        is_dropout &= is_judged | goes_on
        # A channel that often jumps may do so for real, or be late by an unknown delay.
        is_jumpy = np.count_nonzero(is_dropout & ~is_zero) > _MOST_CALIBRATIONS * max(
            readings.size / audited.bins_in(3600), 1
        )
        is_dropout &= is_zero | (not is_jumpy)

        # The step out of a dropout is also the step into the sound plateau after it.
        follows_dropout = np.append(False, is_dropout[:-1] & (starts[1:] - stops[:-1] <= 2 * response))
        is_suspect = (is_odd_in & ~follows_dropout) | (is_zero & is_flat & ignores_load)
        is_suspect |= is_sharp_in & ignores_load & _is_highest(readings, plateaus, response)
        stretches = []
        for at in np.flatnonzero(is_dropout | (is_suspect & is_judged)):
            symptom = Symptom.AT_ZERO if is_zero[at] else Symptom.AT_ONE_LEVEL if is_dropout[at] else Symptom.JUMP
            start, stop = _with_its_steps(readings, plateaus, int(at), response)
            stretches.append(Stretch(gas, symptom, start, stop, bool(is_dropout[at])))
        return stretches

    def _plateaus(self, readings: Array, gas: str) -> _Plateaus:
        audited, size = self._audited, readings.size
        width, response = max(audited.bins_in(_SHORTEST_S), _FEWEST_BINS), audited.bins_in(_RESPONSE_S)
        peak = max(self._context.ranges[gas].peak, _clear_reading(gas))
        count = max(size - width + 1, 0)
        windows = np.array([readings[shift : shift + count] for shift in range(width)])
        highest, lowest = windows.max(axis=0), windows.min(axis=0)
        starts, stops = runs_of(highest - lowest < _calm_range(highest, peak))
        stops = stops + width - 1
        # Calm windows that overlap are two plateaus with a small step between them.
        stops = np.minimum(stops, np.append(starts[1:], size)) if starts.size else stops
        level = span_sums(np.nan_to_num(readings), starts, stops) / (stops - starts)
        padded = np.pad(readings, response + 2, constant_values=np.nan)

        def at(positions: Integers) -> Array:
            return padded[positions + response + 2]

        middle = at((starts + stops) // 2)
        is_repeat = np.abs(np.diff(readings, prepend=np.nan)) <= _SAME_NUMBER * np.abs(readings)
        is_flat = count_within(is_repeat, starts, stops) >= stops - starts - 2
        for nearby in (at(starts - 2), at(stops + 1)):
            is_flat &= ~(np.abs(nearby - middle) < np.maximum(_clear_reading(gas), _SHARP_SHARE * np.abs(middle)))
        quarter = (stops - starts) // 4
        is_level = np.abs(at(starts + quarter) - at(stops - 1 - quarter)) < _calm_range(level, peak)
        return _Plateaus(starts, stops, level, at(starts - response), at(stops + response - 1), is_flat, is_level)

    def _is_explained(self, gas: str, readings: Array, firsts: Integers, lasts: Integers) -> Mask:
        """Whether the engine moves at the steepest place between each first and last bin, or shortly before it."""
        audited = self._audited
        steepness = np.nan_to_num(np.abs(np.diff(_held_forward(readings), append=np.nan)))
        between = (firsts[:, None] + np.arange(int((lasts - firsts).max()))).clip(0, readings.size - 1)
        places = firsts + steepness[between].argmax(axis=1)
        earliest = places - audited.bins_in(_ALIGNED_S if gas in self._aligned else _UNALIGNED_S)
        moves = np.any([own for column, own in self._moves.items() if not self._is_own(column, gas)], axis=0)
        moves |= ~audited.is_sampled
        is_moving = count_within(moves, earliest, places + audited.bins_in(_ALIGNED_S) + 1) > 0
        return np.asarray(is_moving | (earliest < 0))

    def _is_own(self, column: str, gas: str) -> bool:
        """Whether this column of the engine's state comes from that analyser, so that it cannot speak for it."""
        source = self._context.flow_source
        inferred = "air_flow_kg_s" if source.meters_fuel else "fuel_power_w"
        gives_a_flow = gas == self._context.analysers.key_gas and source.rests_on_analysers
        return column == f"x_{gas}_measured" or (gives_a_flow and column == inferred)

    @cached_property
    def _moves(self) -> dict[str, Mask]:
        """By column of the engine's state, the bins at which it changes."""
        reach, moves = self._audited.bins_in(_MOVE_S / 2), {}
        for column in _STATE_COLUMNS:
            smooth = np.pad(moving_mean(self._audited.means[column], reach // 2), reach, "edge")
            before, after = smooth[: -2 * reach], smooth[2 * reach :]
            allowed = _MOVE.share * np.fmax(np.abs(before), np.abs(after)) + _MOVE.floor * np.fmax.reduce(smooth)
            moves[column] = np.abs(after - before) > allowed
        return moves

    @cached_property
    def _load(self) -> Array:
        """The fuel per revolution, or else the fuel flow, as a share of its peak. NaN where exhaust is not sampled."""
        means = self._audited.means
        fuel = moving_mean(self._context.fuel_kg_s(means), self._audited.bins_in(_MOVE_S) // 2)
        load = fuel / np.abs(means["speed_rpm"]) if self._context.size.has_speed else fuel
        load = np.where(self._audited.is_sampled & np.isfinite(load), load, np.nan)
        known = load[~np.isnan(load)]
        return load / np.quantile(known, 0.95) if known.size else load

    def _load_range(self, starts: Integers, stops: Integers) -> Array:
        """How far the load moves within each plateau, leaving out the time that an analyser needs to answer."""
        margin = self._audited.bins_in(_RESPONSE_S)
        starts, stops = starts + margin // 2, stops - margin
        is_long = stops > starts
        ranges, edges = np.zeros(starts.size), np.column_stack([starts, stops])[is_long].ravel()
        if edges.size:
            ranges[is_long] = (np.fmax.reduceat(self._load, edges) - np.fmin.reduceat(self._load, edges))[::2]
        return ranges

    def _reads_otherwise_elsewhere(self, readings: Array, plateau: slice, level: float, clear: float) -> bool:
        """Whether, at most of several loads that the plateau covers, the median of the other readings is far off."""
        classes = np.minimum(np.floor(self._load * _LOAD_CLASSES), _LOAD_CLASSES - 1)
        is_elsewhere = ~np.isnan(readings)
        is_elsewhere[plateau] = False
        covered = differing = 0
        for own in range(_LOAD_CLASSES):
            inside = np.count_nonzero(classes[plateau] == own)
            others = readings[is_elsewhere & (classes == own)]
            if inside >= self._audited.bins_in(_MIN_CLASS_S) and others.size > inside:
                elsewhere = float(np.median(others))
                covered += 1
                differing += abs(elsewhere - level) > max(_SHARP_SHARE * max(abs(level), elsewhere), clear)
        return differing >= _MIN_CLASSES and 2 * differing > covered


def _clear_reading(gas: str) -> float:
    accuracy = CHANNELS[gas].accuracy
    return _CLEAR_FLOORS * accuracy.floor if accuracy else 0.0


def _calm_range(level: Array, peak: float) -> Array:
    return _CALM.share * np.abs(level) + _CALM.floor * abs(peak)


def _is_sharp(level: Array, beside: Array, usual: float, clear: float) -> Mask:
    least = np.maximum(_SHARP_SHARE * np.fmax(np.abs(level), np.abs(beside)), max(_SHARP_OF_USUAL * usual, clear))
    return np.abs(level - beside) > least


def _is_seldom_low(readings: Array, is_sampled: Mask, plateaus: _Plateaus, clear: float) -> Mask:
    """Whether the channel is clearly above zero for most of the time outside each plateau, as behind no catalyst."""
    is_low, is_high = is_sampled & (readings <= clear), is_sampled & (readings > clear)
    low_outside = np.count_nonzero(is_low) - count_within(is_low, plateaus.starts, plateaus.stops)
    return np.asarray(low_outside < _SELDOM * np.count_nonzero(is_high))


def _is_noisy(readings: Array, plateaus: _Plateaus) -> bool:
    """Whether the channel seldom repeats a reading outside its flat plateaus. A coarse one often does."""
    steps = np.diff(readings)
    in_flat = int((plateaus.stops - plateaus.starts - 1)[plateaus.is_flat].sum())
    repeats, known = np.count_nonzero(steps == 0), np.count_nonzero(~np.isnan(steps))
    return bool(repeats - in_flat < _MAX_REPEATS * (known - in_flat))


def _is_highest(readings: Array, plateaus: _Plateaus, response: int) -> Mask:
    """Marks the plateau, if any, that lies well above every reading outside it and its steps."""
    at = int(plateaus.level.argmax())
    others = np.delete(readings, slice(max(plateaus.starts[at] - response, 0), plateaus.stops[at] + response))
    is_above = np.fmax.reduce(others, initial=-np.inf) < (1 - _UNUSUAL_SHARE / 2) * plateaus.level[at]
    return np.asarray((np.arange(plateaus.level.size) == at) & is_above)


def _with_its_steps(readings: Array, plateaus: _Plateaus, at: int, response: int) -> tuple[int, int]:
    """A plateau's bins, and those beside it in which the reading is still on its way there or back."""
    start, stop, level = int(plateaus.starts[at]), int(plateaus.stops[at]), plateaus.level[at]

    def on_the_way(nearby: Array, outside: float) -> int:
        has_arrived = ~(np.abs(nearby - outside) > _CALM.share * abs(outside - level))
        return int(has_arrived.argmax()) if has_arrived.any() else nearby.size

    if plateaus.is_flat[at]:
        return start, stop
    before = on_the_way(readings[max(start - response, 0) : start][::-1], plateaus.before[at])
    return start - before, stop + on_the_way(readings[stop : stop + response], plateaus.after[at])


def _held_forward(readings: Array) -> Array:
    """A slow instrument's blank fields take its last reading."""
    is_known = ~np.isnan(readings)
    return readings if is_known.all() else readings[np.maximum.accumulate(np.arange(readings.size) * is_known)]
