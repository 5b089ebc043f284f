"""Where the brake power departs from what its fuel should give, by more than a sound engine's does."""

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, count_within, runs_of
from pipeline.timeseries.arrays import Integers, median, quantile

LASTING_S = 10.0  # Inertia and the meters' lags make shorter departures in every transient.
DRIVEN_EFFICIENCY = -0.15  # No friction takes this share of the fuel's power while that fuel burns.

# The power departs when it is off by more than all of these. A lean engine at light load is off by 11 % of its peak.
_OF_PEAK_POWER, _OF_FUEL_POWER, _OF_OWN_POWER, _MEDIAN_RESIDUALS = 0.15, 0.12, 0.3, 6
_LIGHT_LOAD = 0.04  # Below this share of the peak power, the line cannot tell a load from none.
_NO_LOAD_SHARE = 0.2  # A power under this share of the expected, or of a light load, is no load at all.
_CATCH_UP_S = 60.0  # A fuel scale may take this long to show a new load.
_BRIEF_QUANTILE, _BRIEF_RESIDUALS = 0.9, 4  # A brief departure must be this many times that quantile of the residuals.
_OWN_JUMP = 3  # A jump is the power's own when it is this many times what the fuel explains.
_STEP_BINS = 2  # A step takes this many bins, since it may fall in the middle of one.


