"""The columns of `samples` that come from the analysers."""

from dataclasses import replace

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.benches import at_tailpipe
from pipeline.context.fuel_streams import Injected
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import MAX_LAMBDA
from pipeline.core import BurnedGas, Elements, air_elements, burn, fuel_elements, wet_air_flow_kg_s
from pipeline.core.analysers import (
    brettschneider_lambda,
    combustion_efficiency,
    correct_drift,
    correct_nox_for_humidity,
    nox_humidity_factor,
)
from pipeline.core.analysers.carbon import EMISSION_MOLAR_MASS_KG_MOL
from pipeline.core.analysers.expected import Exhaust, expected_exhaust
from pipeline.core.analysers.minor_gases import UNBURNT_GASES
from pipeline.core.arrays import Array, Values, nan_unless, quiet, within
from pipeline.core.constants import REFERENCE_TEMP_K
from pipeline.derive.inferred_flows import AMPLE_O2, lacks_telling_gas
from pipeline.derive.reactants import Reactants
from schemas.channels import MEASURED_FRACTION_LIMITS, tailpipe
from schemas.tables.analysers import EMITTED_GASES, EXPECTED_GASES

_TRACE_CO = 1e-9  # what rounding leaves in an exactly stoichiometric mixture
# From this reading on, the FID's own error can give more THC than there is fuel.
_MISFIRE_THC = 0.05


def correct_readings(values: dict[str, Array], context: LogContext) -> dict[str, Array]:
    """`values` with the drift taken out of the analysers whose zero and span responses are configured."""
    corrected = {
        gas: within(correct_drift(values[gas], **channel.corrected_drift(gas)), *MEASURED_FRACTION_LIMITS)
        for gas, channel in context.cell.channels.items()
        if channel.drift and gas in values
    }
    return values | corrected if corrected else values


def exhaust_by_analysers(
    values: dict[str, Array], fed: Reactants, elements: Elements, burned: BurnedGas, context: LogContext
) -> Exhaust:
    """The exhaust from the flows, with the minor gases as they are measured."""
    readings, constant = context.analysers.minor_readings(values), context.cell.water_gas_constant
    return expected_exhaust(elements, burned, fed.injected.hydrocarbon, readings, constant, whole_molecules=True)


@quiet
def analyser_columns(
    values: dict[str, Array], fed: Reactants, exhaust: Exhaust, burned: BurnedGas, context: LogContext
) -> dict[str, Array]:
    """What the analysers should read, the lambda that they show, and the mass flow of each gas."""
    analysers, injected = context.analysers, fed.injected
    columns = {
        f"x_{gas}_expected": exhaust.reading(gas, analysers.residual_water[gas]).clip(0.0, 1.0)
        for gas in EXPECTED_GASES
        if gas in analysers
    }
    is_known = ~(lacks_telling_gas(values, context) & context.flow_source.rests_on_analysers)
    columns |= {name: nan_unless(is_known, x) for name, x in _lambdas(analysers, values, burned, fed).items()}
    flows_mol_s = _flows_mol_s(analysers, values, exhaust, injected)
    columns |= _mass_flows(flows_mol_s, values, fed, context)
    if measured := unburnt_gases(analysers):
        unburnt_mol_s = {"co": exhaust.co, "h2": exhaust.h2} | {gas: flows_mol_s[gas] for gas in measured}
        columns["combustion_efficiency"] = combustion_efficiency(
            unburnt_mol_s, injected.fuel_power_w, injected.hydrocarbon
        )
    return columns


@quiet
def tailpipe_columns(values: dict[str, Array], fed: Reactants, context: LogContext) -> dict[str, Array]:
    """The second bench's mass flows. The air and fuel are those of the first bench, and the urea has joined them."""
    context, values = context.at_tailpipe, at_tailpipe(values)
    # A bad field of the urea meter counts as none, which moves these masses by under 0.5 %.
    additives = [(np.fmax(values[stream.channel], 0.0), stream.fuel) for stream in context.additives]
    fed = replace(fed, injected=Injected(fed.injected.fuels, additives))
    elements = air_elements(fed.air_kg_s, fed.x_h2o_air, context.air)
    elements += fuel_elements(fed.injected.total_kg_s, fed.injected.mixture)
    exhaust = exhaust_by_analysers(values, fed, elements, burn(elements, context.cell.water_gas_constant), context)
    flows_mol_s = _flows_mol_s(context.analysers, values, exhaust, fed.injected)
    return {tailpipe(name): kg_s for name, kg_s in _mass_flows(flows_mol_s, values, fed, context).items()}


