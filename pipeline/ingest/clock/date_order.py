"""Whether a date is day first or month first."""

import re
from collections.abc import Iterable

import pyarrow as pa

from pipeline.ingest.clock import stamps
from pipeline.ingest.clock.stamps import Patterns, read_stamps

NUMERIC_DATE = r"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)[-/.](?P<year>\d{4}|\d\d)"


def share_read(text: pa.StringArray, patterns: Patterns) -> float:
    """The share of the fields that these patterns can read."""
    return float(read_stamps(text, patterns).readable.mean()) if len(text) else 0.0


def date_order(dates: Iterable[str], hint: str) -> Patterns | None:
    """Day first or month first, if any date shows it. `hint` is a header's "dd/mm/yyyy"."""
    if stated := re.search(r"(dd|tt)\W?mm\W?(yy|jj)|(mm)\W?dd\W?yy", hint.lower()):
        return stamps.MONTH_FIRST if stated[3] else stamps.DAY_FIRST
    is_harmless = True
    for date in filter(None, (re.match(NUMERIC_DATE, text) for text in dates)):
        first, second = int(date["a"]), int(date["b"])
        # 25/03/24 could also be year first.
        may_be_year_first = len(date["year"]) == 2 and int(date["year"]) <= 31 and first != int(date["year"])
        if first <= 12 < second <= 31:
            return stamps.MONTH_FIRST
        if date["mark"] == "." or (second <= 12 < first <= 31 and not may_be_year_first):
            return stamps.DAY_FIRST
        is_harmless &= first == second and not may_be_year_first
    return stamps.DAY_FIRST if is_harmless else None


def date_formats(example: str) -> list[str]:
    """The values of `date_format` that could describe an ambiguous date, the likeliest first."""
    date = re.search(NUMERIC_DATE, example)
    mark, year = (date["mark"], "%Y" if len(date["year"]) == 4 else "%y") if date else ("/", "%Y")
    clock = ("", " %H:%M", " %H:%M:%S")[min(example.count(":"), 2)]
    if re.search(r"[ap]m\b", example, re.I):
        clock = clock.replace("%H", "%I") + " %p"
    orders = [("%d", "%m", year), ("%m", "%d", year)]
    if date and year == "%y" and len(date["a"]) == 2 and int(date["b"]) <= 12 and 1 <= int(date["year"]) <= 31:
        orders = orders[:1] if int(date["a"]) > 12 else orders
        # With hyphens, the year usually comes first.
        orders.insert(0 if mark == "-" else len(orders), ("%y", "%m", "%d"))
    return [mark.join(order) + clock for order in orders]


def ask_for_date_format(example: str) -> str:
    """The sentences that ask the user to settle an ambiguous date."""
    options = " or ".join(f'`date_format = "{option}"`' for option in date_formats(example))
    return f"The date in '{example}' can be read in more than one way. Set {options} for the cell."


def configured_order(date_format: str | None, text: pa.StringArray) -> Patterns | None:
    """The order of a `date_format` that gives the date alone, or another form of the time of day."""
    order = re.match(r"%-?([dm])\W%-?[dm]\W%[yY]", date_format or "")
    patterns = order and (stamps.DAY_FIRST if order[1] == "d" else stamps.MONTH_FIRST)
    return patterns if patterns and share_read(text, patterns) > 0.5 else None
