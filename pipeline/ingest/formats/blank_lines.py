"""Takes long runs of blank lines out of a chunk of text at once, since each would otherwise pass through Python."""

from dataclasses import dataclass

import numpy as np

from pipeline.timeseries.arrays import Integers

_PROBE_STRIDE = 251  # a prime, so that it does not fall in step with the lines
_MOSTLY_BLANK, _MOSTLY_LINE_ENDS = 0.9, 0.25  # shares of a chunk's bytes that no run of data rows reaches
_LF, _CR = b"\n\r"


@dataclass(frozen=True)
class Squeezed:
    """A chunk in which only the last of each run of blank lines is left."""

    chunk: bytes
    kept: Integers | None = None  # None when the chunk is as it was
    removed: int = 0

    def places(self, count: int) -> Integers:
        """Where each of its `count` lines stood in the chunk, from 0."""
        return np.arange(count) if self.kept is None else self.kept


def squeezed(chunk: bytes, separator: str) -> Squeezed:
    """The chunk without its surplus blank lines, if it has many. A line of separators and spaces is blank too."""
    blank_bytes = b" \t\r\n" + separator.encode()
    probe = chunk[::_PROBE_STRIDE]
    blank_share = 1 - len(probe.translate(None, blank_bytes)) / max(len(probe), 1)
    if blank_share < _MOSTLY_BLANK and probe.count(_LF) + probe.count(_CR) < _MOSTLY_LINE_ENDS * len(probe):
        return Squeezed(chunk)
    data = np.frombuffer(chunk, np.uint8)
    is_end = (data == _LF) | ((data == _CR) & (np.append(data[1:], 0) != _LF))
    is_end[-1] = True
    if not chunk.strip(blank_bytes):
        removed = int(np.count_nonzero(is_end)) - 1
        return Squeezed(b"\n", np.array([removed]), removed)
    ends = np.flatnonzero(is_end) + 1
    lengths = np.diff(ends, prepend=0)
    is_filled = np.logical_or.reduceat(~np.isin(data, [*blank_bytes], kind="table"), ends - lengths)
    is_kept = is_filled | np.append(is_filled[1:], True)
    return Squeezed(data[np.repeat(is_kept, lengths)].tobytes(), np.flatnonzero(is_kept), int(np.sum(~is_kept)))
