"""Turns a log's time fields into elapsed seconds and UTC, with a reader for each kind of clock.

A `Timeline` says how a log keeps time, and never changes. A reader follows one pass through the file, and remembers
what the next block needs: the first time, the date last written, and the midnights that have passed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.channels.numbers import NumberReader, without_sentinels
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.stamps import DAY_US, EXCEL_1970_DAYS, LABVIEW_1970_S, SECOND_US, Patterns, read_stamps
from pipeline.ingest.clock.time_columns import DateFiller, TimeColumns, TimeText, with_dates
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND, Localiser, Unwrapper
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, RawColumn
from pipeline.timeseries.arrays import NO_TIME, Integers
from schemas.channels import TIME
from schemas.config.cell import CellConfig

LONGEST_S = 7e9  # keeps microseconds within int64, and dates within the calendar


class TimeKind(StrEnum):
    """How a log keeps time, in the words that the user is shown."""

    ELAPSED = "elapsed"
    TIME_OF_DAY = "time of day"
    TIMESTAMPS = "timestamps"
    AMBIGUOUS_TIMESTAMPS = "timestamps with an ambiguous date"
    EXCEL_SERIAL = "Excel serial dates"
    UNIX_EPOCH = "Unix epoch"
    LABVIEW_EPOCH = "LabVIEW epoch"


@dataclass(frozen=True)
class NumberForm:
    """How a column of numbers becomes seconds."""

    reader: NumberReader
    cell: CellConfig
    scale_s: float = 1.0

    def as_logged(self, fields: RawColumn) -> Array:
        """The numbers in their own unit, with NaN where there is none."""
        return without_sentinels(self.reader.read(fields), self.cell, TIME)

    def seconds(self, fields: RawColumn) -> tuple[Array, Mask]:
        """The seconds, with 0 where there are none, and which rows have them."""
        numbers = self.as_logged(fields)
        readable = np.abs(numbers) < LONGEST_S / self.scale_s
        return np.where(readable, numbers, 0.0) * self.scale_s, readable


@dataclass(frozen=True)
class TextForm:
    """How dates or times of day are written."""

    text: TimeText
    patterns: Patterns
    has_date_column: bool = False


@dataclass(frozen=True)
class Timeline:
    """How one log keeps time."""

    kind: TimeKind
    columns: TimeColumns
    form: NumberForm | TextForm
    unit: str
    zone: tzinfo  # of the times that state none
    is_zone_stated: bool  # by the file, in the header or in the times themselves
    sample: RawColumn  # its first times
    # UTC at elapsed zero, or the first midnight of a time of day. Timestamps have one only if their clock is unset.
    start_us: int | None = None
    beside: "Timeline | None" = None  # a column of timestamps that dates an elapsed time

    @property
    def positions(self) -> list[int]:
        return [column.position for column in self.columns.all] + (self.beside.positions if self.beside else [])

    @property
    def has_dates(self) -> bool:
        if self.kind in (TimeKind.ELAPSED, TimeKind.TIME_OF_DAY):
            return self.start_us is not None or self.beside is not None
        return self.kind is not TimeKind.AMBIGUOUS_TIMESTAMPS

    @property
    def description(self) -> str:
        start = None if self.start_us is None else EPOCH + self.start_us * MICROSECOND
        if self.kind is TimeKind.ELAPSED:
            return f"elapsed, from {start:%Y-%m-%d %H:%M:%S} UTC" if start else "elapsed"
        day = f", from {start:%Y-%m-%d}" if start else ""
        return self.kind + day + (f", {self.zone} unless stated" if self.has_dates else "")

    def texts(self, batch: Batch) -> pa.StringArray:
        """The batch's times as logged, with the columns side by side where there are several."""
        positions = sorted(column.position for column in self.columns.all)
        parts = [batch.fields[position].as_text() for position in positions]
        return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*parts, " "))

    def reader(self, findings: FindingCollector) -> "TimeReader":
        """A reader that starts at the top of the file."""
        if isinstance(self.form, TextForm):
            text_reader = _TimestampReader if self.kind is TimeKind.TIMESTAMPS else _TimeOfDayReader
            return text_reader(self, self.form, findings)
        number_reader = _ElapsedReader if self.kind is TimeKind.ELAPSED else _EpochReader
        return number_reader(self, self.form, findings)


class TimeReader(ABC):
    """Reads the times of one batch after another."""

    def __init__(self, timeline: Timeline, findings: FindingCollector) -> None:
        self._timeline = timeline
        self._localiser = Localiser(timeline.zone, findings)
        self._first_us: int | None = None

    @abstractmethod
    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        """The clock's next readings, as UTC where it has dates of its own, and which rows have one."""

    def read(self, batch: Batch) -> tuple[Array, Integers | None]:
        """The next rows' elapsed seconds, and their UTC when the log has dates."""
        moments_us, readable = self.moments_us(batch)
        if self._first_us is None and readable.any():
            self._first_us = int(moments_us[readable.argmax()])
        elapsed_s = np.where(readable, (moments_us - (self._first_us or 0)) / SECOND_US, np.nan)
        if self._timeline.kind is TimeKind.TIMESTAMPS and self._timeline.start_us is not None:
            moments_us = moments_us - (self._first_us or 0) + self._timeline.start_us
        return elapsed_s, np.where(readable, moments_us, NO_TIME) if self._timeline.has_dates else None


