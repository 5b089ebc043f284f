"""The few numbers with which a log's page opens, and the tables of its totals and its cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.core.arrays import Array
from pipeline.report.points import ShownColumn, ShownPoints
from schemas.record import Results
from schemas.tables.analysers import ALL_EMISSIONS, EMISSIONS
from schemas.tables.column import doubtful_names
from schemas.tables.display import Display, display_of, gas_label
from schemas.tables.logs import LOGS
from schemas.tables.samples import SAMPLES

_MAX_FIGURES = 6  # one row of the page
_CYCLE_COLUMNS = ("speed_rpm", "torque_nm", "brake_power_w", "fuel_flow_kg_s", "second_fuel_flow_kg_s")
_OF_EXHAUST = ("x_h2o_wet", "x_co2_dry", "x_o2_dry", "burned_gas_mw_g_mol", "cp_j_kg_k", "lambda_flow")
_TOTALLED = sorted((gas for gas in EMISSIONS if gas != "nox_corrected"), key=lambda gas: gas != "nox")
_LEADING_WEIGHTED = ("BSFC", "NOx", "Tailpipe NOx")
_OF_CATALYST = ("tailpipe_nox_g_kwh", "nox_conversion")
# The columns of the table of totals: the name in `logs`, the heading and the unit.
_TOTALS = (("{}_g", "Mass", "g"), ("{}_g_kwh", "Brake-specific", "g/kWh"), ("{}_g_kg_fuel", "Per fuel", "g/kg"))
_TAILPIPE_TOTALS = (
    ("tailpipe_{}_g", "Tailpipe mass", "g"),
    ("tailpipe_{}_g_kwh", "Tailpipe", "g/kWh"),
    ("{}_conversion", "Conversion", "%"),
)


class Figure(NamedTuple):
    """One key figure, as text."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""
    is_doubtful: bool = False


class TotalsTable(NamedTuple):
    """Each gas's totals over a log."""

    headings: list[tuple[str, str]]  # label and unit
    rows: list[tuple[str, list[Figure | None]]]


@dataclass(frozen=True)
class ModeTable:
    """A weighted cycle's modes. Each row has the mode, and its values unless it is missing."""

    columns: list[Display]
    rows: list[tuple[int, str, str, str, list[Figure]]]  # number, label, weight, points and values


def cycle_figures(results: Results) -> list[Figure]:
    """A weighted cycle's results; none when a mode is missing."""
    weighted = results.cycle.weighted if results.cycle else {}
    return [_of_log(column.name, weighted[column.name], results) for column in LOGS.columns if column.name in weighted]


def point_figures(points: ShownPoints, results: Results) -> list[Figure]:
    """Of a test of steady points. A cycle's results come first."""
    weighted = sorted(cycle_figures(results), key=lambda figure: not figure.label.startswith(_LEADING_WEIGHTED))
    extremes = [
        _extreme(points, "Highest power", "brake_power_w", 1),
        _extreme(points, "Highest corrected power", "corrected_power_w", 1),
        _extreme(points, "Highest torque", "torque_nm", 1),
        _extreme(points, "Best BSFC", "bsfc_g_kwh", -1),
        _extreme(points, "Best efficiency", "brake_efficiency", 1),
    ]
    names = ("lambda_flow", "nox_g_kwh" if "nox_g_kwh" in points else "x_nox_measured", "exhaust_temp_k")
    ranges = [_range_of(points, name) for name in (*names, "fuel_flow_kg_s", "air_flow_kg_s")]
    of_catalyst = [_total(name, results, "over the log") or _range_of(points, name) for name in _OF_CATALYST]
    return [figure for figure in (*weighted, *of_catalyst, *extremes, *ranges) if figure][:_MAX_FIGURES]


def exhaust_figures(points: ShownPoints) -> list[Figure]:
    """Of a log that has flows and nothing to check them by, whose result is the exhaust gas."""
    return [_range(points[name]) for name in _OF_EXHAUST if name in points]


def series_figures(results: Results, extremes: Mapping[str, Array]) -> list[Figure]:
    """Of a transient test. `extremes` holds, for some columns of `samples`, the highest and lowest among others."""
    totals = dict(results.conclusion)
    per = "_g_kwh" if any(totals.get(f"{gas}_g_kwh") is not None for gas in _TOTALLED) else "_g"
    nox, *others = (f"{gas}{per}" for gas in _TOTALLED)
    names = ("work_kwh", "bsfc_g_kwh", nox, f"tailpipe_{nox}", "nox_conversion", *others)
    figures = [_of_log(name, totals[name], results, "over the log") for name in names if totals.get(name) is not None]
    for name in ("brake_power_w", "speed_rpm", "fuel_flow_kg_s", "air_flow_kg_s", "exhaust_temp_k"):
        if name in extremes:
            display = display_of(SAMPLES[name])
            figures.append(_range(ShownColumn(display, display.convert(extremes[name]))))
    return figures[:_MAX_FIGURES]


