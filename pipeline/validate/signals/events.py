"""The rows that a signal's watchers are shown, and the events that they find."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.context.doubt import Doubt, Suspicion
from pipeline.context.ranges import STANDSTILL_FLOW_SHARE, ChannelRange
from pipeline.core.arrays import Array
from schemas.channels import CHANNELS, TIME, Role, channels_with
from schemas.rules import Rule
from schemas.units.parse import Quantity

LISTED_EVENTS = 5  # of one rule in one channel; the rest share a finding
_MAX_DOUBTS = 1000  # This bounds the memory.
_SAMPLED_ROWS = 256
_SHOWN_IN_PER_CENT = 0.01  # smaller mole fractions read better in ppm
SLOWEST_INTERVAL_S = 2.5  # slower rows are averages or operating points, which may differ freely
FOLLOW_THE_MIXTURE = ("co2", "o2", "h2o")


@dataclass
class Events:
    """Row ranges with their doubts, of which only the first few get a finding of their own."""

    listed: list[tuple[int, int, str, Sequence[Doubt]]] = field(default_factory=list)
    rest: tuple[int, int, int, int] | None = None  # first row, last row, rows, events
    rest_doubts: dict[str, list[Doubt]] = field(default_factory=dict)  # by channel

    def add(self, first_row: int, last_row: int, message: str, doubts: Sequence[Doubt]) -> None:
        """Adds an event that spans these rows."""
        if len(self.listed) < LISTED_EVENTS:
            self.listed.append((first_row, last_row, message, doubts))
            return
        first, _, rows, events = self.rest or (first_row, 0, 0, 0)
        self.rest = (first, last_row, rows + last_row - first_row + 1, events + 1)
        for doubt in doubts:
            add_bounded(self.rest_doubts.setdefault(doubt.channel, []), doubt)

    def suspicions(self, channel: str, rule: Rule) -> list[Suspicion]:
        """A suspicion for each listed event, and one for all the rest."""
        found = [
            Suspicion(rule.finding(message, channel, rows=(first, last), count=last - first + 1), tuple(doubts))
            for first, last, message, doubts in self.listed
        ]
        if self.rest:
            first, last, rows, events = self.rest
            finding = rule.finding(f"The same happens {events:,} more times.", channel, rows=(first, last), count=rows)
            found.append(Suspicion(finding, tuple(doubt for own in self.rest_doubts.values() for doubt in own)))
        return found


def add_bounded(doubts: list[Doubt], doubt: Doubt) -> None:
    """Adds a later doubt of the same channel, or joins it to the last one when there are too many."""
    doubts.append(doubt if len(doubts) < _MAX_DOUBTS else _joined(doubts.pop(), doubt))


def _joined(earlier: Doubt, later: Doubt) -> Doubt:
    """One doubt over both and the rows between them, with the same error in all."""
    assert earlier.rows
    assert later.rows
    rows = earlier.rows[0], later.rows[1]
    if earlier.error is None or later.error is None:
        return Doubt(later.channel, rows)
    if later.channel == TIME:
        return Doubt(TIME, rows, earlier.error + later.error)
    summed = earlier.error * _count(earlier.rows) + later.error * _count(later.rows)
    return Doubt(later.channel, rows, summed / _count(rows))


def _count(rows: tuple[int, int]) -> int:
    return rows[1] - rows[0] + 1


@dataclass(frozen=True)
class SignalWindow:
    """Rows `own` are to be judged; those around them are context."""

    first_row: int
    own: slice
    clock_s: Array  # never runs backward
    interval_s: float
    values: dict[str, Array]

    def peak(self, channel: str) -> float:
        """The size of a channel in this window, by which its thresholds follow the engine."""
        readings = self.values[channel]
        return max(ChannelRange.of(readings[:: readings.size // _SAMPLED_ROWS + 1]).peak, 0.0)

    def fuel_air_ratio(self, rows: slice) -> Array | None:
        """The metered fuel over the metered air in these rows; None without both meters."""
        if not {"air_flow", "fuel_flow"} <= self.values.keys():
            return None
        air = self.values["air_flow"][rows]
        fuel = sum(self.values[name][rows] for name in channels_with(Role.FUEL_FLOW) if name in self.values)
        return fuel / np.where(air > STANDSTILL_FLOW_SHARE * self.peak("air_flow"), air, np.nan)


def shown(channel: str, value: float) -> str:
    """A reading in the unit that engineers use for its quantity."""
    quantity = CHANNELS[channel].quantity
    if quantity is Quantity.MOLE_FRACTION:
        return f"{value * 100:.5g} %" if abs(value) >= _SHOWN_IN_PER_CENT else f"{value * 1e6:.5g} ppm"
    if quantity is Quantity.MASS_FLOW:
        return f"{value * 3600:.5g} kg/h"
    return f"{value:.6g} {quantity.value}".removesuffix(" -")
