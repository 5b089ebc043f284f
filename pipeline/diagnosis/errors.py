"""The errors that have a size: what each is an error of, and how it is undone."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.core.analysers.readings import WET
from pipeline.core.arrays import Array
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.unmeasured import is_premixed
from schemas.tables.causes import Cause


class Kind(Enum):
    """What an error's amount means."""

    SPAN = auto()  # the truth over the reading, less 1
    ZERO = auto()  # the reading less the truth, in mol/mol
    METER = auto()  # the metered ratio of air to that meter's fuel over the true one, less 1
    LEAK = auto()  # the meter's error that the leak looks like
    UNBURNT = auto()  # unmeasured CO and fuel, as a share of the most that is ordinary
    HUMIDITY = auto()  # the true mole fraction of water in the air, less the logged one
    H_TO_C = auto()  # the true H/C less the declared one
    CONDENSATION = auto()  # the share of the exhaust's water that does not reach the analysers


@dataclass(frozen=True, eq=False)
class Error:
    """One way in which a rig can be off, by an amount at each point."""

    kind: Kind
    cause: Cause | None  # None when no instrument is at fault
    channel: str
    undo: Callable[[RigState, Array], RigState]  # the rig as it truly was
    amounts: tuple[float, float]  # what is possible
    usual: float  # half of such errors are smaller than this
    penalty: float = 5.0  # -2 ln of its odds, with the price of a free size

    @property
    def is_of_flows(self) -> bool:
        """Whether it changes the mixture and nothing else, so that the analysers still agree with each other."""
        return self.kind in (Kind.METER, Kind.LEAK)

    def ratio_errors(self, rig: RigState, amounts: Array) -> Array:
        """For a meter or a leak: the metered lambda over the true one, less 1. One of two fuels moves it in part."""
        return amounts * rig.share_of_demand(self.channel) if self.cause == Cause.FUEL_METER else amounts


_SPAN_AMOUNTS = (-0.6, 9.0)  # an analyser that is further off is dead, or in the wrong unit
_SLIP_AMOUNTS, _USUAL_SLIP_GAIN = (-0.9, 9.0), 0.7  # an analyser that is built for traces is far out of its range here
_SENSOR_AMOUNTS = (-0.35, 0.5)  # a sensor that is further off has set its controller's own alarm
_EXHAUST_METER_AMOUNTS = (-0.9999, 4000.0)  # takes in every mix-up of units
_ZERO_AMOUNTS = (-0.06, 0.06)  # a third of an analyser's usual range
_METER_AMOUNTS = (-0.9, 9.0)  # a mixture that is further off is not judged at all
_LEAK_AMOUNTS = (-0.8, 0.01)  # from a sample that is four fifths air to none, give or take the meters' noise
_UNBURNT_AMOUNTS = (0.0, 3.0)  # with more, the engine misfires
_WATER_AMOUNTS = (-3.0, 1.0)  # a pipe can lose all the water, and give it back faster than it gathered it
_MAX_HUMIDITY = 0.06  # saturated at 36 degC
# What a fuel may be under one name: fuel oil to paraffins, butane to propane, and rich natural gas to methane.
_H_TO_C_FAMILIES = ((1.6, 2.3), (2.45, 2.8), (3.5, 4.1))
_USUAL_GAIN, _USUAL_ZERO, _USUAL_HUMIDITY, _USUAL_H_TO_C = 0.2, 0.02, 0.03, 0.5
# A zero is set more easily than a span. The others are seldom wrong by enough to show.
_ZERO_PENALTY, _RARE_PENALTY = 6.0, 8.0
_O2_HEADROOM = 1.03  # noise and calibration can take a reading of air this far above the truth
_ALWAYS_POSSIBLE_LOSS = 0.18  # an O2 analyser may have lost this much since it last read air
SHOWS_IN_BALANCE = 0.005  # a gas that reads less moves the balance by no more than an analyser's zero error


def suspect_gases(rig: RigState, compared: Collection[str]) -> list[str]:
    """Which of CO2 and O2 the comparisons rest on."""
    return [gas for gas in ("co2", "o2") if gas in compared or (gas == rig.analysers.key_gas and not rig.has_flows)]


