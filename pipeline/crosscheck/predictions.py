"""What each instrument should read at a log's points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import mixed_fuel
from pipeline.context.log_context import LogContext
from pipeline.core import (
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
from pipeline.core.arrays import Values, quiet
from pipeline.timeseries.arrays import Floats, Mask
from pipeline.timeseries.thinned import Arrays
from schemas.channels import CHANNELS
from schemas.tables.analysers import EXPECTED_GASES

Pair = tuple[Floats, Floats]  # measured and expected

_MAX_SENSOR_LAMBDA = 5.0  # wide-band sensors lose their accuracy toward plain air


@dataclass(frozen=True)
class RigState:
    """The rig's readings at a log's points, as logged or with a supposed fault undone.

    Every array ends in an axis of points. Axes before that hold variants, which are computed side by side.
    """

    context: LogContext
    main_fuel: Fuel
    readings: Arrays  # by channel; besides, "air" in kg/s, "humidity" as a mole fraction, and "dry_to_wet"
    leak: Values = 0.0  # air drawn into the sample, as a share of the intake air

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
        return mixed_fuel(
            [(self.readings[s.channel], fuel) for s, fuel in zip(self.context.streams, fuels, strict=True)]
        )

    @property
    def fuel_kg_s(self) -> Floats:
        return sum((self.readings[stream.channel] for stream in self.context.streams[1:]), self.readings["fuel_flow"])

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
        return self.analysers.balance(key_gas, self.readings, self.readings["humidity"], self.fuel)

    def may_be_rich_unseen(self, key_gas: str) -> Mask:
        """The points at which that balance cannot be trusted, for want of CO."""
        return self.analysers.may_be_rich_unseen(key_gas, self.readings, self.balance(key_gas))

    @cached_property
    @quiet
    def predictions(self) -> dict[str, Pair]:
        """By channel, each analyser and the lambda sensor against the mixture. Expected O2 may be negative."""
        analysers, readings, air = self.analysers, self.readings, self.context.air
        pairs = {}
        if gases := [gas for gas in EXPECTED_GASES if gas in analysers]:
            constant, humidity = self.context.cell.water_gas_constant, readings["humidity"]
            elements = air_elements(self.air_kg_s, humidity, air) + fuel_elements(self.fuel_kg_s, self.fuel)
            burned = burn(elements, constant)
            if np.any(self.leak):
                elements += air_elements(self.air_kg_s * self.leak, humidity, air)
            exhaust = expected_exhaust(elements, burned, self.fuel, analysers.minor_readings(readings), constant)
            pairs = {gas: (readings[gas], exhaust.reading(gas, analysers.residual_water[gas])) for gas in gases}
        if not analysers.burns_carbon:
            pairs.pop("co2", None)
        if not self.has_flows and analysers.key_gas:
            del pairs[analysers.key_gas]
        if "lambda_sensor" in readings:
            pairs["lambda_sensor"] = readings["lambda_sensor"], self.lambda_flow
        return pairs

    def is_comparable(self, channel: str) -> Mask:
        """The points at which a channel's prediction means something."""
        measured, expected = self.predictions[channel]
        is_known = np.isfinite(measured - expected)
        return is_known & (expected <= _MAX_SENSOR_LAMBDA) if channel == "lambda_sensor" else is_known
