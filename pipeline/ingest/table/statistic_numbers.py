"""Whether a row's numbers are the sum, mean, spread or extreme of the rows above it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.table.field_kinds import TextRow

_PLAIN_NUMBER = re.compile(r"[-+]?\d*(?:[.,](\d+))?(?<=\d)(?:[eE]([-+]?\d{1,2}))?")
# In a column that spans fewer steps of its last digit than this, any reading can equal the mean by chance.
_TELLING_STEPS = 8
# A row of totals may hold a ratio or two that are worked out in some other way.
_MATCHING_SHARE = 0.75


def numbers_of(rows: Sequence[TextRow], width: int) -> Array:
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


def matching_columns(row: TextRow, above: Array, kinds: Sequence[str]) -> int | None:
    """How many varying columns bear out that the row holds these kinds of statistics; None when its numbers deny it."""
    matched = missed = 0
    for position, number in enumerate(numbers_of([row], above.shape[1])[0]):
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
