"""Findings on the NOx readings and the second bench that no cross-check can speak for."""

from pipeline.context.log_context import LogContext
from pipeline.crosscheck.checks.nox_sides import engine_nox
from pipeline.points.reduce import ReducedLog
from schemas.rules import Rule
from schemas.tables.display import gas_label
from schemas.tables.findings import Finding

# An analyser that is off wanders about zero within the floor of its accuracy. Even a good catalyst leaves more.
_ZERO_MEDIAN, _ZERO_PEAK = 5e-7, 2e-6
_MAX_PURGED_SHARE = 0.5  # a bench that mostly samples air has a warning of its own


def zero_nox_channels(context: LogContext) -> list[str]:
    """The analysers of NOx whose readings never leave zero."""
    ranges = {name: context.ranges[name] for name in ("nox", "no", "tailpipe_nox") if name in context.ranges}
    return [name for name, own in ranges.items() if own.median < _ZERO_MEDIAN and own.peak < _ZERO_PEAK]


def unchecked_findings(reduced: ReducedLog) -> list[Finding]:
    """What a reader would otherwise take as checked, or miss."""
    return [*_nox_at_zero(reduced), *_tailpipe_alone(reduced.context), *_sensors_alone(reduced.context)]


def _nox_at_zero(reduced: ReducedLog) -> list[Finding]:
    if not reduced.fuelled.count or reduced.purged_share > _MAX_PURGED_SHARE:
        return []
    told = {own.finding.channel for own in reduced.suspicions if Rule.of(own.finding) is Rule.UNEXPLAINED_READING}
    message = (
        "{} never leaves zero while the engine fires. Check that the analyser was on and sampling. The reading can "
        "be true only behind a very good catalyst, or with a very lean flame such as hydrogen's."
    )
    channels = (name for name in zero_nox_channels(reduced.context) if name not in told)
    return [Rule.NOX_AT_ZERO.finding(message.format(gas_label(name)), name) for name in channels]


def _tailpipe_alone(context: LogContext) -> list[Finding]:
    if not context.has_second_bench or context.analysers.key_gas or not context.tailpipe.key_gas:
        return []
    message = (
        "The tailpipe's bench is not checked, since the first bench has no CO2 or O2 to compare it with. "
        "If it is the only bench, name its channels `co2`, `o2` and so on, wherever it samples."
    )
    return [Rule.TAILPIPE_ALONE.finding(message)]


def _sensors_alone(context: LogContext) -> list[Finding]:
    has_analyser = {"nox": bool(engine_nox(context)), "tailpipe_nox": "tailpipe_nox" in context.ranges}
    message = (
        "A sensor gives no mass or conversion, since it also responds to ammonia. "
        'To get them all the same, read its column as `{}`, with `basis = "wet"` and the sensor\'s `accuracy`.'
    )
    return [
        Rule.NOX_SENSOR_ALONE.finding(message.format(name), f"{name}_sensor")
        for name, is_there in has_analyser.items()
        if not is_there and f"{name}_sensor" in context.ranges
    ]
