"""What every file format is reduced to: named columns, values above the table, and batches of fields."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.limits import BLOCK_ROWS, SAMPLE_ROWS, block_rows
from pipeline.system.errors import machine_failure
from pipeline.timeseries.arrays import Integers
from schemas.errors import LogRefusedError
from schemas.text import shortened

# Tells which of a column's numbers are possible readings.
Screen = Callable[[Array], Mask]

# Raised by a line of our own, these are bugs in dynogas and say nothing about the file.
_BUGS = (ArithmeticError, AssertionError, AttributeError, LookupError, NameError, TypeError)


class UnusableChannelError(Exception):
    """One channel cannot be used. The message gives the cause and the fix."""


class UnknownTimeFormError(UnusableChannelError):
    """The times need a `date_format`, and these are the likely ones."""

    def __init__(self, message: str, date_formats: list[str]) -> None:
        super().__init__(message)
        self.date_formats = date_formats


@dataclass(frozen=True)
class ColumnUse:
    """What a column is read for. A format that resamples needs to know."""

    name: str  # the channel, or the extra's name
    screen: Screen | None = None  # without one, the last value stands until the next and nothing is interpolated
    is_held: bool = False  # its last value stands for any length of time
    is_incidental: bool = False  # nobody asked for it by name, so it neither refuses the log nor brings a finding


Uses = Mapping[int, ColumnUse] | None


@dataclass(frozen=True)
class FileColumn:
    """A column of a file, as its header describes it."""

    position: int  # 0-based
    label: str  # as in the file
    name: str  # the label without its unit
    unit: str = ""
    groups: tuple[str, ...] = ()  # what tells repeated names apart: an MDF or TDMS group, or another header row
    aside: bool = False  # part of a side table
    fault: str = ""  # why the file itself says that its values cannot be used, with the fix

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" '{self.name}'" if self.name else "")


@dataclass(frozen=True)
class HeaderValue:
    """A named value above the table."""

    name: str
    unit: str
    text: str
    is_meant: bool = field(default=True, compare=False)  # False for a pairing that is possible, but not how it reads
    as_written: str = field(default="", compare=False)  # `text` before anything like a unit was taken off its end


@dataclass(frozen=True)
class RawColumn:
    """Part of a column. A field is in `text`, or in `numbers` where the file stores it as a number, or blank."""

    text: pa.StringArray | None = None
    numbers: Array | None = None
    unsampled: Mask | None = None  # the rows at whose time the channel has no sample; a finding has said so

    def __len__(self) -> int:
        return len(self.numbers if self.numbers is not None else self.text or ())

    def __getitem__(self, rows: slice) -> "RawColumn":
        return RawColumn(
            None if self.text is None else self.text[rows],
            None if self.numbers is None else self.numbers[rows],
            None if self.unsampled is None else self.unsampled[rows],
        )

    @property
    def is_blank(self) -> Mask:
        blank = np.ones(len(self), np.bool_) if self.numbers is None else np.isnan(self.numbers)
        if self.text is not None:
            blank &= pc.fill_null(pc.equal(pc.utf8_trim_whitespace(self.text), ""), True).to_numpy(zero_copy_only=False)
        return blank

    def take(self, positions: Integers) -> "RawColumn":
        """The fields at these positions."""
        return RawColumn(
            None if self.text is None else self.text.take(positions),
            None if self.numbers is None else self.numbers[positions],
        )

    def as_text(self) -> pa.StringArray:
        """Every field as text, with an empty string for a blank."""
        text = self.text
        if self.numbers is not None:
            printed = pc.replace_substring(pa.array(self.numbers, from_pandas=True).cast(pa.string()), "e+", "e")
            text = printed if text is None else pc.coalesce(text, printed)
        return pc.fill_null(text, "")

    @staticmethod
    def joined(parts: Sequence["RawColumn"]) -> "RawColumn":
        """The parts, one after the other."""
        text = numbers = None
        if any(part.text is not None for part in parts):
            text = pa.concat_arrays([pa.nulls(len(p), pa.string()) if p.text is None else p.text for p in parts])
        if any(part.numbers is not None for part in parts):
            numbers = np.concatenate([np.full(len(p), np.nan) if p.numbers is None else p.numbers for p in parts])
        unsampled = None
        if any(part.unsampled is not None for part in parts):
            unsampled = np.concatenate(
                [np.zeros(len(p), np.bool_) if p.unsampled is None else p.unsampled for p in parts]
            )
        return RawColumn(text, numbers, unsampled)


@dataclass(frozen=True)
class Batch:
    """Some consecutive data rows."""

    fields: dict[int, RawColumn]  # by column position
    places: Integers  # each row's line, sheet row or sample, 1-based

    def __len__(self) -> int:
        return len(self.places)

    def column(self, column: FileColumn) -> RawColumn:
        """One column's fields."""
        return self.fields[column.position]

    def __getitem__(self, rows: slice) -> "Batch":
        return Batch({position: fields[rows] for position, fields in self.fields.items()}, self.places[rows])


