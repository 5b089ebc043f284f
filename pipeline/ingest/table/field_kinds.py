"""What a field of text holds: a value, a sign of no reading, or a remark."""

import re
from collections.abc import Callable

from pipeline.ingest.channels.labels import is_unit

TextRow = list[str]
_NUMBER = re.compile(r"[-+\u2212(]?[.,]?\d(?:[\d.,']|[ \xa0\u202f]\d{3}(?!\d))*(?:[eEdD][-+]?\d+)?[-)]?")
_MOMENT = re.compile(
    r"(?:[A-Za-z]{3,9},? ){0,2}"
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d|\d{1,4}:\d|\d\d?[-/. ]*[A-Za-z]{3,9}[-/., ]*\d\d|\d\d?,? \d\d[\d:]|\d{8}[T_ ]\d)"
    r"[\d\-/:.,\sT_+]*(?:[A-Za-z.]{1,4} ?){0,2}"
)
_MISSING = re.compile(r"n/?a|nan|null|[-+]?inf|err(or)?|#[A-Z/0!?]+|#+|\*+|x+", re.I)
_TOLERANCE = re.compile(r"(?<=[\d%]) ?(?:±|\+/?-) ?\d[\d.,]*(?:[eE][-+]?\d+)?")
# People number their points as in "#2" or "#2b".
_COMMENT = re.compile(r"#(?! ?\d+$|\d+[A-Za-z]\d?$)|//|```|\*\*\*|% ")


def is_value(field: str) -> bool:
    """Whether the field holds a number, with or without its unit, or a date or a time."""
    if len(field) > 64:
        return False
    field = without_tolerance(field)
    number = _NUMBER.match(field)
    rest = field[number.end() :] if number else "/"
    return not rest or _MOMENT.fullmatch(field) is not None or (rest[0] != "/" and is_unit(rest))


def without_tolerance(field: str) -> str:
    """The field without the uncertainty in the likes of "300 ± 3 kg/h"."""
    return _TOLERANCE.sub("", field) if "±" in field or "+" in field else field


def is_missing(field: str) -> bool:
    """Whether the field is one of the usual ways of saying that there is no reading."""
    return _MISSING.fullmatch(field) is not None


def is_comment(row: TextRow) -> bool:
    """Whether the row starts with one of the marks that begin a remark."""
    if not row or not _COMMENT.match(row[0]) or is_missing(row[0]):
        return False
    others = [field for field in row[1:] if field]
    is_named_point = row[0][1:2].isalpha() and len(others) >= 2 and all(map(is_value, others))  # "#idle, 300, 10"
    return not is_named_point


def field_at(row: TextRow, position: int) -> str:
    """The row's field at this position; blank beyond its end."""
    return row[position] if position < len(row) else ""


def extent(row: TextRow, counts: Callable[[str], bool] = bool) -> int:
    """The row's width up to its last filled field, or up to the last one that `counts`."""
    return next((width for width in range(len(row), 0, -1) if counts(row[width - 1])), 0)


def unit_share(row: TextRow) -> float:
    """The share of the row's filled fields that look like units."""
    filled = [field for field in row if field]
    units = sum(is_unit(field) or field[0] + field[-1] in ("[]", "()") for field in filled)
    return units / max(len(filled), 1)
