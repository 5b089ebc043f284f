"""Which of the second fuel, urea and water a log truly meters. Counting a wrong one would change every result."""

from collections.abc import Mapping

from pipeline.context.cell import Cell
from pipeline.context.channel_range import ChannelRange
from pipeline.context.fuel_streams import FuelStream
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.tables.findings import Finding

# The most that is injected, over the air and over the fuel. A coolant's flow is many times that of the air.
_MOST_INJECTED = {"water_flow": (0.3, 10.0), "urea_flow": (0.02, 0.5)}
_LOOK_ALIKES = {"water_flow": "It may be a coolant's flow, or in another unit", "urea_flow": "Check its unit"}


def why_not_injected(name: str, ranges: Mapping[str, ChannelRange]) -> str | None:
    """Why this channel's flow cannot be going into the engine or its exhaust; None when it can."""
    if name not in _MOST_INJECTED:
        return None
    per_air, per_fuel = _MOST_INJECTED[name]
    gas = ranges.get("air_flow") or ranges.get("exhaust_flow")
    fuel_kg_s = sum(ranges[flow].high for flow in ("fuel_flow", "second_fuel_flow") if flow in ranges)
    if ranges[name].median <= (per_air * gas.high if gas else per_fuel * fuel_kg_s):
        return None
    return f"far more than an engine of this size is given. {_LOOK_ALIKES[name]}."


def metered_fuels(cell: Cell, ranges: Mapping[str, ChannelRange]) -> tuple[tuple[FuelStream, ...], list[Finding]]:
    """The cell's fuels that this log meters. Raises LogRefusedError for the flow of a fuel that has no name."""
    flow = ranges.get("second_fuel_flow")
    if cell.second_fuel is None and flow and flow.high > 0 and flow.is_above_noise:
        raise LogRefusedError(
            "It logs second_fuel_flow, but its cell does not say which fuel that is. "
            'Set `second_fuel`, as in second_fuel = "methane".'
        )
    if cell.second_fuel is None or flow:
        return cell.streams, []
    message = (
        f"The cell's second fuel is {cell.second_fuel.name}, but the log has no second_fuel_flow, so the results count "
        f'{cell.fuel.name} alone. Name its column, or set `second_fuel_flow = {{ value = "0 kg/h" }}` for such logs.'
    )
    return cell.streams[:1], [Rule.NO_SECOND_FUEL.finding(message, "second_fuel_flow")]
