"""Works out how a log keeps time, and turns its time fields into elapsed seconds and UTC."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from enum import StrEnum
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.channels.labels import toml_text, unit_at_end
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, unit_in_fields
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import (
    NUMERIC_DATE,
    ask_for_date_format,
    configured_order,
    date_formats,
    date_order,
    share_read,
)
from pipeline.ingest.clock.stamps import DAY_US, SECOND_US, Patterns, Stamps, read_stamps
from pipeline.ingest.clock.start_time import find_start
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND, Localiser, Unwrapper, zone_in
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, UnknownTimeFormError, UnusableChannelError
from pipeline.timeseries.arrays import NO_TIME, Floats, Integers, Mask
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit

_USUAL_DATE_FORMAT = "%d/%m/%Y %H:%M:%S"
_EXCEL_1970 = 25_569
_EXCEL_DAYS = (32_874, 55_153)  # serial dates from 1990 to 2050
_EPOCH_S = (6.3e8, 2.6e9)  # Unix times from 1990 to 2052
_LABVIEW_1970_S = 2_082_844_800  # LabVIEW counts from 1904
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

    def __init__(
        self, source: Source, cell: CellConfig, column: FileColumn, date: FileColumn | None, marks: FileMarks
    ) -> None:
        self._source, self._cell, self._column, self._findings = source, cell, column, source.findings
        self._date: FileColumn | None = None
        self._numbers = NumberReader(marks, str(column), self._findings, TIME, self._factor_of)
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
        text = sample.as_text()
        if len(text) and not self._plan_text(text, date):
            self._plan_numbers(self._numbers.read(sample), text[0].as_py())
        if self._kind in (TimeKind.ELAPSED, TimeKind.TIME_OF_DAY):
            self._start_us = self._find_start(sample)
            self._has_dates = self._start_us is not None

    @property
    def positions(self) -> list[int]:
        return [column.position for column in (self._column, self._date) if column]

    @property
    def description(self) -> str:
        start = "" if self._start_us is None else f", from {EPOCH + self._start_us * MICROSECOND:%Y-%m-%d %H:%M:%S}"
        if self._kind == TimeKind.ELAPSED:
            return f"elapsed{start and start + ' UTC'}"
        return self._kind + (start[:17] if start else "") + (f", {self._zone} unless stated" if self._has_dates else "")

    def _take_zone(self, header: str) -> None:
        if not self._is_zone_stated and (zone := zone_in(header, self._cell.timezone)):
            self._zone, self._is_zone_stated, self._localiser = str(zone), True, Localiser(zone, self._findings)

    def _factor_of(self, spelling: str) -> float:
        in_field, in_column = (find_unit(unit, Quantity.TIME) for unit in (spelling, self.unit))
        return in_field.scale / in_column.scale if in_field and in_column else np.nan

    def _first_filled(self) -> RawColumn:
        def parts() -> Iterator[RawColumn]:
            yield self._source.sample(self._column)
            for batch in self._source.batches([self._column.position], FindingCollector()):
                yield batch.fields[self._column.position]

        is_empty = True
        for fields in parts():
            is_empty &= not len(fields)
            with_digits = pc.match_substring_regex(fields.as_text(), r"\d").to_numpy(zero_copy_only=False)
            if with_digits.any():
                return fields.take(np.flatnonzero(with_digits)[:200])
        if is_empty:
            return RawColumn(numbers=np.empty(0))
        raise UnusableChannelError(f'{self._column} holds no times. Name the right column, as in `time = "Time"`.')

    def _plan_text(self, text: pa.StringArray, date: FileColumn | None) -> bool:
        date_format = self._cell.date_format
        if date_format in ("excel", "epoch"):
            return False
        given = stamps.patterns_of(date_format) if date_format else ()
        clock = self._clock_patterns(text, given)
        if clock and date is not None:
            dates = self._source.sample(date).as_text()
            filled = dates.filter(pc.not_equal(dates, ""))
            if 2 * len(filled) > len(dates):
                self._date = date
                joined = self._joined(dates, self._source.sample(self._column).as_text())
                if self._plan_dates(joined, given):
                    return True
                self._date = None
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

    def _date_hint(self) -> str:
        column = self._date or self._column
        return f"{column.label} {column.unit}"

    def _distinct_dates(self, sample: pa.StringArray, seen: set[str]) -> Iterator[str]:
        """Reads on through the file only for as long as the caller asks."""
        position = (self._date or self._column).position
        later = (batch.fields[position].as_text() for batch in self._source.batches([position], FindingCollector()))
        for text in chain([sample], later):
            for start in pc.unique(pc.utf8_slice_codeunits(pc.ascii_trim_whitespace(text), 0, 14)).to_pylist():
                if (date := re.search(NUMERIC_DATE, start)) and date[0] not in seen:
                    seen.add(date[0])
                    yield date[0]

    def _plan_numbers(self, numbers: Floats, example: str) -> None:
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
        epoch_scale = next((scale for scale in scales if _EPOCH_S[0] < middle * scale < _EPOCH_S[1]), None)
        # Seconds of the day have the same size as serial dates, but round values and longer steps.
        is_serial = step < 0.09 and (finite.round(3) != finite).any()
        is_days = unit.scale == 86_400 if unit else is_serial or "date" in self._date_hint().lower()
        date_format = self._cell.date_format
        if date_format == "excel" or (_EXCEL_DAYS[0] < middle < _EXCEL_DAYS[1] and is_days):
            self._kind, self._scale_s = TimeKind.EXCEL_SERIAL, 86_400.0
        elif date_format == "epoch" or epoch_scale:
            self._kind, self._scale_s, self._zone = TimeKind.UNIX_EPOCH, epoch_scale or scales[0], "UTC"
        elif scales[0] == 1 and _EPOCH_S[0] < middle - _LABVIEW_1970_S < _EPOCH_S[1]:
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
        first_s = float(np.nan_to_num(self._numbers.read(sample)[0])) * self._scale_s if is_first_row else 0.0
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

    @staticmethod
    def _joined(dates: pa.StringArray, clocks: pa.StringArray) -> pa.StringArray:
        dates = pc.replace_substring_regex(dates, r"^\s+|([T ]00:00(:00(\.0+)?)?)?\s*$", "")
        dates = pc.replace_substring_regex(dates, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
        return pc.binary_join_element_wise(dates, clocks, " ")

    def fields(self, batch: Batch) -> RawColumn:
        """The batch's times as logged, each joined to its date where that has a column of its own."""
        fields = batch.fields[self._column.position]
        if self._date is None:
            return fields
        dates = batch.fields[self._date.position].as_text()
        return RawColumn(self._joined(dates, fields.as_text()))

    def read(self, batch: Batch) -> tuple[Floats, Integers | None]:
        """Elapsed seconds, and UTC when the log has dates."""
        fields = self.fields(batch)
        if self._patterns:
            utc_us, readable = self._read_text(fields)
        else:
            numbers = self._numbers.read(fields)
            readable = (np.abs(numbers) < _LONGEST_S / self._scale_s) & ~np.isin(numbers, self._cell.sentinels)
            seconds = np.where(readable, numbers, 0.0) * self._scale_s
            if self._kind == TimeKind.ELAPSED:
                elapsed_s = np.where(readable, seconds, np.nan)
                if self._start_us is None:
                    return elapsed_s, None
                return elapsed_s, np.where(readable, self._start_us + np.rint(seconds * 1e6).astype(np.int64), NO_TIME)
            if self._kind in (TimeKind.UNIX_EPOCH, TimeKind.LABVIEW_EPOCH):
                seconds -= _LABVIEW_1970_S if self._kind == TimeKind.LABVIEW_EPOCH else 0
                utc_us = np.rint(seconds * 1e6).astype(np.int64)
                readable &= utc_us > 0
            else:
                # A serial date is good to about a microsecond, and a spreadsheet shows milliseconds.
                utc_us = np.rint((seconds - _EXCEL_1970 * 86_400) * 1e3).astype(np.int64) * 1000
                readable &= utc_us > 0
                utc_us[readable] = self._localiser.to_utc(utc_us[readable])
        if self._first_us is None and readable.any():
            self._first_us = int(utc_us[readable.argmax()])
        elapsed_s = np.where(readable, (utc_us - (self._first_us or 0)) / SECOND_US, np.nan)
        return elapsed_s, np.where(readable, utc_us, NO_TIME) if self._has_dates else None

    def _read_text(self, fields: RawColumn) -> tuple[Integers, Mask]:
        read = read_stamps(fields.text if fields.numbers is None else fields.as_text(), self._patterns)
        if self._unwrapper is None:
            # Spreadsheets give midnight as a date alone, but beside a column of dates that is a blank time.
            readable = read.readable & read.dated & (read.timed | (self._date is None))
            return self._to_utc(read, readable), readable
        clock_us = np.where(read.dated, read.wall_us % DAY_US, read.wall_us)[read.readable]
        read.wall_us[read.readable] = self._unwrapper.unwrapped(clock_us) + (self._start_us or 0)
        return self._to_utc(read, read.readable) if self._has_dates else read.wall_us, read.readable
