"""Exhaust gas recirculation, from the CO2 or O2 in the intake. It is a mixing balance; no regulation defines it."""

from dataclasses import dataclass

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir, wet_air_molar_mass_kg_mol
from pipeline.core.analysers.readings import GasReading
from pipeline.core.arrays import Array, Values, as_array, nan_unless, quiet

# With the exhaust this near to air, an analyser's zero error alone moves the ratio by several points.
_MIN_CONTRAST = 0.005


@dataclass(frozen=True)
class Recirculation:
    """The share of exhaust in the charge, in three measures.

    Attributes
    ----------
    mass_fraction : array
        Of the charge's mass [kg/kg].
    mole_fraction : array
        Of its wet moles [mol/mol].
    dry_ratio : array
        Of its dry moles, which is the usual ratio of dry CO2 readings [mol/mol].
    """

    mass_fraction: Array
    mole_fraction: Array
    dry_ratio: Array


@quiet
def recirculation(
    gas: str,
    intake: GasReading,
    exhaust: GasReading,
    *,
    x_h2o_exhaust: Values,
    exhaust_molar_mass_kg_mol: Values,
    x_h2o_air: Values,
    air: DryAir = OREN_AIR,
) -> Recirculation:
    """The EGR rate at which air and exhaust mix to the intake's reading. The exhaust keeps all its water.

    Parameters
    ----------
    gas : {"co2", "o2"}
        The gas that is read.
    intake, exhaust : GasReading
        Its readings in the charge and in the exhaust, each on its own basis.
    x_h2o_exhaust : float or array
        Mole fraction of water in the exhaust [mol/mol].
    exhaust_molar_mass_kg_mol : float or array
        Molar mass of the wet exhaust [kg/mol].
    x_h2o_air : float or array
        Mole fraction of water in the fresh air [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    Recirculation
        The rates; NaN where the exhaust is within 0.5 vol % of air, as at a fuel cut. Noise can make them negative.
    """
    if gas not in ("co2", "o2"):
        raise ValueError(f"EGR is found from co2 or o2, not from {gas!r}.")
    exhaust_dry_share, air_dry_share = 1 - as_array(x_h2o_exhaust), 1 - as_array(x_h2o_air)
    in_air, in_exhaust = air.x[gas], as_array(exhaust.dry(x_h2o_exhaust / exhaust_dry_share))
    in_exhaust = nan_unless(np.abs(in_exhaust - in_air) > _MIN_CONTRAST, in_exhaust)

    # A sample holds either all the charge's water, or as much as its dryer leaves.
    undried = (intake.x - in_air * air_dry_share) / (in_exhaust * exhaust_dry_share - in_air * air_dry_share)
    dried_ratio = (intake.x / (1 - as_array(intake.residual_water)) - in_air) / (in_exhaust - in_air)
    dried = dried_ratio / (dried_ratio + (1 - dried_ratio) * exhaust_dry_share / air_dry_share)
    keeps_water = x_h2o_air + undried * (air_dry_share - exhaust_dry_share) < intake.residual_water
    moles = np.where(keeps_water & (intake.residual_water > 0), undried, dried)

    def share(per_exhaust_mol: Values, per_air_mol: Values) -> Array:
        return as_array(moles * per_exhaust_mol / (moles * per_exhaust_mol + (1 - moles) * per_air_mol))

    by_mass = share(exhaust_molar_mass_kg_mol, wet_air_molar_mass_kg_mol(x_h2o_air, air))
    return Recirculation(by_mass, as_array(moles), share(exhaust_dry_share, air_dry_share))
