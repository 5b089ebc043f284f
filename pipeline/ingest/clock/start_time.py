"""When a log without dates of its own began."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np
import pyarrow as pa

from pipeline.ingest.channels.labels import DATE_NAMES, key_of, toml_text
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import ask_for_date_format, configured_order, date_formats, date_order, share_read
from pipeline.ingest.clock.read import LONGEST_S, NumberForm, TextForm, TimeKind, Timeline
from pipeline.ingest.clock.stamps import DAY_US, SECOND_US, Patterns, Stamps, read_stamps
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND, Localiser, zone_in
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, HeaderValue, RawColumn, Source
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule

_START_NAMES = (
    "starttime", "start", "started", "startedat", "teststart", "startdatetime", "startoftest", "startzeit", "istarttime"
)  # fmt: skip
_TEST_DATE_NAMES = ("startdate", "testdate")
_CLOCK_NAMES = (*_START_NAMES, "time", "uhrzeit", "zeit")
_STOPWATCH_START_US = 60 * SECOND_US  # a test seldom starts in the minute after midnight
_TIMESTAMP_COLUMNS = ("timestamp", "datetime", "date")


@dataclass(frozen=True)
class Start:
    """When a log began, and where it says so."""

    stamps: Stamps  # of one field
    value: HeaderValue
    is_first_row: bool  # it is the time of the first row, and not of elapsed zero

    @property
    def is_called_start(self) -> bool:
        return key_of(self.value.name) in (*_START_NAMES, *_TEST_DATE_NAMES)

    @property
    def is_zone_stated(self) -> bool:
        return bool(self.stamps.zoned[0]) or zone_in(f"{self.value.name} {self.value.unit}", "UTC") is not None

    @property
    def resolution_s(self) -> float:
        return 60.0 if self.value.text.count(":") == 1 else 1.0


def _candidates(
    source: Source, configured: str | None, time_column: FileColumn, in_columns: bool
) -> Iterator[tuple[HeaderValue, bool]]:
    """What may be the start, the likeliest first, and whether each is the first row's time and not time zero."""

    def above(keys: tuple[str, ...]) -> list[HeaderValue]:
        return [value for key in keys for value in source.header_values if key_of(value.name) == key]

    def first_fields(keys: tuple[str, ...]) -> list[HeaderValue]:
        columns = [column for column in source.columns if column is not time_column and key_of(column.name) in keys]
        return [
            HeaderValue(c.name, c.unit, text) for c in columns for text in source.sample(c).as_text()[:1].to_pylist()
        ]

    def dates_with_clocks(keys: tuple[str, ...]) -> Iterator[tuple[HeaderValue, bool]]:
        for date in above(keys):
            text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date.text)
            for clock in above(_CLOCK_NAMES):
                name = clock.name if key_of(clock.name) in _START_NAMES else date.name
                yield HeaderValue(name, date.unit, f"{text} {clock.text}".strip()), False
            yield HeaderValue(date.name, date.unit, text), False

    names = (key_of(configured),) if configured else _START_NAMES
    yield from ((value, False) for value in above(names) + first_fields(names))
    if configured:
        yield HeaderValue("start", "", configured), False
        return
    yield from ((value, True) for value in first_fields(_TIMESTAMP_COLUMNS if in_columns else ()))
    yield from dates_with_clocks((*_TEST_DATE_NAMES, *DATE_NAMES))


