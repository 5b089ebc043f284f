"""What can be wrong with a rig: the errors that have a size, the shapes that they take over a log, and two at once.

A penalty is -2 ln of a hypothesis's prior odds, with the price of each number that it may choose freely.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from pipeline.core.analysers.minor_gases import UNBURNT_GASES
from pipeline.core.analysers.readings import WET
from pipeline.core.arrays import Array
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import RigState
from pipeline.crosscheck.model.unmeasured import is_premixed
from pipeline.diagnosis.judgement import Form, Kind
from pipeline.diagnosis.settings import SHOWS_IN_BALANCE, WrongSetting, suspect_gases
from pipeline.timeseries.thinned import Arrays
from schemas.channels import GASES
from schemas.tables.causes import Cause

# The bounds of each error's amount. For a span or a meter, that is the truth over the reading, less 1.
_SPAN_AMOUNTS = (-0.6, 9.0)  # an analyser that is further off is dead, or in the wrong unit
_SLIP_AMOUNTS, _USUAL_SLIP_GAIN = (-0.9, 9.0), 0.7  # an analyser that is built for traces is far out of its range here
# A two-stroke's THC holds much of its fuel. It is seldom off, but then by a factor: logged as propane, or as hexane.
_TELLING_THC, _USUAL_THC_GAIN, _THC_PENALTY = 0.005, 2.0, 7.5
_SENSOR_AMOUNTS = (-0.35, 0.5)  # a sensor that is further off has set its controller's own alarm
_EXHAUST_METER_AMOUNTS = (-0.9999, 4000.0)  # takes in every mix-up of units
_METER_AMOUNTS = (-0.9, 9.0)  # a mixture that is further off is not judged at all
_ZERO_AMOUNTS = (-0.06, 0.06)  # the reading less the truth, in mol/mol: a third of an analyser's usual range
_LEAK_AMOUNTS = (-0.01, 4.0)  # leaked over intake air: from none, give or take noise, to a sample of four fifths air
_CHILLER_AMOUNTS = (0.0, 0.075)  # more water than declared, in mol/mol: up to a dew point of 42 degC
_UNBURNT_AMOUNTS = (0.0, 3.0)  # times the most that is ordinary; with more, the engine misfires
_WATER_AMOUNTS = (-3.0, 1.0)  # the share lost: a pipe can keep all the water, and give it back faster than it came
_LOST_AMOUNTS = (0.3, 0.85)  # a line that is cold takes at least this share, and one that takes more is a dryer
_MAX_HUMIDITY = 0.06  # saturated at 36 degC
# What a fuel may be under one name: fuel oil to paraffins, butane to propane, and rich natural gas to methane.
_H_TO_C_FAMILIES = ((1.6, 2.3), (2.45, 2.8), (3.5, 4.1))
_USUAL_GAIN, _USUAL_ZERO, _USUAL_WATER, _USUAL_H_TO_C = 0.2, 0.02, 0.03, 0.5
_USUAL_CHILLER_WATER = 0.1  # a chiller that has stopped lets through what the room allows, so large is usual
_O2_HEADROOM = 1.03  # noise and calibration can take a reading of air this far above the truth
_ALWAYS_POSSIBLE_LOSS = 0.18  # an O2 analyser may have lost this much since it last read air

# A zero is set more easily than a span. A rare error is seldom wrong by enough to show.
_PENALTY, _ZERO_PENALTY, RARE_PENALTY = 5.0, 6.0, 8.0
_CHILLER_PENALTY = 4.0  # where the configuration says that there is a chiller; else it is a rare error
_PAIR_PENALTY = 3.0  # for the choice among the many pairs
# What a shape adds: a meter's zero is less usual than its span, and each further free number costs more.
_METER_ZERO_PENALTY, _SLOPE_PENALTY, _ONSET_PENALTY, _ANY_PENALTY, _PENALTY_PER_POINT = 2.0, 5.0, 6.0, 6.0, 2.0
_CURVE_PENALTY = 7.0  # A bent calibration is then as rare as two faults at once, which can look just like it.

# Points share the model's own small errors, so many of them weigh no more than this many.
MAX_INDEPENDENT_POINTS = 16
_MIN_POINTS = 4  # fewer would fit any shape
_MIN_FLOW_RANGE = 1.3  # over less, an error that follows the flow is a constant one
_MIN_LEVEL_RANGE = 0.01  # in mol/mol; over less, an analyser's curve is its zero
_ONSETS_PER_POINT = 4  # a fault may begin within a window


@dataclass(frozen=True, eq=False)
class Error:
    """One way in which a rig can be off, by an amount at each point."""

    kind: Kind
    cause: Cause | None
    channels: tuple[str, ...]  # whose readings it spoils
    undo: Callable[[RigState, Array], RigState]  # the rig as it truly was
    amounts: tuple[float, float]  # what is possible
    usual: float  # half of such errors are smaller than this
    penalty: float = _PENALTY
    is_between_benches: bool = False  # it shows only against a second bench or the sensor, and not the flows

    @property
    def is_of_flows(self) -> bool:
        """Whether it changes the mixture and nothing else, so that the analysers still agree with each other."""
        return self.kind in (Kind.METER, Kind.LEAK) and not self.is_between_benches


@dataclass(frozen=True, eq=False)
class FaultShape:
    """An error's amounts are a weighted sum of the curves of one of the options."""

    form: Form
    options: Array  # by option, curve and point
    penalty: float = 0.0
    flow: str = ""  # "air" or "fuel", for a shape that follows one
    first_rows: tuple[int | None, ...] = (None,)  # by option: where the error begins
    gas: str = ""  # for a shape that follows this gas, and is only its analyser's


