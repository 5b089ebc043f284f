"""Counts the rows in a special state, such as a fuel cut, for the findings."""

import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.context.doubt import MAX_HARMLESS_EFFECT
from pipeline.context.fuel_streams import most_co2
from pipeline.context.log_context import LogContext
from pipeline.core.analysers.readings import DRY
from pipeline.derive.flow_notes import why_rich_rows_are_null
from schemas.flags import FLAG_BITS, REPORTED_STATES
from schemas.rules import Rule
from schemas.tables.findings import Finding

# Instruments that respond at unlike speeds put a few rows of a sound time series into these states, at each stop or
# fuel cut. They are notes while those rows hold too little of the fuel to move a total.
_BY_EFFECT = (Rule.FLOW_NOT_INFERRED, Rule.FUEL_WITHOUT_AIR, Rule.IMPOSSIBLE_EGR, Rule.CO2_ABOVE_MAXIMUM)


class StateTally:
    """Counts the valid rows, and the rows in each state that is worth a finding."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self.valid_rows = 0
        self._spans: dict[Rule, tuple[int, int, int]] = {}
        self._fuel = 0.0  # Sums of the fuel flow over rows, of which only the ratios are used.
        self._fuel_in = dict.fromkeys(_BY_EFFECT, 0.0)

    def observe(self, block: ResultBlock) -> None:
        """Counts the next block's rows."""
        self.valid_rows += int(np.count_nonzero(block.valid))
        present = int(np.bitwise_or.reduce(block.flags))
        context = self._context
        # An inferred fuel flow is unknown in the very rows that are counted, so the gas flow stands for it.
        load = context.fuel_kg_s if context.flow_source.meters_fuel else context.gas_kg_s
        fuel = np.fmax(load(block.columns), 0.0)
        self._fuel += float(fuel.sum())
        for state in REPORTED_STATES:
            if present & FLAG_BITS[state.word]:
                rows = np.flatnonzero(block.flags & FLAG_BITS[state.word]) + block.first_row
                first_row, _, count = self._spans.get(state, (int(rows[0]), 0, 0))
                self._spans[state] = first_row, int(rows[-1]), count + len(rows)
                if state in _BY_EFFECT:  # The totals estimate the rows that the alignment leaves without a reading.
                    bits = block.flags & (FLAG_BITS[state.word] | FLAG_BITS["alignment_edge"])
                    self._fuel_in[state] += float(fuel[bits == FLAG_BITS[state.word]].sum())

    def findings(self, is_table: bool) -> list[Finding]:
        """One finding for each state that some row was in, and one when no row is valid."""
        found = [
            state.finding(
                self._message(state),
                "co2" if state is Rule.CO2_ABOVE_MAXIMUM else None,
                rows=(first_row, last_row),
                count=count,
                severity="info" if not is_table and self._is_harmless(state) else None,
            )
            for state, (first_row, last_row, count) in self._spans.items()
        ]
        if not self.valid_rows:
            commonest = max(self._spans, key=lambda state: self._spans[state][2], default=None)
            cause = (
                f"The commonest state is `{commonest.word}`"
                if commonest
                else "Each lacks a flow, the barometer or the humidity"
            )
            message = f"No row gives a composition, so the log has no results. {cause}; the other findings say more."
            found.insert(0, Rule.NO_VALID_ROWS.finding(message))
        return found

    def _is_harmless(self, state: Rule) -> bool:
        return state in _BY_EFFECT and self._fuel_in[state] < MAX_HARMLESS_EFFECT * self._fuel

    def _message(self, state: Rule) -> str:
        if state is Rule.FLOW_NOT_INFERRED and (why := why_rich_rows_are_null(self._context)):
            return f"{state.meaning} {why}"
        if state is not Rule.CO2_ABOVE_MAXIMUM:
            return f"{state.meaning} {state.remedy}".strip()
        context = self._context
        if context.is_dual_fuel:
            return f"{state.meaning} Just after a change of fuel that is the analyser's lag; else see the cross-checks."
        basis, highest = context.bases["co2"], context.ranges["co2"].high
        most, most_dry = (
            most_co2(context.fuel, context.air, water) for water in (context.analysers.residual_water["co2"], DRY)
        )
        hint = ' Readings this high would fit `basis = "dry"`.' if basis == "wet" and highest <= most_dry else ""
        return (
            f"CO2 reaches {100 * highest:.1f} %, above the maximum of {100 * most:.1f} % {basis} that "
            f"{context.fuel.name} can make, so the analysers give no lambda or air flow there.{hint} {state.remedy}"
        )