def in_blocks(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same rows in batches of one length, and one shorter at the end. Wide batches are shorter."""

    def joined(parts: list[Batch]) -> Batch:
        fields = {position: RawColumn.joined([part.fields[position] for part in parts]) for position in parts[0].fields}
        return Batch(fields, np.concatenate([part.places for part in parts]))

    parts: list[Batch] = []
    held = 0
    for batch in batches:
        size = block_rows(len(batch.fields), BLOCK_ROWS)
        while held + len(batch) >= size:
            yield joined([*parts, batch[: size - held]])
            batch, parts, held = batch[size - held :], [], 0
        if len(batch):
            parts.append(batch)
            held += len(batch)
    if parts:
        yield joined(parts)


class Source(ABC):
    """An open file of any format."""

    row_word = "row"
    is_case_sensitive = False  # whether `t` and `T` are two names
    shares_rows = True  # whether all its columns were sampled together

    def __init__(self, format_name: str, columns: list[FileColumn]) -> None:
        self.format = format_name
        self.columns = columns
        self.details: dict[str, str] = {}
        self.header_values: list[HeaderValue] = []
        self.findings = FindingCollector()
        self.sample_rows: list[list[str]] = []  # the first rows' text fields, which tell the decimal mark
        self.date_formats: list[str] = []  # those that could settle a date that was found to be ambiguous
        self.has_header = True
        self.excluded: list[FileColumn] = []  # columns that a setting hides
        self.other_sheets: dict[
            str, bool
        ] = {}  # those of a workbook that were not chosen, and whether each may be a log
        self.rows_in_file = 0  # under the header, data or not; `batches` has set it by the time that it ends
        self.decimal: str | None = None  # when the file declares it
        self.time_column: FileColumn | None = None  # when the format itself keeps time, in seconds
        self.start: datetime | None = None  # the moment at which that time is zero

    @abstractmethod
    def batches(self, positions: Sequence[int], findings: FindingCollector, uses: Uses = None) -> Iterator[Batch]:
        """The data rows of these columns, from the top at each call. `uses` is given for the real read."""

    def sample(self, column: FileColumn) -> RawColumn:
        """The column's first fields."""
        first = next((batch for batch in self.batches([column.position], FindingCollector()) if len(batch)), None)
        return first.fields[column.position][:SAMPLE_ROWS] if first else RawColumn(numbers=np.empty(0))

    def place(self, number: int) -> str:
        """Where a row is in the file, in the words of its format."""
        return f"{self.row_word} {number}"


def _was_raised_here(error: BaseException) -> bool:
    """Whether the error comes from a line of the reader, and not from inside a library."""
    return Path(__file__).parent in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parents


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turns whatever a format's library raises into a refusal, except a failure of the machine or of dynogas."""
    try:
        yield
    except (LogRefusedError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        # A Rust library's panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if failure := machine_failure(error):
            raise failure from None
        if isinstance(error, _BUGS) and _was_raised_here(error):
            raise
        cause = shortened(" ".join(str(error).split()) or type(error).__name__)
        raise LogRefusedError(
            f"The {kind} is damaged or incomplete ({cause}). Copy or export it again from the test cell."
        ) from error
