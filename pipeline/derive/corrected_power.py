"""Brake power corrected to standard air, for a cell with a `power_correction`."""

from collections.abc import Mapping

import numpy as np

from pipeline import core
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, Values, as_array, positive, quiet
from schemas.rules import Rule
from schemas.tables.findings import Finding

_VALID_FACTORS = {"spark": (0.93, 1.07), "compression": (0.9, 1.1)}
_BOOSTED_RATIO = 1.1  # Ram effects and a gauge's error give an unboosted intake less than this over the barometer.
_FULLEST_UNBOOSTED = 1.15  # No unboosted diesel draws more than this times its swept volume.
_AIR_KG_M3 = 1.2
_STANDARDS = {"iso_1585": "ISO 1585", "sae_j1349": "SAE J1349"}


@quiet
def corrected_power_w(columns: Mapping[str, Values], fuel_kg_s: Array, context: LogContext) -> tuple[Array, Mask]:
    """The power of these rows of `samples`, and the rows whose factor is outside the method's range."""
    cell, ignition = context.cell, context.analysers.ignition.kind
    assert cell.power_correction
    dry_pressure_pa = columns["baro_pressure_pa"] - columns["vapour_pressure_pa"]
    air_temp_k = columns.get("ambient_temp_k", columns["intake_temp_k"])
    if ignition == "spark":
        factor = core.spark_power_factor(dry_pressure_pa, air_temp_k, cell.power_correction)
    else:
        boost = np.maximum(columns["intake_pressure_pa"] / columns["baro_pressure_pa"], 1.0)
        per_cycle_kg_m3 = fuel_kg_s / _swept_m3_s(columns["speed_rpm"], context) / boost
        factor = core.compression_power_factor(dry_pressure_pa, air_temp_k, per_cycle_kg_m3, _is_boosted(context))
    power_w = factor * positive(columns["brake_power_w"])
    low, high = _VALID_FACTORS[ignition]
    return power_w, ~np.isnan(power_w) & ((factor < low) | (factor > high))


def corrects_power(context: LogContext) -> bool:
    """Whether the cell asks for corrected power, and the log has all that it needs."""
    return bool(context.cell.power_correction) and _why_not(context) is None


def power_correction_findings(context: LogContext) -> list[Finding]:
    """Which formula was used and from what, or why there is no corrected power."""
    standard, ignition, logged = context.cell.power_correction, context.analysers.ignition, context.ranges
    if not standard:
        return []
    if cause := _why_not(context):
        return [Rule.POWER_NOT_CORRECTED.finding(f"There is no corrected power: {cause}")]
    engine = f"{ignition.kind} ignition, judging by {ignition.reason}"
    if ignition.kind == "compression":
        engine = f"{'turbocharged' if _is_boosted(context) else 'unboosted'} {engine}"
    thermometer = "ambient_temp" if "ambient_temp" in logged else "intake_temp"
    message = f"Power is corrected by {_STANDARDS[standard]} for {engine}, with `{thermometer}` as the inlet air's."
    doubt = _doubt(context)
    return [Rule.POWER_CORRECTED.finding(f"{message} {doubt}".strip(), severity="warning" if doubt else None)]


def _why_not(context: LogContext) -> str | None:
    logged = context.ranges.keys()
    if not (logged >= {"torque", "speed"} or "power" in logged):
        return "the log has neither `torque` with `speed`, nor `power`."
    if not logged & {"ambient_temp", "intake_temp"}:
        return "it needs the temperature at the air inlet. Name its column as `ambient_temp`, or give a constant."
    if not logged >= {"baro_pressure", context.humidity_channel}:
        return "it needs the barometer and the humidity. Name their columns, or give constants."
    if context.analysers.ignition.kind == "spark":
        return None
    if not context.flow_source.gives_fuel:
        return "for compression ignition it needs the fuel flow."
    if context.cell.power_correction == "sae_j1349":
        return 'dynogas has SAE J1349 for spark ignition only. Use "iso_1585", or set `ignition`.'
    if context.cell.displacement_m3 is None or "speed" not in logged:
        return "for compression ignition it needs the cell's `displacement`, and the `speed`."
    return None


def _doubt(context: LogContext) -> str:
    logged, ignition = context.ranges, context.analysers.ignition
    if ignition.is_toss_up:
        return "The kind of ignition is a guess; set `ignition`."
    if _is_boosted(context) and "ambient_temp" not in logged:
        return "On a boosted engine that may be the charge's; log `ambient_temp` before the compressor."
    if ignition.kind == "compression" and "intake_pressure" not in logged and "air_flow" in logged:
        swept_kg_s = _AIR_KG_M3 * _swept_m3_s(logged["speed"].peak, context)
        if logged["air_flow"].peak > _FULLEST_UNBOOSTED * swept_kg_s:
            return "But the engine draws more air than an unboosted one can; log `intake_pressure`."
    return ""


def _is_boosted(context: LogContext) -> bool:
    intake = context.ranges.get("intake_pressure")
    return intake is not None and intake.peak > _BOOSTED_RATIO * context.ranges["baro_pressure"].median


def _swept_m3_s(speed_rpm: Values, context: LogContext) -> Array:
    """The swept volume times the cycles in a second."""
    assert context.cell.displacement_m3
    return as_array(context.cell.displacement_m3 * positive(speed_rpm) / 60 / (context.cell.strokes // 2))
