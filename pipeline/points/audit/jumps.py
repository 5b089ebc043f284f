"""Readings that jump to another level and later jump back, while the engine makes no such step.

That is how a wrong range, a loose contact or an offset shows, also in a transient test, where nothing holds still. A
jump is complete within two bins, with neither a ramp before it nor a tail after it. Gas that mixes in a pipe and a
turning mass can make one only when the engine itself steps as suddenly.
"""

import numpy as np

from pipeline.core.arrays import Array
from pipeline.points.audit.stretches import Audited, Stretch, Symptom, clear_reading, count_within, is_peaky
from pipeline.points.audit.witnesses import FAR_SHARE, Witnesses
from pipeline.timeseries.arrays import Integers
from schemas.channels import GASES

SLOWEST_STEP_S = 2.0  # With rows further apart, an analyser's whole response is a jump.
_OF_PEAK = 0.08  # A jump is at least this share of the channel's peak.
_MAX_TAIL = 0.2  # The steps beside it are within this share of it.
_SHORTEST_BINS = 5  # What comes back sooner is a spike, which the first pass finds in the rows.
_NEAR_A_CUT_S = 4.0  # This allows for an error of the alignment.
_COMPARABLE_S = 30.0  # A shorter stretch covers too few loads to be compared with the rest of the log.
_CLEARLY = 10  # A gas that is mostly this many times a clear reading has met no catalyst.
_LONGEST_S = 600.0  # Jumps that are further apart need not belong together.


def jump_stretches(channel: str, readings: Array, peak: float, audited: Audited, witnesses: Witnesses) -> list[Stretch]:
    """The bins between each jump and the jump back, unless the engine explains both and the readings between them."""
    clear = clear_reading(channel)
    places, sizes = _jumps(readings, max(_OF_PEAK * peak, clear))
    # A gas may well vanish at once when the fuel is cut.
    reach = audited.bins_in(_NEAR_A_CUT_S)
    is_fuelled = count_within(~audited.is_burning & (channel in GASES), places - reach, places + reach + 1) == 0
    places, sizes = places[is_fuelled], sizes[is_fuelled]
    # A slow instrument whose last reading is held, or a coarse one, moves only by jumps.
    if places.size < 2 or peak <= 0 or 2 * np.count_nonzero(np.diff(readings) == 0) > readings.size:
        return []
    # The torque, a gas flow and a catalyst's slip can step with any change of the engine's state.
    is_smooth = channel == "speed" or (channel in GASES and not is_peaky(readings))
    is_explained = (witnesses.steps_near if is_smooth else witnesses.moves_near)(channel, places)
    is_comparable = channel in GASES and (is_smooth or bool(np.nanquantile(readings, 0.25) > _CLEARLY * clear))
    stretches, out = [], 0
    while (back := out + 1) < places.size:
        span = slice(int(places[out]) + 1, int(places[back]) + 1)
        length = span.stop - span.start
        is_pair = sizes[out] * sizes[back] < 0 and length <= audited.bins_in(_LONGEST_S)
        is_odd = not (is_explained[out] and is_explained[back])
        if is_pair and not is_odd and is_comparable and length >= audited.bins_in(_COMPARABLE_S):
            is_odd = witnesses.reads_otherwise_elsewhere(readings, span, clear) and _moves(readings[span])
        if not (is_pair and is_odd):
            out += 1
            continue
        if length >= _SHORTEST_BINS:
            share = float(max(abs(sizes[out]), abs(sizes[back])) / peak)
            stretches.append(Stretch(channel, Symptom.JUMP, span.start, span.stop, False, share))
        out += 2
    return stretches


def _moves(readings: Array) -> bool:
    """Whether the reading is no plateau. A slow fuel meter makes one steady mode look like several loads."""
    low, high = np.nanquantile(readings, (0.25, 0.75))
    return bool(high - low > _MAX_TAIL * abs(high))


def _jumps(readings: Array, least: float) -> tuple[Integers, Array]:
    """The middle bin of each jump of more than `least`, and its size with its sign."""
    if readings.size < _SHORTEST_BINS:
        return np.empty(0, np.int64), np.empty(0)
    before, after = readings[1:-3], readings[3:-1]
    sizes = after - before
    tails = np.maximum(np.abs(before - readings[:-4]), np.abs(readings[4:] - after))
    smallest = np.maximum(FAR_SHARE * np.maximum(np.abs(before), np.abs(after)), least)
    is_jump = (np.abs(sizes) > smallest) & (tails < _MAX_TAIL * np.abs(sizes))
    is_jump[1:] &= ~is_jump[:-1]  # A jump from one bin to the next is seen from both.
    return np.flatnonzero(is_jump) + 2, sizes[is_jump]
