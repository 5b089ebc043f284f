"""A table's further columns of time: timestamps beside an elapsed time, and clocks that belong to some channels."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import key_of, unit_at_end, words_of
from pipeline.ingest.channels.numbers import FileMarks
from pipeline.ingest.clock.detect import detect_timeline
from pipeline.ingest.clock.read import TimeKind, Timeline
from pipeline.ingest.clock.stamps import SECOND_US
from pipeline.ingest.clock.time_columns import TimeColumns, find_time_columns, mentions_time, runs_forward
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.table_rates import OwnClock
from pipeline.ingest.source import Batch, FileColumn, Source, UnusableChannelError
from pipeline.ingest.table.field_kinds import field_at
from pipeline.timeseries.sampling import SAME_TIME_S, usual_step_s
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit

_LONGEST_OFFSET_S = 600.0  # a column that keeps pace further off than this counts something else, such as engine hours
_SAMPLED_COLUMNS = 400  # bounds the time that a very wide table takes


def dated_by_timestamps(timeline: Timeline, source: Source, cell: CellConfig, marks: FileMarks) -> Timeline:
    """Gives an elapsed time the dates of a column of timestamps beside it, whatever that is called."""
    if timeline.kind is not TimeKind.ELAPSED or cell.channel(TIME).start or source.time_column:
        return timeline
    others = [column for column in source.columns if column is not timeline.columns.main and not column.aside]
    with suppress(UnusableChannelError, LogRefusedError):
        named = find_time_columns(source, _without_time_line(cell), others)
        candidates = [named] if named and named.main in others else []
        stamped = [column for column in others[:_SAMPLED_COLUMNS] if _may_hold_stamps(source, column)]
        for columns in [*candidates, *(TimeColumns(column, named.date if named else None) for column in stamped)]:
            trial = _quietly(source, cell, columns, marks)
            if trial is None or trial.kind is TimeKind.ELAPSED or not trial.has_dates:
                continue
            if runs_forward(_first_times_s(source, clock_of(trial, trial))):
                beside = detect_timeline(source, _without_time_line(cell), columns, marks)
                return replace(timeline, start_us=None, beside=beside)
    return timeline


def own_clocks(
    timeline: Timeline, columns: Mapping[str, FileColumn], source: Source, cell: CellConfig, marks: FileMarks
) -> dict[str, OwnClock]:
    """The channels that go by another column of time. Where that is only possible, a finding says so."""
    if not source.shares_rows:
        return {}
    clocks, main = {}, timeline.columns.main
    taken = {*timeline.positions, *(column.position for column in columns.values())}
    later = [c for c in source.columns[main.position :] if c.position not in taken and not c.aside and _may_be_clock(c)]
    judged: dict[int, tuple[OwnClock, bool] | None] = {}
    for name, column in columns.items():
        if (wanted := cell.channel(name).time_column) is not None:
            if (named := find.configured_column(source, name, wanted)) is not main:
                clocks[name] = clock_of(
                    detect_timeline(source, _without_time_line(cell), _with_unit(TimeColumns(named), timeline), marks),
                    timeline,
                )
            continue
        for other in reversed([other for other in later if other.position < column.position]):
            if other.position not in judged:
                judged[other.position] = _as_clock(other, timeline, source, cell, marks)
            if (found := judged[other.position]) is None:
                continue
            clock, disagrees = found
            if disagrees and key_of(other.name) == key_of(
                main.name
            ):  # loggers repeat the name before each rate's channels
                clocks[name] = clock
            elif disagrees:
                message = (
                    f"It stands after {other}, a second column of time that disagrees with {main}. It was read by the "
                    f"first. If it goes by the second, add `time_column = {other.position + 1}` to its line; if not, "
                    f"`time_column = {main.position + 1}`."
                )
                source.findings.add(Rule.UNCLEAR_CLOCK, message, name)
            break
    return clocks


def clock_of(own: Timeline, rows: Timeline) -> OwnClock:
    """A timeline as a clock in the rows' elapsed seconds. Raises UnusableChannelError if they are unrelated."""
    are_elapsed = (own.kind is TimeKind.ELAPSED, rows.kind is TimeKind.ELAPSED)
    if any(are_elapsed) != all(are_elapsed) or (not any(are_elapsed) and own.has_dates != rows.has_dates):
        raise UnusableChannelError(
            f"{own.columns.main} and {rows.columns.main} keep time in different ways, so nothing relates the two. "
            "Export both as elapsed times, or both as timestamps."
        )

    def reader() -> Callable[[Batch], Array]:
        fresh, fresh_rows = (replace(one, beside=None).reader(FindingCollector()) for one in (own, rows))
        origin_us: list[int] = []

        def read(batch: Batch) -> Array:
            if all(are_elapsed):
                return fresh.read(batch)[0]
            if not origin_us:
                rows_us, is_known = fresh_rows.moments_us(batch)
                origin_us.extend(rows_us[is_known][:1].tolist())
            moments_us, is_known = fresh.moments_us(batch)
            return np.where(is_known, (moments_us - sum(origin_us)) / SECOND_US, np.nan)

        return read

    return OwnClock(str(own.columns.main), list({*own.positions, *rows.positions}), reader)


