"""A recording whose channels each have their own samples, put on one time base."""

import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import is_unit, split_label, tidy, toml_text, unbracketed
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import BLOCK_ROWS, MAX_RESAMPLED_ROWS
from pipeline.ingest.source import (
    Batch,
    FileColumn,
    RawColumn,
    Screen,
    Screens,
    Source,
    UnusableChannelError,
    refusing_damage,
)
from pipeline.timeseries.arrays import Floats
from schemas.config.cell import CellConfig
from schemas.config.file_options import interval_of
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_GAP_INTERVALS = 5
_SAME_TIME_S = 1e-7
_READ_ROWS = 4 * BLOCK_ROWS


@dataclass(frozen=True)
class Track:
    """One recorded channel. Both functions take the first sample's index and a count."""

    label: str
    unit: str
    groups: tuple[str, ...]  # the group's name, if it has one, and its 1-based position
    length: int
    values: Callable[[int, int], RawColumn]
    times_s: Callable[[int, int], Floats] | None
    clock: Hashable  # equal for tracks that were sampled together


def raw_column_of(samples: np.ndarray) -> RawColumn:
    """A library's samples as numbers or text."""
    if samples.ndim != 1 or samples.dtype.kind in "Vc":  # arrays and bus frames
        return RawColumn(numbers=np.full(len(samples), np.nan))
    if samples.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):
            return RawColumn(numbers=samples.astype(np.float64))
    text = [item.decode(errors="replace").strip("\0") if isinstance(item, bytes) else str(item) for item in samples]
    return RawColumn(pa.array([item or None for item in text], pa.string()))


@contextmanager
def library_log(*logger_names: str) -> Iterator[list[str]]:
    """Collects what a library would print."""
    messages: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        messages.extend([record.getMessage()] if len(messages) < 100 else [])
        return False

    for name in logger_names:
        logging.getLogger(name).addFilter(collect)
    try:
        yield messages
    finally:
        for name in logger_names:
            logging.getLogger(name).removeFilter(collect)


def _padded(fields: RawColumn, size: int) -> RawColumn:
    return (
        fields[:size]
        if len(fields) >= size
        else RawColumn.joined([fields, RawColumn(numbers=np.full(size - len(fields), np.nan))])
    )


class _Follower:
    """Gives a track's values at other times: never before its first sample, after its last, or within a gap."""

    def __init__(self, track: Track, screen: Screen | None, max_gap_s: float | None) -> None:
        self._track, self._screen, self._max_gap_s = track, screen, max_gap_s
        self._next = 0
        self._times_s: Floats = np.empty(0)
        self._fields = RawColumn(numbers=np.empty(0))

    def _advance(self) -> None:
        """Reads on, keeping the last sample so that the interval after it is covered."""
        assert self._track.times_s is not None
        times_s = np.concatenate([self._times_s[-1:], self._track.times_s(self._next, _READ_ROWS)])
        fields = RawColumn.joined([self._fields[-1:], self._track.values(self._next, _READ_ROWS)])
        self._next += _READ_ROWS
        latest_s = np.fmax.accumulate(np.concatenate([[-np.inf], times_s]))[:-1]
        forward = np.flatnonzero(times_s > latest_s)
        self._times_s, self._fields = times_s[forward], _padded(fields, len(times_s)).take(forward)
        if self._max_gap_s is None and len(forward) > 1:
            self._max_gap_s = _GAP_INTERVALS * float(np.median(np.diff(self._times_s)))

    def at(self, times_s: Floats) -> RawColumn:
        parts = []
        while self._next < self._track.length:
            beyond = times_s > (self._times_s[-1] if len(self._times_s) else -np.inf)
            if not beyond.any():
                break
            covered = int(beyond.argmax())
            parts.append(self._within(times_s[:covered]))
            times_s = times_s[covered:]
            self._advance()
        return RawColumn.joined([*parts, self._within(times_s)])

    def _within(self, times_s: Floats) -> RawColumn:
        known_s = self._times_s
        if not len(known_s):
            return RawColumn(numbers=np.full(len(times_s), np.nan))
        before = (np.searchsorted(known_s, times_s + _SAME_TIME_S, "right") - 1).clip(0)
        after = (before + 1).clip(max=len(known_s) - 1)
        since_s, interval_s = times_s - known_s[before], known_s[after] - known_s[before]
        is_exact = np.abs(since_s) <= _SAME_TIME_S
        is_covered = is_exact | ((since_s > 0) & (interval_s > 0) & (interval_s <= (self._max_gap_s or 0) * (1 + 1e-9)))
        fields = self._fields.take(before)
        numbers = fields.numbers
        if numbers is not None and self._fields.numbers is not None and self._screen is not None:
            later = self._fields.numbers[after]
            with np.errstate(all="ignore"):
                between = numbers + (later - numbers) * since_s / interval_s
            # A bad sample is passed on as logged, never blended into a number that looks right.
            between = np.where(self._screen(later), between, later)
            numbers = np.where(is_exact | ~self._screen(numbers), numbers, between)
        text = fields.text and pc.if_else(is_covered, fields.text, pa.scalar(None, pa.string()))
        return RawColumn(text, None if numbers is None else np.where(is_covered, numbers, np.nan))


