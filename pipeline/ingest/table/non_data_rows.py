"""Tells data rows from what else stands among them: repeated headers, remarks and totals."""

import re
from collections.abc import Callable, Iterable
from itertools import islice

from pipeline.ingest.channels.labels import is_unit, split_label
from pipeline.ingest.collector import FindingCollector, shortened
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_comment, is_missing, is_value
from pipeline.ingest.table.header import TablePosition
from pipeline.ingest.table.statistic_rows import STATISTIC_LABEL, Statistics
from schemas.errors import LogRefusedError
from schemas.rules import Rule

ROWS_AHEAD = 100  # the longest table below the log that is told from it

# Gives the rows under the one being judged, afresh at each call.
Below = Callable[[], Iterable[TextRow]]

_SUMMARY_TITLE = re.compile(r"\W*(test )?(summary|statistics|averages|totals|zusammenfassung|statistik)\W*", re.I)


def _trimmed(row: TextRow) -> tuple[str, ...]:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return tuple(row[:end])


def _first_word(row: TextRow) -> str:
    return re.split(r"[:=]", row[0])[0].strip() if row else ""


class RowJudge:
    """Decides whether a row that does not look like the others is data."""

    def __init__(self, table_position: TablePosition, place: Callable[[int], str]) -> None:
        self._place = place
        self._last_passed_over = -1
        self._positions = [column.position for column in table_position.columns if not column.aside]
        self._has_side_table = len(self._positions) < len(table_position.columns)
        self._above = {_trimmed(row) for row in table_position.above}
        self._preamble_keys = {_first_word(row) for row in table_position.preamble if row and not is_value(row[0])} - {
            ""
        }
        self._names = {column.name.casefold() for column in table_position.columns} - {""}
        self._header = [] if table_position.names_row is None else table_position.above[table_position.names_row]
        self._has_units_row = table_position.units_row is not None
        self.value_positions = [
            position
            for position in self._positions
            if sum(is_value(field_at(row, position)) for row in table_position.sample[:40])
            >= max(len(table_position.sample[:40]) / 2, 1)
        ]
        self._first = next((p for p in self._positions if any(field_at(row, p) for row in table_position.sample)), 0)
        self._statistics = Statistics(table_position, self._first)
        self._header_rows = {_trimmed(row) for row in table_position.above[len(table_position.preamble) :]}

    def _refuse_another_header(self, filled: TextRow, row: TextRow, place: str) -> None:
        names = sum(split_label(field)[0].casefold() in self._names for field in filled)
        units = sum(is_unit(field) for field in filled if field.strip("-"))
        is_names = names >= 2 and 2 * names > len(filled)
        is_units = self._has_units_row and units >= 2 and 2 * units > len(filled)
        if is_names or is_units:
            raise LogRefusedError(
                f"At {place} the header is repeated with other {'columns' if is_names else 'units'} "
                f"('{shortened(', '.join(row))}'), so the rows below it mean something else. "
                "Split the file there into two logs."
            )

    def is_telling(self, label: str) -> bool:
        """Whether a row that starts with this may be something else than data, although it holds numbers."""
        row = [label]
        is_from_above = _first_word(row) in self._preamble_keys or label == field_at(self._header, 0)
        return is_comment(row) or is_from_above or bool(STATISTIC_LABEL.fullmatch(label))

    def rows_to_skip(self, row: TextRow, number: int, below: Below, findings: FindingCollector) -> int:
        """How many rows from this one on are not data, with a note why. Refuses a header that differs from the first.

        `number` is the row's line.
        """
        place, follows_break = self._place(number), self._last_passed_over == number - 1
        if not any(row):
            count = 1
        elif count := self._statistics.count(row, below(), follows_break):
            message = f"The totals or statistics at {place} are not data."
            findings.add(Rule.TOTAL_ROW, message, count=count, example=", ".join(filter(None, row)))
        elif count := self._other_table(row, below, follows_break):
            message = (
                f"Another table starts at {place}, such as a summary, and its rows are not data. "
                "If they are, remove the lines of text above them."
            )
            findings.add(Rule.OTHER_TABLE, message, count=count, example=", ".join(filter(None, row)))
        else:
            count = int(not self._judge(row, place, follows_break, findings))
        if count:
            self._last_passed_over = number + count - 1
        return count

    def _other_table(self, row: TextRow, below: Below, follows_break: bool) -> int:
        """The height of a short table that starts here, with a summary's title or with names that are not the log's."""
        filled = [field for field in row if field]
        has_title = len(filled) == 1 and _SUMMARY_TITLE.fullmatch(filled[0]) is not None
        if self._has_side_table or not (has_title or (follows_break and self._is_names(row))):
            return 0
        rows = [row, *islice(below(), ROWS_AHEAD)]
        start = next((index for index in range(1, len(rows)) if any(rows[index])), 0) if has_title else 0
        names = rows[start]
        own_names = sum(split_label(field)[0].casefold() in self._names for field in names)
        if not self._is_names(names) or (not has_title and 2 * own_names > len(filled)):
            return 0
        ends = (
            i for i in range(start + 1, len(rows)) if not any(rows[i]) or _trimmed(rows[i]) == _trimmed(self._header)
        )
        end = next(ends, len(rows))
        widths = [len(_trimmed(other)) for other in rows[start:end] if any(map(is_value, other))]
        return end if end <= ROWS_AHEAD and max(widths, default=0) == len(_trimmed(names)) else 0

    @staticmethod
    def _is_names(row: TextRow) -> bool:
        filled = [field for field in row if field]
        if is_comment(row) or len(set(filled)) < max(len(filled), 2):
            return False
        return not any(is_value(field) or is_missing(field) for field in filled) and not all(map(is_unit, filled))

    def _judge(self, row: TextRow, place: str, follows_break: bool, findings: FindingCollector) -> bool:
        fields = [field_at(row, position) for position in self._positions] if self._has_side_table else row
        filled = [field for field in fields if field]
        if not filled:
            return False
        values = sum(map(is_value, filled))
        text = ", ".join(filled)
        same_names = not values and "\t".join(_trimmed(row)).casefold() == "\t".join(_trimmed(self._header)).casefold()
        is_in_header = follows_break and _trimmed(row) in self._header_rows  # this takes in a row of channel numbers
        if same_names or is_in_header or (_trimmed(row) in self._above and not is_value(filled[0])):
            message = f"The header is repeated at {place}, as after a logger restart. It is not a data row."
            findings.add(Rule.REPEATED_HEADER, message, count=1, example=text)
            return False
        if not values:
            self._refuse_another_header(filled, row, place)
        if _first_word(row) in self._preamble_keys and (self._first in self.value_positions or not values):
            message = (
                f"The text above the table is repeated at {place} with other content. "
                "Values from the top of the file hold for the whole log; split the file if they should not."
            )
            findings.add(Rule.REPEATED_PREAMBLE, message, severity=None if values else "info", count=1, example=text)
            return False
        is_remark = not values and not filled[0][0].isdigit() and 2 * len(filled) <= max(len(self.value_positions), 2)
        # A footer: words where the first number belongs, and few values after them.
        is_footer = follows_break and self._first in self.value_positions and not is_value(filled[0])
        is_footer &= values <= max(len(self.value_positions) // 2, 1)
        starts_with_words = filled[0] == field_at(row, self._first) and not is_missing(filled[0])
        if is_comment(row) or (starts_with_words and (is_remark or is_footer)):
            findings.add(Rule.REMARK_ROW, f"The remark at {place} is not a data row.", count=1, example=text)
            return False
        return True
