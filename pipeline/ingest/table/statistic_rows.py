"""Rows of statistics, such as `Average`, `Min` and `Max`, and how they differ from operating points of those names."""

import math
import re
from collections.abc import Iterable

from pipeline.ingest.channels.labels import named_channel
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_value
from pipeline.ingest.table.header import TablePosition

_TOTAL = r"(grand )?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|media|std\.? ?(dev\w*)?|stdev"
_TOTAL_LABEL = re.compile(rf"({_TOTAL})\W*", re.I)
# Those that are not totals may also name an operating point.
STATISTIC_LABEL = re.compile(rf"({_TOTAL}|min(imum)?|max(imum)?|median|count)\W*", re.I)
_ROUNDING = 5e-3


def _number(field: str) -> float | None:
    try:
        return float(field.replace(",", ".")) if is_value(field) else None
    except ValueError:
        return None


class Statistics:
    """Judges the rows whose field at `position` is a statistic's name."""

    def __init__(self, table_position: TablePosition, position: int) -> None:
        self._sample, self._position = table_position.sample, position
        labels = [
            field for row in table_position.sample[:40] if not self._is_labelled(row) and (field := self._label(row))
        ]
        values = [label for label in labels if is_value(label)]
        self._holds_words = 2 * len(values) < len(labels)
        is_channel = any(
            c.unit.strip("-") or named_channel(c.name) for c in table_position.columns[position : position + 1]
        )
        # No operating point is named in a column of readings or times.
        self._holds_readings = not self._holds_words and (is_channel or not all(map(str.isdigit, values)))

    def _label(self, row: TextRow) -> str:
        return field_at(row, self._position).casefold()

    def _is_labelled(self, row: TextRow) -> bool:
        return STATISTIC_LABEL.fullmatch(self._label(row)) is not None

    def _is_total(self, row: TextRow) -> bool:
        return _TOTAL_LABEL.fullmatch(self._label(row)) is not None

    def _excesses(self, row: TextRow) -> list[float]:
        """By what share a Min or Max passes each varying column's extreme above it. Empty when that is not known."""
        sign = {"min": -1, "max": 1}.get(self._label(row)[:3])
        if sign is None or row not in self._sample:
            return []
        above = [other for other in self._sample[: self._sample.index(row)] if not self._is_labelled(other)]
        excesses = []
        for position, number in enumerate(map(_number, row)):
            column = {sign * n for other in above if (n := _number(field_at(other, position))) is not None}
            if number is not None and column and len(column | {sign * number}) > 1:
                excesses.append((sign * number - max(column)) / (max(map(abs, column)) or math.ulp(1)))
        return excesses

    def count(self, row: TextRow, below: Iterable[TextRow], follows_break: bool) -> int:
        """How many rows, from this one on, are statistics."""
        if not self._is_labelled(row):
            return 0
        if self._holds_readings:
            return 1
        run, ends_table = [row], True
        for other in below:
            if not self._is_labelled(other) or self._label(other) in map(self._label, run):
                ends_table = not any(map(is_value, other))
                break
            run.append(other)
        if not self._is_total(row) and not self._opens_statistics(run, ends_table, follows_break):
            return 0
        if not ends_table and len(run) == 2 and self._is_total(row):
            return 1  # the next block of rows may start with a point called "max"
        beyond = (i for i, other in enumerate(run) if i and max(self._excesses(other), default=0) > _ROUNDING)
        return next(beyond, len(run))

    def _opens_statistics(self, run: list[TextRow], ends_table: bool, follows_break: bool) -> bool:
        if len(run) == 1 and (self._holds_words or not ends_table):
            return False
        has_total = any(map(self._is_total, run))
        if excesses := self._excesses(run[0]):
            # The statistics of one block of rows need not reach the extremes of them all.
            may_fall_short = has_total and not self._holds_words
            return max(excesses if may_fall_short else map(abs, excesses)) <= _ROUNDING
        return (ends_table and follows_break) if self._holds_words else (ends_table or has_total)
