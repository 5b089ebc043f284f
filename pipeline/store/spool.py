"""Keeps the validated rows between the two passes, so that a log is parsed once."""

import pickle
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import pyarrow as pa

from pipeline.context.blocks import Block

_IN_MEMORY_BYTES = 24 * 2**20


class Spool:
    """Blocks or tables that are written once and then read back in order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._count = 0

    def append(self, item: Block | pa.Table) -> None:
        """Adds an item at the end."""
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def blocks(self, usable: Collection[str], blank: Collection[str]) -> Iterator[Block]:
        """The rows with only the usable channels. A channel that is blank throughout flags no row."""
        for block in self:
            values = {channel: block.values[channel] for channel in usable}
            bad_rows = {channel: rows for channel, rows in block.bad_rows.items() if channel not in blank}
            yield replace(block, values=values, bad_rows=bad_rows)

    def __iter__(self) -> Iterator[Block | pa.Table]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)


@contextmanager
def open_spool(scratch: Path) -> Iterator[Spool]:
    """A spool that stays in memory while it is small, and moves into `scratch` when it grows."""
    with SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(scratch)) as file:
        yield Spool(file)
