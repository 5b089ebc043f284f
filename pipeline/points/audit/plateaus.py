"""Analysers that sit at one level where the engine's state says that they should not.

An analyser that has lost its sample, sits on a calibration gas or has lost its link shows a plateau. So does every
sound analyser at a steady load or behind a catalyst, so a plateau is a dropout only on two of these signs:

- It begins or ends with a sharp step while the engine holds still. A catalyst that lights off takes its time.
- It lies at zero, or holds the very same number in a channel that is otherwise noisy.
- It goes on through a change of load.
- At the same loads, the analyser reads otherwise in the rest of the log.
"""

from functools import cached_property

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.derive.inferred_flows import AMPLE_O2
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, clear_reading, count_within, is_peaky, runs_of
from pipeline.points.audit.witnesses import FAR_SHARE, RESPONSE_S, Witnesses
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.bins import filled_forward, span_sums
from schemas.channels import Allowance

SLOWEST_STEP_S = 5.0  # With rows further apart, every change of an analyser looks sharp.
_SHORTEST_S, _FEWEST_BINS = 8.0, 3  # A shorter plateau cannot be told from a turning point.
_CALM = Allowance(0.05, 0.01)  # The range within that time, as shares of the level and of the channel's peak.
_ZERO_SHARE = 0.03  # A plateau under this share of the readings beside it is at zero.
_SHARP_SHARE = 0.15  # A step under this share of the usual reading may be the end of a catalyst's light-off.
_UNUSUAL_SHARE = 0.2  # A plateau this far from the channel's median is not its usual reading.
_ABOVE_ALL_SHARE = 0.1  # A span gas is chosen at least this far above the readings.
_LOAD_CHANGE = 0.2  # As a share of the peak load. Most analysers answer to it.
# Behind a catalyst, a gas is under this share of its mean for more than this share of the time that it is not.
_LOW_SHARE, _SELDOM = 0.1, 0.3
_MAX_REPEATS = 0.2  # A noisy channel repeats a reading in fewer of its bins.
_SAME_NUMBER = 1e-9  # Means of equal numbers may differ by this share, from rounding.
_CALIBRATIONS_AN_HOUR = 2  # No analyser is put on a span gas more often.
_NEVER_ZERO = ("nox", "no", "co2")  # An engine that fires makes these. The others may be cut off at zero for real.


