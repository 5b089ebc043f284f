"""LabVIEW measurement files (.lvm). Each channel is gathered from all the segments, with its own times and unit."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import WantedNames, is_unit, split_label
from pipeline.ingest.channels.numbers import FileMarks, NumberReader
from pipeline.ingest.clock.stamps import is_labview_time
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats.blank_lines import squeezed
from pipeline.ingest.formats.encoding import find_encoding, first_bytes, line_chunks
from pipeline.ingest.formats.lvm_segments import X_VALUE, Segment, segments
from pipeline.ingest.limits import BLOCK_ROWS
from pipeline.ingest.multirate.recording import Recording, Track
from pipeline.ingest.source import RawColumn
from pipeline.ingest.table.field_kinds import TextRow
from pipeline.ingest.table.preamble import along
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.units.parse import unit_change

_HEADER_LINES = 30  # the separator is declared within these
_SAME_START_S = 1.0  # a header's time may be in whole seconds, so within this it only confirms the X values
_COLUMN = pa.struct({"time_s": pa.float64(), "number": pa.float64(), "text": pa.string()})


@dataclass
class _Clock:
    """Follows one channel's time from segment to segment."""

    zone: ZoneInfo
    start: datetime | None  # the moment at which the recording's time is zero
    offset_s: float = 0.0  # what is added to the segment's X values
    began: datetime | None = None
    first_x: float = np.nan
    next_x: float = np.nan
    segment: int = 0

    def enter(self, segment: Segment, position: int, first_x: float, has_x: bool) -> None:
        """Places a new segment. Its header's time is that of its first sample."""
        began = segment.began(position)
        if began and self.start and began != self.began and not is_labview_time(first_x):
            since_s = began.replace(tzinfo=self.zone).timestamp() - self.start.replace(tzinfo=self.zone).timestamp()
            origin_x = np.nan_to_num(segment.number_of("X0", position)) if self.began is None else first_x
            if not has_x or abs(since_s - origin_x - self.offset_s) >= _SAME_START_S:
                self.offset_s = float(np.nan_to_num(since_s - origin_x))
        elif first_x == self.first_x and not has_x:  # the same header again, over the samples that follow
            self.offset_s += self.next_x - first_x
        self.began, self.first_x, self.segment = began, first_x, segment.number


class _Channel:
    """One column's samples, kept in a file so that memory does not grow with the log."""

    def __init__(self, label: str, unit: str, clock: _Clock, path: Path, stack: ExitStack) -> None:
        self.label, self.unit, self.clock, self._path = label, unit, clock, path
        self._writer = stack.enter_context(pa.ipc.new_file(path, pa.schema(_COLUMN)))
        self._digest = hashlib.sha256()

    def append(self, times_s: Array, text: pa.StringArray, unit: str, marks: FileMarks) -> None:
        numbers = NumberReader(marks, self.label, FindingCollector()).read(RawColumn(text))
        if unit != self.unit:
            factor, offset = unit_change(unit, self.unit) or (np.nan, np.nan)
            numbers = numbers * factor + offset
            text = pc.binary_join_element_wise(text, f"(in {unit})", " ")
        self._digest.update(times_s.tobytes())
        unread = pc.if_else(np.isnan(numbers), text, pa.scalar(None, pa.string()))
        self._writer.write_batch(pa.record_batch([times_s, numbers, unread], schema=pa.schema(_COLUMN)))

    def track(self, is_timed: bool, stack: ExitStack) -> Track:
        self._writer.close()
        table = pa.ipc.open_file(stack.enter_context(pa.memory_map(str(self._path)))).read_all()

        def part(name: str, first: int, count: int) -> pa.Array:
            return table[name].slice(first, count).combine_chunks()

        def values(first: int, count: int) -> RawColumn:
            return RawColumn(part("text", first, count), np.array(part("number", first, count)))

        def times_s(first: int, count: int) -> Array:
            return np.array(part("time_s", first, count))

        clock = self._digest.digest() if is_timed else None
        return Track(self.label, self.unit, ("1",), len(table), values, times_s if is_timed else None, clock)


