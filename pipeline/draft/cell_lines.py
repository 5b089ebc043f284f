"""The lines of one cell's table, drafted from one of its logs."""

from dataclasses import dataclass

from pipeline.core import find_fuel
from pipeline.draft.matching import Match, match_channels, states_basis
from pipeline.draft.vocabulary import FUEL_NAMES, likeness
from pipeline.ingest.channels.labels import DATE_NAMES, key_of, named_channel, toml_text
from pipeline.ingest.channels.numbers import FileMarks, UnknownDecimalMarkError
from pipeline.ingest.clock.timeline import Timeline
from pipeline.ingest.source import Source, UnknownTimeFormError, UnusableChannelError
from schemas.channels import CHANNELS, GASES, HUMIDITY_CHANNELS, TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule

_USUAL_FUELS = ("diesel", "gasoline", "kerosene", "b100", "hvo", "e85", "methane", "propane", "hydrogen", "ammonia")


@dataclass(frozen=True)
class Line:
    """One setting of the draft."""

    setting: str
    question: str | None = None  # keeps the line a comment until the user has answered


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
    key = match.signal.key
    if match.unit is None and key.startswith("column = "):
        return Line(f"{channel} = {key.removeprefix('column = ')}", match.doubt)
    unit = f", unit = {toml_text(match.unit)}" if match.unit else ""
    return Line(f"{channel} = {{ {key}{unit} }}", match.doubt)


def _time_lines(source: Source) -> tuple[list[Line], list[Line]]:
    """For the cell's table, and for its channels."""
    ranked = [
        (3 if (named_channel(column.name) or ("",))[0] == TIME else likeness(column.name, TIME), -column.position)
        for column in source.columns
    ]
    named, position = max(ranked, default=(0, 0))
    if source.time_column or named < 2:
        return [], []
    column = source.columns[-position]
    is_repeated = sum(other.name == column.name for other in source.columns) > 1
    where = column.position + 1 if is_repeated else toml_text(column.name)
    date = next((other for other in source.columns if key_of(other.name) in DATE_NAMES), None)
    cell_lines, line = [], Line(f"time = {where}")
    try:
        Timeline(source, CellConfig(), column, date, FileMarks(source.decimal, source.sample_rows))
        formats = source.date_formats
    except UnknownTimeFormError as fault:
        formats = fault.date_formats
    except UnusableChannelError:
        if named < 3 and column.unit:
            return [], []
        formats, line = [], Line(f'time = {{ column = {where}, unit = "s" }}', "the log gives no unit of time")
    if settings := [f"date_format = {toml_text(option)}" for option in formats]:
        cell_lines.append(
            Line(settings[0], " ".join(f"or {other}" for other in settings[1:]) or "describe the timestamps")
        )
    if Rule.ASSUMED_TIMEZONE in source.findings:
        cell_lines.append(Line('# timezone = "Europe/Berlin"  # the timestamps are read as UTC unless this is set'))
    return cell_lines, [line]


def _needed(matches: dict[str, Match]) -> dict[str, Match]:
    """Without the matches that a better one makes idle."""

    def best(channels: tuple[str, ...]) -> str | None:
        found = [channel for channel in channels if channel in matches]
        return max(found, key=lambda name: (matches[name].doubt is None, matches[name].rank[0]), default=None)

    fuel = ("fuel_flow", "fuel_mass")
    idle = {*HUMIDITY_CHANNELS, *fuel} - {best(HUMIDITY_CHANNELS), best(fuel)}
    if "exhaust_flow" in matches:
        idle |= {name for name in ("air_flow", "fuel_flow") if name in matches and not matches[name].rank[0]}
    return {name: matches[name] for name in CHANNELS if name in matches and name not in idle}


def _missing_lines(found: set[str]) -> list[Line]:
    flows = sum((bool(found & {"fuel_flow", "fuel_mass"}), "air_flow" in found, "exhaust_flow" in found))
    lines = []
    # One flow is enough when the analysers give the other.
    if flows + bool(found & {"co2", "o2", "lambda_sensor"}) < 2 or not flows:
        absent = {"air_flow"} - found | (set() if found & {"fuel_flow", "fuel_mass"} else {"fuel_flow"})
        lines += [Line(f'{name} = {{ column = "", unit = "kg/h" }}', "name its column") for name in sorted(absent)]
    constants = [] if "baro_pressure" in found else ["baro_pressure"]
    if not found & set(HUMIDITY_CHANNELS):
        constants.append("relative_humidity" if "ambient_temp" in found else "dew_point")
    if "relative_humidity" in found and "ambient_temp" not in found:
        constants.append("ambient_temp")
    question = "not found in the log; give its value, or its column"
    return lines + [Line(f'{name} = {{ value = "{CHANNELS[name].example}" }}', question) for name in constants]


def draft_cell(source: Source) -> tuple[list[Line], list[Line]]:
    """The lines of `[cells.NAME]` and of `[cells.NAME.channels]`."""
    try:
        matches = _needed(match_channels(source))
        cell_lines, channel_lines = _time_lines(source)
    except UnknownDecimalMarkError:
        source.decimal = ","
        cell_lines, channel_lines = draft_cell(source)
        return [*cell_lines, Line('decimal = ","', 'or "."? The log does not show its decimal mark')], channel_lines
    cell_lines.insert(0, _fuel_line(source))
    if any(name in GASES and not states_basis(match) for name, match in matches.items()):
        question = 'dry or wet? An analyser that differs, such as a heated FID, takes basis = "wet" on its own line'
        cell_lines.append(Line('analyser_basis = "dry"', question))
    channel_lines += [_channel_line(name, match) for name, match in matches.items()]
    return cell_lines, channel_lines + _missing_lines(set(matches))
