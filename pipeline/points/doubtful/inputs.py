"""What each result rests on, declared once.

Only what a result follows in proportion is listed. The fuel is a few per cent of the exhaust, for example, so a gas's
mass flow rests on its analyser and on the air flow, but not on the fuel meter.
"""

from collections.abc import Mapping
from functools import cache

from pipeline.context.flow_source import FlowSource
from pipeline.context.log_context import LogContext
from pipeline.points.conversion import goes_by_carbon
from schemas.channels import CHANNELS, TIME, Role, channels_with, tailpipe
from schemas.tables.analysers import (
    ALL_EMISSIONS,
    CONVERTED_GASES,
    EMISSIONS,
    EMITTED_GASES,
    EXPECTED_GASES,
    TAILPIPE_EMISSIONS,
)
from schemas.tables.samples import BURNED_GASES

Inputs = Mapping[str, tuple[str, ...]]

# These stand for the channels that give them, which differ from log to log. See `_of_rig`.
_AIR, _FUEL, _MIXTURE, _POWER, _HUMIDITY, _KEY_GAS = "<air>", "<fuel>", "<mixture>", "<power>", "<humidity>", "<key>"
_DRY_O2, _CARBON = "<dry O2>", "<carbon at both benches>"
_AIR_METERS = ("air_flow", "air_pressure_drop")
_FUEL_METERS = (*channels_with(Role.FUEL_FLOW, Role.FUEL_SCALE), "fuel_time", "fuel_density")

_OF_MIXTURE = (
    *("afr_wet", "afr_dry", "lambda_flow", "equivalence_ratio", "excess_air_pct", "burned_gas_mw_g_mol"),
    *(f"x_{gas}_{basis}" for gas in BURNED_GASES for basis in ("wet", "dry")),
    *(f"x_{gas}_expected" for gas in EXPECTED_GASES),
    "gas_constant_j_kg_k",
)
_OF_MIXTURE_AND_TEMPERATURE = (
    *("cp_j_kg_k", "cv_j_kg_k", "gamma", "enthalpy_j_kg", "entropy_j_kg_k", "speed_of_sound_m_s"),
    *("viscosity_pa_s", "thermal_conductivity_w_m_k", "prandtl"),
)

# By column of `points` or `logs`: the channels and other columns that it is computed from.
_INPUTS: Inputs = {
    **{channel.samples_column: (name,) for name, channel in CHANNELS.items() if channel.samples_column},
    "air_flow_kg_s": (_AIR,),
    "fuel_flow_kg_s": (_FUEL,),
    "vapour_pressure_pa": (_HUMIDITY,),
    "h_to_c": channels_with(Role.FUEL_COMPOSITION),
    **dict.fromkeys(_OF_MIXTURE, (_MIXTURE,)),
    **dict.fromkeys(("x_h2o_wet", "dry_to_wet"), (_MIXTURE, _HUMIDITY)),
    "exhaust_dew_point_k": ("x_h2o_wet", "exhaust_pressure_pa"),
    **dict.fromkeys(("exhaust_flow_kg_s", "exhaust_flow_mol_s"), (_AIR,)),
    "property_temp_k": ("exhaust_temp",),
    **dict.fromkeys(_OF_MIXTURE_AND_TEMPERATURE, (_MIXTURE, "exhaust_temp")),
    "density_kg_m3": (_MIXTURE, "exhaust_temp", "exhaust_pressure_pa"),
    "exhaust_heat_w": (_AIR, "exhaust_temp"),
    "exhaust_chemical_heat_w": (_AIR, _MIXTURE),
    "adiabatic_flame_temp_k": (_MIXTURE, "intake_temp", "intake_co2", "intake_o2"),
    "fuel_power_w": (_FUEL,),
    "brake_power_w": (_POWER,),
    **dict.fromkeys(("brake_efficiency", "bsfc_g_kwh", "bsfc_weighted_g_kwh"), (_FUEL, _POWER)),
    "bmep_pa": ("torque_nm",),
    "volumetric_efficiency": (_AIR, "speed", "intake_temp", "intake_pressure_pa"),
    "lambda_analyser": (_KEY_GAS,),
    "lambda_brettschneider": ("co2", "o2"),
    "combustion_efficiency": ("co", "thc", "ch4", "nh3", "h2"),
    **dict.fromkeys(("egr_mass_fraction", "egr_dry_ratio", "x_o2_charge"), ("intake_co2", "intake_o2", _KEY_GAS)),
    **{f"{gas}_kg_s": (gas, _AIR) for gas in (*EMITTED_GASES, *TAILPIPE_EMISSIONS)},
    **{f"{nox}_corrected_kg_s": (f"{nox}_kg_s", _HUMIDITY) for nox in ("nox", "tailpipe_nox")},
    **{f"{gas}_{unit}": (f"{gas}_kg_s", _POWER) for gas in ALL_EMISSIONS for unit in ("g_kwh", "weighted_g_kwh")},
    **{f"{gas}_g": (f"{gas}_kg_s", TIME) for gas in ALL_EMISSIONS},
    **{f"{gas}_conversion": (gas, tailpipe(gas), _CARBON) for gas in CONVERTED_GASES},
    **{f"{gas}_g_kg_fuel": (f"{gas}_kg_s", _FUEL) for gas in EMISSIONS},
    **{f"{gas}_mg_nm3": (gas, _DRY_O2) for gas in EMITTED_GASES},
    "nox_corrected_mg_nm3": ("nox_mg_nm3", _HUMIDITY),
    "corrected_power_w": (_POWER, "baro_pressure"),
    "second_fuel_energy_share": (_FUEL,),
    "fuel_kg": (_FUEL, TIME),
    "work_kwh": (_POWER, TIME),
}


