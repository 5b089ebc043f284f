"""Modes that refer to the same speed and full load, and how the points fit them once those two are chosen."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import RAD_S_PER_RPM
from pipeline.points.cycles.steady_points import SteadyPoints
from pipeline.timeseries.arrays import Integers
from schemas.config.cell import CellConfig
from schemas.config.cycle import Cycle, Mode

# These are shares of the mode's speed, and of the full load.
CLOSE = 0.02  # an automated bench holds a mode this well
TOLERANCE = 0.04  # a brake that is set by hand does, and the 56 % that 75 % of 75 % makes stays apart from 50 %
_TOLERANCE_OF_OWN_LOAD = 0.3  # a 10 % mode must not take a point at 6 or 14 %
DROOP = 0.08  # a governor may let the speed rise this much from full load to none
NO_MODE = -1


@dataclass(frozen=True)
class Assignment:
    """The points as matched with one choice of the speed and the full load. Either is NaN when it is not known."""

    speed_rpm: float
    full_power_w: float
    mode_of: Integers  # by point, the position within the cycle or NO_MODE
    is_close: Mask  # by point
    found: frozenset[int]  # the modes that have a point
    close_count: int  # how many of them have a close one


@dataclass(frozen=True)
class ModeSet:
    """A cycle's modes at the intermediate speed, or else all its other modes but idle."""

    name: str  # "rated" or "intermediate"
    modes: dict[int, Mode]  # by position within the cycle
    is_governed: bool  # the cycle has only one speed, which a governor holds
    given_speed_rpm: float | None
    given_power_w: float | None
    given_torque_nm: float | None

    @classmethod
    def pair(cls, cycle: Cycle, cell: CellConfig) -> tuple["ModeSet", "ModeSet"]:
        """The rated and the intermediate set. Either may be empty."""
        running = {index: mode for index, mode in enumerate(cycle.modes) if not mode.is_idle}
        is_governed = len({(mode.is_intermediate, mode.speed_setting) for mode in running.values()}) == 1
        rated = {index: mode for index, mode in running.items() if not mode.is_intermediate}
        intermediate = {index: mode for index, mode in running.items() if mode.is_intermediate}
        return (
            cls("rated", rated, is_governed, cell.rated_speed_rpm, cell.rated_power_w, None),
            cls(
                "intermediate",
                intermediate,
                is_governed,
                cell.intermediate_speed_rpm,
                None,
                cell.intermediate_torque_nm,
            ),
        )

    @property
    def speed_key(self) -> str:
        return f"{self.name}_speed"

    @property
    def load_key(self) -> str:
        return "rated_power" if self.name == "rated" else "intermediate_torque"

    @cached_property
    def load_shares(self) -> dict[int, float]:
        """Of the modes whose load is a share of the full load, and not zero."""
        return {index: mode.load.value for index, mode in self.modes.items() if mode.load.is_share and mode.load.value}

    @cached_property
    def uses_speed(self) -> bool:
        return any(mode.speed_setting.is_share for mode in self.modes.values())

    @property
    def lacks_speed(self) -> bool:
        return self.uses_speed and not self.given_speed_rpm

    @property
    def lacks_full_load(self) -> bool:
        return bool(self.load_shares) and not (self.given_power_w or self.given_torque_nm)

    def given_full_power_w(self, speed_rpm: float) -> float:
        """The configured full load, if the set's speed is this one."""
        return self.given_power_w or (self.given_torque_nm or math.nan) * speed_rpm * RAD_S_PER_RPM

    @cached_property
    def _settings(self) -> tuple[Array, Mask, Array, Mask, Mask]:
        """By mode: its speed and whether that is a share, the same of its load, and whether that is a torque."""
        rows = [(*mode.speed_setting, *mode.load, bool(mode.torque)) for mode in self.modes.values()]
        speed, is_speed_share, load, is_load_share, is_torque = np.array(rows, np.float64).reshape(-1, 5).T
        return speed, is_speed_share > 0, load, is_load_share > 0, is_torque > 0

    def targets(self, speed_rpm: float, full_power_w: float) -> tuple[Array, Array]:
        """Each mode's speed [rpm] and power [W]."""
        speed, is_speed_share, load, is_load_share, is_torque = self._settings
        target_rpm = np.where(is_speed_share, speed * speed_rpm, speed)
        given_w = np.where(is_torque, load * target_rpm * RAD_S_PER_RPM, load)
        return target_rpm, np.where(is_load_share & (load > 0), load * full_power_w, given_w)

    def errors(self, points: SteadyPoints, speed_rpm: float, full_power_w: float) -> tuple[Array, Array, Array]:
        """By mode and point, how far off the speed and the load are; and by mode, its share of the full load."""
        target_rpm, target_w = (each[:, np.newaxis] for each in self.targets(speed_rpm, full_power_w))
        scale_w = full_power_w if self.load_shares else np.fmax.reduce(target_w, axis=None, initial=0.0)
        share = target_w / scale_w
        # A torque is compared as the power that it would give at the mode's speed.
        is_torque = self._settings[-1][:, np.newaxis]
        power_w = np.where(is_torque, points.torque_nm * target_rpm * RAD_S_PER_RPM, points.power_w)
        faster = points.speed_rpm / target_rpm - 1
        droop = DROOP * np.maximum(1 - share, 0) if self.is_governed else 0.0
        return np.abs(faster - np.clip(faster, 0, droop)), np.abs(power_w - target_w) / scale_w, share

    def fit(self, points: SteadyPoints, speed_rpm: float, full_power_w: float) -> Assignment:
        """Gives each usable point to the nearest mode that it is within the tolerance of."""
        mode_of, error = np.full(points.number.size, NO_MODE), np.full(points.number.size, np.inf)
        speed_errors, load_errors, shares = self.errors(points, speed_rpm, full_power_w)
        tolerances = np.clip(_TOLERANCE_OF_OWN_LOAD * shares, CLOSE, TOLERANCE)
        fits = (speed_errors <= TOLERANCE) & (load_errors <= tolerances) & points.is_usable
        for index, own in zip(self.modes, np.where(fits, np.maximum(speed_errors, load_errors), np.inf), strict=True):
            mode_of[own < error] = index
            error = np.minimum(error, own)
        least = {index: error[mode_of == index].min() for index in self.modes if index in mode_of}
        close_count = sum(each <= CLOSE for each in least.values())
        return Assignment(speed_rpm, full_power_w, mode_of, error <= CLOSE, frozenset(least), close_count)
