"""Finds the columns that a draft offers as the time: by their names, or by values that run as a clock's do."""

from contextlib import suppress
from dataclasses import replace

from pipeline.ingest.channels.labels import is_named_after
from pipeline.ingest.channels.numbers import FileMarks
from pipeline.ingest.channels.vocabulary import likeness
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import share_read
from pipeline.ingest.clock.pace import advances_on_each_line, runs_forward, ticks_evenly
from pipeline.ingest.clock.read import TimeKind
from pipeline.ingest.clock.time_columns import TimeColumns, find_time_columns, numbers_of
from pipeline.ingest.clock.trial import first_times_s, trial_timeline
from pipeline.ingest.source import FileColumn, Source, UnusableChannelError
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.units.parse import Quantity, find_unit

_SAMPLED_COLUMNS = 400  # bounds the time that a very wide table takes
_DATES = (*stamps.UNAMBIGUOUS, *stamps.DAY_FIRST, *stamps.MONTH_FIRST)


def named_time(source: Source) -> TimeColumns | None:
    """The columns that the reader would find by itself."""
    with suppress(UnusableChannelError):
        return find_time_columns(source, CellConfig(), source.columns)
    return None


def likely_time(source: Source) -> TimeColumns | None:
    """The columns whose values run as a clock's, those with a likely name first."""
    columns = [column for column in source.columns[:_SAMPLED_COLUMNS] if not column.aside]
    for column in sorted(columns, key=lambda column: not has_name_of_time(column)):
        if found := _as_clock(column, columns, source):
            return found
    return None


def has_name_of_time(column: FileColumn) -> bool:
    """Whether it is called what test cells call their time."""
    return likeness(column.name, TIME) >= 2 or is_named_after(column.name, TIME)


def _as_clock(column: FileColumn, columns: list[FileColumn], source: Source) -> TimeColumns | None:
    sample = source.sample(column)
    if not any(":" in text for text in sample.as_text().to_pylist()[:5]):
        return TimeColumns(column) if _counts_time(column, source) else None
    marks = FileMarks(source.decimal, source.sample_rows)
    timeline = trial_timeline(source, CellConfig(), TimeColumns(column), marks)
    if timeline is None:
        return TimeColumns(column) if has_name_of_time(column) else None
    times_s = first_times_s(source, timeline)
    # The time of an event, such as the last zero, runs forward too, but seldom.
    is_clock = runs_forward(times_s) and len(set(times_s.tolist())) > min(2, len(times_s) - 1)
    if not (is_clock or has_name_of_time(column)):
        return None
    if timeline.kind is not TimeKind.TIME_OF_DAY:
        return timeline.columns
    dates = (other for other in columns if abs(other.position - column.position) == 1 and _holds_dates(other, source))
    return replace(timeline.columns, date=next(dates, None))


def _counts_time(column: FileColumn, source: Source) -> bool:
    """Numbers need two signs of a time, of a name, a unit and even steps. A `T` that rises may be a temperature."""
    has_name, has_unit = has_name_of_time(column), find_unit(column.unit, Quantity.TIME) is not None
    if not (has_name or has_unit):
        return False
    numbers = numbers_of(source.sample(column))
    if has_name and (has_unit or column.name != "T"):
        return runs_forward(numbers) or len(numbers) < 2
    return advances_on_each_line(numbers) and ticks_evenly(numbers)


def _holds_dates(column: FileColumn, source: Source) -> bool:
    return share_read(source.sample(column).as_text()[:1], _DATES) > 0
