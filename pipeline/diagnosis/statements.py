"""One fault in words: what is wrong, what to do about it, and what the engine's own figures add."""

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.analysers.readings import WET
from pipeline.crosscheck.checks.cross_check import Evidence
from pipeline.crosscheck.fuel_cuts import fuel_zero_statement
from pipeline.crosscheck.mix_ups import unit_factor
from pipeline.crosscheck.model.points import intake_air_m3_s
from pipeline.crosscheck.model.unmeasured import phrases
from pipeline.crosscheck.wording import high_or_low, kg_h, label_of, volume_percent
from pipeline.diagnosis.judgement import Course, Culprit, Form, Kind
from pipeline.timeseries.thinned import Arrays
from schemas.channels import GASES, TAILPIPE_GASES
from schemas.tables.causes import Cause
from schemas.tables.display import plain_words
from schemas.text import listed, percent
from schemas.units.spellings import ICE_POINT_K

DEAD = (Kind.READS_ZERO, Kind.READS_AIR, Kind.STUCK)
_GROSS_SIZE = 1.0  # no instrument drifts to twice the truth, so that is told as a factor
_SAME_SPEED = 0.03  # a governor's droop
_MIN_AIR_CHANGE = 0.05  # an engine's breathing changes this much with load by itself
_TO_CHECK = {
    Cause.SAMPLE_LEAK: "the sample line for leaks",
    Cause.TAILPIPE_SAMPLE_LEAK: "the tailpipe's sample line for leaks",
    Cause.BASIS: "`basis` in the configuration",
    Cause.FUEL: "`fuel` in the configuration",
    Cause.HUMIDITY: "the humidity reading",
    Cause.SWAPPED_COLUMNS: "which columns are read",
}


def course_words(course: Course, words: tuple[str, str] = ("high", "low")) -> str:
    """A relative error's size, with where or when it shows: "6.0 % high from about row 300 on"."""

    def sized(value: float) -> str:
        return f"{percent(value)} {words[int(value < 0)]}"

    if course.flow:
        ends = zip(course.at_flow_ends, ("lowest", "highest"), strict=True)
        (most, here), (least, there) = sorted(ends, key=lambda end: -abs(end[0]))
        return f"{sized(most)} at the {here} {course.flow} flow and {sized(least)} at the {there}"
    return f"{'up to ' if course.form is Form.ANY else ''}{sized(course.largest)}{_when(course)}"


def statement(culprit: Culprit, evidence: Evidence) -> str:
    """What is wrong, as a clause without a capital or a full stop."""
    match culprit.kind:
        case Kind.SPAN | Kind.ZERO | Kind.METER | Kind.LEAK:
            return _reading_statement(culprit, evidence.context)
        case Kind.CHILLER | Kind.HUMIDITY | Kind.BASIS | Kind.CONDENSATION | Kind.COLD_LINE:
            return _water_statement(culprit, evidence)
        case Kind.H_TO_C | Kind.OTHER_FUEL | Kind.UNBURNT | Kind.MISFIRE | Kind.ADDED_FUEL:
            return _fuel_statement(culprit, evidence)
    return _plain_statement(culprit, evidence.context)


def _reading_statement(culprit: Culprit, context: LogContext) -> str:
    name, course = _instrument(culprit, context), culprit.course
    if course is None:
        return f"air leaks into the {_whose(culprit)}sample" if culprit.kind is Kind.LEAK else f"{name} is off"
    size, varies = course.largest, course.form not in (Form.CONSTANT, Form.STEP)
    if course.form is Form.CURVE:
        return f"{name} reads up to {volume_percent(size)} {high_or_low(size)}, depending on its level"
    if culprit.kind is Kind.ZERO:
        return f"{name} reads {volume_percent(size)} {high_or_low(size)}{_when(course)}"
    if culprit.kind is Kind.LEAK:
        return f"{'up to' if varies else 'about'} {percent(size)} of air leaks into the {_whose(culprit)}sample"
    if culprit.offset:
        return f"{name}'s zero is {kg_h(culprit.offset)} {high_or_low(-culprit.offset)}"
    if culprit.kind is Kind.METER and size >= _GROSS_SIZE:
        return f"{name} reads {'up to ' * varies}{1 + size:.1f} times the true flow"
    if culprit.kind is Kind.METER:
        return f"{name} reads {'up to ' * varies}{percent(size)} {high_or_low(size)}"
    against = " against air plus fuel" if culprit.channels == ("exhaust_flow",) and course.first_row is None else ""
    factor = f" ({unit_factor(1 + size)})" if culprit.cause is Cause.UNITS else ""
    return f"{name} reads {course_words(course)}{against}{factor}"