def _as_clock(
    column: FileColumn, timeline: Timeline, source: Source, cell: CellConfig, marks: FileMarks
) -> tuple[OwnClock, bool] | None:
    """The column as a clock, and whether it disagrees with the rows'; None when it is no clock."""
    own = _quietly(source, cell, TimeColumns(column), marks, timeline)
    if own is None or (own.kind is TimeKind.ELAPSED) != (timeline.kind is TimeKind.ELAPSED):
        return None
    try:
        clock = clock_of(own, timeline)
    except UnusableChannelError:
        return None
    own_s, rows_s = _first_times_s(source, clock), _first_times_s(source, clock_of(timeline, timeline))
    apart_s = (own_s - rows_s)[np.isfinite(own_s - rows_s)]
    if not runs_forward(own_s) or not apart_s.size:
        return None
    allowed_s = min(usual_step_s(own_s), usual_step_s(rows_s))
    if key_of(column.name) == key_of(timeline.columns.main.name):
        return clock, bool(np.abs(apart_s).max() > SAME_TIME_S)
    # A timer that starts afresh at each step of the test falls back, which a clock does not.
    if (np.diff(own_s) < 0).any():
        return None
    return clock, bool(
        np.ptp(apart_s) > max(allowed_s, usual_step_s(own_s)) or allowed_s < abs(apart_s[0]) < _LONGEST_OFFSET_S
    )


def _may_be_clock(column: FileColumn) -> bool:
    is_symbol = words_of(column.name)[:1] == ["t"] and find_unit(column.unit, Quantity.TIME) is not None  # "t_fuel [s]"
    return is_symbol or mentions_time(column.name)


def _first_times_s(source: Source, clock: OwnClock) -> Array:
    fields = {position: source.sample(source.columns[position]) for position in clock.positions}
    return clock.reader()(Batch(fields, np.arange(min(map(len, fields.values())))))


def _may_hold_stamps(source: Source, column: FileColumn) -> bool:
    first = next((field_at(row, column.position) for row in source.sample_rows), "")
    return mentions_time(column.name) or ":" in first


def _without_time_line(cell: CellConfig) -> CellConfig:
    """The cell's keys, for a column of time that its `time` line is not about."""
    channels = {name: line for name, line in cell.channels.items() if name != TIME}
    return cell.model_copy(update={"channels": channels})


def _quietly(
    source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks, like: Timeline | None = None
) -> Timeline | None:
    """A timeline on trial, whose findings are not the log's; None when the columns hold no time."""
    trial = copy(source)
    trial.findings = FindingCollector()
    try:
        return detect_timeline(trial, _without_time_line(cell), _with_unit(columns, like), marks)
    except (UnusableChannelError, LogRefusedError):
        return None


def _with_unit(columns: TimeColumns, like: Timeline | None) -> TimeColumns:
    """A second column of time that states no unit is taken to have the first one's."""
    main = columns.main
    has_unit = main.unit or unit_at_end(main.name, Quantity.TIME)
    return columns if like is None or has_unit else replace(columns, main=replace(main, unit=like.unit))
