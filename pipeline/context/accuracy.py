"""How far each instrument of a log may be off."""

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.timeseries.arrays import Floats
from schemas.channels import CHANNELS, Allowance

# An accuracy is two standard deviations of an instrument's calibration.
SIGMAS_PER_ACCURACY = 2
# The accuracy of a flow that is worked out from another reading may stand on that reading's line.
_OTHER_LINES = {"fuel_flow": ("fuel_mass", "fuel_time"), "air_flow": ("air_pressure_drop",)}


def line_of(channel: str, context: LogContext) -> str:
    """The line of the configuration that states this channel's accuracy."""
    lines = context.cell.channels
    return next((name for name in (channel, *_OTHER_LINES.get(channel, ())) if name in lines), channel)


def has_accuracy(channel: str, context: LogContext) -> bool:
    """Whether the channel has an accuracy, by default or in the configuration."""
    return bool(CHANNELS[channel].accuracy or context.cell.channel(channel).accuracy)


def calibration_sigma(channel: str, readings: Floats, context: LogContext) -> Floats:
    """One standard deviation of the error of these readings."""
    line, default = line_of(channel, context), CHANNELS[channel].accuracy or Allowance(0.0)
    configured = context.cell.channel(line)
    share, floor = configured.accuracy or default.share, configured.floor(line)
    error: Floats = np.fmax(share * np.abs(readings), default.floor if floor is None else floor)
    return error / SIGMAS_PER_ACCURACY