def _water_statement(culprit: Culprit, evidence: Evidence) -> str:
    context, means = evidence.context, evidence.points.means
    if culprit.kind is Kind.CHILLER:
        dew_point = f"{culprit.value - ICE_POINT_K:.0f} degC{_when(culprit.course)}"
        return (
            f"the {_whose(culprit)}chiller is too warm: the dried readings fit a sample with a dew point of {dew_point}"
        )
    if culprit.kind is Kind.COLD_LINE:
        return f"the {_whose(culprit)}wet readings fit a sample that has lost {100 * culprit.value:.0f} % of its water"
    if culprit.kind is Kind.HUMIDITY:
        logged = float(np.mean(means["vapour_pressure_pa"] / means["baro_pressure_pa"]))
        return (
            f"the wet readings fit intake air with {volume_percent(culprit.value)} of water, "
            f"not the {volume_percent(logged)} that `{context.humidity_channel}` gives"
        )
    if culprit.kind is Kind.BASIS:
        truths = (
            f"{plain_words(gas, capital=False)} {'dry' if context.water_of(gas) == WET else 'wet'} "
            f"(declared {context.bases[gas]})"
            for gas in culprit.channels
        )
        return f"the readings fit the other basis: {', '.join(truths)}"
    return (
        f"the {_whose(culprit)}sample lacks up to {100 * culprit.value:.0f} % of the exhaust's water early in the log, "
        "as when it condenses after a cold start"
    )


def _fuel_statement(culprit: Culprit, evidence: Evidence) -> str:
    if culprit.kind is Kind.ADDED_FUEL:
        return (
            f"up to {percent(culprit.value)} more fuel or soot burns between the benches, as when a filter regenerates"
        )
    if culprit.kind is Kind.MISFIRE:
        return f"{100 * culprit.value:.0f} % of the charge leaves the engine unburnt, which no channel would show"
    if culprit.kind is Kind.UNBURNT:
        effects = evidence.budget.unmeasured if evidence.budget else ()
        return f"the exhaust holds more {listed(phrases(each for each in effects if each.is_unburnt))} than is usual"
    h_to_c, declared = f"H/C {culprit.value:.2f}", float(np.mean(evidence.points.means["h_to_c"]))
    found = f"a fuel like {culprit.fuel_name} ({h_to_c})" if culprit.fuel_name else f"a fuel with {h_to_c}"
    return f"the readings fit {found}, not the declared {evidence.context.fuel.name or 'one'} (H/C {declared:.2f})"


def _plain_statement(culprit: Culprit, context: LogContext) -> str:
    name, where = _instrument(culprit, context), "" if culprit.is_throughout else " at some points"
    names = listed([plain_words(gas, capital=False) for gas in culprit.channels])
    match culprit.kind:
        case Kind.SWAP:
            return f"the readings agree once {names} change places"
        case Kind.AFR_FOR_LAMBDA:
            return f"the lambda sensor reads {culprit.value:.1f} times lambda, so its column holds the air-fuel ratio"
        case Kind.ZERO_AT_FUEL_CUT:
            return fuel_zero_statement(culprit.value)
        case Kind.READS_ZERO | Kind.READS_AIR:
            return f"{name} reads {'zero' if culprit.kind is Kind.READS_ZERO else 'air'}{where}"
        case Kind.STUCK:
            return f"{name} stays at {volume_percent(culprit.value)}"
        case Kind.NEVER_CHANGES:
            verb = "changes" if len(culprit.channels) == 1 else "change"
            return f"{names} never {verb}, although the flows do, so the meters cannot be checked"
        case Kind.MISTIMED:
            return "the analysers are out of step with the flows"
        case Kind.FROZEN:
            held = names if culprit.channels[0] in GASES else f"the {names}"
            return f"{held} holds one value while the engine's state changes, which alone can make the checks fail"
    return f"{to_check(culprit, context)} is off"


