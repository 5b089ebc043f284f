"""When a log without dates of its own began."""

import re
from collections.abc import Iterator

import pyarrow as pa

from pipeline.ingest.channels.labels import key_of, toml_text
from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.date_order import ask_for_date_format, configured_order, date_formats, date_order, share_read
from pipeline.ingest.clock.stamps import Stamps, read_stamps
from pipeline.ingest.source import FileColumn, HeaderValue, Source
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


def find_start(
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
