"""After the first pass: which channels can be used, what stands in for the others, or why the log is refused."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.context.cell import Cell
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import FuelStream, holds_carbon
from pipeline.context.log_context import LogContext, humidity_channels
from pipeline.context.ranges import NO_FLOW_KG_S, ChannelRange, EngineSize
from pipeline.validate.row_checks import ChannelStats, RowValidator, possible_range, quoted
from pipeline.validate.streams import metered_fuels, unconfirmed_water, why_not_injected
from schemas.channels import CHANNELS, GAUGE_CHANNELS, HUMIDITY_CHANNELS, TIME, Role, channels_with
from schemas.errors import LogRefusedError
from schemas.record import ChannelOrigin, FileDescription
from schemas.rules import Rule
from schemas.tables.findings import Finding

# With this share of its numbers impossible, a channel's few possible ones are in the wrong unit too.
_WRONG_UNIT_SHARE = 0.9
_SCALE_SENSITIVE = ("baro_pressure", *HUMIDITY_CHANNELS)
_METERS = (*channels_with(Role.METER_INPUT), "air_flow", *channels_with(Role.FUEL_FLOW))
_LIGHTEST_LIQUID_KG_M3 = 300.0  # even liquefied methane is denser
_MOST_SLIP = 0.05  # an engine that fires on a hydrocarbon seldom leaves this much of one unburnt gas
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


@dataclass(frozen=True)
class ChosenChannels:
    """What the first pass has decided."""

    context: LogContext
    findings: list[Finding]
    blank_channels: list[str]  # empty throughout, so as good as absent


def choose_channels(log: ReadLog, survey: RowValidator, cell: Cell) -> ChosenChannels:
    """Decides which channels the second pass uses. Raises LogRefusedError when a required one is lacking."""
    if log.description.channels and not survey.rows:
        raise LogRefusedError("It has column names but no data rows. Export it again, or take it out of the inbox.")
    surveys = {name: survey.channels[name] for name in log.description.channels}
    rows = survey.sample.table
    ranges = {
        name: ChannelRange.of(rows[name], (seen.low, seen.high))
        for name, seen in surveys.items()
        if seen.good and name != TIME
    }
    faults = {
        name: fault for name in surveys if (fault := _fault(log, name, survey) or _misfit(log, name, ranges, cell))
    }
    ranges = {name: channel_range for name, channel_range in ranges.items() if name not in faults}
    blank = [name for name in faults if surveys[name].blank]

    # A meter that logs nonsense is to be mended, not silently replaced by the analysers.
    broken = [name for name in _METERS if name in faults and name not in blank]
    streams, findings = metered_fuels(cell, ranges)
    findings += unconfirmed_water(cell, ranges)
    source = None if broken else _flow_source(ranges, streams)
    humidity = next(iter(humidity_channels(ranges)), None)
    if source is None or humidity is None or "baro_pressure" not in ranges:
        lacking = _lacking(source, humidity, ranges, surveys)
        # A flow that is worked out from a bad reading is not at fault itself.
        if causes := [
            name for name in (*channels_with(Role.METER_INPUT), "ambient_temp", "baro_pressure") if name in faults
        ]:
            lacking = [*causes, *(name for name in lacking if name not in blank)]
        raise LogRefusedError(_refusal([*broken, *lacking], faults, log, cell.name, ranges))
    if not np.any(cell.fuel.carbon_mol_kg) and ranges.keys() & {"h_to_c", "fuel_c_fraction"}:
        raise LogRefusedError(f"It logs H/C, but the fuel '{cell.fuel.name}' has no carbon. Correct the cell's `fuel`.")

    for name, seen in surveys.items():
        if name in faults:
            findings.append(_unusable(name, seen, faults[name], survey.rows))
        else:
            findings += survey.findings(name, log.description, log.describe)
            # In an altitude cell the barometer's warning speaks for the other pressures too.
            follows_baro = name in GAUGE_CHANNELS and survey.limits["baro_pressure"].is_rare
            findings += _unusual(log, name, seen, name != TIME and survey.limits[name].is_rare and not follows_baro)
    bases = {name: read.basis for name, read in log.description.channels.items() if read.basis and name in ranges}
    return ChosenChannels(
        LogContext.of(
            cell.config, streams, cell.air, ranges, bases, source, humidity, {name: rows[name] for name in ranges}
        ),
        findings,
        blank,
    )


def _flow_source(usable: Collection[str], fuels: tuple[FuelStream, ...]) -> FlowSource | None:
    telling = set(usable) - (set() if any(holds_carbon(stream.fuel) for stream in fuels) else {"co2"})
    return FlowSource.best_for(telling, [stream.channel for stream in fuels])


def _fault(log: ReadLog, name: str, survey: RowValidator) -> str | None:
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
            return f"{fault} The unit is probably {likely}: set {_line_with(name, read, likely)}."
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


def _misfit(log: ReadLog, name: str, ranges: dict[str, ChannelRange], cell: Cell) -> str | None:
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
            f"Check the meter, and the unit in {_line_with(name, read, read.unit)}."
        )
    reads = f"{name} ({read.origin}) reads {log.describe(name, own.median)}"
    likely = log.likely_unit(name, own.median)
    if too_much := why_not_injected(name, ranges, cell):
        return f"{reads}, {too_much}"
    is_by_name = name in ("h2", "ch4") and name not in cell.config.channels
    if is_by_name and own.median > _MOST_SLIP and holds_carbon(cell.fuel):
        return f"{reads}, which looks like a share of the fuel. If it is in the exhaust, name its column as `{name}`."
    if name == "fuel_density" and cell.fuel.liquid and own.median < _LIGHTEST_LIQUID_KG_M3:
        return f"{reads}, but {cell.fuel.name} is a liquid. Set {_line_with(name, read, likely or 'kg/L')}."
    if name == "exhaust_pressure" and baro and own.high < _MIN_EXHAUST_OVER_BAROMETER * baro.low:
        fix = f"The unit is probably {likely}: set {_line_with(name, read, likely)}" if likely else "Check the unit"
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
                f"{reads}. The unit is probably {likely}: set {_line_with(name, read, likely)}. "
                f"In an altitude cell, confirm the unit with {_line_with(name, read, read.unit)}."
            )
    return None


def _line_with(name: str, read: ChannelOrigin, unit: str) -> str:
    return f'{name} = {{ {read.config_key}, unit = "{unit}" }}'


def _unusable(name: str, seen: ChannelStats, fault: str, rows: int) -> Finding:
    return Rule.UNUSABLE_CHANNEL.finding(
        f"{fault} Until then the log is processed without it.",
        name,
        rows=(1, rows),
        count=rows,
        example=quoted(seen.first_bad.text) if seen.first_bad else None,
        severity="warning" if seen.blank else None,
    )


def _unusual(log: ReadLog, name: str, seen: ChannelStats, is_rare: bool) -> list[Finding]:
    """Possible throughout, yet so far from the usual that the unit deserves a look."""
    read = log.description.channels[name]
    if name == "fuel_flow" and seen.high <= 0 and "second_fuel_flow" not in log.description.channels:
        problem = "never rises above zero, so every row is plain air. Unless the engine was motored, check the meter"
    elif is_rare and not CHANNELS[name].scales:
        extreme = seen.low if seen.low < CHANNELS[name].limits[0] else seen.high
        likely = log.likely_unit(name, extreme)
        problem = (
            f"reaches {log.describe(name, extreme)}, as only altitude cells and combustor rigs do. It was used as "
            "logged; "
            + (
                f"if the unit is {likely}, set {_line_with(name, read, likely)}"
                if likely
                else "on any other rig, check it"
            )
        )
    elif name in _SCALE_SENSITIVE and (seen.high < CHANNELS[name].typical[0] or seen.low > CHANNELS[name].typical[1]):
        usual = " to ".join(log.describe(name, end) for end in CHANNELS[name].typical)
        problem = f"reads {log.describe(name, seen.high)} where {usual} is usual. It was used as logged; check its unit"
    else:
        return []
    return [Rule.UNUSUAL_VALUES.finding(f"{read.origin} {problem}.", name)]


def _lacking(
    source: FlowSource | None, humidity: str | None, usable: Collection[str], logged: Collection[str]
) -> list[str]:
    lacking = [] if source else [name for name in ("air_flow", "fuel_flow") if name not in usable]
    if "baro_pressure" not in usable:
        lacking.append("baro_pressure")
    if humidity is None:
        tried = next((name for name in HUMIDITY_CHANNELS if name in logged), "vapour_pressure")
        lacking.append("ambient_temp" if tried in usable else tried)
    return lacking


def _refusal(lacking: list[str], faults: dict[str, str], log: ReadLog, cell: str, usable: Collection[str]) -> str:
    """The causes, the likeliest first: a channel that is there and cannot be used comes before one that is absent."""
    description, width = log.description, log.headerless_width
    faults = {name: f"{name} cannot be used: {fault}" for name, fault in log.faults.items()} | faults
    stand_ins = [name for source in FlowSource for name in (source.gas_meter, *source.mixture_from) if name]
    stand_ins += channels_with(Role.METER_INPUT)
    concerned = dict.fromkeys([*lacking, *(stand_ins if {"air_flow", "fuel_flow"} & {*lacking} else ())])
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
    if "air_flow" in absent and "fuel_flow" in usable:
        sentences.append(
            'Where the mixture is known, a constant lambda will do for the air flow: lambda_sensor = { value = "1.0" }.'
        )
    table = cell if cell.isascii() and cell.replace("-", "_").isidentifier() else f'"{cell}"'
    sentences.append(f"Such a line goes under [cells.{table}.channels] in dynogas.toml, which `dynogas init` drafts.")
    sentences.append("A draft may hold it already, marked FILL IN.")
    if absent and (names := [name for name in description.columns if name]):
        rest = ", ..." if len(names) > _MAX_LISTED_COLUMNS else "."
        sentences.append(f"Its columns are {', '.join(map(quoted, names[:_MAX_LISTED_COLUMNS]))}{rest}")
    return " ".join(sentences)


def _or_constant(name: str) -> str:
    return f', or set {name} = {{ value = "{CHANNELS[name].example}" }}' if CHANNELS[name].slow else ""


def _example_line(name: str, column: str) -> str:
    channel = CHANNELS[name]
    unit = f', unit = "{channel.example_unit}"' if channel.example_unit else ""
    constant = f' or {{ value = "{channel.example}" }}' if channel.slow else ""
    return f"{name} = {{ column = {column}{unit} }}{constant}"
