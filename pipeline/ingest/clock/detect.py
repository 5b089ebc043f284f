"""Works out, from the first fields of a log's time, which kind of clock it keeps."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import toml_text, unit_at_end
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, unit_in_fields, without_sentinels
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import (
    NUMERIC_DATE,
    ask_for_date_format,
    configured_order,
    date_formats,
    date_order,
    share_read,
)
from pipeline.ingest.clock.read import NumberForm, TextForm, TimeKind, Timeline
from pipeline.ingest.clock.stamps import (
    DAY_US,
    SECOND_US,
    Patterns,
    is_labview_time,
    is_serial_date,
    is_unix_time,
    read_stamps,
)
from pipeline.ingest.clock.start_time import with_start
from pipeline.ingest.clock.time_columns import (
    DateFiller,
    TimeColumns,
    TimeText,
    from_day_fraction,
    from_hhmmss,
    numbers_of,
    with_dates,
)
from pipeline.ingest.clock.zones import zone_in
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import SAMPLE_ROWS
from pipeline.ingest.source import FileColumn, RawColumn, Source, UnknownTimeFormError, UnusableChannelError
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit, unit_change

_USUAL_DATE_FORMAT = "%d/%m/%Y %H:%M:%S"
_ONE_O_CLOCK = 10_000  # as HHMMSS


def detect_timeline(source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> Timeline:
    """How these columns keep time. An elapsed time is not yet dated. Raises UnusableChannelError if they hold none."""
    return _Detector(source, cell, columns, marks).timeline()


@dataclass(frozen=True)
class _TimeUnit:
    """The unit of a column of time, as its `NumberReader` needs it."""

    spelling: str

    def factor_of(self, spelling: str) -> float:
        return (unit_change(spelling, self.spelling) or (np.nan,))[0]

    def is_typical(self, number: float) -> bool:
        return False


def _first_times(source: Source, cell: CellConfig, column: FileColumn) -> RawColumn:
    """The column's first fields that hold a digit and are no sentinel, however far down they stand."""
    batches = source.batches([column.position], FindingCollector())
    is_empty = True
    for fields in chain([source.sample(column)], (batch.column(column) for batch in batches)):
        is_empty &= not len(fields)
        with_digits = pc.match_substring_regex(fields.as_text(), r"\d").to_numpy(zero_copy_only=False)
        if cell.sentinels or cell.channel(TIME).sentinels:
            numbers = numbers_of(fields)
            with_digits = with_digits & (np.isnan(numbers) | ~np.isnan(without_sentinels(numbers, cell, TIME)))
        if with_digits.any():
            return fields.take(np.flatnonzero(with_digits)[:SAMPLE_ROWS])
    if is_empty:
        return RawColumn(numbers=np.empty(0))
    raise UnusableChannelError(f'{column} holds no times. Name the right column, as in `time = "Time"`.')


