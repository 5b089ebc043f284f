"""Delimited text. pyarrow splits the lines; only the odd ones pass through Python."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from pipeline.core.arrays import Mask
from pipeline.ingest.channels.labels import WantedNames
from pipeline.ingest.channels.numbers import bytes_of
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats.blank_lines import Squeezed, squeezed
from pipeline.ingest.formats.delimited_dialect import (
    SEPARATOR_NAMES,
    SpaceSplitter,
    commonest,
    find_separator,
    split_line,
    with_quotes_closed,
)
from pipeline.ingest.formats.delimited_ragged import LineShape
from pipeline.ingest.formats.encoding import find_encoding, first_bytes, line_chunks
from pipeline.ingest.limits import MAX_PREAMBLE_ROWS, SAMPLE_ROWS
from pipeline.ingest.source import Batch, FileColumn, RawColumn, Source, Uses
from pipeline.ingest.table.field_kinds import TextRow, field_at
from pipeline.ingest.table.header import find_table
from pipeline.ingest.table.non_data_rows import RowJudge
from pipeline.ingest.table.preamble import find_header_values
from pipeline.ingest.table.transposed import find_transposed
from pipeline.system.threads import mapped_ahead
from pipeline.timeseries.arrays import Integers
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule

_HEAD_BYTES = 8 * 2**20
_UNLABELLED_SHARE = 0.3  # rows without a first field may be totals, unless they are more common than this
_CHUNKS_AHEAD = 12  # about two blocks of a narrow log, so that splitting goes on while the one before becomes numbers
_TAIL_ROWS = 20  # where totals and footers stand

_Split = tuple[bytes, dict[int, pa.StringArray], int, list[int]]  # a chunk, and what `_parse` makes of it


@dataclass(frozen=True)
class _ChunkPlace:
    lines: Integers  # the number that each of its lines has in the file
    row: int  # its first, among the data rows
    is_last: bool
    is_unfinished: bool  # the file ends here, without a line break


def _lines(chunk: bytes) -> list[str]:
    return [line.decode() for line in chunk.splitlines()]


def _first_bytes(text: pa.StringArray) -> np.ndarray:
    """Each field's first byte after any padding; 0 for a blank."""
    offsets, data = bytes_of(text)
    if not len(data):
        return np.zeros(len(text), np.uint8)
    first = np.where(offsets[1:] > offsets[:-1], data.take(offsets[:-1], mode="clip"), 0)
    return _first_bytes(pc.ascii_ltrim_whitespace(text)) if (first == ord(" ")).any() else first


