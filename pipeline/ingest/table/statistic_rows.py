"""Rows of statistics, such as `Average`, `Min` and `Max`, and how they differ from operating points of those names."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import is_named_after, named_channel
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_value
from pipeline.ingest.table.header import TablePosition
from schemas.channels import TIME

_TOTAL = (
    r"(grand |sub ?)?totals?|sum|summe|gesamt|somme|soma|suma|mean|average|avg|ave|mittel(wert)?|moyenne|m[eé]dia"
    r"|promedio|s\.?d|st(an)?d(ard)?\.? ?(dev\w*|abw\w*|err\w*)?|st\.? ?dev\w*|[eé]cart.type|desvio.padr[aã]o"
    r"|variance|cov|sigma|[øσ∑]|合计|平均值?"
)
_TOTAL_LABEL = re.compile(rf"({_TOTAL})( values?| of (the )?(last )?\d+( \w+)?| ?\(.*\))?\W*", re.I)
# Those that are not totals may also name an operating point.
STATISTIC_LABEL = re.compile(rf"{_TOTAL_LABEL.pattern}|(min(imum)?|max(imum)?|median|count)( values?)?\W*", re.I)
# No numbers can bear these out.
SUSPECT_LABEL = re.compile(r"\b(weighted|gewichtet|uncertainty|tolerance|toleranz|accuracy|limit|grenzwert)\b", re.I)
_ROUNDING = 5e-3
_NUMBERED_ROWS = 10_000  # in a longer table only the words are judged, so that a long log is not read twice
_ROWS_TO_SUM = 3  # 100, 200 and 300 are three points more often than two points and their sum
_TOTALS = ("sum", "mean", "spread")
_PLAIN_NUMBER = re.compile(r"[-+]?\d*(?:[.,](\d+))?(?<=\d)(?:[eE]([-+]?\d{1,2}))?")
# In a column that spans fewer steps of its last digit than this, any reading can equal the mean by chance.
_TELLING_STEPS = 8
# A row of totals may hold a ratio or two that are worked out in some other way.
_MATCHING_SHARE = 0.75


class Statistics:
    """Judges the rows that may be statistics, by their field at `position` and by their numbers.

    `rows` gives the file's rows from the top. A row's `number` counts from 1 among those.
    """

    def __init__(self, table_position: TablePosition, position: int, rows: Callable[[], Iterable[TextRow]]) -> None:
        self._position, self._rows = position, rows
        self._start, self._width = len(table_position.above), len(table_position.columns)
        sample = [row for row in table_position.sample[:40] if not self._is_labelled(row)]
        labels = [field for row in sample if (field := self._label(row))]
        values = [label for label in labels if is_value(label)]
        self._holds_words = 2 * len(values) < len(labels)
        self._is_always_labelled = 2 * len(labels) > len(sample)
        column = table_position.columns[position : position + 1]
        self._is_channel = any(c.unit.strip("-") or named_channel(c.name) for c in column)
        # No operating point is named in a column of readings or times.
        self.holds_readings = not self._holds_words and (self._is_channel or not all(map(str.isdigit, values)))
        self._holds_times = any(is_named_after(c.name, TIME) or c.unit == "s" for c in column) or any(
            ":" in value for value in values
        )
        self._left_out: set[int] = set()

    def _label(self, row: TextRow) -> str:
        return field_at(row, self._position).casefold()

    def _is_labelled(self, row: TextRow) -> bool:
        return STATISTIC_LABEL.fullmatch(self._label(row)) is not None

    def _is_total(self, row: TextRow) -> bool:
        return _TOTAL_LABEL.fullmatch(self._label(row)) is not None

    @cached_property
    def _numbers(self) -> Array:
        rows = islice(self._rows(), self._start, self._start + _NUMBERED_ROWS)
        return _plain_numbers([[] if self._is_total(row) else row for row in rows], self._width)

    def _above(self, number: int) -> list[Array]:
        """All the data rows above a row, and the last unbroken block of them. Empty when they are not known."""
        if (count := number - 1 - self._start) > _NUMBERED_ROWS or count > len(self._numbers):
            return []
        is_data = np.asarray(~np.isnan(self._numbers[:count]).all(axis=1))
        is_data[[other - 1 - self._start for other in self._left_out if other < number]] = False
        if not len(data := np.flatnonzero(is_data)):
            return []
        block_start = max(np.flatnonzero(~is_data[: data[-1]]), default=-1)
        return [self._numbers[data], self._numbers[data[data > block_start]]]

    def _excesses(self, row: TextRow, number: int) -> list[float]:
        """By what share a Min or Max passes each varying column's extreme above it. Empty when that is not known."""
        sign = {"min": -1, "max": 1}.get(self._label(row)[:3])
        if sign is None or not (above := self._above(number)):
            return []
        excesses = []
        for value, others in zip(sign * _plain_numbers([row], self._width)[0], sign * above[0].T, strict=True):
            column = others[~np.isnan(others)]
            if not math.isnan(value) and (column != value).any():
                excesses.append((value - column.max()) / (np.abs(column).max() or math.ulp(1)))
        return excesses

    def _repeats_a_row(self, row: TextRow, number: int) -> bool:
        numbers = _plain_numbers([row], self._width)[0]
        filled = ~np.isnan(numbers)
        return any((above[:, filled] == numbers[filled]).all(axis=1).any() for above in self._above(number)[:1])

    def judge(self, row: TextRow, number: int, below: Iterable[TextRow], follows_break: bool) -> tuple[int, bool]:
        """How many rows, from this one on, are statistics; and whether a row that is kept may be one all the same."""
        if self._is_labelled(row):
            count, is_doubtful = self._by_label(row, number, below, follows_break)
        else:
            count, is_doubtful = self._by_numbers(row, number, below, follows_break)
            is_doubtful |= bool(SUSPECT_LABEL.search(self._label(row)))
        self._left_out.update(range(number, number + count))
        return count, is_doubtful

    def _by_numbers(self, row: TextRow, number: int, below: Iterable[TextRow], follows_break: bool) -> tuple[int, bool]:
        """For a row without a statistic's name. It is left out only when it also stands apart from the others."""
        label = self._label(row)
        if self._holds_times and is_value(label):
            return 0, False
        is_apart = (self._is_always_labelled and not label) or bool(
            label and not self._holds_words and not is_value(label)
        )
        # A sum and a mean may follow one another at the foot of a table.
        is_at_foot = sum(any(map(is_value, other)) and not self._is_labelled(other) for other in islice(below, 3)) < 2
        if not is_apart and not is_at_foot:
            return 0, False
        for above in self._above(number):
            if len(above) < _ROWS_TO_SUM - is_apart:
                continue
            kinds = [("sum",), ("mean",), *([_TOTALS] if is_apart else [])]
            if any((_matching_columns(row, above, kind) or 0) >= 2 for kind in kinds):
                if self._repeats_a_row(row, number):
                    break
                # A centre point equals the mean too, and its remark may well be blank.
                is_sure = follows_break or (
                    is_apart and (not self._holds_words or not _matching_columns(row, above, ("mean",)))
                )
                return (1, False) if is_sure else (0, True)
        return 0, False

    def _by_label(self, row: TextRow, number: int, below: Iterable[TextRow], follows_break: bool) -> tuple[int, bool]:
        if self.holds_readings:
            # Loads such as 50 % and 75 % may be followed by a point called "Max".
            is_beyond = not self._is_channel and min(self._excesses(row, number), default=0) > _ROUNDING
            return int(not is_beyond), False
        run, ends_table = [row], True
        for other in below:
            if not self._is_labelled(other) or self._label(other) in map(self._label, run):
                ends_table = not any(map(is_value, other))
                break
            run.append(other)
        if len(run) == 1 and self._holds_words:
            return self._alone_among_points(row, number, ends_table)
        if not self._is_total(row) and not self._opens_statistics(run, number, ends_table, follows_break):
            return 0, len(run) > 1 and not ends_table and number == self._start + 1  # limits above the points
        if not ends_table and len(run) == 2 and self._is_total(row):
            return 1, False  # the next block of rows may start with a point called "max"
        beyond = (i for i, other in enumerate(run) if i and max(self._excesses(other, number), default=0) > _ROUNDING)
        return next(beyond, len(run)), False

    def _alone_among_points(self, row: TextRow, number: int, ends_table: bool) -> tuple[int, bool]:
        """Points have names here, and one of them may be "Max" or "Average", so the numbers decide."""
        blocks = self._above(number)
        if self._is_total(row):
            if stated := re.search(r"\d+", self._label(row)):
                blocks += [above[-int(stated[0]) :] for above in blocks[:1]]
            is_sure = number - self._start > _NUMBERED_ROWS or any(
                _matching_columns(row, above, _TOTALS) for above in blocks
            )
            # Beside means and sums of its own making, a row of totals often leaves most columns blank.
            is_sparse = any(
                np.isfinite(_plain_numbers([row], self._width)).sum() < np.isfinite(above[-1]).sum() for above in blocks
            )
            return (1, False) if is_sure or is_sparse else (0, True)
        excesses = self._excesses(row, number)
        if not excesses or max(map(abs, excesses)) > _ROUNDING:
            return 0, False
        return (1, False) if ends_table and not self._repeats_a_row(row, number) else (0, True)

    def _opens_statistics(self, run: list[TextRow], number: int, ends_table: bool, follows_break: bool) -> bool:
        if len(run) == 1 and not ends_table:
            return False
        has_total = any(map(self._is_total, run))
        if excesses := self._excesses(run[0], number):
            # The statistics of one block of rows need not reach the extremes of them all.
            may_fall_short = has_total and not self._holds_words
            return max(excesses if may_fall_short else map(abs, excesses)) <= _ROUNDING
        return (ends_table and follows_break) if self._holds_words else (ends_table or has_total)


