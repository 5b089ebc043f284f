"""Tells data rows from what else stands among them: repeated headers, remarks and totals."""

import re
from collections.abc import Callable, Iterable
from itertools import chain, islice

from pipeline.ingest.channels.labels import is_unit, split_label
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.table.field_kinds import TextRow, extent, field_at, is_comment, is_missing, is_value
from pipeline.ingest.table.header import TablePosition
from pipeline.ingest.table.statistic_rows import STATISTIC_LABEL, SUSPECT_LABEL, RowKind, Statistics
from schemas.channels import TIME
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.text import shortened

# Under a line of words with nothing else to mark it, more rows than this are taken as the log going on.
_SHORT_TABLE_ROWS = 100
_REMARK_ROWS = 20  # remarks under a table seldom take more
_FEWEST_READINGS = 2  # no operating point can do without two flows, or a flow and a gas

# Gives the rows under the one being judged, afresh at each call.
Below = Callable[[], Iterable[TextRow]]

_SUMMARY_TITLE = re.compile(r"\W*(test )?(summary|statistics|averages|totals|zusammenfassung|statistik)\W*", re.I)


def _trimmed(row: TextRow) -> tuple[str, ...]:
    return tuple(row[: extent(row)])


def _is_words(field: str) -> bool:
    return any(map(str.isalpha, field)) and not is_value(field) and not is_missing(field)


def _first_word(row: TextRow) -> str:
    return re.split(r"[:=]", row[0])[0].strip() if row else ""


def _measured_positions(table_position: TablePosition, value_positions: list[int]) -> list[int]:
    """The channels' columns, without the time. Until two channels are known, any column of values may be one."""
    channels = table_position.channels
    others = [position for position in value_positions if channels.get(position) != TIME]
    measured = [position for position in others if position in channels]
    return measured if len(measured) >= _FEWEST_READINGS else others