def channels_by_result(context: LogContext) -> Mapping[str, frozenset[str]]:
    """For each result column of `points` and `logs`, the channels that it rests on in this log."""
    return _resolved(tuple(_of_rig(context).items()))


@cache
def _resolved(of_rig: tuple[tuple[str, tuple[str, ...]], ...]) -> Mapping[str, frozenset[str]]:
    """There are few kinds of rig, and every chunk of every log asks."""
    inputs = {**_INPUTS, **dict(of_rig)}

    def channels_behind(name: str) -> frozenset[str]:
        # `h_to_c` and `lambda_sensor` are the names of both a channel and its column.
        own = {source for source in inputs[name] if source in CHANNELS or source == TIME}
        return frozenset(own).union(*(channels_behind(source) for source in inputs[name] if source not in own))

    return {name: channels_behind(name) for name in _INPUTS}


def _of_rig(context: LogContext) -> Inputs:
    """The inputs that depend on which instruments the log has."""
    logged, key_gas = context.ranges, context.analysers.key_gas
    has_torque = "torque" in logged
    humidity = context.humidity_channel
    inputs: dict[str, tuple[str, ...]] = {
        _KEY_GAS: (key_gas,) if key_gas else (),
        _POWER: ("torque", "speed") if has_torque and "speed" in logged else ("power",),
        _HUMIDITY: (humidity, "ambient_temp") if humidity == "relative_humidity" else (humidity,),
        _DRY_O2: ("o2",) if "o2" in logged else (_MIXTURE,),
        _CARBON: ("co2", tailpipe("co2")) if goes_by_carbon(context) else (),
        "torque_nm": ("torque",) if has_torque else ("power", "speed"),
    }
    for place in ("intake_pressure", "exhaust_pressure"):
        inputs[f"{place}_pa"] = (place if place in logged else "baro_pressure",)
    if "nox" not in logged:
        inputs["nox_kg_s"] = ("no", "no2", _AIR)
        inputs["nox_mg_nm3"] = ("no", "no2", _DRY_O2)
        inputs["nox_conversion"] = ("no", "no2", tailpipe("nox"), _CARBON)
    return inputs | _of_flows(context)


def _of_flows(context: LogContext) -> dict[str, tuple[str, ...]]:
    """An inferred fuel flow keeps its channel's name too, since a finding may call it into doubt by that."""
    source = context.flow_source
    gas_meters = _AIR_METERS if FlowSource.AIR in source else ("exhaust_flow",)
    if source.takes_fuel_from_difference:
        return {_AIR: gas_meters, _FUEL: (_AIR, "exhaust_flow", "fuel_flow"), _MIXTURE: (_FUEL,)}
    if not source.rests_on_exhaust_gas:
        return {_AIR: gas_meters, _FUEL: _FUEL_METERS, _MIXTURE: (_AIR, _FUEL)}
    mixture = {_MIXTURE: (_KEY_GAS if source.rests_on_analysers else "lambda_sensor",)}
    if source.meters_fuel:
        return mixture | {_AIR: (_FUEL, _MIXTURE), _FUEL: _FUEL_METERS}
    return mixture | {_AIR: gas_meters, _FUEL: (_AIR, _MIXTURE, "fuel_flow", "second_fuel_flow")}
