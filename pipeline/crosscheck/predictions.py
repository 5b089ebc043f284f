"""What each instrument should read at a log's points."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import mixed_fuel
from pipeline.context.log_context import LogContext
from pipeline.core import (
    FUELS,
    Fuel,
    air_elements,
    burn,
    dry_air_flow_kg_s,
    fuel_elements,
    stoichiometric_afr,
    wet_air_flow_kg_s,
)
from pipeline.core.analysers.balance import ChemicalBalance
from pipeline.core.analysers.expected import expected_exhaust
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Values, quiet
from pipeline.timeseries.arrays import Floats, Mask
from pipeline.timeseries.thinned import Arrays
from schemas.channels import CHANNELS
from schemas.tables.analysers import EXPECTED_GASES

Pair = tuple[Floats, Floats]  # measured and expected

_MAX_SENSOR_LAMBDA = 5.0  # wide-band sensors lose their accuracy toward plain air
_ALL_TO_SOME_RICH_LAMBDAS = (0.92, 0.98)  # cylinders differ by a few per cent
_SUPPOSED_WATER = {"co": DRY, "thc": WET, "no": DRY}  # the bases on which these gases are usually quoted


@dataclass(frozen=True)
class RigState:
    """The rig's readings at a log's points, as logged or with a supposed fault undone.

    Every array ends in an axis of points. Axes before that hold variants, which are computed side by side.
    """

    context: LogContext
    main_fuel: Fuel
    readings: Arrays  # by channel; besides, "air" in kg/s, "humidity" as a mole fraction, and "dry_to_wet"
    leak: Values = 0.0  # air drawn into the sample, as a share of the intake air
    # What no channel shows: "co", "thc" and "no" in mol/mol, and "urea" solution as a share of the fuel.
    supposed: dict[str, Values] = field(default_factory=dict)

    @classmethod
    @quiet
    def of(cls, context: LogContext, points: Arrays) -> "RigState":
        """The rig as configured, from the means of `samples` at its points."""
        source = context.flow_source
        channels = [stream.channel for stream in context.streams] + list(context.analysers.residual_water)
        channels += ["h_to_c"] if np.any(context.fuel.carbon_mol_kg) else []
        # An instrument from which the air flow comes is no witness against that flow.
        channels += (
            ["lambda_sensor"] if "lambda_sensor" in context.ranges and source is not FlowSource.LAMBDA_SENSOR else []
        )
        channels += ["exhaust_flow"] if "exhaust_flow" in context.ranges and source is FlowSource.MEASURED else []
        readings = {name: points[str(CHANNELS[name].samples_column)] for name in channels}
        readings["air"], readings["dry_to_wet"] = points["air_flow_kg_s"], points["dry_to_wet"]
        readings["humidity"] = points["vapour_pressure_pa"] / points["baro_pressure_pa"]
        return cls(context, context.fuel, readings)

    @property
    def analysers(self) -> AnalyserSet:
        return self.context.analysers

    @property
    def has_flows(self) -> bool:
        """Whether the mixture is known without the analysers."""
        return not self.context.flow_source.rests_on_analysers

    @cached_property
    def fuel(self) -> Fuel:
        """The fuel streams together, at each point."""
        main = self.main_fuel.with_h_to_c(self.readings["h_to_c"]) if "h_to_c" in self.readings else self.main_fuel
        fuels = (main, *(stream.fuel for stream in self.context.streams[1:]))
        flows: list[tuple[Values, Fuel]] = [
            (self.readings[stream.channel], fuel) for stream, fuel in zip(self.context.streams, fuels, strict=True)
        ]
        if "urea" in self.supposed:
            flows.append((self.metered_fuel_kg_s * self.supposed["urea"], FUELS["urea_solution"]))
        return mixed_fuel(flows)

    @property
    def metered_fuel_kg_s(self) -> Floats:
        return sum((self.readings[stream.channel] for stream in self.context.streams[1:]), self.readings["fuel_flow"])

    @property
    def fuel_kg_s(self) -> Floats:
        return self.metered_fuel_kg_s * (1 + self.supposed.get("urea", 0.0))

    @cached_property
    def air_kg_s(self) -> Floats:
        """Wet air. Where it comes from the analysers, it follows any change that is made to their readings."""
        if self.has_flows or self.analysers.key_gas is None:
            return self.readings["air"]
        balance, air = self.balance(self.analysers.key_gas), self.context.air
        dry_kg_s = self.fuel_kg_s / balance.fuel_kg * balance.dry_air_mol * air.molar_mass_kg_mol
        return wet_air_flow_kg_s(dry_kg_s, self.readings["humidity"], air)

    @property
    def lambda_flow(self) -> Floats:
        dry_kg_s = dry_air_flow_kg_s(self.air_kg_s, self.readings["humidity"], self.context.air)
        return dry_kg_s / (self.fuel_kg_s * stoichiometric_afr(self.fuel, self.context.air))

    def reading(self, **changed: Floats) -> "RigState":
        """This rig with some readings replaced."""
        return replace(self, readings=self.readings | changed)

    def balance(self, key_gas: str) -> ChemicalBalance:
        """The chemical balance that takes the mixture from this analyser."""
        analysers, values = self._with_supposed_gases()
        return analysers.balance(key_gas, values, self.readings["humidity"], self.fuel)

    def _burning_kg_s(self) -> Floats:
        """The fuel that sets the CO where that is not measured. When rich, what leaves as THC spares oxygen for it."""
        thc = self.readings.get("thc", self.supposed.get("thc"))
        if thc is None or "co" in self.analysers or not self.analysers.burns_carbon:
            return self.fuel_kg_s
        exhaust_mol_s = (self.air_kg_s + self.fuel_kg_s) / self.context.air.molar_mass_kg_mol
        unburnt_kg_s = np.nan_to_num(thc) * exhaust_mol_s / self.fuel.carbon_mol_kg
        return np.maximum(self.fuel_kg_s - unburnt_kg_s * self.rich_share, 0.0)

    @property
    def rich_share(self) -> Floats:
        """1 where every cylinder runs rich, falling to 0 near lambda 1, where oxygen and CO leave side by side."""
        return np.interp(self.lambda_flow, _ALL_TO_SOME_RICH_LAMBDAS, (1.0, 0.0))

    def _with_supposed_gases(self, equilibrium_co: Values = 0.0) -> tuple[AnalyserSet, Arrays]:
        """The analysers and their readings, as if the supposed gases were measured."""
        gases = {gas: np.asarray(x) for gas, x in self.supposed.items() if gas in _SUPPOSED_WATER}
        if not gases:
            return self.analysers, self.readings
        if "co" in gases:
            gases["co"] = gases["co"] + equilibrium_co
        water = self.analysers.residual_water | {gas: _SUPPOSED_WATER[gas] for gas in gases}
        return replace(self.analysers, residual_water=water), self.readings | gases

    def may_be_rich_unseen(self, key_gas: str) -> Mask:
        """The points at which that balance cannot be trusted, for want of CO."""
        return self.analysers.may_be_rich_unseen(key_gas, self.readings, self.balance(key_gas))

    @cached_property
    @quiet
    def predictions(self) -> dict[str, Pair]:
        """By channel, each instrument that the mixture can check, against it. Expected O2 may be negative."""
        analysers, readings, air = self.analysers, self.readings, self.context.air
        pairs = {}
        if gases := [gas for gas in EXPECTED_GASES if gas in analysers]:
            constant, humidity = self.context.cell.water_gas_constant, readings["humidity"]
            elements = air_elements(self.air_kg_s, humidity, air)
            burned = burn(elements + fuel_elements(self._burning_kg_s(), self.fuel), constant)
            if np.any(self.leak):
                elements = air_elements(self.air_kg_s * (1 + self.leak), humidity, air)
            elements += fuel_elements(self.fuel_kg_s, self.fuel)
            bench, values = self._with_supposed_gases(burned.x_dry["co"] / (1 + self.leak))
            exhaust = expected_exhaust(elements, burned, self.fuel, bench.minor_readings(values), constant)
            pairs = {gas: (readings[gas], exhaust.reading(gas, analysers.residual_water[gas])) for gas in gases}
        if not analysers.burns_carbon:
            pairs.pop("co2", None)
        if not self.has_flows and analysers.key_gas:
            del pairs[analysers.key_gas]
        if "lambda_sensor" in readings:
            pairs["lambda_sensor"] = readings["lambda_sensor"], self.lambda_flow
        if "exhaust_flow" in readings:
            pairs["exhaust_flow"] = readings["exhaust_flow"], self.air_kg_s + self.fuel_kg_s
        return pairs

    def is_comparable(self, channel: str) -> Mask:
        """The points at which a channel's prediction means something."""
        measured, expected = self.predictions[channel]
        is_known = np.isfinite(measured - expected)
        return is_known & (expected <= _MAX_SENSOR_LAMBDA) if channel == "lambda_sensor" else is_known