class RowJudge:
    """Decides whether a row that does not look like the others is data."""

    def __init__(
        self, table_position: TablePosition, place: Callable[[int], str], rows: Callable[[], Iterable[TextRow]]
    ) -> None:
        """`rows` gives the file's rows from the top."""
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
        # Beyond the last name, and the columns of values that follow it, a field belongs to no table.
        self._width = max((column.position + 1 for column in table_position.columns if column.label), default=1)
        while self._width in self.value_positions or (
            not self._header and self._width <= max(self.value_positions, default=0)
        ):
            self._width += 1
        self.has_labels = self._first not in self.value_positions
        self._measured = _measured_positions(table_position, self.value_positions)
        self._statistics = Statistics(table_position, self._first, self._measured, rows)
        self._has_hashed_names = sum(row[0].startswith("#") for row in table_position.sample) > 1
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
        return is_comment(row) or is_from_above or bool(STATISTIC_LABEL.fullmatch(label) or SUSPECT_LABEL.search(label))

    def rows_to_skip(self, row: TextRow, number: int, below: Below, findings: FindingCollector) -> int:
        """How many rows from this one on are not data. Each is accounted for in `findings`.

        `number` is the row's line. Refuses a header that differs from the first.
        """
        place, follows_break = self._place(number), self._last_passed_over == number - 1
        example = ", ".join(filter(None, row))
        if not example:
            findings.blank_rows += 1
            self._last_passed_over = number
            return 1
        kind = self._statistics.judge(row, number, below(), follows_break)
        if kind is RowKind.STATISTIC:
            count = 1
            findings.leave_out(Rule.TOTAL_ROW, f"The totals or statistics at {place} are not data.", count, example)
        elif count := self._other_table(row, number, below, findings):
            message = (
                f"Another table starts at {place}, such as a summary, and its rows are not data. "
                "If they are, remove the lines of text above them."
            )
            findings.leave_out(Rule.OTHER_TABLE, message, count, example)
        else:
            count = int(not self._is_data(row, place, follows_break, below, findings))
        if count:
            self._last_passed_over = number + count - 1
            self._statistics.ignore(number, count)
        elif kind is RowKind.DOUBTFUL:
            message = (
                f"The row at {place} may be a total, a statistic or a limit, and was kept. Delete it if it is one."
            )
            findings.add(Rule.DOUBTFUL_ROW, message, count=1, example=example)
        return count

    def _other_table(self, row: TextRow, number: int, below: Below, findings: FindingCollector) -> int:
        """The height of a table that starts here, with a summary's title or with names that are not the log's."""
        filled = [field for field in row if field]
        has_title = len(filled) == 1 and _SUMMARY_TITLE.fullmatch(filled[0]) is not None
        follows_break = self._last_passed_over == number - 1
        if self._has_side_table or not (has_title or (follows_break and self._is_names(row))):
            return 0
        rows = enumerate(chain([row], below()))
        near = islice(rows, _SHORT_TABLE_ROWS)
        height, names = next(((i, other) for i, other in near if any(other) and (i or not has_title)), (0, []))
        own_names = sum(split_label(field)[0].casefold() in self._names for field in names)
        if not self._is_names(names) or (not has_title and 2 * own_names > len(filled)):
            return 0
        width, widest = extent(names), 0
        for _, other in rows:
            if not any(other) or _trimmed(other) == _trimmed(self._header) or widest > width:
                break
            height += 1
            if extent(other) > widest and any(map(is_value, other)):
                widest = extent(other)
        if widest != width:
            return 0
        has_units = any(is_unit(split_label(field)[1]) for field in names)
        if height < _SHORT_TABLE_ROWS or has_title or has_units or width != extent(self._header):
            return height + 1
        message = (
            f"The words at {self._place(number)} may head another table, whose rows were kept as data. "
            "If they do, delete that table."
        )
        findings.add(Rule.DOUBTFUL_ROW, message, count=height, example=", ".join(filled))
        return 0

    @staticmethod
    def _is_names(row: TextRow) -> bool:
        filled = [field for field in row if field]
        if is_comment(row) or len(set(filled)) < max(len(filled), 2):
            return False
        return not any(is_value(field) or is_missing(field) for field in filled) and not all(map(is_unit, filled))

    def _is_data(self, row: TextRow, place: str, follows_break: bool, below: Below, findings: FindingCollector) -> bool:
        fields = [field_at(row, position) for position in self._positions] if self._has_side_table else row
        filled = [field for field in fields if field]
        if not filled or not any(row[: self._width]):
            message = f"The cells at {place} stand beside the table, and are not data."
            findings.leave_out(Rule.REMARK_ROW, message, 1, ", ".join(filter(None, row)))
            return False
        values = sum(map(is_value, filled))
        text = ", ".join(filled)
        same_names = not values and "\t".join(_trimmed(row)).casefold() == "\t".join(_trimmed(self._header)).casefold()
        is_in_header = follows_break and _trimmed(row) in self._header_rows  # this takes in a row of channel numbers
        if same_names or is_in_header or (_trimmed(row) in self._above and not is_value(filled[0])):
            message = f"The header is repeated at {place}, as after a logger restart. It is not a data row."
            findings.leave_out(Rule.REPEATED_HEADER, message, 1, text)
            return False
        if not values:
            self._refuse_another_header(filled, row, place)
        is_whole = self._readings(row) >= max(len(self._measured) - 1, _FEWEST_READINGS)
        if _first_word(row) in self._preamble_keys and not is_whole and (not self.has_labels or not values):
            message = (
                f"The text above the table is repeated at {place} with other content. "
                "Values from the top of the file hold for the whole log; split the file if they should not."
            )
            findings.leave_out(Rule.REPEATED_PREAMBLE, message, 1, text, None if values else "info")
            return False
        if is_comment(row[:1]):
            return self._is_named_point(row, place, findings)
        if self._is_remark(row, filled, follows_break, below):
            findings.leave_out(Rule.REMARK_ROW, f"The remark at {place} is not a data row.", 1, text)
            return False
        is_half_empty = 2 * self._readings(row) <= len(self._measured)
        if follows_break and is_half_empty and not self.has_labels and _is_words(filled[0]):
            message = f"The row at {place} may be a remark, and was kept. Delete it if it is no operating point."
            findings.add(Rule.DOUBTFUL_ROW, message, count=1, example=text)
        return True

    def _readings(self, row: TextRow) -> int:
        return sum(is_value(field_at(row, position)) for position in self._measured)

    def _is_remark(self, row: TextRow, filled: TextRow, follows_break: bool, below: Below) -> bool:
        """A remark stands apart from the data rows, and has too few readings in the channels' columns to be one."""
        label = field_at(row, self._first)
        is_short = 2 * len(filled) <= max(len(self.value_positions), 2)
        if is_short and not any(map(is_value, filled)) and _is_words(label) and not label[0].isdigit():
            return True
        readings = self._readings(row)
        if readings >= max(len(self._measured), 1) or self._statistics.has_time(row):
            return False
        if follows_break and any(map(_is_words, filled)):
            has_words_for_readings = any(_is_words(field_at(row, p)) for p in self._measured if p != self._first)
            return readings < _FEWEST_READINGS or (has_words_for_readings and 2 * readings <= len(self._measured))
        # A stray number, or words in place of the first number, may be a logger's fault unless the data end here.
        lacks_readings = readings < len({*self._measured} - {self._first})
        is_odd = (follows_break and not label) or (_is_words(label) and not self.has_labels and lacks_readings)
        return is_odd and readings < _FEWEST_READINGS and not self._has_data(islice(below(), _REMARK_ROWS))

    def _has_data(self, rows: Iterable[TextRow]) -> bool:
        return any(self._readings(row) >= _FEWEST_READINGS or self._statistics.has_time(row) for row in rows)

    def _is_named_point(self, row: TextRow, place: str, findings: FindingCollector) -> bool:
        """Judges a row that starts with a comment mark, which may also begin an operating point's name."""
        text = ", ".join(filter(None, row))
        others = [field_at(row, position) for position in self.value_positions if position]
        if not others or not all(map(is_value, others)):
            findings.leave_out(Rule.REMARK_ROW, f"The remark at {place} is not a data row.", 1, text)
            return False
        if self._statistics.holds_readings or is_comment(row):
            message = f"The row at {place} is commented out. Remove the mark at its start if it is data."
            findings.leave_out(Rule.REMARK_ROW, message, 1, text, "warning")
            return False
        if not self._has_hashed_names:
            message = f"The row at {place} may be commented out, and was kept. Delete it if it is no operating point."
            findings.add(Rule.DOUBTFUL_ROW, message, count=1, example=text)
        return True
