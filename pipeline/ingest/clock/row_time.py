"""Chooses the rows' clock, and what dates it when it has no dates of its own.

A configured start comes first, then a start that the file states, and then a column of timestamps. A column that is
not named as the time is a guess, and counts only if it keeps pace with the rows and its clock was ever set.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels.find import named_columns
from pipeline.ingest.channels.labels import DATE_NAMES, is_named_after, key_of, toml_text
from pipeline.ingest.channels.numbers import FileMarks
from pipeline.ingest.clock.detect import detect_timeline
from pipeline.ingest.clock.pace import keep_pace, rounding_s, runs_forward, stay_together
from pipeline.ingest.clock.read import NumberForm, TimeKind, Timeline, resolution_us
from pipeline.ingest.clock.stamps import SECOND_US, is_unset_clock
from pipeline.ingest.clock.start_time import Start, find_start, is_stopwatch, start_utc_us, with_start
from pipeline.ingest.clock.time_columns import TimeColumns, find_time_columns, mentions_time
from pipeline.ingest.clock.trial import first_times_s, trial_timeline, without_findings, without_time_line
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, Source, UnusableChannelError
from pipeline.ingest.table.field_kinds import field_at
from pipeline.timeseries.sampling import TABLE_STEP_S, usual_step_s
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_SAMPLED_COLUMNS = 400  # bounds the time that a very wide table takes
_CLOCKS_APART_S = 120.0  # two computers' clocks, or a start and the first row, differ by this much without harm
_ZONE_STEP_S, _WIDEST_ZONE_S = 900.0, 14 * 3600.0


def rows_timeline(source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> Timeline:
    """How the log's rows keep time. Raises UnusableChannelError when the columns hold no readable time."""
    if cell.channel(TIME).column is None and not source.time_column:
        columns = _better_twin(source, cell, columns, marks) or columns
    timeline = detect_timeline(source, cell, columns, marks)
    if timeline.kind is TimeKind.ELAPSED:
        return _dated(timeline, source, cell, marks)
    if timeline.kind is TimeKind.TIMESTAMPS and is_unset_clock(_first(first_times_s(source, timeline))):
        return with_start(timeline, source, cell, in_columns=False)
    return timeline


def _first(times_s: Array) -> float:
    return float(next(iter(times_s[np.isfinite(times_s)]), np.nan))


