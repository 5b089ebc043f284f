"""Text to numbers. A clean column takes one cast, and only the odd fields of another are looked at closely."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import RawColumn
from pipeline.ingest.table.field_kinds import without_tolerance
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_IS_FOREIGN = bytes(byte not in b"0123456789.+-eE" for byte in range(256))
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = r"^[-+]?[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)(\.\d*)?$"
_WITH_SUFFIX = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,+-].*)")
_ONLY_POINT = re.compile(
    r"[-+]?(?:(?![1-9]\d{0,2}\.\d{3}$)\d*\.\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:(?:[, ']\d{3})+\.\d+|(?:,\d{3}){2,}))"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FLOAT32_PRECISION = 1.2e-7
_EVIDENCE_FIELDS = 40


def bytes_of(text: pa.StringArray) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each field starts, and the fields' bytes end to end."""
    _, offset_buffer, data_buffer = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(text) + 1, text.offset * 4)
    data = np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    return (offsets - offsets[0] if offsets[0] else offsets), data


def translated(text: pa.StringArray, table: bytes) -> pa.StringArray:
    """The fields with each byte replaced. A blank becomes an empty string."""
    offsets, data = bytes_of(text)
    return pa.StringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(data.tobytes().translate(table)))


def _tidied(field: str) -> str:
    if field.replace(".", "").replace(",", "").isdigit() and field.isascii():  # as nearly every field is
        return field
    if not field.isascii():
        # Not NFKC throughout, which would read a footnote's superscript as a digit.
        field = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in field)
        field = re.sub("[\u2212\u2013]", "-", field).replace("\u2019", "'")
    field = without_tolerance(field.strip().removeprefix("=").strip("\"' "))
    if negative := re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", field):
        return "-" + (negative[1] or negative[2])
    return re.sub(r"(?<=\d)[dD](?=[-+]\d+$)", "e", field)


def mark_shown(fields: Iterable[str]) -> str | None:
    """The decimal mark that most of these fields can only be read with."""
    votes = 0
    for field in fields:
        if "." in field or "," in field:
            field = _tidied(field)
            field = parts[1] if (parts := _WITH_SUFFIX.fullmatch(field)) and not re.match(_PLAIN, field) else field
            votes += bool(_ONLY_POINT.fullmatch(field)) - bool(_ONLY_POINT.fullmatch(field.translate({46: 44, 44: 46})))
    return None if not votes else "." if votes > 0 else ","


def unit_in_fields(fields: RawColumn) -> str:
    """The unit that most fields carry, as in "40 %"."""
    texts = [_tidied(text) for text in fields.as_text().to_pylist() if text]
    suffixes = Counter(parts[2] for t in texts if not re.match(_PLAIN, t) and (parts := _WITH_SUFFIX.fullmatch(t)))
    return next((suffix for suffix, count in suffixes.items() if 2 * count > len(texts)), "")


class UnknownDecimalMarkError(LogRefusedError):
    """The file does not show its decimal mark."""


def _looks_grouped(text: pa.StringArray) -> bool:
    """Whether the numbers are all the likes of 1.250 and 850, and some of each: whole numbers with thousands dots."""
    bare = _matching(text, r"^\s*[-+]?\d{1,3}\s*$")
    if not bare.any():
        return False
    dotted = _matching(text, r"^\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*$")
    return bool(dotted.any() and not (_matching(pc.ascii_trim_whitespace(text), _PLAIN) & ~bare & ~dotted).any())


