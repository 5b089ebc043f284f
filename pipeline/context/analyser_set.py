"""A log's gas analysers, with the defaults filled in. Both the result columns and the cross-checks rest on it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from pipeline.context.benches import FIRST_BENCH
from pipeline.context.fuel_streams import FuelStream, Injected, holds_carbon, most_co2
from pipeline.context.ignition import IgnitionGuess
from pipeline.context.ranges import NO_OXYGEN, RICH_LAMBDA, ChannelRange
from pipeline.core import DryAir, Fuel, saturation_pressure_pa
from pipeline.core.analysers import ChemicalBalance, GasReading, chemical_balance
from pipeline.core.analysers.minor_gases import MINOR_GASES
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Array, Mask
from schemas.channels import Basis
from schemas.config.cell import CellConfig

DEFAULT_CHILLER_TEMP_K = 277.15
_DEFAULT_NO2_SHARE = {"compression": 0.25, "spark": 0.0}  # 40 CFR 1065.655(c)(1)
_FROM_CARBON = ("co", "thc", "ch4")  # without carbon in the fuel, these are traces of the oil
_CO2_EXCESS = 0.02  # a sound analyser's span and an uncertain H/C can take CO2 this far above the fuel's maximum
_CO2_ZERO_ERROR = 1e-3  # which counts where a pilot fuel brings all the carbon
_CLEARLY_LEAN_OXYGEN = 0.01  # more than an error of the CO2 analyser's span can leave in a balance


def residual_water_of(basis: Basis, cell: CellConfig, ranges: Mapping[str, ChannelRange]) -> float:
    """The most water that reaches an analyser on this basis, as in `GasReading`."""
    if basis != "chilled":
        return DRY if basis == "dry" else WET
    saturation_pa = saturation_pressure_pa(cell.chiller_temp_k or DEFAULT_CHILLER_TEMP_K)
    return float(saturation_pa / ranges["baro_pressure"].median)


@dataclass(frozen=True)
class AnalyserSet:
    """The usable gas analysers of one bench. `gas in analysers` tells whether a gas is measured."""

    cell: CellConfig
    streams: tuple[FuelStream, ...]
    air: DryAir
    residual_water: dict[str, float]  # by usable gas analyser, as in `GasReading`
    ignition: IgnitionGuess

    @classmethod
    def of(
        cls,
        cell: CellConfig,
        streams: tuple[FuelStream, ...],
        air: DryAir,
        ranges: Mapping[str, ChannelRange],
        bases: Mapping[str, Basis],
        ignition: IgnitionGuess,
    ) -> "AnalyserSet":
        """The first bench's analysers among the usable channels, which are the keys of `ranges`."""
        water = {gas: residual_water_of(bases[gas], cell, ranges) for gas in FIRST_BENCH if gas in ranges}
        return cls(cell, streams, air, water, ignition)

    def __contains__(self, gas: str) -> bool:
        return gas in self.residual_water

    @cached_property
    def burns_carbon(self) -> bool:
        return any(holds_carbon(stream.fuel) for stream in self.streams)

    @property
    def key_gas(self) -> str | None:
        """The analyser from which the chemical balance takes the mixture."""
        if "co2" in self and self.burns_carbon:
            return "co2"
        return "o2" if "o2" in self else None

    @property
    def egr_gases(self) -> list[str]:
        """The gases whose intake analysers give the EGR. CO2 gives it more closely, and comes first."""
        return [gas for gas in (("co2", "o2") if self.burns_carbon else ("o2",)) if f"intake_{gas}" in self]

    @property
    def no2_share(self) -> float:
        configured = self.cell.no2_share
        return _DEFAULT_NO2_SHARE[self.ignition.kind] if configured is None else configured

    def reading(self, gas: str, values: Mapping[str, Array]) -> GasReading:
        """One analyser's values, together with its basis."""
        return GasReading(values[gas], self.residual_water[gas])

    def minor_readings(self, values: Mapping[str, Array]) -> dict[str, GasReading]:
        """The unburnt gases and the oxides of nitrogen, as far as they are measured."""
        gases = (gas for gas in MINOR_GASES if self.burns_carbon or gas not in _FROM_CARBON)
        readings = {gas: self.reading(gas, values) for gas in gases if gas in self}
        if "nox" not in self:
            return readings
        nox = self.reading("nox", values)
        for gas, other, share in (("no", "no2", 1 - self.no2_share), ("no2", "no", self.no2_share)):
            if gas not in self and other in self:
                # Even on different bases, the difference moves the oxygen balance by only a few ppm.
                readings[gas] = GasReading(nox.x - values[other], nox.residual_water)
            elif gas not in self and share:
                readings[gas] = GasReading(nox.x * share, nox.residual_water)
        return readings

    def balance(
        self, key_gas: str, values: Mapping[str, Array], x_h2o_air: Array, injected: Injected
    ) -> ChemicalBalance:
        """The chemical balance. A bad field of a minor gas counts as none of that gas."""
        readings = {gas: reading.or_zero() for gas, reading in self.minor_readings(values).items()}
        readings[key_gas] = self.reading(key_gas, values)
        balance = chemical_balance(
            readings,
            injected.mixture,
            x_h2o_air,
            air=self.air,
            water_gas_constant=self.cell.water_gas_constant,
            hydrocarbon=injected.hydrocarbon,
            whole_molecules=True,
        )
        if key_gas == "o2" or "o2" not in self or not np.any(lacks_carbon := injected.mixture.carbon_mol_kg == 0):
            return balance
        # Where only the carbon-free one of two fuels flows, CO2 says nothing.
        by_o2 = self.balance("o2", values, x_h2o_air, injected)
        names = (field.name for field in fields(balance))
        return ChemicalBalance(
            *(np.where(lacks_carbon, getattr(by_o2, name), getattr(balance, name)) for name in names)
        )

    def may_be_rich_unseen(self, key_gas: str, values: Mapping[str, Array], balance: ChemicalBalance) -> Mask:
        """Where the balance cannot be trusted: without CO, a rich exhaust passes for a lean or stoichiometric one."""
        if "o2" not in self and "lambda_sensor" in values:
            return (values["lambda_sensor"] < RICH_LAMBDA) & self.lacks_co(values)
        if "o2" not in self:
            return np.zeros(balance.o2_mol.shape, dtype=np.bool_)
        unseen = (values["o2"] < NO_OXYGEN) & self.lacks_co(values)
        return unseen if key_gas == "o2" else unseen & (balance.o2_mol > _CLEARLY_LEAN_OXYGEN)

    def is_above_maximum(self, values: Mapping[str, Array], fuel: Fuel) -> Mask | np.bool_:
        """The rows whose CO2 is more than the fuel can make, so that no mixture fits it."""
        if self.key_gas != "co2":
            return np.False_
        most = most_co2(fuel, self.air, self.residual_water["co2"])
        return np.asarray(values["co2"] > most + np.maximum(_CO2_EXCESS * most, _CO2_ZERO_ERROR))

    def lacks_co(self, values: Mapping[str, Array]) -> Mask | np.bool_:
        """The rows without a reading of CO. For a fuel without carbon, H2 shows the richness in its place."""
        gas = "co" if self.burns_carbon else "h2"
        return np.isnan(values[gas]) if gas in self else np.True_