@dataclass(frozen=True, eq=False)
class Fault:
    """What may be wrong with a rig. Without errors or a setting, nothing is."""

    errors: tuple[Error, ...] = ()
    shape: FaultShape | None = None  # of each error
    setting: WrongSetting | None = None

    @property
    def penalty(self) -> float:
        parts = (*self.errors, self.shape, self.setting)
        return sum(part.penalty for part in parts if part) + _PAIR_PENALTY * (len(self.errors) > 1)

    @property
    def causes(self) -> frozenset[Cause | None]:
        return frozenset([self.setting.culprit.cause] if self.setting else [error.cause for error in self.errors])

    @property
    def form(self) -> Form:
        return self.shape.form if self.shape else Form.CONSTANT

    @property
    def flow_error(self) -> Error | None:
        """The meter or leak among its errors."""
        return next((error for error in self.errors if error.is_of_flows), None)

    @property
    def is_of_flows(self) -> bool:
        """Whether a meter or a leak is all that is wrong."""
        return len(self.errors) == 1 and self.errors[0].is_of_flows

    @property
    def is_meter_zero(self) -> bool:
        """Whether it is a meter's error, in the shape that this meter's own zero would give it."""
        if not self.is_of_flows or self.shape is None or self.shape.form is not Form.ZERO:
            return False
        return self.errors[0].cause is {"air": Cause.AIR_METER, "fuel": Cause.FUEL_METER}[self.shape.flow]

    @property
    def is_pliable(self) -> bool:
        """Whether it has free sizes enough to imitate other faults: it is two errors, or a calibration curve."""
        return len(self.errors) > 1 or self.form is Form.CURVE

    @property
    def is_simple(self) -> bool:
        """Whether it is one error, of one size throughout."""
        return len(self.errors) == 1 and self.form is Form.CONSTANT


def sized_faults(errors: Sequence[Error], shapes: Sequence[FaultShape], witness_count: int) -> Iterator[Fault]:
    """Each error in each of its shapes, and the pairs of constant errors."""
    for error in errors:
        yield from (Fault((error,), shape) for shape in shapes if _takes(error, shape, witness_count))
    if witness_count < 2:
        return
    paired = [error for error in errors if error.is_of_flows or error.kind in (Kind.SPAN, Kind.ZERO, Kind.LEAK)]
    # An unburnt gas shows at so few points that, as a second fault, it would only take up their noise.
    paired = [error for error in paired if error.is_of_flows or error.channels[0] not in UNBURNT_GASES]
    for first, second in combinations(paired, 2):
        if first.cause != second.cause and not (first.is_of_flows and second.is_of_flows):
            yield Fault((first, second), shapes[0])