def engine_totals(results: Results) -> list[Figure]:
    """The work, the fuel and their ratio over the whole log."""
    return [figure for name in ("work_kwh", "fuel_kg", "bsfc_g_kwh") if (figure := _total(name, results))]


def emission_totals(results: Results) -> TotalsTable:
    """Each gas with its mass over the whole log, that per kWh and per kg of fuel, and the same at the tailpipe."""
    has_tailpipe = any(_total(f"tailpipe_{gas}_g", results) for gas in EMISSIONS)
    columns = (*_TOTALS, *_TAILPIPE_TOTALS) if has_tailpipe else _TOTALS
    rows = [(gas_label(gas), [_total(name.format(gas), results) for name, _, _ in columns]) for gas in EMISSIONS]
    return TotalsTable([(label, unit) for _, label, unit in columns], [row for row in rows if any(row[1])])


def _total(name: str, results: Results, detail: str = "") -> Figure | None:
    value = getattr(results.conclusion, name, None)  # Not every gas has every result.
    return None if value is None else _of_log(name, value, results, detail)


def mode_table(points: ShownPoints, results: Results) -> ModeTable | None:
    """The rates that the cycle weights. A mode that was run more than once shows the mean of its points."""
    if results.cycle is None:
        return None
    shown = [points[name] for name in (*_CYCLE_COLUMNS, *(f"{gas}_kg_s" for gas in ALL_EMISSIONS)) if name in points]
    duration_s = np.nan_to_num(points.stored("duration_s"), nan=1.0)
    rows = []
    for mode in results.cycle.modes:
        own = np.isin(points.stored("point"), mode.points)
        values = [_mean(quantity, own, duration_s) for quantity in shown] if own.any() else []
        rows.append((mode.number, mode.label, f"{mode.weight:g}", ", ".join(map(str, mode.points)), values))
    return ModeTable([quantity.display for quantity in shown], rows)


def _mean(quantity: ShownColumn, is_own: np.ndarray, weights: Array) -> Figure:
    known = is_own & np.isfinite(quantity.values)
    text = f"{np.average(quantity.values[known], weights=weights[known]):z.{quantity.decimals}f}" if known.any() else ""
    return Figure(quantity.display.label, text, is_doubtful=bool(known[list(quantity.doubted)].any()))


def _of_log(name: str, value: float, results: Results, detail: str = "") -> Figure:
    display = display_of(LOGS[name])
    is_doubtful = name in doubtful_names(results.conclusion.doubtful)
    return Figure(display.label, display.text(value), display.unit, detail, is_doubtful)


def _extreme(points: ShownPoints, label: str, name: str, sign: int) -> Figure | None:
    if (quantity := points.get(name)) is None:
        return None
    best = int(np.nanargmax(sign * quantity.values))
    decimals = quantity.display.decimals(quantity.values[best])
    unit = quantity.display.unit
    if quantity.u95 is not None and np.isfinite(quantity.u95[best]):
        unit = f"± {quantity.u95[best]:.{decimals}f} {unit}"
    where = [
        f"{value:.{max(points[axis].decimals - 1, 0)}f} {points[axis].display.unit}"
        for axis in ("speed_rpm", "torque_nm")
        if axis != name and axis in points and np.isfinite(value := points[axis].values[best])
    ]
    detail = f"at {', '.join(where)}" if where else f"at point {points['point'].values[best]:.0f}"
    return Figure(label, f"{quantity.values[best]:z.{decimals}f}", unit, detail, best in quantity.doubted)


def _range_of(points: ShownPoints, name: str) -> Figure | None:
    return _range(points[name]) if name in points else None


def _range(quantity: ShownColumn) -> Figure:
    low, high = float(np.nanmin(quantity.values)), float(np.nanmax(quantity.values))
    decimals = quantity.display.decimals(max(abs(low), abs(high)) * 10 ** (quantity.display.digits - 3))
    ends = dict.fromkeys(f"{end:z.{decimals}f}" for end in (low, high))
    return Figure(quantity.display.label, " to ".join(ends), quantity.display.unit, is_doubtful=bool(quantity.doubted))
