"""Which flows of a log are metered, and what the others are inferred from."""

from collections.abc import Collection, Sequence
from enum import Enum

from schemas.tables.logs import AirFlowSource


class FlowSource(Enum):
    """The ways to know air and fuel flow, in order of preference."""

    def __init__(self, word: AirFlowSource, gas_meter: str | None, mixture_from: tuple[str, ...], how: str) -> None:
        self.word = word  # as in `logs.air_flow_source`
        self.gas_meter = gas_meter  # the channel that meters air or exhaust
        self.mixture_from = mixture_from  # the channels of which one must show the mixture, for want of two meters
        self.how = how

    MEASURED = ("measured", "air_flow", (), "air and fuel flow are metered")
    EXHAUST_FLOW = ("exhaust_flow", "exhaust_flow", (), "air flow is the exhaust flow less the fuel flow")
    ANALYSERS = ("analysers", None, ("co2", "o2"), "air flow comes from the fuel flow and the analysers")
    LAMBDA_SENSOR = (
        "lambda_sensor",
        None,
        ("lambda_sensor",),
        "air flow comes from the fuel flow and the lambda sensor",
    )
    EXHAUST_FLOW_AND_ANALYSERS = (
        "exhaust_flow_and_analysers",
        "exhaust_flow",
        ("co2", "o2"),
        "air and fuel flow come from the exhaust flow and the analysers",
    )

    @classmethod
    def best_for(cls, usable: Collection[str], fuel_channels: Sequence[str]) -> "FlowSource | None":
        """The first source that a log with these usable channels can feed, given its fuel streams' channels."""
        for source in cls:
            has_gas = source.gas_meter is None or source.gas_meter in usable
            has_mixture = not source.mixture_from or any(name in usable for name in source.mixture_from)
            # The analysers can tell how much of one fuel burns, but not the shares of several.
            has_fuel = all(name in usable for name in fuel_channels) if source.meters_fuel else len(fuel_channels) == 1
            if has_gas and has_mixture and has_fuel:
                return source
        return None

    @classmethod
    def named(cls, word: AirFlowSource) -> "FlowSource":
        """The source that `logs.air_flow_source` names."""
        return next(source for source in cls if source.word == word)

    @property
    def meters_fuel(self) -> bool:
        return self is not FlowSource.EXHAUST_FLOW_AND_ANALYSERS

    @property
    def meters_mixture(self) -> bool:
        """Whether two flow meters give the air-fuel ratio."""
        return not self.mixture_from

    @property
    def rests_on_analysers(self) -> bool:
        """Whether the air-fuel ratio comes from CO2 or O2, so that it cannot check that analyser."""
        return "co2" in self.mixture_from

    @property
    def air_instrument(self) -> str | None:
        """The channel whose error is the air flow's; None when the analysers give the air flow."""
        if self.rests_on_analysers:
            return None
        return self.gas_meter or self.mixture_from[0]