def _takes(error: Error, shape: FaultShape, witness_count: int) -> bool:
    form = shape.form
    if form is Form.CURVE:
        # A lone analyser's curve would fit whatever a meter does with the load.
        return error.kind is Kind.ZERO and error.channels == (shape.gas,) and witness_count > 1
    if error.kind is Kind.CONDENSATION or form is Form.WARM_UP:
        return error.kind is Kind.CONDENSATION and form is Form.WARM_UP
    if error.is_of_flows or error.kind in (Kind.LEAK, Kind.ADDED_FUEL):
        # A meter or a leak can take any shape, so no shape tells them apart. One witness would fit them all.
        return form is not Form.ANY or witness_count > 1
    can_begin = error.kind in (Kind.SPAN, Kind.ZERO, Kind.CHILLER)
    return form is Form.CONSTANT or (can_begin and form in (Form.STEP, Form.DRIFT))


def flows_of(rig: RigState) -> Arrays:
    """The flows that an error may follow, in kg/s."""
    return {"air": rig.readings["air"], "fuel": rig.metered_fuel_kg_s}


def possible_shapes(rig: RigState, points: Points) -> list[FaultShape]:
    """The shapes that these points can show. The constant one is first."""
    first, stop = points.first_row, points.last_row + 1
    ones = np.ones(first.size)
    shapes = [FaultShape(Form.CONSTANT, ones[None, None])]
    if first.size < _MIN_POINTS:
        return shapes
    for name, flow in flows_of(rig).items():
        if flow.max() > _MIN_FLOW_RANGE * flow.min():
            shapes.append(FaultShape(Form.ZERO, (flow.min() / flow)[None, None], _METER_ZERO_PENALTY, name))
            shapes.append(FaultShape(Form.SLOPE, np.array([[ones, flow / flow.max()]]), _SLOPE_PENALTY, name))
    shapes += _calibration_curves(rig)
    within = np.arange(_ONSETS_PER_POINT) / _ONSETS_PER_POINT
    # The starts of the points come first, so that one of them wins a tie.
    onsets = np.unique(np.floor(first[:, None] + (stop - first)[:, None] * within))[1:, None]
    onsets = onsets[np.argsort(~np.isin(onsets[:, 0], first), kind="stable")]
    steps = np.clip((stop - onsets) / (stop - first), 0.0, 1.0)
    shapes.append(FaultShape(Form.STEP, steps[:, None], _ONSET_PENALTY, first_rows=tuple(map(int, onsets[:, 0]))))
    middle, starts = (first + stop - 1) / 2, first[: 1 - _MIN_POINTS, None]
    ramps = np.maximum(middle - starts, 0.0) / (middle[-1] - starts)
    shapes.append(FaultShape(Form.DRIFT, ramps[:, None], _ONSET_PENALTY, first_rows=tuple(map(int, starts[:, 0]))))
    each, count = np.eye(first.size)[None], min(first.size, MAX_INDEPENDENT_POINTS)
    shapes.append(FaultShape(Form.ANY, each, _ANY_PENALTY + _PENALTY_PER_POINT * count))
    # Chance seldom gives this course, so its free numbers pay only for the scatter that they take up.
    return [*shapes, FaultShape(Form.WARM_UP, each, _ANY_PENALTY + count)]


def _calibration_curves(rig: RigState) -> Iterator[FaultShape]:
    """A parabola takes in a zero with a span, a lost linearisation, and a response to the other gas.

    It follows the expected level. The reading holds the error itself, so a curve in that would fit any error.
    """
    for gas in (gas for gas in ("co2", "o2") if gas in rig.predictions):
        levels = rig.predictions[gas][1]
        if (reach := np.fmax.reduce(levels) - np.fmin.reduce(levels)) > _MIN_LEVEL_RANGE:
            position = np.nan_to_num((levels - np.nanmean(levels)) / reach)
            yield FaultShape(Form.CURVE, np.array([[position**power for power in range(3)]]), _CURVE_PENALTY, gas=gas)


