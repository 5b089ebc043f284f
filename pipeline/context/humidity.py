"""The intake air's water, from whichever channel a log has for it."""

from collections.abc import Collection, Mapping

from pipeline import core
from pipeline.timeseries.arrays import Floats
from schemas.channels import HUMIDITY_CHANNELS


def humidity_channels(channels: Collection[str]) -> list[str]:
    """Those of these channels that give the humidity, the best first."""
    usable = (name for name in HUMIDITY_CHANNELS if name in channels)
    return [name for name in usable if name != "relative_humidity" or "ambient_temp" in channels]


def vapour_pressure_pa(values: Mapping[str, Floats], channel: str, air: core.DryAir) -> Floats:
    """The partial pressure of water that this humidity channel shows."""
    match channel:
        case "dew_point":
            return core.saturation_pressure_pa(values[channel])
        case "humidity_ratio":
            return core.vapour_pressure_from_humidity_ratio_pa(values[channel], values["baro_pressure"], air)
        case "relative_humidity":
            return core.vapour_pressure_from_relative_humidity_pa(values[channel], values["ambient_temp"])
    return values[channel]
