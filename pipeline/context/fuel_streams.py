"""The fuels that feed an engine, each with a meter of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.core import FUELS, DryAir, Fuel
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Array, Values, quiet
from schemas.channels import CHANNELS


@dataclass(frozen=True)
class FuelStream:
    """A fuel, or anything else that is injected, and the channel that meters it."""

    channel: str
    fuel: Fuel
    has_configured_lhv: bool = False  # The heating value is the user's own, and not a built-in fuel's.

    @property
    def column(self) -> str:
        """The column of `samples` that holds its flow."""
        column = CHANNELS[self.channel].samples_column
        assert column is not None
        return column


ADDITIVES = (FuelStream("urea_flow", FUELS["urea_solution"]), FuelStream("water_flow", FUELS["water"]))
Flows = Sequence[tuple[Values, Fuel]]  # in kg/s


def holds_carbon(fuel: Fuel) -> bool:
    """Whether the fuel has carbon. A row whose H/C is unknown does not gainsay the others."""
    return bool(np.any(fuel.carbon_mol_kg != 0))


def hydrocarbon_of(fuels: Flows) -> Fuel:
    """What THC consists of: the fuels that hold carbon, together. Without one, it is the main fuel."""
    return mixed_fuel([(flow_kg_s, fuel) for flow_kg_s, fuel in fuels if holds_carbon(fuel)] or fuels[:1])


@quiet
def mixed_fuel(flows: Flows) -> Fuel:
    """The one fuel that these flows in kg/s amount to, row by row. Where nothing flows, it is the first."""
    (_, main), *others = flows
    if not others:
        return main
    total_kg_s = np.asarray(sum(flow_kg_s for flow_kg_s, _ in flows))

    def mean(values: Sequence[Values]) -> Values:
        # A stream that does not flow adds nothing, even if its heating value is unknown.
        weighted = sum(np.where(flow == 0, 0.0, flow * value) for (flow, _), value in zip(flows, values, strict=True))
        return np.where(total_kg_s == 0, values[0], weighted / total_kg_s)

    c, h, o, n, s = map(mean, zip(*(fuel.atoms_mol_kg for _, fuel in flows), strict=True))
    mixture = Fuel(c, h, o, n, s, mean([fuel.lhv_j_kg for _, fuel in flows]), liquid=main.liquid, name=main.name)
    if any(fuel.name != main.name for _, fuel in others):
        return mixture
    # One fuel through two meters keeps what tells the size of its molecules.
    return replace(mixture, density_kg_m3=main.density_kg_m3, molar_mass_kg_mol=main.molar_mass_kg_mol)


@quiet
def most_co2(fuel: Fuel, air: DryAir, residual_water: float) -> Values:
    """The highest CO2 that an analyser can read from this fuel: at lambda 1, in dry air, and burnt completely."""
    air_mol_kg = fuel.oxygen_demand_mol_kg / air.o2
    co2_mol_kg = fuel.carbon_mol_kg + air_mol_kg * air.co2
    dry_mol_kg = air_mol_kg * (1 - air.o2) + fuel.carbon_mol_kg + fuel.nitrogen_mol_kg / 2 + fuel.sulfur_mol_kg
    return co2_mol_kg / sample_amount(dry_mol_kg, fuel.hydrogen_mol_kg / 2, residual_water)


@dataclass(frozen=True)
class Injected:
    """All that is injected into an engine or its exhaust, row by row. Flows are in kg/s."""

    fuels: Flows  # the main fuel comes first
    additives: Flows = ()

    @property
    def streams(self) -> Flows:
        return (*self.fuels, *self.additives)

    @cached_property
    def fuel_kg_s(self) -> Array:
        """Of the fuels alone."""
        return _total_kg_s(self.fuels)

    @cached_property
    def total_kg_s(self) -> Array:
        return _total_kg_s(self.streams) if self.additives else self.fuel_kg_s

    @cached_property
    def mixture(self) -> Fuel:
        """The one fuel that all the streams amount to."""
        return mixed_fuel(self.streams)

    @cached_property
    def hydrocarbon(self) -> Fuel:
        return hydrocarbon_of(self.fuels)

    @property
    def fuel_power_w(self) -> Array:
        fuel = mixed_fuel(self.fuels) if self.additives else self.mixture
        return self.fuel_kg_s * fuel.lhv_j_kg


def _total_kg_s(flows: Flows) -> Array:
    return np.asarray(sum((flow_kg_s for flow_kg_s, _ in flows[1:]), flows[0][0]))
