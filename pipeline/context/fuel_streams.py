"""The fuels that feed an engine, each with a meter of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.core import DryAir, Fuel
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Values, quiet
from schemas.channels import CHANNELS


@dataclass(frozen=True)
class FuelStream:
    """A fuel, or anything else that is injected, and the channel that meters it."""

    channel: str
    fuel: Fuel

    @property
    def column(self) -> str:
        """The column of `samples` that holds its flow."""
        column = CHANNELS[self.channel].samples_column
        assert column is not None
        return column


@quiet
def mixed_fuel(flows: Sequence[tuple[Values, Fuel]]) -> Fuel:
    """The one fuel that these flows in kg/s amount to, row by row. Where nothing flows, it is the first."""
    (_, main), *others = flows
    if not others:
        return main
    total_kg_s = np.asarray(sum(flow_kg_s for flow_kg_s, _ in flows))

    def mean(values: Sequence[Values]) -> Values:
        weighted = sum(flow_kg_s * value for (flow_kg_s, _), value in zip(flows, values, strict=True))
        return np.where(total_kg_s == 0, values[0], weighted / total_kg_s)

    c, h, o, n, s = map(mean, zip(*(fuel.atoms_mol_kg for _, fuel in flows), strict=True))
    return Fuel(c, h, o, n, s, mean([fuel.lhv_j_kg for _, fuel in flows]), liquid=main.liquid, name=main.name)


def most_co2(fuel: Fuel, air: DryAir, residual_water: float) -> Values:
    """The highest CO2 that an analyser can read from this fuel: at lambda 1, in dry air, and burnt completely."""
    air_mol_kg = fuel.oxygen_demand_mol_kg / air.o2
    co2_mol_kg = fuel.carbon_mol_kg + air_mol_kg * air.co2
    dry_mol_kg = air_mol_kg * (1 - air.o2) + fuel.carbon_mol_kg + fuel.nitrogen_mol_kg / 2 + fuel.sulfur_mol_kg
    return co2_mol_kg / sample_amount(dry_mol_kg, fuel.hydrogen_mol_kg / 2, residual_water)
