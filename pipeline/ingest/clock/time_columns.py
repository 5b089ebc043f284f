"""Which columns of a table hold its time, and how several of them become one text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.channels import find
from pipeline.ingest.channels.labels import DATE_NAMES, key_of, words_of
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, without_sentinels
from pipeline.ingest.clock.stamps import DAY_US, EXCEL_1970_DAYS, SECOND_US, is_serial_date
from pipeline.ingest.clock.zones import EPOCH
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, RawColumn, Source
from pipeline.timeseries.arrays import Integers
from schemas.channels import TIME
from schemas.config.cell import CellConfig

_TIME_WORDS = {"time", "timestamp", "datetime", "elapsed", "zeit", "uhrzeit", "zeitstempel", "tempo", "temps", "clock"}
# The names of a date's and a clock's parts, and the values that each can take.
_PARTS = {
    "year": (("year", "yyyy", "jahr"), 0, 2200),
    "month": (("month", "monat"), 1, 12),
    "day": (("day", "dd", "tag"), 1, 31),
    "hour": (("hour", "hours", "hr", "hh", "h", "stunde"), 0, 24),
    "minute": (("minute", "minutes", "min", "mm", "m"), 0, 59),
    "second": (("second", "seconds", "sec", "ss", "s", "sekunde"), 0, 61),
    "millisecond": (("millisecond", "milliseconds", "msec", "millisec", "ms"), 0, 999),
}
_DATE_PARTS = ("year", "month", "day")
_FORWARD_SHARE = 0.9  # of a clock's steps; a duration such as an injection time goes both ways


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give each row's time."""

    main: FileColumn
    date: FileColumn | None = None
    parts: dict[str, FileColumn] = field(default_factory=dict)  # by key of `_PARTS`; with "hour", that is `main`

    @property
    def all(self) -> list[FileColumn]:
        return list(dict.fromkeys(column for column in (self.main, self.date, *self.parts.values()) if column))

    def without_dates(self) -> "TimeColumns":
        """The columns of the time of day alone."""
        return TimeColumns(self.main, None, {key: part for key, part in self.parts.items() if key not in _DATE_PARTS})


