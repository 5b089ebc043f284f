"""Results referred to standard conditions: power to standard air, and a concentration to a reference oxygen."""

import numpy as np

from pipeline.core.arrays import Array, Values, as_array, positive, quiet
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K

# The standard air of the power tests: 100 kPa with 1 kPa of vapour. The formulas round 25 degC to 298 K.
_DRY_PRESSURE_PA, _AIR_TEMP_K = 99e3, 298.0
_NORMAL_MOL_M3 = 101_325.0 / (GAS_CONSTANT_J_MOL_K * 273.15)
_O2_OF_AIR = 0.21  # As European limits count it. The US rules use 0.209.


@quiet
def spark_power_factor(dry_pressure_pa: Values, air_temp_k: Values, standard: str = "iso_1585") -> Array:
    """What a spark-ignition engine's full-load power is multiplied by, to give its power in standard air.

    Parameters
    ----------
    dry_pressure_pa : float or array
        The barometer less the vapour pressure [Pa].
    air_temp_k : float or array
        Temperature at the air inlet [K].
    standard : {"iso_1585", "sae_j1349"}, optional
        Whose formula to use. docs/methods.md writes both out.

    Returns
    -------
    array
        The factor [-]. ISO 1585 allows 0.93 to 1.07.
    """
    pressure_ratio, temp_ratio = _DRY_PRESSURE_PA / positive(dry_pressure_pa), positive(air_temp_k) / _AIR_TEMP_K
    if standard == "iso_1585":
        return pressure_ratio**1.2 * temp_ratio**0.6
    if standard == "sae_j1349":
        return 1.176 * pressure_ratio * np.sqrt(temp_ratio) - 0.176
    raise ValueError(f"The standard is iso_1585 or sae_j1349, not {standard!r}.")


@quiet
def compression_power_factor(
    dry_pressure_pa: Values, air_temp_k: Values, fuel_per_cycle_kg_m3: Values, is_turbocharged: bool = False
) -> Array:
    """The same for compression ignition: the atmospheric factor fa to the power of the engine factor fm (UN R85).

    Parameters
    ----------
    dry_pressure_pa : float or array
        The barometer less the vapour pressure [Pa].
    air_temp_k : float or array
        Temperature at the air inlet, before any compressor [K].
    fuel_per_cycle_kg_m3 : float or array
        Fuel of one cycle over the swept volume, divided by the compressor's pressure ratio [kg/m3, or g/L].
    is_turbocharged : bool, optional
        False also for an engine with a mechanical supercharger.

    Returns
    -------
    array
        The factor [-]. The regulation allows 0.9 to 1.1.
    """
    pressure_ratio, temp_ratio = _DRY_PRESSURE_PA / positive(dry_pressure_pa), positive(air_temp_k) / _AIR_TEMP_K
    atmospheric = pressure_ratio**0.7 * temp_ratio**1.5 if is_turbocharged else pressure_ratio * temp_ratio**0.7
    fuel_mg_l = 1e3 * as_array(fuel_per_cycle_kg_m3)
    return atmospheric ** np.clip(0.036 * fuel_mg_l - 1.14, 0.3, 1.2)


@quiet
def concentration_at_reference_o2_kg_m3(
    x_dry: Values, molar_mass_kg_mol: float, x_o2_dry: Values, x_o2_reference: float
) -> Array:
    """A gas's mass in a normal cubic metre of dry exhaust, had that been diluted with air to a reference oxygen.

    Parameters
    ----------
    x_dry : float or array
        The gas's dry mole fraction [mol/mol].
    molar_mass_kg_mol : float
        The molar mass that the gas is weighed with [kg/mol].
    x_o2_dry : float or array
        The exhaust's dry O2 [mol/mol].
    x_o2_reference : float
        The reference oxygen, such as 0.15 [mol/mol].

    Returns
    -------
    array
        The concentration at 273.15 K and 101.325 kPa [kg/m3], with air counted as 21 % O2.
    """
    dilution = (_O2_OF_AIR - x_o2_reference) / positive(_O2_OF_AIR - as_array(x_o2_dry))
    return as_array(x_dry) * molar_mass_kg_mol * _NORMAL_MOL_M3 * dilution
