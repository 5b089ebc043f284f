"""Which stretches a channel's shifts and zeros call into doubt, and which of those are wrong beyond doubt.

Leaving out good readings gives a wrong number too. So an analyser's stretch is a dropout only when it shows no exhaust
at all: it sits at zero, or at one level above all its other readings, as on a span gas.
"""

from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Array
from pipeline.points.audit.shifts import Shift
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, clear_reading, runs_of
from pipeline.points.audit.witnesses import Witnesses
from pipeline.timeseries.arrays import median
from pipeline.timeseries.bins import filled_forward
from schemas.channels import CHANNELS

_RESPONSE_S = 8.0  # A slow analyser completes a step in this time.
_CALM_SHARE = 0.05  # A reading sits at a level while it stays within this share of the step that led there.
_MOSTLY = 0.9  # The rest of a stretch may be its steps, or the air of a fuel cut.
_ABOVE_ALL_SHARE = 0.1  # A span gas is chosen at least this far above the readings.
_TIMES_USUAL = 2.0  # A calibration of the engine may move a gas by less.

_LOW_SHARE, _ZERO_SHARE = 0.03, 0.005  # Of the usual reading. A good catalyst leaves the first, and seldom the second.
_CUT_OFF_BINS, _CUT_OFF_STEP_S = 3, 2.5  # With fewer or slower bins, a gas may well vanish from one to the next.
_SUDDEN_S, _SUDDEN_SHARE = 12.0, 0.2  # This long before a sudden zero, the analyser read this share of the usual.
_NEVER_ZERO, _DEAD_S = ("nox", "no"), 30.0  # An engine that fires for this long makes these.
_LIKE_LOADS, _UNLIKE_LOADS = 0.1, 0.4  # In the load's coordinate, in which the full load is about 2.


def of_analyser(
    channel: str, readings: Array, shifts: list[Shift], audited: Audited, witnesses: Witnesses
) -> list[Stretch]:
    """Its zeros and its shifted stretches.

    Behind a catalyst a gas does not go by the engine's state, so there only a span gas or a cut-off signal can be told.
    A gas that is often low is taken to have met one.
    """
    firing = readings[witnesses.bins]
    if not (clear := firing[firing > clear_reading(channel)]).size:
        known = firing[~np.isnan(firing)]
        is_dead = channel in _NEVER_ZERO and known.size >= audited.bins_in(_DEAD_S) and not known.any()
        return [Stretch(channel, Symptom.NEVER_ALIVE, 0, readings.size, is_dropout=False)] if is_dead else []
    usual, zeros = median(clear), []
    if (is_low := readings < _LOW_SHARE * usual)[witnesses.bins].any():
        zeros = _at_zero(channel, filled_forward(readings), usual, shifts, audited, witnesses)
        for stretch in zeros:
            is_low[stretch.start : stretch.stop] = False
    others = [_as_span_gas(x, filled_forward(readings), audited) for x in shifted(channel, shifts, audited, zeros)]
    if np.count_nonzero(is_low[witnesses.bins]) > (1 - _MOSTLY) * clear.size:
        return [stretch for stretch in others if stretch.is_dropout]
    return zeros + [stretch for stretch in others if stretch.is_dropout or not CHANNELS[channel].may_vanish]


def _at_zero(
    channel: str, readings: Array, usual: float, shifts: list[Shift], audited: Audited, witnesses: Witnesses
) -> list[Stretch]:
    """Where an analyser reads zero, and has one more sign of a fault.

    A shift leads there, or the signal is cut off, or it ignores the load. Zeros that last to the end may be a very good
    catalyst's work, so they are left out only if they are cut off.
    """
    reach, stretches = audited.bins_in(_RESPONSE_S), []
    for start, stop in np.transpose(runs_of(readings < _LOW_SHARE * usual)).tolist():
        if stop - start < _CUT_OFF_BINS or (level := median(readings[start:stop])) > _LOW_SHARE / 2 * usual:
            continue
        is_cut_off = _is_cut_off(readings, start, stop, usual, audited)
        if CHANNELS[channel].may_vanish and not is_cut_off:
            continue
        is_shifted = any(abs((stop if shift.is_up else start) - shift.place) <= 2 * reach for shift in shifts)
        is_shifted &= stop - start >= reach
        if is_cut_off or is_shifted or _ignores_the_load(readings, start, stop, usual, audited, witnesses):
            first, last = (start, stop) if is_cut_off else _with_its_steps(readings, start, stop, level, reach)
            is_dropout = is_cut_off or stop < readings.size
            stretches.append(Stretch(channel, Symptom.AT_ZERO, first, last, is_dropout, None, usual, level))
    return stretches


