"""Lines with more or fewer fields than the table has columns."""

from pipeline.ingest.formats.delimited_dialect import commonest
from pipeline.ingest.table.field_kinds import TextRow, extent, field_at, is_value
from pipeline.ingest.table.header import TablePosition
from schemas.errors import LogRefusedError
from schemas.text import shortened

_CUT = " (cut short)"


class LineShape:
    """What a whole line of this table looks like."""

    def __init__(self, table_position: TablePosition, by_spaces: bool) -> None:
        sample = table_position.sample
        self._by_spaces = by_spaces
        named = max((column.position + 1 for column in table_position.columns if column.label), default=0)
        self.width = commonest([len(row) for row in sample]) or len(table_position.columns)
        longest = max(map(len, sample), default=named)
        self.unfilled = [column for column in table_position.columns[longest:] if column.label and not column.aside]
        self._last = (named or self.width) - 1
        self._needed = min(commonest([extent(row) for row in sample]), self._last + 1)
        if sum(len(row) < self._needed for row in sample) > 0.1 * len(sample) + 1:
            self._needed = min(map(len, sample))  # this logger leaves out blank fields at the end
        last_fields = [field for row in sample if (field := field_at(row, self._last))]
        self._ends_in_text = 2 * sum(map(is_value, last_fields)) <= len(last_fields)
        header_width = 0 if table_position.names_row is None else len(table_position.above[table_position.names_row])
        self._widest = max(header_width, self._last + 1)
        decimals = {len(field.replace(",", ".").partition(".")[2]) for field in last_fields[:-1]}
        self._last_decimals = decimals.pop() if len(decimals) == 1 and len(last_fields) > 10 else 0

        if 2 * sum(self._overflows(row) and len(row) > header_width for row in sample) > len(sample):
            raise LogRefusedError(
                f"The header names {named} columns but the rows hold {commonest([extent(r) for r in sample])} "
                "values, so no value can be matched to its name. If the decimal mark is also the separator, export "
                "with semicolons. Otherwise set `header_row = 0` and give each channel's column by position."
            )

    def _overflows(self, row: TextRow) -> bool:
        return bool(field_at(row, self._last + 1)) and not self._ends_in_text

    def is_shifted(self, row: TextRow, is_alone: bool) -> bool:
        """Whether a field may have been lost or gained anywhere in the line. Its neighbours differ if `is_alone`."""
        if self._by_spaces:
            return len(row) != self.width
        if len(row) <= self.width:
            return is_alone and len(row) < self.width and extent(row) < self._needed
        # A number has been pushed into a column that holds none: the last, or the first that is usually blank.
        wordy = [self._needed] if self._needed <= self._last else [self._last] if self._ends_in_text else []
        is_pushed = any(is_value(field_at(row, position)) for position in wordy)
        return len(row) > self._widest and (self._overflows(row) or is_pushed)

    def unreadable(self, row: TextRow, line: str) -> TextRow:
        """The fields of a shifted line. Only the first is sure to be in its place; the others quote the line."""
        quoted = f"{shortened(line.strip())} ({len(row)} cells)"
        return [row[0] if len(row) > 1 and not self._by_spaces else quoted] + [quoted] * (self._widest - 1)

    def cut_short(self, row: TextRow) -> TextRow | None:
        """The file's last line, if it stops early, with its final field made unreadable."""
        decimals = len(row[-1].replace(",", ".").partition(".")[2])
        lost_digits = len(row) == self._last + 1 and is_value(row[-1]) and decimals < self._last_decimals
        if len(row) >= self._needed and not lost_digits and (row[-1] or len(row) > self._needed):
            return None
        return [*row[:-1], row[-1] and row[-1] + _CUT]