class _Detector:
    """Tries the forms of text first, and then those of numbers."""

    def __init__(self, source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> None:
        self._source, self._cell, self._columns, self._marks = source, cell, columns, marks
        self._findings, main = source.findings, columns.main
        header = " ".join(f"{column.label} {column.unit}" for column in (main, columns.date) if column)
        self._stated_zone = zone_in(header, cell.timezone)
        self._zone = self._stated_zone or ZoneInfo(cell.timezone)

        self._sample = _first_times(source, cell, main)
        self._unit = cell.channel(TIME).unit or main.unit or unit_at_end(main.name, Quantity.TIME)
        if not self._unit and find_unit(in_fields := unit_in_fields(self._sample), Quantity.TIME):
            self._unit = in_fields
        to_seconds = self._numbers_as_time_of_day()
        self._text = TimeText(columns, to_seconds, cell)
        if "hour" in columns.parts or to_seconds:
            self._sample, self._unit = self._text.clocks(source.sample), ""

    def timeline(self) -> Timeline:
        text = self._sample.as_text()
        if not len(text):
            return self._timeline(TimeKind.ELAPSED, self._columns, self._number_form())
        timeline = self._from_text(text) or self._from_numbers(text[0].as_py())
        return with_start(timeline, self._source, self._cell) if timeline.kind is TimeKind.TIME_OF_DAY else timeline

    def _timeline(self, kind: TimeKind, columns: TimeColumns, form: NumberForm | TextForm) -> Timeline:
        return Timeline(kind, columns, form, self._unit, self._zone, self._stated_zone is not None, self._sample)

    def _numbers_as_time_of_day(self) -> Callable[[Array], Array] | None:
        """What turns the numbers into seconds of the day, when they are a time of day beside a date."""
        if self._is_day_fraction():
            return from_day_fraction
        if not self._is_hhmmss():
            return None
        first = numbers_of(self._sample)[0]
        message = f"Times such as {first:.0f} were read as HHMMSS. If they are seconds, give `time` its `unit`."
        self._findings.add(Rule.ASSUMED_TIME, message, TIME)
        return from_hhmmss

    def _is_day_fraction(self) -> bool:
        """Beside a date, a spreadsheet's time of day is a number from 0 to 1. An elapsed time would begin at 0."""
        unit = find_unit(self._unit, Quantity.TIME)
        if not (self._columns.date or "year" in self._columns.parts) or (unit and unit.scale * SECOND_US != DAY_US):
            return False
        numbers = without_sentinels(numbers_of(self._sample), self._cell, TIME)
        known = numbers[~np.isnan(numbers)]
        if 2 * known.size <= numbers.size or known.min() < 0 or known.max() >= 1:
            return False
        return known[0] > 0 or self._cell.channel(TIME).date_column is not None

    def _is_hhmmss(self) -> bool:
        """Beside a date, numbers without a unit that are all times of day when read so, from 01:00:00 on."""
        if not self._columns.date or "hour" in self._columns.parts or find_unit(self._unit, Quantity.TIME):
            return False
        numbers = numbers_of(self._sample)
        return bool(numbers.size and not np.isnan(from_hhmmss(numbers)).any() and numbers.max() >= _ONE_O_CLOCK)

    def _from_text(self, text: pa.StringArray) -> Timeline | None:
        """Dates and times of day, with the date in a column of its own or not; None for any other text."""
        date_format = self._cell.date_format
        is_numeric = date_format in ("excel", "epoch")
        if is_numeric and ":" not in text[0].as_py():
            return None
        given = stamps.patterns_of(date_format) if date_format and not is_numeric else ()
        clock = self._clock_patterns(text, given)
        if clock and (timeline := self._from_date_and_clock(given)):
            return timeline
        if not clock:
            return self._from_dates(text, given, has_date_column=False)
        return self._timeline(TimeKind.TIME_OF_DAY, self._columns.without_dates(), TextForm(self._text, clock))

    def _from_date_and_clock(self, given: Patterns) -> Timeline | None:
        dates = self._text.dates(self._source.sample)
        if dates is None or dates.null_count == len(dates):
            return None
        joined = with_dates(DateFiller().filled(dates), self._text.clocks(self._source.sample))
        from_first_date = joined.filter(pc.is_valid(pc.fill_null_forward(dates)))
        if timeline := self._from_dates(from_first_date, given, has_date_column=True):
            return timeline
        message = (
            f"{str(self._columns.date).capitalize()} holds '{dates.drop_null()[0]}', which is no known form of a "
            "date. Set `date_format`."
        )
        self._findings.add(Rule.AMBIGUOUS_DATE, message, TIME, severity="warning")
        return None

    def _clock_patterns(self, text: pa.StringArray, given: Patterns) -> Patterns:
        """The patterns that read the text as times without a date; none when it is something else."""
        if given and share_read(text, given) > 0.5 and not read_stamps(text, given).dated.any():
            return given
        as_hours = read_stamps(text, stamps.TIME_OF_DAY)
        if share_read(text, stamps.MINUTES_SECONDS) <= 0.5:
            return stamps.TIME_OF_DAY if as_hours.readable.mean() > 0.5 else ()
        is_hours = as_hours.readable.mean() > 0.5 and as_hours.wall_us.max() < DAY_US
        # A test seldom starts in the minute after midnight, and a stopwatch always does.
        if not is_hours or as_hours.wall_us[0] <= 60 * SECOND_US or re.search(r"m+:s|min:s", self._unit.lower()):
            patterns, taken, other = stamps.MINUTES_SECONDS, "minutes and seconds", "%H:%M"
        else:
            patterns, taken, other = stamps.TIME_OF_DAY, "hours and minutes", "%M:%S"
        message = f"'{text[0]}' was read as {taken}. If that is wrong, set `date_format = \"{other}\"`."
        self._findings.add(Rule.ASSUMED_TIME, message, TIME)
        return patterns

    def _from_dates(self, text: pa.StringArray, given: Patterns, has_date_column: bool) -> Timeline | None:
        columns = self._columns if has_date_column else self._columns.without_dates()
        kind, patterns = TimeKind.TIMESTAMPS, [*given, *stamps.UNAMBIGUOUS]
        if share_read(text, patterns) <= 0.5:
            orders = [order for order in (stamps.DAY_FIRST, stamps.MONTH_FIRST) if share_read(text, order) > 0.5]
            if not orders:
                return None
            if order := self._date_order(text, given, columns.date or columns.main):
                patterns += order
            else:
                kind, patterns = TimeKind.AMBIGUOUS_TIMESTAMPS, [*orders[0]]
        is_zone_stated = self._stated_zone is not None or bool(read_stamps(text, patterns).zoned.any())
        if kind is TimeKind.TIMESTAMPS and not is_zone_stated and self._cell.timezone == "UTC":
            message = "The timestamps carry no zone and were read as UTC. If they are local, set `timezone`."
            self._findings.add(Rule.ASSUMED_TIMEZONE, message, TIME)
        timeline = self._timeline(kind, columns, TextForm(self._text, patterns, has_date_column))
        return replace(timeline, unit="", is_zone_stated=is_zone_stated)

    def _date_order(self, text: pa.StringArray, given: Patterns, column: FileColumn) -> Patterns | None:
        """Day first or month first. None when a log of one day does not tell: its times still give the elapsed time."""
        seen: set[str] = set()
        if given:
            order = configured_order(self._cell.date_format, text)
        else:
            order = date_order(self._distinct_dates(text, column, seen), f"{column.label} {column.unit}")
        if order:
            return order
        example = text[0].as_py()
        question = (f"`date_format` does not fit '{example}'. " if given else "") + ask_for_date_format(example)
        if given or len(seen) > 1:
            raise UnknownTimeFormError(question, date_formats(example))
        self._source.date_formats = date_formats(example)
        self._findings.add(Rule.AMBIGUOUS_DATE, f"{question} Until then `time` is null.", TIME)
        return None

    def _distinct_dates(self, sample: pa.StringArray, column: FileColumn, seen: set[str]) -> Iterator[str]:
        """Reads on through the file only for as long as the caller asks."""
        batches = self._source.batches([column.position], FindingCollector())
        for text in chain([sample], (batch.column(column).as_text() for batch in batches)):
            for start in pc.unique(pc.utf8_slice_codeunits(pc.ascii_trim_whitespace(text), 0, 14)).to_pylist():
                if (date := re.search(NUMERIC_DATE, start)) and date[0] not in seen:
                    seen.add(date[0])
                    yield date[0]

    def _number_form(self) -> NumberForm:
        reader = NumberReader(self._marks, str(self._columns.main), self._findings, TIME, _TimeUnit(self._unit))
        return NumberForm(reader, self._cell)

    def _from_numbers(self, example: str) -> Timeline:
        main, form = self._columns.main, self._number_form()
        numbers = form.as_logged(self._sample)
        finite = numbers[np.abs(numbers) < 1e20]
        if 2 * len(finite) <= len(numbers):
            raise UnknownTimeFormError(
                f"{main} holds times such as '{example}', in no known form. "
                f'Describe it for the cell, as in `date_format = "{_USUAL_DATE_FORMAT}"`.',
                [_USUAL_DATE_FORMAT],
            )
        kind, scale_s = self._kind_of_numbers(finite)
        if kind is not TimeKind.ELAPSED and self._cell.date_format is None:
            self._findings.add(Rule.ASSUMED_TIME, f"Times such as {example} were read as {kind}.", TIME)
        timeline = self._timeline(kind, TimeColumns(main), replace(form, scale_s=scale_s))
        is_utc = kind in (TimeKind.UNIX_EPOCH, TimeKind.LABVIEW_EPOCH)
        return replace(timeline, zone=UTC, is_zone_stated=True) if is_utc else timeline

    def _kind_of_numbers(self, numbers: Array) -> tuple[TimeKind, float]:
        """What the numbers count from, and the seconds in one of them."""
        main, date_format = self._columns.main, self._cell.date_format
        middle = float(np.median(numbers))
        step = float(np.median(np.abs(np.diff(numbers)))) if len(numbers) > 1 else 0.0
        unit = find_unit(self._unit, Quantity.TIME)
        scales = [unit.scale] if unit else [1.0, 1e-3, 1e-6, 1e-9]
        epoch_scale = next((scale for scale in scales if is_unix_time(middle * scale)), None)
        # Seconds of the day have the same size as serial dates, but round values and longer steps.
        is_serial = step < 0.09 and (numbers.round(3) != numbers).any()
        is_days = unit.scale == 86_400 if unit else is_serial or "date" in f"{main.label} {main.unit}".lower()
        if date_format == "excel" or (is_serial_date(middle) and is_days):
            return TimeKind.EXCEL_SERIAL, 86_400.0
        if date_format == "epoch" or epoch_scale:
            return TimeKind.UNIX_EPOCH, epoch_scale or scales[0]
        if scales[0] == 1 and is_labview_time(middle):
            return TimeKind.LABVIEW_EPOCH, 1.0
        if unit:
            return TimeKind.ELAPSED, unit.scale
        cause = f"'{self._unit}' is not a unit of time" if self._unit else "it states no unit"
        where = toml_text(main.name) if main.name else main.position + 1
        raise UnusableChannelError(
            f'{main} holds numbers, but {cause}. Add `time = {{ column = {where}, unit = "s" }}`, '
            'or `date_format = "excel"` for serial dates.'
        )
