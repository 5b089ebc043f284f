"""Printing an answer: a table in the units of the test cell, or JSON in the units that its keys name."""

import json
import math
from collections.abc import Mapping

from pipeline.core.arrays import Values
from pipeline.core.constants import G_H_PER_KG_S
from schemas.errors import UsageError

# For each key: its label, the table's unit, and the factor to that unit.
_ROWS: dict[str, tuple[str, str, float]] = {
    "fuel": ("Fuel", "", 1),
    "h_to_c": ("H/C", "", 1),
    "o_to_c": ("O/C", "", 1),
    "n_to_c": ("N/C", "", 1),
    "s_to_c": ("S/C", "", 1),
    "fuel_c_fraction": ("Carbon by mass", "%", 100),
    "fuel_h_fraction": ("Hydrogen by mass", "%", 100),
    "fuel_o_fraction": ("Oxygen by mass", "%", 100),
    "fuel_n_fraction": ("Nitrogen by mass", "%", 100),
    "fuel_s_fraction": ("Sulfur by mass", "%", 100),
    "lhv_j_kg": ("Lower heating value", "MJ/kg", 1e-6),
    "hhv_j_kg": ("Higher heating value", "MJ/kg", 1e-6),
    "stoichiometric_afr": ("Stoichiometric air-fuel ratio", "", 1),
    "stoichiometric_x_co2_dry": ("Stoichiometric CO2, dry", "%", 100),
    "co2_kg_kg": ("CO2 per fuel", "kg/kg", 1),
    "stoichiometric_flame_temp_k": ("Stoichiometric flame, 25 degC and 1 atm", "K", 1),
    "air_flow_kg_s": ("Air flow", "kg/h", 3600),
    "fuel_flow_kg_s": ("Fuel flow", "kg/h", 3600),
    "exhaust_flow_kg_s": ("Exhaust flow", "kg/h", 3600),
    "exhaust_flow_mol_s": ("Exhaust flow", "mol/s", 1),
    "fuel_air_ratio": ("Fuel-air ratio", "", 1),
    "added_fuel_air_ratio": ("Fuel added, per air", "", 1),
    "added_air_ratio": ("Air added, per original air", "", 1),
    "afr_dry": ("Air-fuel ratio, dry air", "", 1),
    "lambda": ("Lambda", "", 1),
    "equivalence_ratio": ("Equivalence ratio", "", 1),
    "excess_air_pct": ("Excess air", "%", 1),
    "dry_to_wet": ("Dry to wet factor", "", 1),
    "burned_gas_mw_g_mol": ("Molar mass", "g/mol", 1),
    "exhaust_dew_point_k": ("Dew point", "K", 1),
    "property_temp_k": ("Properties at", "K", 1),
    "cp_j_kg_k": ("cp, frozen", "J/(kg K)", 1),
    "cv_j_kg_k": ("cv, frozen", "J/(kg K)", 1),
    "gamma": ("Gamma", "", 1),
    "gas_constant_j_kg_k": ("Gas constant", "J/(kg K)", 1),
    "enthalpy_j_kg": ("Enthalpy above 25 degC", "kJ/kg", 1e-3),
    "entropy_j_kg_k": ("Entropy", "J/(kg K)", 1),
    "density_kg_m3": ("Density", "kg/m3", 1),
    "speed_of_sound_m_s": ("Speed of sound", "m/s", 1),
    "viscosity_pa_s": ("Viscosity", "uPa s", 1e6),
    "thermal_conductivity_w_m_k": ("Conductivity, frozen", "mW/(m K)", 1e3),
    "prandtl": ("Prandtl number", "", 1),
    "adiabatic_flame_temp_k": ("Adiabatic flame temperature", "K", 1),
    "undissociated_flame_temp_k": ("  without dissociation", "K", 1),
    "mean_cp_flame_temp_k": ("  by a mean cp", "K", 1),
    "weighted_power_w": ("Weighted power", "kW", 1e-3),
    "weighted_flow_kg_s": ("Weighted flow", "g/h", G_H_PER_KG_S),
    "weighted_g_kwh": ("Weighted result", "g/kWh", 1),
    "egr_mass_fraction": ("EGR by mass", "%", 100),
    "egr_dry_ratio": ("EGR as the usual dry ratio", "%", 100),
    "brake_power_w": ("Brake power", "kW", 1e-3),
    "torque_nm": ("Torque", "Nm", 1),
    "bmep_pa": ("BMEP", "bar", 1e-5),
    "volumetric_efficiency": ("Volumetric efficiency", "%", 100),
    "temp_k": ("Temperature", "K", 1),
}
_SMALLEST_SHOWN_FRACTION = 1e-9


def show(answer: Mapping[str, Values | str | None], notes: list[str], as_json: bool) -> None:
    """Print the answer and its notes.

    What has no finite value is null in JSON. The table leaves it out, and species below 0.001 ppm too.
    """
    values = {key: _plain(value) for key, value in answer.items()}
    if as_json:
        print(json.dumps({**values, "notes": notes}, indent=2))
        return
    rows = [row for key, value in values.items() if value is not None and (row := _row(key, value))]
    label_width, value_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    for label, number, unit in rows:
        print(f"{label:<{label_width}}  {number:>{value_width}} {unit}".rstrip())
    for note in notes:
        print(f"Note: {note}")


def require_finite(value: Values, otherwise: str) -> float:
    """The value as a float, or a usage error with the message `otherwise` if it is NaN or infinite."""
    if not math.isfinite(value):
        raise UsageError(otherwise)
    return float(value)


def _plain(value: Values | str | None) -> float | str | None:
    if value is None or isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None


def _row(key: str, value: float | str) -> tuple[str, str, str] | None:
    if isinstance(value, str):
        return _ROWS[key][0], value, ""
    if key.startswith("x_"):
        if value < _SMALLEST_SHOWN_FRACTION:
            return None
        _, species, basis = key.split("_")
        label = f"{'Ar' if species == 'ar' else species.upper()}, {basis}"
        unit, factor = ("%", 100.0) if value >= 1e-3 else ("ppm", 1e6)
    else:
        label, unit, factor = _ROWS[key]
    if unit == "K":
        return label, f"{value:.1f}", f"K ({value - 273.15:.1f} degC)"
    # Rounding first keeps a zero that is off by rounding from being shown as 1e-14.
    return label, f"{round(value * factor, 9) + 0.0:.5g}", unit
