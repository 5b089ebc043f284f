"""Named values above or beside the table, in the ways that people and loggers write them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pipeline.ingest.channels.labels import is_unit, split_label, tidy, unbracketed
from pipeline.ingest.source import HeaderValue
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_value, unit_share
from pipeline.ingest.table.header import TablePosition

_IN_ONE_FIELD = (re.compile(r"([^\W\d][^:=;\t]*?)\s*[:=;\t]\s*(.+)"), re.compile(r"([^\W\d].*?),?\s+([-+]?\d.*)"))
_NUMBER_AND_UNIT = re.compile(r"([-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?)[\s;]*([^\d\s.,:/-].*)")
_LONGEST_FIELD = 200


def header_value_of(label: str, text: str, unit: str = "") -> HeaderValue:
    """A named value, with its unit taken from the text, from `unit`, or from the label."""
    name, in_label = split_label(tidy(label).lstrip("#/%* ").rstrip(":= "))
    text = as_written = tidy(text)
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    if parts and (is_unit(parts[2]) or not is_value(text)):
        text, unit = parts[1], parts[2]
    return HeaderValue(name, unbracketed(unit) or in_label, text, as_written=as_written)


def _is_unit_field(field: str) -> bool:
    return not is_value(field) and unit_share([field]) == 1


def along(row: TextRow) -> Iterator[HeaderValue]:
    """The named values in one row: `name, value` with the unit on either side, or `name: value unit` in one field."""
    fields = [field for field in row if len(field) < _LONGEST_FIELD]
    free = 0  # reading from the left, the fields before this one are used up
    for position, field in enumerate(fields):
        if not field or is_value(field):
            continue
        following, after = field_at(fields, position + 1), field_at(fields, position + 2)
        text = field.lstrip("#/%* ")
        pairings = []  # each with the fields that it takes, the likeliest first
        if position == 0 and after and (not following or _is_unit_field(following)):
            pairings.append((header_value_of(field, after, following), 3))
        elif following and not (position == 0 and _is_unit_field(following) and following[0] in "[("):
            has_unit = _is_unit_field(after)
            pairings.append((header_value_of(field, following, after if has_unit else ""), 2 + has_unit))
        if parts := next(filter(None, (pattern.fullmatch(text) for pattern in _IN_ONE_FIELD)), None):
            # A decimal comma in a comma-separated file splits the number.
            is_parted = bool(re.fullmatch(r"\d+", parts[2]) and following[:1].isdigit())
            value = f"{parts[2]},{following}" if is_parted else parts[2]
            unit = following if is_unit(following) and not is_parted else ""
            is_marked = parts.re is _IN_ONE_FIELD[0]
            pairings.insert(
                0 if is_marked else 1, (header_value_of(parts[1], value, unit), 1 + bool(is_parted or unit))
            )
        for header_value, width in pairings:
            yield replace(header_value, is_meant=position >= free)
            free = position + width if position >= free else free


def _heads_values(rows: list[TextRow]) -> bool:
    """Whether the first row reads as names over a row of values, rather than as names and values side by side."""
    names = [field for field in rows[0] if field]
    values = [row for row in rows[1:] if unit_share(row) <= 0.5][:1]
    if not values or len(names) < 2 or any(map(is_value, names)) or unit_share(names[1:2]):
        return False
    numbers = [is_value(field) for field in values[0] if field]
    is_as_wide = len(numbers) == len(names) > 2 and not any(map(_is_unit_field, filter(None, values[0])))
    return numbers[0] or (is_as_wide and (any(numbers[::2]) or len(names) % 2 == 1))


def _under(rows: list[TextRow]) -> Iterator[HeaderValue]:
    """A row of names over a row of values, perhaps with a row of units between."""
    names, *below = rows
    units = below.pop(0) if len(below) > 1 and unit_share(below[0]) > 0.5 else []
    if below and not any(map(is_value, names)):
        for position, name in enumerate(names):
            if name and (text := field_at(below[0], position)):
                yield header_value_of(name, text, field_at(units, position))


def find_header_values(preamble: list[TextRow], table_position: TablePosition) -> list[HeaderValue]:
    """Every way of pairing a name with a value. A wrong pairing is harmless: its value is no number."""
    aside = [column.position for column in table_position.columns if column.aside]
    beside = (
        [[field_at(row, p) for p in aside] for row in table_position.above[len(preamble) :] + table_position.sample]
        if aside
        else []
    )
    rows = [row for row in preamble + beside if any(row)]
    header_values: list[HeaderValue] = []
    free = 0  # the rows before this one are used up
    for index, row in enumerate(rows):
        is_heading = index >= free and _heads_values(rows[index : index + 3])
        if is_heading:
            free = index + 2 + (unit_share(rows[index + 1]) > 0.5)
        header_values += [replace(value, is_meant=value.is_meant and index >= free) for value in along(row)]
        header_values += [replace(value, is_meant=is_heading) for value in _under(rows[index : index + 3])]
    meant = {value for value in header_values if value.is_meant}
    return [replace(value, is_meant=value in meant) for value in dict.fromkeys(header_values)]
