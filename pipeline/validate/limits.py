"""The limits within which one log's readings are possible: the ordinary ones, unless the log shows a rarer rig."""

import numpy as np

from pipeline.context.ranges import NO_FLOW_KG_S, STANDSTILL_FLOW_SHARE, ChannelRange
from pipeline.core.arrays import Array, Mask
from schemas.channels import FLOW_CHANNELS, Channel

_RARE_SHARE = 0.05  # a rig that runs beyond the ordinary limits does so for more rows than glitches fill
_MOST_OF_THE_ROWS = 0.5
_FUEL_RETURN_PEAKS = 5  # a meter can see a return line's flow backward; that has a finding of its own
_SAMPLED_ROWS = 1024


class Limits:
    """Follows one channel through a log. Limits that have been widened stay so."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.low, self.high = channel.limits
        self.peak = 0.0  # of a flow; zero for as long as it has shown only noise

    @property
    def is_rare(self) -> bool:
        """Whether the log has been found to run beyond the ordinary limits."""
        return self._channel.name not in FLOW_CHANNELS and (self.low, self.high) != self._channel.limits

    @property
    def noise_kg_s(self) -> float:
        """How far below zero this flow's meter may wander."""
        return STANDSTILL_FLOW_SHARE * self.peak or NO_FLOW_KG_S

    def exceeded(self, readings: Array) -> Mask | np.bool_:
        """Marks those of the next readings that are within the channel's widest limits, but not within this log's."""
        channel = self._channel
        if channel.name in FLOW_CHANNELS:
            sample = readings[:: readings.size // _SAMPLED_ROWS + 1]
            flow = ChannelRange.of(sample[sample <= self.high])
            self.peak = max(self.peak, flow.peak if flow.is_above_noise else 0.0)
        if channel.rare_limits is None:
            return np.False_
        rare_low, rare_high = channel.rare_limits
        if channel.name in FLOW_CHANNELS:
            lowest_kg_s = -_FUEL_RETURN_PEAKS * self.peak if channel.name == "fuel_flow" else -self.noise_kg_s
            self.low = lowest_kg_s if self.peak else self.low
        else:
            self.low = rare_low if _is_regular(readings, (readings >= rare_low) & (readings < self.low)) else self.low
            self.high = (
                rare_high if _is_regular(readings, (readings > self.high) & (readings <= rare_high)) else self.high
            )
        return (readings < self.low) | (readings > self.high)


def _is_regular(readings: Array, is_beyond: Mask) -> bool:
    """Whether the readings beyond a limit are the rig's own. A sentinel or an open thermocouple gives one value."""
    if not is_beyond.any():
        return False
    share = np.count_nonzero(is_beyond) / np.count_nonzero(~np.isnan(readings))
    return bool(share > _MOST_OF_THE_ROWS or (share >= _RARE_SHARE and np.ptp(readings[is_beyond]) > 0))
