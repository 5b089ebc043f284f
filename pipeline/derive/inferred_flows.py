"""The flows that have no meter. Any two of air, fuel, exhaust flow and the mixture give the rest, by

    exhaust = air + injected        injected = mixture * air

where all that is injected counts: the fuels, urea solution and water. A rig that has only the mixture is worked out
for a unit flow of air, which `unknown_sizes` keeps out of the results.
"""

from collections.abc import Callable

import numpy as np

from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import Injected
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import MAX_LAMBDA, MIN_EQUIVALENCE_RATIO
from pipeline.core import Fuel, stoichiometric_afr, wet_air_flow_kg_s
from pipeline.core.analysers.minor_gases import UNBURNT_GASES
from pipeline.core.arrays import Array, Mask, Values, nan_unless, positive, quiet

WithMainFlow = Callable[[Array], Injected]  # All that is injected, given the main fuel's flow in kg/s.

_UNIT_AIR_KG_S = 1.0
# Beside other streams, what is injected depends on the flow sought, so it is a fixed-point iteration. Each pass cuts
# the error to a fifth or less.
_PASSES_WITH_OTHER_STREAMS = 7
# The iteration keeps this share of the other streams as the main fuel, so that CO2 always has some carbon to go by.
_LEAST_MAIN_SHARE = 0.01
_TELLING_UNBURNT = 0.002  # This much of an unburnt gas is about 2 % of the fuel.
AMPLE_O2 = 0.01  # This is more than a rich engine leaves unburnt.
_LOADED_SHARE, _MOTORED_SHARE = 0.1, -0.02  # Beyond these shares of its peak, a torque or a power is no zero error.
_BURNT_O2 = 0.04  # A span error cannot make air read this much lower.
_LEAST_AFR = 4.0  # Not even rich methanol has a lower air-fuel ratio.
_NO_FIRING_LAMBDA = 12.0  # No engine even idles as lean, so a sensor that reads this is in plain air.
_AT_SENSOR_TOP = 0.95  # of its highest reading, which noise may have raised


@quiet
def flows_kg_s(
    values: dict[str, Array], x_h2o_air: Array, with_main_flow: WithMainFlow, context: LogContext
) -> tuple[Array, Array]:
    """Wet air and the main fuel, metered or inferred. They are NaN where the readings cannot tell."""
    source = context.flow_source
    if source.takes_air_from_fuel:
        return _from_fuel_and_mixture(values, x_h2o_air, with_main_flow(values["fuel_flow"]), context)
    if source.rests_on_exhaust_gas:
        return _from_gas_and_mixture(values, x_h2o_air, with_main_flow, context)
    unknown = np.full(x_h2o_air.shape, np.nan)
    air_kg_s = _metered_air_kg_s(values, x_h2o_air, context) if FlowSource.AIR in source else unknown
    fuel_kg_s = values["fuel_flow"] if source.meters_fuel else unknown
    if source.takes_fuel_from_difference:
        return air_kg_s, values["exhaust_flow"] - air_kg_s - with_main_flow(np.zeros_like(air_kg_s)).total_kg_s
    if source is FlowSource.FUEL | FlowSource.EXHAUST:
        return values["exhaust_flow"] - with_main_flow(fuel_kg_s).total_kg_s, fuel_kg_s
    return air_kg_s, fuel_kg_s


def _metered_air_kg_s(values: dict[str, Array], x_h2o_air: Array, context: LogContext) -> Array:
    is_dry = context.bases.get("air_flow") == "dry"
    return wet_air_flow_kg_s(values["air_flow"], x_h2o_air, context.air) if is_dry else values["air_flow"]


def _from_fuel_and_mixture(
    values: dict[str, Array], x_h2o_air: Array, injected: Injected, context: LogContext
) -> tuple[Array, Array]:
    """Both are zero while the engine is off."""
    per_dry_air = _injected_per_dry_air(values, x_h2o_air, injected, context)
    # Without fuel, or with an exhaust that is plain air, any air flow fits the readings.
    is_burning = per_dry_air * stoichiometric_afr(injected.mixture, context.air) >= 1 / MAX_LAMBDA
    dry_air_kg_s = nan_unless(is_burning & (injected.fuel_kg_s > 0), injected.total_kg_s / per_dry_air)
    air_kg_s = wet_air_flow_kg_s(dry_air_kg_s, x_h2o_air, context.air)
    if "speed" not in values:
        return air_kg_s, values["fuel_flow"]
    is_off = (np.abs(values["speed"]) < context.size.standstill_rpm) & ((injected.fuel_kg_s <= 0) | ~is_burning)
    return np.where(is_off, 0.0, air_kg_s), np.where(is_off, 0.0, values["fuel_flow"])


