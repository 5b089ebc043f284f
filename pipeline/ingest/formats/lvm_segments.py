"""The structure of a LabVIEW measurement file: a file header, then segments that may each have a header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.formats.delimited_dialect import split_line
from pipeline.ingest.limits import BLOCK_ROWS
from pipeline.ingest.table.field_kinds import TextRow, field_at, is_missing, is_value
from schemas.rules import Rule

X_VALUE = "X_Value"
_END_OF_HEADER, _START_SPECIAL, _END_SPECIAL = "***End_of_Header***", "***Start_Special***", "***End_Special***"
_SEGMENT_TAGS = {
    *("Channels", "Samples", "Date", "Time", "Notes", "X_Dimension", "X_Unit_Label", "X0", "Delta_X"),
    *("Y_Dimension", "Y_Unit_Label", "Test_Name", "Test_Series", "Test_Numbers", "UUT_Name", "UUT_M/N", "UUT_S/N"),
    "LabVIEW Measurement",
}


@dataclass
class Segment:
    """A header, and some of the data lines under it."""

    tags: dict[str, TextRow]  # the file's, overlaid with the segment's own
    names: TextRow
    number: int  # from 1; a long segment comes in several pieces with one number
    first_index: int = 0  # of these lines, within the segment
    lines: list[str] = field(default_factory=list)

    def tag(self, name: str, position: int) -> str:
        """A tag's value for the column at this position."""
        return field_at(self.tags.get(name, []), position)

    def number_of(self, name: str, position: int) -> float:
        """A tag's value as a number; NaN when it has none."""
        return as_number(self.tag(name, position))

    def began(self, position: int) -> datetime | None:
        """When the column's first sample in this segment was taken, by the local clock."""
        date, time = (self.tag(name, position) or self.tag(name, 1) for name in ("Date", "Time"))
        text = re.sub(r"(\.\d{6})\d+", r"\1", f"{date.replace('/', '-')} {time.replace(',', '.')}")
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return None


def as_number(text: str) -> float:
    """A number with either decimal mark; NaN for any other text."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return float("nan")


def segments(lines: Iterable[tuple[int, str]], separator: str, findings: FindingCollector) -> Iterator[Segment]:
    """The segments in order, in pieces of bounded length. A line that is neither header nor data is a finding."""
    tags: dict[str, TextRow] = {}
    segment: Segment | None = None
    in_header, in_special, awaits_names = True, False, False
    for number, line in lines:
        tag = line.partition(separator)[0].strip()
        if in_special or tag == _START_SPECIAL:
            in_special = tag != _END_SPECIAL
        elif not line.strip(separator + " "):
            continue
        elif tag == X_VALUE or (awaits_names and segment and tag not in _SEGMENT_TAGS and tag != _END_OF_HEADER):
            if segment:
                yield segment
            names = split_line(line, separator) if tag == X_VALUE or not segment else segment.names
            segment = Segment(
                dict(tags), names, segment.number + 1 if segment else 1, 0, [] if tag == X_VALUE else [line]
            )
            in_header = awaits_names = False
        elif tag == _END_OF_HEADER:
            awaits_names = True
        elif in_header or tag in _SEGMENT_TAGS or segment is None:
            in_header, awaits_names = True, False
            tags[tag] = split_line(line, separator)
        elif tag and not is_value(tag) and not is_missing(tag):
            findings.add(Rule.REMARK_ROW, f"The remark at line {number} is not a data row.", count=1, example=line)
        else:
            if len(segment.lines) == BLOCK_ROWS:
                yield segment
                segment = Segment(segment.tags, segment.names, segment.number, segment.first_index + BLOCK_ROWS)
            segment.lines.append(line)
    if segment:
        yield segment
