"""Named values above or beside the table, in the ways that people and loggers write them."""

import re
from collections.abc import Iterator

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
    text = tidy(text)
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    if parts and (is_unit(parts[2]) or not is_value(text)):
        text, unit = parts[1], parts[2]
    return HeaderValue(name, unbracketed(unit) or in_label, text)


def _is_unit_field(field: str) -> bool:
    return not is_value(field) and unit_share([field]) == 1


def along(row: TextRow) -> Iterator[HeaderValue]:
    """The named values in one row: `name, value` with the unit on either side, or `name: value unit` in one field."""
    fields = [field for field in row if len(field) < _LONGEST_FIELD]
    for position, field in enumerate(fields):
        if not field or is_value(field):
            continue
        following = field_at(fields, position + 1)
        text = field.lstrip("#/%* ")
        if parts := next(filter(None, (pattern.fullmatch(text) for pattern in _IN_ONE_FIELD)), None):
            # A decimal comma in a comma-separated file parts the number.
            is_parted = re.fullmatch(r"\d+", parts[2]) and following[:1].isdigit()
            value = f"{parts[2]},{following}" if is_parted else parts[2]
            yield header_value_of(parts[1], value, following if is_unit(following) and not is_parted else "")
        after = field_at(fields, position + 2)
        if position == 0 and after and (not following or _is_unit_field(following)):
            yield header_value_of(field, after, following)
        elif following:
            yield header_value_of(field, following, after if _is_unit_field(after) else "")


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
    header_values = [
        header_value
        for index, row in enumerate(rows)
        for header_value in (*along(row), *_under(rows[index : index + 3]))
    ]
    return list(dict.fromkeys(header_values))
