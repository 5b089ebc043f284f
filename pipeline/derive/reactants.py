"""What goes into the engine, row by row: air, its water, and fuel."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline import core
from pipeline.context.log_context import NO_AIR_KG_S, NO_FUEL_KG_S, LogContext
from pipeline.derive.inferred_flows import infer_flows
from pipeline.timeseries.arrays import Floats, Mask

# A stopped engine's meters wander; the speed tells that from a real flow.
_STANDSTILL_RPM = 30.0
_STANDSTILL_SHARE_OF_PEAK = 0.02


@dataclass(frozen=True)
class Reactants:
    fuel: core.Fuel
    vapour_pressure_pa: Floats
    x_h2o_air: Floats
    logged_air_kg_s: Floats  # wet, with the meter's noise around zero
    logged_fuel_kg_s: Floats
    air_kg_s: Floats  # NaN unless air flows
    fuel_kg_s: Floats  # never negative
    states: dict[str, Mask]  # by flag


def reactants(values: dict[str, Floats], context: LogContext) -> Reactants:
    fuel = _fuel(values, context)
    vapour_pressure_pa = _vapour_pressure_pa(values, context)
    x_h2o_air = vapour_pressure_pa / values["baro_pressure"]
    air_kg_s, fuel_kg_s = _flows_kg_s(values, x_h2o_air, fuel, context)

    def wander_kg_s(*channels: str) -> float:
        peak = next((context.ranges[channel][1] for channel in channels if channel in context.ranges), 0.0)
        return _STANDSTILL_SHARE_OF_PEAK * peak

    no_air = air_kg_s <= NO_AIR_KG_S
    if "speed" in values:
        no_air |= (values["speed"] < _STANDSTILL_RPM) & (air_kg_s < wander_kg_s("air_flow", "exhaust_flow"))
    fuelled = fuel_kg_s > max(NO_FUEL_KG_S, wander_kg_s("fuel_flow"))
    states = {
        "engine_off": no_air & ~fuelled,
        "fuel_without_air": no_air & fuelled,
        "fuel_cut": ~no_air & (fuel_kg_s <= 0),
    }
    if context.air_flow_source != "measured":
        states["flow_not_inferred"] = np.isnan(air_kg_s + fuel_kg_s)
    flowing_air_kg_s = np.where(no_air, np.nan, air_kg_s)
    return Reactants(
        fuel, vapour_pressure_pa, x_h2o_air, air_kg_s, fuel_kg_s, flowing_air_kg_s, np.maximum(fuel_kg_s, 0), states
    )


def logs_h_to_c(context: LogContext) -> bool:
    return "h_to_c" in context.ranges or {"fuel_h_fraction", "fuel_c_fraction"} <= context.ranges.keys()


def has_stated_lhv(context: LogContext) -> bool:
    return not logs_h_to_c(context) and not np.isnan(context.fuel.lhv_j_kg)


def _fuel(values: dict[str, Floats], context: LogContext) -> core.Fuel:
    fuel = context.fuel
    if "h_to_c" in values:
        fuel = fuel.with_h_to_c(values["h_to_c"])
    elif logs_h_to_c(context):
        fuel = fuel.with_h_to_c(core.h_to_c_from_mass_fractions(values["fuel_h_fraction"], values["fuel_c_fraction"]))
    if not has_stated_lhv(context) and context.fuel.is_liquid_hydrocarbon:
        fuel = replace(fuel, lhv_j_kg=core.estimate_lhv_j_kg(fuel.h_to_c))
    return fuel


def _vapour_pressure_pa(values: dict[str, Floats], context: LogContext) -> Floats:
    humidity = values[context.humidity_channel]
    match context.humidity_channel:
        case "dew_point":
            return core.saturation_pressure_pa(humidity)
        case "humidity_ratio":
            return core.vapour_pressure_from_humidity_ratio_pa(humidity, values["baro_pressure"], context.air)
        case "relative_humidity":
            return core.vapour_pressure_from_relative_humidity_pa(humidity, values["ambient_temp"])
    return humidity


def _flows_kg_s(
    values: dict[str, Floats], x_h2o_air: Floats, fuel: core.Fuel, context: LogContext
) -> tuple[Floats, Floats]:
    match context.air_flow_source:
        case "measured" if context.bases.get("air_flow") == "dry":
            return core.wet_air_flow_kg_s(values["air_flow"], x_h2o_air, context.air), values["fuel_flow"]
        case "measured":
            return values["air_flow"], values["fuel_flow"]
        case "exhaust_flow":
            return values["exhaust_flow"] - np.maximum(values["fuel_flow"], 0), values["fuel_flow"]
    return infer_flows(values, x_h2o_air, fuel, context)
