"""What one log's speed and torque say about its meters. These are clues for the reader, and decide nothing."""

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.air import wet_air_molar_mass_kg_mol
from pipeline.core.arrays import Array
from pipeline.core.constants import GAS_CONSTANT_J_MOL_K
from pipeline.diagnosis.explanation import Claim
from pipeline.timeseries.thinned import Arrays
from schemas.tables.causes import Cause
from schemas.text import percent

_SAME_SPEED = 0.03  # a governor's droop
_MIN_AIR_CHANGE = 0.05  # an engine's breathing changes this much with load by itself


def clue(claim: Claim, context: LogContext, points: Arrays) -> str:
    """A sentence on what the engine would be like if this meter were right, and if not; empty when there is none."""
    if claim.size is None or claim.ratio_error is None:
        return ""
    if claim.cause == Cause.AIR_METER:
        return _breathing(context, points)
    efficiency = points["brake_power_w"] / points["fuel_power_w"]
    if claim.cause != Cause.FUEL_METER or not np.any(efficiency > 0):
        return ""
    return f"By this meter, brake efficiency peaks at {percent(float(np.nanmax(efficiency)))}."


def _breathing(context: LogContext, points: Arrays) -> str:
    cell, speed_rpm = context.cell, points["speed_rpm"]
    air_m3 = intake_air_m3_s(context, points) / (speed_rpm / 60) * cell.strokes / 2  # in a cycle
    is_known = np.isfinite(air_m3) & (air_m3 > 0)
    if not is_known.any():
        return ""
    has_pressure = "intake_pressure" in context.ranges
    by_load = air_m3[is_known][np.argsort(context.fuel_kg_s(points)[is_known] / speed_rpm[is_known], kind="stable")]
    if cell.displacement_m3:
        light, heavy = (f"{air / cell.displacement_m3:.2f}" for air in (by_load[0], by_load[-1]))
        values = light if light == heavy else f"{light} at the lightest load and {heavy} at the heaviest"
        return f"By this meter, volumetric efficiency{'' if has_pressure else ' on the barometer'} is {values}."
    change = float(by_load[-1] / by_load[0] - 1)
    is_one_speed = np.ptp(speed_rpm[is_known]) < _SAME_SPEED * speed_rpm[is_known].max()
    # Without the manifold's pressure, a throttle or a turbocharger explains any rise.
    if not is_one_speed or abs(change) < _MIN_AIR_CHANGE or (change > 0 and not has_pressure):
        return ""
    verb = "rises" if change > 0 else "falls"
    return f"By this meter, volumetric efficiency {verb} by {percent(change)} with load, at one speed."


def intake_air_m3_s(context: LogContext, points: Arrays) -> Array:
    """The metered air, with any measured EGR, as a volume at the intake state. The two weigh much the same by mole."""
    molar_mass = wet_air_molar_mass_kg_mol(points["vapour_pressure_pa"] / points["baro_pressure_pa"], context.air)
    air_mol_s = points["air_flow_kg_s"] / molar_mass
    if context.analysers.egr_gases:
        air_mol_s = air_mol_s / (1 - points["egr_mass_fraction"])
    return air_mol_s * GAS_CONSTANT_J_MOL_K * points["intake_temp_k"] / points["intake_pressure_pa"]