def unburnt_gases(analysers: AnalyserSet) -> list[str]:
    """The measured gases that still hold some of the fuel's heat."""
    return [gas for gas in UNBURNT_GASES if gas in analysers and (analysers.burns_carbon or gas in ("nh3", "h2"))]


def _mass_flows(
    flows_mol_s: dict[str, Array], values: dict[str, Array], fed: Reactants, context: LogContext
) -> dict[str, Array]:
    columns = {f"{gas}_kg_s": flow * EMISSION_MOLAR_MASS_KG_MOL[gas] for gas, flow in flows_mol_s.items()}
    if "nox" in flows_mol_s:
        columns["nox_corrected_kg_s"] = columns["nox_kg_s"] * _humidity_factor(values, fed.x_h2o_air, context)
    return columns


def _humidity_factor(values: dict[str, Array], x_h2o_air: Array, context: LogContext) -> Values:
    form = context.cell.nox_humidity
    if form == "none":
        return 1.0
    if form == "cfr1065":
        return correct_nox_for_humidity(1.0, x_h2o_air, context.analysers.ignition.kind)
    humidity_ratio = wet_air_flow_kg_s(1.0, x_h2o_air, context.air) - 1
    air_temp_k = values.get("ambient_temp", values.get("intake_temp", REFERENCE_TEMP_K))
    return nox_humidity_factor(form, humidity_ratio, air_temp_k)


def _lambdas(analysers: AnalyserSet, values: dict[str, Array], burned: BurnedGas, fed: Reactants) -> dict[str, Array]:
    if analysers.key_gas is None:
        return {}
    fuel = fed.injected.mixture
    balance = analysers.balance(analysers.key_gas, values, fed.x_h2o_air, fed.injected)
    unseen = analysers.may_be_rich_unseen(analysers.key_gas, values, balance)
    # The flows make CO where they are rich, and only ample oxygen in the exhaust can contradict them.
    flows_are_rich = (burned.x_dry["co"] > _TRACE_CO) & ~np.greater(values.get("o2", np.nan), AMPLE_O2)
    unseen = unseen | (analysers.lacks_co(values) & flows_are_rich) | analysers.is_above_maximum(values, fuel)
    lambdas = {"lambda_analyser": balance.air_fuel_equivalence}
    if analysers.key_gas == "co2" and "o2" in analysers:
        minor = analysers.minor_readings(values)
        minor = minor | {"thc": minor["ch4"]} if "ch4" in minor and "thc" not in minor else minor
        readings = {gas: reading.or_zero() for gas, reading in minor.items() if gas in ("co", "thc", "no")}
        readings |= {gas: analysers.reading(gas, values) for gas in ("co2", "o2")}
        dry = {gas: reading.dry(balance.h2o_mol) for gas, reading in readings.items()}
        # The formula would take the air's CO2 for the fuel's. That comes in with the nitrogen, so it can be taken off.
        nitrogen_ratio = (1 - sum(dry.values())) / (1 - analysers.air.o2 - analysers.air.co2)
        fuels_co2 = dry["co2"] - analysers.air.co2 * nitrogen_ratio
        lambdas["lambda_brettschneider"] = brettschneider_lambda(fuel, **dry | {"co2": fuels_co2})
    return {name: nan_unless((value > 0) & (value <= MAX_LAMBDA) & ~unseen, value) for name, value in lambdas.items()}


def _flows_mol_s(
    analysers: AnalyserSet, values: dict[str, Array], exhaust: Exhaust, injected: Injected
) -> dict[str, Array]:
    def mol_s(gas: str) -> Array:
        return np.asarray(analysers.reading(gas, values).amount(exhaust.dry, exhaust.h2o))

    flows_mol_s = {gas: mol_s(gas) for gas in EMITTED_GASES if gas in analysers}
    if "nox" not in analysers and "no" in analysers and "no2" in analysers:
        flows_mol_s["nox"] = mol_s("no") + mol_s("no2")
    if "thc" in flows_mol_s and (is_misfire := (values["thc"] > _MISFIRE_THC) & (injected.fuel_kg_s > 0)).any():
        carbon_mol_s = injected.total_kg_s * injected.mixture.carbon_mol_kg
        flows_mol_s["thc"] = np.where(is_misfire, np.minimum(flows_mol_s["thc"], carbon_mol_s), flows_mol_s["thc"])
    return flows_mol_s
