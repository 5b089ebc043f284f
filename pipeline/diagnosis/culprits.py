"""A fit's amounts as the figures that an engineer would quote, and the meters and leaks that it leaves possible."""

from dataclasses import replace

import numpy as np

from pipeline.core import dew_point_k
from pipeline.core.arrays import Array
from pipeline.crosscheck.mix_ups import unit_factor
from pipeline.crosscheck.model.unmeasured import may_hide_misfire
from pipeline.diagnosis.faults import Error, flows_of
from pipeline.diagnosis.fit import CLOSE_COST, TIE_COST, Fit, Fitter
from pipeline.diagnosis.judgement import Course, Culprit, Form, Kind, Option, Reason, Symptom
from pipeline.diagnosis.tailpipe_faults import tailpipe_witnesses
from schemas.tables.causes import Cause

_ONE_SIZE = (Form.CONSTANT, Form.STEP)
_RICH_CO = 0.02  # an engine that makes this much CO leaves next to no oxygen
_MAX_BURNING_THC = 0.01  # unless its charge passes through unburnt, as this much THC shows
# Shares of the oxygen that a leak would bring: less than the first rules a leak out, and the second shows one.
_SOME_OF_LEAK, _MOST_OF_LEAK = 0.5, 0.8
_VISIBLE_LEAK_O2 = 0.007  # a rich engine-out exhaust can hold this much oxygen of its own
_O2_ZERO_ERROR = 0.002  # a reading may lack this much, whatever leaks


def option_of(fit: Fit, fits: list[Fit], fitter: Fitter) -> Option:
    """What the fit says is wrong. `fits` are all the credible ones, among which are its look-alikes.

    Analysers come before the flows: they are checked in minutes, and they are the witnesses against the flows.
    """
    if fit.fault.setting:
        return (Symptom((fit.fault.setting.culprit,)),)
    alike = [other for other in fits if other.fault.causes == fit.fault.causes and other.cost < fit.cost + TIE_COST]
    is_zero_or_span = len({any(error.kind is Kind.ZERO for error in other.fault.errors) for other in alike}) > 1
    culprits = [_culprit(error, fit, fitter) for error in fit.fault.errors if not error.is_of_flows]
    culprits.sort(key=lambda culprit: -abs(culprit.size or 0.0))
    symptoms = [Symptom((culprit,), is_zero_or_span=is_zero_or_span) for culprit in culprits]
    if error := fit.fault.flow_error:
        symptoms.append(_wrong_ratio(error, fit, fits, fitter))
    return tuple(symptoms)


def misfire_instead(option: Option, fitter: Fitter) -> Option | None:
    """Charge that leaves unburnt brings its air into the exhaust, so without THC it looks just like a leak."""
    leak = next((culprit for culprit in option[-1].culprits if culprit.cause is Cause.SAMPLE_LEAK), None)
    if leak is None or leak.size is None or not may_hide_misfire(fitter.rig):
        return None
    return (*option[:-1], Symptom((Culprit(Kind.MISFIRE, None, value=leak.size / (1 + leak.size)),)))


def _largest(values: Array) -> float:
    return float(values[np.argmax(np.abs(values))])


def _course(values: Array, fit: Fit, fitter: Fitter) -> Course:
    shape = fit.fault.shape
    assert shape is not None
    course = Course(shape.form, _largest(values), fit.first_row)
    if not shape.flow:
        return course
    flow = flows_of(fitter.rig)[shape.flow]
    return replace(course, flow=shape.flow, at_flow_ends=(float(values[flow.argmin()]), float(values[flow.argmax()])))


def _culprit(error: Error, fit: Fit, fitter: Fitter) -> Culprit:
    rig, amounts = fitter.rig, fit.amounts[error]
    culprit, amount = Culprit(error.kind, error.cause, error.channels, first_row=fit.first_row), _largest(amounts)
    match error.kind:
        case Kind.SPAN | Kind.METER:
            return _with_gain(culprit, amounts, fit, fitter)
        case Kind.ZERO:
            level, course = float(np.nanmean(rig.readings[error.channels[0]] - amounts)), _course(amounts, fit, fitter)
            culprit = replace(
                culprit, size=amount / level if level > abs(amount) else None, value=amount, course=course
            )
            return replace(culprit, gain=1.0, offset=-amount) if course.form in _ONE_SIZE else culprit
        case Kind.LEAK:
            return replace(culprit, size=amount, course=_course(amounts, fit, fitter))
        case Kind.CHILLER:
            declared = rig.context.water_of(error.channels[0])
            water = min(declared + amount, float(np.max(1 - rig.readings["dry_to_wet"])))
            dew_point = dew_point_k(water * np.median(fitter.points.means["baro_pressure_pa"]))
            size, course = (1 - water) / (1 - declared) - 1, _course(amounts, fit, fitter)
            return replace(culprit, size=size, value=float(dew_point), course=course)
        case Kind.HUMIDITY:
            logged = float(np.mean(rig.readings["humidity"]))
            return replace(
                culprit, size=logged / (logged + amount) - 1 if logged + amount > 0 else None, value=logged + amount
            )
        case Kind.H_TO_C:
            declared = float(np.mean(rig.readings["h_to_c"]))
            return replace(culprit, size=declared / (declared + amount) - 1, value=declared + amount)
    return replace(culprit, value=float(amounts.max()))