class _Gatherer:
    """Sorts the segments' lines into channels. Segments of one shape are parsed together, since they can be tiny."""

    def __init__(self, first: Segment, separator: str, cell: CellConfig, scratch: Path, stack: ExitStack) -> None:
        self._separator, self._scratch, self._stack, self._zone = separator, scratch, stack, ZoneInfo(cell.timezone)
        self.marks = FileMarks(cell.decimal or ("," if first.tag("Decimal_Separator", 1) == "," else "."), [])
        self._has_x = first.tag("X_Columns", 1) != "No"
        self.is_timed = first.tag("X_Dimension", 1) in ("Time", "") and (
            self._has_x or first.number_of("Delta_X", 1) > 0
        )
        began, first_x = first.began(1), float(np.nan_to_num(first.number_of("X0", 1)))
        self.start = began and began - timedelta(seconds=0 if is_labview_time(first_x) else first_x)
        self.channels: dict[tuple[str, int], _Channel] = {}
        self._waiting: list[Segment] = []
        self._lines = 0

    def add(self, segment: Segment) -> None:
        if self._waiting and (_shape(segment) != _shape(self._waiting[0]) or self._lines >= BLOCK_ROWS):
            self.flush()
        self._waiting.append(segment)
        self._lines += len(segment.lines)

    def flush(self) -> None:
        waiting, self._waiting, self._lines = self._waiting, [], 0
        names = waiting[0].names
        padding = self._separator * len(names)
        lines = pa.array([line + padding for segment in waiting for line in segment.lines], pa.string())
        rows = pc.split_pattern(lines, self._separator)
        seen, x = Counter[str](), np.empty(0)
        for position, label in enumerate(names):
            text = pc.utf8_trim_whitespace(pc.list_element(rows, position))
            text = pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)
            if label == X_VALUE:
                x, x_position = NumberReader(self.marks, label, FindingCollector()).read(RawColumn(text)), position
            if not position and self.is_timed:
                continue
            seen[label] += 1
            unit = _unit(waiting[0], position)
            if (label, seen[label]) not in self.channels:
                path, clock = self._scratch / f"channel {len(self.channels)}", _Clock(self._zone, self.start)
                self.channels[label, seen[label]] = _Channel(label, unit, clock, path, self._stack)
            channel = self.channels[label, seen[label]]
            times_s, is_own = self._times_s(waiting, channel.clock, position, x, x_position + 1)
            # A channel with a rate of its own has fewer samples than the segment has lines.
            kept = np.flatnonzero(~(is_own & text.is_null().to_numpy(zero_copy_only=False)))
            channel.append(times_s[kept], text.take(kept), unit, self.marks)

    def _times_s(
        self, waiting: list[Segment], clock: _Clock, position: int, x: Array, leader: int
    ) -> tuple[Array, bool]:
        """The column's times, and whether they differ from the first channel's. `leader` is the X column's channel."""
        parts, first, is_own = [np.empty(0)], 0, leader > 1
        for segment in waiting:
            count = len(segment.lines)
            is_sampled = segment.number_of("Samples", position) > 0 and segment.number_of("Delta_X", position) > 0
            timed_by = position if is_sampled else leader
            interval_s = segment.number_of("Delta_X", timed_by)
            has_own_rate = is_sampled and interval_s != segment.number_of("Delta_X", leader)
            is_own |= has_own_rate
            if has_x := self._has_x and not has_own_rate:
                own_x = x[first : first + count]
            else:
                indices = segment.first_index + np.arange(count)
                own_x = np.nan_to_num(segment.number_of("X0", timed_by)) + indices * interval_s
            if count:
                if clock.segment != segment.number:
                    clock.enter(segment, timed_by, float(own_x[0]), has_x)
                clock.next_x = float(own_x[-1]) + interval_s
            parts.append(own_x + clock.offset_s)
            first += count
        return np.concatenate(parts), is_own


def _shape(segment: Segment) -> tuple[TextRow, TextRow | None]:
    return segment.names, segment.tags.get("Y_Unit_Label")


def _unit(segment: Segment, position: int) -> str:
    """A scaled channel often keeps its card's "Volts", so a unit in the name wins."""
    in_label = split_label(segment.names[position])[1]
    return in_label if is_unit(in_label) or not position else segment.tag("Y_Unit_Label", position)


def _lines(path: Path, encoding: str, findings: FindingCollector) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, less any long runs of blank ones."""
    first = 1
    with closing(line_chunks(path, encoding)) as chunks:
        for chunk in chunks:
            text = squeezed(chunk, ",")
            lines = [line.decode() for line in text.chunk.splitlines()]
            if not chunk.rstrip(b" ").endswith((b"\n", b"\r")) and lines[-1][-1:].isdigit():
                message = "The file does not end with a whole line. If it was still being written, copy it again."
                findings.add(Rule.CUT_SHORT, message, example=lines[-1])
                lines[-1] += " (cut short)"
            yield from zip((first + text.places(len(lines))).tolist(), lines, strict=True)
            first += len(lines) + text.removed


@contextmanager
def open_lvm(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens a LabVIEW measurement file."""
    findings = FindingCollector()
    encoding = find_encoding(first_bytes(path), cell.encoding, WantedNames(cell).configured)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)))
        lines = _lines(path, encoding, findings)
        head = list(islice(lines, _HEADER_LINES))
        separator = "," if any(line.startswith("Separator,") for _, line in head) else "\t"
        remaining = segments(chain(head, lines), separator, findings)
        if (first := next(remaining, None)) is None:
            raise LogRefusedError(
                f"It has no line of channel names, which begins with {X_VALUE}. Export it again, with headers."
            )
        gatherer = _Gatherer(first, separator, cell, scratch, stack)
        for segment in chain([first], remaining):
            gatherer.add(segment)
        gatherer.flush()
        tracks = [channel.track(gatherer.is_timed, stack) for channel in gatherer.channels.values()]
        recording = Recording("LabVIEW measurement", tracks, gatherer.start, cell, X_VALUE)
        recording.findings, recording.decimal = findings, gatherer.marks.declared
        recording.details["encoding"] = encoding
        recording.header_values = [value for row in first.tags.values() for value in along(row)]
        if segment.number > 1:
            findings.add(
                Rule.SEGMENTS, f"The file's {segment.number:,} segments were joined, each by its own times and units."
            )
        yield recording
