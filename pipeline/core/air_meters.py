"""Air flow from a volume meter or an orifice."""

import math

import numpy as np

from pipeline.core.air import OREN_AIR, DryAir, wet_air_molar_mass_kg_mol
from pipeline.core.arrays import Array, Values, positive, quiet, within
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K

_AIR_GAMMA = 1.4
_MAX_PRESSURE_DROP = 0.25  # of the upstream pressure; the expansibility is fitted up to here


@quiet
def air_density_kg_m3(pressure_pa: Values, temp_k: Values, x_h2o: Values, air: DryAir = OREN_AIR) -> Array:
    """The density of humid air as an ideal gas.

    Parameters
    ----------
    pressure_pa : float or array
        Absolute pressure [Pa].
    temp_k : float or array
        Temperature [K].
    x_h2o : float or array
        Mole fraction of water in the air, 0 to 1 [mol/mol].
    air : DryAir, optional
        The dry air.

    Returns
    -------
    array
        Density [kg/m3].
    """
    return positive(pressure_pa) * wet_air_molar_mass_kg_mol(x_h2o, air) / (GAS_CONSTANT_J_MOL_K * positive(temp_k))


@quiet
def orifice_flow_kg_s(
    pressure_drop_pa: Values,
    pressure_pa: Values,
    density_kg_m3: Values,
    diameter_m: float,
    discharge_coefficient: float,
    pipe_diameter_m: float = math.inf,
) -> Array:
    """The steady flow of air through a sharp-edged orifice.

    Parameters
    ----------
    pressure_drop_pa : float or array
        Pressure drop across the orifice, up to a quarter of `pressure_pa` [Pa].
    pressure_pa, density_kg_m3 : float or array
        Absolute pressure and density ahead of it [Pa, kg/m3].
    diameter_m : float
        Its bore [m].
    discharge_coefficient : float
        From its calibration; near 0.6 [-].
    pipe_diameter_m : float, optional
        Bore of the pipe ahead of it [m]. An air box draws from the room, and has none.

    Returns
    -------
    array
        Mass flow [kg/s].

    Notes
    -----
    The equation and the expansibility are those that the Python package `fluids` cites from ISO 5167-2:2003. The
    standard itself was not read, and does not cover an air box. A pulsating flow reads high.
    """
    if not 0 < diameter_m < pipe_diameter_m:
        raise ValueError("The orifice's diameter must be positive, and smaller than the pipe's.")
    beta_4 = (diameter_m / pipe_diameter_m) ** 4
    drop = within(pressure_drop_pa / positive(pressure_pa), 0, _MAX_PRESSURE_DROP)
    expansibility = 1 - (0.351 + 0.256 * beta_4 + 0.93 * beta_4**2) * (1 - (1 - drop) ** (1 / _AIR_GAMMA))
    flux_kg_m2_s = np.sqrt(2 * positive(density_kg_m3) * pressure_drop_pa / (1 - beta_4))
    flow_kg_s: Array = discharge_coefficient * math.pi / 4 * diameter_m**2 * expansibility * flux_kg_m2_s
    return flow_kg_s