def _with_gain(culprit: Culprit, amounts: Array, fit: Fit, fitter: Fitter) -> Culprit:
    """An instrument whose reading is off by a share of itself."""
    sizes = 1 / (1 + amounts) - 1
    if culprit.kind is Kind.SPAN and culprit.cause is Cause.EXHAUST_METER and fit.first_row is None:
        # The reader can work out this figure from the log, whereas the fitted one leans on the other instruments.
        ratio = float(np.nanmedian(np.divide(*fitter.rig.predictions["exhaust_flow"])))
        sizes = np.full_like(sizes, ratio - 1)
        culprit = replace(culprit, cause=Cause.UNITS) if unit_factor(ratio) else culprit
    course = _course(sizes, fit, fitter)
    culprit = replace(culprit, size=course.largest, course=course)
    if course.form in _ONE_SIZE:
        return replace(culprit, gain=1 / (1 + course.largest), offset=0.0)
    if fit.fault.is_meter_zero:
        return replace(culprit, gain=1.0, offset=float(np.median(flows_of(fitter.rig)[course.flow] * amounts)))
    return culprit


def _wrong_ratio(error: Error, best: Fit, fits: list[Fit], fitter: Fitter) -> Symptom:
    """Sets a fit that holds this meter or leak against those that hold another of them instead."""
    rest, twins = set(best.fault.errors) - {error}, {}
    for fit in reversed(fits):  # The best fit of each is written last.
        other = fit.fault.flow_error
        if other and set(fit.fault.errors) - {other} == rest and fit.cost < best.cost + CLOSE_COST:
            twins[other] = fit
    leanness = best.amounts[error]
    if error.cause is Cause.FUEL_METER:  # One of two fuels moves the mixture only in part.
        leanness = 1 / (1 + leanness * fitter.rig.share_of_demand(error.channels[0])) - 1
    could_leak = _largest(leanness) > 0 and fitter.rig.analysers.key_gas is not None
    reasons = _witnesses(list(twins), fitter, could_leak)

    leak = next((other for other in twins if other.kind is Kind.LEAK), None)
    oxygen = _what_oxygen_shows(twins[leak].amounts[leak], fitter) if leak and len(twins) > 1 else None
    if leak and oxygen is Reason.OXYGEN_WHEN_RICH:
        twins, reasons = {leak: twins[leak]}, [oxygen]
    elif leak and oxygen:
        del twins[leak]
        reasons.append(oxygen)

    culprits = [replace(_culprit(other, fit, fitter), first_row=best.first_row) for other, fit in twins.items()]
    return Symptom(tuple(sorted(culprits, key=_order_of_checking)), _course(leanness, best, fitter), tuple(reasons))


def _order_of_checking(culprit: Culprit) -> tuple[bool, bool, bool, tuple[str, ...]]:
    """A meter's zero is checked in a minute, and a sample line in ten. Air meters fail more than fuel meters."""
    return not culprit.offset, culprit.kind is not Kind.LEAK, culprit.cause is Cause.FUEL_METER, culprit.channels


def _witnesses(left: list[Error], fitter: Fitter, could_leak: bool) -> list[Reason]:
    """What the other instruments say. The lambda sensor sits in the pipe, so it sees a meter's error and no leak."""
    reasons, kinds = [], {error.kind for error in left}
    if "lambda_sensor" in fitter.masks and could_leak and len(kinds) == 1:
        if Kind.LEAK in kinds:
            return [Reason.SENSOR_SIDES_WITH_FLOWS]
        reasons.append(Reason.SENSOR_SIDES_WITH_ANALYSERS)
    if tailpipe_witnesses(fitter.masks) and could_leak and len(kinds) == 1:
        if Kind.LEAK in kinds:
            return [Reason.TAILPIPE_SIDES_WITH_FLOWS]
        reasons.append(Reason.BENCHES_AGREE)
    is_air = [error.cause is Cause.AIR_METER for error in left]
    if "exhaust_flow" in fitter.masks and all(is_air):
        return [Reason.EXHAUST_METER_SIDES_WITH_ANALYSERS]
    if "exhaust_flow" in fitter.masks and not any(is_air):
        reasons.append(Reason.EXHAUST_METER_SIDES_WITH_AIR)
    return reasons


def _what_oxygen_shows(leak: Array, fitter: Fitter) -> Reason | None:
    """A leak's oxygen is in the sample at every point, and at a steady rich one nothing else can have left it there."""
    readings = fitter.rig.readings
    if "o2" not in readings:
        return None
    o2, leaked_o2 = readings["o2"], leak / (1 + leak) * fitter.rig.context.air.o2
    is_large = leak >= leak.max() / 2  # Where a fitted shape tails off, it is too rough to hold the readings to.
    if np.any(is_large & (o2 < _SOME_OF_LEAK * leaked_o2 - _O2_ZERO_ERROR)):
        return Reason.TOO_LITTLE_OXYGEN
    if not fitter.points.is_steady:  # A window may hold both a rich spell and a fuel cut.
        return None
    is_rich = (readings.get("co", np.nan) > _RICH_CO) & ~np.greater(readings.get("thc", 0.0), _MAX_BURNING_THC)
    is_telling = is_rich & (leaked_o2 > _VISIBLE_LEAK_O2) & ~np.isnan(o2)
    shows_leak = is_telling.any() and o2[is_telling].sum() > _MOST_OF_LEAK * leaked_o2[is_telling].sum()
    return Reason.OXYGEN_WHEN_RICH if shows_leak else None