def _from_gas_and_mixture(
    values: dict[str, Array], x_h2o_air: Array, with_main_flow: WithMainFlow, context: LogContext
) -> tuple[Array, Array]:
    """The fuel is zero where no gas flows, and at a fuel cut."""
    source, gas_kg_s = context.flow_source, _gas_kg_s(values, x_h2o_air, context)
    is_exhaust, wet_per_dry = FlowSource.EXHAUST in source, wet_air_flow_kg_s(1.0, x_h2o_air, context.air)
    is_cut = _sensor_shows_fuel_cut(values, context) if source.rests_on_sensor else np.False_
    others_kg_s = with_main_flow(np.zeros_like(gas_kg_s)).total_kg_s
    main_kg_s = gas_kg_s / stoichiometric_afr(context.fuel, context.air)
    for _ in range(_PASSES_WITH_OTHER_STREAMS if context.is_dual_fuel or context.additives else 1):
        injected = with_main_flow(np.maximum(main_kg_s, _LEAST_MAIN_SHARE * others_kg_s))
        # CO2 just below the air's own is noise on a fuel cut.
        per_dry_air = np.where(is_cut, 0.0, np.maximum(_injected_per_dry_air(values, x_h2o_air, injected, context), 0))
        per_air = per_dry_air / wet_per_dry
        main_kg_s = _main_of(per_air * (gas_kg_s / (1 + per_air) if is_exhaust else gas_kg_s), injected, context)
    is_like_air = per_dry_air * stoichiometric_afr(injected.mixture, context.air) < MIN_EQUIVALENCE_RATIO
    main_kg_s = nan_unless(~(is_like_air & _shows_burning(values, context)), main_kg_s)
    is_off = gas_kg_s <= 0
    air_kg_s = np.where(is_off, 0.0, gas_kg_s - others_kg_s - main_kg_s) if is_exhaust else gas_kg_s
    return air_kg_s, np.where(is_off, 0.0, main_kg_s)


def _gas_kg_s(values: dict[str, Array], x_h2o_air: Array, context: LogContext) -> Array:
    """The metered air or exhaust, or else a unit flow of air while the engine turns."""
    if FlowSource.AIR in context.flow_source:
        return _metered_air_kg_s(values, x_h2o_air, context)
    if FlowSource.EXHAUST in context.flow_source:
        return values["exhaust_flow"]
    if not context.size.has_speed:
        return np.full(x_h2o_air.shape, _UNIT_AIR_KG_S)
    return np.where(np.abs(values["speed"]) < context.size.standstill_rpm, 0.0, _UNIT_AIR_KG_S)


def _main_of(total_kg_s: Array, injected: Injected, context: LogContext) -> Array:
    """The main fuel that, with the other streams, shows in the exhaust as this much of `injected`'s mixture does.

    What shows is the carbon, or else the oxygen that is used. Those hardly depend on the shares that were supposed.
    """
    (_, main), *others = injected.streams
    if not others:
        return total_kg_s
    by_carbon = context.flow_source.rests_on_analysers and context.analysers.key_gas == "co2"

    def shown_mol_kg(fuel: Fuel) -> Values:
        return fuel.carbon_mol_kg if by_carbon else fuel.oxygen_demand_mol_kg

    of_others_mol_s = sum(flow_kg_s * shown_mol_kg(fuel) for flow_kg_s, fuel in others)
    return np.maximum(total_kg_s * shown_mol_kg(injected.mixture) - of_others_mol_s, 0.0) / shown_mol_kg(main)


def _shows_burning(values: dict[str, Array], context: LogContext) -> Mask:
    """Where the load or the oxygen shows that fuel burns. Air in the exhaust is then a purge, or a dead instrument."""
    has_used_oxygen = np.less(values.get("o2", np.nan), context.air.o2 - _BURNT_O2)
    return np.asarray((_load_share(values, context) > _LOADED_SHARE) | has_used_oxygen)


def _load_share(values: dict[str, Array], context: LogContext) -> Values:
    """The torque, or else the power, as a share of its peak. It is NaN for a log that shows no load."""
    for channel in ("torque", "power"):
        if channel in context.ranges and context.ranges[channel].is_above_noise:
            return values[channel] / positive(context.ranges[channel].peak)
    return np.nan


def _sensor_shows_fuel_cut(values: dict[str, Array], context: LogContext) -> Mask:
    """In plain air a lambda sensor shows the top of its range, which may be a mixture that could burn."""
    reading, seen = values["lambda_sensor"], context.ranges["lambda_sensor"]
    # An air-fuel ratio that is taken for lambda must not pass for a fuel cut, or nothing would warn of it.
    shows_air = (reading >= _NO_FIRING_LAMBDA) & (seen.low < _LEAST_AFR)
    is_motored = _load_share(values, context) < _MOTORED_SHARE
    return shows_air | (is_motored & (reading >= _AT_SENSOR_TOP * seen.high))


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
    if context.flow_source.rests_on_sensor:
        return 1 / (values["lambda_sensor"] * stoichiometric_afr(injected.mixture, context.air))
    analysers = context.analysers
    assert analysers.key_gas is not None
    balance = analysers.balance(analysers.key_gas, values, x_h2o_air, injected)
    ratio = balance.fuel_kg / (positive(balance.dry_air_mol) * context.air.molar_mass_kg_mol)
    is_unknown = analysers.may_be_rich_unseen(analysers.key_gas, values, balance) | lacks_telling_gas(values, context)
    return nan_unless(~(is_unknown | analysers.is_above_maximum(values, injected.mixture)), ratio)
