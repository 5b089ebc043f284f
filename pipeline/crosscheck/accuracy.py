"""How far each instrument may be off."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.timeseries.arrays import Floats
from schemas.channels import HUMIDITY_CHANNELS
from schemas.rules import Rule
from schemas.tables.findings import Finding


@dataclass(frozen=True)
class Accuracy:
    """Two sigma: a share of the reading, but never below the floor."""

    share: float
    floor: float = 0.0

    def sigma(self, reading: Floats) -> Floats:
        return np.fmax(self.share * np.abs(reading), self.floor) / 2


DEFAULT_ACCURACIES = {
    "air_flow": Accuracy(0.02),
    "fuel_flow": Accuracy(0.01),
    "exhaust_flow": Accuracy(0.02),
    "co2": Accuracy(0.01, 2e-4),
    "o2": Accuracy(0.01, 5e-4),
    "h2o": Accuracy(0.02, 1e-3),
    "co": Accuracy(0.02, 1e-5),
    "thc": Accuracy(0.05, 1e-5),
    "lambda_sensor": Accuracy(0.02),
    "h_to_c": Accuracy(0.02),
    **dict.fromkeys(HUMIDITY_CHANNELS, Accuracy(0.1)),
}


def accuracy_of(channel: str, context: LogContext) -> Accuracy:
    line = _line(channel, context)
    default, configured = DEFAULT_ACCURACIES[channel], context.cell.channel(line)
    floor = configured.floor(line)
    return Accuracy(configured.accuracy or default.share, default.floor if floor is None else floor)


def default_accuracies(channels: Iterable[str], context: LogContext) -> list[Finding]:
    """Says which of these channels' accuracies are defaults."""
    listed = [
        f"{_line(channel, context)} {100 * DEFAULT_ACCURACIES[channel].share:g} %"
        for channel in channels
        if context.cell.channel(_line(channel, context)).accuracy is None
    ]
    message = f"The limits rest on default accuracies: {', '.join(listed)}. Set `accuracy` to the instruments' own."
    return [Rule.DEFAULT_ACCURACY.finding(message)] if listed else []


def _line(channel: str, context: LogContext) -> str:
    """The accuracy of a flow from a balance stands on the balance's line."""
    is_weighed = (
        channel == "fuel_flow" and "fuel_mass" in context.cell.channels and channel not in context.cell.channels
    )
    return "fuel_mass" if is_weighed else channel
