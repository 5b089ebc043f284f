"""Readings that run in a straight line, as where a logger fills a gap by interpolation."""

import numpy as np

from pipeline.context.doubt import Doubt
from pipeline.core.arrays import Array
from pipeline.timeseries.arrays import quantile
from pipeline.validate.signals.events import Events, SignalWindow, shown

_SHORTEST_S, _FEWEST_ROWS = 15.0, 8  # No noisy channel keeps to a line for this long.
_SPACING_S = 1.0  # A line is as straight in every tenth row, so faster rows need not all be looked at.
_ROUNDING = 2e-5  # As a share of the reading. It allows for a file with six significant digits.
_BEND_DIGITS = 2.1  # Rounding bends a line by up to two of its last digit.
_LEAST_RISE = 3  # In such bends. A line that rises less is a coarse reading which holds still.
_BESIDE_ROWS, _NOISY_SHARE = 10, 0.6  # This share of the rows beside a line must show the noise that it lacks.


def find_lines(name: str, window: SignalWindow, events: Events) -> None:
    """Adds an event for each run of readings that rises or falls evenly, to the last digit, between noisy ones."""
    stride = max(round(_SPACING_S / window.interval_s), 1)
    values, clock_s = window.values[name][::stride], window.clock_s[::stride]
    fewest = max(round(_SHORTEST_S / (stride * window.interval_s)), _FEWEST_ROWS)
    if values.size <= fewest:
        return
    bends, level = _bends(values, clock_s), np.abs(values[1:-1])
    digit = bends[bends > _ROUNDING**2 * level].min(initial=np.inf)
    allowed = np.maximum(_BEND_DIGITS * digit, _ROUNDING * level)
    is_straight = bends <= allowed
    if np.count_nonzero(is_straight) < fewest:
        return
    starts, stops = np.flatnonzero(np.diff(is_straight, prepend=False, append=False)).reshape(-1, 2).T
    is_long = stops - starts >= fewest
    for start, stop in zip(starts[is_long].tolist(), stops[is_long].tolist(), strict=True):
        # The rows at either end may be the last real readings, which lie near the line by chance.
        line, most = values[start + 2 : stop], allowed[start:stop].max()
        beside = np.append(is_straight[max(start - _BESIDE_ROWS, 0) : start], is_straight[stop : stop + _BESIDE_ROWS])
        is_own = window.own.start <= start * stride < window.own.stop
        if (
            is_own
            and np.count_nonzero(~beside) > _NOISY_SHARE * beside.size
            and _is_a_slope(line, clock_s[start + 2 : stop], most)
        ):
            rows = window.first_row + (start + 1) * stride, window.first_row + stop * stride
            message = (
                f"The reading runs from {shown(name, line[0])} to {shown(name, line[-1])} in a straight line without "
                f"noise, for {clock_s[stop + 1] - clock_s[start]:.0f} s. Check whether the logger filled a gap."
            )
            events.add(*rows, message, [Doubt(name, rows, is_held=True)])


def _bends(values: Array, clock_s: Array) -> Array:
    """Each second difference, by the rows or by the clock, since a logger may interpolate by either."""
    steps, intervals_s = values[1:] - values[:-1], clock_s[1:] - clock_s[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        by_clock = steps[1:] - steps[:-1] * intervals_s[1:] / intervals_s[:-1]
    return np.fmin(np.abs(steps[1:] - steps[:-1]), np.abs(by_clock))


def _is_a_slope(line: Array, clock_s: Array, allowed: float) -> bool:
    """A slow curve bends as little from row to row, but it leaves its chord."""
    rise = line[-1] - line[0]
    ways = (np.linspace(0, 1, line.size), np.interp(clock_s, clock_s[[0, -1]], (0, 1)))
    off_chord = min(quantile(np.abs(line - line[0] - rise * way), _NOISY_SHARE) for way in ways)
    return bool(abs(rise) > _LEAST_RISE * allowed and off_chord <= allowed)
