"""Below which flows and speed an engine stands still. They follow the log, from a model engine to a marine diesel."""

from collections.abc import Mapping
from dataclasses import dataclass

from pipeline.context.channel_range import ChannelRange
from pipeline.context.thresholds import NO_FLOW_KG_S, STANDSTILL_FLOW_SHARE
from schemas.channels import Role, channels_with

_NO_AIR_SHARE = 1e-3  # of the peak; every engine idles at ten times as much or more
_STANDSTILL_SPEED_SHARE = 0.015  # of the peak; no engine runs as slowly, and a stopped one's signal wanders less
_SLOWEST_RPM = 3.0  # a speed signal that stays below this shows only its noise
_MIN_FUEL_PER_AIR = 1e-3  # peak over peak; far leaner than anything that burns


@dataclass(frozen=True)
class EngineSize:
    """The readings that count as zero in one log."""

    no_air_kg_s: float
    stray_air_kg_s: float  # what the gas meter may show while the speed says that the engine stands
    stray_fuel_kg_s: float  # what the fuel meter may show then
    standstill_rpm: float
    has_speed: bool  # the speed signal shows the engine turning at some time

    @classmethod
    def of(cls, ranges: Mapping[str, ChannelRange]) -> "EngineSize":
        """From the log's usable channels."""
        gas = ranges.get("air_flow") or ranges.get("exhaust_flow")
        fuels = (ranges[name] for name in channels_with(Role.FUEL_FLOW) if name in ranges)
        fuel = max(fuels, key=lambda flow: flow.peak, default=None)
        gas_kg_s, fuel_kg_s = (flow.peak if flow and flow.is_above_noise else 0.0 for flow in (gas, fuel))
        peak_rpm = ranges["speed"].peak if "speed" in ranges else 0.0
        has_speed = "speed" in ranges and ranges["speed"].high > _SLOWEST_RPM
        fires = (not gas or gas_kg_s > 0) and (not fuel or fuel_kg_s > _MIN_FUEL_PER_AIR * gas_kg_s)
        runs = peak_rpm > _SLOWEST_RPM or (fires and (has_speed or "speed" not in ranges))
        floor_kg_s = 0.0 if runs else NO_FLOW_KG_S
        return cls(
            max(_NO_AIR_SHARE * gas_kg_s, floor_kg_s),
            STANDSTILL_FLOW_SHARE * gas_kg_s,
            max(STANDSTILL_FLOW_SHARE * fuel_kg_s, floor_kg_s),
            max(_STANDSTILL_SPEED_SHARE * peak_rpm, _SLOWEST_RPM),
            has_speed,
        )
