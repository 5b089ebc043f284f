"""Counts one channel's bad fields, text by text, in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.timeseries.arrays import Integers

MAX_TEXTS = 20  # distinct texts that get a finding of their own, per channel and rule


@dataclass
class Occurrences:
    """Where and how often one bad text occurs."""

    text: str
    place: str  # where the first one is in the file
    first_row: int
    last_row: int
    count: int = 0

    def add(self, rows: Integers) -> None:
        """Counts these rows, which come after those counted so far."""
        if len(rows):
            self.last_row = int(rows[-1])
            self.count += len(rows)


@dataclass
class BadValues:
    """The fields of one channel that break one rule."""

    max_texts: int = MAX_TEXTS
    by_text: list[Occurrences] = field(default_factory=list)
    others: Occurrences | None = None  # everything past the cap

    def add(self, texts: pa.StringArray, positions: Integers, first_row: int, place: Callable[[int], str]) -> None:
        """Counts the texts at these positions of a block that begins at `first_row`."""

        def begin(index: int) -> Occurrences:
            row = first_row + int(positions[index])
            return Occurrences(texts[index].as_py(), place(int(positions[index])), row, row)

        slots = self._slots(texts)
        unseen = np.flatnonzero(slots < 0)
        if len(unseen) and len(self.by_text) < self.max_texts:
            for text in pc.unique(texts.take(unseen))[: self.max_texts - len(self.by_text)]:
                self.by_text.append(begin(pc.index(texts, text).as_py()))
            slots = self._slots(texts)
            unseen = np.flatnonzero(slots < 0)
        rows = positions + first_row
        for slot, occurrences in enumerate(self.by_text):
            occurrences.add(rows[slots == slot])
        if len(unseen):
            self.others = self.others or begin(int(unseen[0]))
            self.others.add(rows[unseen])

    def __iter__(self) -> Iterator[Occurrences]:
        yield from self.by_text
        if self.others:
            yield self.others

    def _slots(self, texts: pa.StringArray) -> Integers:
        known = pa.array([occurrences.text for occurrences in self.by_text], texts.type)
        return np.asarray(pc.index_in(texts, value_set=known).fill_null(-1))
