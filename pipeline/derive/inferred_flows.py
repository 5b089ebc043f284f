"""The flows that have no meter, from the mixture that the analysers or the lambda sensor show."""

from collections.abc import Callable

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import Injected
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import MAX_LAMBDA
from pipeline.core import stoichiometric_afr, wet_air_flow_kg_s
from pipeline.core.analysers.minor_gases import UNBURNT_GASES
from pipeline.core.arrays import Array, Mask, nan_unless, positive, quiet

# The additives' share of all that is injected depends on the fuel flow sought, so it is a fixed-point iteration.
_PASSES_WITH_ADDITIVES = 4
_TELLING_UNBURNT = 0.002  # This much of an unburnt gas is about 2 % of the fuel.
AMPLE_O2 = 0.01  # This is more than a rich engine leaves unburnt.


@quiet
def infer_both_flows(
    values: dict[str, Array], x_h2o_air: Array, with_fuel_flow: Callable[[Array], Injected], context: LogContext
) -> tuple[Array, Array]:
    """Wet air and fuel flow in kg/s from the exhaust flow: NaN where the readings cannot tell, and zero when it is."""
    exhaust_kg_s = fuel_kg_s = values["exhaust_flow"]
    for _ in range(_PASSES_WITH_ADDITIVES if context.additives else 1):
        injected = with_fuel_flow(fuel_kg_s)
        # CO2 just below the air's own is noise on a fuel cut.
        per_air = np.maximum(_injected_per_dry_air(values, x_h2o_air, injected, context), 0.0)
        per_air /= wet_air_flow_kg_s(1.0, x_h2o_air, context.air)
        fuel_per_air = per_air * np.where(injected.total_kg_s == 0, 1.0, injected.fuel_kg_s / injected.total_kg_s)
        additive_kg_s = injected.total_kg_s - injected.fuel_kg_s
        fuel_kg_s = (exhaust_kg_s - additive_kg_s) * fuel_per_air / (1 + fuel_per_air)
    is_off = exhaust_kg_s <= 0
    return np.where(is_off, 0.0, exhaust_kg_s - additive_kg_s - fuel_kg_s), np.where(is_off, 0.0, fuel_kg_s)


@quiet
def infer_air_flow(
    values: dict[str, Array], x_h2o_air: Array, injected: Injected, context: LogContext
) -> tuple[Array, Array]:
    """Wet air from the fuel flow, and the main fuel, in kg/s. Both are zero while the engine is off."""
    per_dry_air = _injected_per_dry_air(values, x_h2o_air, injected, context)
    # Without fuel, or with an exhaust that is plain air, any air flow fits the readings.
    is_burning = per_dry_air * stoichiometric_afr(injected.mixture, context.air) >= 1 / MAX_LAMBDA
    dry_air_kg_s = nan_unless(is_burning & (injected.fuel_kg_s > 0), injected.total_kg_s / per_dry_air)
    air_kg_s = wet_air_flow_kg_s(dry_air_kg_s, x_h2o_air, context.air)
    if "speed" not in values:
        return air_kg_s, values["fuel_flow"]
    is_off = (np.abs(values["speed"]) < context.size.standstill_rpm) & ((injected.fuel_kg_s <= 0) | ~is_burning)
    return np.where(is_off, 0.0, air_kg_s), np.where(is_off, 0.0, values["fuel_flow"])


def lacks_telling_gas(values: dict[str, Array], context: LogContext) -> Mask:
    """The rows without a reading of an unburnt gas of which this log shows too much for it to count as none."""
    lacks = np.zeros(values["baro_pressure"].shape, np.bool_)
    for gas in UNBURNT_GASES:
        if gas in context.analysers and context.ranges[gas].high > _TELLING_UNBURNT:
            # Oxygen rules out much CO, unless the engine usually leaves both, as a two-stroke does.
            is_by_richness = gas == "co" and not _leaves_co_and_o2(context)
            is_lean = np.greater(values.get("o2", np.nan), AMPLE_O2) & is_by_richness
            lacks |= np.isnan(values[gas]) & ~is_lean
    return lacks


def _leaves_co_and_o2(context: LogContext) -> bool:
    ranges = context.ranges
    return "o2" in ranges and ranges["o2"].median > AMPLE_O2 and ranges["co"].median > _TELLING_UNBURNT


def _injected_per_dry_air(values: dict[str, Array], x_h2o_air: Array, injected: Injected, context: LogContext) -> Array:
    if context.flow_source is FlowSource.LAMBDA_SENSOR:
        return 1 / (values["lambda_sensor"] * stoichiometric_afr(injected.mixture, context.air))
    analysers = context.analysers
    assert analysers.key_gas is not None
    balance = analysers.balance(analysers.key_gas, values, x_h2o_air, injected)
    ratio = balance.fuel_kg / (positive(balance.dry_air_mol) * context.air.molar_mass_kg_mol)
    is_unknown = analysers.may_be_rich_unseen(analysers.key_gas, values, balance) | lacks_telling_gas(values, context)
    return nan_unless(~(is_unknown | analysers.is_above_maximum(values, injected.mixture)), ratio)
