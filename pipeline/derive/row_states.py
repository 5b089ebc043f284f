"""Counts the rows in a special state, such as a fuel cut, for the findings."""

import numpy as np

from pipeline.context.blocks import ResultBlock
from schemas.flags import FLAG_BITS, REPORTED_STATES
from schemas.rules import Rule
from schemas.tables.findings import Finding


class StateTally:
    """Counts the valid rows, and the rows in each state that is worth a finding."""

    def __init__(self) -> None:
        self.valid_rows = 0
        self._spans: dict[Rule, tuple[int, int, int]] = {}

    def observe(self, block: ResultBlock) -> None:
        """Counts the next block's rows."""
        self.valid_rows += int(np.count_nonzero(block.valid))
        present = int(np.bitwise_or.reduce(block.flags))
        for state in REPORTED_STATES:
            if present & FLAG_BITS[state.word]:
                rows = np.flatnonzero(block.flags & FLAG_BITS[state.word]) + block.first_row
                first_row, _, count = self._spans.get(state, (int(rows[0]), 0, 0))
                self._spans[state] = first_row, int(rows[-1]), count + len(rows)

    def findings(self) -> list[Finding]:
        """One finding for each state that some row was in."""
        return [
            state.finding(f"{state.meaning} {state.remedy}".strip(), rows=(first_row, last_row), count=count)
            for state, (first_row, last_row, count) in self._spans.items()
        ]
