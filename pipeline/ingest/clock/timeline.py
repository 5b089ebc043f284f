"""Works out how a log keeps time, and turns its time fields into elapsed seconds and UTC."""

import re
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask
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
from pipeline.ingest.clock.epochs import EXCEL_1970_DAYS, LABVIEW_1970_S, is_labview_time, is_serial_date, is_unix_time
from pipeline.ingest.clock.stamps import DAY_US, SECOND_US, Patterns, Stamps, read_stamps
from pipeline.ingest.clock.start_time import find_start
from pipeline.ingest.clock.time_columns import (
    DateFiller,
    TimeColumns,
    TimeText,
    from_day_fraction,
    from_hhmmss,
    numbers_of,
)
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND, Localiser, Unwrapper, zone_in
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, UnknownTimeFormError, UnusableChannelError
from pipeline.timeseries.arrays import NO_TIME, Integers
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit, unit_change

_USUAL_DATE_FORMAT = "%d/%m/%Y %H:%M:%S"
_ONE_O_CLOCK = 10_000  # as HHMMSS
_LONGEST_S = 7e9  # keeps microseconds within int64, and dates within the calendar


class TimeKind(StrEnum):
    """How a log keeps time, in the words that the user is shown."""

    ELAPSED = "elapsed"
    TIME_OF_DAY = "time of day"
    TIMESTAMPS = "timestamps"
    AMBIGUOUS_TIMESTAMPS = "timestamps with an ambiguous date"
    EXCEL_SERIAL = "Excel serial dates"
    UNIX_EPOCH = "Unix epoch"
    LABVIEW_EPOCH = "LabVIEW epoch"


