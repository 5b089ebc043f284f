"""Combustion that the analysers show while the meters show a fuel cut."""

from collections.abc import Mapping

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.context.ranges import NO_OXYGEN
from pipeline.core.arrays import Array, Mask
from pipeline.points import engine_state, steady
from pipeline.timeseries.arrays import Integers

# Exhaust lingers at the analysers after a true fuel cut: for their lag, and up to 60 s of an unknown delay.
_LASTING_S, _LASTING_UNALIGNED_S = 30.0, 90.0
_THROUGHOUT = 0.9  # in this share of a log's rows it counts, however short the log
_BURNT = 0.015  # this much CO2 is made, and O2 used, at lambda 10
_BURNT_BY_O2_ALONE = 0.04  # a span error cannot make air read this much lower


class Unmetered:
    """Tallies the rows in which fuel burns that the fuel meter does not show."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self._rows = self._judged_rows = 0
        self._longest_s = -1.0
        self._longest_rows = (0, 0)

    def add_table_rows(self, rows: Mapping[str, Array]) -> None:
        """Tallies the rows of a table. Each is a settled point, so a single one counts as a stretch."""
        if not self._context.flow_source.meters_fuel:
            return
        numbers = rows["first_row"][self._is_unmetered(rows)]
        if numbers.size and self._longest_s < 0:
            self._longest_s, self._longest_rows = np.inf, (int(numbers[0]), int(numbers[0]))
        self._rows += numbers.size

    def add_bins(
        self, means: Mapping[str, Array], time_s: Array, rows: tuple[Integers, Integers], breaks: Mask
    ) -> None:
        """Tallies the next bins of a time series. `rows` holds each one's first and last row."""
        if self._context.analysers.key_gas is None or not self._context.flow_source.meters_fuel:
            return
        # A slow instrument's blank fields do not end a run.
        known = np.flatnonzero(
            ~np.isnan(means[f"x_{self._context.analysers.key_gas}_measured"] + means["fuel_flow_kg_s"])
        )
        is_unmetered, first, last = self._is_unmetered(means)[known], rows[0][known], rows[1][known]
        self._judged_rows += int((last - first + 1).sum())
        if not is_unmetered.any():
            return
        self._rows += int((last - first + 1)[is_unmetered].sum())
        starts, stops = steady.runs(is_unmetered, np.diff(np.cumsum(breaks)[known], prepend=0) > 0)
        durations_s = time_s[known[stops - 1]] - time_s[known[starts]]
        if durations_s[run := durations_s.argmax()] > self._longest_s:
            self._longest_s = float(durations_s[run])
            self._longest_rows = int(first[starts[run]]), int(last[stops[run] - 1])

    def stretch(self, delays_s: dict[str, float]) -> tuple[int, int, int] | None:
        """The first and last row of the longest such stretch, and how many other rows there are; None if too short."""
        lasting_s = _LASTING_S if self._context.analysers.key_gas in delays_s else _LASTING_UNALIGNED_S
        if self._longest_s < lasting_s and self._rows <= _THROUGHOUT * self._judged_rows:
            return None
        first, last = self._longest_rows
        return first, last, self._rows - (last - first + 1)

    def _is_unmetered(self, means: Mapping[str, Array]) -> Mask:
        context, o2 = self._context, means["x_o2_measured"]
        oxygen_used = context.air.o2 - o2
        if context.analysers.key_gas == "co2":
            is_burning = (means["x_co2_measured"] > _BURNT) & ~(oxygen_used < _BURNT)
        else:
            is_burning = oxygen_used > _BURNT_BY_O2_ALONE
        is_calibrating = (o2 < NO_OXYGEN) & (means["torque_nm"] <= 0)  # while the engine is motored
        # A stopped engine leaves its last exhaust in the pipe.
        is_turning = np.abs(means["speed_rpm"]) >= context.size.standstill_rpm
        is_turning |= means["air_flow_kg_s"] > context.size.stray_air_kg_s
        is_cut = engine_state.is_unfuelled(means, context) & is_turning & ~engine_state.is_stopped(means, context)
        is_unmetered: Mask = is_cut & is_burning & ~is_calibrating
        return is_unmetered