def _better_twin(source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> TimeColumns | None:
    """Another column of the same clock that is not rounded to minutes, or that states its zone."""
    twins = [column for column in named_columns(source.columns, TIME, None) if column not in columns.all]
    if not twins or (first := trial_timeline(source, cell, columns, marks)) is None:
        return None
    for column in twins:
        twin = trial_timeline(source, cell, replace(columns, main=column), marks)
        if twin is None:
            continue
        twin_s, first_s = first_times_s(source, twin), first_times_s(source, first)
        is_same_clock = runs_forward(twin_s) and stay_together(twin_s, first_s, rounding_s(twin_s, first_s))
        if is_same_clock and _is_better(twin, first, twin_s):
            return twin.columns
    return None


def _is_better(twin: Timeline, first: Timeline, twin_s: Array) -> bool:
    if first.kind is not TimeKind.ELAPSED:
        return twin.kind is first.kind and twin.is_zone_stated and not first.is_zone_stated
    # Samples that are seconds apart come out rounded in minutes or hours.
    is_rounded = _is_in_minutes(first) and usual_step_s(twin_s) < TABLE_STEP_S
    return is_rounded and not _is_in_minutes(twin)


def _is_in_minutes(timeline: Timeline) -> bool:
    """Whether it is an elapsed time in minutes or a larger unit."""
    return timeline.kind is TimeKind.ELAPSED and isinstance(timeline.form, NumberForm) and timeline.form.scale_s > 1


@dataclass(frozen=True)
class _StampColumn:
    """Timestamps beside an elapsed time."""

    timeline: Timeline
    first_s: float  # its first reading, since 1970
    zero_s: float  # what it would read at elapsed zero

    @property
    def is_named(self) -> bool:
        name = self.timeline.columns.main.name
        return is_named_after(name, TIME) or key_of(name) in DATE_NAMES or "hour" in self.timeline.columns.parts

    @property
    def is_unset(self) -> bool:
        return is_unset_clock(self.first_s)


def _dated(elapsed: Timeline, source: Source, cell: CellConfig, marks: FileMarks) -> Timeline:
    """The elapsed time with the dates that its start or a column of timestamps gives it."""
    is_settled = cell.channel(TIME).start or source.time_column
    column = None if is_settled else _stamp_column(elapsed, source, cell, marks)
    if column is None:
        return with_start(elapsed, source, cell)
    start = find_start(without_findings(source), cell, elapsed, in_columns=False)
    # A time of day only borrows its date, so it can neither confirm a start nor contradict one.
    says_nothing = column.is_unset if start is None else column.timeline.kind is TimeKind.TIME_OF_DAY
    if says_nothing and not column.is_named:
        return with_start(elapsed, source, cell)
    if start is not None and not _may_replace(column, start, elapsed, cell):
        _report_conflict(column, start, elapsed, source, cell)
        return with_start(elapsed, source, cell, in_columns=False)
    return replace(elapsed, beside=detect_timeline(source, without_time_line(cell), column.timeline.columns, marks))


def _stamp_column(elapsed: Timeline, source: Source, cell: CellConfig, marks: FileMarks) -> _StampColumn | None:
    """The likeliest column of timestamps that runs with the elapsed time."""
    others = [column for column in source.columns if column is not elapsed.columns.main and not column.aside]
    named = None
    with suppress(UnusableChannelError, LogRefusedError):
        named = find_time_columns(source, without_time_line(cell), others)
    candidates = [named] if named and named.main in others else []
    stamped = [column for column in others[:_SAMPLED_COLUMNS] if _may_hold_stamps(source, column)]
    candidates += [TimeColumns(column, named.date if named else None) for column in stamped]
    found = []
    for columns in candidates:
        trial = trial_timeline(source, cell, columns, marks)
        if trial is None or trial.kind is TimeKind.ELAPSED or not trial.has_dates:
            continue
        stamps_s, rows_s = first_times_s(source, trial), first_times_s(source, elapsed)
        column = _StampColumn(trial, _first(stamps_s), _first(stamps_s - rows_s))
        if runs_forward(stamps_s) and (column.is_named or (_runs_with(stamps_s, rows_s) and not is_stopwatch(trial))):
            found.append(column)
    return min(found, key=lambda column: (column.is_unset, not column.is_named), default=None)


def _runs_with(stamps_s: Array, rows_s: Array) -> bool:
    """The time of an event, such as an analyser's last zero, stands still and then jumps."""
    stamps_us = np.rint(stamps_s[np.isfinite(stamps_s)] * SECOND_US).astype(np.int64)
    return keep_pace(stamps_s, rows_s, resolution_us(stamps_us) / SECOND_US + rounding_s(rows_s, rows_s))


def _may_hold_stamps(source: Source, column: FileColumn) -> bool:
    first = next((field_at(row, column.position) for row in source.sample_rows), "")
    return mentions_time(column.name) or ":" in first


def _ahead_s(column: _StampColumn, start: Start, elapsed: Timeline, cell: CellConfig) -> float:
    """How far the column is ahead of the start, which may be that of elapsed zero or of the first row."""
    start_s = start_utc_us(start, elapsed, cell, FindingCollector()) / SECOND_US
    return min(column.first_s - start_s, column.zero_s - start_s, key=abs)


def _differ_by_a_zone(ahead_s: float, cell: CellConfig) -> bool:
    """Whether a zone that nobody has configured would explain the difference."""
    rest_s = ahead_s - _ZONE_STEP_S * round(ahead_s / _ZONE_STEP_S)
    return cell.timezone == "UTC" and abs(ahead_s) <= _WIDEST_ZONE_S and abs(rest_s) <= _CLOCKS_APART_S


def _may_replace(column: _StampColumn, start: Start, elapsed: Timeline, cell: CellConfig) -> bool:
    """Timestamps also follow a pause, so they are used wherever they overrule nothing that is stated."""
    ahead_s = _ahead_s(column, start, elapsed, cell)
    if abs(ahead_s) <= start.resolution_s:
        return True
    if column.timeline.is_zone_stated and not start.is_zone_stated and _differ_by_a_zone(ahead_s, cell):
        return abs(ahead_s) > _CLOCKS_APART_S
    # A bare date and time above the table may be those of the export.
    return column.is_named and not column.is_unset and not start.is_called_start


def _report_conflict(column: _StampColumn, start: Start, elapsed: Timeline, source: Source, cell: CellConfig) -> None:
    ahead_s = _ahead_s(column, start, elapsed, cell)
    is_local_time = start.is_zone_stated and not column.timeline.is_zone_stated and _differ_by_a_zone(ahead_s, cell)
    if abs(ahead_s) <= _CLOCKS_APART_S or is_local_time:
        return
    main, first = column.timeline.columns.main, EPOCH + round(column.first_s) * SECOND_US * MICROSECOND
    message = (
        f"The log is dated by its start, {start.value.text} ('{start.value.name}'), although {main} begins at "
        f"{first:%Y-%m-%d %H:%M:%S} UTC. If that column is right, set `time = {{ column = {main.position + 1} }}`."
    )
    if start.value in source.header_values:
        message += f" If the start is, confirm it with `start = {toml_text(start.value.name)}` on the `time` line."
    source.findings.add(Rule.CONFLICTING_START, message, TIME, severity="info" if column.is_unset else None)