def possible_errors(budget: ErrorBudget, compared: Collection[str]) -> Iterator[Error]:
    """The errors that could show in the comparisons of these channels."""
    rig = budget.rig
    gases = suspect_gases(rig, compared)
    for gas in gases:
        yield _span(gas, Cause.of_analyser(gas), (_SPAN_AMOUNTS[0], _highest_span(gas, rig)))
        undo = partial(_undo_zero, gas)
        yield Error(Kind.ZERO, Cause.of_analyser(gas), gas, undo, _ZERO_AMOUNTS, _USUAL_ZERO, _ZERO_PENALTY)
    witnesses = {
        "h2o": (Cause.H2O_ANALYSER, _SPAN_AMOUNTS),
        "lambda_sensor": (Cause.LAMBDA_SENSOR, _SENSOR_AMOUNTS),
        "exhaust_flow": (Cause.EXHAUST_METER, _EXHAUST_METER_AMOUNTS),
    }
    yield from (_span(channel, *rest) for channel, rest in witnesses.items() if channel in compared)
    if rig.has_flows:
        yield from _flow_errors(budget, has_sample=bool(gases))
    if gases and "co" in rig.analysers and np.any(rig.readings["co"] > SHOWS_IN_BALANCE):
        yield _span("co", Cause.CO_ANALYSER, _SPAN_AMOUNTS)
    for gas in rig.context.slipping if gases else ():
        yield replace(_span(gas, Cause.of_analyser(gas), _SLIP_AMOUNTS), usual=_USUAL_SLIP_GAIN)
    if any(rig.analysers.residual_water.get(gas) == WET for gas in (*gases, "h2o")):
        if np.any(rig.readings.get("water_flow", 0.0) > 0):
            yield _span("water_flow", Cause.WATER_METER, _SPAN_AMOUNTS)
        humidity = float(np.median(rig.readings["humidity"]))
        amounts = (-humidity, max(_MAX_HUMIDITY - humidity, 0.0))
        yield Error(Kind.HUMIDITY, Cause.HUMIDITY, "humidity", _undo_humidity, amounts, _USUAL_HUMIDITY, _ZERO_PENALTY)
        yield Error(Kind.CONDENSATION, None, "h2o", _undo_condensation, _WATER_AMOUNTS, np.inf, 0.0)
    if gases and "h_to_c" in rig.readings:
        declared = float(np.median(rig.readings["h_to_c"]))
        for low, high in (family for family in _H_TO_C_FAMILIES if family[0] <= declared <= family[1]):
            amounts = (low - declared, high - declared)
            yield Error(Kind.H_TO_C, Cause.FUEL, "h_to_c", _undo_h_to_c, amounts, _USUAL_H_TO_C, _RARE_PENALTY)


def _flow_errors(budget: ErrorBudget, has_sample: bool) -> Iterator[Error]:
    rig = budget.rig
    source = rig.context.flow_source
    meters = {FlowSource.MEASURED: Cause.AIR_METER, FlowSource.EXHAUST_FLOW: Cause.EXHAUST_METER}
    yield Error(Kind.METER, meters.get(source, Cause.LAMBDA_SENSOR), "air", _undo_air, _METER_AMOUNTS, _USUAL_GAIN)
    for channel in (stream.channel for stream in rig.context.streams if source.meters_mixture):
        yield Error(Kind.METER, Cause.FUEL_METER, channel, partial(_undo_span, channel), _METER_AMOUNTS, _USUAL_GAIN)
    if has_sample:
        yield Error(Kind.LEAK, Cause.SAMPLE_LEAK, "", _undo_leak, _LEAK_AMOUNTS, _USUAL_GAIN)
    if is_premixed(rig) and any(effect.is_unburnt for effect in budget.unmeasured):
        yield Error(Kind.UNBURNT, None, "", partial(_undo_unburnt, budget), _UNBURNT_AMOUNTS, 1.0)


def _span(channel: str, cause: Cause, amounts: tuple[float, float]) -> Error:
    return Error(Kind.SPAN, cause, channel, partial(_undo_span, channel), amounts, _USUAL_GAIN)


def _highest_span(gas: str, rig: RigState) -> float:
    """An O2 analyser that has read near air, at a fuel cut for one, cannot be reading far too low."""
    highest = rig.context.ranges[gas].high
    if gas != "o2" or highest <= 0:
        return _SPAN_AMOUNTS[1]
    return float(np.clip(_O2_HEADROOM * rig.context.air.o2 / highest - 1, _ALWAYS_POSSIBLE_LOSS, _SPAN_AMOUNTS[1]))


def _undo_span(channel: str, rig: RigState, amount: Array) -> RigState:
    return rig.reading(**{channel: rig.readings[channel] * (1 + amount)})


def _undo_zero(gas: str, rig: RigState, amount: Array) -> RigState:
    return rig.reading(**{gas: rig.readings[gas] - amount})


def _undo_air(rig: RigState, amount: Array) -> RigState:
    return rig.reading(air=rig.readings["air"] / (1 + amount))


def _undo_leak(rig: RigState, amount: Array) -> RigState:
    return replace(rig, leak=-amount / (1 + amount))


def _undo_unburnt(budget: ErrorBudget, rig: RigState, amount: Array) -> RigState:
    for effect in budget.unmeasured:
        rig = effect.allow(rig, amount) if effect.is_unburnt else rig
    return rig


def _undo_humidity(rig: RigState, amount: Array) -> RigState:
    return rig.reading(humidity=np.maximum(rig.readings["humidity"] + amount, 0.0))


def _undo_h_to_c(rig: RigState, amount: Array) -> RigState:
    return rig.reading(h_to_c=rig.readings["h_to_c"] + amount)


def _undo_condensation(rig: RigState, amount: Array) -> RigState:
    lost = amount * (1 - rig.readings["dry_to_wet"])
    wet = [gas for gas, water in rig.analysers.residual_water.items() if water == WET]
    return rig.reading(**{gas: rig.readings[gas] * (1 - lost) + (lost if gas == "h2o" else 0.0) for gas in wet})
