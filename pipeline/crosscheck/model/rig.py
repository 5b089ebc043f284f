"""What each instrument should read at a log's points."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.benches import at_tailpipe
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import Injected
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
from pipeline.core.analysers.expected import Exhaust, expected_exhaust
from pipeline.core.analysers.readings import DRY, WET
from pipeline.core.arrays import Array, Mask, Values, positive, quiet
from pipeline.timeseries.thinned import Arrays
from schemas.channels import CHANNELS, TAILPIPE_GASES, tailpipe
from schemas.tables.analysers import EXPECTED_GASES

Pair = tuple[Array, Array]  # measured and expected

MAJOR_GASES = ("co2", "o2", "co")  # those of which there can be enough for their basis to show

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
    tailpipe_changes: tuple[Callable[["RigState"], "RigState"], ...] = ()  # what is supposed of the second bench alone
    _balances: dict[str, ChemicalBalance] = field(default_factory=dict, init=False)

    @classmethod
    @quiet
    def of(cls, context: LogContext, points: Arrays) -> "RigState":
        """The rig as configured, from the means of `samples` at its points."""
        source = context.flow_source
        channels = [stream.channel for stream in (*context.streams, *context.additives)]
        channels += list(context.analysers.residual_water)
        if context.has_second_bench:
            channels += [name for name in (*TAILPIPE_GASES, "urea_flow") if name in context.ranges]
        channels += ["h_to_c"] if np.any(context.fuel.carbon_mol_kg) else []
        # An instrument from which a flow comes is no witness against that flow.
        spare = context.ranges.keys() - source.channels
        channels += [name for name in ("lambda_sensor", "exhaust_flow") if name in spare]
        # Where the fuel comes from the air, "air" stands for the mixture, and the air meter's own error is apart.
        channels += ["air_flow"] if "exhaust_flow" in spare and not source.meters_fuel else []
        readings = {name: points[str(CHANNELS[name].samples_column)] for name in channels}
        readings["air"], readings["dry_to_wet"] = points["air_flow_kg_s"], points["dry_to_wet"]
        readings |= {name: values for name, values in points.items() if name.startswith("dry_to_wet_with_")}
        readings["humidity"] = points["vapour_pressure_pa"] / points["baro_pressure_pa"]
        readings["intake_pressure"] = points.get("intake_pressure_pa", points["baro_pressure_pa"])
        return cls(context, context.fuel, readings)

    @property
    def analysers(self) -> AnalyserSet:
        return self.context.analysers

    @property
    def has_flows(self) -> bool:
        """Whether the mixture is known without the analysers."""
        return not self.context.flow_source.rests_on_analysers

    @property
    def has_tailpipe_mixture(self) -> bool:
        """Whether a second bench shows the mixture too."""
        return self.context.has_second_bench and self.context.tailpipe.key_gas is not None

    @cached_property
    def tailpipe(self) -> "RigState":
        """The rig as its second bench sees it. That bench gives no flow, so to it the flows are always metered."""
        context = replace(self.context.at_tailpipe, flow_source=FlowSource.MEASURED)
        rig = RigState(context, self.main_fuel, at_tailpipe(self.readings) | {"air": self.air_kg_s})
        for change in self.tailpipe_changes:
            rig = change(rig)
        return rig

    @cached_property
    def injected(self) -> Injected:
        """The streams at each point. A meter that wanders about zero shows no flow."""
        context, readings = self.context, self.readings
        main = self.main_fuel.with_h_to_c(readings["h_to_c"]) if "h_to_c" in readings else self.main_fuel
        others, additives = (
            [(np.maximum(readings[stream.channel], 0.0), stream.fuel) for stream in streams]
            for streams in (context.streams[1:], context.additives)
        )
        if "urea" in self.supposed:
            additives.append((self.metered_fuel_kg_s * self.supposed["urea"], FUELS["urea_solution"]))
        main_kg_s = np.maximum(readings["fuel_flow"], 0.0) if others else readings["fuel_flow"]
        return Injected([(main_kg_s, main), *others], additives)

    @property
    def fuel(self) -> Fuel:
        """The one fuel that all the streams amount to."""
        return self.injected.mixture

    @property
    def metered_fuel_kg_s(self) -> Array:
        return sum((self.readings[stream.channel] for stream in self.context.streams[1:]), self.readings["fuel_flow"])

    @property
    def fuel_kg_s(self) -> Array:
        """The flow of `fuel`."""
        return self.injected.total_kg_s

    def share_of_demand(self, channel: str) -> Values:
        """The share of all the oxygen that is needed which this fuel's stream needs."""
        if not self.context.is_dual_fuel:
            return 1.0
        flow_kg_s, fuel = self.injected.fuels[[stream.channel for stream in self.context.streams].index(channel)]
        return flow_kg_s * fuel.oxygen_demand_mol_kg / (self.fuel_kg_s * self.fuel.oxygen_demand_mol_kg)

    @cached_property
    def air_kg_s(self) -> Array:
        """Wet air. Where it comes from the analysers, it follows any change that is made to their readings."""
        if self.has_flows or self.analysers.key_gas is None:
            return self.readings["air"]
        balance, air = self.balance(self.analysers.key_gas), self.context.air
        dry_kg_s = self.fuel_kg_s / balance.fuel_kg * balance.dry_air_mol * air.molar_mass_kg_mol / (1 + self.leak)
        return wet_air_flow_kg_s(dry_kg_s, self.readings["humidity"], air)

    @cached_property
    def lambda_flow(self) -> Array:
        dry_kg_s = dry_air_flow_kg_s(self.air_kg_s, self.readings["humidity"], self.context.air)
        return dry_kg_s / (self.fuel_kg_s * stoichiometric_afr(self.fuel, self.context.air))

    def water_with(self, gas: str) -> Array:
        """The exhaust's water where this gas is, in mol/mol.

        Within a window, CO2 comes with the wet exhaust under load, and O2 with the dry air of the fuel cuts.
        """
        return 1 - self.readings.get(f"dry_to_wet_with_{gas}", self.readings["dry_to_wet"])

    def reading(self, **changed: Array) -> "RigState":
        """This rig with some readings replaced."""
        return replace(self, readings=self.readings | changed)

    def balance(self, key_gas: str) -> ChemicalBalance:
        """The chemical balance that takes the mixture from this analyser."""
        if key_gas not in self._balances:
            analysers, values = self._with_supposed_gases()
            self._balances[key_gas] = analysers.balance(key_gas, values, self.readings["humidity"], self.injected)
        return self._balances[key_gas]

    def _burning_kg_s(self) -> Array:
        """The fuel that sets the CO where that is not measured. When rich, what leaves as THC spares oxygen for it."""
        thc = self.readings.get("thc", self.supposed.get("thc"))
        if thc is None or "co" in self.analysers or not self.analysers.burns_carbon:
            return self.fuel_kg_s
        exhaust_mol_s = (self.air_kg_s + self.fuel_kg_s) / self.context.air.molar_mass_kg_mol
        unburnt_kg_s = np.nan_to_num(thc * exhaust_mol_s / positive(self.fuel.carbon_mol_kg))
        return np.maximum(self.fuel_kg_s - unburnt_kg_s * self.rich_share, 0.0)

    @property
    def rich_share(self) -> Array:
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
        if "thc" in gases and "ch4" in water:  # what is supposed comes on top of the measured methane
            gases["thc"], water["thc"] = gases["thc"] + np.nan_to_num(self.readings["ch4"]), water["ch4"]
        return replace(self.analysers, residual_water=water), self.readings | gases

    def may_be_rich_unseen(self, key_gas: str) -> Mask:
        """The points at which that balance cannot be trusted, for want of CO."""
        return self.analysers.may_be_rich_unseen(key_gas, self.readings, self.balance(key_gas))

    @cached_property
    @quiet
    def exhaust(self) -> Exhaust:
        """The gas in the sample line, from the flows and the minor gases."""
        air, constant, humidity = self.context.air, self.context.cell.water_gas_constant, self.readings["humidity"]
        elements = air_elements(self.air_kg_s, humidity, air)
        burned = burn(elements + fuel_elements(self._burning_kg_s(), self.fuel), constant)
        if np.any(self.leak):
            elements = air_elements(self.air_kg_s * (1 + self.leak), humidity, air)
        elements += fuel_elements(self.fuel_kg_s, self.fuel)
        bench, values = self._with_supposed_gases(burned.x_dry["co"] / (1 + self.leak))
        minor = bench.minor_readings(values)
        return expected_exhaust(elements, burned, self.injected.hydrocarbon, minor, constant, whole_molecules=True)

    @property
    def compared(self) -> tuple[str, ...]:
        """The gases whose readings say something about the mixture. CO2 does only if a fuel holds carbon."""
        analysers = self.analysers
        return tuple(gas for gas in EXPECTED_GASES if gas in analysers and (gas != "co2" or analysers.burns_carbon))

    @cached_property
    @quiet
    def predictions(self) -> dict[str, Pair]:
        """By channel, each instrument that the mixture can check, against it. Expected O2 may be negative."""
        analysers, readings = self.analysers, self.readings
        water = analysers.residual_water
        pairs = {gas: (readings[gas], self.exhaust.reading(gas, water[gas])) for gas in self.compared}
        if not self.has_flows and analysers.key_gas:
            del pairs[analysers.key_gas]
        if self.has_tailpipe_mixture:
            pairs |= {tailpipe(gas): self.tailpipe.predictions[gas] for gas in self.tailpipe.compared}
        if "lambda_sensor" in readings:
            pairs["lambda_sensor"] = readings["lambda_sensor"], self.lambda_flow
        if "exhaust_flow" in readings:
            pairs["exhaust_flow"] = readings["exhaust_flow"], self._exhaust_kg_s
        return pairs

    @property
    def _exhaust_kg_s(self) -> Array:
        if "air_flow" in self.readings:
            return self.readings["air_flow"] * (1 + self.fuel_kg_s / self.air_kg_s)
        return self.air_kg_s + self.fuel_kg_s

    @property
    def oxygen_shortfall(self) -> Array | None:
        """The oxygen that the mixture lacks for the CO to be as low as it reads, in dry mol/mol. It must be none.

        That makes CO a witness against a rich mixture. None without CO, or where O2 is compared and says as much.
        """
        if "co" not in self.analysers or not self.analysers.burns_carbon or "o2" in self.analysers:
            return None
        return np.asarray(np.fmax(-self.exhaust.reading("o2", DRY), 0.0))

    def is_comparable(self, channel: str) -> Mask:
        """The points at which a channel's prediction means something."""
        measured, expected = self.predictions[channel]
        is_known = np.isfinite(measured - expected)
        return is_known & (expected <= _MAX_SENSOR_LAMBDA) if channel == "lambda_sensor" else is_known
