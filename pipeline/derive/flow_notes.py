"""What a reader must know of a log whose air or fuel has no meter."""

from pipeline.context.flow_source import FlowSource
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import NO_OXYGEN, RICH_LAMBDA
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.text import listed

_WORDS = {
    FlowSource.AIR: "the air flow",
    FlowSource.FUEL: "the fuel flow",
    FlowSource.EXHAUST: "the exhaust flow",
    FlowSource.GASES: "the analysers",
    FlowSource.SENSOR: "the lambda sensor",
}
_BY_DIFFERENCE = (
    "The fuel flow is the exhaust flow less the air flow, so an error of 1 % in either meter moves it by 15 % or far "
    "more, and lambda and the composition with it. Log the fuel flow, CO2, O2 or lambda."
)


def flow_findings(context: LogContext) -> list[Finding]:
    """Says where the flows come from, or which results the rig cannot give."""
    source = context.flow_source
    unmetered = [name for name, own in (("air", FlowSource.AIR), ("fuel", FlowSource.FUEL)) if own not in source]
    if not unmetered:
        return []
    if source.takes_fuel_from_difference:
        return [Rule.FUEL_BY_DIFFERENCE.finding(_BY_DIFFERENCE, "fuel_flow")]
    known = listed([words for own, words in _WORDS.items() if own in source])
    if source.is_complete:
        verb = "comes" if len(unmetered) == 1 else "come"
        message = f"A meter is missing: {listed(unmetered)} flow {verb} from {known}."
    elif source.is_mixture_alone:
        message = f"No flow is metered: the mixture comes from {known}. Flows, masses, g/kWh and BSFC are null."
    else:
        lost = "emitted masses" if source.meters_fuel else "emitted masses, BSFC"
        message = f"Only {known} is metered, and nothing shows the mixture. Lambda, {lost} and composition are null."
    return [Rule.INFERRED_FLOW.finding(message, f"{unmetered[0]}_flow")]


def why_rich_rows_are_null(context: LogContext) -> str | None:
    """The cause and its remedy, if the log has rows that are rich or may be, and its analysers cannot measure those."""
    ranges, analysers = context.ranges, context.analysers
    if not context.flow_source.rests_on_analysers or not analysers.burns_carbon or "co" in analysers:
        return None
    lowest = {"o2": NO_OXYGEN, "lambda_sensor": RICH_LAMBDA}
    if not any(name in ranges and ranges[name].low < limit for name, limit in lowest.items()):
        return None
    cause = "A mixture that may be rich needs a CO analyser."
    if "lambda_sensor" not in ranges:
        return f"{cause} Log `co`, or both flows."
    lines = " and ".join(f"`{gas} = false`" for gas in ("co2", "o2") if gas in ranges)
    return f"{cause} Log `co`, or set {lines} to take the mixture from the lambda sensor."
