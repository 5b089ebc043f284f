"""A log's points as data for the browser, which makes the table, the curves and the comparisons from them."""

from typing import Any

import numpy as np

from pipeline.report.envelope import has_speed_range, is_load_sweep, settings_of
from pipeline.report.html import data_script
from pipeline.report.plots.figure import numbers
from pipeline.report.points import ShownColumn, ShownPoints
from schemas.channels import GASES, NOX_SENSORS, TAILPIPE_GASES
from schemas.tables.analysers import ALL_EMISSIONS, CONVERTED_GASES, EMISSIONS, TAILPIPE_EMISSIONS

_MAX_SPEED_CURVES = 12  # a legend holds no more
_SLOW_ENGINE_RPM = 500  # below this, as on a ship, a speed is set to the single rpm
_MIN_UNCERTAINTY_DIGITS = 1

_LEADING = ("point", "mode", "speed_rpm")  # every view of the table starts with these and the load
_VIEWS = {
    "Performance": (
        *("brake_power_w", "corrected_power_w", "bmep_pa", "fuel_flow_kg_s", "second_fuel_flow_kg_s"),
        *("second_fuel_energy_share", "air_flow_kg_s", "lambda_flow"),
        *("bsfc_g_kwh", "brake_efficiency", "volumetric_efficiency", "egr_mass_fraction", "exhaust_temp_k"),
    ),
    "Emissions": (*(f"{gas}_g_kwh" for gas in EMISSIONS), "combustion_efficiency"),
    "Tailpipe": (*(f"{gas}_g_kwh" for gas in TAILPIPE_EMISSIONS), *(f"{gas}_conversion" for gas in CONVERTED_GASES)),
    "Per kg of fuel": tuple(f"{gas}_g_kg_fuel" for gas in EMISSIONS),
    "At reference O2": tuple(f"{gas}_mg_nm3" for gas in EMISSIONS),
    "Emission rates": (*(f"{gas}_kg_s" for gas in ALL_EMISSIONS), "urea_flow_kg_s"),
    "Analysers": (
        *(name for gas in GASES for name in (f"x_{gas}_measured", f"{gas}_residual")),
        *("lambda_analyser", "lambda_sensor"),
        *(f"x_{name}_measured" for name in (*TAILPIPE_GASES, *NOX_SENSORS)),
    ),
    "Exhaust gas": (
        *("exhaust_flow_kg_s", "burned_gas_mw_g_mol", "x_h2o_wet", "x_co2_wet", "x_o2_wet", "x_co2_dry"),
        *("x_o2_dry", "dry_to_wet", "cp_j_kg_k", "gamma", "exhaust_dew_point_k", "adiabatic_flame_temp_k"),
    ),
    "Conditions": (
        *("first_row", "last_row", "duration_s", "baro_pressure_pa", "vapour_pressure_pa", "intake_temp_k"),
        *("intake_pressure_pa", "exhaust_pressure_pa"),
    ),
}
_AXES = (
    *("torque_nm", "speed_rpm", "brake_power_w", "bmep_pa", "fuel_flow_kg_s", "air_flow_kg_s", "lambda_flow", "point"),
)
# Of each group, the first that the log has gets a curve.
_CURVES = (
    ("bsfc_g_kwh", "air_flow_kg_s"),
    ("brake_efficiency", "burned_gas_mw_g_mol"),
    ("lambda_flow",),
    ("exhaust_temp_k", "x_h2o_wet"),
    ("corrected_power_w",),
    ("second_fuel_energy_share",),
    ("egr_mass_fraction",),
    ("volumetric_efficiency",),
    *(
        (f"{gas}_g_kwh", f"{gas}_g_kg_fuel", f"x_{gas}_measured")
        for gas in GASES
        if gas not in ("co2", "o2", "h2o", "no", "no2")
    ),
)


def points_script(log_id: str, points: ShownPoints | None) -> str:
    """The script that the log's page and its cell's page load."""
    return data_script("pointsOfLog", log_id, _as_data(points) if points and "point" in points else None)


def _as_data(points: ShownPoints) -> dict[str, Any]:
    leading = [name for name in dict.fromkeys((*_LEADING, points.load)) if name in points]
    views = {
        title: [name for name in names if name in points and name not in leading] for title, names in _VIEWS.items()
    }
    if points.has_only_flows:
        views = {"Exhaust gas": views["Exhaust gas"]} | views
    views["Other channels"] = points.extras
    axes = [name for name in _AXES if name in points]
    against, speeds = _arrangement(points)
    curves = [next((name for name in names if name in points), None) for names in _CURVES]
    if against == "speed_rpm":
        curves = [*dict.fromkeys((points.load, "brake_power_w")), *curves]
    shown = dict.fromkeys((*leading, *axes, *(name for names in views.values() for name in names)))
    return {
        "columns": {name: _column(name, points[name]) for name in shown},
        "views": [[title, leading + names] for title, names in views.items() if names],
        "axes": axes,
        "against": against,
        "load": points.load,
        "curves": [name for name in curves if name in shown and name != "point"],
        "extras": points.extras,
        "speeds": speeds,
    }


def _arrangement(points: ShownPoints) -> tuple[str, list[tuple[str, list[int]]]]:
    """What the curves are drawn against, and the name and positions of the points of each line.

    Points that were scattered over the plane have no lines.
    """
    load = points[points.load].values
    speed = points.stored("speed_rpm")
    known = np.flatnonzero(np.isfinite(speed + load))
    if 2 * known.size <= load.size or not has_speed_range(speed[known]):
        is_mixture_sweep = points.varies("lambda_flow") and not points.varies(points.load)
        return "lambda_flow" if is_mixture_sweep else points.load, [("", list(range(load.size)))]
    speeds = settings_of(speed[known])
    if not is_load_sweep(speeds, load[known]).any():
        return "speed_rpm", [("", list(range(load.size)))]
    if speeds.max() >= _MAX_SPEED_CURVES or known.size < load.size:
        return points.load, []
    lines = [known[speeds == setting] for setting in range(speeds.max() + 1)]
    return points.load, [(_speed_name(float(speed[line].mean())), line.tolist()) for line in lines]


def _speed_name(speed_rpm: float) -> str:
    """The speed that was meant, as 1000 for 999."""
    return f"{round(speed_rpm, -1) if speed_rpm > _SLOW_ENGINE_RPM else speed_rpm:.0f} rpm"


def _column(name: str, quantity: ShownColumn) -> dict[str, Any]:
    display, values = quantity.display, quantity.values
    decimals = 0 if name in ("point", "mode", "first_row", "last_row") else quantity.decimals
    column: dict[str, Any] = {"label": display.label, "unit": display.unit, "values": numbers(values, 6)}
    if quantity.u95 is not None and (known := quantity.u95[quantity.u95 > 0]).size:
        # An uncertainty must not round to zero.
        spare = display.digits - _MIN_UNCERTAINTY_DIGITS
        decimals = max(decimals, display.decimals(float(np.median(known)) * 10**spare))
        column["u95"] = numbers(quantity.u95, 3)
    if quantity.std is not None and np.isfinite(quantity.std).any():
        column["std"] = numbers(quantity.std, 3)
    return column | {"decimals": decimals} | ({"doubted": quantity.doubted} if quantity.doubted else {})