def _is_cut_off(readings: Array, start: int, stop: int, usual: float, audited: Audited) -> bool:
    """Whether these bins are exactly zero, and are reached or left within two bins while the engine fires."""
    zeros = np.count_nonzero(readings[start:stop] == 0)
    if audited.step_s > _CUT_OFF_STEP_S or zeros < max(stop - start - 2, _CUT_OFF_BINS):
        return False
    reach = audited.bins_in(_RESPONSE_S / 2)
    return any(
        readings[beside] > _SUDDEN_SHARE * usual and audited.is_burning[max(beside - reach, 0) : beside + reach].all()
        for beside in (start - 2, stop + 1)
        if 0 <= beside < readings.size
    )


def _ignores_the_load(
    readings: Array, start: int, stop: int, usual: float, audited: Audited, witnesses: Witnesses
) -> bool:
    """Whether the reading falls to zero suddenly, and stays there at unlike loads, of which some gave a reading."""
    earlier = start - audited.bins_in(_SUDDEN_S)
    if earlier < 0 or median(readings[start:stop]) > _ZERO_SHARE * usual or (load := witnesses.load) is None:
        return False
    is_inside = (witnesses.bins >= start) & (witnesses.bins < stop)
    sides, lasting = (np.sort(load[is_inside]), np.sort(load[~is_inside])), audited.bins_in(_SUDDEN_S)
    if readings[earlier:start].max() < _SUDDEN_SHARE * usual or min(side.size for side in sides) <= 2 * lasting:
        return False
    (low, high), (other_low, other_high) = ((side[lasting], side[-lasting]) for side in sides)
    return bool(high - low > _UNLIKE_LOADS and other_low - _LIKE_LOADS < high and low < other_high + _LIKE_LOADS)


def going_on(stretch: Stretch, readings: Array) -> list[Stretch]:
    """As much of these bins as goes on with the dropout in which the last chunk ended."""
    is_away = np.abs(readings - stretch.reading) > _CALM_SHARE * abs(stretch.usual - stretch.reading)
    stop = int(is_away.argmax()) if is_away.any() else readings.size
    return [replace(stretch, start=0, stop=stop)] if stop else []


def shifted(channel: str, shifts: list[Shift], audited: Audited, known: list[Stretch]) -> list[Stretch]:
    """The stretch from each shift to the shift back, or else the shift alone. The ends of `known` ones are none."""
    reach, stretches = audited.bins_in(2 * _RESPONSE_S), []
    left = [x for x in shifts if not any(own.start - reach <= x.place <= own.stop + reach for own in known)]
    while left:
        out = left.pop(0)
        comes_back = left and left[0].is_up != out.is_up
        symptom, stop = (Symptom.JUMP, left.pop(0).place) if comes_back else (Symptom.STEP, out.place + 1)
        error = abs(out.after - out.before)
        stretches.append(Stretch(channel, symptom, out.place, stop, False, error, out.before, out.after))
    return stretches


def _as_span_gas(stretch: Stretch, readings: Array, audited: Audited) -> Stretch:
    """The stretch as a dropout if the analyser sits above all its other readings there, and else as it is."""
    reach = audited.bins_in(_RESPONSE_S)
    start, stop = stretch.start + reach // 2, stretch.stop - reach // 2
    if stop - start < reach:
        return stretch
    level = median(readings[start:stop])
    is_calm = np.mean(np.abs(readings[start:stop] - level) < _CALM_SHARE * abs(level - stretch.usual)) > _MOSTLY
    others = np.delete(readings, slice(max(stretch.start - reach, 0), stretch.stop + reach))
    if (
        not is_calm
        or level < _TIMES_USUAL * stretch.usual
        or np.fmax.reduce(others, initial=0.0) > (1 - _ABOVE_ALL_SHARE) * level
    ):
        return stretch
    span = _with_its_steps(readings, start, stop, level, 2 * reach)
    return Stretch(stretch.channel, Symptom.AT_ONE_LEVEL, *span, True, None, stretch.usual, level)


def _with_its_steps(readings: Array, start: int, stop: int, level: float, reach: int) -> tuple[int, int]:
    """These bins, and those within `reach` of them in which the reading is still on its way there or back."""

    def on_the_way(outwards: Array) -> int:
        if not outwards.size:
            return 0
        return int((~(np.abs(outwards - level) < (1 - _CALM_SHARE) * abs(outwards[-1] - level))).argmax())

    return start - on_the_way(readings[:start][::-1][:reach]), stop + on_the_way(readings[stop : stop + reach])
