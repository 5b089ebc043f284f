"""Counts the rows in a special state, such as a fuel cut, for the findings."""

import numpy as np

from pipeline.context.blocks import ResultBlock
from schemas.flags import FLAG_BITS, STATE_FLAGS
from schemas.tables.findings import Finding, Severity

_REPORTED_STATES: dict[str, tuple[Severity, str]] = {
    "engine_off": ("info", ""),
    "fuel_cut": ("info", ""),
    "beyond_soot_limit": ("error", " Check both flow meters and their units."),
    "fuel_without_air": ("error", " Check the air meter."),
    "flow_not_inferred": ("warning", ""),
    "outside_property_model": ("warning", ' The default, property_model = "nasa", covers rich rows too.'),
    "flame_not_converged": ("warning", " Check the fuel's heating value."),
}


class StateTally:
    """Counts the valid rows, and the rows in each state that is worth a finding."""

    def __init__(self) -> None:
        self.valid_rows = 0
        self._spans: dict[str, tuple[int, int, int]] = {}

    def observe(self, block: ResultBlock) -> None:
        self.valid_rows += int(np.count_nonzero(block.valid))
        present = int(np.bitwise_or.reduce(block.flags))
        for state in _REPORTED_STATES:
            if present & FLAG_BITS[state]:
                rows = np.flatnonzero(block.flags & FLAG_BITS[state]) + block.first_row
                first_row, _, count = self._spans.get(state, (int(rows[0]), 0, 0))
                self._spans[state] = first_row, int(rows[-1]), count + len(rows)

    def findings(self) -> list[Finding]:
        return [
            Finding(
                rule=state,
                severity=_REPORTED_STATES[state][0],
                first_row=first_row,
                last_row=last_row,
                count=count,
                message=STATE_FLAGS[state] + _REPORTED_STATES[state][1],
            )
            for state, (first_row, last_row, count) in self._spans.items()
        ]