class Plateaus:
    """The calm runs of one analyser in one chunk of bins. Its own arrays have the shape (plateaus,)."""

    def __init__(self, gas: str, peak: float, audited: Audited, witnesses: Witnesses) -> None:
        self._gas, self._audited, self._witnesses = gas, audited, witnesses
        self._readings = filled_forward(audited.means[f"x_{gas}_measured"])  # A slow instrument leaves blanks.
        self._clear, self._response = clear_reading(gas), audited.bins_in(RESPONSE_S)
        self._peak = max(peak, self._clear)
        self._starts, self._stops = self._calm_runs()
        self._level = span_sums(np.nan_to_num(self._readings), self._starts, self._stops) / (self._stops - self._starts)
        self._before, self._after = self._at(self._starts - self._response), self._at(self._stops + self._response - 1)
        sampled = self._readings[audited.is_sampled & ~np.isnan(self._readings)]
        self._sampled = sampled if sampled.size else np.zeros(1)
        self._usual = float(np.median(self._sampled))
        self._low = _LOW_SHARE * float(self._sampled.mean())
        high = self._sampled[self._sampled >= self._low]
        self._least_step = max(_SHARP_SHARE * float(np.median(high)), self._clear) if high.size else np.inf
        self._is_sharp_in, self._is_sharp_out = self._is_sharp(self._before), self._is_sharp(self._after)

    def stretches(self, left_at: float) -> list[Stretch]:
        """Where the analyser does not follow the engine. `left_at` is the level of a dropout under way, or NaN."""
        goes_on = (self._starts == 0) & (np.abs(self._level - left_at) < self._calm_range(self._level))
        is_sharp = self._is_sharp_in | self._is_sharp_out
        if not (is_sharp | goes_on).any():
            return []
        is_judged = self._is_judged()
        has_a_sign = self._is_odd_in | self._is_odd_out | self._is_zero | self._ignores_load
        if not ((is_judged & is_sharp & has_a_sign) | goes_on).any():
            return []
        is_dropout = self._is_dropout(is_judged) | goes_on
        stretches = []
        for at in np.flatnonzero(is_dropout | (is_judged & self._is_suspect(is_dropout))).tolist():
            symptom = Symptom.AT_ZERO if self._is_zero[at] else Symptom.AT_ONE_LEVEL if is_dropout[at] else Symptom.JUMP
            stretches.append(Stretch(self._gas, symptom, *self._with_its_steps(at), bool(is_dropout[at])))
        return stretches

    def _is_judged(self) -> Mask:
        """The plateaus that lie in exhaust, are no slow ramps, and are not a catalyst's or a rich mixture's doing."""
        starts, stops, is_sampled = self._starts, self._stops, self._audited.is_sampled
        quarter = (stops - starts) // 4
        is_level = np.abs(self._at(starts + quarter) - self._at(stops - 1 - quarter)) < self._calm_range(self._level)
        is_judged = is_level & (count_within(is_sampled, starts, stops) >= self._audited.bins_in(_SHORTEST_S))
        if self._gas == "o2":
            return np.asarray(is_judged & (self._level > AMPLE_O2))
        low = self._low
        is_low, is_high = is_sampled & (self._readings <= low), is_sampled & (self._readings > low)
        is_seldom_low = is_low.sum() - count_within(is_low, starts, stops) < _SELDOM * is_high.sum()
        return np.asarray(is_judged & ((self._level > low) | is_seldom_low | self._is_flat))

    def _is_dropout(self, is_judged: Mask) -> Mask:
        level, is_zero, is_flat = self._level, self._is_zero, self._is_flat
        is_unusual = np.abs(level - self._usual) > _UNUSUAL_SHARE * np.maximum(np.abs(level), abs(self._usual))
        has_second_sign = is_zero | (is_unusual & (is_flat | self._ignores_load))
        is_dropout = (self._is_odd_in | self._is_odd_out) & has_second_sign
        is_dropout |= self._is_odd_in & self._is_odd_out & is_unusual
        is_dropout |= is_zero & is_flat & (self._gas in _NEVER_ZERO)
        # Only its beginning tells a low plateau from a catalyst's work.
        is_sharp = self._is_sharp_in | (self._is_sharp_out & ((level > self._usual) | (self._starts == 0)))
        # A catalyst's slip does not go by the load, so only a level beyond its peaks can be told from it.
        is_telling = is_zero | (level >= self._peak) | (not is_peaky(self._sampled))
        for at in np.flatnonzero(is_judged & is_sharp & is_telling & self._ignores_load & ~is_dropout):
            span = slice(self._starts[at], self._stops[at])
            is_dropout[at] = self._witnesses.reads_otherwise_elsewhere(self._readings, span, self._clear)
        is_dropout &= is_judged
        # A channel that often jumps may do so for real, or be late by an unknown delay.
        hours = max(self._readings.size / self._audited.bins_in(3600), 1)
        is_jumpy = np.count_nonzero(is_dropout & ~is_zero) > _CALIBRATIONS_AN_HOUR * hours
        return np.asarray(is_dropout & is_zero if is_jumpy else is_dropout)

    def _is_suspect(self, is_dropout: Mask) -> Mask:
        """The plateaus with signs enough for a doubt, but too few to leave them out."""
        # The step out of a dropout is also the step into the sound plateau after it.
        is_next = self._starts[1:] - self._stops[:-1] <= 2 * self._response
        follows_dropout = np.append(False, is_dropout[:-1] & is_next)
        is_cut_off = self._is_zero & (self._is_flat | (self._is_sharp_in & self._is_sharp_out))
        is_extreme = is_cut_off | (self._is_sharp_in & self._is_above_all())
        return np.asarray((self._is_odd_in & ~follows_dropout) | (is_extreme & self._ignores_load))

    def _calm_runs(self) -> tuple[Integers, Integers]:
        readings, width = self._readings, max(self._audited.bins_in(_SHORTEST_S), _FEWEST_BINS)
        count = max(readings.size - width + 1, 0)
        windows = np.array([readings[shift : shift + count] for shift in range(width)])
        highest, lowest = windows.max(axis=0), windows.min(axis=0)
        starts, stops = runs_of(highest - lowest < self._calm_range(highest))
        # Calm windows that overlap are two plateaus with a small step between them.
        return starts, np.minimum(stops + width - 1, np.append(starts, readings.size)[1:])

    def _calm_range(self, level: Array) -> Array:
        return _CALM.share * np.abs(level) + _CALM.floor * self._peak

    def _at(self, bins: Integers) -> Array:
        """The readings of these bins, and NaN beyond the ends."""
        is_inside = (bins >= 0) & (bins < self._readings.size)
        return np.where(is_inside, self._readings.take(bins, mode="clip"), np.nan)

    def _is_sharp(self, beside: Array) -> Mask:
        far = FAR_SHARE * np.fmax(np.abs(self._level), np.abs(beside))
        return np.asarray(np.abs(self._level - beside) > np.maximum(far, self._least_step))

    @cached_property
    def _is_odd_in(self) -> Mask:
        """Whether the plateau begins with a sharp step while the engine holds still."""
        return self._is_sharp_in & ~self._witnesses.moves_near(self._gas, self._steepest(self._starts - self._response))

    @cached_property
    def _is_odd_out(self) -> Mask:
        return self._is_sharp_out & ~self._witnesses.moves_near(self._gas, self._steepest(self._stops - 1))

    def _steepest(self, firsts: Integers) -> Integers:
        """The place of the largest step within one response time from each of these bins."""
        bins = firsts[:, None] + np.arange(self._response)
        steepest: Integers = firsts + np.nan_to_num(np.abs(self._at(bins + 1) - self._at(bins))).argmax(axis=1)
        return steepest

    @cached_property
    def _is_zero(self) -> Mask:
        beside = np.fmax(self._before, self._after)
        return np.asarray((np.abs(self._level) < _ZERO_SHARE * beside) & (beside > self._clear))

    @cached_property
    def _ignores_load(self) -> Mask:
        return self._witnesses.load_range(self._starts, self._stops) > _LOAD_CHANGE

    @cached_property
    def _is_flat(self) -> Mask:
        """Whether it holds the very same number and is reached and left within two bins, in a noisy channel."""
        starts, stops, readings = self._starts, self._stops, self._readings
        is_repeat = np.abs(np.diff(readings, prepend=np.nan)) <= _SAME_NUMBER * np.abs(readings)
        is_flat = count_within(is_repeat, starts, stops) >= stops - starts - 2
        least = np.maximum(self._clear, FAR_SHARE * np.abs(self._level))
        for beside in (self._at(starts - 2), self._at(stops + 1)):
            is_flat &= ~(np.abs(beside - self._level) < least)
        flat_bins = int((stops - starts)[is_flat].sum())
        return np.asarray(is_flat & (is_repeat.sum() - flat_bins < _MAX_REPEATS * (readings.size - flat_bins)))

    def _is_above_all(self) -> Mask:
        """Marks the plateau, if any, that lies well above every reading outside it and its steps."""
        at = int(self._level.argmax())
        own = slice(max(self._starts[at] - self._response, 0), self._stops[at] + self._response)
        highest = np.fmax.reduce(np.delete(self._readings, own), initial=-np.inf)
        return np.asarray((np.arange(self._level.size) == at) & (highest < (1 - _ABOVE_ALL_SHARE) * self._level[at]))

    def _with_its_steps(self, at: int) -> tuple[int, int]:
        """A plateau's bins, and those beside it in which the reading is still on its way there or back."""
        start, stop, away = int(self._starts[at]), int(self._stops[at]), np.arange(self._response)
        if self._is_flat[at]:
            return start, stop

        def on_the_way(bins: Integers, outside: float) -> int:
            has_arrived = ~(np.abs(self._at(bins) - outside) > _CALM.share * abs(outside - self._level[at]))
            return int(has_arrived.argmax())

        return start - on_the_way(start - 1 - away, self._before[at]), stop + on_the_way(stop + away, self._after[at])
