"""A recording whose channels each have their own samples, put on one time base."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Array
from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import is_unit, split_label, tidy, toml_text, unbracketed
from pipeline.ingest.channels.numbers import without_sentinels
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import BLOCK_ROWS, MAX_RESAMPLED_ROWS, SAMPLE_ROWS, block_rows
from pipeline.ingest.multirate.follower import Follower, placed, report_unclear
from pipeline.ingest.multirate.stretches import ClockShape, Pairing, among
from pipeline.ingest.source import (
    Batch,
    ColumnUse,
    FileColumn,
    RawColumn,
    Source,
    UnusableChannelError,
    Uses,
    refusing_damage,
)
from pipeline.timeseries.arrays import Integers
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.config.file_options import interval_of
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_READ_ROWS = 4 * BLOCK_ROWS
_LAST_ROW_S = 1e-7  # a row that falls this little after the last sample is on it


@dataclass(frozen=True)
class Track:
    """One recorded channel. Both functions take the first sample's index and a count."""

    label: str
    unit: str
    groups: tuple[str, ...]  # the group's name, if it has one, and its 1-based position
    length: int
    values: Callable[[int, int], RawColumn]
    times_s: Callable[[int, int], Array] | None
    clock: Hashable  # equal for tracks that were sampled together
    fault: str = ""  # as in `FileColumn`
    doubt: str = ""  # why it is not sure that this is its clock


def _values(track: Track, first: int, count: int) -> RawColumn:
    """Exactly `count` values, with blanks where the track has fewer than its clock."""
    fields = track.values(first, count)[:count] if count else RawColumn(numbers=np.empty(0))
    return (
        fields
        if len(fields) == count
        else RawColumn.joined([fields, RawColumn(numbers=np.full(count - len(fields), np.nan))])
    )


def _without_wild(times_s: Array, wild: Integers) -> RawColumn:
    """The times, with each wild stamp made unreadable, so that it costs its own row's time and no more."""
    if not np.isfinite(times_s[wild]).any():
        return RawColumn(numbers=times_s)
    text: list[str | None] = [None] * times_s.size
    for position in wild[np.isfinite(times_s[wild])].tolist():
        text[position], times_s[position] = f"{times_s[position]:.10g} (out of line)", np.nan
    return RawColumn(pa.array(text, pa.string()), times_s)


