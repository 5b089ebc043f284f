"""What goes into the engine, row by row: air, its water, and fuel."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline import core
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import Injected
from pipeline.context.log_context import LogContext, vapour_pressure_pa
from pipeline.context.ranges import STANDSTILL_FLOW_SHARE
from pipeline.core.arrays import Array, Mask
from pipeline.derive.inferred_flows import flows_kg_s

# An orifice's flow is the root of its pressure drop, so a drop that wanders by 2 % of its peak gives 14 % of the flow.
_ORIFICE_NOISE = STANDSTILL_FLOW_SHARE**-0.5


@dataclass(frozen=True)
class Reactants:
    """Air, its water and the fuel streams of one block."""

    vapour_pressure_pa: Array
    x_h2o_air: Array
    logged_air_kg_s: Array  # wet, with the meter's noise around zero
    logged_fuel_kg_s: Array  # the main fuel, likewise
    air_kg_s: Array  # NaN unless air flows
    injected: Injected  # flows that are never negative
    states: dict[str, Mask]  # by flag


def reactants(values: dict[str, Array], context: LogContext) -> Reactants:
    """What each row feeds the engine, and whether the engine is off or its fuel cut."""
    main_fuel = _main_fuel(values, context)
    others, additives = (
        [(np.maximum(values[stream.channel], 0), stream.fuel) for stream in streams]
        for streams in (context.streams[1:], context.additives)
    )

    def with_main_flow(flow_kg_s: Array) -> Injected:
        return Injected([(np.maximum(flow_kg_s, 0), main_fuel), *others], additives)

    vapour_pa = vapour_pressure_pa(values, context.humidity_channel, context.air)
    x_h2o_air = vapour_pa / values["baro_pressure"]
    air_kg_s, main_kg_s = flows_kg_s(values, x_h2o_air, with_main_flow, context)
    injected = with_main_flow(main_kg_s)
    fuel_kg_s = injected.fuel_kg_s

    size, source = context.size, context.flow_source
    no_air = air_kg_s <= size.no_air_kg_s
    if "speed" in values:
        no_air |= (values["speed"] < size.standstill_rpm) & (air_kg_s < size.stray_air_kg_s)
    # A fuel flow that is worked out from the exhaust says nothing against a standstill.
    fuelled = (fuel_kg_s > size.stray_fuel_kg_s) & source.meters_fuel
    if size.has_speed and not (source.gives_air or source.gives_mixture):
        no_air |= (np.abs(values["speed"]) < size.standstill_rpm) & ~fuelled
    if "speed" in values and "air_pressure_drop" in context.ranges:
        no_air |= (values["speed"] < size.standstill_rpm) & (air_kg_s < _ORIFICE_NOISE * size.stray_air_kg_s) & ~fuelled
    states = {
        "engine_off": no_air & ~fuelled,
        "fuel_without_air": no_air & fuelled,
        "fuel_cut": ~no_air & (fuel_kg_s <= 0),
    }
    if source.gives_mixture and source is not FlowSource.MEASURED:
        states["flow_not_inferred"] = np.isnan(air_kg_s + fuel_kg_s)
    flowing_air_kg_s = np.where(no_air, np.nan, air_kg_s)
    return Reactants(vapour_pa, x_h2o_air, air_kg_s, main_kg_s, flowing_air_kg_s, injected, states)


def logs_h_to_c(context: LogContext) -> bool:
    """Whether the log gives the fuel's H/C row by row."""
    return "h_to_c" in context.ranges or {"fuel_h_fraction", "fuel_c_fraction"} <= context.ranges.keys()


def has_stated_lhv(context: LogContext) -> bool:
    """Whether the fuel's heating value applies. A configured one always does; a logged H/C voids a built-in one."""
    if np.isnan(context.fuel.lhv_j_kg):
        return False
    return context.streams[0].has_configured_lhv or not logs_h_to_c(context)


def _main_fuel(values: dict[str, Array], context: LogContext) -> core.Fuel:
    fuel = context.fuel
    if "h_to_c" in values:
        fuel = fuel.with_h_to_c(values["h_to_c"])
    elif logs_h_to_c(context):
        fuel = fuel.with_h_to_c(core.h_to_c_from_mass_fractions(values["fuel_h_fraction"], values["fuel_c_fraction"]))
    if has_stated_lhv(context):
        fuel = replace(fuel, lhv_j_kg=context.fuel.lhv_j_kg)
    elif context.fuel.is_liquid_hydrocarbon:
        fuel = replace(fuel, lhv_j_kg=core.estimate_lhv_j_kg(fuel.h_to_c))
    return fuel
