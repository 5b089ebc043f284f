"""One block of validated rows to one block of `samples`."""

from dataclasses import replace

import numpy as np

from pipeline import core
from pipeline.context.blocks import Block, ResultBlock
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, Values, nan_unless, positive, quiet, within
from pipeline.core.constants import G_KWH_PER_KG_J, RAD_S_PER_RPM, REFERENCE_TEMP_K
from pipeline.derive.analyser_columns import analyser_columns, correct_readings, exhaust_by_analysers, tailpipe_columns
from pipeline.derive.corrected_power import corrected_power_w, corrects_power
from pipeline.derive.egr import Egr, find_egr
from pipeline.derive.reactants import Reactants, reactants
from pipeline.derive.unknown_sizes import AGAINST_THE_ENGINE
from schemas.channels import CHANNELS
from schemas.flags import FLAG_BITS

# Rounding must not make an exactly stoichiometric row rich.
_RICH_BELOW_LAMBDA = 1 - 1e-9

Columns = dict[str, Values]


def derive(block: Block, context: LogContext) -> ResultBlock:
    """Computes every column of `samples` that the log's channels allow, and flags the rows in a special state."""
    return derive_as_read(replace(block, values=correct_readings(block.values, context)), context)


def derive_as_read(block: Block, context: LogContext) -> ResultBlock:
    """Does the same from the readings as they stand, without correcting them for drift."""
    values, source = block.values, context.flow_source
    if not source.gives_mixture:  # Nothing then needs the state of the air.
        values = dict.fromkeys(("baro_pressure", context.humidity_channel), np.full(block.size, np.nan)) | values
    fed = reactants(values, context)
    injected, analysers = fed.injected, context.analysers
    elements = core.air_elements(fed.air_kg_s, fed.x_h2o_air, context.air)
    elements += core.fuel_elements(injected.total_kg_s, injected.mixture)
    burned = core.burn(elements, context.cell.water_gas_constant)
    valid = ~np.isnan(burned.molar_mass_kg_mol)
    dry_air_kg_s = core.dry_air_flow_kg_s(fed.air_kg_s, fed.x_h2o_air, context.air)

    columns = _inputs(values, fed)
    columns |= _mixture(fed, dry_air_kg_s, context)
    columns |= _burned_gas(columns, fed, burned)
    columns |= _properties(columns, fed, dry_air_kg_s, burned, context)
    columns |= _heat_balance(values, fed, burned, context)
    if block.elapsed_s is not None:
        columns["elapsed_s"] = block.elapsed_s
    states: dict[str, Mask] = fed.states | {
        "rich": np.less(columns["lambda_flow"], _RICH_BELOW_LAMBDA),
        "co2_above_maximum": np.asarray(analysers.is_above_maximum(values, injected.mixture)),
        "beyond_soot_limit": burned.beyond_soot_limit,
        "outside_property_model": valid & _unexplained_null(columns["cp_j_kg_k"], columns["property_temp_k"]),
    }

    egr = None
    if analysers.residual_water:
        exhaust = exhaust_by_analysers(values, fed, elements, burned, context)
        columns |= analyser_columns(values, fed, exhaust, burned, context)
        if "nox_kg_s" in columns and context.cell.nox_humidity != "cfr1065":
            inputs = columns["nox_kg_s"] + columns.get("ambient_temp_k", columns["intake_temp_k"])
            states["nox_not_corrected"] = _unexplained_null(columns["nox_corrected_kg_s"], inputs)
        if analysers.egr_gases:
            egr = find_egr(values, fed, exhaust, context)
            columns |= egr.columns
            states["impossible_egr"] = egr.is_impossible
            states["unknown_egr"] = valid & egr.is_unknown
    if context.has_second_bench:
        columns |= tailpipe_columns(values, fed, context)
    columns |= _per_swept_volume(columns, fed, egr, context)
    if corrects_power(context):
        power_w, is_out_of_range = corrected_power_w(columns, injected.fuel_kg_s, context)
        columns["corrected_power_w"], states["power_factor_out_of_range"] = power_w, is_out_of_range
    if context.cell.flame:
        columns["adiabatic_flame_temp_k"], has_failed = _flame(columns, fed, burned, egr, context)
        states["flame_not_converged"] = valid & has_failed

    if source.is_mixture_alone:
        columns = {name: column for name, column in columns.items() if name not in AGAINST_THE_ENGINE}
    elif not source.is_complete:
        valid = ~np.isnan(values[source.channels[0]]) & ~states["engine_off"]

    flags = block.flags.copy()
    for name, rows in states.items():
        np.bitwise_or(flags, FLAG_BITS[name], out=flags, where=rows)
    filled = {name: np.broadcast_to(column, block.size) for name, column in columns.items()}
    return ResultBlock(block.first_row, filled, block.time_us, valid, flags, block.bad_rows)


