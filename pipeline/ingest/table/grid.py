"""A table whose fields are already split and may be typed, as a sheet's are."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import SAMPLE_ROWS
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, Uses
from pipeline.ingest.table.field_kinds import TextRow
from pipeline.ingest.table.header import TablePosition
from pipeline.ingest.table.non_data_rows import RowJudge
from pipeline.ingest.table.preamble import find_header_values
from schemas.rules import Rule

# Gives the rows from the top, afresh at each call, each with its number from 1. Blank rows may be left out.
Grid = Callable[[], Iterator[tuple[int, list[Any]]]]

NUMBER_TYPES = (float, int)
UNCALCULATED = "#UNCALCULATED"  # stands for a formula whose result the file does not hold

_RECALCULATE = "Open the workbook in a spreadsheet program and save it, which stores the results"
_LAST_EPOCH_YEAR = 1904  # spreadsheets count their days from 1900 or from 1904
_BATCH_ROWS = 4096
_FOOT_ROWS = 3  # the last rows before a gap, where unlabelled totals stand


def as_text(value: Any) -> str:
    """A typed field as it would stand in a text file."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, date) and value.year <= _LAST_EPOCH_YEAR:
        # A time that is filled down past midnight is stored as over one day, which libraries take for a date.
        return (value.time() if isinstance(value, datetime) else time()).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is float:
        # Never three decimals, which would look like a thousands group.
        text = repr(value).removesuffix(".0")
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    return str(value)


def text_rows(grid: Grid, after: int = 0) -> Iterator[TextRow]:
    """Every row below row `after` as text, the blank ones too."""
    return _dense(((number, row) for number, row in grid() if number > after), after)


def _dense(rows: Iterator[tuple[int, list[Any]]], last: int) -> Iterator[TextRow]:
    for number, row in rows:
        yield from ([] for _ in range(number - last - 1))
        yield [as_text(value) for value in row]
        last = number


def column_letters(number: int) -> str:
    """A spreadsheet's name for the column with this number, from 1."""
    return (column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26)) if number else ""


def _fields(rows: list[list[Any]], position: int) -> RawColumn:
    values = [row[position] if position < len(row) else "" for row in rows]
    numbers = np.array([value if type(value) in NUMBER_TYPES else np.nan for value in values], np.float64)
    if not np.isnan(numbers).any():
        return RawColumn(numbers=numbers)
    text = [None if type(value) in NUMBER_TYPES else as_text(value) or None for value in values]
    return RawColumn(pa.array(text, pa.string()), numbers)


class GridTable(Source):
    """The table at `table_position` in a grid. `place` says where one of the grid's rows is in the file."""

    def __init__(
        self, format_name: str, grid: Grid, table_position: TablePosition, place: Callable[[int], str]
    ) -> None:
        super().__init__(format_name, table_position.columns)
        self._grid, self._table_position, self._place = grid, table_position, place
        self.details = table_position.details
        self.has_header = table_position.names_row is not None
        self.header_values = find_header_values(table_position.preamble, table_position)
        self._judge = RowJudge(table_position, place, lambda: text_rows(grid))
        self._first_rows = [row for _, row in islice(self._data_rows(FindingCollector()), SAMPLE_ROWS)]
        self.sample_rows = [[value if isinstance(value, str) else "" for value in row] for row in self._first_rows]
        if any(UNCALCULATED in row for row in self.sample_rows):
            self.columns = [self._with_fault(column) for column in self.columns]

    def _with_fault(self, column: FileColumn) -> FileColumn:
        if set(self.sample(column).as_text().to_pylist()) - {""} != {UNCALCULATED}:
            return column
        return replace(column, fault=f"the formulas have no stored result. {_RECALCULATE}.")

    def place(self, number: int) -> str:
        return self._place(number)

    def _data_rows(self, findings: FindingCollector) -> Iterator[tuple[int, list[Any]]]:
        first = next(iter(self._judge.value_positions), None)
        done = top = len(self._table_position.above)  # every row up to `done` is accounted for
        unread = ((number, row) for number, row in self._grid() if number > top and row.count("") < len(row))
        ahead = deque(islice(unread, _FOOT_ROWS))
        follows_break = False

        def below() -> Iterator[TextRow]:
            near = list(ahead)
            far = (entry for entry in self._grid() if entry[0] > near[-1][0]) if len(near) == _FOOT_ROWS else ()
            return _dense(chain(near, far), done + 1)

        while ahead:
            number, row = ahead.popleft()
            ahead.extend(islice(unread, 1))
            if number <= done:
                continue
            if number > done + 1:
                findings.blank_rows += number - done - 2
                self._judge.rows_to_skip([], number - 1, below, findings)
                done, follows_break = number - 1, True
            starts_with_value = first is not None and first < len(row) and type(row[first]) is not str
            is_at_foot = len(ahead) < _FOOT_ROWS or ahead[-1][0] > number + _FOOT_ROWS
            count = 0
            if (
                follows_break
                or is_at_foot
                or not starts_with_value
                or (first and (any(row[:first]) or self._judge.has_labels))
            ):
                count = self._judge.rows_to_skip([as_text(value) for value in row], number, below, findings)
            done, follows_break = number + max(count - 1, 0), bool(count)
            if not count:
                yield number, row
        self.rows_in_file = done - top

    def sample(self, column: FileColumn) -> RawColumn:
        return _fields(self._first_rows, column.position)

    def batches(self, positions: Sequence[int], findings: FindingCollector, uses: Uses = None) -> Iterator[Batch]:
        data = self._data_rows(findings)
        while part := list(islice(data, _BATCH_ROWS)):
            rows = [row for _, row in part]
            places = np.array([number for number, _ in part])
            fields = {position: _fields(rows, position) for position in positions}
            for position, column in fields.items():
                if column.text is not None and (index := column.text.index(UNCALCULATED).as_py()) >= 0:
                    where = f"{self.place(places[index])}, {self.columns[position]}"
                    findings.add(
                        Rule.UNCALCULATED_FORMULA, f"The formula at {where} has no stored result. {_RECALCULATE}."
                    )
            yield Batch(fields, places)
