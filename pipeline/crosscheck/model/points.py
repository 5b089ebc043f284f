"""The points at which a log is judged: its steady points, or the windows of a transient."""

from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.air import wet_air_molar_mass_kg_mol
from pipeline.core.arrays import Array, Mask
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K
from pipeline.points.table import independent_samples
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Arrays, length, select, spread_evenly
from schemas.tables.points import MEAN_COLUMNS

_COLUMNS = ("intake_pressure_pa", *(column.name for column in MEAN_COLUMNS if column.cross_checked))


@dataclass(frozen=True)
class Points:
    """Points in the order of their rows. Every array has one value for each point."""

    means: Arrays = field(default_factory=dict)  # by column of `samples`; NaN where the log lacks it
    first_row: Array = field(default_factory=lambda: np.empty(0))
    last_row: Array = field(default_factory=lambda: np.empty(0))
    duration_s: Array = field(default_factory=lambda: np.empty(0))  # NaN in a table
    standard_errors: Arrays = field(default_factory=dict)  # of the means, for the columns whose scatter is known
    # By column: how far the instruments' lags may move its means, at two sigma. Like a calibration error, that does
    # not average out over the points.
    lag_doubts: Arrays = field(default_factory=dict)
    is_steady: bool = True

    def __post_init__(self) -> None:
        missing = np.full(len(self), np.nan)
        object.__setattr__(self, "means", dict.fromkeys(_COLUMNS, missing) | self.means)

    @classmethod
    def of(cls, table: Arrays) -> "Points":
        """From the reduction's table of steady points."""
        if not length(table):
            return cls()
        root = np.sqrt(independent_samples(table))
        errors = {name.removesuffix("_std"): std / root for name, std in table.items() if name.endswith("_std")}
        return cls(table, table["first_row"], table["last_row"], table["duration_s"], errors)

    def __len__(self) -> int:
        return self.first_row.size

    def select(self, which: Mask | Integers) -> "Points":
        """These of the points."""
        spans = self.first_row[which], self.last_row[which], self.duration_s[which]
        errors, doubts = select(self.standard_errors, which), select(self.lag_doubts, which)
        return Points(select(self.means, which), *spans, errors, doubts, self.is_steady)

    def at_most(self, count: int) -> "Points":
        """No more than this many, spread evenly from the first to the last."""
        return self.select(spread_evenly(len(self), count))

    def with_means(self, **changed: Array) -> "Points":
        """These points with the means of some columns replaced."""
        return replace(self, means=self.means | changed)


def intake_air_m3_s(context: LogContext, points: Arrays) -> Array:
    """The metered air, with any measured EGR, as a volume at the intake state. The two weigh much the same by mole."""
    molar_mass = wet_air_molar_mass_kg_mol(points["vapour_pressure_pa"] / points["baro_pressure_pa"], context.air)
    air_mol_s = points["air_flow_kg_s"] / molar_mass
    if context.analysers.egr_gases:
        air_mol_s = air_mol_s / (1 - points["egr_mass_fraction"])
    return air_mol_s * GAS_CONSTANT_J_MOL_K * points["intake_temp_k"] / points["intake_pressure_pa"]