def co2_o2_line(context: LogContext) -> list[tuple[float, float]]:
    """Dry CO2 and O2 of the cell's fuel burnt completely, at plain air and at stoichiometric; straight between."""
    fuel_kg_s = np.array([0.0, 1.0]) / core.stoichiometric_afr(context.fuel, context.air)
    x_dry = core.burn(core.air_elements(1.0, 0.0, context.air) + core.fuel_elements(fuel_kg_s, context.fuel)).x_dry
    return list(zip(x_dry["co2"].tolist(), x_dry["o2"].tolist(), strict=True))


def _unexplained_null(result: Values, inputs: Values) -> Mask:
    return np.asarray(np.isnan(result) & ~np.isnan(inputs))


def _inputs(values: dict[str, Array], fed: Reactants) -> Columns:
    columns: Columns = {
        column: readings for name, readings in values.items() if (column := CHANNELS[name].samples_column)
    }
    return columns | {
        "air_flow_kg_s": fed.logged_air_kg_s,
        "fuel_flow_kg_s": fed.logged_fuel_kg_s,
        "vapour_pressure_pa": fed.vapour_pressure_pa,
        "h_to_c": values.get("h_to_c", fed.injected.fuels[0][1].h_to_c),
        "intake_temp_k": values.get("intake_temp", values.get("ambient_temp", REFERENCE_TEMP_K)),
        "intake_pressure_pa": values.get("intake_pressure", values["baro_pressure"]),
        "exhaust_pressure_pa": values.get("exhaust_pressure", values["baro_pressure"]),
    }


@quiet
def _mixture(fed: Reactants, dry_air_kg_s: Array, context: LogContext) -> Columns:
    injected = fed.injected
    burning_kg_s = positive(injected.fuel_kg_s)
    needed_air_kg_s = injected.total_kg_s * core.stoichiometric_afr(injected.mixture, context.air)
    if injected.additives:  # with them alone, nothing burns
        needed_air_kg_s = np.where(injected.fuel_kg_s == 0, 0.0, needed_air_kg_s)
    lambda_flow = dry_air_kg_s / positive(needed_air_kg_s)
    return {
        "afr_wet": fed.air_kg_s / burning_kg_s,
        "afr_dry": dry_air_kg_s / burning_kg_s,
        "lambda_flow": lambda_flow,
        "equivalence_ratio": needed_air_kg_s / dry_air_kg_s,
        "excess_air_pct": 100 * (lambda_flow - 1),
    }


def _burned_gas(columns: Columns, fed: Reactants, burned: core.BurnedGas) -> Columns:
    x_h2o = burned.x_wet["h2o"]
    return {
        **{f"x_{gas}_wet": fraction for gas, fraction in burned.x_wet.items()},
        **{f"x_{gas}_dry": fraction for gas, fraction in burned.x_dry.items()},
        "dry_to_wet": 1 - x_h2o,
        "burned_gas_mw_g_mol": 1e3 * burned.molar_mass_kg_mol,
        "exhaust_flow_kg_s": fed.air_kg_s + fed.injected.total_kg_s,
        "exhaust_flow_mol_s": burned.flow_mol_s,
        "exhaust_dew_point_k": core.dew_point_k(x_h2o * columns["exhaust_pressure_pa"]),
    }


