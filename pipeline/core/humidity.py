"""Water vapour in air and exhaust (40 CFR 1065.645). Always over liquid water, supercooled below 0 degC."""

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir
from pipeline.core.arrays import Array, Values, horner, positive, quiet, within
from pipeline.core.constants import MOLAR_MASS_KG_MOL

_TRIPLE_POINT_K = 273.16
# -50 to 100 degC, with room for the rounding of a conversion from degC or degF.
_RANGE_K = (223.15 - 1e-9, 373.15 + 1e-9)
_LN_10 = float(np.log(10))


def saturation_pressure_pa(temp_k: Values) -> Array:
    """Saturation pressure of water over the liquid (40 CFR 1065.645(a)).

    Parameters
    ----------
    temp_k : float or array
        Temperature, 223.15 to 373.15 [K]. A gas's dew point gives the vapour pressure of that gas.

    Returns
    -------
    array
        Vapour pressure [Pa].
    """
    ratio = within(temp_k, *_RANGE_K) / _TRIPLE_POINT_K
    rise = 1 - 1 / ratio
    log10_kpa = (
        10.79574 * rise
        - 5.02800 * np.log10(ratio)
        + 1.50475e-4 * (1 - np.exp(-8.2969 * _LN_10 * (ratio - 1)))
        + 0.42873e-3 * (np.exp(4.76955 * _LN_10 * rise) - 1)
        - 0.2138602
    )
    pressure_pa: Array = 1e3 * np.exp(_LN_10 * log10_kpa)
    return pressure_pa


_RANGE_PA = (float(saturation_pressure_pa(_RANGE_K[0])), float(saturation_pressure_pa(_RANGE_K[1])))


def vapour_pressure_from_relative_humidity_pa(relative_humidity: Values, temp_k: Values) -> Array:
    """Vapour pressure from relative humidity (40 CFR 1065.645(c)).

    Parameters
    ----------
    relative_humidity : float or array
        Relative humidity, 0 to 1 [-].
    temp_k : float or array
        Temperature at the humidity sensor, 223.15 to 373.15 [K].

    Returns
    -------
    array
        Partial pressure of the water [Pa].
    """
    return within(relative_humidity, 0, 1) * saturation_pressure_pa(temp_k)


@quiet
def vapour_pressure_from_humidity_ratio_pa(
    humidity_ratio_kg_kg: Values, pressure_pa: Values, air: DryAir = OREN_AIR
) -> Array:
    """Vapour pressure from the humidity ratio, for an ideal gas.

    Parameters
    ----------
    humidity_ratio_kg_kg : float or array
        Water over dry air, 0 or more [kg/kg].
    pressure_pa : float or array
        Absolute pressure [Pa].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Partial pressure of the water [Pa].
    """
    water_per_dry_air = within(humidity_ratio_kg_kg, 0) * (air.molar_mass_kg_mol / MOLAR_MASS_KG_MOL["h2o"])
    return positive(pressure_pa) * water_per_dry_air / (1 + water_per_dry_air)


def dew_point_k(vapour_pressure_pa: Values) -> Array:
    """Dew point over liquid water (40 CFR 1065.645(d)).

    Parameters
    ----------
    vapour_pressure_pa : float or array
        Partial pressure of the water [Pa].

    Returns
    -------
    array
        Dew point [K], from 223.15 to 373.15 K.
    """
    log_pa = np.log(within(vapour_pressure_pa, *_RANGE_PA))
    numerator = horner((207.98233, -20.156028, 0.46778925, -9.2288067e-6), log_pa)
    return numerator / horner((1.0, -0.13319669, 5.6577518e-3, -7.5172865e-5), log_pa)
