"""The columns of `samples` that come from the analysers."""

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.context.log_context import LogContext
from pipeline.context.thresholds import MAX_LAMBDA
from pipeline.core import BurnedGas, Elements, Fuel
from pipeline.core.analysers import brettschneider_lambda, correct_drift, correct_nox_for_humidity
from pipeline.core.analysers.carbon import EMISSION_MOLAR_MASS_KG_MOL
from pipeline.core.analysers.expected import Exhaust, expected_exhaust
from pipeline.core.arrays import nan_unless, quiet, within
from pipeline.derive.reactants import Reactants
from pipeline.timeseries.arrays import Floats
from schemas.channels import MEASURED_FRACTION_LIMITS
from schemas.tables.analysers import EMITTED_GASES, EXPECTED_GASES

_TRACE_CO = 1e-9  # what rounding leaves in an exactly stoichiometric mixture
_AMPLE_O2 = 0.01  # more than a rich engine leaves unburnt
# The regulation counts each unburnt carbon atom as a molecule. From this reading on, which only a misfire reaches, that
# swells the exhaust enough to give more THC than there is fuel.
_MISFIRE_THC = 0.05


def correct_readings(values: dict[str, Floats], context: LogContext) -> dict[str, Floats]:
    """`values` with the drift taken out of the analysers whose zero and span responses are configured."""
    corrected = {
        gas: within(correct_drift(values[gas], **channel.drift.model_dump()), *MEASURED_FRACTION_LIMITS)
        for gas, channel in context.cell.channels.items()
        if channel.drift and gas in values
    }
    return values | corrected if corrected else values


@quiet
def analyser_columns(
    values: dict[str, Floats], fed: Reactants, elements: Elements, burned: BurnedGas, context: LogContext
) -> dict[str, Floats]:
    """What the analysers should read, the lambda that they show, and the mass flow of each gas."""
    analysers, x_h2o_air, fuel, fuel_kg_s = context.analysers, fed.x_h2o_air, fed.fuel, fed.fuel_kg_s
    columns: dict[str, Floats] = {}
    if not analysers.residual_water:
        return columns
    exhaust = expected_exhaust(
        elements, burned, fuel, analysers.minor_readings(values), context.cell.water_gas_constant
    )
    for gas in EXPECTED_GASES:
        if gas in analysers:
            columns[f"x_{gas}_expected"] = exhaust.reading(gas, analysers.residual_water[gas]).clip(0.0, 1.0)
    columns |= _lambdas(analysers, values, burned, x_h2o_air, fuel)
    columns |= _mass_flows(analysers, values, exhaust)
    if "thc_kg_s" in columns and (is_misfire := (values["thc"] > _MISFIRE_THC) & (fuel_kg_s > 0)).any():
        unburnt_kg_s = fuel_kg_s * fuel.carbon_mol_kg * EMISSION_MOLAR_MASS_KG_MOL["thc"]
        columns["thc_kg_s"] = np.where(is_misfire, np.minimum(columns["thc_kg_s"], unburnt_kg_s), columns["thc_kg_s"])
    if "nox_kg_s" in columns:
        columns["nox_corrected_kg_s"] = correct_nox_for_humidity(
            columns["nox_kg_s"], x_h2o_air, analysers.ignition.kind
        )
    return columns


def _lambdas(
    analysers: AnalyserSet, values: dict[str, Floats], burned: BurnedGas, x_h2o_air: Floats, fuel: Fuel
) -> dict[str, Floats]:
    if analysers.key_gas is None:
        return {}
    balance = analysers.balance(analysers.key_gas, values, x_h2o_air, fuel)
    unseen = analysers.may_be_rich_unseen(analysers.key_gas, values, balance)
    # The flows make CO where they are rich, and only ample oxygen in the exhaust can gainsay them.
    flows_are_rich = (burned.x_dry["co"] > _TRACE_CO) & ~np.greater(values.get("o2", np.nan), _AMPLE_O2)
    unseen = unseen | (analysers.lacks_co(values) & flows_are_rich) | analysers.is_above_maximum(values, fuel)
    lambdas = {"lambda_analyser": balance.air_fuel_equivalence}
    if analysers.key_gas == "co2" and "o2" in analysers:
        readings = {gas: reading.or_zero() for gas, reading in analysers.minor_readings(values).items() if gas != "no2"}
        readings |= {gas: analysers.reading(gas, values) for gas in ("co2", "o2")}
        dry = {gas: reading.dry(balance.h2o_mol) for gas, reading in readings.items()}
        lambdas["lambda_brettschneider"] = brettschneider_lambda(fuel, **dry)
    return {name: nan_unless((value > 0) & (value <= MAX_LAMBDA) & ~unseen, value) for name, value in lambdas.items()}


def _mass_flows(analysers: AnalyserSet, values: dict[str, Floats], exhaust: Exhaust) -> dict[str, Floats]:
    def mol_s(gas: str) -> Floats:
        return np.asarray(analysers.reading(gas, values).amount(exhaust.dry, exhaust.h2o))

    flows_mol_s = {gas: mol_s(gas) for gas in EMITTED_GASES if gas in analysers}
    if "nox" not in analysers and "no" in analysers and "no2" in analysers:
        flows_mol_s["nox"] = mol_s("no") + mol_s("no2")
    return {f"{gas}_kg_s": flow * EMISSION_MOLAR_MASS_KG_MOL[gas] for gas, flow in flows_mol_s.items()}
