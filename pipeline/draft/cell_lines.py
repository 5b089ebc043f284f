"""The lines of one cell's table, drafted from one of its logs."""

from dataclasses import dataclass, replace

from pipeline.core import find_fuel
from pipeline.draft.clock import has_name_of_time, likely_time, named_time
from pipeline.draft.judging import Match
from pipeline.draft.matching import match_channels, states_basis
from pipeline.ingest.channels.labels import key_of, toml_text
from pipeline.ingest.channels.numbers import FileMarks, UnknownDecimalMarkError
from pipeline.ingest.channels.vocabulary import FUEL_NAMES
from pipeline.ingest.clock.row_time import rows_timeline
from pipeline.ingest.clock.time_columns import TimeColumns
from pipeline.ingest.source import FileColumn, Source, UnknownTimeFormError, UnusableChannelError
from schemas.channels import ANALYSERS, CHANNELS, HUMIDITY_CHANNELS, NOX_SENSORS
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.text import counted, visible

_USUAL_FUELS = ("diesel", "gasoline", "kerosene", "b100", "hvo", "e85", "methane", "propane", "hydrogen", "ammonia")
NO_COLUMN = 'column = ""'
_EXAMPLE_POSITION = 7
_FUEL_METERS = ("fuel_flow", "fuel_mass", "fuel_time", "fuel_total")
_FLOW_INSTRUMENTS = {
    "air_flow": ("air_flow", "air_pressure_drop"),
    "fuel_flow": _FUEL_METERS,
    "exhaust_flow": ("exhaust_flow",),
    "mixture": ("co2", "o2", "lambda_sensor"),
}
# What a channel needs of the cell, which no log tells.
_NEEDED_SETTINGS = {
    "second_fuel_flow": ('second_fuel = "methane"', "which fuel does second_fuel_flow meter?"),
    "air_pressure_drop": ('orifice = { diameter = "75 mm", discharge_coefficient = 0.6 }', "give the orifice's own"),
    "fuel_time": ('burette_volume = "10 mL"', "which volume is timed?"),
}
_LISTED_VALUES = 30
# Each with what it costs when the truth is as stated. The NOx figures are those of a diesel engine.
_TYPICAL_CONSTANTS = {
    "baro_pressure": (
        "101.3 kPa",
        "A true 90 kPa, as at 1000 m, would make the exhaust's density 11 % lower, and move lambda by 0.1 %",
    ),
    "dew_point": (
        "10 degC",
        "A true dew point of 24 degC would make lambda 1.1 % lower and humidity-corrected NOx 19 % higher",
    ),
    "relative_humidity": (
        "40 %",
        "At 25 degC, a true 90 % would make lambda 1 % lower and humidity-corrected NOx 17 % higher",
    ),
    "ambient_temp": (
        "25 degC",
        "At 40 % humidity, a true 35 degC would make lambda 0.6 % lower and humidity-corrected NOx 10 % higher",
    ),
}


@dataclass(frozen=True)
class Line:
    """One setting of the draft."""

    setting: str
    question: str | None = None  # keeps the line a comment until the user has answered
    position: int | None = None  # of the column that it proposes, from 0


def stated_fuel(source: Source) -> str | None:
    """The fuel that is named above the table."""
    texts = [
        header_value.text
        for header_value in source.header_values
        if key_of(header_value.name) in ("fuel", "fueltype", "kraftstoff")
    ]
    return next((text for text in texts if _built_in(text)), texts[-1] if texts else None)


def _built_in(text: str) -> str | None:
    fuel = find_fuel(FUEL_NAMES.get(text.lower(), text))
    return fuel.name if fuel and fuel.lhv_j_kg > 0 and fuel.name != "urea_solution" else None


def _fuel_line(source: Source) -> Line:
    stated = stated_fuel(source)
    if stated and (name := _built_in(stated)):
        return Line(f"fuel = {toml_text(name)}")
    said = f"the log says '{stated}'; " if stated else ""
    return Line('fuel = "diesel"', f"{said}a built-in fuel such as {', '.join(_USUAL_FUELS)}, or a table under [fuels]")


def _channel_line(channel: str, match: Match) -> Line:
    key, position = match.signal.key, match.signal.column.position if match.signal.column else None
    if match.summed:
        key = "formula = " + toml_text(" + ".join(f"`{signal.name}`" for signal in match.summed))
    if match.unit is None and key.startswith("column = "):
        return Line(f"{channel} = {key.removeprefix('column = ')}", match.doubt, position)
    unit = f", unit = {toml_text(match.unit)}" if match.unit else ""
    return Line(f"{channel} = {{ {key}{unit} }}", match.doubt, position)