def mentions_time(name: str) -> bool:
    """Whether a word of the name says that it is a time."""
    return name == "t" or bool(_TIME_WORDS.intersection(words_of(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", name))))


def runs_forward(times: Array) -> bool:
    """Whether these numbers rise as a clock's do."""
    steps = np.diff(times[np.isfinite(times)])
    return bool(steps.size and (steps > 0).any() and np.mean(steps >= 0) >= _FORWARD_SHARE)


def find_time_columns(source: Source, cell: CellConfig, free: Sequence[FileColumn]) -> TimeColumns | None:
    """The configured columns, or else those among `free` that are named for it. Raises UnusableChannelError."""
    line = cell.channel(TIME)
    is_elsewhere = line.column is not None and any(line.column in (other.name, other.label) for other in source.columns)
    if source.time_column and not is_elsewhere:
        return TimeColumns(source.time_column)
    date: FileColumn | None
    if line.date_column is not None:
        date = find.configured_column(source, TIME, line.date_column)
    else:
        date = next(
            (other for other in source.columns if {key_of(other.name), key_of(other.unit)} & {*DATE_NAMES}), None
        )
    parts = _parts(source, free)
    if line.column is not None:
        main: FileColumn | None = find.configured_column(source, TIME, line.column, line.group)
    else:
        # A column such as "Time [s]" is a part of the time of day only beside the hours and minutes.
        in_parts = parts.values() if {"hour", "minute"} <= parts.keys() else ()
        whole = [column for column in free if column is not date and column not in in_parts]
        # Of several columns that are all called "time", the first is the rows' and the others are their channels' own.
        firsts = list({key_of(column.name): column for column in reversed(whole)}.values())[::-1]
        main = find.named_column(firsts if line.group is None else whole, TIME, line.group)
        main = main or (parts["hour"] if {"hour", "minute"} <= parts.keys() else None)
    if main is None and date is not None:
        has_clock = any(":" in text for text in source.sample(date).as_text().to_pylist())
        main = date if has_clock or key_of(date.name) not in DATE_NAMES else None
    if main is None:
        return None
    if main is not parts.get("hour") or "minute" not in parts:
        parts = {
            key: part
            for key, part in parts.items()
            if key in _DATE_PARTS or (key == "millisecond" and part.position == main.position + 1)
        }
    if not {*_DATE_PARTS} <= parts.keys():
        parts = {key: part for key, part in parts.items() if key not in _DATE_PARTS}
    return TimeColumns(main, None if date is main else date, parts)


def _parts(source: Source, free: Sequence[FileColumn]) -> dict[str, FileColumn]:
    parts: dict[str, FileColumn] = {}
    for column in free if source.shares_rows else ():
        name = key_of(column.unit) if key_of(column.name) == "time" else key_of(column.name).removeprefix("time")
        for key, (names, low, high) in _PARTS.items():
            if name in names and key not in parts and not column.aside:
                numbers = numbers_of(source.sample(column))
                known = numbers[~np.isnan(numbers)]
                is_whole = key == "second" or bool(np.all(known % 1 == 0))
                parts |= {key: column} if known.size and is_whole and low <= known.min() and known.max() <= high else {}
    return parts


def numbers_of(fields: RawColumn) -> Array:
    """The numbers in a column of time, where a point and a comma can only be decimal marks."""
    text = None if fields.text is None else pc.replace_substring(fields.text, ",", ".")
    return NumberReader(FileMarks(".", []), "", FindingCollector()).read(RawColumn(text, fields.numbers))


def from_day_fraction(numbers: Array) -> Array:
    """The seconds of the day that a spreadsheet's time stands for."""
    return numbers * (DAY_US / SECOND_US)


def from_hhmmss(numbers: Array) -> Array:
    """The seconds of the day in a number such as 95958; NaN where it is no time of day."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    return np.where(
        (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan
    )


class TimeText:
    """Writes a time that is spread over columns, or is a fraction of a day, as a date and a time of day."""

    def __init__(self, columns: TimeColumns, to_seconds: Callable[[Array], Array] | None, cell: CellConfig) -> None:
        """`to_seconds` turns the main column's numbers into seconds of the day, when they are a time of day."""
        self._columns, self._to_seconds, self._cell = columns, to_seconds, cell

    def clocks(self, read: Callable[[FileColumn], RawColumn]) -> RawColumn:
        """The main column as it is, or else the time of day that the numbers amount to."""
        columns = self._columns
        if "hour" not in columns.parts and not self._to_seconds:
            return read(columns.main)

        def numbers(column: FileColumn) -> Array:
            return without_sentinels(numbers_of(read(column)), self._cell, TIME)

        if self._to_seconds:
            seconds = self._to_seconds(numbers(columns.main))
        else:
            sizes_s = {"hour": 3600, "minute": 60, "second": 1}
            seconds = np.asarray(
                sum(numbers(columns.parts[key]) * size for key, size in sizes_s.items() if key in columns.parts)
            )
        # A spreadsheet shows milliseconds, and eight decimals of a day resolve about one.
        millis = np.rint(seconds * 1e3)
        is_known = (millis >= 0) & (millis < DAY_US / 1e3)
        clocks = pa.array(np.where(is_known, millis, 0).astype(np.int32), pa.time32("ms"), mask=~is_known).cast(
            pa.string()
        )
        return RawColumn(pc.coalesce(clocks, read(columns.main).as_text()))

    def dates(self, read: Callable[[FileColumn], RawColumn]) -> pa.StringArray | None:
        """Each row's date without a time of day, and null where it is blank; None when no column holds dates."""
        columns = self._columns
        if "year" in columns.parts:
            year, month, day = (pc.utf8_trim_whitespace(read(columns.parts[key]).as_text()) for key in _DATE_PARTS)
            year = pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1")
            return pc.if_else(
                pc.equal(year, ""), pa.scalar(None, pa.string()), pc.binary_join_element_wise(year, month, day, "-")
            )
        if columns.date is None:
            return None
        # A column holds few distinct dates, so each is looked at once.
        distinct = read(columns.date).as_text().dictionary_encode()
        return pa.array(map(_date_alone, distinct.dictionary.to_pylist()), pa.string()).take(distinct.indices)

    def extra_us(self, read: Callable[[FileColumn], RawColumn]) -> Integers | int:
        """What a column of milliseconds adds."""
        column = self._columns.parts.get("millisecond")
        return 0 if column is None else 1000 * np.nan_to_num(numbers_of(read(column))).clip(0, 999).astype(np.int64)


def with_dates(dates: pa.StringArray, clocks: RawColumn) -> pa.StringArray:
    """Each date joined to its time of day."""
    return pc.binary_join_element_wise(dates, clocks.as_text(), " ")


def _date_alone(text: str) -> str | None:
    text = re.sub(r"[T ]00:00(:00(\.0+)?)?$", "", text.strip())
    if re.fullmatch(r"\d{5}", text) and is_serial_date(int(text)):
        return f"{EPOCH + timedelta(days=int(text) - EXCEL_1970_DAYS):%Y-%m-%d}"
    return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text) or None


class DateFiller:
    """Carries a date that is written only now and then down to the rows below, and on across midnight."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._wall_us, self._days = 0, 0

    def filled(self, dates: pa.StringArray) -> pa.StringArray:
        """The next dates, with each blank one taken from above."""
        filled = pc.fill_null_forward(pa.concat_arrays([pa.array([self._date], pa.string()), dates]))
        self._date = filled[-1].as_py()
        return pc.fill_null(filled[1:], "")

    def days_passed_us(self, wall_us: Integers, was_blank: Mask) -> Integers:
        """For the next rows, the midnights that the clock has passed since the date was last written."""
        is_new_day = was_blank & (np.diff(wall_us, prepend=self._wall_us) < -DAY_US // 2)
        days = self._days + np.cumsum(is_new_day)
        days -= np.maximum.accumulate(np.where(was_blank, 0, days))
        if wall_us.size:
            self._wall_us, self._days = int(wall_us[-1]), int(days[-1])
        return np.asarray(days * DAY_US)
