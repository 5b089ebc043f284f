"""Sizes past which a file is refused, all far above what a test cell writes, and the sizes of blocks."""

from pipeline.timeseries.sampling import OPENING_ROWS

MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 4 * 2**20
MAX_PREAMBLE_ROWS = 10_000
MAX_WORKBOOK_BYTES = 2 * 2**30  # unpacked
MAX_MATLAB_BYTES = 2 * 2**30  # unpacked, before version 7.3
MAX_SHEET_CELLS = 100_000_000
MAX_GZIP_BYTES = 64 * 2**30  # unpacked
MAX_GZIP_RATIO = 500
GZIP_RATIO_FROM_BYTES = 64 * 2**20  # a small file may pack as well as it likes
MAX_RESAMPLED_ROWS = 500_000_000

BLOCK_ROWS = 65_536
SAMPLE_ROWS = 200
_WIDE_COLUMNS = 64  # no rig has this many channels, so only extras shorten the blocks
_WIDE_BLOCK_FIELDS = 2**20


def block_rows(columns: int, most: int) -> int:
    """How many rows of so many columns are held at once. A log's first block must still show its sample period."""
    return most if columns <= _WIDE_COLUMNS else min(most, max(_WIDE_BLOCK_FIELDS // columns, OPENING_ROWS))