def find_start(source: Source, cell: CellConfig, timeline: Timeline, in_columns: bool = True) -> Start | None:
    """The log's start. With `in_columns`, the first field of a column of timestamps may be it."""
    configured = cell.channel(TIME).start
    given = stamps.patterns_of(cell.date_format) if cell.date_format and "%" in cell.date_format else ()
    for value, is_first_row in _candidates(source, configured, timeline.columns.main, in_columns):
        # A date alone will do for a time of day, and when it is configured.
        needs_clock = timeline.kind is not TimeKind.TIME_OF_DAY and not configured
        if needs_clock and not re.search(r"\d:\d|\d{14}|\d[T_]\d", value.text):
            continue
        text = pa.array([value.text])
        patterns = [*given, *stamps.UNAMBIGUOUS]
        if not share_read(text, patterns) and share_read(text, stamps.DAY_FIRST) + share_read(text, stamps.MONTH_FIRST):
            order = configured_order(cell.date_format, text) or date_order([value.text], value.unit)
            if order is None:
                message = f"{ask_for_date_format(value.text)} Until then `time` is null."
                source.date_formats = date_formats(value.text)
                source.findings.add(Rule.AMBIGUOUS_DATE, message, TIME, severity="warning")
                return None
            patterns += order
        read = read_stamps(text, patterns)
        if read.readable[0] and read.dated[0]:
            source.findings.add(Rule.START_TIME, f"The log's time counts from {value.text} ('{value.name}').", TIME)
            return Start(read, value, is_first_row)
    if configured:
        message = (
            f"`start = {toml_text(configured)}` is neither a date nor the name of one in the log, so `time` is null. "
            'Write it as in `start = "2024-03-05 14:30:00"`.'
        )
        source.findings.add(Rule.START_TIME, message, TIME, severity="error")
    return None


def _zone_of(start: Start, timeline: Timeline, cell: CellConfig) -> tzinfo:
    stated = None if timeline.is_zone_stated else zone_in(f"{start.value.name} {start.value.unit}", cell.timezone)
    return stated or timeline.zone


def start_utc_us(start: Start, timeline: Timeline, cell: CellConfig, findings: FindingCollector) -> int:
    """The start in UTC."""
    localiser = Localiser(_zone_of(start, timeline, cell), findings)
    return int(localiser.stamps_to_utc(start.stamps, start.stamps.readable)[0])


def with_start(timeline: Timeline, source: Source, cell: CellConfig, in_columns: bool = True) -> Timeline:
    """The timeline, dated by the log's start if it has one. `in_columns` is as for `find_start`."""
    if source.start is not None and not cell.channel(TIME).start:
        return replace(timeline, start_us=_utc_us(source.start, Localiser(timeline.zone, source.findings)))
    start, form = find_start(source, cell, timeline, in_columns), timeline.form
    if start is None or not len(timeline.sample):
        return timeline
    if isinstance(form, TextForm) and timeline.kind is TimeKind.TIME_OF_DAY:
        midnight_us = _clock_start_us(int(start.stamps.wall_us[0]), timeline.sample, form.patterns)
        return replace(timeline, start_us=midnight_us, zone=_zone_of(start, timeline, cell))
    start_us = start_utc_us(start, timeline, cell, source.findings)
    if isinstance(form, NumberForm) and start.is_first_row:
        first_s = float(np.nan_to_num(form.as_logged(timeline.sample)[0])) * form.scale_s
        start_us -= round(min(max(first_s, -LONGEST_S), LONGEST_S) * SECOND_US)
    return replace(timeline, start_us=start_us)


def _first_clock_us(sample: RawColumn, patterns: Patterns) -> int:
    first = read_stamps(sample.as_text(), patterns)
    return int(first.wall_us[first.readable][0])


def is_stopwatch(timeline: Timeline) -> bool:
    """Whether it is written as a time of day, but begins at zero."""
    if timeline.kind is not TimeKind.TIME_OF_DAY or not isinstance(timeline.form, TextForm):
        return False
    return _first_clock_us(timeline.sample, timeline.form.patterns) <= _STOPWATCH_START_US


def _clock_start_us(start_us: int, sample: RawColumn, patterns: Patterns) -> int | None:
    """The midnight before the first row, or the start itself for a stopwatch."""
    first_us = _first_clock_us(sample, patterns)
    if first_us <= _STOPWATCH_START_US and start_us % DAY_US < DAY_US - 600 * SECOND_US:
        return start_us - first_us if start_us % DAY_US < first_us else start_us
    if patterns is stamps.MINUTES_SECONDS:
        return None
    is_next_day = start_us % DAY_US - first_us > DAY_US // 2
    return (start_us // DAY_US + is_next_day) * DAY_US


def _utc_us(moment: datetime, localiser: Localiser) -> int:
    if moment.tzinfo:
        return (moment.astimezone(UTC).replace(tzinfo=None) - EPOCH) // MICROSECOND
    return int(localiser.to_utc(np.array([(moment - EPOCH) // MICROSECOND]))[0])