def _time_lines(source: Source) -> tuple[list[Line], list[Line]]:
    """For the cell's table, and for its channels."""
    named = named_time(source)
    columns = named or likely_time(source)
    if source.time_column or columns is None:
        return [], []

    def where(column: FileColumn) -> str:
        is_repeated = sum(other.name.casefold() == column.name.casefold() for other in source.columns) > 1
        return str(column.position + 1) if is_repeated or not column.name else toml_text(column.name)

    def time_line(columns: TimeColumns) -> Line:
        main = where(columns.main)
        dated = f"{{ column = {main}, date_column = {where(columns.date)} }}" if columns.date else main
        question = None if named or has_name_of_time(columns.main) else "its values run like a clock; is it the time?"
        return Line(f"time = {dated}", question, columns.main.position)

    cell_lines, line = [], time_line(columns)
    try:
        timeline = rows_timeline(source, CellConfig(), columns, FileMarks(source.decimal, source.sample_rows))
        formats, line = source.date_formats, time_line(replace(columns, main=timeline.columns.main))
    except UnknownTimeFormError as fault:
        formats = fault.date_formats
    except UnusableChannelError:
        if not named and columns.main.unit:
            return [], []
        setting = f'time = {{ column = {where(columns.main)}, unit = "s" }}'
        formats, line = [], Line(setting, "the log gives no unit of time", columns.main.position)
    if settings := [f"date_format = {toml_text(option)}" for option in formats]:
        question = " ".join(f"or {other}" for other in settings[1:]) or "describe the timestamps"
        cell_lines.append(Line(settings[0], question, (columns.date or columns.main).position))
    if Rule.ASSUMED_TIMEZONE in source.findings:
        cell_lines.append(Line('# timezone = "Europe/Berlin"  # the timestamps are read as UTC unless this is set'))
    return cell_lines, [line]


def _needed(matches: dict[str, Match]) -> dict[str, Match]:
    """Without the matches that a better one makes idle."""

    def best(channels: tuple[str, ...]) -> str | None:
        found = [channel for channel in channels if channel in matches]
        return max(found, key=lambda name: (matches[name].doubt is None, matches[name].rank[0]), default=None)

    idle = {name for group in (HUMIDITY_CHANNELS, _FUEL_METERS) for name in group if name != best(group)}
    idle |= {"power"} if "torque" in matches else set()
    idle |= {"air_pressure_drop"} if "air_flow" in matches and matches["air_flow"].rank[0] else set()
    if "exhaust_flow" in matches:
        idle |= {name for name in ("air_flow", "fuel_flow") if name in matches and not matches[name].rank[0]}
    return {name: matches[name] for name in CHANNELS if name in matches and name not in idle}


def _missing_meter_lines(found: set[str], source: Source) -> list[Line]:
    """Any two of air, fuel, exhaust flow and the mixture are enough. With less, the meters are asked for."""
    has = {name: not found.isdisjoint(channels) for name, channels in _FLOW_INSTRUMENTS.items()}
    if sum(has.values()) >= 2:
        return []
    example = min(_EXAMPLE_POSITION, len(source.columns))
    how = "name its column" if source.has_header else f"give its position, as in column = {example}"
    lines = []
    for name in (name for name in ("air_flow", "fuel_flow") if not has[name]):
        question = f'{how}, or compute it with `formula = "..."`'
        question += f". If the rig has no such meter, write {name} = false" if any(has.values()) else ""
        lines.append(Line(f'{name} = {{ {NO_COLUMN}, unit = "kg/h" }}', question))
    return lines


def _missing_constant_lines(found: set[str]) -> list[Line]:
    lines = []
    constants = [] if "baro_pressure" in found else ["baro_pressure"]
    if not found & set(HUMIDITY_CHANNELS):
        constants.append("relative_humidity" if "ambient_temp" in found else "dew_point")
    if found & {"relative_humidity", "air_pressure_drop"} and "ambient_temp" not in found:
        constants.append("ambient_temp")
    for name in constants:
        value, cost = _TYPICAL_CONSTANTS[name]
        lines.append(
            Line(f'{name} = {{ value = "{value}" }}', f"not found in the log, so this is a typical value. {cost}")
        )
    return lines


def _layout_lines(source: Source) -> list[Line]:
    if source.has_header:
        return []
    first = ", ".join(source.sample(column).as_text()[0].as_py() for column in source.columns[:_LISTED_VALUES])
    return [
        Line(f"# The log has no header, and {counted(len(source.columns), 'column')}. Its first row: {visible(first)}"),
        Line("header_row = 0"),
    ]


def draft_cell(source: Source) -> tuple[list[Line], list[Line]]:
    """The lines of `[cells.NAME]` and of `[cells.NAME.channels]`."""
    try:
        matches = _needed(match_channels(source))
        cell_lines, channel_lines = _time_lines(source)
    except UnknownDecimalMarkError:
        source.decimal = ","
        cell_lines, channel_lines = draft_cell(source)
        return [*cell_lines, Line('decimal = ","', 'or "."? The log does not show its decimal mark')], channel_lines
    cell_lines[:0] = [_fuel_line(source), *_layout_lines(source)]
    if any(not states_basis(matches[name]) for name in ANALYSERS if name in matches and name not in NOX_SENSORS):
        question = 'dry or wet? An analyser that differs, such as a heated FID, takes basis = "wet" on its own line'
        cell_lines.append(Line('analyser_basis = "dry"', question))
    cell_lines += [Line(*needed) for name, needed in _NEEDED_SETTINGS.items() if name in matches]
    channel_lines += [_channel_line(name, match) for name, match in matches.items()]
    return cell_lines, channel_lines + _missing_meter_lines(set(matches), source) + _missing_constant_lines(
        set(matches)
    )
