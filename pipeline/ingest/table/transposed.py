"""Tables with a channel on each row and an operating point in each column."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import Any

from pipeline.ingest.channels.labels import WantedNames, is_unit, split_label
from pipeline.ingest.channels.vocabulary import LikelyNames
from pipeline.ingest.source import Source
from pipeline.ingest.table.field_kinds import TextRow, extent, field_at, is_value, unit_share
from pipeline.ingest.table.grid import Grid, GridTable, as_text, text_rows
from pipeline.ingest.table.header import TablePosition, find_table
from pipeline.ingest.table.preamble import find_header_values
from schemas.config.cell import CellConfig

_MAX_CHANNEL_ROWS = 2000  # a table with more rows than this is not a list of channels
_LABEL_COLUMNS = 4  # the names follow at most a margin, a number and a description
_UNIT_SHARE = 0.7


@dataclass(frozen=True)
class Transposed:
    """A grid that has been transposed, so that its channels are columns."""

    grid: Grid
    table_position: TablePosition
    preamble: list[TextRow]  # the rows above the table, as they stand in the file
    column_numbers: list[int]  # where each of the grid's rows stands in the file

    def source(self, format_name: str, place: Callable[[int], str]) -> Source:
        """The table as a source. `place` names one of the file's columns."""
        source = GridTable(format_name, self.grid, self.table_position, lambda row: place(self.column_numbers[row - 1]))
        source.details = {"layout": "a channel on each row"}
        source.header_values = find_header_values(self.preamble, self.table_position)
        return source


def _has_units_across(table: TablePosition) -> bool:
    """A header with several units stands over channels, whatever the rows are called."""
    return len({column.unit for column in table.columns if is_unit(column.unit) and column.unit.strip("-1")}) >= 2


def _lists_channels(rows: list[TextRow], wanted: WantedNames) -> bool:
    """Whether one of the first columns holds names with units beside them, or channels' names with a flow among them.

    Gases alone are no evidence, since points are often named after their fuel.
    """
    for position in range(_LABEL_COLUMNS):
        labels = [field for row in rows if (field := field_at(row, position)) and not is_value(field)]
        units = [split_label(field_at(row, position))[1] or field_at(row, position + 1) for row in rows]
        units = [unit for unit in units if is_unit(unit) and not is_value(unit)]
        if len(set(units)) >= 3 and min(len(units), len(set(labels))) > _UNIT_SHARE * len(rows):
            return True
        known = [label for label in labels if label in wanted]
        are_distinct = 2 * len(set(known)) > len(known) and len(set(labels)) > _UNIT_SHARE * len(labels)
        if len(known) >= 2 and are_distinct and any(_may_be_flow(label, wanted) for label in labels):
            return True
    return False


def _may_be_flow(label: str, wanted: WantedNames) -> bool:
    """Before anything is configured, what test cells call a flow counts too."""
    return (wanted if wanted.configured or wanted.positions else LikelyNames(CellConfig())).is_flow(label)


def _turned(rows: list[list[Any]]) -> list[tuple[int, list[Any]]]:
    """The rows' columns with their numbers. Units that stand after the values are moved up to the names."""
    columns = [(number, list(column)) for number, column in enumerate(zip_longest(*rows, fillvalue=""), 1)]
    texts = [[as_text(value) for value in column] for _, column in columns]
    with_values = [
        index for index, text in enumerate(texts) if any(is_value(field) and not is_unit(field) for field in text[1:])
    ]
    for index in range(with_values[-1] + 1, len(columns)) if with_values else ():
        if unit_share(texts[index][1:]) > _UNIT_SHARE:
            columns.insert(with_values[0], columns.pop(index))
    return columns


def find_transposed(grid: Grid, upright: TablePosition, wanted: WantedNames) -> Transposed | None:
    """The grid transposed, if the table that was found in it lists channels down its rows."""
    if upright.rank[1] >= 2 or not upright.sample or len(upright.above) > _MAX_CHANNEL_ROWS:
        return None
    if _has_units_across(upright):
        return None
    heading = upright.above[upright.names_row][0] if upright.names_row is not None else upright.sample[0][0]
    again = (
        index
        for index, row in enumerate(upright.sample)
        if index and heading and row[0] == heading and heading not in wanted
    )
    if not _lists_channels(upright.sample[: next(again, None)], wanted):
        return None
    rows = [row for _, row in islice(grid(), _MAX_CHANNEL_ROWS + 1)]
    if len(rows) > _MAX_CHANNEL_ROWS:
        return None
    texts = [[as_text(value) for value in row] for row in rows]
    width = max(extent(row, is_value) for row in upright.sample)
    start = next(index for index, row in enumerate(texts) if extent(row, is_value) >= width)
    # The points' own names may stand just above, and rows whose last points are blank belong to the table too.
    while start and (len(list(filter(None, texts[start - 1]))) > 3 or field_at(texts[start - 1], width - 1)):
        start -= 1
    # A section's title would become a column without values.
    kept = [row for row, text in zip(rows[start:], texts[start:], strict=True) if sum(map(bool, text)) > 1]
    # A table that is wrapped starts again with the same label, and then reads like one with a repeated header.
    labels = [next(filter(None, map(as_text, row))) for row in kept]
    edges = [index for index, label in enumerate(labels) if label == labels[0] and not is_value(label)] or [0]
    blocks = [_turned(kept[first:end]) for first, end in pairwise([*edges, len(kept)])]
    columns = list(enumerate((column for block in blocks for _, column in block), 1))
    numbers = [number for block in blocks for number, _ in block]
    table_position = find_table(text_rows(lambda: iter(columns)), wanted, None)
    if table_position.names_row is None or table_position.rank < upright.rank:
        return None
    return Transposed(lambda: iter(columns), table_position, texts[:start], numbers)
