"""An engine's figures per swept volume. They follow from their definitions."""

import math

from pipeline.core.arrays import Array, Values, as_array, positive, quiet, within
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K


@quiet
def bmep_pa(torque_nm: Values, displacement_m3: Values, strokes: int = 4) -> Array:
    """Brake mean effective pressure: the brake work of one cycle over the swept volume.

    Parameters
    ----------
    torque_nm : float or array
        Brake torque [N m].
    displacement_m3 : float or array
        Swept volume of all cylinders [m3].
    strokes : {2, 4}, optional
        Strokes of a cycle.

    Returns
    -------
    array
        BMEP [Pa]; negative when motored.
    """
    return math.tau * _turns_per_cycle(strokes) * as_array(torque_nm) / positive(displacement_m3)


@quiet
def volumetric_efficiency(
    charge_mol_s: Values,
    temp_k: Values,
    pressure_pa: Values,
    speed_rpm: Values,
    displacement_m3: Values,
    strokes: int = 4,
) -> Array:
    """The volume that the engine draws in a cycle, as an ideal gas at a reference state, over its swept volume.

    Parameters
    ----------
    charge_mol_s : float or array
        Flow of wet air, with any recirculated exhaust [mol/s].
    temp_k, pressure_pa : float or array
        The reference state, such as the intake manifold's [K, Pa absolute].
    speed_rpm : float or array
        Engine speed [1/min].
    displacement_m3 : float or array
        Swept volume of all cylinders [m3].
    strokes : {2, 4}, optional
        Strokes of a cycle.

    Returns
    -------
    array
        Volumetric efficiency [-]; NaN unless the engine turns.
    """
    drawn_m3_s = within(charge_mol_s, 0) * GAS_CONSTANT_J_MOL_K * positive(temp_k) / positive(pressure_pa)
    return drawn_m3_s / (positive(displacement_m3) * positive(speed_rpm) / (60 * _turns_per_cycle(strokes)))


def _turns_per_cycle(strokes: int) -> int:
    if strokes not in (2, 4):
        raise ValueError(f"A cycle has 2 or 4 strokes, not {strokes}.")
    return strokes // 2
