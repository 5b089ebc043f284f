"""What is known of a log between its two passes: its rig, its instruments' accuracies, and its humidity."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pipeline import core
from pipeline.context.analyser_set import AnalyserSet, residual_water_of
from pipeline.context.benches import at_tailpipe
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import ADDITIVES, FuelStream
from pipeline.context.ignition import guess_ignition, usual_lambda
from pipeline.context.ranges import ChannelRange, EngineSize
from pipeline.core import DryAir, Fuel
from pipeline.core.arrays import Array
from schemas.channels import CHANNELS, HUMIDITY_CHANNELS, TAILPIPE_GASES, Allowance, Basis
from schemas.config.cell import CellConfig

_TELLING_SLIP = 3e-4  # an analyser that reads this may be missing 1 % of the fuel
# An accuracy is two standard deviations of an instrument's calibration.
SIGMAS_PER_ACCURACY = 2
# The accuracy of a flow that is worked out from another reading may stand on that reading's line.
_OTHER_LINES = {"fuel_flow": ("fuel_mass", "fuel_total", "fuel_time"), "air_flow": ("air_pressure_drop",)}


@dataclass(frozen=True)
class LogContext:
    """A log's usable channels, and what they say about its rig."""

    cell: CellConfig
    streams: tuple[FuelStream, ...]  # the fuels that the log has; the main one comes first
    air: DryAir
    ranges: dict[str, ChannelRange]  # of the usable channels
    bases: dict[str, Basis]  # of the usable gas analysers, and of air_flow
    flow_source: FlowSource
    humidity_channel: str
    analysers: AnalyserSet  # of the first bench
    size: EngineSize
    exponents: Mapping[str, Mapping[str, float]]  # by usable channel, as in `ChannelOrigin`

    @classmethod
    def of(
        cls,
        cell: CellConfig,
        streams: tuple[FuelStream, ...],
        air: DryAir,
        ranges: dict[str, ChannelRange],
        bases: dict[str, Basis],
        flow_source: FlowSource,
        humidity_channel: str,
        sample: Mapping[str, Array],
        exponents: Mapping[str, Mapping[str, float]],
    ) -> "LogContext":
        """The context, with what follows from these channels. `sample` holds some of their rows."""
        ignition = guess_ignition(cell, streams, usual_lambda(sample, streams, air))
        analysers = AnalyserSet.of(cell, streams, air, ranges, bases, ignition)
        size = EngineSize.of(ranges)
        return cls(cell, streams, air, ranges, bases, flow_source, humidity_channel, analysers, size, exponents)

    @property
    def fuel(self) -> Fuel:
        """The main fuel, as configured. A logged H/C overrides it row by row."""
        return self.streams[0].fuel

    @property
    def additives(self) -> tuple[FuelStream, ...]:
        """The metered streams besides the fuels that reach the first bench. Urea enters between two benches."""
        downstream = "urea_flow" if self.has_second_bench else None
        return tuple(stream for stream in ADDITIVES if stream.channel in self.ranges and stream.channel != downstream)

    @cached_property
    def has_second_bench(self) -> bool:
        return not self.ranges.keys().isdisjoint(TAILPIPE_GASES)

    @cached_property
    def at_tailpipe(self) -> "LogContext":
        """The rig as if its second bench were the only one, so that the code for one bench serves both."""
        cell = self.cell.model_copy(update={"channels": at_tailpipe(self.cell.channels)})
        ranges, bases = at_tailpipe(self.ranges), at_tailpipe(self.bases)
        analysers = AnalyserSet.of(cell, self.streams, self.air, ranges, bases, self.analysers.ignition)
        return replace(self, cell=cell, ranges=ranges, bases=bases, analysers=analysers)

    @property
    def tailpipe(self) -> AnalyserSet:
        """The second bench's analysers, by their plain gases."""
        return self.at_tailpipe.analysers

    def water_of(self, channel: str) -> float:
        """The residual water of any analyser or NOx sensor, as in `GasReading`."""
        return residual_water_of(self.bases[channel], self.cell, self.ranges)

    @property
    def is_dual_fuel(self) -> bool:
        return len(self.streams) > 1

    @property
    def slipping(self) -> list[str]:
        """The measured gases of slip that hold so much fuel that no balance can do without their readings."""
        gases = ("ch4", "nh3", "h2", *(["thc"] if self.is_dual_fuel else []))
        return [gas for gas in gases if gas in self.ranges and self.ranges[gas].peak > _TELLING_SLIP]

    def fuel_kg_s(self, columns: Mapping[str, Array]) -> Array:
        """The flow of all the fuels together, from columns of `samples` or their means."""
        return reduce(np.add, (columns[stream.column] for stream in self.streams))

    def gas_kg_s(self, columns: Mapping[str, Array]) -> Array:
        """Likewise the air flow, or the exhaust flow where the air is known only as far as the exhaust's gases are."""
        source = self.flow_source
        is_by_exhaust = source.gas_meter == "exhaust_flow" and not source.meters_fuel
        return columns["exhaust_flow_measured_kg_s" if is_by_exhaust else "air_flow_kg_s"]


