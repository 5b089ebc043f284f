"""The physics of combustion products: arrays in, arrays out, in SI units.

Scalars and arrays broadcast. NaN in gives NaN out, and so does a value outside a method's range.
A docstring cites its source by author; docs/methods.md gives the sources in full.
"""

from pipeline.core import guha, naca, torii
from pipeline.core.air import (
    CFR_1065_AIR,
    OREN_AIR,
    DryAir,
    dry_air_flow_kg_s,
    wet_air_flow_kg_s,
    wet_air_molar_mass_kg_mol,
)
from pipeline.core.air_meters import air_density_kg_m3, orifice_flow_kg_s
from pipeline.core.builtin_fuels import FUELS, find_fuel
from pipeline.core.composites import composite_brake_specific_kg_j, composite_carbon_error
from pipeline.core.composition import BurnedGas, Elements, air_elements, burn, fuel_elements, gas_elements
from pipeline.core.engine import bmep_pa, volumetric_efficiency
from pipeline.core.equilibrium import EQUILIBRIUM_SPECIES, Equilibrium, equilibrium_at_enthalpy, equilibrium_at_temp
from pipeline.core.flame import (
    adiabatic_flame,
    adiabatic_flame_temp_k,
    flame_temp_by_enthalpy_balance_k,
    flame_temp_by_mean_cp_k,
)
from pipeline.core.fuel import Fuel, blend_fuels, h_to_c_from_mass_fractions
from pipeline.core.guha import guha_properties
from pipeline.core.heating_value import (
    chemical_enthalpy_j_mol,
    estimate_lhv_j_kg,
    heating_value_from_bomb_j_kg,
    higher_heating_value_j_kg,
    lhv_at_fuel_temp_j_kg,
    lhv_from_formation_enthalpy_j_kg,
    lhv_from_hhv_j_kg,
)
from pipeline.core.humidity import (
    dew_point_k,
    saturation_pressure_pa,
    vapour_pressure_from_humidity_ratio_pa,
    vapour_pressure_from_relative_humidity_pa,
)
from pipeline.core.properties import (
    GasProperties,
    gas_enthalpy_j,
    gas_properties,
    gas_temp_k,
    mass_fractions,
    mole_fractions,
)
from pipeline.core.standard_conditions import (
    compression_power_factor,
    concentration_at_reference_o2_kg_m3,
    spark_power_factor,
)
from pipeline.core.stoichiometry import (
    MixtureStrength,
    excess_air_from_co2_and_o2_pct,
    mixture_strength,
    stoichiometric_afr,
)
from pipeline.core.transport import TransportProperties, transport_properties

__all__ = [
    "CFR_1065_AIR",
    "EQUILIBRIUM_SPECIES",
    "FUELS",
    "OREN_AIR",
    "BurnedGas",
    "DryAir",
    "Elements",
    "Equilibrium",
    "Fuel",
    "GasProperties",
    "MixtureStrength",
    "TransportProperties",
    "adiabatic_flame",
    "adiabatic_flame_temp_k",
    "air_density_kg_m3",
    "air_elements",
    "blend_fuels",
    "bmep_pa",
    "burn",
    "chemical_enthalpy_j_mol",
    "composite_brake_specific_kg_j",
    "composite_carbon_error",
    "compression_power_factor",
    "concentration_at_reference_o2_kg_m3",
    "dew_point_k",
    "dry_air_flow_kg_s",
    "equilibrium_at_enthalpy",
    "equilibrium_at_temp",
    "estimate_lhv_j_kg",
    "excess_air_from_co2_and_o2_pct",
    "find_fuel",
    "flame_temp_by_enthalpy_balance_k",
    "flame_temp_by_mean_cp_k",
    "fuel_elements",
    "gas_elements",
    "gas_enthalpy_j",
    "gas_properties",
    "gas_temp_k",
    "guha",
    "guha_properties",
    "h_to_c_from_mass_fractions",
    "heating_value_from_bomb_j_kg",
    "higher_heating_value_j_kg",
    "lhv_at_fuel_temp_j_kg",
    "lhv_from_formation_enthalpy_j_kg",
    "lhv_from_hhv_j_kg",
    "mass_fractions",
    "mixture_strength",
    "mole_fractions",
    "naca",
    "orifice_flow_kg_s",
    "saturation_pressure_pa",
    "spark_power_factor",
    "stoichiometric_afr",
    "torii",
    "transport_properties",
    "vapour_pressure_from_humidity_ratio_pa",
    "vapour_pressure_from_relative_humidity_pa",
    "volumetric_efficiency",
    "wet_air_flow_kg_s",
    "wet_air_molar_mass_kg_mol",
]
