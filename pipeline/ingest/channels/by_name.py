"""Checks a column that bears a channel's name: its unit, neighbours or values may show it to be something else.

A name alone is only a guess, so this applies to channels that have no line. A line states what the column is.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels import find
from pipeline.ingest.channels.bench_names import open_to
from pipeline.ingest.channels.labels import basis_in, key_of, quantity_of, toml_text, unit_in_name, without_basis
from pipeline.ingest.channels.numbers import FileMarks, NumberReader, unit_in_fields, without_sentinels
from pipeline.ingest.channels.vocabulary import FUEL_NAMES
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import FileColumn, RawColumn, Source, UnusableChannelError
from schemas.channels import CHANNELS
from schemas.config.cell import CellConfig
from schemas.units.parse import Quantity, find_unit, measures_something_else, why_another_unit

_NUMBERED_NAME = re.compile(r"([^\W\d_]+[ _.-]?)0*(\d+)(?!\w)")
_NEIGHBOURHOOD = 2  # a logger may put an alarm's column between two of its channels
_MOST_SLIP = 0.01  # an engine seldom leaves more of a fuel gas in its exhaust, and a blend seldom holds less
_PER_CENT = 0.01  # shares of a fuel are never logged in a smaller unit


class OtherThingError(UnusableChannelError):
    """The column that bears the channel's name holds something else, or may do so unless `is_sure`."""

    def __init__(self, message: str, is_sure: bool) -> None:
        super().__init__(message)
        self.is_sure = is_sure


def is_in_numbered_series(column: FileColumn, columns: Sequence[FileColumn]) -> bool:
    """Whether it is one of a logger's numbered inputs, as `CH4` is among `CH1` to `CH5`."""
    own = _NUMBERED_NAME.fullmatch(column.name)
    if own is None:
        return False
    stem, number = own[1].casefold(), int(own[2])
    numbered = ((other, _NUMBERED_NAME.match(other.name)) for other in columns if other is not column)
    series = {other.position: int(parts[2]) for other, parts in numbered if parts and parts[1].casefold() == stem}
    siblings = {position: other for position, other in series.items() if other != number}
    # One sibling may be chance, as with O3 beside O2, unless the stem is short for "channel".
    if len(siblings) < (1 if stem.startswith("ch") else 2):
        return False
    is_among_them = any(abs(position - column.position) <= _NEIGHBOURHOOD for position in siblings)
    fills_their_gap = min(siblings.values()) < number < max(siblings.values()) and number not in series.values()
    return is_among_them or fills_their_gap


def is_row_number(column: FileColumn, first_numbers: Array) -> bool:
    """Whether a column called "No." numbers the rows, and so is not nitric oxide."""
    unit = find_unit(without_basis(column.unit), Quantity.MOLE_FRACTION)
    if key_of(column.name) != "no" or (unit and unit.scale < 1):
        return False
    counts_up = len(first_numbers) > 1 and bool(np.all(np.diff(first_numbers) == 1))
    return column.name != "NO" or counts_up


def fuel_share_scale(column: FileColumn, channel: str, spelling: str) -> float | None:
    """The size of its unit, if its header could as well stand over this gas's share of the fuel."""
    if channel not in FUEL_NAMES or basis_in(f"{column.name} {column.unit}"):
        return None
    unit = find_unit(spelling, Quantity.MOLE_FRACTION)
    return unit.scale if unit and unit.scale >= _PER_CENT else None


def is_more_than_slip(fraction: float) -> bool:
    """Whether this much of a fuel gas is more likely in the fuel than in the exhaust."""
    return fraction > _MOST_SLIP


@dataclass(frozen=True)
class NamedColumns:
    """Finds one log's channels by their names."""

    source: Source
    cell: CellConfig
    marks: FileMarks
    only_fuel: str | None  # the name of the cell's fuel, unless it has a second one

    def column(self, channel: str, free: Sequence[FileColumn]) -> FileColumn | None:
        """The one among `free` that holds the channel. Raises OtherThingError when none bears its name out."""
        line = self.cell.channel(channel)
        named = open_to(channel, find.named_columns(free, channel, line.group), self.cell)
        named = [column for column in named if not self._is_row_number(column, channel)]
        if line.unit or not named:
            return find.only_named(named, channel)
        objections = {column: self._objection(column, channel) for column in named}
        likely = [column for column in named if objections[column] is None]
        if not likely and channel not in self.cell.channels:
            raise max(filter(None, objections.values()), key=lambda objection: not objection.is_sure)
        with_unit = [column for column in likely if find_unit(self._unit(column, channel), quantity_of(channel))]
        return find.only_named(with_unit or likely or named, channel)

    def _unit(self, column: FileColumn, channel: str) -> str:
        in_header = without_basis(column.unit) or unit_in_name(column.name, channel)
        return in_header or unit_in_fields(self.source.sample(column))

    def _numbers(self, column: FileColumn, channel: str, fields: RawColumn) -> Array:
        numbers = NumberReader(self.marks, str(column), FindingCollector()).read(fields)
        return without_sentinels(numbers, self.cell, channel)

    def _is_row_number(self, column: FileColumn, channel: str) -> bool:
        return channel == "no" and is_row_number(column, self._numbers(column, channel, self.source.sample(column)))

    def _objection(self, column: FileColumn, channel: str) -> OtherThingError | None:
        spelling, quantity = self._unit(column, channel), quantity_of(channel)
        line = f"`{channel} = {toml_text(column.name)}`"
        if measures_something_else(spelling, quantity):
            message = (
                f"in {column}, {why_another_unit(spelling, quantity)}. If the header is wrong, give the true `unit` on "
                f"the channel's line. If the column holds something else, set `{channel} = false`."
            )
            return OtherThingError(message, is_sure=True)
        if is_in_numbered_series(column, self.source.columns):
            message = f"{column} is one of the logger's numbered inputs. If it is this gas all the same, set {line}."
            return OtherThingError(message, is_sure=True)
        if (scale := fuel_share_scale(column, channel, spelling)) is None:
            return None
        highest = self._highest(column, channel)
        is_impossible = highest * scale > CHANNELS[channel].limits[1]
        # The share of a cell's only fuel would be far above any exhaust's.
        if is_impossible or (is_more_than_slip(highest * scale) and FUEL_NAMES[channel] != self.only_fuel):
            message = (
                f"{column} reaches {highest:.4g} {spelling}, which looks like a share of the fuel. If it is in the "
                f"exhaust, set {line}. If not, set `{channel} = false`."
            )
            return OtherThingError(message, is_sure=is_impossible)
        return None

    def _highest(self, column: FileColumn, channel: str) -> float:
        """A test of blends may begin with none, so the whole column is read."""
        batches = self.source.batches([column.position], FindingCollector())
        parts = (self._numbers(column, channel, batch.column(column)) for batch in batches)
        return max((float(numbers[np.isfinite(numbers)].max(initial=0.0)) for numbers in parts), default=0.0)