class Timeline:
    """How one log keeps time. Making one raises UnusableChannelError when its column holds no readable time."""

    def __init__(self, source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> None:
        column, date = columns.main, columns.date
        self.columns = columns
        self._source, self._cell, self._column, self._findings = source, cell, column, source.findings
        self._has_date_column = False
        self._filler = DateFiller()
        self.beside: Timeline | None = None  # a column of timestamps that dates an elapsed time
        self._numbers = NumberReader(marks, str(column), self._findings, TIME, _TimeUnit(self))
        self._zone, self._is_zone_stated = cell.timezone, False
        self._localiser = Localiser(ZoneInfo(cell.timezone), self._findings)
        self._take_zone(" ".join(f"{other.label} {other.unit}" for other in (column, date) if other))
        self._patterns: Patterns = ()
        self._unwrapper: Unwrapper | None = None
        self._kind = TimeKind.ELAPSED
        self._scale_s = 1.0
        self._start_us: int | None = None  # UTC at elapsed zero, or the clock's first midnight
        self._first_us: int | None = None
        self._has_dates = True
        self.unit = cell.channel(TIME).unit or column.unit or unit_at_end(column.name, Quantity.TIME)

        sample = self._first_filled()
        self.unit = self.unit or (unit if find_unit(unit := unit_in_fields(sample), Quantity.TIME) else "")
        to_seconds = (
            from_day_fraction if self._is_day_fraction(sample) else from_hhmmss if self._is_hhmmss(sample) else None
        )
        self._text = TimeText(columns, to_seconds, cell)
        if "hour" in columns.parts or to_seconds:
            sample, self.unit = self._text.clocks(source.sample), ""
        text = sample.as_text()
        if len(text) and not self._plan_text(text):
            self.columns = TimeColumns(column)
            self._plan_numbers(self._numbers_in(sample), text[0].as_py())
        if self._kind in (TimeKind.ELAPSED, TimeKind.TIME_OF_DAY):
            self._start_us = self._find_start(sample)
            self._has_dates = self._start_us is not None

    @property
    def positions(self) -> list[int]:
        return [column.position for column in self.columns.all] + (self.beside.positions if self.beside else [])

    @property
    def kind(self) -> TimeKind:
        return self._kind

    @property
    def has_dates(self) -> bool:
        return self._has_dates

    @property
    def description(self) -> str:
        start = "" if self._start_us is None else f", from {EPOCH + self._start_us * MICROSECOND:%Y-%m-%d %H:%M:%S}"
        if self._kind == TimeKind.ELAPSED:
            return f"elapsed{start and start + ' UTC'}"
        return self._kind + (start[:17] if start else "") + (f", {self._zone} unless stated" if self._has_dates else "")

    def rewound(self) -> "Timeline":
        """A copy that reads the file from the top, and makes no findings."""
        fresh = copy(self)
        fresh._localiser = Localiser(self._localiser.zone, FindingCollector())
        fresh._filler, fresh._first_us, fresh.beside = DateFiller(), None, None
        fresh._unwrapper = self._unwrapper and Unwrapper(self._unwrapper.period_us)
        return fresh

    def _take_zone(self, header: str) -> None:
        if not self._is_zone_stated and (zone := zone_in(header, self._cell.timezone)):
            self._zone, self._is_zone_stated, self._localiser = str(zone), True, Localiser(zone, self._findings)

    def _is_day_fraction(self, sample: RawColumn) -> bool:
        """Beside a date, a spreadsheet's time of day is a number from 0 to 1. An elapsed time would begin at 0."""
        unit = find_unit(self.unit, Quantity.TIME)
        if not (self.columns.date or "year" in self.columns.parts) or (unit and unit.scale * SECOND_US != DAY_US):
            return False
        numbers = without_sentinels(numbers_of(sample), self._cell, TIME)
        known = numbers[~np.isnan(numbers)]
        is_stated = self._cell.channel(TIME).date_column is not None
        return bool(
            2 * known.size > numbers.size and known.min() >= 0 and known.max() < 1 and (known[0] > 0 or is_stated)
        )

    def _is_hhmmss(self, sample: RawColumn) -> bool:
        """Beside a date, numbers without a unit that are all times of day when read so, from 01:00:00 on."""
        if not self.columns.date or "hour" in self.columns.parts or find_unit(self.unit, Quantity.TIME):
            return False
        numbers = numbers_of(sample)
        if not numbers.size or np.isnan(from_hhmmss(numbers)).any() or numbers.max() < _ONE_O_CLOCK:
            return False
        message = f"Times such as {numbers[0]:.0f} were read as HHMMSS. If they are seconds, give `time` its `unit`."
        self._findings.add(Rule.ASSUMED_TIME, message, TIME)
        return True

    def _first_filled(self) -> RawColumn:
        def parts() -> Iterator[RawColumn]:
            yield self._source.sample(self._column)
            for batch in self._source.batches([self._column.position], FindingCollector()):
                yield batch.fields[self._column.position]

        is_empty = True
        for fields in parts():
            is_empty &= not len(fields)
            with_digits = pc.match_substring_regex(fields.as_text(), r"\d").to_numpy(zero_copy_only=False)
            if self._cell.sentinels or self._cell.channel(TIME).sentinels:
                numbers = numbers_of(fields)
                with_digits = with_digits & (
                    np.isnan(numbers) | ~np.isnan(without_sentinels(numbers, self._cell, TIME))
                )
            if with_digits.any():
                return fields.take(np.flatnonzero(with_digits)[:200])
        if is_empty:
            return RawColumn(numbers=np.empty(0))
        raise UnusableChannelError(f'{self._column} holds no times. Name the right column, as in `time = "Time"`.')

    def _plan_text(self, text: pa.StringArray) -> bool:
        date_format = self._cell.date_format
        is_numeric = date_format in ("excel", "epoch")
        if is_numeric and ":" not in text[0].as_py():
            return False
        given = stamps.patterns_of(date_format) if date_format and not is_numeric else ()
        clock = self._clock_patterns(text, given)
        dates = self._text.dates(self._source.sample)
        if clock and dates is not None and dates.null_count < len(dates):
            joined = _joined(DateFiller().filled(dates), self._text.clocks(self._source.sample))
            self._has_date_column = True
            if self._plan_dates(joined.filter(pc.is_valid(pc.fill_null_forward(dates))), given):
                return True
            self._has_date_column = False
            message = (
                f"{str(self.columns.date).capitalize()} holds '{dates.drop_null()[0]}', which is no known form of a "
                "date."
            )
            self._findings.add(Rule.AMBIGUOUS_DATE, f"{message} Set `date_format`.", TIME, severity="warning")
        clock_parts = {key: part for key, part in self.columns.parts.items() if key not in ("year", "month", "day")}
        self.columns = TimeColumns(self._column, None, clock_parts)
        if clock:
            self._kind, self._patterns = TimeKind.TIME_OF_DAY, clock
            self._unwrapper = Unwrapper(DAY_US // 24 if clock is stamps.MINUTES_SECONDS else DAY_US)
            return True
        return self._plan_dates(text, given)

    def _clock_patterns(self, text: pa.StringArray, given: Patterns) -> Patterns:
        if given and share_read(text, given) > 0.5 and not read_stamps(text, given).dated.any():
            return given
        as_hours = read_stamps(text, stamps.TIME_OF_DAY)
        if share_read(text, stamps.MINUTES_SECONDS) <= 0.5:
            return stamps.TIME_OF_DAY if as_hours.readable.mean() > 0.5 else ()
        is_hours = as_hours.readable.mean() > 0.5 and as_hours.wall_us.max() < DAY_US
        # A test seldom starts in the minute after midnight, and a stopwatch always does.
        if not is_hours or as_hours.wall_us[0] <= 60 * SECOND_US or re.search(r"m+:s|min:s", self.unit.lower()):
            patterns, taken, other = stamps.MINUTES_SECONDS, "minutes and seconds", "%H:%M"
        else:
            patterns, taken, other = stamps.TIME_OF_DAY, "hours and minutes", "%M:%S"
        message = f"'{text[0]}' was read as {taken}. If that is wrong, set `date_format = \"{other}\"`."
        self._findings.add(Rule.ASSUMED_TIME, message, TIME)
        return patterns

    def _plan_dates(self, text: pa.StringArray, given: Patterns) -> bool:
        example = text[0].as_py()
        patterns = [*given, *stamps.UNAMBIGUOUS]
        if share_read(text, patterns) <= 0.5:
            if max(share_read(text, stamps.DAY_FIRST), share_read(text, stamps.MONTH_FIRST)) <= 0.5:
                return False
            seen: set[str] = set()
            dates = self._distinct_dates(text, seen)
            order = configured_order(self._cell.date_format, text) if given else date_order(dates, self._date_hint())
            if order is None:
                question = (f"`date_format` does not fit '{example}'. " if given else "") + ask_for_date_format(example)
                if given or len(seen) > 1:
                    raise UnknownTimeFormError(question, date_formats(example))
                self._source.date_formats = date_formats(example)
                return self._plan_clock_of_dates(question, text)
            patterns += order
        self._kind, self._patterns = TimeKind.TIMESTAMPS, patterns
        self.unit = ""
        if not read_stamps(text, patterns).zoned.any() and self._zone == "UTC" and not self._is_zone_stated:
            message = "The timestamps carry no zone and were read as UTC. If they are local, set `timezone`."
            self._findings.add(Rule.ASSUMED_TIMEZONE, message, TIME)
        return True

    def _plan_clock_of_dates(self, question: str, text: pa.StringArray) -> bool:
        """Within one day, the times still give the elapsed time."""
        self._findings.add(Rule.AMBIGUOUS_DATE, f"{question} Until then `time` is null.", TIME)
        self._kind, self._has_dates = TimeKind.AMBIGUOUS_TIMESTAMPS, False
        self._patterns = stamps.DAY_FIRST if share_read(text, stamps.DAY_FIRST) > 0.5 else stamps.MONTH_FIRST
        self._unwrapper = Unwrapper(DAY_US)
        self.unit = ""
        return True

    @property
    def _date_column(self) -> FileColumn:
        return (self._has_date_column and self.columns.date) or self._column

    def _date_hint(self) -> str:
        column = self._date_column
        return f"{column.label} {column.unit}"

    def _distinct_dates(self, sample: pa.StringArray, seen: set[str]) -> Iterator[str]:
        """Reads on through the file only for as long as the caller asks."""
        position = self._date_column.position
        later = (batch.fields[position].as_text() for batch in self._source.batches([position], FindingCollector()))
        for text in chain([sample], later):
            for start in pc.unique(pc.utf8_slice_codeunits(pc.ascii_trim_whitespace(text), 0, 14)).to_pylist():
                if (date := re.search(NUMERIC_DATE, start)) and date[0] not in seen:
                    seen.add(date[0])
                    yield date[0]

    def _plan_numbers(self, numbers: Array, example: str) -> None:
        finite = numbers[np.abs(numbers) < 1e20]
        if 2 * len(finite) <= len(numbers):
            raise UnknownTimeFormError(
                f"{self._column} holds times such as '{example}', in no known form. "
                f'Describe it for the cell, as in `date_format = "{_USUAL_DATE_FORMAT}"`.',
                [_USUAL_DATE_FORMAT],
            )
        middle = float(np.median(finite))
        step = float(np.median(np.abs(np.diff(finite)))) if len(finite) > 1 else 0.0
        unit = find_unit(self.unit, Quantity.TIME)
        scales = [unit.scale] if unit else [1.0, 1e-3, 1e-6, 1e-9]
        epoch_scale = next((scale for scale in scales if is_unix_time(middle * scale)), None)
        # Seconds of the day have the same size as serial dates, but round values and longer steps.
        is_serial = step < 0.09 and (finite.round(3) != finite).any()
        is_days = unit.scale == 86_400 if unit else is_serial or "date" in self._date_hint().lower()
        date_format = self._cell.date_format
        if date_format == "excel" or (is_serial_date(middle) and is_days):
            self._kind, self._scale_s = TimeKind.EXCEL_SERIAL, 86_400.0
        elif date_format == "epoch" or epoch_scale:
            self._kind, self._scale_s, self._zone = TimeKind.UNIX_EPOCH, epoch_scale or scales[0], "UTC"
        elif scales[0] == 1 and is_labview_time(middle):
            self._kind, self._zone = TimeKind.LABVIEW_EPOCH, "UTC"
        elif unit:
            self._scale_s = unit.scale
            return
        else:
            cause = f"'{self.unit}' is not a unit of time" if self.unit else "it states no unit"
            where = toml_text(self._column.name) if self._column.name else self._column.position + 1
            raise UnusableChannelError(
                f'{self._column} holds numbers, but {cause}. Add `time = {{ column = {where}, unit = "s" }}`, '
                'or `date_format = "excel"` for serial dates.'
            )
        if date_format is None:
            self._findings.add(Rule.ASSUMED_TIME, f"Times such as {example} were read as {self._kind}.", TIME)

    def _find_start(self, sample: RawColumn) -> int | None:
        if self._source.start is not None and not self._cell.channel(TIME).start:
            return self._utc_us(self._source.start)
        found = find_start(self._source, self._cell, self._column, needs_clock=self._kind == TimeKind.ELAPSED)
        if found is None or not len(sample):
            return None
        start, header_value, is_first_row = found
        self._take_zone(f"{header_value.name} {header_value.unit}")
        if self._kind != TimeKind.ELAPSED:
            return self._clock_start(start, sample)
        first_s = float(np.nan_to_num(self._numbers_in(sample)[0])) * self._scale_s if is_first_row else 0.0
        first_us = round(min(max(first_s, -_LONGEST_S), _LONGEST_S) * SECOND_US)
        return int(self._to_utc(start, start.readable)[0]) - first_us

    def _clock_start(self, start: Stamps, sample: RawColumn) -> int | None:
        """The midnight before the first row, or the start itself for a stopwatch."""
        first = read_stamps(sample.as_text(), self._patterns)
        first_us, start_us = int(first.wall_us[first.readable][0]), int(start.wall_us[0])
        if first_us <= 60 * SECOND_US and start_us % DAY_US < DAY_US - 600 * SECOND_US:
            return start_us - first_us if start_us % DAY_US < first_us else start_us
        if self._patterns is stamps.MINUTES_SECONDS:
            return None
        is_next_day = start_us % DAY_US - first_us > DAY_US // 2
        return (start_us // DAY_US + is_next_day) * DAY_US

    def _utc_us(self, moment: datetime) -> int:
        if moment.tzinfo:
            return (moment.astimezone(UTC).replace(tzinfo=None) - EPOCH) // MICROSECOND
        return int(self._localiser.to_utc(np.array([(moment - EPOCH) // MICROSECOND]))[0])

    def _to_utc(self, read: Stamps, readable: Mask) -> Integers:
        utc_us = read.wall_us - read.offset_us
        if self._zone != "UTC":
            local = readable & ~read.zoned
            utc_us[local] = self._localiser.to_utc(utc_us[local])
        return utc_us

    def texts(self, batch: Batch) -> pa.StringArray:
        """The batch's times as logged, with the columns side by side where there are several."""
        return pc.utf8_trim_whitespace(
            pc.binary_join_element_wise(
                *(
                    batch.fields[column.position].as_text()
                    for column in sorted(self.columns.all, key=lambda column: column.position)
                ),
                " ",
            )
        )

    def read(self, batch: Batch) -> tuple[Array, Integers | None]:
        """The next rows' elapsed seconds, and their UTC when the log has dates."""
        if self._kind is TimeKind.ELAPSED:
            return self._read_elapsed(batch)
        moments_us, readable = self.moments_us(batch)
        if self._first_us is None and readable.any():
            self._first_us = int(moments_us[readable.argmax()])
        elapsed_s = np.where(readable, (moments_us - (self._first_us or 0)) / SECOND_US, np.nan)
        return elapsed_s, np.where(readable, moments_us, NO_TIME) if self._has_dates else None

    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        """The next rows' UTC, or their clock's reading in a log without dates, and which rows have one."""
        if self._patterns:
            return self._read_text(lambda column: batch.fields[column.position])
        seconds, readable = self._seconds(batch)
        if self._kind is TimeKind.EXCEL_SERIAL:
            # A serial date is good to about a microsecond, and a spreadsheet shows milliseconds.
            moments_us = np.rint((seconds - EXCEL_1970_DAYS * 86_400) * 1e3).astype(np.int64) * 1000
            readable &= moments_us > 0
            moments_us[readable] = self._localiser.to_utc(moments_us[readable])
            return moments_us, readable
        seconds -= LABVIEW_1970_S if self._kind is TimeKind.LABVIEW_EPOCH else 0
        moments_us = np.rint(seconds * 1e6).astype(np.int64)
        return moments_us, readable & (moments_us > 0)

    def _numbers_in(self, fields: RawColumn) -> Array:
        return without_sentinels(self._numbers.read(fields), self._cell, TIME)

    def _seconds(self, batch: Batch) -> tuple[Array, Mask]:
        numbers = self._numbers_in(batch.fields[self._column.position])
        readable = np.abs(numbers) < _LONGEST_S / self._scale_s
        return np.where(readable, numbers, 0.0) * self._scale_s, readable

    def date_by(self, beside: "Timeline") -> None:
        """Has this elapsed time dated by a column of timestamps."""
        self.beside, self._has_dates, self._start_us = beside, True, None

    def _read_elapsed(self, batch: Batch) -> tuple[Array, Integers | None]:
        seconds, readable = self._seconds(batch)
        elapsed_s, elapsed_us = np.where(readable, seconds, np.nan), np.rint(seconds * 1e6).astype(np.int64)
        if self.beside is None:
            return elapsed_s, None if self._start_us is None else np.where(
                readable, self._start_us + elapsed_us, NO_TIME
            )
        stamps_us, is_stamped = self.beside.moments_us(batch)
        if self._start_us is None and (both := readable & is_stamped).any():
            self._start_us = int((stamps_us - elapsed_us)[both.argmax()])
        if self._start_us is None:
            return elapsed_s, np.where(is_stamped, stamps_us, NO_TIME)
        # The elapsed time is often the finer. Where the two part, as after a pause, the timestamp holds.
        coarseness_us = 60 * SECOND_US if not (stamps_us[is_stamped] % (60 * SECOND_US)).any() else SECOND_US
        counted_us = np.where(readable, self._start_us + elapsed_us, NO_TIME)
        has_parted = is_stamped & (~readable | (np.abs(stamps_us - self._start_us - elapsed_us) > coarseness_us))
        return elapsed_s, np.where(has_parted, stamps_us, counted_us)

    def _read_text(self, column_of: Callable[[FileColumn], RawColumn]) -> tuple[Integers, Mask]:
        fields = self._text.clocks(column_of)
        dates = self._text.dates(column_of) if self._has_date_column else None
        if dates is not None:
            text = _joined(self._filler.filled(dates), fields)
        else:
            text = fields.text if fields.numbers is None else fields.as_text()
        read = read_stamps(text, self._patterns)
        read.wall_us[:] += self._text.extra_us(column_of)
        if self._unwrapper is None:
            # Spreadsheets give midnight as a date alone, but beside a column of dates that is a blank time.
            readable = read.readable & read.dated & (read.timed | (dates is None))
            if dates is not None:
                was_blank = dates.is_null().to_numpy(zero_copy_only=False)
                read.wall_us[readable] += self._filler.days_passed_us(read.wall_us[readable], was_blank[readable])
            return self._to_utc(read, readable), readable
        clock_us = np.where(read.dated, read.wall_us % DAY_US, read.wall_us)[read.readable]
        read.wall_us[read.readable] = self._unwrapper.unwrapped(clock_us) + (self._start_us or 0)
        return self._to_utc(read, read.readable) if self._has_dates else read.wall_us, read.readable


def _joined(dates: pa.StringArray, clocks: RawColumn) -> pa.StringArray:
    return pc.binary_join_element_wise(dates, clocks.as_text(), " ")


@dataclass(frozen=True)
class _TimeUnit:
    """The unit of a timeline's numbers, which is settled only after their first fields have been seen."""

    timeline: Timeline

    def factor_of(self, spelling: str) -> float:
        return (unit_change(spelling, self.timeline.unit) or (np.nan,))[0]

    def is_typical(self, number: float) -> bool:
        return False
