"""`samples`: one row per logged row."""

from dataclasses import replace
from datetime import datetime

from schemas.channels import CHANNELS, DELAYED_CHANNELS
from schemas.tables.analysers import ANALYSER_COLUMNS
from schemas.tables.column import CELL, LOG_ID, NO_UNIT, Column, Table, logged_column

BURNED_GASES = {"co2": "CO2", "o2": "O2", "n2": "N2", "ar": "Argon", "co": "CO", "h2": "H2", "so2": "SO2"}


def _fraction(name: str, description: str, cross_checked: bool = False) -> Column:
    return Column(name, "mol/mol", description, low=0, high=1, cross_checked=cross_checked)


_IDENTITY = (
    LOG_ID,
    CELL,
    Column("row", NO_UNIT, "Position among the log's data rows, from 1", int, low=1, nullable=False),
    Column("time", "UTC", "When the row was logged; null when the log has no date", datetime),
    Column("elapsed_s", "s", "Time since the start of the log"),
    Column("valid", NO_UNIT, "The row has a composition, or the only flow of its rig", bool, nullable=False),
    Column("flags", NO_UNIT, "Names of the row's flags, joined by commas; empty when none", str, nullable=False),
)

# These are not their channel's readings as logged, since other channels can stand in for it.
_COMPUTED_INPUTS = {
    column.name: replace(column, cross_checked=True)
    for column in (
        Column("air_flow_kg_s", "kg/s", "Wet intake air flow; `logs.air_flow_source` says where it comes from"),
        Column("fuel_flow_kg_s", "kg/s", "Mass flow of the main fuel", low=CHANNELS["fuel_flow"].widest_limits[0]),
        Column(
            "vapour_pressure_pa",
            "Pa",
            "Partial pressure of water in the intake air",
            low=0,
            high=CHANNELS["baro_pressure"].limits[1],
        ),
        Column("h_to_c", "mol/mol", "Hydrogen atoms per carbon atom of the fuel; null without carbon", low=0),
    )
}
_INPUTS = tuple(
    _COMPUTED_INPUTS.get(channel.samples_column) or logged_column(channel)
    for name, channel in CHANNELS.items()
    if channel.samples_column and name not in DELAYED_CHANNELS
)

_MIXTURE = (
    Column("afr_wet", "kg/kg", "Wet air over the fuels; null at fuel cut", low=0, cross_checked=True),
    Column("afr_dry", "kg/kg", "Dry air over the fuels; null at fuel cut", low=0),
    Column(
        "lambda_flow",
        NO_UNIT,
        "Dry air-fuel ratio over the stoichiometric one; null at fuel cut",
        low=0,
        cross_checked=True,
    ),
    Column("equivalence_ratio", NO_UNIT, "1 / `lambda_flow`; 0 at fuel cut", low=0, cross_checked=True),
    Column("excess_air_pct", "%", "100 (`lambda_flow` - 1); negative when rich", low=-100),
)

_COMPOSITION = (
    _fraction("x_h2o_wet", "Water in the wet exhaust, from the flows"),
    *(
        _fraction(f"x_{gas}_{basis}", f"{label} in the {basis} exhaust, from the flows", (gas, basis) == ("co", "dry"))
        for basis in ("wet", "dry")
        for gas, label in BURNED_GASES.items()
    ),
    _fraction("dry_to_wet", "Multiplies a dry fraction to give the wet one: 1 - `x_h2o_wet`", cross_checked=True),
    Column("burned_gas_mw_g_mol", "g/mol", "Molar mass of the wet exhaust", low=2, high=65),
    Column("exhaust_flow_kg_s", "kg/s", "Exhaust mass flow: air plus all that is injected", low=0),
    Column("exhaust_flow_mol_s", "mol/s", "Wet exhaust molar flow", low=0),
    Column("exhaust_dew_point_k", "K", "Water dew point at the exhaust pressure", low=100, high=650),
)

_PROPERTIES = (
    Column("property_temp_k", "K", "Temperature at which the properties hold", low=200, high=6000),
    Column("cp_j_kg_k", "J/(kg K)", "Specific heat at constant pressure", low=0),
    Column("cv_j_kg_k", "J/(kg K)", "Specific heat at constant volume", low=0),
    Column("gamma", NO_UNIT, "cp / cv", low=1, high=1.67),
    Column("gas_constant_j_kg_k", "J/(kg K)", "Specific gas constant", low=0),
    Column("enthalpy_j_kg", "J/kg", "Sensible enthalpy, zero at 298.15 K"),
    Column("entropy_j_kg_k", "J/(kg K)", "Absolute entropy, with mixing", low=0),
    Column("density_kg_m3", "kg/m3", "Ideal-gas density", low=0),
    Column("speed_of_sound_m_s", "m/s", "Frozen speed of sound", low=0),
    Column("viscosity_pa_s", "Pa s", "Dynamic viscosity", low=0),
    Column("thermal_conductivity_w_m_k", "W/(m K)", "Frozen thermal conductivity", low=0),
    Column("prandtl", NO_UNIT, "Prandtl number", low=0),
    Column("exhaust_heat_w", "W", "Sensible heat in the exhaust, above 298.15 K"),
    Column(
        "adiabatic_flame_temp_k",
        "K",
        "Equilibrium temperature of the overall mixture and its EGR, burnt from the intake state; not the peak",
        low=150,
        high=6000,
    ),
)

_HEAT_BALANCE = (
    Column("fuel_power_w", "W", "Each fuel's flow times its lower heating value", low=0, cross_checked=True),
    Column("brake_power_w", "W", "Torque times angular speed, else `power`; negative when motored", cross_checked=True),
    Column("corrected_power_w", "W", "Positive brake power in standard air; needs `power_correction`", low=0),
    Column("second_fuel_energy_share", NO_UNIT, "The second fuel's share of `fuel_power_w`", low=0, high=1),
    Column("exhaust_chemical_heat_w", "W", "Heating value of the CO and H2 in a rich exhaust, from the flows", low=0),
    Column("brake_efficiency", NO_UNIT, "Brake power over fuel power; null unless both are positive", low=0),
    Column("bsfc_g_kwh", "g/kWh", "Mass of the fuels over brake work; null unless both are positive", low=0),
    Column("bmep_pa", "Pa", "Brake mean effective pressure; needs `displacement`"),
    Column(
        "volumetric_efficiency",
        NO_UNIT,
        "Air and EGR at the intake state over the swept volume; needs `displacement`",
        low=0,
    ),
)

SAMPLES = Table(
    "samples",
    "One row per logged row, in `samples/<cell>/<log_id>.parquet`.",
    _IDENTITY + _INPUTS + _MIXTURE + _COMPOSITION + _PROPERTIES + _HEAT_BALANCE + ANALYSER_COLUMNS,
)
