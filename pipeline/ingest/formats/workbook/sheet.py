"""What each kind of workbook gives of a sheet, and how merged cells are read."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

from pipeline.ingest.channels.labels import is_unit
from pipeline.ingest.table.field_kinds import is_value
from pipeline.ingest.table.grid import Grid, as_text

PERCENT = "%"


@dataclass(frozen=True)
class Merge:
    """A range of merged cells. Its value is in the first."""

    rows: range  # numbers, from 1
    positions: range  # from 0


@dataclass(frozen=True)
class Worksheet:
    """A sheet that has not been read yet."""

    name: str
    is_visible: bool
    load: Callable[[], tuple[Grid, Sequence[Merge]]]
    shows_formats: bool = True  # False for an .xls whose percent formats cannot be read


def as_percent(fraction: float) -> str:
    """A number as a percent format shows it, with all its digits."""
    return as_text(float(f"{fraction * 100:.15g}")) + PERCENT


def shows_percent(number_format: str) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped sign does not."""
    return PERCENT in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def _spreads_sideways(row: list[Any], merge: Merge, below: list[Any]) -> bool:
    """A value, a unit or a title over several names holds for each column. A name, heading or remark stands once."""
    text = as_text(row[merge.positions.start])
    if is_value(text):
        return len(row) - row.count("") > 1
    if is_unit(text):
        return True
    under = [as_text(field) for field in below[merge.positions.start : merge.positions.stop]]
    return len(merge.rows) == 1 and sum(bool(field) and not is_value(field) for field in under) > 1


def with_merges(grid: Grid, merges: Sequence[Merge]) -> Grid:
    """The grid with each merged cell's value in all the rows that it covers. A row with nothing else stays blank."""
    starting: dict[int, list[Merge]] = defaultdict(list)
    for merge in merges:
        starting[merge.rows.start].append(merge)

    def rows() -> Iterator[tuple[int, list[Any]]]:
        active: list[tuple[range, range, Any]] = []
        for (number, row), (next_number, below) in pairwise(chain(grid(), [(0, [])])):
            active = [entry for entry in active if number in entry[0]]
            for merge in starting.get(number, ()):
                first = merge.positions.start
                if first < len(row) and row[first] != "":
                    is_wide = _spreads_sideways(row, merge, below if next_number == number + 1 else [])
                    active.append((merge.rows, merge.positions if is_wide else merge.positions[:1], row[first]))
            if active and row.count("") < len(row):
                row = row + [""] * (max(positions.stop for _, positions, _ in active) - len(row))
                for _, positions, value in active:
                    row[positions.start : positions.stop] = [value] * len(positions)
            yield number, row

    return rows if merges else grid