class FileMarks:
    """What the whole file says about its decimal mark, for a column that holds only the likes of 1,234."""

    def __init__(self, declared: str | None, sample_rows: list[list[str]]) -> None:
        self.declared = declared
        self._all_sample_rows = sample_rows
        self._columns: list[pa.StringArray] | None = None
        self._sample_rows = sample_rows[:: len(sample_rows) // 40 + 1]
        self._shown: list[str | None] | None = None

    def _may_be_thousands(self, column: pa.StringArray, suits_thousands: bool) -> bool:
        """Whether this column or another looks grouped by dots, while no field of the sample shows a decimal point."""
        if self._columns is None:
            columns = list(zip_longest(*self._all_sample_rows, fillvalue=""))
            self._columns = [pa.array(fields, pa.string()) for fields in columns if "." in "".join(fields)]
        # Nobody groups 1.500 and not 1500, and hundreds of thousands are rare beside the likes of 300.000 as a decimal.
        suits_thousands &= not any(_matching(other, r"\d{3}\.?\d").any() for other in (column, *self._columns))
        if not suits_thousands and not any(map(_looks_grouped, (column, *self._columns))):
            return False
        return not any(mark_shown(other.to_pylist()) == "." for other in self._columns)

    @property
    def is_silent(self) -> bool:
        """Whether `decide` has found nothing that shows the mark."""
        return self._shown is not None and not any(self._shown)

    def decide(self, example: str, where: str, column: pa.StringArray, suits_thousands: bool) -> str:
        """The decimal mark of a column that shows none and holds `example`. Refuses the log when nothing tells."""
        if self.declared:
            return self.declared
        if self._shown is None:
            width = max(map(len, self._sample_rows), default=0)
            self._shown = [mark_shown(row[p] for row in self._sample_rows if p < len(row)) for p in range(width)]
        points, commas = self._shown.count("."), self._shown.count(",")
        is_doubtful = "." in example and not points and not commas and self._may_be_thousands(column, suits_thousands)
        if ("." in example and points >= commas and not is_doubtful) or (points and not commas):
            return "."
        if commas and (not points or ("," in example and commas >= points)):
            return ","
        raise UnknownDecimalMarkError(
            f"In {where}, '{example}' could hold a decimal mark or a thousands separator, and the file does not show "
            'which. Set `decimal = ","` or `decimal = "."` for the cell.'
        )


def _cast(text: pa.StringArray) -> Array:
    numbers: Array = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return numbers


def _cast_where(text: pa.StringArray, readable: Mask) -> Array:
    offsets, data = bytes_of(text)
    validity = pa.py_buffer(np.packbits(readable, bitorder="little"))
    masked = pa.StringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(data), validity)
    return np.require(_cast(masked), requirements="W")


def _matching(text: pa.StringArray, pattern: str) -> Mask:
    mask: Mask = pc.fill_null(pc.match_substring_regex(text, pattern), False).to_numpy(zero_copy_only=False)
    return mask


class LoggedUnit(Protocol):
    """What a reader of numbers needs to know of its column's unit."""

    def factor_of(self, spelling: str) -> float:
        """What takes a number with this unit in its field to the column's unit; NaN when nothing does."""

    def is_typical(self, number: float) -> bool:
        """Whether a running engine could show this number."""


