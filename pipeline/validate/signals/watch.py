"""Shows a log's rows to the watchers for frozen readings, spikes and gaps, in windows of bounded size."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.context.blocks import Block
from pipeline.context.doubt import Doubt, Suspicion
from pipeline.core.arrays import Array
from pipeline.timeseries.arrays import Integers
from pipeline.validate.signals.events import SLOWEST_INTERVAL_S, Events, SignalWindow, add_bounded, shown
from pipeline.validate.signals.frozen import StillWatch
from pipeline.validate.signals.spikes_and_gaps import find_gaps, find_spikes
from schemas.channels import ANALYSERS, CHANNELS, TIME
from schemas.config.cell import CellConfig
from schemas.config.instruments import corrected, corrections_of
from schemas.rules import Rule

# Rows are judged in windows at fixed row numbers, so that the caller's blocks make no difference.
_WINDOW_ROWS = 32_768
_MARGIN_ROWS = 1024
_INTERVALS_SAMPLED = 1009  # a prime, so that the sample does not lock onto a logger's own rhythm
_SLOWEST_WATCHED_S = 4 * SLOWEST_INTERVAL_S  # rows further apart are operating points, which may repeat a value
_UNIT_ROUNDING = 1e-9


@dataclass
class _OverRange:
    """The rows in which an analyser reaches its configured full scale."""

    first_row: int
    last_row: int = 0
    count: int = 0
    doubts: list[Doubt] = field(default_factory=list)


class SignalWatch:
    """Watches all the channels of one log."""

    def __init__(self, cell: CellConfig) -> None:
        self._constants = {name for name, line in cell.channels.items() if line.value is not None or line.header}
        full_scales = {name: scale for name in ANALYSERS if (scale := cell.channel(name).full_scale)}
        self._full_scales = corrected(full_scales, corrections_of(cell.channels))  # As the readings are.
        self._over_range: dict[str, _OverRange] = {}
        self._pending: list[dict[str, Array]] = []
        self._first_row = 1  # of the pending rows
        self._context_rows = 0  # pending rows that have been judged already
        self._still: dict[str, StillWatch] = {}
        self._spikes: dict[str, Events] = {}
        self._gaps = Events()

    def observe(self, block: Block) -> None:
        """Takes in the next block."""
        for name in self._full_scales.keys() & block.values.keys():
            # A clipped reading equals the full scale, give or take the rounding of its unit.
            is_over = block.values[name] >= self._full_scales[name] * (1 - _UNIT_ROUNDING)
            if is_over.any():
                self._add_over_range(name, block.first_row + np.flatnonzero(is_over))
        if block.elapsed_s is None or not block.size:
            return
        watched = (name for name in block.values if CHANNELS[name].spike or _may_freeze(name))
        rows = {TIME: block.elapsed_s} | {name: block.values[name] for name in watched if name not in self._constants}
        self._pending.append(rows)
        while sum(len(part[TIME]) for part in self._pending) >= self._context_rows + _WINDOW_ROWS + _MARGIN_ROWS:
            self._judge(_WINDOW_ROWS)

    def _add_over_range(self, name: str, rows: Integers) -> None:
        over = self._over_range.setdefault(name, _OverRange(int(rows[0])))
        over.last_row, over.count = int(rows[-1]), over.count + rows.size
        is_start = np.diff(rows, prepend=-1) > 1
        for first, last in zip(rows[is_start].tolist(), rows[np.roll(is_start, -1)].tolist(), strict=True):
            add_bounded(over.doubts, Doubt(name, (first, last)))

    def _rows(self, count: int) -> dict[str, Array]:
        """The first pending rows, copied only where they span two blocks."""
        parts = []
        for part in self._pending:
            if count > 0:
                parts.append({name: values[:count] for name, values in part.items()})
            count -= len(part[TIME])
        return parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}

    def _forget(self, count: int) -> None:
        self._first_row += count
        while count and count >= len(self._pending[0][TIME]):
            count -= len(self._pending.pop(0)[TIME])
        if count:
            self._pending[0] = {name: values[count:] for name, values in self._pending[0].items()}

    def _judge(self, size: int) -> None:
        own = slice(self._context_rows, self._context_rows + size)
        values = self._rows(own.stop + _MARGIN_ROWS)
        intervals_s = np.diff(values.pop(TIME))
        sample = intervals_s[:: len(intervals_s) // _INTERVALS_SAMPLED + 1]
        if len(forward := sample[sample > 0]):
            clock_s = np.concatenate([[0.0], np.cumsum(np.fmax(intervals_s, 0.0))])
            window = SignalWindow(self._first_row, own, clock_s, float(np.median(forward)), values)
            if window.interval_s <= _SLOWEST_WATCHED_S:
                find_gaps(window, intervals_s, self._gaps)
                self._judge_channels(window)
        self._context_rows = min(own.stop, _MARGIN_ROWS)
        self._forget(own.stop - self._context_rows)

    def _judge_channels(self, window: SignalWindow) -> None:
        for name, values in window.values.items():
            steps = np.diff(values)
            if _may_freeze(name):
                self._still.setdefault(name, StillWatch(name)).observe(window, steps)
            if (smallest := CHANNELS[name].spike) and window.interval_s <= SLOWEST_INTERVAL_S:
                find_spikes(name, smallest, window, steps, self._spikes.setdefault(name, Events()))

    def suspicions(self) -> list[Suspicion]:
        """Judges the rows that are still waiting, and returns all that was found."""
        if (left := sum(len(part[TIME]) for part in self._pending) - self._context_rows) > 0:
            self._judge(left)
        found = self._gaps.suspicions(TIME, Rule.TIME_GAP)
        for name, watch in self._still.items():
            watch.close()
            for suspicion in watch.suspicions():
                if Rule.of(suspicion.finding) is not Rule.OVER_RANGE or name not in self._over_range:
                    found.append(suspicion)
        for name, events in self._spikes.items():
            found += events.suspicions(name, Rule.SPIKE)
        for name, over in sorted(self._over_range.items()):
            message = (
                f"Readings reach the analyser's full scale of {shown(name, self._full_scales[name])}, so the true "
                "values may be higher. Use a higher range."
            )
            finding = Rule.OVER_RANGE.finding(message, name, rows=(over.first_row, over.last_row), count=over.count)
            found.append(Suspicion(finding, tuple(over.doubts)))
        return found


def _may_freeze(name: str) -> bool:
    """Speed and power may be given as constants, but where they are noisy they do not stand still."""
    return not CHANNELS[name].slow or name in ("speed", "power")
