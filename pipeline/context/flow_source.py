"""What the flows of a log come from. Any two of air, fuel, exhaust flow and the mixture give the rest."""

from collections.abc import Collection, Sequence
from enum import Flag, auto

from pipeline.context.fuel_streams import FuelStream, holds_carbon
from schemas.tables.logs import FlowOrigin


class FlowSource(Flag):
    """The two things that give a log's flows, or the only one that its rig has."""

    AIR = auto()
    FUEL = auto()
    GASES = auto()  # The mixture, as CO2 or O2 shows it.
    SENSOR = auto()  # The mixture, as the lambda sensor shows it.
    EXHAUST = auto()
    MEASURED = AIR | FUEL

    @classmethod
    def best_for(cls, usable: Collection[str], streams: Sequence[FuelStream]) -> "FlowSource":
        """The best two that a log with these channels has, or all that it has. Any other is left to check them."""
        meters = [own for own, channel in _METERS.items() if channel in usable]
        mixture = _mixture_shown(usable, streams)
        # The fuel is a few per cent of the exhaust, so the difference of two gas meters gives it only as a last resort.
        ranked = meters + mixture if cls.FUEL in meters else meters[:1] + mixture + meters[1:]
        return cls(sum(own.value for own in ranked[:2]))

    @property
    def is_complete(self) -> bool:
        """Whether it gives both flows and the mixture."""
        return len(self) == 2

    @property
    def gives_mixture(self) -> bool:
        return self.is_complete or self.is_mixture_alone

    @property
    def is_mixture_alone(self) -> bool:
        """Whether no flow is known. The steps then work per unit of air, and nothing that has a size is published."""
        return self in (FlowSource.GASES, FlowSource.SENSOR)

    @property
    def gives_air(self) -> bool:
        return self.is_complete or self is FlowSource.AIR

    @property
    def gives_fuel(self) -> bool:
        return self.is_complete or self.meters_fuel

    @property
    def gas_meter(self) -> str | None:
        """The channel that meters air or exhaust."""
        return next((_METERS[own] for own in (FlowSource.AIR, FlowSource.EXHAUST) if own in self), None)

    @property
    def meters_fuel(self) -> bool:
        return FlowSource.FUEL in self

    @property
    def meters_mixture(self) -> bool:
        """Whether a fuel meter and a gas meter give the air-fuel ratio."""
        return self.meters_fuel and self.gas_meter is not None

    @property
    def rests_on_analysers(self) -> bool:
        """Whether the air-fuel ratio comes from CO2 or O2, so that it cannot check that analyser."""
        return FlowSource.GASES in self

    @property
    def rests_on_sensor(self) -> bool:
        return FlowSource.SENSOR in self

    @property
    def rests_on_exhaust_gas(self) -> bool:
        """Whether the air-fuel ratio comes from the analysers or the lambda sensor."""
        return self.rests_on_analysers or self.rests_on_sensor

    @property
    def takes_air_from_fuel(self) -> bool:
        """Whether the air flow is the fuel flow times the mixture, and so unknown wherever no fuel flows."""
        return self.meters_fuel and self.rests_on_exhaust_gas

    @property
    def takes_fuel_from_difference(self) -> bool:
        return self is FlowSource.AIR | FlowSource.EXHAUST

    @property
    def air_instrument(self) -> str | None:
        """The channel whose error is that of the air for each kg of fuel; None when the analysers give that."""
        if self.rests_on_analysers:
            return None
        return "lambda_sensor" if self.rests_on_sensor else self.gas_meter

    @property
    def channels(self) -> list[str]:
        """The channels that it may rest on."""
        return [name for own in self for name in _CHANNELS[own]]

    @property
    def air_origin(self) -> FlowOrigin:
        """As in `logs.air_flow_source`."""
        return self._origin(FlowSource.AIR)

    @property
    def fuel_origin(self) -> FlowOrigin:
        """As in `logs.fuel_flow_source`."""
        return self._origin(FlowSource.FUEL)

    def _origin(self, flow: "FlowSource") -> FlowOrigin:
        if flow in self:
            return "measured"
        return _ORIGINS[self & ~FlowSource.MEASURED] if self.is_complete else "none"


_METERS = {FlowSource.AIR: "air_flow", FlowSource.FUEL: "fuel_flow", FlowSource.EXHAUST: "exhaust_flow"}
_CHANNELS = {own: (channel,) for own, channel in _METERS.items()} | {
    FlowSource.GASES: ("co2", "o2"),
    FlowSource.SENSOR: ("lambda_sensor",),
}
# By what a flow rests on, besides the meter of the other flow.
_ORIGINS: dict[FlowSource, FlowOrigin] = {
    FlowSource.EXHAUST: "exhaust_flow",
    FlowSource.GASES: "analysers",
    FlowSource.SENSOR: "lambda_sensor",
    FlowSource.EXHAUST | FlowSource.GASES: "exhaust_flow_and_analysers",
    FlowSource.EXHAUST | FlowSource.SENSOR: "exhaust_flow_and_lambda_sensor",
}


def _mixture_shown(usable: Collection[str], streams: Sequence[FuelStream]) -> list[FlowSource]:
    """The best instrument that shows the mixture, if there is one."""
    carbon = [holds_carbon(stream.fuel) for stream in streams]
    reads_carbon = "co2" in usable and any(carbon)
    # The balance goes by CO2 wherever that is read, and CO2 cannot tell how much of a fuel without carbon burns.
    misses_main_fuel = reads_carbon and not carbon[0] and "fuel_flow" not in usable
    if (reads_carbon or "o2" in usable) and not misses_main_fuel:
        return [FlowSource.GASES]
    return [FlowSource.SENSOR] if "lambda_sensor" in usable else []