def possible_errors(budget: ErrorBudget, witnesses: Collection[str]) -> Iterator[Error]:
    """The errors that could show in the comparisons of these channels."""
    rig = budget.rig
    gases = suspect_gases(rig, witnesses)
    for gas in gases:
        cause = Cause.of_analyser(gas)
        yield _span(gas, cause, (_SPAN_AMOUNTS[0], _highest_span(gas, rig)))
        yield Error(Kind.ZERO, cause, (gas,), partial(_undo_zero, gas), _ZERO_AMOUNTS, _USUAL_ZERO, _ZERO_PENALTY)
    others = {
        "h2o": (Cause.H2O_ANALYSER, _SPAN_AMOUNTS),
        "lambda_sensor": (Cause.LAMBDA_SENSOR, _SENSOR_AMOUNTS),
        "exhaust_flow": (Cause.EXHAUST_METER, _EXHAUST_METER_AMOUNTS),
    }
    yield from (_span(channel, *rest) for channel, rest in others.items() if channel in witnesses)
    if "air_flow" in rig.readings:  # With no fuel meter to side with either, the two gas meters are alike to blame.
        yield _span("air_flow", Cause.AIR_METER, _EXHAUST_METER_AMOUNTS)
    if rig.has_flows:
        yield from _flow_errors(budget, has_sample=bool(gases))
    elif "lambda_sensor" in witnesses and not rig.has_tailpipe_mixture:
        # The mixture comes from the sample, so its leak shows only against the sensor, as it would against a bench.
        yield replace(sample_leak(rig), is_between_benches=True)
    yield from _water_errors(rig, gases)
    if gases:
        yield from _composition_errors(rig)


def _flow_errors(budget: ErrorBudget, has_sample: bool) -> Iterator[Error]:
    rig = budget.rig
    source = rig.context.flow_source
    meters = {"air_flow": Cause.AIR_METER, "exhaust_flow": Cause.EXHAUST_METER}
    cause, undo = meters.get(str(source.air_instrument), Cause.LAMBDA_SENSOR), partial(_undo_span, "air")
    yield Error(Kind.METER, cause, (str(source.air_instrument),), undo, _METER_AMOUNTS, _USUAL_GAIN)
    for channel in (stream.channel for stream in rig.context.streams if source.meters_mixture):
        yield Error(Kind.METER, Cause.FUEL_METER, (channel,), partial(_undo_span, channel), _METER_AMOUNTS, _USUAL_GAIN)
    if has_sample:
        yield sample_leak(rig)
    if is_premixed(rig) and any(effect.is_unburnt for effect in budget.unmeasured):
        yield Error(Kind.UNBURNT, None, (), partial(_undo_unburnt, budget), _UNBURNT_AMOUNTS, 1.0)


def sample_leak(rig: RigState) -> Error:
    """Air that is drawn into the bench's sample."""
    sampled = tuple(gas for gas in GASES if gas in rig.analysers)
    return Error(Kind.LEAK, Cause.SAMPLE_LEAK, sampled, _undo_leak, _LEAK_AMOUNTS, _USUAL_GAIN)


def _water_errors(rig: RigState, gases: list[str]) -> Iterator[Error]:
    """A dried sample can hold too much water, and a wet one too little or too much."""
    residual_water = rig.analysers.residual_water
    sampled = [gas for gas in GASES if gas in residual_water]
    dried = tuple(gas for gas in sampled if residual_water[gas] != WET)
    if set(dried) & set(gases):
        is_declared = any(rig.context.bases[gas] == "chilled" for gas in dried)
        penalty, undo = _CHILLER_PENALTY if is_declared else RARE_PENALTY, partial(_undo_chiller, dried)
        yield Error(Kind.CHILLER, Cause.CHILLER, dried, undo, _CHILLER_AMOUNTS, _USUAL_CHILLER_WATER, penalty)
    wet = tuple(gas for gas in sampled if gas not in dried)
    if not set(wet) & {*gases, "h2o"}:
        return
    if np.any(rig.readings.get("water_flow", 0.0) > 0):
        yield _span("water_flow", Cause.WATER_METER, _SPAN_AMOUNTS)
    humidity, channels = float(np.median(rig.readings["humidity"])), (rig.context.humidity_channel,)
    amounts = (-humidity, max(_MAX_HUMIDITY - humidity, 0.0))
    yield Error(Kind.HUMIDITY, Cause.HUMIDITY, channels, _undo_humidity, amounts, _USUAL_WATER, _ZERO_PENALTY)
    yield Error(Kind.CONDENSATION, None, wet, partial(_undo_condensation, wet), _WATER_AMOUNTS, np.inf, 0.0)
    yield Error(Kind.COLD_LINE, Cause.BASIS, wet, partial(_undo_condensation, wet), _LOST_AMOUNTS, np.inf, RARE_PENALTY)


