"""Parses dates and times of day, and recognises numbers that are dates.

Fields are grouped by shape, which is their text with each digit made 0 ("0000-00-00 00:00"). A regular expression is
matched once for each shape, and numpy then reads the digits of all its fields at once.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Mask
from pipeline.ingest.channels.numbers import bytes_of, translated
from pipeline.timeseries.arrays import Integers

SECOND_US = 1_000_000
DAY_US = 86_400 * SECOND_US

_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"), 1
    )
    for name in names.split()
}
# Only abbreviations that mean one thing.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "jst": 9}
ZONE_HOURS |= {"est": -5, "edt": -4, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE = rf"(?:(?:utc|gmt)?(?P<sign>[-+])(?P<zh>00?)(?::?(?P<zm>00))?|(?P<zone>{'|'.join(ZONE_HOURS)}))"
_FRACTION = r"(?:(?:[.,]|:(?=000(?!0)))(?P<f>0+))?"
_CLOCK = rf"(?P<H>00?):(?P<M>00?)(?::(?P<S>00?){_FRACTION})? *(?:(?P<p>[ap])\.?m\.?)? ?{_ZONE}?"
_THEN_CLOCK = rf"(?:(?:[t_]|,? +| - ){_CLOCK})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR = "(?P<Y>0000|00)"
_FIELDS = {
    "Y": "(?P<Y>0000)",
    "y": "(?P<Y>00)",
    "b": "(?P<b>[a-z]+)",
    "B": "(?P<b>[a-z]+)",
    "f": "(?P<f>0+)",
    "p": "(?P<p>[ap])m",
    "z": _ZONE,
    "Z": _ZONE,
    "a": "[a-z]+",
    "A": "[a-z]+",
    "I": "(?P<H>00?)",
    "%": "%",
} | {letter: f"(?P<{letter}>00?)" for letter in "mdHMS"}

Patterns = Sequence[re.Pattern[bytes]]
EXCEL_1970_DAYS = 25_569
LABVIEW_1970_S = 2_082_844_800  # LabVIEW counts from 1904
# Logs from 1990 to about 2050 fall into these ranges, and no test lasts long enough for its elapsed time to.
_EXCEL_DAYS = (32_874, 55_153)
_UNIX_S = (6.3e8, 2.6e9)
_UNSET_YEARS = np.array(["1900", "1904", "1970", "1980", "2000", "2001"], "datetime64[Y]")
_UNSET_DAYS = 31


def _compiled(*patterns: str) -> Patterns:
    return [re.compile(rf"[\s\"']*{pattern}[\s\"']*".encode(), re.I) for pattern in patterns]


def _numeric_date(first: str, second: str) -> Patterns:
    return _compiled(rf"{_WEEKDAY}(?P<{first}>00?)[-/.](?P<{second}>00?)[-/.]{_YEAR}{_THEN_CLOCK}")


UNAMBIGUOUS = _compiled(
    rf"(?P<Y>0000)[-/.](?P<m>00?)[-/.](?P<d>00?){_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<d>00?)[-/. ]*(?P<b>[a-z]{{3,9}})[-/., ]*{_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<b>[a-z]{{3,9}})[-/. ]+(?P<d>00?)[-/, ]+{_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<b>[a-z]{{3}}) +(?P<d>00?) {_CLOCK} (?P<Y>0000)",
    rf"(?P<Y>0000)(?P<m>00)(?P<d>00)[t_ -]?(?P<H>00):?(?P<M>00):?(?P<S>00){_FRACTION}{_ZONE}?",
)
DAY_FIRST = _numeric_date("d", "m")
MONTH_FIRST = _numeric_date("m", "d")
MINUTES_SECONDS = _compiled(rf"(?P<M>0{{1,4}}):(?P<S>00){_FRACTION}")
TIME_OF_DAY = _compiled(_CLOCK, rf"(?P<H>000?0?):(?P<M>00):(?P<S>00){_FRACTION}")


def patterns_of(date_format: str) -> Patterns:
    """A strftime format as a pattern. The fraction of a second may always be there or not."""
    parts = re.findall(r"%-?.|\s+|.", re.sub(r"%S[.,]%f", "%S", date_format))
    pattern = "".join(
        _FIELDS[part[-1]] + (_FRACTION if part[-1] == "S" and "%f" not in parts else "")
        if part[0] == "%"
        else r"\s+"
        if part.isspace()
        else re.escape(re.sub(r"\d", "0", part))
        for part in parts
    )
    return _compiled(pattern)


@dataclass(frozen=True)
class Stamps:
    """A column of dates or times of day, as numbers."""

    readable: Mask
    wall_us: Integers  # as on the clock: since 1970 when `dated`, else since midnight
    dated: Mask
    timed: Mask
    zoned: Mask
    offset_us: Integers  # ahead of UTC, where `zoned`


def _read_shape(match: re.Match[bytes], digits: np.ndarray, rows: Integers | slice, stamps: Stamps) -> None:
    """`digits` holds one row for each character of the shape."""
    fields = {name: text.decode().lower() for name, text in match.groupdict().items() if text}

    def number(name: str, most: int = 9) -> np.ndarray:
        total = np.zeros(digits.shape[1], np.int32)
        if name in fields:
            for row in digits[match.start(name) : match.end(name)][:most]:
                total *= 10
                total += row
        return total

    hour, minute, second = number("H"), number("M"), number("S")
    is_dated = "d" in fields and "Y" in fields
    readable = (second <= 60) & ((minute < 60) | ("H" not in fields))
    if "p" in fields:
        readable &= hour <= 12
        hour = hour % 12 + (12 if fields["p"] == "p" else 0)
    wall_us = ((hour * 60 + minute) * 60 + second).astype(np.int64) * SECOND_US
    wall_us += number("f", 6) * 10 ** max(6 - len(fields.get("f", "")), 0)
    if is_dated:
        year, day = number("Y"), number("d")
        month = number("m") + _MONTHS.get(fields.get("b", "")[:3], 0)
        if len(fields["Y"]) == 2:
            year += np.where(year < 70, 2000, 1900)
        readable &= (month >= 1) & (month <= 12) & (year >= 1900) & (year < 2200) & (wall_us <= DAY_US)
        months = np.where(readable, (year - 1970) * 12 + month - 1, 0)
        earliest = months.min()
        firsts = np.arange(earliest, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        readable &= (day >= 1) & (day <= np.diff(firsts)[months - earliest])
        wall_us += (firsts[months - earliest] + day - 1) * DAY_US
    stamps.readable[rows], stamps.wall_us[rows] = readable, wall_us
    stamps.dated[rows], stamps.timed[rows] = is_dated, "M" in fields
    if "sign" in fields or "zone" in fields:
        minutes = number("zh") * 60 + number("zm") + 60 * ZONE_HOURS.get(fields.get("zone", ""), 0)
        stamps.zoned[rows] = True
        stamps.offset_us[rows] = minutes.astype(np.int64) * (-60 if fields.get("sign") == "-" else 60) * SECOND_US


def read_stamps(text: pa.StringArray, patterns: Patterns) -> Stamps:
    """Reads each field by the first pattern that fits it."""
    size = len(text)
    masks = [np.zeros(size, bool) for _ in range(4)]
    stamps = Stamps(masks[0], np.zeros(size, np.int64), masks[1], masks[2], masks[3], np.zeros(size, np.int64))
    if not size:
        return stamps
    offsets, data = bytes_of(text)
    shapes = translated(text, _TO_SHAPE).view(pa.binary())
    distinct = [shapes[0].as_py()]
    if shapes.buffers()[2].to_pybytes() != distinct[0] * size or (np.diff(offsets) != len(distinct[0])).any():
        shapes = shapes.dictionary_encode()
        distinct = shapes.dictionary.to_pylist()
    for index, shape in enumerate(distinct):
        # Newer systems put a no-break space before AM and PM.
        spaced = shape.replace("\u202f".encode(), b"   ").replace("\xa0".encode(), b"  ")
        match = (
            next(filter(None, (pattern.fullmatch(spaced) for pattern in patterns)), None) if len(shape) < 80 else None
        )
        if match is None:
            continue
        rows: Integers | slice = slice(None)
        if len(distinct) == 1:
            characters = data.reshape(size, len(shape))
        else:
            rows = np.flatnonzero(shapes.indices.to_numpy() == index)
            characters = np.lib.stride_tricks.sliding_window_view(data, len(shape))[offsets[rows]]
        _read_shape(match, np.ascontiguousarray(characters.T) - np.uint8(ord("0")), rows, stamps)
    return stamps


def is_unix_time(seconds: float) -> bool:
    """Whether the number is a likely date as seconds since 1970."""
    return _UNIX_S[0] < seconds < _UNIX_S[1]


def is_labview_time(seconds: float) -> bool:
    """Whether the number is a likely date as seconds since 1904."""
    return is_unix_time(seconds - LABVIEW_1970_S)


def is_serial_date(days: float) -> bool:
    """Whether the number is a likely date as a spreadsheet counts them."""
    return _EXCEL_DAYS[0] < days < _EXCEL_DAYS[1]


def is_unset_clock(seconds: float) -> bool:
    """Whether a time since 1970 lies in the first weeks from which a clock counts when nobody has set it."""
    since_days = (seconds - _UNSET_YEARS.astype("datetime64[s]").astype(float)) / 86_400
    return bool(np.any((since_days >= -1) & (since_days < _UNSET_DAYS)))
