"""The rows that a signal's watchers are shown, and the events that they find."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.context.ranges import STANDSTILL_FLOW_SHARE, ChannelRange
from pipeline.core.arrays import Array
from schemas.channels import CHANNELS, Role, channels_with
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.units.parse import Quantity

LISTED_EVENTS = 5  # of one rule in one channel; the rest share a finding
_SAMPLED_ROWS = 256
_SHOWN_IN_PER_CENT = 0.01  # smaller mole fractions read better in ppm
SLOWEST_INTERVAL_S = 2.5  # slower rows are averages or operating points, which may differ freely
FOLLOW_THE_MIXTURE = ("co2", "o2", "h2o")


@dataclass
class Events:
    """Row ranges, of which only the first few are kept apart."""

    listed: list[tuple[int, int, str]] = field(default_factory=list)
    rest: tuple[int, int, int, int] | None = None  # first row, last row, rows, events

    def add(self, first_row: int, last_row: int, message: str) -> None:
        """Adds an event that spans these rows."""
        if len(self.listed) < LISTED_EVENTS:
            self.listed.append((first_row, last_row, message))
        else:
            first, _, rows, events = self.rest or (first_row, 0, 0, 0)
            self.rest = (first, last_row, rows + last_row - first_row + 1, events + 1)

    def findings(self, channel: str, rule: Rule) -> list[Finding]:
        """A finding for each listed event, and one for all the rest."""
        ranges = [(first, last, last - first + 1, message) for first, last, message in self.listed]
        if self.rest:
            ranges.append((*self.rest[:3], f"The same happens {self.rest[3]:,} more times."))
        return [rule.finding(text, channel, rows=(first, last), count=rows) for first, last, rows, text in ranges]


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
