"""What each instrument should read at a log's points, and how each instrument's error moves that."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.analyser_set import RICH_LAMBDA, AnalyserSet
from pipeline.core import (
    Fuel,
    air_elements,
    burn,
    dry_air_flow_kg_s,
    fuel_elements,
    stoichiometric_afr,
    wet_air_flow_kg_s,
)
from pipeline.core.analysers.expected import expected_exhaust
from pipeline.core.analysers.readings import sample_amount
from pipeline.core.arrays import Values, quiet
from pipeline.crosscheck.accuracy import accuracy_of
from pipeline.timeseries.arrays import Floats, Mask
from pipeline.timeseries.thinned import Arrays
from schemas.tables.analysers import EXPECTED_GASES

Pairs = dict[str, tuple[Floats, Floats]]  # measured and expected, by check

# The channel whose error is the air flow's.
_AIR_METERS = {"measured": "air_flow", "exhaust_flow": "exhaust_flow", "lambda_sensor": "lambda_sensor"}
_MAX_SENSOR_LAMBDA = 5.0  # wide-band sensors lose their accuracy toward plain air
_SCATTERED = {"air": "air_flow_kg_s", "fuel": "fuel_flow_kg_s", "co2": "x_co2_measured", "o2": "x_o2_measured"}


@dataclass(frozen=True)
class RigState:
    """One account of the rig. Arrays end in an axis of points; axes before it hold variants."""

    analysers: AnalyserSet
    fuel: Fuel
    readings: Arrays  # "air", "fuel", "humidity", "h_to_c", "dry_to_wet", and the other instruments by channel
    leak: Values = 0.0  # air drawn into the sample, as a share of the intake air

    @property
    def has_flows(self) -> bool:
        """Whether the mixture is known without the analysers."""
        return self.analysers.context.air_flow_source in _AIR_METERS

    def reading(self, **changed: Floats) -> "RigState":
        return replace(self, readings=self.readings | changed)

    @quiet
    def predictions(self) -> Pairs:
        """Each analyser and the lambda sensor against the mixture. Expected O2 may be negative."""
        analysers, readings, fuel, context = self.analysers, self.readings, self._fuel(), self.analysers.context
        air_kg_s, fuel_kg_s, humidity = self._air_kg_s(fuel), readings["fuel"], readings["humidity"]
        pairs = {}
        if gases := [gas for gas in EXPECTED_GASES if gas in analysers]:
            elements = air_elements(air_kg_s, humidity, context.air) + fuel_elements(fuel_kg_s, fuel)
            burned = burn(elements, context.cell.water_gas_constant)
            if np.any(self.leak):
                elements += air_elements(air_kg_s * self.leak, humidity, context.air)
            minor = analysers.minor_readings(readings)
            exhaust = expected_exhaust(elements, burned, fuel, minor, context.cell.water_gas_constant)
            pairs = {gas: (readings[gas], exhaust.reading(gas, analysers.residual_water[gas])) for gas in gases}
        if not analysers.burns_carbon:
            pairs.pop("co2", None)
        if not self.has_flows and analysers.key_gas:
            del pairs[analysers.key_gas]
        if "lambda_sensor" in readings:
            pairs["lambda_sensor"] = readings["lambda_sensor"], self._lambda(air_kg_s, fuel)
        return pairs

    @quiet
    def comparisons(self) -> Pairs:
        """`predictions`, with those that follow from them."""
        analysers, readings, fuel = self.analysers, self.readings, self._fuel()
        pairs = self.predictions()
        if self.has_flows and analysers.key_gas:
            balance = analysers.balance(analysers.key_gas, readings, readings["humidity"], fuel)
            pairs["lambda"] = balance.air_fuel_equivalence, self._lambda(readings["air"], fuel)
        if analysers.key_gas == "co2" and "o2" in analysers:
            balance = analysers.balance("o2", readings, readings["humidity"], fuel)
            sample = sample_amount(1.0, balance.h2o_mol, analysers.residual_water["co2"])
            pairs["co2_o2"] = readings["co2"], balance.co2_mol / sample
        if "exhaust_flow" in readings:
            pairs["exhaust_flow"] = readings["exhaust_flow"], readings["air"] + readings["fuel"]
        return pairs

    @quiet
    def comparable(self, pairs: Pairs) -> dict[str, Mask]:
        """The points at which each pair means something."""
        analysers, readings, fuel = self.analysers, self.readings, self._fuel()
        masks = {name: np.isfinite(measured - expected) for name, (measured, expected) in pairs.items()}
        if "lambda_sensor" in pairs:
            masks["lambda_sensor"] &= pairs["lambda_sensor"][1] <= _MAX_SENSOR_LAMBDA
        for name, key_gas in (("lambda", analysers.key_gas), ("co2_o2", "o2")):
            if name in pairs and key_gas:
                balance = analysers.balance(key_gas, readings, readings["humidity"], fuel)
                masks[name] &= ~analysers.may_be_rich_unseen(key_gas, readings, balance)
        if "lambda" in pairs:
            masks["lambda"] &= ~(analysers.lacks_co(readings) & (pairs["lambda"][1] < RICH_LAMBDA))
        return masks

    def _fuel(self) -> Fuel:
        return self.fuel.with_h_to_c(self.readings["h_to_c"]) if "h_to_c" in self.readings else self.fuel

    def _air_kg_s(self, fuel: Fuel) -> Floats:
        analysers, readings = self.analysers, self.readings
        if self.has_flows or analysers.key_gas is None:
            return readings["air"]
        balance = analysers.balance(analysers.key_gas, readings, readings["humidity"], fuel)
        dry_kg_s = readings["fuel"] / balance.fuel_kg * balance.dry_air_mol * analysers.context.air.molar_mass_kg_mol
        return wet_air_flow_kg_s(dry_kg_s, readings["humidity"], analysers.context.air)

    def _lambda(self, air_kg_s: Floats, fuel: Fuel) -> Floats:
        air = self.analysers.context.air
        dry_kg_s = dry_air_flow_kg_s(air_kg_s, self.readings["humidity"], air)
        return dry_kg_s / (self.readings["fuel"] * stoichiometric_afr(fuel, air))


@dataclass(frozen=True)
class ErrorBudget:
    """The rig as configured, with the uncertainty of each reading."""

    rig: RigState
    channels: dict[str, str]  # the readings that have an accuracy, and the channel that states it
    sigmas: Floats  # of calibration, by reading and point
    scatter: Floats  # the standard error of each point's mean, in sigmas
    weights: Floats  # each point's duration; 1 in a table

    @classmethod
    @quiet
    def of(cls, analysers: AnalyserSet, points: Arrays) -> "ErrorBudget":
        context, source = analysers.context, analysers.context.air_flow_source
        readings = {gas: points[f"x_{gas}_measured"] for gas in analysers.residual_water}
        readings |= {"air": points["air_flow_kg_s"], "fuel": points["fuel_flow_kg_s"]}
        readings["humidity"] = points["vapour_pressure_pa"] / points["baro_pressure_pa"]
        readings["dry_to_wet"] = points["dry_to_wet"]
        if analysers.burns_carbon:
            readings["h_to_c"] = points["h_to_c"]
        if "lambda_sensor" in context.ranges and source != "lambda_sensor":
            readings["lambda_sensor"] = points["lambda_sensor"]
        if "exhaust_flow" in context.ranges and source == "measured":
            readings["exhaust_flow"] = points["exhaust_flow_measured_kg_s"]

        channels = {"air": _AIR_METERS[source]} if source in _AIR_METERS else {}
        if source in ("measured", "exhaust_flow"):
            channels["fuel"] = "fuel_flow"
        names = ("exhaust_flow", "co2", "o2", "h2o", "co", "thc", "lambda_sensor", "h_to_c")
        channels |= {name: name for name in names if name in readings} | {"humidity": context.humidity_channel}
        sigmas = {name: accuracy_of(channel, context).sigma(readings[name]) for name, channel in channels.items()}
        if source == "lambda_sensor":
            sensor = points["lambda_sensor"]
            sigmas["air"] = readings["air"] * accuracy_of("lambda_sensor", context).sigma(sensor) / sensor
        if "lag_doubt" in points:  # of the air-fuel ratio, at two sigma
            sigmas["air"] = np.hypot(sigmas["air"], readings["air"] * points["lag_doubt"] / 2)
        errors = np.zeros((len(channels), len(readings["air"])))
        for error, name in zip(errors, channels, strict=True):
            if name in _SCATTERED:
                error[:] = points[f"{_SCATTERED[name]}_std"] / np.sqrt(points["independent_samples"]) / sigmas[name]
        scatter = np.nan_to_num(errors, posinf=0.0)
        weights = np.nan_to_num(points["duration_s"], nan=1.0)
        return cls(
            RigState(analysers, context.fuel, readings), channels, np.array(list(sigmas.values())), scatter, weights
        )

    @quiet
    def sensitivities(self, rig: RigState, compare: Callable[[RigState], Pairs]) -> dict[str, Floats]:
        """How measured - expected moves for one sigma of each reading: by check, an array by reading and point.

        CO2 peaks at lambda 1, so the steeper side counts.
        """
        count = len(self.channels)
        steps = np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)])
        moved = {
            name: rig.readings[name] + steps[:, [index]] * self.sigmas[index]
            for index, name in enumerate(self.channels)
        }
        slopes = {}
        for name, (measured, expected) in compare(rig.reading(**moved)).items():
            difference = measured - expected
            up, down = difference[1 : count + 1] - difference[0], difference[0] - difference[count + 1 :]
            slopes[name] = np.nan_to_num(np.where(np.abs(down) > np.abs(up), down, up))
        return slopes