def _composition_errors(rig: RigState) -> Iterator[Error]:
    """The errors of what the balance takes as given: the unburnt gases and the fuel's H/C."""
    if "co" in rig.analysers and np.any(rig.readings["co"] > SHOWS_IN_BALANCE):
        yield _span("co", Cause.CO_ANALYSER, _SPAN_AMOUNTS)
    for gas in rig.context.slipping:
        yield replace(_span(gas, Cause.of_analyser(gas), _SLIP_AMOUNTS), usual=_USUAL_SLIP_GAIN)
    if "thc" not in rig.context.slipping and np.any(np.greater(rig.readings.get("thc", 0.0), _TELLING_THC)):
        span = _span("thc", Cause.THC_ANALYSER, _SLIP_AMOUNTS)
        yield replace(span, usual=_USUAL_THC_GAIN, penalty=_THC_PENALTY)
    if "h_to_c" in rig.readings:
        declared = float(np.median(rig.readings["h_to_c"]))
        for low, high in (family for family in _H_TO_C_FAMILIES if family[0] <= declared <= family[1]):
            amounts = (low - declared, high - declared)
            yield Error(Kind.H_TO_C, Cause.FUEL, ("fuel_flow",), _undo_h_to_c, amounts, _USUAL_H_TO_C, RARE_PENALTY)


def _span(channel: str, cause: Cause, amounts: tuple[float, float]) -> Error:
    return Error(Kind.SPAN, cause, (channel,), partial(_undo_span, channel), amounts, _USUAL_GAIN)


def _highest_span(gas: str, rig: RigState) -> float:
    """An O2 analyser that has read near air, at a fuel cut for one, cannot be reading far too low."""
    highest = rig.context.ranges[gas].high
    if gas != "o2" or highest <= 0:
        return _SPAN_AMOUNTS[1]
    return float(np.clip(_O2_HEADROOM * rig.context.air.o2 / highest - 1, _ALWAYS_POSSIBLE_LOSS, _SPAN_AMOUNTS[1]))


def _undo_span(reading: str, rig: RigState, amount: Array) -> RigState:
    return rig.reading(**{reading: rig.readings[reading] * (1 + amount)})


def _undo_zero(gas: str, rig: RigState, amount: Array) -> RigState:
    return rig.reading(**{gas: rig.readings[gas] - amount})


def _undo_leak(rig: RigState, amount: Array) -> RigState:
    return replace(rig, leak=amount)


def _undo_chiller(gases: tuple[str, ...], rig: RigState, amount: Array) -> RigState:
    """However warm the chiller, the sample holds no more water than the exhaust."""
    changed = {}
    for gas in gases:
        declared, in_exhaust = rig.analysers.residual_water[gas], rig.water_with(gas)
        assumed, true = np.minimum(declared, in_exhaust), np.minimum(declared + amount, in_exhaust)
        changed[gas] = rig.readings[gas] * (1 - assumed) / (1 - true)
    return rig.reading(**changed)


def _undo_unburnt(budget: ErrorBudget, rig: RigState, amount: Array) -> RigState:
    for effect in budget.unmeasured:
        rig = effect.allow(rig, amount) if effect.is_unburnt else rig
    return rig


def _undo_humidity(rig: RigState, amount: Array) -> RigState:
    return rig.reading(humidity=np.maximum(rig.readings["humidity"] + amount, 0.0))


def _undo_h_to_c(rig: RigState, amount: Array) -> RigState:
    return rig.reading(h_to_c=rig.readings["h_to_c"] + amount)


def _undo_condensation(wet: tuple[str, ...], rig: RigState, amount: Array) -> RigState:
    changed = {}
    for gas in wet:
        lost = amount * rig.water_with(gas)
        changed[gas] = rig.readings[gas] * (1 - lost) + (lost if gas == "h2o" else 0.0)
    return rig.reading(**changed)