class Recording(Source):
    """FileColumn 1 is the time, when any channel has one."""

    row_word = "sample"
    shares_rows = False

    def __init__(self, format_name: str, tracks: list[Track], start: datetime | None, cell: CellConfig) -> None:
        self._cell = cell
        if cell.group is not None:
            groups = ", ".join(dict.fromkeys(repr(track.groups[0]) for track in tracks))
            tracks = [track for track in tracks if str(cell.group).casefold() in map(str.casefold, track.groups)]
            if not tracks:
                raise LogRefusedError(f"It has no group '{cell.group}', only {groups}. Correct `group`.")
        columns = [FileColumn(0, "time", "time", "s")] if any(track.times_s for track in tracks) else []
        self._tracks = dict(enumerate(tracks, len(columns)))
        for position, track in self._tracks.items():
            label = tidy(track.label)
            name, in_label = split_label(label.partition("\\")[0] or label)  # INCA adds "\device"
            unit = unbracketed(track.unit)
            name = name if is_unit(in_label) or not in_label else label
            columns.append(
                FileColumn(position, label, name, unit or (in_label if is_unit(in_label) else ""), track.groups)
            )
        super().__init__(format_name, columns)
        self.time_column = columns[0] if len(columns) > len(tracks) else None
        self.start = start

    def sample(self, column: FileColumn) -> RawColumn:
        return RawColumn(numbers=np.zeros(1)) if column is self.time_column else super().sample(column)

    def _base(self, positions: list[int]) -> int:
        """The position of the track whose samples are the rows, or whose span they cover."""
        name = self._cell.time_base
        if name is None or interval_of(name) is not None:
            return next((position for position in positions if self._tracks[position].length), positions[0])
        line = self._cell.channel(name)
        try:
            position = find.configured_column(self, "time_base", line.column or name, line.group).position
        except UnusableChannelError as fault:
            raise LogRefusedError(f"`time_base` cannot be used: {fault}") from None
        return position if position in self._tracks else positions[0]

    def _row_times(self, base: Track, interval_s: float | None) -> Iterator[Floats]:
        if interval_s is None or base.times_s is None or not base.length:
            for first in range(0, base.length, BLOCK_ROWS):
                count = min(BLOCK_ROWS, base.length - first)
                yield base.times_s(first, count) if base.times_s else np.full(count, np.nan)
            return
        first_s, last_s = base.times_s(0, 1)[0], base.times_s(base.length - 1, 1)[0]
        rows = (last_s - first_s + _SAME_TIME_S) // interval_s + 1
        if not rows <= MAX_RESAMPLED_ROWS:
            raise LogRefusedError(f"`time_base` would give over {MAX_RESAMPLED_ROWS:,} rows. Set a longer interval.")
        for first in range(0, int(rows), BLOCK_ROWS):
            yield first_s + np.arange(first, min(first + BLOCK_ROWS, int(rows))) * interval_s

    def batches(self, positions: Sequence[int], findings: FindingCollector, screens: Screens = None) -> Iterator[Batch]:
        wanted = [position for position in positions if position in self._tracks]
        if not self._tracks:
            return
        base_position = self._base(wanted or list(self._tracks))
        base = self._tracks[base_position]
        interval_s = interval_of(self._cell.time_base or "") if base.times_s else None
        followers = {}
        for position in wanted:
            track = self._tracks[position]
            if track.clock != base.clock and not (track.times_s and base.times_s):
                raise LogRefusedError(
                    f"'{track.label}' and '{base.label}' were sampled apart, and one has no times to align them by. "
                    f"Read one group, as in `group = {toml_text(base.groups[0])}`, or export the log with times."
                )
            if track.clock != base.clock or interval_s:
                followers[position] = _Follower(track, (screens or {}).get(position), self._cell.max_gap_s)
        self._state_time_base(base, interval_s, [self._tracks[position].label for position in followers], findings)

        first = 0
        with refusing_damage(f"{self.format} file"):
            for times_s in self._row_times(base, interval_s):
                size = len(times_s)
                fields = {position: follower.at(times_s) for position, follower in followers.items()}
                for position in set(wanted) - set(followers):
                    track = self._tracks[position]
                    read = track.values(first, size) if first < track.length else RawColumn(numbers=np.empty(0))
                    fields[position] = _padded(read, size)
                if self.time_column:
                    fields[0] = RawColumn(numbers=times_s)
                yield Batch(fields, np.arange(first + 1, first + size + 1))
                first += size

    def _state_time_base(
        self, base: Track, interval_s: float | None, moved: list[str], findings: FindingCollector
    ) -> None:
        rows = f"every {interval_s:g} s" if interval_s else f"the samples of '{base.label}'"
        self.details["time base"] = rows
        if moved:
            message = (
                f"The time base is {rows}. Interpolated onto it, but never past their ends or across a gap: "
                f"{', '.join(moved)}. Set `time_base` or `max_gap` to change that."
            )
            findings.add(Rule.TIME_BASE, message)