class _ElapsedReader(TimeReader):
    """A count of seconds or another unit, dated by the log's start or by timestamps beside it."""

    def __init__(self, timeline: Timeline, form: NumberForm, findings: FindingCollector) -> None:
        super().__init__(timeline, findings)
        self._form, self._start_us = form, timeline.start_us
        self._beside = timeline.beside.reader(findings) if timeline.beside else None

    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        seconds, readable = self._form.seconds(batch.column(self._timeline.columns.main))
        return np.rint(seconds * SECOND_US).astype(np.int64), readable

    def read(self, batch: Batch) -> tuple[Array, Integers | None]:
        seconds, readable = self._form.seconds(batch.column(self._timeline.columns.main))
        elapsed_s, elapsed_us = np.where(readable, seconds, np.nan), np.rint(seconds * SECOND_US).astype(np.int64)
        if self._beside:
            return elapsed_s, self._by_stamps(elapsed_us, readable, *self._beside.moments_us(batch))
        if self._start_us is None:
            return elapsed_s, None
        return elapsed_s, np.where(readable, self._start_us + elapsed_us, NO_TIME)

    def _by_stamps(self, elapsed_us: Integers, readable: Mask, stamps_us: Integers, is_stamped: Mask) -> Integers:
        """The elapsed time is often the finer. Where the two disagree, as after a pause, the timestamp holds."""
        if self._start_us is None and (both := readable & is_stamped).any():
            self._start_us = int((stamps_us - elapsed_us)[both.argmax()])
        if self._start_us is None:
            return np.where(is_stamped, stamps_us, NO_TIME)
        counted_us = self._start_us + elapsed_us
        disagrees = ~readable | (np.abs(stamps_us - counted_us) > resolution_us(stamps_us[is_stamped]))
        return np.where(is_stamped & disagrees, stamps_us, np.where(readable, counted_us, NO_TIME))


def resolution_us(stamps_us: Integers) -> int:
    """A minute for timestamps that are all whole minutes, and otherwise a second."""
    return SECOND_US if (stamps_us % (60 * SECOND_US)).any() else 60 * SECOND_US


class _EpochReader(TimeReader):
    """Numbers that count from a fixed date: Unix and LabVIEW seconds, and a spreadsheet's serial days."""

    def __init__(self, timeline: Timeline, form: NumberForm, findings: FindingCollector) -> None:
        super().__init__(timeline, findings)
        self._form = form

    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        seconds, readable = self._form.seconds(batch.column(self._timeline.columns.main))
        if self._timeline.kind is TimeKind.EXCEL_SERIAL:
            # A serial date is good to about a microsecond, and a spreadsheet shows milliseconds.
            moments_us = np.rint((seconds - EXCEL_1970_DAYS * 86_400) * 1e3).astype(np.int64) * 1000
            readable &= moments_us > 0
            moments_us[readable] = self._localiser.to_utc(moments_us[readable])
            return moments_us, readable
        if self._timeline.kind is TimeKind.LABVIEW_EPOCH:
            seconds -= LABVIEW_1970_S
        moments_us = np.rint(seconds * SECOND_US).astype(np.int64)
        return moments_us, readable & (moments_us > 0)


class _TimestampReader(TimeReader):
    """Dates with their times of day, in one column or in several."""

    def __init__(self, timeline: Timeline, form: TextForm, findings: FindingCollector) -> None:
        super().__init__(timeline, findings)
        self._form, self._filler = form, DateFiller()

    def _stamps(self, batch: Batch) -> tuple[stamps.Stamps, pa.StringArray | None]:
        """The rows' stamps, and their dates as logged when those have a column of their own."""
        form = self._form
        fields = form.text.clocks(batch.column)
        dates = form.text.dates(batch.column) if form.has_date_column else None
        if dates is not None:
            text = with_dates(self._filler.filled(dates), fields)
        else:
            text = fields.text if fields.numbers is None else fields.as_text()
        read = read_stamps(text, form.patterns)
        read.wall_us[:] += form.text.extra_us(batch.column)
        return read, dates

    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        read, dates = self._stamps(batch)
        readable = read.readable & read.dated
        if dates is not None:
            # Spreadsheets give midnight as a date alone, but beside a column of dates that is a blank time.
            readable &= read.timed
            was_blank = dates.is_null().to_numpy(zero_copy_only=False)
            read.wall_us[readable] += self._filler.days_passed_us(read.wall_us[readable], was_blank[readable])
        return self._localiser.stamps_to_utc(read, readable), readable


class _TimeOfDayReader(_TimestampReader):
    """A clock that wraps round at midnight or at the hour. Dates that are ambiguous are ignored."""

    def __init__(self, timeline: Timeline, form: TextForm, findings: FindingCollector) -> None:
        super().__init__(timeline, form, findings)
        self._unwrapper = Unwrapper(DAY_US // 24 if form.patterns is stamps.MINUTES_SECONDS else DAY_US)

    def moments_us(self, batch: Batch) -> tuple[Integers, Mask]:
        read, _ = self._stamps(batch)
        clock_us = np.where(read.dated, read.wall_us % DAY_US, read.wall_us)[read.readable]
        read.wall_us[read.readable] = self._unwrapper.unwrapped(clock_us) + (self._timeline.start_us or 0)
        if not self._timeline.has_dates:
            return read.wall_us, read.readable
        return self._localiser.stamps_to_utc(read, read.readable), read.readable
