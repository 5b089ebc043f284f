"""A table's further columns of time, and the channels that go by one of them.

Values on one line belong together. A channel is re-timed only by its `time_column`, or when the header repeats the
rows' own name and unit of time over samples of another rate. The same clock rounded or shifted re-times nothing.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import cache

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import key_of, unit_at_end, words_of
from pipeline.ingest.channels.numbers import FileMarks
from pipeline.ingest.clock import pace
from pipeline.ingest.clock.detect import detect_timeline
from pipeline.ingest.clock.read import TimeKind, Timeline
from pipeline.ingest.clock.stamps import SECOND_US
from pipeline.ingest.clock.time_columns import TimeColumns, mentions_time
from pipeline.ingest.clock.trial import first_times_s, trial_timeline, without_time_line
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.table_rates import OwnClock
from pipeline.ingest.source import Batch, FileColumn, Source, UnusableChannelError
from pipeline.timeseries.sampling import TABLE_STEP_S, usual_step_s
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit

_LATEST_START = 5  # times its own span; a duration that creeps up lies far from the rows' time for its small change
_WIDEST_RATES = 1000.0  # a column that ticks more slowly than this against the rows is a duration that creeps up


class _Relation(Enum):
    """What a further column of time is to the rows' clock."""

    UNRELATED = auto()  # a duration, a timer, or no time at all
    SAME = auto()
    SHIFTED = auto()  # the same header and the same pace, from another origin
    OWN = auto()  # the clock of the channels after it
    UNCLEAR = auto()  # it may be that


def own_clocks(
    timeline: Timeline, columns: Mapping[str, FileColumn], source: Source, cell: CellConfig, marks: FileMarks
) -> dict[str, OwnClock]:
    """The channels that go by another column of time. Where that is only possible, a finding says so."""
    if not source.shares_rows:
        return {}
    main = timeline.columns.main
    taken = {*timeline.positions, *(column.position for column in columns.values())}
    later = [c for c in source.columns[main.position :] if c.position not in taken and not c.aside and _may_be_clock(c)]

    @cache
    def relation(column: FileColumn) -> _Relation:
        own = trial_timeline(source, cell, _with_unit(column, timeline), marks)
        return _relation(column, own, timeline, source) if own and _are_alike(own, timeline) else _Relation.UNRELATED

    def clock_in(column: FileColumn) -> OwnClock:
        return clock_of(detect_timeline(source, without_time_line(cell), _with_unit(column, timeline), marks), timeline)

    clocks = {}
    for name, column in columns.items():
        if (wanted := cell.channel(name).time_column) is not None:
            if (named := find.configured_column(source, name, wanted)) is not main:
                clocks[name] = clock_in(named)
            continue
        before = (other for other in reversed(later) if other.position < column.position)
        nearest = next((other for other in before if relation(other) is not _Relation.UNRELATED), None)
        if nearest and relation(nearest) is _Relation.OWN:
            clocks[name] = clock_in(nearest)
        elif nearest and relation(nearest) is not _Relation.SAME:
            _report(name, nearest, main, relation(nearest), source.findings)
    return clocks


def _relation(column: FileColumn, own: Timeline, rows: Timeline, source: Source) -> _Relation:
    own_s, rows_s = first_times_s(source, own), first_times_s(source, rows)
    apart_s = (own_s - rows_s)[np.isfinite(own_s - rows_s)]
    if not pace.runs_forward(own_s) or not apart_s.size:
        return _Relation.UNRELATED
    main = rows.columns.main
    has_same_header = (key_of(column.name), key_of(column.unit)) == (key_of(main.name), key_of(main.unit))
    tolerance_s = pace.rounding_s(own_s, rows_s)
    stays_together = pace.stay_together(own_s, rows_s, tolerance_s)
    if stays_together and abs(apart_s[0]) <= tolerance_s:
        return _Relation.SAME
    keeps_pace = pace.keep_pace(own_s, rows_s, tolerance_s)
    if not has_same_header:
        return _Relation.UNCLEAR if not keeps_pace and _is_another_rate(own_s, rows_s) else _Relation.UNRELATED
    # A timer pauses or starts afresh, whereas a logger that loses samples only jumps ahead.
    is_timer = keeps_pace and bool((pace.steps_of(own_s) <= 0).any())
    if stays_together or is_timer:
        return _Relation.SHIFTED
    return _Relation.OWN if pace.advances_on_each_line(own_s) else _Relation.UNCLEAR


def _is_another_rate(own_s: Array, rows_s: Array) -> bool:
    """Whether it ticks as another logger would. Between operating points, nothing is sampled at any rate."""
    rows_step_s = usual_step_s(rows_s)
    is_in_reach = rows_step_s / _WIDEST_RATES <= usual_step_s(own_s) <= rows_step_s * _WIDEST_RATES
    first_s, last_s = float(np.nanmin(own_s)), float(np.nanmax(own_s))
    begins_with_rows = abs(first_s - float(np.nanmin(rows_s))) <= _LATEST_START * (last_s - first_s)
    return rows_step_s < TABLE_STEP_S and is_in_reach and begins_with_rows and pace.ticks_evenly(own_s)


def _report(name: str, other: FileColumn, main: FileColumn, relation: _Relation, findings: FindingCollector) -> None:
    is_shifted = relation is _Relation.SHIFTED
    differs = "is shifted from" if is_shifted else "disagrees with"
    message = (
        f"It stands after {other}, a second column of time that {differs} {main}. It was read by the first. If it goes "
        f"by the second, add `time_column = {other.position + 1}` to its line; if not, "
        f"`time_column = {main.position + 1}`."
    )
    findings.add(Rule.UNCLEAR_CLOCK, message, name, severity="info" if is_shifted else None)


def _are_alike(own: Timeline, rows: Timeline) -> bool:
    if TimeKind.ELAPSED in (own.kind, rows.kind):
        return own.kind is rows.kind
    return own.has_dates == rows.has_dates


def clock_of(own: Timeline, rows: Timeline) -> OwnClock:
    """A timeline as a clock in the rows' elapsed seconds. Raises UnusableChannelError if they are unrelated."""
    if not _are_alike(own, rows):
        raise UnusableChannelError(
            f"{own.columns.main} and {rows.columns.main} keep time in different ways, so nothing relates the two. "
            "Export both as elapsed times, or both as timestamps."
        )

    def reader() -> Callable[[Batch], Array]:
        own_reader, rows_reader = (replace(one, beside=None).reader(FindingCollector()) for one in (own, rows))
        origin_us: list[int] = []

        def read(batch: Batch) -> Array:
            if own.kind is TimeKind.ELAPSED:
                return own_reader.read(batch)[0]
            if not origin_us:
                rows_us, is_known = rows_reader.moments_us(batch)
                origin_us.extend(rows_us[is_known][:1].tolist())
            moments_us, is_known = own_reader.moments_us(batch)
            return np.where(is_known, (moments_us - sum(origin_us)) / SECOND_US, np.nan)

        return read

    return OwnClock(str(own.columns.main), list({*own.positions, *rows.positions}), reader)


def _may_be_clock(column: FileColumn) -> bool:
    is_symbol = words_of(column.name)[:1] == ["t"] and find_unit(column.unit, Quantity.TIME) is not None  # "t_fuel [s]"
    return is_symbol or mentions_time(column.name)


def _with_unit(column: FileColumn, like: Timeline) -> TimeColumns:
    """A second column of time that states no unit is taken to have the first one's."""
    has_unit = column.unit or unit_at_end(column.name, Quantity.TIME)
    return TimeColumns(column if has_unit else replace(column, unit=like.unit))
