"""The carbon balance of 40 CFR 1065.643, with the limits of 1065.543."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask, Values, as_array, positive, quiet
from pipeline.core.constants import ATOMIC_MASS_KG_MOL, MOLAR_MASS_KG_MOL

# 1065.1005(f)(2): NOx weighs as NO2, and THC as CH1.85 for each carbon atom.
EMISSION_MOLAR_MASS_KG_MOL = {
    "co2": MOLAR_MASS_KG_MOL["co2"],
    "co": MOLAR_MASS_KG_MOL["co"],
    "thc": ATOMIC_MASS_KG_MOL["C"] + 1.85 * ATOMIC_MASS_KG_MOL["H"],
    "nox": MOLAR_MASS_KG_MOL["no2"],
    **{gas: MOLAR_MASS_KG_MOL[gas] for gas in ("ch4", "nh3", "h2")},
    "n2o": 2 * ATOMIC_MASS_KG_MOL["N"] + ATOMIC_MASS_KG_MOL["O"],
}
# The limits of 1065.543. The two absolute ones are per unit of the engine's maximum power.
RELATIVE_LIMIT = 0.02
_MASS_LIMIT_KG_W = 0.007e-6  # 0.007 g/kW
_RATE_LIMIT_KG_J = 0.31e-6 / 3600  # 0.31 g/(kW h)


@dataclass(frozen=True)
class CarbonBalance:
    """The carbon that left less the carbon that entered, in three measures, with the limits of 40 CFR 1065.543.

    Attributes
    ----------
    error_kg : array
        The difference [kg].
    error_kg_s : array
        The difference over the duration [kg/s].
    relative_error : array
        The difference over the carbon that entered [-]. Its limit is 0.02.
    limit_kg, limit_kg_s : float
        The limits of the first two, in their units; NaN without a rated power.
    """

    error_kg: Array
    error_kg_s: Array
    relative_error: Array
    limit_kg: float
    limit_kg_s: float

    @property
    def within_limits(self) -> Mask:
        """Whether the interval passes, which takes any one of the three errors within its limit."""
        return (
            (abs(self.error_kg) <= self.limit_kg)
            | (abs(self.error_kg_s) <= self.limit_kg_s)
            | (abs(self.relative_error) <= RELATIVE_LIMIT)
        )


@quiet
def carbon_balance(
    *,
    exhaust_carbon_kg: Values,
    fuel_carbon_kg: Values,
    air_carbon_kg: Values,
    duration_s: Values,
    rated_power_w: float = math.nan,
) -> CarbonBalance:
    """The carbon balance of a test interval (40 CFR 1065.643).

    Parameters
    ----------
    exhaust_carbon_kg : float or array
        Carbon in the exhaust's CO2, CO and THC [kg].
    fuel_carbon_kg : float or array
        Carbon in the fuel and any other injected fluid [kg].
    air_carbon_kg : float or array
        Carbon in the CO2 of the intake air [kg].
    duration_s : float or array
        Length of the interval [s].
    rated_power_w : float, optional
        The engine's maximum power, which sets the absolute limits [W].

    Returns
    -------
    CarbonBalance
        The errors and their limits. They prove nothing if the exhaust flow was computed from the fuel flow.
    """
    supplied_kg = as_array(fuel_carbon_kg) + air_carbon_kg
    error_kg = exhaust_carbon_kg - supplied_kg
    return CarbonBalance(
        error_kg=error_kg,
        error_kg_s=error_kg / positive(duration_s),
        relative_error=error_kg / positive(supplied_kg),
        limit_kg=_MASS_LIMIT_KG_W * rated_power_w,
        limit_kg_s=_RATE_LIMIT_KG_J * rated_power_w,
    )


def emitted_carbon(masses: Mapping[str, Values]) -> Array:
    """The carbon in masses, or mass flows, of CO2, CO, THC and methane (1065.643(c)). THC includes the methane."""
    moles = {gas: mass / EMISSION_MOLAR_MASS_KG_MOL[gas] for gas, mass in masses.items()}
    if "ch4" in moles:
        moles["ch4"] = np.maximum(moles["ch4"] - np.maximum(moles.get("thc", 0.0), 0.0), 0.0)
    return as_array(ATOMIC_MASS_KG_MOL["C"] * sum(moles.values()))
