"""Which channels a cause or a failed check calls into doubt, and which results those spoil."""

from collections.abc import Collection, Sequence

from pipeline.context.doubt import Doubt
from pipeline.context.log_context import LogContext
from pipeline.crosscheck.checks import CROSS_CHECKS
from pipeline.crosscheck.checks.benches import BENCH_CHECKS
from pipeline.diagnosis.judgement import Culprit, Form, Kind
from pipeline.diagnosis.nox_faults import is_of_nox
from pipeline.points.doubtful.inputs import channels_by_result
from schemas.channels import ANALYSERS, CHANNELS, GASES, TAILPIPE_GASES, Role, channels_with
from schemas.tables.analysers import ALL_EMISSIONS
from schemas.tables.causes import Cause
from schemas.tables.checks import Check
from schemas.tables.display import plain_words
from schemas.text import listed

_LAST_ROW = 2**53  # beyond any log's
_FUEL_METERS = channels_with(Role.FUEL_FLOW)
# The size of any other kind of fault is not that of the error in the results.
_SIZED = (
    Kind.SPAN,
    Kind.CONVERTER,
    Kind.ZERO,
    Kind.METER,
    Kind.LEAK,
    Kind.CHILLER,
    Kind.BASIS,
    Kind.AFR_FOR_LAMBDA,
    Kind.MIX_UP,
    Kind.ZERO_AT_FUEL_CUT,
)

# What each check compares, besides the channels that it `needs`. Those of the first table also take the flows.
_AGAINST_THE_FLOWS = {
    "co2": ("co2",),
    "o2": ("o2",),
    "h2o": ("h2o",),
    "lambda": ("co2", "o2"),
    "lambda_sensor": ("lambda_sensor",),
    "exhaust_flow": ("exhaust_flow",),
    "carbon_balance": ("co2",),
    "fuel_regression": ("co2",),
}
_OF_THE_BALANCE = (*_AGAINST_THE_FLOWS, "co2_o2", *BENCH_CHECKS)
_OTHER_CHECKS = {
    "co2_o2": ("co2", "o2"),
    **dict.fromkeys((*BENCH_CHECKS, "bench_delay"), TAILPIPE_GASES),
    **dict.fromkeys(("nox_sensor", "bench_nox"), ("nox", "no", "no2")),
    "tailpipe_nox_sensor": ("tailpipe_nox",),
    "nox_ammonia": ("nox", "no", "no2", "tailpipe_nox"),
    "egr": ("intake_co2", "intake_o2"),
    "sampling": GASES,
    "delay": GASES,
    "fuel_meter": _FUEL_METERS,
    "fuel_zero": _FUEL_METERS,
}

# The results that a sentence names: each one's words, its column, and the channels of which it needs one.
_LOAD = ("torque", "power")
_NAMED_RESULTS = (
    ("air flow", "air_flow_kg_s", ()),
    ("exhaust flow", "exhaust_flow_kg_s", ()),
    ("fuel flow", "fuel_flow_kg_s", ()),
    ("BSFC", "bsfc_g_kwh", _LOAD),
    ("efficiency", "brake_efficiency", _LOAD),
    ("lambda", "lambda_flow", ()),
    ("the calculated composition", "x_co2_wet", ()),
    ("the measured exhaust flow", "exhaust_flow_measured_kg_s", ("exhaust_flow",)),
    ("the water flow", "water_flow_kg_s", ("water_flow",)),
    ("the sensor's lambda", "lambda_sensor", ("lambda_sensor",)),
    ("the humidity correction of NOx", "vapour_pressure_pa", ("nox", "no")),
    ("EGR", "egr_mass_fraction", ("intake_co2", "intake_o2")),
)


def declared_alike(culprit: Culprit, context: LogContext) -> list[str]:
    """Of a wrong basis: the other gases that may share it, though they are too dilute to show it."""
    if culprit.kind is not Kind.BASIS:
        return []
    wrong = {context.bases[gas] for gas in culprit.channels}
    bench = TAILPIPE_GASES if culprit.channels[0] in TAILPIPE_GASES else GASES
    others = (gas for gas in bench if gas not in culprit.channels and CHANNELS[gas].usual_basis == "dry")
    return [gas for gas in others if context.bases.get(gas) in wrong]


