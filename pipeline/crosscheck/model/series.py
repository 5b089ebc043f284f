"""A log's means over each second, from which the windows of a transient are cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core import dry_air_flow_kg_s
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Array, Mask
from pipeline.points.steady import widened
from pipeline.timeseries.thinned import Arrays

_SATURATED_LAMBDA = 10.0  # a wide-band sensor's output ends about here, which is leaner than any idle
_SENSOR_JUMP = 2.0  # over three bins; the mean of a lambda that changes less is off by under 1 %
_SHORTEST_BIN_S = 1.0  # a bin at the end of a log, or before a gap, may last less
_KERNEL_SIGMAS = 3  # a Gaussian has next to no weight beyond this
# The oxygen that a mole of CO would still take, with that of the H2 which comes with it.
_O2_PER_CO = 0.7


@dataclass(frozen=True)
class Series:
    """The bins that the reduction kept. Every array has one value for each bin."""

    context: LogContext
    columns: Arrays  # the means of the columns that the log has, with each bin's rows, duration and state

    def __len__(self) -> int:
        return self.columns["duration_s"].size

    @cached_property
    def step_s(self) -> float:
        return float(np.fmax(np.median(self.columns["duration_s"]), _SHORTEST_BIN_S))

    @cached_property
    def breaks(self) -> Mask:
        """Marks the bins that follow a gap in the log, or a stretch that was not kept."""
        skips_rows = self.columns["first_row"] != np.append(0, self.columns["last_row"][:-1]) + 1
        breaks: Mask = skips_rows | (self.columns["follows_break"] > 0)
        return breaks

    @property
    def is_sampled(self) -> Mask:
        """Marks the bins in which the engine turns and the analysers are on its exhaust."""
        return self.columns["is_sampled"] > 0

    @cached_property
    def dry_air_mol_s(self) -> Array:
        air = self.context.air
        return dry_air_flow_kg_s(self.columns["air_flow_kg_s"], self._humidity, air) / air.molar_mass_kg_mol

    @cached_property
    def o2_demand_mol_s(self) -> Array:
        return self._of_streams("oxygen_demand_mol_kg")

    @cached_property
    def equivalence_ratio(self) -> Array:
        """By the bins' mean flows. It is negative where a fuel meter wanders about zero."""
        return self.o2_demand_mol_s / (self.context.air.o2 * self.dry_air_mol_s)

    @property
    def sensor_is_accurate(self) -> Mask:
        """A lambda sensor saturates in a fuel cut, and needs a few seconds to come back.

        A row that holds part of a cut, as at a gear change, reads too lean, since a logger averages lambda itself.
        """
        by_sensor, least = self.columns["sensor_richness"], 1 / _SATURATED_LAMBDA
        is_in_range = (self.equivalence_ratio > least) & (by_sensor > 0)
        if is_in_range.any():  # A sensor that is wrong throughout must not put itself out of range.
            is_in_range &= by_sensor > least * np.median((by_sensor / self.equivalence_ratio)[is_in_range])
        nearby = np.array([shifted(by_sensor, bins) for bins in (-1, 0, 1)])
        is_jump: Mask = nearby.max(axis=0) > _SENSOR_JUMP * nearby.min(axis=0)
        return ~widened(~is_in_range, self.step_s) & ~is_jump

    def source_mol_s(self, channel: str) -> Array:
        """What the fuel meters say of the quantity that this instrument follows: carbon, or else the oxygen needed."""
        return self._of_streams("carbon_mol_kg") if channel == "co2" else self.o2_demand_mol_s

    def burnt_share(self, channel: str) -> Array:
        """The instrument's reading, in a form that rises in step with its source over the air."""
        air, co = self.context.air, np.nan_to_num(self.columns.get("x_co_measured", 0.0))
        if channel == "co2":
            return self.columns["x_co2_measured"] - air.co2 + co
        if channel == "o2":
            return air.o2 - self.columns["x_o2_measured"] + _O2_PER_CO * co
        return air.o2 * self.columns["sensor_richness"]

    def sample_mol_s(self, residual_water: float) -> Array:
        """The exhaust flow on an analyser's basis, for complete combustion. It is linear in the metered flows."""
        hydrogen = self._of_streams("hydrogen_mol_kg")
        gained = (self._of_streams("oxygen_mol_kg") + self._of_streams("nitrogen_mol_kg")) / 2 - hydrogen / 4
        water = self.dry_air_mol_s * self._humidity / (1 - self._humidity) + hydrogen / 2
        return np.asarray(sample_amount(self.dry_air_mol_s + gained, water, residual_water))

    def smoothed(self, values: Array, sigma_s: float) -> Array:
        """The values through a Gaussian low-pass filter, which passes over NaN."""
        sigma = sigma_s / self.step_s
        reach = int(np.ceil(_KERNEL_SIGMAS * sigma))
        kernel, is_known = np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) / sigma)), np.isfinite(values)
        sums, weights = (np.convolve(x, kernel)[reach:-reach] for x in (np.where(is_known, values, 0.0), is_known))
        return np.asarray(sums / weights)

    def mixture(self, channel: str, sigma_s: float) -> Array:
        """That instrument's source over the air. Both are smoothed first, so that unlike meters make no spikes."""
        return self.smoothed(self.source_mol_s(channel), sigma_s) / self.smoothed(self.dry_air_mol_s, sigma_s)

    @cached_property
    def _humidity(self) -> Array:
        return self.columns["vapour_pressure_pa"] / self.columns["baro_pressure_pa"]

    def _of_streams(self, per_kg: str) -> Array:
        streams = (*self.context.streams, *self.context.additives)
        return np.asarray(sum(self.columns[stream.column] * getattr(stream.fuel, per_kg) for stream in streams))


def shifted(values: Array, bins: int) -> Array:
    """Each bin gets the value of the one that is so many later. The first and last values stand beyond the ends."""
    return values[np.clip(np.arange(values.size) + bins, 0, values.size - 1)]