class NumberReader:
    """Reads one column, block after block."""

    def __init__(
        self,
        marks: FileMarks,
        where: str,
        findings: FindingCollector,
        channel: str | None = None,
        unit: LoggedUnit | None = None,
    ) -> None:
        self._marks, self._where, self._findings, self._channel, self._unit = marks, where, findings, channel, unit
        self.mark: str | None = None
        self._was_clean = True
        self._earlier = pa.array([], pa.string())  # some fields of the last block that showed no mark

    def read(self, fields: RawColumn) -> Array:
        """The fields' numbers, with NaN where there is none. The result may be shared, so it must not be changed."""
        if fields.text is None or fields.text.null_count == len(fields.text):
            return np.full(len(fields), np.nan) if fields.numbers is None else fields.numbers
        numbers = self._read_text(fields.text)
        return numbers if fields.numbers is None else np.where(np.isnan(fields.numbers), numbers, fields.numbers)

    def _find_mark(self, text: pa.StringArray) -> None:
        offsets, data = bytes_of(text)
        content = data.tobytes()
        if b"," not in content and b"." in content[: offsets[min(len(text), _EVIDENCE_FIELDS)]]:
            data = data[: offsets[min(len(text), _EVIDENCE_FIELDS)]]
        marks = [np.flatnonzero(data == ord(mark)) for mark in ".,"]
        spread = np.concatenate([found[:: len(found) // _EVIDENCE_FIELDS + 1] for found in marks])
        fields = text.take(np.searchsorted(offsets, spread, "right") - 1).to_pylist()
        self.mark = mark_shown(fields)
        if self.mark is None and (example := next(filter(_EITHER.fullmatch, map(_tidied, fields)), None)):
            small, large = float(example.replace(",", ".")), float(re.sub("[.,]", "", example))
            suits_thousands = (
                self._unit is not None and self._unit.is_typical(large) and not self._unit.is_typical(small)
            )
            is_absurd = suits_thousands and self._channel == "speed"  # other channels are that small on small engines
            self.mark = self._marks.decide(
                example, self._where, pa.concat_arrays([self._earlier, text]), suits_thousands
            )
            if (
                self.mark in example
                and self._unit
                and self._unit.is_typical(large)
                and (self._marks.is_silent or is_absurd)
            ):
                other = "," if self.mark == "." else "."
                message = (
                    f"In {self._where}, '{example}' was read as {small:g}. If it means {large:g}, set "
                    f'`decimal = "{other}"`, or correct the column if the others are right.'
                )
                self._findings.add(
                    Rule.THOUSANDS_SEPARATOR, message, self._channel, example=example, severity="warning"
                )
            if self.mark not in example:
                message = (
                    f"In {self._where}, '{example}' was read with a thousands separator, as the file's decimal mark "
                    f"is '{self.mark}'. If that is wrong, set `decimal`."
                )
                self._findings.add(Rule.THOUSANDS_SEPARATOR, message, self._channel, example=example)
        self._earlier = pa.concat_arrays([text[:_EVIDENCE_FIELDS]])

    def _read_text(self, text: pa.StringArray) -> Array:
        if self.mark is None:
            self._find_mark(text)
        if self.mark == ",":
            text = translated(text, _SWAP_MARKS)
        # A cast that fails is slow in proportion to the bad fields, so it is tried only after a clean block.
        if self._was_clean:
            try:
                _cast(text[:_EVIDENCE_FIELDS])
                return _cast(text)
            except pa.ArrowInvalid:
                pass
        return self._read_mixed(text)

    def _read_mixed(self, text: pa.StringArray) -> Array:
        offsets, data = bytes_of(text)
        padded = np.count_nonzero(data == ord(" ")) > len(text) // 4
        if padded:
            text = pc.ascii_trim_whitespace(text)
            offsets, data = bytes_of(text)
        filled = offsets[1:] > offsets[:-1]
        if text.null_count:  # a null may still have bytes under it
            filled &= text.is_valid().to_numpy(zero_copy_only=False)
        if not filled.any():
            return np.full(len(text), np.nan)
        plain = filled & (data.take(offsets[1:] - 1, mode="clip") - np.uint8(ord("0")) <= 9)
        if plain.any():
            foreign = np.flatnonzero(np.frombuffer(data.tobytes().translate(_IS_FOREIGN), bool))
            plain[np.searchsorted(offsets, foreign.astype(np.int32), "right") - 1] = False
        try:
            numbers = _cast_where(text, plain)
        except pa.ArrowInvalid:  # a field such as "1.2.3" has only the characters of a number
            plain = _matching(text, _PLAIN)
            numbers = _cast_where(text, plain)
        odd = np.flatnonzero(filled & ~plain)
        self._was_clean = not padded and np.count_nonzero(plain) == len(text) - text.null_count
        if len(odd):
            distinct = text.take(odd).dictionary_encode()
            numbers[odd] = self._read_odd(distinct.dictionary)[distinct.indices.to_numpy()]
        return numbers

    def _read_odd(self, text: pa.StringArray) -> Array:
        """Thousands separators, typographic signs, and units in the field."""
        numbers = np.full(len(text), np.nan)
        with_digits = np.flatnonzero(_matching(text, r"\p{Nd}"))
        fields, factors = [], []
        for field in map(_tidied, text.take(with_digits).to_pylist()):
            parts = None if re.match(_PLAIN, field) else _WITH_SUFFIX.fullmatch(field)
            factor = (self._unit.factor_of(parts[2]) if self._unit else np.nan) if parts else 1.0
            fields.append(parts[1] if parts and factor == factor else field)
            factors.append(factor if factor == factor else 1.0)
        tidied = pa.array(fields, pa.string())
        readable = _matching(tidied, _PLAIN) | _matching(tidied, _GROUPED)
        with np.errstate(over="ignore"):
            numbers[with_digits] = _cast_where(pc.replace_substring_regex(tidied, "[, ']", ""), readable) * factors
        return numbers


def without_sentinels(numbers: Array, cell: CellConfig, channel: str) -> Array:
    """The numbers as logged, with NaN for those that the cell or the channel declares to mean no reading."""
    for sentinel in (*cell.sentinels, *cell.channel(channel).sentinels):
        # A file of 32-bit floats holds 655.35 only nearly.
        numbers = np.where(np.abs(numbers - sentinel) <= _FLOAT32_PRECISION * abs(sentinel), np.nan, numbers)
    return numbers
