"""Rows of statistics, such as `Average`, `Min` and `Max`, and how they differ from operating points of those names.

A label only says which statistic to look for. The row is left out when the numbers bear that out in every channel's
column, to the digits that are written. Other columns do not count: they hold set points, and ratios worked out anew.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import chain, islice

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels.numbers import mark_shown
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_value
from pipeline.ingest.table.header import TablePosition
from schemas.channels import TIME

_TOTAL = (
    r"(grand |sub ?)?totals?|sum|summe|gesamt|somme|soma|suma|mean|average|avg|ave|mittel(wert)?|moyenne|m[eé]dia"
    r"|promedio|s\.?d|st(an)?d(ard)?\.? ?(dev\w*|abw\w*|err\w*)?|st\.? ?dev\w*|[eé]cart.type|desvio.padr[aã]o"
    r"|variance|cov|sigma|median|count|[øσ∑]|合计|平均值?"
)
_TOTAL_LABEL = re.compile(rf"({_TOTAL})( values?| of (the )?(last )?\d+( \w+)?| ?\(.*\))?\W*", re.I)
STATISTIC_LABEL = re.compile(rf"{_TOTAL_LABEL.pattern}|(min|max)(imum)?( values?)?\W*", re.I)
# No numbers can bear these out.
SUSPECT_LABEL = re.compile(r"\b(weighted|gewichtet|uncertainty|tolerance|toleranz|accuracy|limit|grenzwert)\b", re.I)
_TOTALS = ("sum", "mean", "spread", "count")

_NUMBER = re.compile(r"([-+]?\d*(?:\.(\d+))?(?<=\d)(?:[eE]([-+]?\d{1,2}))?)(?: ?[^\d\s.,:/+-][^:]*)?")
_GROUPED = {  # thousands, by the file's decimal mark
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'\s]\d{3})+(\.\d+)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'\s]\d{3})+(,\d+)?"),
}
_NUMBERED_ROWS = 10_000  # in a longer table only the words are judged, so that a long log is not read twice
_MOST_NUMBERED_POINTS = 100  # more numbered rows are samples, which have no names
_ROWS_TO_SUM = 3  # 100, 200 and 300 are three points more often than two points and their sum
_TELLING_STEPS = 8  # in a column that spans fewer steps of its last digit, any reading can equal the mean by chance


class RowKind(Enum):
    """What a row that holds numbers is."""

    DATA = auto()
    DOUBTFUL = auto()  # kept as data, though it may be a statistic
    STATISTIC = auto()


def _number_and_step(field: str, mark: str) -> tuple[float, float]:
    """A field's number and the size of its last digit; NaN for both when it holds none."""
    if _GROUPED[mark].fullmatch(field):
        field = re.sub(rf"[^-\d{mark}]", "", field)
    parts = _NUMBER.fullmatch(field.replace(",", "."))
    if parts is None:
        return math.nan, math.nan
    return float(parts[1]), 10.0 ** (int(parts[3] or 0) - len(parts[2] or ""))


def _expected(column: Array, kind: str, step: float, own_step: float) -> tuple[Sequence[float], float]:
    """The values that a kind of statistic can take, and how far rounding of the column and of the row can move it."""
    if kind in ("min", "max"):
        return [column.min() if kind == "min" else column.max()], max(step, own_step) / 2
    if kind == "count":
        return [column.size], 0.0
    if kind == "sum":
        return [column.sum()], step * math.sqrt(column.size) + own_step / 2
    if kind == "mean":
        return [column.mean(), float(np.median(column))], (step + own_step) / 2
    deviations = np.array([column.std(), column.std(ddof=min(1, column.size - 1))])
    percents = 100 * deviations / (abs(column.mean()) or math.inf)
    errors = deviations / math.sqrt(column.size)
    return [*deviations, *deviations**2, *percents, *errors, float(np.ptp(column))], (step + own_step) / 2


@dataclass(frozen=True)
class _Agreement:
    """In how many columns a row holds the statistic of a block of rows."""

    missed: int
    varying: int  # columns that match, and whose readings are not all the same
    telling: int  # those of them in which a match is unlikely by chance


def _agreement(row: Array, block: Array, kinds: Sequence[str]) -> _Agreement:
    """`row` has the shape (columns, 2) and `block` (rows, columns, 2): each number, and its last digit's size."""
    missed = varying = telling = 0
    for (number, own_step), entries in zip(row, block.swapaxes(0, 1), strict=True):
        column, steps = entries[~np.isnan(entries[:, 0])].T
        if math.isnan(number) or not column.size:
            continue
        step = max(float(steps.min()), 1e-9 * abs(number))
        options = (_expected(column, kind, step, own_step) for kind in kinds)
        if not any(abs(value - number) <= 1.02 * slack for values, slack in options for value in values):
            missed += 1
        elif span := float(np.ptp(column)):
            varying += 1
            telling += span > _TELLING_STEPS * max(step, own_step) or not column.min() <= number <= column.max()
    return _Agreement(missed, varying, telling)