def line_of(channel: str, context: LogContext) -> str:
    """The line of the configuration that states this channel's accuracy."""
    lines = {name for name, line in context.cell.channels.items() if not line.is_absent}
    return next((name for name in (channel, *_OTHER_LINES.get(channel, ())) if name in lines), channel)


def has_accuracy(channel: str, context: LogContext) -> bool:
    """Whether the channel has an accuracy, by default or in the configuration."""
    return bool(CHANNELS[channel].accuracy or context.cell.channel(channel).accuracy)


def calibration_sigma(channel: str, readings: Array, context: LogContext) -> Array:
    """One standard deviation of the error of these readings, with that of the readings they were worked out from."""
    inherited = math.hypot(*inherited_shares(channel, context).values())
    return np.hypot(instrument_sigma(channel, readings, context), inherited * readings)


def inherited_shares(channel: str, context: LogContext) -> dict[str, float]:
    """By each channel from which this one is worked out: the share by which one sigma of it moves this one.

    The readings of a humidity channel are taken as the vapour pressure that they give.
    """
    exponents = context.exponents.get(channel, {})
    if channel == "humidity_ratio":
        exponents = {"baro_pressure": 1.0}
    elif channel == "relative_humidity":
        exponents = {"ambient_temp": _saturation_exponent(context.ranges["ambient_temp"].median)}
    accuracies = {name: context.cell.channel(name).accuracy for name in exponents if name in context.ranges}
    return {name: exponents[name] * share / SIGMAS_PER_ACCURACY for name, share in accuracies.items() if share}


def _saturation_exponent(temp_k: float) -> float:
    """d ln(p) / d ln(T) of water's saturation pressure, by a central difference over 1 K. It is about 18."""
    rise = core.saturation_pressure_pa(temp_k + 0.5) / core.saturation_pressure_pa(temp_k - 0.5)
    return temp_k * math.log(rise)


def instrument_sigma(channel: str, readings: Array, context: LogContext) -> Array:
    """One standard deviation of the error that this channel's own instrument gives its readings."""
    line, default = line_of(channel, context), CHANNELS[channel].accuracy or Allowance(0.0)
    configured = context.cell.channel(line)
    share, floor = configured.accuracy or default.share, configured.floor(line)
    error: Array = np.fmax(share * np.abs(readings), default.floor if floor is None else floor)
    return error / SIGMAS_PER_ACCURACY


def humidity_channels(channels: Collection[str]) -> list[str]:
    """Those of these channels that give the humidity, the best first."""
    usable = (name for name in HUMIDITY_CHANNELS if name in channels)
    return [name for name in usable if name != "relative_humidity" or "ambient_temp" in channels]


def vapour_pressure_pa(values: Mapping[str, Array], channel: str, air: core.DryAir) -> Array:
    """The partial pressure of water that this humidity channel shows."""
    match channel:
        case "dew_point":
            return core.saturation_pressure_pa(values[channel])
        case "humidity_ratio":
            return core.vapour_pressure_from_humidity_ratio_pa(values[channel], values["baro_pressure"], air)
        case "relative_humidity":
            return core.vapour_pressure_from_relative_humidity_pa(values[channel], values["ambient_temp"])
    return values[channel]
