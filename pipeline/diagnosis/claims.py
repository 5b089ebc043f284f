"""A fitted fault in words."""

import numpy as np

from pipeline.core.arrays import Array
from pipeline.crosscheck.mix_ups import unit_factor
from pipeline.crosscheck.model.unmeasured import phrases
from pipeline.crosscheck.wording import high_or_low, kg_h, volume_percent, zero_step
from pipeline.diagnosis.errors import Error, Kind
from pipeline.diagnosis.explanation import Claim
from pipeline.diagnosis.fit import Fit, Fitter
from pipeline.diagnosis.settings import fuel_claim
from pipeline.diagnosis.shapes import Form, flows_of
from schemas.channels import GASES
from schemas.tables.causes import Cause
from schemas.text import listed, percent


def claims_of(fit: Fit, fitter: Fitter) -> list[Claim]:
    """The fault's one or two parts, the larger first."""
    if fit.fault.setting:
        return [fit.fault.setting.claim]
    claims = [_claim(error, fit, fitter) for error in fit.fault.errors]
    return sorted(claims, key=lambda claim: -abs(claim.size or 0.0))


def largest(values: Array) -> float:
    """The value that is furthest from zero."""
    return float(values[np.argmax(np.abs(values))])


def course(fit: Fit, fitter: Fitter, values: Array, words: tuple[str, str] = ("high", "low")) -> str:
    """A relative error's size, with where or when it shows: "6.0 % high from about row 300"."""

    def sized(value: float) -> str:
        return f"{percent(value)} {words[int(value < 0)]}".strip()

    shape = fit.fault.shape
    assert shape is not None
    if shape.flow:
        flow = flows_of(fitter.rig)[shape.flow]
        ends = [(float(values[flow.argmin()]), "lowest"), (float(values[flow.argmax()]), "highest")]
        (most, here), (least, there) = sorted(ends, key=lambda end: -abs(end[0]))
        return f"{sized(most)} at the {here} {shape.flow} flow and {sized(least)} at the {there}"
    return f"{'up to ' if shape.form is Form.ANY else ''}{sized(largest(values))}{_when(fit)}"


def _when(fit: Fit) -> str:
    if fit.first_row is None:
        return ""
    assert fit.fault.shape is not None
    if fit.fault.shape.form is Form.STEP:
        return f" from about row {fit.first_row:,} on"
    return f" by the end, after a drift from about row {fit.first_row:,}"


def _claim(error: Error, fit: Fit, fitter: Fitter) -> Claim:
    rig, amounts = fitter.rig, fit.amounts[error]
    match error.kind:
        case Kind.SPAN | Kind.ZERO:
            return _instrument(error, fit, fitter)
        case Kind.METER | Kind.LEAK:
            return _meter_or_leak(error, fit, fitter)
        case Kind.H_TO_C:
            h_to_c = float(np.mean(rig.readings["h_to_c"] + amounts))
            return fuel_claim(rig, f"a fuel with H/C {h_to_c:.2f}", h_to_c)
        case Kind.HUMIDITY:
            logged = float(np.mean(rig.readings["humidity"]))
            true = logged + largest(amounts)
            statement = (
                f"the wet readings fit intake air with {volume_percent(true)} of water, "
                f"not the {volume_percent(logged)} that `{rig.context.humidity_channel}` gives"
            )
            size = logged / true - 1 if true > 0 else None
            return Claim(Cause.HUMIDITY, "unexplained", statement, Cause.HUMIDITY.next_step, size)
        case Kind.UNBURNT:
            effects = listed(phrases(effect for effect in fitter.budget.unmeasured if effect.is_unburnt))
            statement = f"the exhaust holds more {effects} than is usual"
            return Claim(None, "unexplained", statement, "Measure what leaves unburnt before suspecting an instrument.")
        case Kind.CONDENSATION:
            statement = (
                f"the sample lacks up to {100 * amounts.max():.0f} % of the exhaust's water early in the log, "
                "as when it condenses after a cold start"
            )
            return Claim(None, "unexplained", statement, "Judge the instruments on a log of the warm engine.")


def _instrument(error: Error, fit: Fit, fitter: Fitter) -> Claim:
    amounts, cause = fit.amounts[error], error.cause
    assert cause is not None
    name, diagnosis, step = f"the {cause.label.lower()}", cause.diagnosis, cause.next_step
    if error.channel in GASES:
        name, step = error.channel.upper(), f"Check the {cause.label}'s {error.kind.name.lower()}."
    if error.kind is Kind.ZERO:
        offset = largest(amounts)
        level = float(np.nanmean(fitter.rig.readings[error.channel] - amounts))
        statement = f"{name} reads {volume_percent(offset)} {high_or_low(offset)}{_when(fit)}"
        return Claim(cause, diagnosis, statement, step, offset / level if level > abs(offset) else None, fit.first_row)
    gains = 1 / (1 + amounts) - 1
    against = ""
    if cause == Cause.EXHAUST_METER and fit.first_row is None:
        # The reader can work out this figure from the log, whereas the fitted one leans on the other instruments.
        ratio = float(np.nanmedian(np.divide(*fitter.rig.predictions["exhaust_flow"])))
        gains, against = np.full_like(gains, ratio - 1), " against air plus fuel"
        if factor := unit_factor(ratio):
            cause, against, step = Cause.UNITS, f"{against} ({factor})", "Check the unit of `exhaust_flow`."
    statement = f"{name} reads {course(fit, fitter, gains)}{against}"
    return Claim(cause, diagnosis, statement, step, largest(gains), fit.first_row)


def _meter_or_leak(error: Error, fit: Fit, fitter: Fitter) -> Claim:
    amounts, cause, shape = fit.amounts[error], error.cause, fit.fault.shape
    assert cause is not None
    assert shape is not None
    sizes = amounts if error.channel == "air" else 1 / (1 + amounts) - 1
    size, step, meter = largest(sizes), cause.next_step, f"the {cause.label.lower()}"
    if cause == Cause.FUEL_METER and len(streams := fitter.rig.context.streams) > 1:
        meter = f"the {next(stream.fuel.name for stream in streams if stream.channel == error.channel)} meter"
        step = f"Check {meter} first."
    if error.kind is Kind.LEAK:
        bound = "" if shape.form is Form.CONSTANT else "up to "
        statement = f"{bound or 'about '}{percent(size)} of air leaks into the sample"
    elif is_meter_zero(error, fit):
        offset_kg_s = float(np.median(flows_of(fitter.rig)[shape.flow] * sizes / (1 + sizes)))
        statement = f"{meter}'s zero is {kg_h(offset_kg_s)} {high_or_low(offset_kg_s)}"
        step = zero_step(meter)
    else:
        bound = "" if shape.form in (Form.CONSTANT, Form.STEP) else "up to "
        statement = f"{meter} reads {bound}{percent(size)} {high_or_low(size)}"
    return Claim(
        cause, "flow_or_leak", statement, step, size, fit.first_row, largest(error.ratio_errors(fitter.rig, amounts))
    )


def is_meter_zero(error: Error, fit: Fit) -> bool:
    """Whether the error has the shape that this meter's own zero would give it."""
    shape = fit.fault.shape
    return shape is not None and shape.form is Form.ZERO and error.cause == f"{shape.flow}_meter"
