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
from pipeline.ingest.channels.labels import DATE_NAMES, TIME_NAMES, key_of, words_of
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, without_sentinels
from pipeline.ingest.clock.pace import runs_forward
from pipeline.ingest.clock.stamps import DAY_US, EXCEL_1970_DAYS, SECOND_US, is_serial_date
from pipeline.ingest.clock.zones import EPOCH
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, RawColumn, Source
from pipeline.timeseries.arrays import Integers
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.units.parse import Quantity, find_unit, measures_something_else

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
_HALF_DAY_S = 43_200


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


def find_time_columns(source: Source, cell: CellConfig, free: Sequence[FileColumn]) -> TimeColumns | None:
    """The configured columns, or else those among `free` that are named for it. Raises UnusableChannelError."""
    line = cell.channel(TIME)
    if line.is_absent:
        return None
    is_elsewhere = line.column is not None and any(line.column in (other.name, other.label) for other in source.columns)
    if source.time_column and not is_elsewhere:
        return TimeColumns(source.time_column)
    date, parts = _date_column(source, line.date_column), _parts(source, free)
    if line.column is not None:
        main: FileColumn | None = find.configured_column(source, TIME, line.column, line.group)
    else:
        # A column such as "Time [s]" is a part of the time of day only beside the hours and minutes.
        in_parts = parts.values() if "hour" in parts else ()
        whole = [column for column in free if column is not date and column not in in_parts]
        main = _named_time(whole, line.group) or parts.get("hour")
    if main is None and date is not None:
        has_clock = any(":" in text for text in source.sample(date).as_text().to_pylist())
        main = date if has_clock or key_of(date.name) not in DATE_NAMES else None
    if main is None:
        return None
    return TimeColumns(main, None if date is main else date, _parts_of(main, parts, source))


def _date_column(source: Source, configured: int | str | None) -> FileColumn | None:
    if configured is not None:
        return find.configured_column(source, TIME, configured)
    return next((other for other in source.columns if {key_of(other.name), key_of(other.unit)} & {*DATE_NAMES}), None)


def _named_time(columns: Sequence[FileColumn], group: int | str | None) -> FileColumn | None:
    """The column with the plainest name for a time. Of several with one name, the first is the rows' own."""

    def rank(column: FileColumn) -> int:
        return max(place * key_of(column.name).startswith(name) for place, name in enumerate(TIME_NAMES))

    named = find.named_columns(columns, TIME, group)
    named = [column for column in named if not measures_something_else(column.unit, Quantity.TIME)]
    named = [column for column in named if rank(column) == min(map(rank, named))]
    if group is None:
        named = list({key_of(column.name): column for column in reversed(named)}.values())[::-1]
    return find.only_named(named, TIME)


def _parts(source: Source, free: Sequence[FileColumn]) -> dict[str, FileColumn]:
    """The columns that each hold one part of a date or a time. With "hour", they make up a time of day."""
    parts: dict[str, FileColumn] = {}
    for column in free if source.shares_rows else ():
        name = key_of(column.unit) if key_of(column.name) == "time" else key_of(column.name).removeprefix("time")
        key = next((key for key, (names, _, _) in _PARTS.items() if name in names), None)
        if key and key not in parts and not column.aside and _may_be_part(column, key, source.sample(column)):
            parts[key] = column
    # Beside "h" and "m", a "Time [s]" is the elapsed time and not their seconds.
    if "second" in parts and "hour" in parts and key_of(parts["second"].name) == "time" != key_of(parts["hour"].name):
        del parts["second"]
    if not _is_time_of_day(parts, source):
        parts.pop("hour", None)
    return parts


def _may_be_part(column: FileColumn, key: str, sample: RawColumn) -> bool:
    """Its unit, if it has one, is that part's own, and its numbers are in that part's range."""
    names, low, high = _PARTS[key]
    if key_of(column.unit) not in ("", "1", *names) and not find_unit(column.unit, Quantity.TIME):
        return False
    numbers = numbers_of(sample)
    known = numbers[~np.isnan(numbers)]
    is_whole = key == "second" or bool(np.all(known % 1 == 0))
    return bool(known.size and is_whole and low <= known.min() and known.max() <= high)


def _is_time_of_day(parts: dict[str, FileColumn], source: Source) -> bool:
    """Names such as h and m mean many things, so they need seconds or a date beside them, and must run forward."""
    if not {"hour", "minute"} <= parts.keys():
        return False
    hour, minute = (key_of(parts[key].name).removeprefix("time") for key in ("hour", "minute"))
    if minute.startswith("minute"):
        return True
    has_company = bool(parts.keys() & {"second", "day"}) or _date_column(source, None) is not None
    if (hour, minute) == ("h", "m") and not has_company:
        return False
    steps_s = np.diff(_seconds_of_day(parts, lambda column: numbers_of(source.sample(column))))
    steps_s[steps_s < -_HALF_DAY_S] += 2 * _HALF_DAY_S  # midnight has passed
    return runs_forward(np.nancumsum(np.append(0.0, steps_s))) if steps_s.any() else has_company


def _seconds_of_day(parts: dict[str, FileColumn], numbers: Callable[[FileColumn], Array]) -> Array:
    sizes_s = {"hour": 3600, "minute": 60, "second": 1}
    return np.asarray(sum(numbers(parts[key]) * size for key, size in sizes_s.items() if key in parts))


def _parts_of(main: FileColumn, parts: dict[str, FileColumn], source: Source) -> dict[str, FileColumn]:
    """Those of the parts that complete the main column."""
    keys = {*_DATE_PARTS} if {*_DATE_PARTS} <= parts.keys() else set()
    if main is parts.get("hour"):
        keys |= {"hour", "minute", "second", "millisecond"}
    elif "millisecond" in parts and parts["millisecond"].position == main.position + 1:
        # Times that have their own fractions of a second need no more.
        has_fractions = pc.any(pc.match_substring_regex(source.sample(main).as_text(), r":\d\d[.,]\d")).as_py()
        keys |= set() if has_fractions else {"millisecond"}
    return {key: part for key, part in parts.items() if key in keys}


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
            seconds = _seconds_of_day(columns.parts, numbers)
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