class Recording(Source):
    """Channels that each have their own clock, as one table. Column 1 is the time, when any channel has one."""

    row_word = "sample"
    shares_rows = False

    def __init__(
        self, format_name: str, tracks: list[Track], start: datetime | None, cell: CellConfig, time_name: str = "time"
    ) -> None:
        self._cell = cell
        self._shapes: dict[Hashable, ClockShape] = {}
        every = tracks
        if cell.group is not None:
            groups = ", ".join(dict.fromkeys(repr(track.groups[0]) for track in tracks))
            tracks = [track for track in tracks if str(cell.group).casefold() in map(str.casefold, track.groups)]
            if not tracks:
                raise LogRefusedError(f"It has no group '{cell.group}', only {groups}. Correct `group`.")
        columns = [FileColumn(0, time_name, time_name, "s")] if any(track.times_s for track in tracks) else []
        self._tracks = dict(enumerate(tracks, len(columns)))
        for position, track in self._tracks.items():
            label = tidy(track.label)
            name, in_label = split_label(label.partition("\\")[0] or label)  # INCA adds "\device"
            unit = unbracketed(track.unit)
            name = name if is_unit(in_label) or not in_label else label
            columns.append(
                FileColumn(
                    position,
                    label,
                    name,
                    unit or (in_label if is_unit(in_label) else ""),
                    track.groups,
                    fault=track.fault,
                )
            )
        super().__init__(format_name, columns)
        self.time_column = columns[0] if len(columns) > len(tracks) else None
        self.start = start
        kept_groups = {track.groups for track in tracks}
        hidden = [track for track in every if track.groups not in kept_groups]
        self.excluded = [
            FileColumn(-1, own.label, split_label(tidy(own.label))[0], groups=own.groups) for own in hidden
        ]

    def sample(self, column: FileColumn) -> RawColumn:
        track = self._tracks.get(column.position)
        with refusing_damage(f"{self.format} file"):
            if track:
                return _values(track, 0, min(SAMPLE_ROWS, track.length))
            timed = next((track for track in self._tracks.values() if track.times_s and track.length), None)
            return RawColumn(numbers=self._times_s(timed, 0, min(SAMPLE_ROWS, timed.length)) if timed else np.zeros(1))

    def _times_s(self, track: Track, first: int, count: int) -> Array:
        times_s = np.full(count, np.nan)
        if track.times_s:
            logged_s = track.times_s(first, count)[:count]
            times_s[: logged_s.size] = without_sentinels(logged_s, self._cell, TIME)
        return times_s

    def _chunks(self, track: Track, size: int) -> Iterator[tuple[int, int]]:
        return ((first, min(size, track.length - first)) for first in range(0, track.length, size))

    def _shape(self, track: Track) -> ClockShape:
        if track.clock not in self._shapes:
            chunks = self._chunks(track, _READ_ROWS)
            self._shapes[track.clock] = ClockShape.of(self._times_s(track, *chunk) for chunk in chunks)
        return self._shapes[track.clock]

    def _base(self, positions: list[int]) -> int:
        """The position of the track whose samples are the rows, or whose span they cover."""
        name = self._cell.time_base
        if name is None or interval_of(name) is not None:
            return next((position for position in positions if self._tracks[position].length > 1), positions[0])
        line = self._cell.channel(name)
        try:
            position = find.configured_column(self, "time_base", line.column or name, line.group).position
        except UnusableChannelError as fault:
            raise LogRefusedError(f"`time_base` cannot be used: {fault}") from None
        return position if position in self._tracks else positions[0]

    def _row_times(self, base: Track, interval_s: float | None, size: int) -> Iterator[tuple[RawColumn, Integers]]:
        """The rows' times, and the stretch of forward time that each lies in."""
        shape = self._shape(base)
        if interval_s is None:
            self.rows_in_file = base.length
            for first in range(0, base.length, size):
                count = min(size, base.length - first)
                times_s = self._times_s(base, first, count)
                yield _without_wild(times_s, among(shape.wild, first, count)), shape.stretches(first, count)
            return
        counts = [int((end_s - start_s + _LAST_ROW_S) // interval_s) + 1 for start_s, end_s in shape.spans_s]
        self.rows_in_file = sum(counts)
        if self.rows_in_file > MAX_RESAMPLED_ROWS:
            raise LogRefusedError(f"`time_base` would give over {MAX_RESAMPLED_ROWS:,} rows. Set a longer interval.")
        for stretch, ((start_s, _), count) in enumerate(zip(shape.spans_s, counts, strict=True)):
            for first in range(0, count, size):
                times_s = start_s + np.arange(first, min(first + size, count)) * interval_s
                yield RawColumn(numbers=times_s), np.full(times_s.size, stretch)

    def _follow(
        self, track: Track, base: Track, use: ColumnUse, findings: FindingCollector, size: int
    ) -> tuple[Pairing, Follower]:
        if not (track.times_s and base.times_s):
            raise LogRefusedError(
                f"'{track.label}' and '{base.label}' were sampled apart, and one has no times to align them by. "
                f"Read one group, as in `group = {toml_text(base.groups[0])}`, or export the log with times."
            )
        findings = FindingCollector() if use.is_incidental else findings
        pairing = Pairing(self._shape(base), self._shape(track))
        report_unclear(pairing, use.name, findings)
        chunks = ((self._times_s(track, *chunk), _values(track, *chunk)) for chunk in self._chunks(track, size))
        return pairing, Follower(placed(chunks, pairing), use, self._cell.max_gap_s, findings)

    def batches(self, positions: Sequence[int], findings: FindingCollector, uses: Uses = None) -> Iterator[Batch]:
        if not self._tracks:
            return
        tracks = {position: self._tracks[position] for position in positions if position in self._tracks}
        used_as = {position: (uses or {}).get(position) or ColumnUse(track.label) for position, track in tracks.items()}
        # A held channel is logged too seldom to give the rows.
        base = self._tracks[
            self._base(sorted(tracks, key=lambda position: used_as[position].is_held) or list(self._tracks))
        ]
        interval_s = interval_of(self._cell.time_base or "") if base.times_s else None
        unaligned = [
            position
            for position, track in tracks.items()
            if used_as[position].is_incidental and track.clock != base.clock and not (track.times_s and base.times_s)
        ]
        tracks = {position: track for position, track in tracks.items() if position not in unaligned}
        for position, track in tracks.items():
            if track.doubt and not used_as[position].is_incidental:
                findings.add(Rule.UNCLEAR_CLOCK, track.doubt, used_as[position].name)
        with refusing_damage(f"{self.format} file"):
            followers = {
                position: self._follow(track, base, used_as[position], findings, block_rows(len(tracks), _READ_ROWS))
                for position, track in tracks.items()
                if track.clock != base.clock or interval_s
            }
            moved = [
                tracks[position].label
                for position in followers
                if not (used_as[position].is_held or used_as[position].is_incidental)
            ]
            self._state_time_base(base, interval_s, moved, findings)
            first = 0
            for times, stretches in self._row_times(base, interval_s, block_rows(len(tracks), BLOCK_ROWS)):
                assert times.numbers is not None
                fields = {
                    position: _values(tracks[position], first, len(times)) for position in tracks.keys() - followers
                }
                fields |= dict.fromkeys(unaligned, RawColumn(numbers=np.full(len(times), np.nan)))
                for position, (pairing, follower) in followers.items():
                    fields[position] = follower.at(pairing.on_axis(times.numbers, stretches))
                yield Batch(
                    fields | ({0: times} if self.time_column else {}), np.arange(first + 1, first + len(times) + 1)
                )
                first += len(times)
            for _, follower in followers.values():
                follower.finish()

    def _state_time_base(
        self, base: Track, interval_s: float | None, moved: list[str], findings: FindingCollector
    ) -> None:
        rows = f"every {interval_s:g} s" if interval_s else f"the samples of '{base.label}'"
        self.details["time base"] = rows
        if moved:
            message = (
                f"The time base is {rows}. Interpolated onto it, but never past their ends or across a gap: "
                f"{', '.join(moved)}. Set `time_base`, `max_gap` or `hold` to change that."
            )
            findings.add(Rule.TIME_BASE, message)
