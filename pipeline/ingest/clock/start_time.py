"""When a log without dates of its own began."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from pipeline.ingest.channels.labels import key_of, toml_text
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import ask_for_date_format, configured_order, date_formats, date_order, share_read
from pipeline.ingest.clock.read import LONGEST_S, TextForm, TimeKind, Timeline
from pipeline.ingest.clock.stamps import DAY_US, SECOND_US, Patterns, Stamps, read_stamps
from pipeline.ingest.clock.zones import EPOCH, MICROSECOND, Localiser, zone_in
from pipeline.ingest.source import FileColumn, HeaderValue, RawColumn, Source
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule

_START_NAMES = (
    "starttime", "start", "started", "startedat", "teststart", "startdatetime", "startoftest", "startzeit", "istarttime"
)  # fmt: skip
_DATE_NAMES = ("startdate", "testdate", "date", "datum")
_CLOCK_NAMES = (*_START_NAMES, "time", "uhrzeit", "zeit")
_TIMESTAMP_COLUMNS = ("timestamp", "datetime", "date")


def _candidates(source: Source, configured: str | None, time_column: FileColumn) -> Iterator[tuple[HeaderValue, bool]]:
    """What may be the start, the likeliest first, and whether each is the first row's time and not time zero."""

    def above(keys: tuple[str, ...]) -> list[HeaderValue]:
        return [
            header_value for key in keys for header_value in source.header_values if key_of(header_value.name) == key
        ]

    def first_fields(keys: tuple[str, ...]) -> list[HeaderValue]:
        columns = [column for column in source.columns if column is not time_column and key_of(column.name) in keys]
        return [
            HeaderValue(c.name, c.unit, text) for c in columns for text in source.sample(c).as_text()[:1].to_pylist()
        ]

    names = (key_of(configured),) if configured else _START_NAMES
    yield from ((header_value, False) for header_value in above(names) + first_fields(names))
    if configured:
        yield HeaderValue("start", "", configured), False
        return
    yield from ((header_value, True) for header_value in first_fields(_TIMESTAMP_COLUMNS))
    for date in above(_DATE_NAMES):
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date.text)
        for clock in [*(header_value.text for header_value in above(_CLOCK_NAMES)), ""]:
            yield HeaderValue(date.name, date.unit, f"{text} {clock}".strip()), False


def _find_start(
    source: Source, cell: CellConfig, time_column: FileColumn, needs_clock: bool
) -> tuple[Stamps, HeaderValue, bool] | None:
    """The start, where it stands, and whether it is the first row's time. A date alone will do unless `needs_clock`."""
    configured = cell.channel(TIME).start
    given = stamps.patterns_of(cell.date_format) if cell.date_format and "%" in cell.date_format else ()
    for header_value, is_first_row in _candidates(source, configured, time_column):
        if needs_clock and not configured and not re.search(r"\d:\d|\d{14}|\d[T_]\d", header_value.text):
            continue
        text = pa.array([header_value.text])
        patterns = [*given, *stamps.UNAMBIGUOUS]
        if not share_read(text, patterns) and share_read(text, stamps.DAY_FIRST) + share_read(text, stamps.MONTH_FIRST):
            order = configured_order(cell.date_format, text) or date_order([header_value.text], header_value.unit)
            if order is None:
                message = f"{ask_for_date_format(header_value.text)} Until then `time` is null."
                source.date_formats = date_formats(header_value.text)
                source.findings.add(Rule.AMBIGUOUS_DATE, message, TIME, severity="warning")
                return None
            patterns += order
        start = read_stamps(text, patterns)
        if start.readable[0] and start.dated[0]:
            source.findings.add(
                Rule.START_TIME, f"The log's time counts from {header_value.text} ('{header_value.name}').", TIME
            )
            return start, header_value, is_first_row
    if configured:
        message = (
            f"`start = {toml_text(configured)}` is neither a date nor the name of one in the log, so `time` is null. "
            'Write it as in `start = "2024-03-05 14:30:00"`.'
        )
        source.findings.add(Rule.START_TIME, message, TIME, severity="error")
    return None


def with_start(timeline: Timeline, sample: RawColumn, source: Source, cell: CellConfig, has_zone: bool) -> Timeline:
    """An elapsed time or a time of day, dated by the log's start if it has one.

    `sample` holds its first times, and `has_zone` says whether its own header states a zone.
    """
    if source.start is not None and not cell.channel(TIME).start:
        return replace(timeline, start_us=_utc_us(source.start, Localiser(timeline.zone, source.findings)))
    found = _find_start(source, cell, timeline.columns.main, needs_clock=timeline.kind is TimeKind.ELAPSED)
    if found is None or not len(sample):
        return timeline
    start, header_value, is_first_row = found
    if not has_zone and (zone := zone_in(f"{header_value.name} {header_value.unit}", cell.timezone)):
        timeline = replace(timeline, zone=zone)
    form = timeline.form
    if isinstance(form, TextForm):
        return replace(timeline, start_us=_clock_start_us(int(start.wall_us[0]), sample, form.patterns))
    first_s = float(np.nan_to_num(form.as_logged(sample)[0])) * form.scale_s if is_first_row else 0.0
    first_us = round(min(max(first_s, -LONGEST_S), LONGEST_S) * SECOND_US)
    start_us = int(Localiser(timeline.zone, source.findings).stamps_to_utc(start, start.readable)[0])
    return replace(timeline, start_us=start_us - first_us)


def _clock_start_us(start_us: int, sample: RawColumn, patterns: Patterns) -> int | None:
    """The midnight before the first row, or the start itself for a stopwatch."""
    first = read_stamps(sample.as_text(), patterns)
    first_us = int(first.wall_us[first.readable][0])
    if first_us <= 60 * SECOND_US and start_us % DAY_US < DAY_US - 600 * SECOND_US:
        return start_us - first_us if start_us % DAY_US < first_us else start_us
    if patterns is stamps.MINUTES_SECONDS:
        return None
    is_next_day = start_us % DAY_US - first_us > DAY_US // 2
    return (start_us // DAY_US + is_next_day) * DAY_US


def _utc_us(moment: datetime, localiser: Localiser) -> int:
    if moment.tzinfo:
        return (moment.astimezone(UTC).replace(tzinfo=None) - EPOCH) // MICROSECOND
    return int(localiser.to_utc(np.array([(moment - EPOCH) // MICROSECOND]))[0])
