"""Finds the table in a grid of text fields: its names, its units and its first data row."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice, zip_longest

from pipeline.ingest.channels.labels import WantedNames, is_unit, split_label, tidy, unbracketed
from pipeline.ingest.channels.vocabulary import LikelyNames
from pipeline.ingest.limits import MAX_COLUMNS, MAX_PREAMBLE_ROWS, SAMPLE_ROWS
from pipeline.ingest.source import FileColumn
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_comment, is_missing, is_value, unit_share
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.units.parse import Quantity, find_unit
from schemas.units.spellings import simplified

NAMEPLATE_ROWS = 2  # the rated point and that of the highest torque
_ENOUGH_FIELDS = 300_000
_GUESSED_ROWS = 100  # vendors' names are slow to match, and are looked for only this far down


@dataclass
class TablePosition:
    """Where the table is in a grid of text, and what its header says."""

    above: list[TextRow]  # every row before the first data row
    names_row: int | None  # 0-based, as is the units row
    units_row: int | None
    columns: list[FileColumn]
    sample: list[TextRow]  # the first data rows
    rank: tuple[int, ...]  # the higher, the likelier that this is the log and not some other table
    channels: dict[int, str]  # by position, the channels that the columns seem to hold

    @property
    def preamble(self) -> list[TextRow]:
        return self.above[: self.names_row]

    @property
    def header_height(self) -> int:
        return 0 if self.names_row is None else min(len(self.above) - self.names_row, 6)

    @property
    def details(self) -> dict[str, str]:
        details = {"header row": "none" if self.names_row is None else str(self.names_row + 1)}
        if self.units_row is not None:
            details["units row"] = str(self.units_row + 1)
        if len(self.above) != max(self.names_row or 0, self.units_row or 0) + (self.names_row is not None):
            details["first data row"] = str(len(self.above) + 1)
        return details


@dataclass
class _Table:
    """Rows of text, then the rows of values under them."""

    text_rows: list[int]
    value_rows: list[int] = dataclasses.field(default_factory=list)
    weight: int = 0
    names_row: int | None = None
    known: int = 0  # wanted names in the names row
    names_a_flow: bool = False  # beside at least one other wanted name


class _Finder:
    def __init__(self, rows: Iterable[TextRow], wanted: WantedNames) -> None:
        self._unread: Iterator[TextRow] = iter(rows)
        self.wanted = wanted
        self.rows: list[TextRow] = []

    def has(self, index: int) -> bool:
        self.rows.extend(islice(self._unread, max(index + 1 - len(self.rows), 0)))
        return index < len(self.rows)

    def known(self, index: int) -> int:
        return len({field for field in self.names(index) if field in self.wanted})

    def names(self, index: int) -> TextRow:
        """A row of names, with those that stand a row higher because they were merged down over both."""
        row, higher = self.rows[index], self.rows[index - 1] if index else []
        if sum(map(bool, higher)) < 2 or not any(row) or any(map(is_value, (*higher, *row))) or unit_share(row) > 0.6:
            return row
        pairs = zip_longest(row, higher, fillvalue="")
        return [field or (above if above in self.wanted else "") for field, above in pairs]

    def is_numbering(self, index: int) -> bool:
        """Whether the row holds channel numbers, between a row of names and a row of units."""
        numbers = [field for field in self.rows[index][1:] if field]
        if not index or not numbers or not all(map(str.isdigit, numbers)) or len(set(numbers)) < len(numbers):
            return False
        names = self.rows[index - 1]
        if any(map(is_value, names)) or sum(map(bool, names)) < 2 or unit_share(names) > 0.6 or not self.has(index + 1):
            return False
        units = [field for field in self.rows[index + 1] if field.strip("-") and field != "1"]
        return len(units) >= 2 and not any(map(is_value, units)) and unit_share(units) > 0.6

    def values_in(self, index: int) -> int:
        """How many values a data row holds; 0 for a row of names, units or remarks."""
        row = self.rows[index]
        filled = [field for field in row if field]
        if is_comment(row) or self.is_numbering(index):
            return 0
        values = sum(map(is_value, filled))
        if not values:
            return int(len(filled) > 1 and all(map(is_missing, filled)))
        if 2 * values > len(filled):
            return values
        # A header may hold a few numbers: the unit "1", or a side table's.
        words = [field for field in filled if not is_value(field) and field.strip("-")]
        units = sum(map(is_unit, words))
        is_units = units >= 2 and 2 * units >= len(filled) and not (is_value(filled[0]) and filled[0] != "1")
        if is_units or (self.known(index) >= 2 and self.known(index) > values):
            return 0
        below = sum(map(is_value, self.rows[index + 1])) if self.has(index + 1) else 0
        is_names = not is_value(filled[0]) and len(set(words)) > 0.7 * len(filled) and below > 2 * values
        return 0 if is_names else values

    def _name(self, table: _Table) -> None:
        """Picks the names among the text rows: they stand over most of the values."""
        first = self.rows[table.value_rows[0]] if table.value_rows else []
        positions = [position for position, field in enumerate(first) if is_value(field)]
        ranked = []
        for index in table.text_rows[-12:]:
            if self.is_numbering(index):
                continue
            row, known = self.rows[index], self.known(index)
            covered = sum(bool(field_at(row, position)) for position in positions)
            distinct = len(set(row) - {""})
            if known >= 2 or (covered >= 0.6 * len(positions) and distinct >= min(2, len(row))):
                is_units = unit_share(row) > 0.6
                ranked.append((0 if is_units else known, not is_units, distinct, index))
        if ranked:
            table.known, _, _, table.names_row = max(ranked)
            table.names_a_flow = table.known >= 2 and any(map(self.wanted.is_flow, self.names(table.names_row)))

    def tables(self) -> list[_Table]:
        tables: list[_Table] = []
        text_rows: list[int] = []
        fields = index = 0
        while self.has(index) and index <= MAX_PREAMBLE_ROWS + 3:
            values = self.values_in(index)
            if values and (text_rows or not tables):
                table = _Table(text_rows, [index])
                self._name(table)
                if table.names_row is not None or not tables:
                    tables.append(table)
                text_rows = []
            if values:
                table = tables[-1]
                table.value_rows += [index] if table.value_rows[-1] != index else []
                table.weight += values**2
                fields += len(self.rows[index])
                if (table.known >= 2 and len(table.value_rows) >= 50) or fields > _ENOUGH_FIELDS:
                    break
            elif any(self.rows[index]):
                text_rows.append(index)
            index += 1
        if text_rows:
            tables.append(_Table(text_rows))
            self._name(tables[-1])
        return tables

    def _names(self, table: _Table) -> set[str]:
        row = [] if table.names_row is None else self.rows[table.names_row]
        return {split_label(field)[0].casefold() for field in row if field}

    def _labels(self, table: _Table) -> TextRow:
        """The table's names, with a blank for each column of values that has none."""
        names = [] if table.names_row is None else self.rows[table.names_row]
        width = max((len(self.rows[index]) for index in table.value_rows[:1]), default=0)
        return [field_at(names, position) for position in range(max(width, len(names)))]

    def best(self, tables: list[_Table]) -> _Table:
        """The table that names a flow, and otherwise the largest. Power and Speed may be a nameplate's."""
        last_with_flow = max((place for place, table in enumerate(tables) if table.names_a_flow), default=-1)

        def rank(place: int) -> tuple[bool, bool, int, int]:
            table, height = tables[place], len(tables[place].value_rows)
            # One row under its names, with another such table below, is a preamble.
            if table.names_a_flow and (height > 1 or place == last_with_flow):
                return True, True, table.weight * (1 + table.known) ** 2, table.known
            if self.wanted.positions:
                is_likely = self.wanted.fits_positions(self._labels(table))
            else:
                is_likely = table.known >= 2 and height > NAMEPLATE_ROWS
            return False, is_likely and height > 0, table.weight, table.known

        best = tables[max(range(len(tables)), key=rank)]
        names = self._names(best)
        # A logger that restarts repeats its header, and the log begins at the first.
        return next(t for t in tables if t is best or 2 * len(self._names(t) & names) > max(len(names), 2))

    def headerless_start(self, table: _Table) -> int:
        """The first row that is shaped like the rest, after any `name, value` rows."""
        widths = sorted(sum(map(bool, self.rows[index])) for index in table.value_rows)
        labelled = not is_value(field_at(self.rows[table.value_rows[-1]], 0))
        for index in table.value_rows:
            row = self.rows[index]
            if is_value(row[0]) or sum(map(bool, row)) >= widths[len(widths) // 2] - (not labelled and not row[0]):
                return index
        return table.value_rows[0]

    def start_below(self, names_row: int) -> int:
        """The first data row, which may hold nothing but bad fields."""
        names = [field for field in self.rows[names_row] if field]
        has_units = 2 * sum(is_unit(split_label(name)[1]) for name in names) > len(names)
        index = names_row + 1
        while self.has(index) and not self.values_in(index):
            row = self.rows[index]
            filled = [field for field in row if field]
            is_rule = not any(field.strip("-=_:+") for field in filled)  # a drawn line, or a units row of dashes
            if not is_rule and not is_comment(row) and not self.is_numbering(index):
                share = unit_share([field for field in filled if field.strip("-")])
                is_dead = any(map(is_missing, filled)) or (
                    len(filled) > 2 and len(set(filled)) == 1 and row[0].isalpha()
                )
                if (has_units and share < 0.8) or (is_dead and not share):
                    break
            index += 1
        return index


def _without(names: TextRow, row: TextRow) -> TextRow:
    """Another row of the header, without the names that a merged cell repeats in it."""
    is_repeat = [field == name and not is_unit(field) for field, name in zip_longest(row, names, fillvalue="")]
    return ["" if repeats else field for field, repeats in zip(row, is_repeat, strict=False)]


def _unit_of(in_label: str, in_row: str) -> str:
    if in_label.lower() == "g" and find_unit(f"{in_row} (g)", Quantity.PRESSURE):
        return f"{in_row} (g)"  # beside a pressure's unit, (g) means gauge and not grams
    if is_unit(in_label) and in_row.strip("- ") and is_unit(in_row) and simplified(in_label) != simplified(in_row):
        return f"{in_label} or {in_row}"  # the two disagree; no unit is spelt so, and the user is asked
    return in_label if not in_row or (is_unit(in_label) and (in_row == "-" or not is_unit(in_row))) else in_row


def _side_positions(names: TextRow, sample: list[TextRow], wanted: WantedNames) -> set[int]:
    """Columns that an empty column separates from the log, and that hold some other table."""
    filled = [sum(bool(field_at(row, position)) for row in sample) for position in range(len(names))]
    runs = groupby(range(len(names)), key=lambda position: bool(names[position] or filled[position]))
    groups = [list(run) for used, run in runs if used]
    if len(groups) < 2:
        return set()

    def known(group: list[int]) -> set[str]:
        return {
            split_label(names[position])[0].casefold() or str(position)
            for position in group
            if position in wanted.positions
            or (names[position] in wanted and any(is_value(field_at(row, position)) for row in sample))
        }

    main = max(groups, key=lambda group: (len(known(group)), sum(filled[position] for position in group)))
    main_rows = max(filled[position] for position in main)
    return {
        position
        for group in groups
        if group is not main and known(group) <= known(main) and max(filled[p] for p in group) != main_rows
        for position in group
    }


def _columns(
    names: TextRow, units: TextRow, others: list[TextRow], sample: list[TextRow], wanted: WantedNames
) -> list[FileColumn]:
    width = max(len(row) for row in (names, *sample))
    if width > MAX_COLUMNS:
        raise LogRefusedError(f"The table has {width:,} columns and the limit is {MAX_COLUMNS:,}. Export fewer.")
    labels = [tidy(field_at(names, position)) for position in range(width)]
    if labels and is_comment(labels):
        labels[0] = labels[0].lstrip("#/% ") or labels[0]
    aside = _side_positions(labels, sample, wanted)
    columns = []
    for position, label in enumerate(labels):
        name, in_label = split_label(label)
        unit = _unit_of(in_label, unbracketed(field_at(units, position)))
        if in_label and unit != in_label and not is_unit(in_label):
            name = label  # its brackets held something else
        groups = tuple(group for row in others if (group := tidy(field_at(row, position))))
        columns.append(FileColumn(position, label, name, unit, groups, position in aside))
    return columns


def find_table(rows: Iterable[TextRow], wanted: WantedNames, header_row: int | None) -> TablePosition:
    """Reads no more of `rows`, whose fields are stripped, than it needs. `header_row` is as in the configuration."""
    finder = _Finder(rows, wanted)
    found = _position(finder, header_row)
    if found.rank[1] >= 2 or header_row is not None or wanted.configured or wanted.positions:
        return found
    # Such a log is refused as it stands, but its refusal and its draft must list the right columns.
    likely = LikelyNames(CellConfig())
    guessed = _position(_Finder(finder.rows[:_GUESSED_ROWS], likely), None)
    if guessed.rank[1] < 2 or guessed.names_row is None or guessed.names_row == found.names_row:
        return found
    finder.wanted = likely
    found = _position(finder, guessed.names_row + 1)
    return dataclasses.replace(found, rank=(bool(found.sample), 0, 0))


def _position(finder: _Finder, header_row: int | None) -> TablePosition:
    wanted = finder.wanted
    names_row: int | None = None
    if header_row:
        names_row = header_row - 1
        if header_row > MAX_PREAMBLE_ROWS or not finder.has(names_row) or not any(finder.rows[names_row]):
            raise LogRefusedError(
                f"Row {header_row} holds no column names. Correct `header_row = {header_row}`, or leave it out."
            )
        start = finder.start_below(names_row)
    else:
        tables = finder.tables()
        if not tables:
            start = len(finder.rows)
        elif header_row is None and (names_row := finder.best(tables).names_row) is not None:
            start = finder.start_below(names_row)
        else:
            table = finder.best(tables)
            start = finder.headerless_start(table) if table.value_rows else len(finder.rows)
    if start > MAX_PREAMBLE_ROWS:
        raise LogRefusedError(
            f"No table starts in the first {MAX_PREAMBLE_ROWS:,} rows, which is the limit for a preamble. "
            "If this is a log, export it with less text above the table."
        )

    finder.has(start + SAMPLE_ROWS)
    sample = [
        row for row in finder.rows[start : start + SAMPLE_ROWS] if any(map(is_value, row)) and not is_comment(row)
    ]
    names: TextRow = []
    units_row = None
    others: list[int] = []
    if names_row is not None:
        names = finder.names(names_row)
        others = [index for index in range(max(names_row - 1, 0), start) if index != names_row][:5]
        shares = {index: unit_share(_without(names, finder.rows[index])) for index in others}
        # Above the names, a row must be nearly all units to count.
        likely = [index for index in others if shares[index] >= (0.25 if index > names_row else 0.7)]
        units_row = max(likely, key=lambda index: (index > names_row, shares[index]), default=None)
    units = [] if units_row is None else _without(names, finder.rows[units_row])
    columns = _columns(names, units, [finder.rows[i] for i in others if i != units_row], sample, wanted)
    known = [column for column in columns if column.label in wanted]
    rank = (bool(sample), len(known), sum(bool(column.unit) for column in known))
    held = (
        (column.position, wanted.channel_of(column.label, column.position)) for column in columns if not column.aside
    )
    channels = {position: channel for position, channel in held if channel}
    return TablePosition(finder.rows[:start], names_row, units_row, columns, sample, rank, channels)