class DelimitedText(Source):
    """A text file with one row on each line."""

    row_word = "line"

    def __init__(self, path: Path, cell: CellConfig) -> None:
        self._path = path
        self._splitters = ExitStack()
        wanted = WantedNames(cell)
        self._encoding = find_encoding(first_bytes(path), cell.encoding, wanted.configured)
        lines = self._head()
        self._separator = find_separator(lines)
        self._by_spaces = SpaceSplitter(lines) if self._separator == " " else None
        self._split_line = split = self._by_spaces or partial(split_line, separator=self._separator)
        if not self._by_spaces:
            width = commonest([line.count(self._separator) + 1 for line in lines[-SAMPLE_ROWS:] if line])
            lines = with_quotes_closed(lines, self._separator, width)
        if lines[0].strip('"').lower().startswith("sep="):
            lines[0] = ""
        self._table_position = table_position = find_table(map(split, lines), wanted, cell.header_row)
        if not table_position.columns:
            raise LogRefusedError("The file holds text but no table. If it is not a log, list it under `ignore`.")
        self._judge = RowJudge(table_position, self.place, lambda: map(split, lines))
        self.transposed = None if cell.header_row is not None else find_transposed(self.rows, table_position, wanted)
        self._shape = LineShape(table_position, self._by_spaces is not None)

        super().__init__("delimited text", table_position.columns)
        preamble = table_position.preamble
        if self._by_spaces:
            preamble = [[part.strip() for part in line.split("  ") if part] for line in lines[: len(preamble)]]
        self.header_values = find_header_values(preamble, table_position)
        self.sample_rows, self.has_header = table_position.sample, table_position.names_row is not None
        separator = SEPARATOR_NAMES.get(self._separator, self._separator)
        self.details = {"encoding": self._encoding, "separator": separator, **table_position.details}
        if self._shape.unfilled:
            message = (
                f"The rows have {self._shape.width} cells, fewer than the header has names. They were matched from the "
                f"left, which leaves {', '.join(map(str, self._shape.unfilled[:5]))} blank."
            )
            self.findings.add(Rule.SHORT_ROWS, message)
        if not cell.encoding and not self._encoding.startswith("utf"):
            message = f"The text is not UTF-8 and was read as {self._encoding}. If names look wrong, set `encoding`."
            self.findings.add(Rule.ASSUMED_ENCODING, message)

    def close(self) -> None:
        """Ends the threads that split lines ahead, also of a reading that was given up."""
        self._splitters.close()
        pa.default_memory_pool().release_unused()  # what those threads freed serves no other, and would add to the peak

    def rows(self, after: int = 0) -> Iterator[tuple[int, TextRow]]:
        """The lines below line `after`, one by one and so slowly, each with its number."""
        with closing(line_chunks(self._path, self._encoding)) as chunks:
            for number, line in enumerate(chain.from_iterable(map(bytes.splitlines, chunks)), 1):
                if number > after:
                    yield number, self._split_line(line.decode())

    def _head(self) -> list[str]:
        lines: list[bytes] = []
        size = 0
        enough = MAX_PREAMBLE_ROWS + SAMPLE_ROWS
        with closing(line_chunks(self._path, self._encoding)) as chunks:
            for chunk in chunks:
                lines += chunk.splitlines()
                size += len(chunk)
                if len(lines) > enough or size > _HEAD_BYTES:
                    break
        if len(lines) <= enough and not any(map(bytes.strip, lines)):
            raise LogRefusedError("The file is empty. Export the log again.")
        return b"\n".join(lines[:enough]).decode().split("\n")

    def sample(self, column: FileColumn) -> RawColumn:
        return RawColumn(pa.array([field_at(row, column.position) or None for row in self.sample_rows], pa.string()))

    def _data_chunks(self) -> Generator[tuple[bytes, bool]]:
        """Chunks from the first data row on, never split inside quotes, and whether each is the last."""
        to_skip = len(self._table_position.above)
        held = b""
        with closing(line_chunks(self._path, self._encoding)) as chunks:
            for chunk in chunks:
                if to_skip:
                    lines = chunk.splitlines(keepends=True)
                    chunk, to_skip = b"".join(lines[to_skip:]), max(to_skip - len(lines), 0)
                is_open = b'"' in held and held.count(b'"') % 2 == 1 and len(held) < _HEAD_BYTES
                # A short last chunk joins the one before, so that a footer is seen whole.
                if is_open or len(chunk) < 2**16:
                    held += chunk
                    continue
                if held:
                    yield held, False
                held = chunk
        if held:
            yield held, True

    def _parse(self, chunk: bytes, positions: list[int]) -> tuple[dict[int, pa.StringArray], int, list[int]]:
        """The fields of the lines that have the usual width, how many those are, and where the others stand."""
        ragged: list[int] = []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            ragged.append(row.number - 1)
            return "skip"

        names = [str(position) for position in positions if position < self._shape.width] or ["0"]
        table = arrow_csv.read_csv(
            pa.BufferReader(chunk),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=len(chunk) + 1, column_names=list(map(str, range(self._shape.width)))
            ),
            arrow_csv.ParseOptions(
                delimiter="\t" if self._by_spaces else self._separator,
                quote_char='"' if b'"' in chunk and not self._by_spaces else False,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=names,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        blank = pa.nulls(len(table), pa.string())
        columns = {int(name): table[name] for name in names}
        parsed = {p: c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for p, c in columns.items()}
        return {position: parsed.get(position, blank) for position in positions}, len(table), ragged

    def _split(self, chunk: bytes, positions: list[int]) -> _Split:
        """Like `_parse`, with the chunk rewritten where needed so that each line is one row."""
        if self._by_spaces:
            chunk = "".join("\t".join(self._by_spaces(line.expandtabs())) + "\n" for line in _lines(chunk)).encode()
        elif not chunk.endswith((b"\n", b"\r")):
            chunk += b"\n"
        if self._by_spaces or b'"' not in chunk:
            return chunk, *self._parse(chunk, positions)
        try:
            columns, size, ragged = self._parse(chunk, positions)
            last_line = chunk[chunk.rfind(b"\n", 0, -1) + 1 :]
            if size + len(ragged) == len(chunk.splitlines()) and last_line.count(b'"') % 2 == 0:
                return chunk, columns, size, ragged
        except pa.ArrowInvalid:
            pass  # a quote that never closes
        lines = with_quotes_closed(_lines(chunk), self._separator, self._shape.width)
        rows = (split_line(line, self._separator) for line in lines)
        quoted = (self._separator.join('"' + field.replace('"', '""') + '"' for field in row) for row in rows)
        chunk = "".join(line + "\n" for line in quoted).encode()
        return chunk, *self._parse(chunk, positions)

    def _split_chunks(self, positions: list[int]) -> Iterator[tuple[Squeezed, _Split, bool]]:
        """Each chunk of data, its fields, and whether it is the last."""

        def split(item: tuple[bytes, bool]) -> tuple[Squeezed, _Split, bool]:
            text = squeezed(item[0], self._separator)
            return text, self._split(text.chunk, positions), item[1]

        chunks = self._splitters.enter_context(closing(self._data_chunks()))
        return self._splitters.enter_context(mapped_ahead(split, chunks, _CHUNKS_AHEAD))

    def _doubtful(self, columns: dict[int, pa.StringArray], probes: list[int], size: int) -> Mask:
        """Rows that may not be data: no probe starts with a number, or the first holds a label that says so."""
        if not probes:
            return np.ones(size, bool)
        starts = [_first_bytes(columns[probes[0]])]
        if (starts[0] - np.uint8(ord("0")) <= 9).all():
            return np.zeros(size, bool)
        starts += [_first_bytes(columns[position]) for position in probes[1:]]
        numeric = [(start >= ord("+")) & (start <= ord("9")) & (start != ord("/")) for start in starts]
        doubtful: Mask = ~np.logical_or.reduce(numeric)
        if (starts[0] == 0).mean() < _UNLABELLED_SHARE:
            doubtful |= starts[0] == 0
        if len(worded := np.flatnonzero(~numeric[0] & (starts[0] != 0))):
            labels = columns[probes[0]].take(worded).dictionary_encode()
            is_telling = np.array([self._judge.is_telling(label.strip()) for label in labels.dictionary.to_pylist()])
            doubtful[worded] |= is_telling[labels.indices.to_numpy()]
        return doubtful

    def _probes(self, positions: Sequence[int]) -> list[int]:
        values = self._judge.value_positions
        read = [position for position in values if position in positions] or values
        return list(dict.fromkeys([0, read[len(read) // 2], read[-1]])) if read else []

    def batches(self, positions: Sequence[int], findings: FindingCollector, uses: Uses = None) -> Iterator[Batch]:
        probes = self._probes(positions)
        line, row = len(self._table_position.above) + 1, 1
        carried = 0  # lines at the chunk's start that belong to something left out above it
        odd: set[int] = set()  # lines of the chunk that are looked at one by one
        for text, (chunk, columns, size, ragged), is_last in self._split_chunks(sorted({*positions, *probes})):
            count = size + len(ragged)
            regular = np.delete(np.arange(count), ragged)
            suspects = np.concatenate([regular[self._doubtful(columns, probes, size)], ragged]).astype(int)
            # The rows under a repeated header may start like numbers: "-", "1/min".
            odd |= set(np.unique(suspects[:, None] + np.arange(self._table_position.header_height or 1)).tolist())
            odd |= set(range(max(count - _TAIL_ROWS, 0), count) if is_last else ())
            here = sorted(index for index in odd if index < count)
            skipped = list(range(carried))
            is_unfinished = is_last and not text.chunk.rstrip(b" ").endswith((b"\n", b"\r"))
            at = _ChunkPlace(line + text.places(count), row, is_last, is_unfinished)
            findings.blank_rows += text.removed
            rows = self._odd_rows(chunk, here, at, skipped, findings) if here else {}
            carried = max(skipped[-1] + 1 - count, 0) if skipped else 0
            del skipped[len(skipped) - carried :]
            kept = np.delete(np.arange(count), skipped)
            if ragged or is_last or len(kept) < count:
                source = np.zeros(count, np.int64)
                source[regular] = np.arange(size)
                source[list(rows)] = size + np.arange(len(rows))
                for position in positions:
                    mended = pa.array([field_at(fields, position) or None for fields in rows.values()], pa.string())
                    columns[position] = pa.concat_arrays([columns[position], mended]).take(source[kept])
            yield Batch({position: RawColumn(columns[position]) for position in positions}, at.lines[kept])
            line, row = line + count + text.removed, row + len(kept)
            odd = {index - count for index in odd if index >= count}
        self.rows_in_file = line - 1 - len(self._table_position.above)

    def _odd_rows(
        self, chunk: bytes, indices: list[int], at: _ChunkPlace, skipped: list[int], findings: FindingCollector
    ) -> dict[int, TextRow]:
        """The fields of those that are data; the others join `skipped`."""
        lines = chunk.splitlines()
        separator = "\t" if self._by_spaces else self._separator
        mark = separator.encode()
        rows: dict[int, TextRow] = {}

        def rows_from(start: int) -> Iterator[TextRow]:
            for line in map(lines.__getitem__, range(start, len(lines))):
                yield split_line(line.decode(), separator) if line.strip(mark) else []
            if not at.is_last:
                yield from (fields for _, fields in self.rows(int(at.lines[-1])))

        for index in indices:
            if skipped and index <= skipped[-1]:
                continue
            text, fields, number = lines[index].decode(), next(rows_from(index)), int(at.lines[index])
            if count := self._judge.rows_to_skip(fields, number, partial(rows_from, index + 1), findings):
                skipped += range(index, index + count)
                continue
            place = self.place(number)
            row = at.row + index - len(skipped)
            neighbours = lines[max(index - 1, 0) : index] + lines[index + 1 : index + 2]
            is_alone = all(other.count(mark) != lines[index].count(mark) for other in neighbours)
            is_final = index == len(lines) - 1
            may_be_cut = is_final and (at.is_unfinished or (is_alone and len(fields) < self._shape.width))
            if may_be_cut and not self._by_spaces and (cut := self._shape.cut_short(fields)):
                fields = cut
                message = f"The file stops in the middle of {place}. If it was still being written, copy it again."
                findings.add(Rule.CUT_SHORT, message, rows=(row, row), count=1, example=text)
            elif self._shape.is_shifted(fields, is_alone):
                message = (
                    f"{place.capitalize()} has {len(fields)} cells where the table has {self._shape.width}, so its "
                    "values cannot be matched to their columns. The row is kept without them."
                )
                findings.add(Rule.RAGGED_LINE, message, rows=(row, row), count=1, example=text)
                fields = self._shape.unreadable(fields, text)
            rows[index] = fields
        return rows


@contextmanager
def open_delimited(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Source]:
    """Opens delimited text."""
    text = DelimitedText(path, cell)
    if text.transposed is None:
        with closing(text):
            yield text
    else:
        source = text.transposed.source(text.format, lambda number: f"column {number}")
        source.details = {key: text.details[key] for key in ("encoding", "separator")} | source.details
        yield source
