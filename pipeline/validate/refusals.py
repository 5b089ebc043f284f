"""Why a channel cannot be used, or a log is refused, in words that name the fix."""

from typing import Protocol

from pipeline.context.cell import Cell
from pipeline.context.flow_source import FlowSource
from pipeline.context.ranges import NO_FLOW_KG_S, ChannelRange, EngineSize
from pipeline.validate.row_checks import RowValidator, possible_range, quoted
from pipeline.validate.streams import why_not_injected
from schemas.channels import CHANNELS, TIME, Role, channels_with
from schemas.record import ChannelOrigin, FileDescription
from schemas.rules import Rule
from schemas.tables.findings import Finding

MAIN_METERS = ("air_flow", "fuel_flow")
# With this share of its numbers impossible, a channel's few possible ones are in the wrong unit too.
_WRONG_UNIT_SHARE = 0.9
_LIGHTEST_LIQUID_KG_M3 = 300.0  # even liquefied methane is denser
_MAX_LISTED_COLUMNS = 30
_EXAMPLE_POSITION = 7
# A barometer that would read this or more in another unit is likelier to be mislabelled than to be in an altitude cell.
_LOWLAND_BAROMETER_PA = 95e3
_MIN_EXHAUST_OVER_BAROMETER = 0.4  # no extraction fan pulls an exhaust further down, so the reading is a gauge pressure


class ReadLog(Protocol):
    """What validation needs to know of the file."""

    @property
    def description(self) -> FileDescription: ...

    @property
    def findings(self) -> list[Finding]: ...

    @property
    def faults(self) -> dict[str, str]: ...

    @property
    def headerless_width(self) -> int: ...

    def describe(self, channel: str, value_si: float) -> str:
        """The value in the unit in which the channel is logged."""

    def in_unit(self, channel: str, value_si: float, spelling: str) -> float:
        """What the value would be in SI, had it been logged in this other unit."""

    def likely_unit(self, channel: str, value_si: float) -> str | None:
        """The unit under which an impossible reading would be a typical one."""


def why_unusable(log: ReadLog, name: str, survey: RowValidator) -> str | None:
    """Why the channel cannot be used at all, with the fix."""
    read, seen = log.description.channels[name], survey.channels[name]
    impossible = seen.count(Rule.OUT_OF_RANGE)
    if seen.typical_impossible is not None and impossible >= _WRONG_UNIT_SHARE * (impossible + seen.good):
        likely = log.likely_unit(name, seen.typical_impossible)
        fault = (
            f"{name} ({read.origin}) reads {log.describe(name, seen.typical_impossible)}, outside the possible "
            f"{possible_range(name, survey.limits[name], log.describe)}."
        )
        if likely:
            return f"{fault} The unit is probably {likely}: set {line_with_unit(name, read, likely)}."
        if not seen.good:
            return f"{fault} No other common unit explains that: check the instrument{_or_constant(name)}."
    if not seen.good:
        about_its_clock = (Rule.UNCLEAR_CLOCK, Rule.SAMPLES_LEFT_OUT)
        if cause := next(
            (own for own in log.findings if own.channel == name and Rule.of(own) in about_its_clock), None
        ):
            return f"{name} ({read.origin}) has no sample at the time of any row. {cause.message}"
        first = seen.first_bad
        holds = (
            "is blank throughout"
            if seen.blank or not first
            else f"has no usable value ('{quoted(first.text)}', {first.place})"
        )
        mend = ", or set `date_format`" if name == TIME else _or_constant(name)
        return f"{name} ({read.origin}) {holds}. Check the instrument and that this is its column{mend}."
    return None


def why_wrong_for_rig(log: ReadLog, name: str, ranges: dict[str, ChannelRange], cell: Cell) -> str | None:
    """Why a channel whose readings are possible on some rig cannot be right on this one, with the fix."""
    read, own = log.description.channels[name], ranges.get(name)
    if own is None:
        return None
    fuel, baro, exhaust = (ranges.get(other) for other in ("fuel_flow", "baro_pressure", "exhaust_pressure"))
    is_turning = "speed" not in ranges or EngineSize.of(ranges).has_speed
    fuel_flows = fuel is not None and fuel.is_above_noise and (is_turning or fuel.high > NO_FLOW_KG_S)
    if name == "air_flow" and fuel and fuel_flows and own.high <= min(NO_FLOW_KG_S, fuel.high):
        return (
            f"{name} ({read.origin}) never exceeds {log.describe(name, own.high)}, although fuel flows. "
            f"Check the meter, and the unit in {line_with_unit(name, read, read.unit)}."
        )
    reads = f"{name} ({read.origin}) reads {log.describe(name, own.median)}"
    likely = log.likely_unit(name, own.median)
    if too_much := why_not_injected(name, ranges, cell):
        return f"{reads}, {too_much}"
    if name == "fuel_density" and cell.fuel.liquid and own.median < _LIGHTEST_LIQUID_KG_M3:
        return f"{reads}, but {cell.fuel.name} is a liquid. Set {line_with_unit(name, read, likely or 'kg/L')}."
    if name == "exhaust_pressure" and baro and own.high < _MIN_EXHAUST_OVER_BAROMETER * baro.low:
        fix = f"The unit is probably {likely}: set {line_with_unit(name, read, likely)}" if likely else "Check the unit"
        return f"{reads}, far below the barometer. {fix}."
    if (
        name == "baro_pressure"
        and likely
        and own.high < CHANNELS[name].limits[0]
        and not cell.config.channel(name).unit
    ):
        is_borne_out = exhaust is not None and exhaust.median < CHANNELS["exhaust_pressure"].limits[0]
        if not is_borne_out and log.in_unit(name, own.median, likely) >= _LOWLAND_BAROMETER_PA:
            return (
                f"{reads}. The unit is probably {likely}: set {line_with_unit(name, read, likely)}. "
                f"In an altitude cell, confirm the unit with {line_with_unit(name, read, read.unit)}."
            )
    return None


