"""What a field of text holds: a value, a sign of no reading, or a remark."""

import re

from pipeline.ingest.channels.labels import is_unit

TextRow = list[str]
_NUMBER = re.compile(r"[-+\u2212(]?[.,]?\d(?:[\d.,']|[ \xa0\u202f]\d{3}(?!\d))*(?:[eEdD][-+]?\d+)?[-)]?")
_MOMENT = re.compile(
    r"(?:[A-Za-z]{3,9},? ){0,2}"
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d|\d{1,4}:\d|\d\d?[-/. ]*[A-Za-z]{3,9}[-/., ]*\d\d|\d\d?,? \d\d[\d:]|\d{8}[T_ ]\d)"
    r"[\d\-/:.,\sT_+]*(?:[A-Za-z.]{1,4} ?){0,2}"
)
_MISSING = re.compile(r"n/?a|nan|null|[-+]?inf|err(or)?|#[A-Z/0!?]+|#+|\*+|x+", re.I)
_COMMENT = re.compile(r"#(?! ?\d+$)|//|```|\*\*\*|% ")


def is_value(field: str) -> bool:
    """Whether the field holds a number, with or without its unit, or a date or a time."""
    if len(field) > 64:
        return False
    number = _NUMBER.match(field)
    rest = field[number.end() :] if number else "/"
    return not rest or _MOMENT.fullmatch(field) is not None or (rest[0] != "/" and is_unit(rest))


def is_missing(field: str) -> bool:
    """Whether the field is one of the usual ways of saying that there is no reading."""
    return _MISSING.fullmatch(field) is not None


def is_comment(row: TextRow) -> bool:
    """Whether the row starts with one of the marks that begin a remark."""
    return bool(row and _COMMENT.match(row[0]) and not is_missing(row[0]))


def field_at(row: TextRow, position: int) -> str:
    """The row's field at this position; blank beyond its end."""
    return row[position] if position < len(row) else ""


def unit_share(row: TextRow) -> float:
    """The share of the row's filled fields that look like units."""
    filled = [field for field in row if field]
    units = sum(is_unit(field) or field[0] + field[-1] in ("[]", "()") for field in filled)
    return units / max(len(filled), 1)
