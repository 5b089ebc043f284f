"""The size of a log's channels, and the thresholds that follow it from a model engine to a marine diesel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array
from schemas.channels import Role, channels_with

# A log in which the engine never runs has no scale of its own. Up to this, its meters are taken to show nothing.
NO_FLOW_KG_S = 5e-5
# Below this equivalence ratio, the fuel meter shows only its noise.
MIN_EQUIVALENCE_RATIO = 0.04
# A stopped engine's flow meters wander by up to this share of the log's peak flow.
STANDSTILL_FLOW_SHARE = 0.02
# An O2 reading below this is zero within the analyser's error, so the exhaust may be rich.
NO_OXYGEN = 0.003
# Beyond this the exhaust cannot be told from air within an analyser's zero error.
MAX_LAMBDA = 30.0
# The lambda control of a three-way catalyst dithers around 1, and its mean stays above this. Lower is rich.
RICH_LAMBDA = 0.995
_PEAK_QUANTILE = 0.95  # the peak leaves out the highest twentieth of the readings, where a glitch would be
_TROUGH_QUANTILE = 0.1
_ABOVE_NOISE = 3  # noise around zero reaches about as far up as down, so a peak this many times the trough is real
_NO_AIR_SHARE = 1e-3  # of the peak; every engine idles at ten times as much or more
_STANDSTILL_SPEED_SHARE = 0.015  # of the peak; no engine runs as slowly, and a stopped one's signal wanders less
_SLOWEST_RPM = 3.0  # a speed signal that stays below this shows only its noise
_MIN_FUEL_PER_AIR = 1e-3  # peak over peak; far leaner than anything that burns


@dataclass(frozen=True)
class ChannelRange:
    """A channel's good readings in brief."""

    low: float
    high: float
    median: float
    peak: float
    is_above_noise: bool  # its readings are more than noise around zero

    @classmethod
    def of(cls, sample: Array, ends: tuple[float, float] | None = None) -> "ChannelRange":
        """From some of the readings, and the lowest and highest of them all where that is known."""
        known = sample[~np.isnan(sample)]
        known = known if known.size else np.array(ends or (0.0,))
        trough, peak = np.quantile(known, (_TROUGH_QUANTILE, _PEAK_QUANTILE), method="nearest").tolist()
        low, high = ends or (float(known.min()), float(known.max()))
        return cls(low, high, float(np.median(known)), peak, peak > _ABOVE_NOISE * max(-trough, 0.0))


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