def next_step(culprit: Culprit, context: LogContext, *, is_zero_or_span: bool = False) -> str:
    """What to do about this fault, as a sentence."""
    subject, cause = to_check(culprit, context), culprit.cause
    match culprit.kind:
        case Kind.ZERO if culprit.course and culprit.course.form is Form.CURVE:
            return f"Check {subject}'s zero, span and linearity, and its response to the other gases."
        case Kind.SPAN | Kind.ZERO if culprit.channels[0] in GASES:
            return f"Check {subject}'s {'zero and span' if is_zero_or_span else culprit.kind.name.lower()}."
        case Kind.SPAN | Kind.AFR_FOR_LAMBDA if cause is Cause.UNITS:
            return f"Check the unit of `{culprit.channels[0]}`."
        case Kind.METER | Kind.ZERO_AT_FUEL_CUT if culprit.offset:
            return f"Check {subject}'s zero first, with the engine stopped."
        case Kind.METER if cause is Cause.FUEL_METER and context.is_dual_fuel:
            return f"Check {subject} first."
        case Kind.SWAP:
            return f"Check which columns {listed([f'`{channel}`' for channel in culprit.channels])} are read from."
        case Kind.READS_ZERO | Kind.READS_AIR | Kind.STUCK:
            return f"Check that {subject} is on, gets its sample, and is logged in the right unit."
        case Kind.NEVER_CHANGES:
            return "Check that the bench was measuring, and that its readings are logged live."
        case Kind.FROZEN:
            return "Check first that it is a live reading."
        case Kind.COLD_LINE:
            return "Check that the sample line is heated all the way."
        case Kind.MISTIMED:
            return (
                "Set the analysers' `delay`, and log at least once a second. "
                "Check the sample's filter and flow, and the fuel meter's response."
            )
        case Kind.ADDED_FUEL:
            return "Compare the benches on a log in which nothing is dosed or regenerated."
        case Kind.CONDENSATION:
            return (
                "The wet readings and the emitted masses are too high while it does. "
                "If the engine was warm, check the sample line's heating and the analysers' warm-up."
            )
    return cause.next_step if cause else "Measure what leaves unburnt before suspecting an instrument."


def to_check(culprit: Culprit, context: LogContext) -> str:
    """The thing to look at, as a noun phrase."""
    cause = culprit.cause
    if culprit.kind is Kind.ADDED_FUEL:
        return "whether fuel or soot burns between the benches"
    if cause is None:
        return "a log of the warm engine" if culprit.kind is Kind.CONDENSATION else "what leaves the engine unburnt"
    if culprit.kind in (Kind.COLD_LINE, Kind.MISTIMED):
        return "the sample line's heating" if culprit.kind is Kind.COLD_LINE else "the analysers' delay and response"
    if cause is Cause.FUEL_METER and context.is_dual_fuel:
        return next(f"the {own.fuel.name} meter" for own in context.streams if own.channel == culprit.channels[0])
    is_formula = cause.label[1].isupper() or cause.label[1].isdigit()
    return _TO_CHECK.get(cause) or f"the {cause.label if is_formula else cause.label[0].lower() + cause.label[1:]}"


def _instrument(culprit: Culprit, context: LogContext) -> str:
    """As the subject of "reads"."""
    if culprit.channels[0] in GASES:
        return label_of(culprit.channels[0])
    return "the exhaust flow meter" if culprit.channels == ("exhaust_flow",) else to_check(culprit, context)


def _whose(culprit: Culprit) -> str:
    return "tailpipe's " if culprit.channels[0] in TAILPIPE_GASES else ""


def _when(course: Course | None) -> str:
    if course is None or course.first_row is None:
        return ""
    if course.form is Form.STEP:
        return f" from about row {course.first_row:,} on"
    return f" by the end, after a drift from about row {course.first_row:,}"


def clue(culprit: Culprit, evidence: Evidence) -> str:
    """A sentence on what the engine would be like if this meter were right, or nothing. It is for the reader only."""
    means = evidence.points.means
    if culprit.cause is Cause.AIR_METER:
        return _breathing(evidence.context, means)
    efficiency = means["brake_power_w"] / means["fuel_power_w"]
    if culprit.cause is not Cause.FUEL_METER or not np.any(efficiency > 0):
        return ""
    return f"By this meter, brake efficiency peaks at {percent(float(np.nanmax(efficiency)))}."


def _breathing(context: LogContext, points: Arrays) -> str:
    cell, speed_rpm = context.cell, points["speed_rpm"]
    air_m3 = intake_air_m3_s(context, points) / (speed_rpm / 60) * cell.strokes / 2  # in a cycle
    is_known = np.isfinite(air_m3) & (air_m3 > 0)
    if not is_known.any():
        return ""
    has_pressure = "intake_pressure" in context.ranges
    by_load = air_m3[is_known][np.argsort(context.fuel_kg_s(points)[is_known] / speed_rpm[is_known], kind="stable")]
    if cell.displacement_m3:
        light, heavy = (f"{air / cell.displacement_m3:.2f}" for air in (by_load[0], by_load[-1]))
        values = light if light == heavy else f"{light} at the lightest load and {heavy} at the heaviest"
        return f"By this meter, volumetric efficiency{'' if has_pressure else ' on the barometer'} is {values}."
    change = float(by_load[-1] / by_load[0] - 1)
    is_one_speed = np.ptp(speed_rpm[is_known]) < _SAME_SPEED * speed_rpm[is_known].max()
    # Without the manifold's pressure, a throttle or a turbocharger explains any rise.
    if not is_one_speed or abs(change) < _MIN_AIR_CHANGE or (change > 0 and not has_pressure):
        return ""
    verb = "rises" if change > 0 else "falls"
    return f"By this meter, volumetric efficiency {verb} by {percent(change)} with load, at one speed."