class Departures:
    """Sets the power of some bins against what is expected of their fuel. Every array has the shape (bins,)."""

    def __init__(self, audited: Audited, expected_w: Array, fuel_w: Array, peak_w: float, is_loaded: Mask) -> None:
        self._audited, self._expected_w, self._fuel_w, self._peak_w = audited, expected_w, fuel_w, peak_w
        self._power_w = power_w = audited.means["brake_power_w"]
        # Motoring is no work however hard, and fuel that does not burn explains any loss of power.
        residual_w = np.maximum(power_w, 0.0) - np.maximum(expected_w, 0.0)
        self._off_w = np.abs(np.where(audited.is_burning | (residual_w > 0), residual_w, 0.0))
        loaded_w = self._off_w[is_loaded] if is_loaded.any() else np.zeros(1)
        usual_w, self._rare_w = median(loaded_w), quantile(loaded_w, _BRIEF_QUANTILE)
        limit_w = np.maximum(_OF_FUEL_POWER * fuel_w, _OF_OWN_POWER * np.maximum(power_w, expected_w))
        self._departs = self._off_w > np.maximum(limit_w, max(_OF_PEAK_POWER * peak_w, _MEDIAN_RESIDUALS * usual_w))

    def stretches(self, channel: str, peak: float) -> list[Stretch]:
        """The dropouts of the channel that gives the power and has this peak, and then the other departures."""
        dropouts = self._dropouts(channel)
        if np.isinf(self._audited.step_s):  # A table's rows may be a sweep of the timing or the mixture.
            return dropouts
        departs = self._departs.copy()
        for dropout in dropouts:
            departs[dropout.start : dropout.stop] = False
        others = []
        for start, stop in zip(*runs_of(departs, bridged=1), strict=True):
            own = np.arange(start, stop)
            is_lasting = own.size >= self._audited.bins_in(LASTING_S)
            if self._is_more_than_a_lag(own) if is_lasting else self._is_spike(own):
                error = float(np.nanmean(self._off_w[own]) / self._peak_w) * peak
                others.append(Stretch(channel, Symptom.OFF_THE_FUEL, int(start), int(stop), False, error))
        return dropouts + others

    def _dropouts(self, channel: str) -> list[Stretch]:
        """Where the power shows no load or less, although the fuel shows one."""
        light_w, lasting = _LIGHT_LOAD * self._peak_w, self._audited.bins_in(LASTING_S)
        lacks_load = self._off_w > light_w
        starts, stops = runs_of(self._power_w < _NO_LOAD_SHARE * np.maximum(self._expected_w, light_w))
        is_long = count_within(lacks_load, starts, stops) >= lasting
        dropouts = []
        for start, stop in zip(starts[is_long], stops[is_long], strict=True):
            gross = start + np.flatnonzero(self._departs[start:stop])
            if (gross.size >= lasting and self._is_more_than_a_lag(gross)) or self._comes_back_alone(int(stop)):
                own = start + np.flatnonzero(lacks_load[start:stop])
                is_driven = np.median(self._power_w[own] / self._fuel_w[own]) < DRIVEN_EFFICIENCY
                symptom = Symptom.OTHER_SIGN if is_driven else Symptom.NO_LOAD
                dropouts.append(Stretch(channel, symptom, int(own[0]), int(own[-1]) + 1, is_dropout=True))
        return dropouts

    def _comes_back_alone(self, stop: int) -> bool:
        """Whether the power steps up to a load here while the fuel, which has shown one all along, holds still."""
        reach = self._audited.bins_in(LASTING_S)
        if np.isinf(self._audited.step_s) or stop < reach or stop + reach > self._power_w.size:
            return False
        step_w = np.median(self._power_w[stop : stop + reach]) - np.median(self._power_w[stop - reach : stop])
        around_w = self._expected_w[stop - reach : stop + reach]
        before_w, after_w = np.median(around_w[:reach]), np.median(around_w[reach:])
        least_w = max(_LIGHT_LOAD * self._peak_w, _OWN_JUMP * abs(after_w - before_w))
        return bool(step_w > least_w and before_w > step_w / 2)

    def _is_more_than_a_lag(self, own: Integers) -> bool:
        """A slow fuel meter also parts the two, from a step of the power until the fuel has caught up with it."""
        if own[-1] - own[0] + 1 >= self._audited.bins_in(_CATCH_UP_S) or self._keeps_up_elsewhere(own):
            return True
        places = np.array([own[0] - _STEP_BINS, own[own.size // 2], own[-1] + _STEP_BINS])
        power_w, expected_w = self._power_w.take(places, mode="clip"), self._expected_w.take(places, mode="clip")
        (power_in_w, power_out_w), (fuel_in_w, fuel_out_w) = np.abs(np.diff([power_w, expected_w]))
        apart_before_w, apart_inside_w, _ = np.abs(power_w - expected_w)
        power_comes_back = power_out_w > fuel_out_w
        fuel_leaves = fuel_in_w > power_in_w and apart_inside_w > apart_before_w
        return bool(power_comes_back or fuel_leaves)

    def _keeps_up_elsewhere(self, own: Integers) -> bool:
        """Whether the load also changes outside these bins, and the fuel follows it there at once."""
        is_elsewhere = self._power_w > _LIGHT_LOAD * self._peak_w
        is_elsewhere[max(own[0] - _STEP_BINS, 0) : own[-1] + _STEP_BINS + 1] = False
        if not is_elsewhere.any() or np.ptp(self._power_w[is_elsewhere]) < 2 * _OF_PEAK_POWER * self._peak_w:
            return False
        starts, stops = runs_of(is_elsewhere & (self._off_w > _OF_PEAK_POWER * self._peak_w))
        return bool(_OWN_JUMP * (stops - starts).max(initial=0) < own.size)

    def _is_spike(self, own: Integers) -> bool:
        """Whether the power jumps into these bins and out of them by far more than the fuel does.

        It must also be further off than the meters' lags often put it, or else be exactly zero.
        """
        if own[0] == 0 or own[-1] == self._power_w.size - 1:
            return False
        inside, outside = own[[0, -1]], own[[0, -1]] + np.array([-1, 1])
        fuel_steps_w = np.abs(self._expected_w[inside] - self._expected_w[outside])
        is_own = np.abs(self._power_w[inside] - self._power_w[outside]) > _OWN_JUMP * fuel_steps_w
        is_rare = self._off_w[own].max() > _BRIEF_RESIDUALS * self._rare_w
        return bool(is_own.all() and is_rare) or bool(is_own.any() and not self._power_w[own].any())
