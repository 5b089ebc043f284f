"""What is known of a log between its two passes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.channel_range import ChannelRange
from pipeline.context.engine_size import EngineSize
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import ADDITIVES, FuelStream
from pipeline.context.ignition import guess_ignition, usual_lambda
from pipeline.core import DryAir, Fuel
from pipeline.timeseries.arrays import Floats
from schemas.channels import Basis
from schemas.config.cell import CellConfig

_TELLING_SLIP = 3e-4  # an analyser that reads this may be missing 1 % of the fuel


@dataclass(frozen=True)
class LogContext:
    """A log's usable channels, and what they say about its rig."""

    cell: CellConfig
    streams: tuple[FuelStream, ...]  # the fuels that the log meters; the main one comes first
    air: DryAir
    ranges: dict[str, ChannelRange]  # of the usable channels
    bases: dict[str, Basis]  # of the usable gas analysers, and of air_flow
    flow_source: FlowSource
    humidity_channel: str
    analysers: AnalyserSet
    size: EngineSize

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
        sample: Mapping[str, Floats],
    ) -> "LogContext":
        """The context, with what follows from these channels. `sample` holds some of their rows."""
        ignition = guess_ignition(cell, streams, usual_lambda(sample, streams, air))
        analysers = AnalyserSet.of(cell, streams, air, ranges, bases, ignition)
        return cls(cell, streams, air, ranges, bases, flow_source, humidity_channel, analysers, EngineSize.of(ranges))

    @property
    def fuel(self) -> Fuel:
        """The main fuel, as configured. A logged H/C overrides it row by row."""
        return self.streams[0].fuel

    @property
    def additives(self) -> tuple[FuelStream, ...]:
        """The streams that the log meters besides its fuels."""
        return tuple(stream for stream in ADDITIVES if stream.channel in self.ranges)

    @property
    def has_several_streams(self) -> bool:
        return len(self.streams) > 1 or bool(self.additives)

    @property
    def slipping(self) -> list[str]:
        """The measured gases of slip that hold so much fuel that no balance can do without their readings."""
        gases = ("ch4", "nh3", "h2", *(["thc"] if len(self.streams) > 1 else []))
        return [gas for gas in gases if gas in self.ranges and self.ranges[gas].peak > _TELLING_SLIP]

    def fuel_kg_s(self, columns: Mapping[str, Floats]) -> Floats:
        """The flow of all the fuels together, from columns of `samples` or their means."""
        return reduce(np.add, (columns[stream.column] for stream in self.streams))