def line_with_unit(name: str, read: ChannelOrigin, unit: str) -> str:
    return f'{name} = {{ {read.config_key}, unit = "{unit}" }}'


def refusal(lacking: list[str], faults: dict[str, str], log: ReadLog, cell: str, source: FlowSource) -> str:
    """The causes, the likeliest first: a channel that is there and cannot be used comes before one that is absent."""
    description, width = log.description, log.headerless_width
    faults = {name: f"{name} cannot be used: {fault}" for name, fault in log.faults.items()} | faults
    stand_ins = [name for own in FlowSource for name in own.channels]
    stand_ins += channels_with(Role.METER_INPUT, Role.FUEL_SCALE)
    concerned = dict.fromkeys([*lacking, *(stand_ins if {*MAIN_METERS} & {*lacking} else ())])
    sentences = [faults[name] for name in concerned if name in faults]
    if width and not description.channels:
        sentences.append(
            f"It has no header, only {width} columns of values. Set `header_row = 0`, and give columns by position."
        )
    if absent := [name for name in dict.fromkeys(lacking) if name not in faults]:
        column = str(min(_EXAMPLE_POSITION, width)) if width else '"its name"'
        notes = {
            "vapour_pressure": "humidity (vapour_pressure, dew_point, humidity_ratio or relative_humidity)",
            "ambient_temp": "ambient_temp (which relative_humidity needs)",
        }
        sentences.append(f"It has no {', no '.join(notes.get(name, name) for name in absent)}.")
        sentences.append(f"Add {'; '.join(_example_line(name, column) for name in absent)}.")
    if "fuel_flow" in absent and "co2" in description.channels.keys() - faults and not source.rests_on_analysers:
        sentences.append("CO2 cannot show how much of a fuel without carbon burns. With co2 = false, o2 can.")
    elif without := _without_meters([name for name in MAIN_METERS if name in lacking], source):
        sentences.append(without)
    table = cell if cell.isascii() and cell.replace("-", "_").isidentifier() else f'"{cell}"'
    sentences.append(f"Such a line goes under [cells.{table}.channels] in dynogas.toml, which `dynogas init` drafts.")
    sentences.append("A draft may hold it already, marked FILL IN.")
    if absent and (names := [name for name in description.columns if name]):
        rest = ", ..." if len(names) > _MAX_LISTED_COLUMNS else "."
        sentences.append(f"Its columns are {', '.join(map(quoted, names[:_MAX_LISTED_COLUMNS]))}{rest}")
    return " ".join(sentences)


def _without_meters(lacking: list[str], source: FlowSource) -> str | None:
    """What a rig that truly lacks these meters can do."""
    if not lacking:
        return None
    if not source:
        return (
            "A log needs a flow, or the mixture from co2, o2 or lambda_sensor; any two give the rest. A rig that has "
            "only the mixture sets air_flow = false and fuel_flow = false."
        )
    lines = " and ".join(f"{name} = false" for name in lacking)
    if source.is_mixture_alone:
        return f"One flow is enough. If the rig has no flow meter, set {lines} for the composition, lambda and g/kg."
    gets = "BSFC and efficiency" if source.meters_fuel else "the readings and the power"
    return f"co2, o2 or lambda_sensor would do as well. If the rig has none of those, set {lines} for {gets}."


def _or_constant(name: str) -> str:
    return f', or set {name} = {{ value = "{CHANNELS[name].example}" }}' if CHANNELS[name].slow else ""


def _example_line(name: str, column: str) -> str:
    channel = CHANNELS[name]
    unit = f', unit = "{channel.example_unit}"' if channel.example_unit else ""
    constant = f' or {{ value = "{channel.example}" }}' if channel.slow else ""
    return f"{name} = {{ column = {column}{unit} }}{constant}"
