"""The flows that have no meter, from the mixture that the analysers or the lambda sensor show."""

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.context.log_context import LogContext
from pipeline.context.thresholds import MAX_LAMBDA
from pipeline.core import Fuel, stoichiometric_afr, wet_air_flow_kg_s
from pipeline.core.arrays import nan_unless, positive, quiet
from pipeline.timeseries.arrays import Floats


@quiet
def infer_flows(values: dict[str, Floats], x_h2o_air: Floats, fuel: Fuel, context: LogContext) -> tuple[Floats, Floats]:
    """Wet air and main fuel flow in kg/s: NaN where the readings cannot tell, and zero while the engine is off."""
    fuel_per_dry_air = _fuel_per_dry_air(values, x_h2o_air, fuel, context)
    fuel_per_air = fuel_per_dry_air / wet_air_flow_kg_s(1.0, x_h2o_air, context.air)
    if not context.flow_source.meters_fuel:
        exhaust_kg_s = values["exhaust_flow"]
        # CO2 just below the air's own is noise on a fuel cut.
        fuel_share = np.maximum(fuel_per_air, 0.0) / (1 + np.maximum(fuel_per_air, 0.0))
        fuel_kg_s = exhaust_kg_s * fuel_share
        is_off = exhaust_kg_s <= 0
        return np.where(is_off, 0.0, exhaust_kg_s - fuel_kg_s), np.where(is_off, 0.0, fuel_kg_s)

    # Without fuel, or with an exhaust that is plain air, any air flow fits the readings.
    fuel_kg_s = sum((values[stream.channel] for stream in context.streams[1:]), values["fuel_flow"])
    is_burning = fuel_per_dry_air * stoichiometric_afr(fuel, context.air) >= 1 / MAX_LAMBDA
    air_kg_s = nan_unless(is_burning, positive(fuel_kg_s) / fuel_per_air)
    if "speed" not in values:
        return air_kg_s, values["fuel_flow"]
    is_off = (np.abs(values["speed"]) < context.size.standstill_rpm) & ((fuel_kg_s <= 0) | ~is_burning)
    return np.where(is_off, 0.0, air_kg_s), np.where(is_off, 0.0, values["fuel_flow"])


def _fuel_per_dry_air(values: dict[str, Floats], x_h2o_air: Floats, fuel: Fuel, context: LogContext) -> Floats:
    if context.flow_source is FlowSource.LAMBDA_SENSOR:
        return 1 / (values["lambda_sensor"] * stoichiometric_afr(fuel, context.air))
    analysers = context.analysers
    if analysers.key_gas is None:  # only CO2 is measured, and the fuel has no carbon
        return np.full_like(values["co2"], np.nan)
    balance = analysers.balance(analysers.key_gas, values, x_h2o_air, fuel)
    ratio = balance.fuel_kg / (positive(balance.dry_air_mol) * context.air.molar_mass_kg_mol)
    is_unknown = analysers.may_be_rich_unseen(analysers.key_gas, values, balance) | analysers.is_above_maximum(
        values, fuel
    )
    return nan_unless(~is_unknown, ratio)