def _plain_numbers(rows: Sequence[TextRow], width: int) -> Array:
    """The rows' plain numbers, with NaN for any other field."""
    numbers = np.full((len(rows), width), np.nan)
    for index, row in enumerate(rows):
        numbers[index, : len(row)] = [_number(field) for field in row[:width]]
    return numbers


def _number(field: str) -> float:
    return float(field.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(field) else math.nan


def _last_digit(field: str) -> float:
    parts = _PLAIN_NUMBER.fullmatch(field)
    assert parts is not None
    return 10.0 ** (int(parts[2] or 0) - len(parts[1] or ""))


def _statistics(column: Array) -> dict[str, Sequence[float]]:
    spreads = np.array([column.std(), column.std(ddof=1)])
    return {
        "sum": [column.sum()],
        "mean": [column.mean(), np.median(column)],
        "spread": [*spreads, *spreads**2, np.ptp(column)],
        "min": [column.min()],
        "max": [column.max()],
    }


def _matching_columns(row: TextRow, above: Array, kinds: Sequence[str]) -> int | None:
    """How many varying columns bear out that the row holds these kinds of statistics; None when its numbers deny it."""
    matched = missed = 0
    for position, number in enumerate(_plain_numbers([row], above.shape[1])[0]):
        column = above[:, position][~np.isnan(above[:, position])]
        if math.isnan(number) or len(column) < 2:
            continue
        step = max(_last_digit(row[position]), 1e-9 * abs(number))
        expected = _statistics(column)
        if any(abs(value - number) <= 0.51 * step for kind in kinds for value in expected[kind]):
            matched += bool(np.ptp(column) > _TELLING_STEPS * step or (np.ptp(column) and kinds != ("mean",)))
        else:
            missed += 1
    return None if missed and matched < _MATCHING_SHARE * (matched + missed) else matched