def _repeats_a_row(row: Array, block: Array) -> bool:
    filled = ~np.isnan(row[:, 0])
    return bool((block[:, filled, 0] == row[filled, 0]).all(axis=1).any())


class Statistics:
    """Judges the rows that may be statistics, by their label at `position` and by their numbers at `measured`.

    `rows` gives the file's rows from the top. A row's `number` counts from 1 among those.
    """

    def __init__(
        self, table: TablePosition, position: int, measured: Sequence[int], rows: Callable[[], Iterable[TextRow]]
    ) -> None:
        self._position, self._rows, self._start = position, rows, len(table.above)
        self._measured = [other for other in measured if other != position or other in table.channels]
        self._sample = table.sample[:40]
        sample = [row for row in self._sample if not self._is_labelled(row)]
        labels = [field for row in sample if (field := self._label(row))]
        values = [label for label in labels if is_value(label)]
        self._has_names = 2 * len(values) < len(labels) or not labels
        self._is_always_labelled = 2 * len(labels) > len(sample)
        self._holds_samples = not self._has_names and len(table.sample) > _MOST_NUMBERED_POINTS
        unit = table.columns[position].unit if position < len(table.columns) else ""
        is_channel = bool(unit.strip("-")) or position in table.channels
        self.holds_readings = not self._has_names and (is_channel or not all(map(str.isdigit, values)))
        times = [other for other, channel in table.channels.items() if channel == TIME]
        times += [position] if unit == "s" or any(":" in value for value in values) else []
        self._times = [time for time in times if 2 * sum(is_value(field_at(row, time)) for row in sample) > len(sample)]
        self._not_data: set[int] = set()
        self._mode = (0, "")  # the last row whose label was the name of a mode, and that name
        self._last_statistic = 0

    def has_time(self, row: TextRow) -> bool:
        """Whether the table has a time, and the row holds one."""
        return any(is_value(field_at(row, position)) for position in self._times)

    def ignore(self, first: int, count: int) -> None:
        """Keeps these rows out of the statistics that later rows are compared with."""
        self._not_data.update(range(first, min(first + count, self._start + _NUMBERED_ROWS + 1)))

    def judge(self, row: TextRow, number: int, below: Iterable[TextRow], follows_break: bool) -> RowKind:
        """What the row is. `below` gives the rows under it."""
        if self._is_labelled(row):
            kind = self._by_label(row, number, [*islice(below, 2), [], []])
        else:
            kind = self._by_numbers(row, number, below, follows_break)
        if kind is RowKind.DATA and SUSPECT_LABEL.search(self._label(row)):
            kind = RowKind.DOUBTFUL
        if kind is not RowKind.DATA:
            self.ignore(number, 1)
        if kind is RowKind.STATISTIC:
            self._last_statistic = number
        return kind

    def _label(self, row: TextRow) -> str:
        return field_at(row, self._position).casefold()

    def _is_labelled(self, row: TextRow) -> bool:
        return STATISTIC_LABEL.fullmatch(self._label(row)) is not None

    def _lacks_time(self, row: TextRow) -> bool:
        return bool(self._times) and not self.has_time(row)

    @cached_property
    def _mark(self) -> str:
        return mark_shown(chain.from_iterable(self._sample)) or "."

    def _numbers_of(self, row: TextRow) -> Array:
        parsed = [_number_and_step(field_at(row, position), self._mark) for position in self._measured]
        return np.array(parsed).reshape(len(parsed), 2)

    @cached_property
    def _table(self) -> tuple[Array, list[int]]:
        """The numbers of the table's rows, and which of those rows have a statistic's label."""
        numbers, labelled = [], []
        for index, row in enumerate(islice(self._rows(), self._start, self._start + _NUMBERED_ROWS)):
            numbers.append(self._numbers_of(row))
            labelled += [index] if self._is_labelled(row) else []
        return np.array(numbers).reshape(len(numbers), len(self._measured), 2), labelled

    def _blocks(self, number: int) -> list[Array]:
        """The rows that this one may sum up: all the data above it, and their last unbroken block.

        At the top of the table it is the data below. The list is empty when the rows are not known.
        """
        index = number - 1 - self._start
        if index >= _NUMBERED_ROWS or index >= len(self._table[0]):
            return []
        numbers, labelled = self._table
        is_data = np.asarray(~np.isnan(numbers[:, :, 0]).all(axis=1))
        is_data[[other - 1 - self._start for other in self._not_data if other < number]] = False
        if len(above := np.flatnonzero(is_data[:index])):
            block_start = max(np.flatnonzero(~is_data[: above[-1]]), default=-1)
            return [numbers[above], numbers[above[above > block_start]]]
        is_data[[index, *labelled]] = False
        return [numbers[is_data]] if is_data.any() else []

    def _by_label(self, row: TextRow, number: int, below: list[TextRow]) -> RowKind:
        label = self._label(row)
        if not self._has_names and self._lacks_time(row):
            return RowKind.STATISTIC
        # The name of a mode stands on each of its samples, whereas two averages may follow one another.
        is_repeated = self._label(below[0]) == label and (self.has_time(row) or self._label(below[1]) == label)
        if is_repeated or self._mode == (number - 1, label):
            self._mode = number, label
            return RowKind.DATA
        is_total = _TOTAL_LABEL.fullmatch(label) is not None
        if is_total and self._holds_samples:
            return RowKind.STATISTIC
        if number - self._start > _NUMBERED_ROWS:
            return RowKind.STATISTIC if is_total or not self._has_names or self._lacks_time(row) else RowKind.DATA
        return self._total(row, number) if is_total else self._extreme(row, number, below[0])

    def _total(self, row: TextRow, number: int) -> RowKind:
        numbers, blocks = self._numbers_of(row), self._blocks(number)
        if not blocks:
            return RowKind.DOUBTFUL
        # A row of totals often leaves blank the columns in which a total means nothing.
        filled = np.isfinite(numbers[:, 0]).sum() + (self._position in self._measured)
        if filled < np.isfinite(blocks[0][:, :, 0]).sum(axis=1).min():
            return RowKind.STATISTIC
        if stated := re.search(r"\d+", self._label(row)):
            blocks.append(blocks[0][-int(stated[0]) :])
        blocks.append(self._table[0][: number - 1 - self._start])  # a sum may take in the statistics above it
        is_borne_out = any(not _agreement(numbers, block, _TOTALS).missed for block in blocks if len(block))
        return RowKind.STATISTIC if is_borne_out else RowKind.DOUBTFUL

    def _extreme(self, row: TextRow, number: int, following: TextRow) -> RowKind:
        numbers, blocks = self._numbers_of(row), self._blocks(number)
        agreements = [_agreement(numbers, block, (self._label(row)[:3],)) for block in blocks]
        is_among_statistics = self._is_labelled(following) or self._last_statistic == number - 1
        if all(agreement.missed for agreement in agreements):
            may_be_limits = number == self._start + 1 and self._is_labelled(following) and bool(blocks)
            is_close = any(agreement.varying > agreement.missed for agreement in agreements)
            return RowKind.DOUBTFUL if may_be_limits or is_close else RowKind.DATA
        if is_among_statistics:
            return RowKind.STATISTIC
        # The highest point may simply have been run again.
        is_repeat = self._has_names and _repeats_a_row(numbers, blocks[0])
        ends_block = not any(map(is_value, following))
        return RowKind.STATISTIC if ends_block and not is_repeat else RowKind.DOUBTFUL

    def _by_numbers(self, row: TextRow, number: int, below: Iterable[TextRow], follows_break: bool) -> RowKind:
        """For a row without a statistic's name. It is left out only when it also stands apart from the others."""
        label = self._label(row)
        has_odd_label = self._is_always_labelled if not label else not self._has_names and not is_value(label)
        if self.has_time(row) and not has_odd_label:
            return RowKind.DATA
        # A sum and a mean may follow one another at the foot of a table.
        rows_below = sum(any(map(is_value, other)) and not self._is_labelled(other) for other in islice(below, 3))
        if (not has_odd_label and rows_below > 1) or number == self._start + 1:
            return RowKind.DATA
        numbers, blocks = self._numbers_of(row), self._blocks(number)
        if not blocks or _repeats_a_row(numbers, blocks[0]):
            return RowKind.DATA
        # The labels may stand in another column than the first.
        is_no_point = self._lacks_time(row) or any(map(_TOTAL_LABEL.fullmatch, row))
        stands_apart = is_no_point or (has_odd_label and not label) or (follows_break and is_value(label))
        for block in (block for block in blocks if len(block) >= _ROWS_TO_SUM - has_odd_label):
            if _is_telling(_agreement(numbers, block, ("mean",))):
                # The centre point of a designed experiment can equal the mean, but is written like the other points.
                has_more_digits = bool((numbers[:, 1] < np.fmin.reduce(block[:, :, 1])).any())
                is_sure = has_more_digits or is_no_point or not (label or self._has_names)
                return RowKind.STATISTIC if stands_apart and is_sure else RowKind.DOUBTFUL
            if _is_telling(_agreement(numbers, block, _TOTALS if has_odd_label else ("sum",))):
                return RowKind.STATISTIC if stands_apart else RowKind.DOUBTFUL
        return RowKind.DATA


def _is_telling(agreement: _Agreement) -> bool:
    return not agreement.missed and agreement.telling >= 2
