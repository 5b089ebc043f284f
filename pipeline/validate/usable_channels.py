"""After the first pass: which channels can be used, what stands in for the others, or why the log is refused."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.context.cell import Cell
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import ADDITIVES, FuelStream
from pipeline.context.log_context import LogContext, humidity_channels
from pipeline.context.ranges import NO_FLOW_KG_S, ChannelRange
from pipeline.validate.refusals import (
    MAIN_METERS,
    ReadLog,
    line_with_unit,
    refusal,
    why_unusable,
    why_wrong_for_rig,
)
from pipeline.validate.row_checks import ChannelStats, RowValidator, quoted
from pipeline.validate.streams import metered_fuels, unconfirmed_water
from schemas.channels import ANALYSERS, CHANNELS, GAUGE_CHANNELS, HUMIDITY_CHANNELS, TIME, Role, channels_with
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.tables.findings import Finding

_SCALE_SENSITIVE = ("baro_pressure", *HUMIDITY_CHANNELS)
_METERS = (*channels_with(Role.METER_INPUT), "air_flow", *channels_with(Role.FUEL_FLOW))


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
        name: fault
        for name in surveys
        if (fault := why_unusable(log, name, survey) or why_wrong_for_rig(log, name, ranges, cell))
    }
    ranges = {name: channel_range for name, channel_range in ranges.items() if name not in faults}
    blank = [name for name in faults if surveys[name].blank]

    # A meter that logs nonsense is to be mended, not silently replaced by the analysers.
    broken = [name for name in _METERS if name in faults and name not in blank]
    streams, findings = metered_fuels(cell, ranges)
    findings += unconfirmed_water(cell, ranges)
    source = _flow_source(ranges, streams)
    humidity = next(iter(humidity_channels(ranges)), "vapour_pressure")
    lacking = _lacking(source, ranges, surveys, cell.config)
    if broken or lacking:
        # A flow that is worked out from a bad reading is not at fault itself.
        if causes := [
            name for name in (*channels_with(Role.METER_INPUT), "ambient_temp", "baro_pressure") if name in faults
        ]:
            lacking = [*causes, *(name for name in lacking if name not in blank)]
        raise LogRefusedError(refusal([*broken, *lacking], faults, log, cell.name, source))
    if source.is_mixture_alone:
        _refuse_streams_without_flow(ranges, streams)
    if not np.any(cell.fuel.carbon_mol_kg) and ranges.keys() & {"h_to_c", "fuel_c_fraction"}:
        raise LogRefusedError(f"It logs H/C, but the fuel '{cell.fuel.name}' has no carbon. Correct the cell's `fuel`.")

    for name, seen in surveys.items():
        if name in faults and name == "water_flow" and name not in cell.config.channels:  # most are a coolant's
            findings.append(Rule.NOT_A_CHANNEL.finding(f"{faults[name]} The log is processed without it.", name))
        elif name in faults:
            findings.append(_unusable(name, seen, faults[name], survey.rows))
        else:
            findings += survey.findings(name, log.description, log.describe)
            # In an altitude cell the barometer's warning speaks for the other pressures too.
            follows_baro = name in GAUGE_CHANNELS and survey.limits["baro_pressure"].is_rare
            findings += _unusual(log, name, seen, name != TIME and survey.limits[name].is_rare and not follows_baro)
    bases = {name: read.basis for name, read in log.description.channels.items() if read.basis and name in ranges}
    exponents = {name: read.exponents for name, read in log.description.channels.items() if name in ranges}
    return ChosenChannels(
        LogContext.of(
            cell.config,
            streams,
            cell.air,
            ranges,
            bases,
            source,
            humidity,
            {name: rows[name] for name in ranges},
            exponents,
        ),
        findings,
        blank,
    )


def _flow_source(ranges: Mapping[str, ChannelRange], streams: tuple[FuelStream, ...]) -> FlowSource:
    source = FlowSource.best_for(ranges, streams)
    # An export may hold a column of zeros for an air meter that the rig does not have.
    has_idle_air_column = {"air_flow", "exhaust_flow"} <= ranges.keys() and ranges["air_flow"].high <= NO_FLOW_KG_S
    if has_idle_air_column and not source.meters_fuel:
        return FlowSource.best_for(ranges.keys() - {"air_flow"}, streams)
    return source


def _refuse_streams_without_flow(ranges: Collection[str], streams: tuple[FuelStream, ...]) -> None:
    """A metered stream's share of all that is injected is unknown unless the main fuel's flow is known."""
    if others := [stream.channel for stream in (*streams[1:], *ADDITIVES) if stream.channel in ranges]:
        raise LogRefusedError(
            f"It logs {others[0]}, but without a flow of air, exhaust or the main fuel, the share of that stream is "
            f"unknown. Name a flow's column, or set {others[0]} = false to leave the stream out."
        )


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
                f"if the unit is {likely}, set {line_with_unit(name, read, likely)}"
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


def _lacking(source: FlowSource, usable: Collection[str], logged: Collection[str], cell: CellConfig) -> list[str]:
    """The channels without which the log is refused. A misnamed column must not pass for a missing meter."""
    absent = [] if source.is_complete else [name for name in MAIN_METERS if name not in usable]
    lacking = [name for name in absent if not (source and cell.channel(name).is_absent)]
    if source is FlowSource.FUEL and not any(gas in usable for gas in ANALYSERS):
        return lacking  # BSFC and efficiency need nothing of the air.
    if "baro_pressure" not in usable:
        lacking.append("baro_pressure")
    if not humidity_channels(usable):
        tried = next((name for name in HUMIDITY_CHANNELS if name in logged), "vapour_pressure")
        lacking.append("ambient_temp" if tried in usable else tried)
    return lacking