def _properties(
    columns: Columns, fed: Reactants, dry_air_kg_s: Array, burned: core.BurnedGas, context: LogContext
) -> Columns:
    temp_k = columns.get("exhaust_temp_k", REFERENCE_TEMP_K)
    pressure_pa = columns["exhaust_pressure_pa"]
    if context.cell.property_model == "guha":
        gas = core.guha_properties(dry_air_kg_s, fed.x_h2o_air, fed.injected.streams, temp_k, pressure_pa, context.air)
    else:
        gas = core.gas_properties(burned.x_wet, temp_k, pressure_pa)
    transport = core.transport_properties(burned.x_wet, temp_k, gas.cp_j_kg_k)
    properties: Columns = {"property_temp_k": temp_k, **vars(gas), **vars(transport)}
    if "exhaust_temp_k" in columns:
        properties["exhaust_heat_w"] = gas.enthalpy_j_kg * columns["exhaust_flow_kg_s"]
    else:
        del properties["enthalpy_j_kg"]
    return properties


def _heat_balance(values: dict[str, Array], fed: Reactants, burned: core.BurnedGas, context: LogContext) -> Columns:
    fuel_power_w = fed.injected.fuel_power_w
    columns: Columns = {
        "fuel_power_w": fuel_power_w,
        "exhaust_chemical_heat_w": core.chemical_enthalpy_j_mol(burned.x_wet) * burned.flow_mol_s,
    }
    if context.is_dual_fuel:
        main_w, second_w = (np.where(kg_s == 0, 0.0, kg_s * fuel.lhv_j_kg) for kg_s, fuel in fed.injected.fuels)
        columns["second_fuel_energy_share"] = second_w / positive(main_w + second_w)
    if "speed" in values and "torque" in values:
        columns["brake_power_w"] = values["speed"] * values["torque"] * RAD_S_PER_RPM
    elif "power" in values:
        columns["brake_power_w"] = values["power"]
        if "speed" in values:
            torque_nm = values["power"] / (_turning_rpm(values["speed"], context) * RAD_S_PER_RPM)
            columns["torque_nm"] = within(torque_nm, *CHANNELS["torque"].widest_limits)
    if "brake_power_w" in columns:
        delivered_w = np.where(fed.states["engine_off"], np.nan, positive(columns["brake_power_w"]))
        columns["brake_efficiency"] = delivered_w / positive(fuel_power_w)
        columns["bsfc_g_kwh"] = positive(fed.injected.fuel_kg_s) / delivered_w * G_KWH_PER_KG_J
    return columns


def _turning_rpm(speed_rpm: Values, context: LogContext) -> Array:
    return nan_unless(np.greater_equal(speed_rpm, context.size.standstill_rpm), speed_rpm)


def _per_swept_volume(columns: Columns, fed: Reactants, egr: Egr | None, context: LogContext) -> Columns:
    displacement_m3, strokes = context.cell.displacement_m3, context.cell.strokes
    figures: Columns = {}
    if displacement_m3 and "torque_nm" in columns:
        figures["bmep_pa"] = core.bmep_pa(columns["torque_nm"], displacement_m3, strokes)
    if displacement_m3 and "speed_rpm" in columns:
        air_mol_s = fed.air_kg_s / core.wet_air_molar_mass_kg_mol(fed.x_h2o_air, context.air)
        figures["volumetric_efficiency"] = core.volumetric_efficiency(
            air_mol_s + egr.flow_mol_s if egr else air_mol_s,
            columns["intake_temp_k"],
            columns["intake_pressure_pa"],
            _turning_rpm(columns["speed_rpm"], context),
            displacement_m3,
            strokes,
        )
    return figures


def _flame(
    columns: Columns, fed: Reactants, burned: core.BurnedGas, egr: Egr | None, context: LogContext
) -> tuple[Array, Mask]:
    """The flame temperature, and the rows that have none although they have all that it needs."""
    temp_k, pressure_pa = columns["intake_temp_k"], columns["intake_pressure_pa"]
    inputs, egr_mol_s = temp_k + pressure_pa + fed.injected.mixture.lhv_j_kg, None
    if egr:
        # At a fuel cut the rate is unknown, but what comes back is plain air and changes nothing.
        flow_mol_s = np.where(fed.states["fuel_cut"], 0.0, egr.flow_mol_s)
        inputs, egr_mol_s = inputs + flow_mol_s, {gas: x * flow_mol_s for gas, x in burned.x_wet.items()}
    flame_temp_k = core.adiabatic_flame_temp_k(
        fed.air_kg_s, fed.x_h2o_air, fed.injected.streams, temp_k, pressure_pa, context.air, egr_mol_s
    )
    return flame_temp_k, _unexplained_null(flame_temp_k, inputs)
