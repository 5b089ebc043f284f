"""Which of the second fuel, urea and water a log truly meters. Counting a wrong one would change every result."""

from collections.abc import Mapping

from pipeline.context.cell import Cell
from pipeline.context.fuel_streams import FuelStream
from pipeline.context.ranges import ChannelRange
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.tables.findings import Finding

# The most that is injected, over the air and over the fuel. A coolant's flow is many times that of the air.
_MOST_INJECTED = {"water_flow": (0.3, 10.0), "urea_flow": (0.02, 0.5)}
# A calorimeter's water can be as little as that, so a column that is found by its name alone must also stay under twice
# the fuel. That is counted by the oxygen which the fuel needs, so that it holds for hydrogen as well.
_MOST_WATER_KG_PER_MOL_O2 = 0.02
_NOT_INJECTED = "set water_flow = false"
_FIXES = {
    "water_flow": f"If it is a coolant's, {_NOT_INJECTED}. If it is injected, name its column and check its unit",
    "urea_flow": "Check its unit",
}


def why_not_injected(name: str, ranges: Mapping[str, ChannelRange], cell: Cell) -> str | None:
    """Why this channel's flow cannot be going into the engine or its exhaust; None when it can."""
    if name not in _MOST_INJECTED:
        return None
    per_air, per_fuel = _MOST_INJECTED[name]
    gas = ranges.get("air_flow") or ranges.get("exhaust_flow")
    fuels = [(ranges[own.channel].high, own.fuel) for own in cell.streams if own.channel in ranges]
    fuels = fuels if "fuel_flow" in ranges else []  # A second fuel alone does not tell the engine's size.
    most_kg_s = per_air * gas.high if gas else per_fuel * sum(flow_kg_s for flow_kg_s, _ in fuels)
    if not gas and not fuels:
        return None
    if name == "water_flow" and name not in cell.config.channels and fuels:
        demand_mol_s = sum(flow_kg_s * float(fuel.oxygen_demand_mol_kg) for flow_kg_s, fuel in fuels)
        most_kg_s = min(most_kg_s, _MOST_WATER_KG_PER_MOL_O2 * demand_mol_s)
    return None if ranges[name].median <= most_kg_s else f"more than an engine of this size is given. {_FIXES[name]}."


def unconfirmed_water(cell: Cell, ranges: Mapping[str, ChannelRange]) -> list[Finding]:
    """Most flows of water in a test cell are a coolant's, so one that is counted unasked is pointed out."""
    if "water_flow" not in ranges or "water_flow" in cell.config.channels or ranges["water_flow"].high <= 0:
        return []
    message = (
        "The column is taken as water that is injected into the engine. To confirm that, name it under the cell's "
        f"channels. If it is a coolant's, {_NOT_INJECTED}."
    )
    return [Rule.ASSUMED_INJECTION.finding(message, "water_flow")]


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
    if cell.config.channel("second_fuel_flow").is_absent:
        return cell.streams[:1], []
    message = (
        f"The cell's second fuel is {cell.second_fuel.name}, but the log has no second_fuel_flow, so the results count "
        f'{cell.fuel.name} alone. Name its column, or set `second_fuel_flow = {{ value = "0 kg/h" }}` for such logs.'
    )
    return cell.streams[:1], [Rule.NO_SECOND_FUEL.finding(message, "second_fuel_flow")]