def doubts_of(culprits: Sequence[Culprit], checks: Sequence[Check], context: LogContext) -> list[Doubt]:
    """The culprits' channels, and those of each check that is off and that none of the culprits accounts for."""
    doubts = [
        Doubt(channel, (culprit.first_row, _LAST_ROW) if culprit.first_row else None)
        for culprit in culprits
        for channel in (*culprit.channels, *declared_alike(culprit, context))
    ]
    blamed = {doubt.channel for doubt in doubts}
    off = [check.check for check in checks if check.verdict in ("warn", "fail")]
    # The checks of the balance share their instruments, so a fault that shows in one may move any other.
    is_balance_explained = any(blamed.intersection(_compared_by(check)) for check in off if check in _OF_THE_BALANCE)
    is_balance_explained |= any(own.size is not None and not is_of_nox(own) for own in culprits)
    for check in off:
        is_explained = is_balance_explained if check in _OF_THE_BALANCE else not blamed.isdisjoint(_compared_by(check))
        doubts += [] if is_explained else map(Doubt, _compared_by(check))
        # Without flows to vouch for the first bench, either of two that disagree may be the wrong one.
        if check in BENCH_CHECKS and not is_explained and context.flow_source.rests_on_analysers:
            doubts += map(Doubt, GASES)
    return list(dict.fromkeys(doubts))


def _compared_by(check: str) -> tuple[str, ...]:
    if check in _AGAINST_THE_FLOWS:
        return *_AGAINST_THE_FLOWS[check], "air_flow", *_FUEL_METERS
    return *_OTHER_CHECKS.get(check, ()), *CROSS_CHECKS[check].needs


def spoilt_sentence(culprit: Culprit, context: LogContext) -> str:
    """Which results a named fault spoils, and by how much. Results follow what they rest on in proportion."""
    if culprit.cause is Cause.FUEL:  # its meter may be right, and with it the BSFC
        return "Affected: lambda, the calculated composition, and what depends on the fuel's heating value or density."
    if culprit.kind is Kind.MIX_UP:  # it may be either flow
        return f"Affected{_how_much(culprit)}: lambda, the calculated composition, and what depends on the wrong flow."
    # A leak dilutes every other gas alike, but adds oxygen.
    oxygen = {"o2", "tailpipe_o2"} & set(culprit.channels) if culprit.kind is Kind.LEAK else set()
    results = _results_on([name for name in culprit.channels if name not in oxygen], context)
    since = f" from about row {culprit.first_row:,} on" if culprit.first_row else ""
    sentences = [f"Affected{_how_much(culprit)}{since}: {'; '.join(results)}."] if results else []
    return " ".join(sentences + [f"The {plain_words(gas, capital=False)} reading is too high." for gas in oxygen])


def _how_much(culprit: Culprit) -> str:
    if culprit.size is None or culprit.size <= -1 or culprit.kind not in _SIZED:
        return ""
    size = culprit.size / (1 + culprit.size) if culprit.kind is Kind.LEAK else culprit.size
    factor = max(1 + size, 1 / (1 + size))
    if factor >= 2:
        return f" by a factor of about {float(f'{factor:.2g}'):,g}"
    is_one_share = not culprit.offset and (culprit.course is None or culprit.course.form in (Form.CONSTANT, Form.STEP))
    return f" by {'about' if is_one_share else 'up to about'} {max(100 * abs(size), 1):.0f} %"


def _results_on(channels: Collection[str], context: LogContext) -> list[str]:
    """In words, the chief results of this log that rest on these channels, as up to three lists."""
    rests_on, logged = channels_by_result(context), context.ranges.keys()
    wrong = {name for name in channels if name in logged}
    named = [
        words
        for words, column, needs in _NAMED_RESULTS
        if rests_on[column] & wrong and (not needs or logged & set(needs))
    ]
    readings = [plain_words(gas, capital=False) for gas in ANALYSERS if gas in wrong]
    gases = (gas for gas in ALL_EMISSIONS if gas in logged and rests_on[f"{gas}_kg_s"] & wrong)
    emitted = [plain_words(gas, capital=False) for gas in gases]
    per_work = " and g/kWh" if logged & set(_LOAD) else ""
    phrases = [listed(named)] if named else []
    phrases += [f"the reading{'s' * (len(readings) > 1)} of {listed(readings)}"] if readings else []
    return phrases + ([f"the mass{per_work} of {listed(emitted)}"] if emitted else [])
