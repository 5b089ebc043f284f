"""What must be known of a file before its settings are chosen: its dates, and the values above its table."""

from datetime import datetime
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from pydantic import BaseModel

from pipeline.context.dates import LogDates
from pipeline.core import Fuel
from pipeline.ingest.channels.labels import key_of
from pipeline.ingest.log import open_log
from pipeline.ingest.source import HeaderValue
from pipeline.ingest.table.field_kinds import is_value
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError


class Glance(BaseModel, frozen=True):
    """A file at a glance."""

    span: tuple[datetime, datetime] | None = None  # None without dates
    extent: tuple[datetime, datetime] | None = None  # as `span`, but with any stray timestamps
    date: datetime | None = None  # when the bulk of its rows starts
    why_undated: str = ""
    header_values: list[HeaderValue] = []  # a pairing that is not how it reads counts only for a number
    refusal: str | None = None

    def header_value(self, name: str, is_number: bool) -> str:
        """The value of this name, with its unit if it is a number. Raises ValueError unless there is exactly one."""
        named = [own for own in self.header_values if key_of(name) in (key_of(own.name), key_of(own.name + own.unit))]
        if is_number:
            found = {f"{own.text.replace(',', '.')} {own.unit}".strip() for own in named if is_value(own.text)}
        else:
            found = {own.as_written for own in named}
        if len(found) == 1:
            return found.pop()
        if named:
            held = " and ".join(sorted(repr(own.as_written) for own in named[:5]))
            raise ValueError(
                f"'{name}' above the table holds {held}, where one {'number' if is_number else 'value'} is needed"
            )
        names = list(dict.fromkeys(own.name for own in self.header_values))
        nearest = "".join(f"; the nearest name is '{own}'" for own in get_close_matches(name, names, n=1))
        raise ValueError(f"there is no value named '{name}' above the log's table{nearest}")


def glance_at(path: Path, cell: CellConfig, fuel: Fuel, scratch: Path, to_the_end: bool) -> Glance:
    """Reads the file's times alone; only those of its first block of rows, unless `to_the_end`."""
    dates = LogDates()
    try:
        with open_log(path, cell, fuel, scratch, only=()) as log:
            for block in islice(log.blocks(), None if to_the_end else 1) if log.description.channels else ():
                dates.observe(block.time_us)
    except LogRefusedError as error:
        return Glance(refusal=str(error))
    meant = {value.name for value in log.header_values if value.is_meant}
    return Glance(
        span=dates.span,
        extent=dates.extent,
        date=dates.date,
        why_undated=" ".join(found.message for found in log.findings if found.channel == TIME and not dates.span),
        header_values=[v for v in log.header_values if v.is_meant or (v.name not in meant and is_value(v.text))],
    )
