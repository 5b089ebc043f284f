"""What the catalyst between two benches does: each gas before and after it, and its conversion against temperature."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from pipeline.core.arrays import Array, positive, quiet
from pipeline.report.plots.figure import PALETTE, Plot, Trace, numbers, point_markers, series
from pipeline.report.plots.series import OverTime
from pipeline.report.points import ShownColumn, ShownPoints
from schemas.channels import tailpipe
from schemas.record import Results
from schemas.tables.analysers import CONVERTED_GASES
from schemas.tables.display import display_of, gas_label
from schemas.tables.samples import SAMPLES

_GASES = sorted(CONVERTED_GASES, key=lambda gas: gas != "nox")
_TEMP = "exhaust_temp_k"
_SHORTEST_WINDOW_S = 15.0  # A catalyst stores and releases, and two benches respond at unlike speeds.
_MOST_WINDOWS = 400
_LITTLE_GAS = 0.05  # With under this share of a usual window's gas, a window shows only the analysers' lags.
_PURGED_CO2 = 0.5  # With under this share of the first bench's CO2, the second bench is not on the exhaust.
_CONVERSION_AXIS = {"zeroline": True, "autorangeoptions": {"include": [-2, 103]}}


def steady_plots(points: ShownPoints) -> list[Plot]:
    """For each gas that both benches measure, the two against the load, and the conversion."""
    plots = (plot for gas in _GASES for plot in (_both_benches(points, gas), _conversion_of_points(points, gas)))
    return [plot for plot in plots if plot]


def _both_benches(points: ShownPoints, gas: str) -> Plot | None:
    """As masses, since the benches' readings may be on different bases."""
    pairs = ((f"{gas}_{ending}", f"{tailpipe(gas)}_{ending}") for ending in ("g_kwh", "kg_s"))
    pair = next((names for names in pairs if points.keys() >= set(names)), None)
    if pair is None:
        return None
    against, unit = points[points.load], points[pair[0]].display.unit
    traces = [
        _markers(label, points, against, points[name], style)
        for style, (label, name) in enumerate(zip(("first bench", "tailpipe"), pair, strict=True))
    ]
    layout = {"yaxis": {"rangemode": "tozero"}}
    return Plot(f"{gas_label(gas)} at both benches", traces, against.display.heading, unit, layout=layout)


def _conversion_of_points(points: ShownPoints, gas: str) -> Plot | None:
    if (conversion := points.get(f"{gas}_conversion")) is None:
        return None
    against = points.get(_TEMP) or points[points.load]
    return _conversion_plot(gas, _markers("points", points, against, conversion, 0), against.display.heading)


def _markers(name: str, points: ShownPoints, against: ShownColumn, shown: ShownColumn, style: int) -> Trace:
    """With their uncertainty, and hollow where they are in doubt."""
    trace, color = point_markers(name, against.values, shown.values, points["point"].values), PALETTE[style]
    symbols = np.full(shown.values.size, "diamond" if style else "circle", object)
    symbols[list(shown.doubted)] = "circle-open-dot"
    trace["marker"] |= {"color": color, "symbol": symbols.tolist()}
    trace["cliponaxis"] = False  # A good catalyst puts the tailpipe's markers on the axis.
    if shown.u95 is not None:
        trace["error_y"] = {"array": numbers(shown.u95, 3), "color": color, "thickness": 0.8, "width": 2}
    return trace


def _conversion_plot(gas: str, trace: Trace, x_title: str, note: str = "") -> Plot:
    return Plot(f"{gas_label(gas)} conversion", [trace], x_title, "Conversion, %", note, {"yaxis": _CONVERSION_AXIS})


@quiet
def transient_plots(samples: Path, results: Results, over_time: OverTime) -> list[Plot]:
    """Each gas's conversion over short windows, against the exhaust temperature, or else against the time."""
    gases = [gas for gas in _GASES if getattr(results.conclusion, f"{gas}_conversion") is not None]
    if not gases or over_time.x_column != "elapsed_s":
        return []
    width_s = max(_SHORTEST_WINDOW_S, over_time.x_reach / _MOST_WINDOWS)
    against = _TEMP if "exhaust_temp" in results.ranges else "elapsed_s"
    display, plots = display_of(SAMPLES[against]), []
    for gas, (entering, leaving, summed_x, count) in _window_sums(samples, gases, against, over_time, width_s).items():
        shown = np.flatnonzero((count > 0) & (entering > _LITTLE_GAS * entering.sum() / np.count_nonzero(count)))
        x, conversion_pct = display.convert(summed_x / count), 100 * (1 - leaving / positive(entering))
        trace = series("windows", numbers(x[shown]), conversion_pct[shown], 0, "markers")
        starts_s = numbers(width_s * shown.astype(np.float64), 6)
        scale = {
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": "Time, s"}, "thickness": 10, "outlinewidth": 0},
        }
        trace["marker"] |= {"color": starts_s} | scale
        trace |= {
            "customdata": starts_s,
            "hovertemplate": "from %{customdata:.0f} s: %{x:.0f}, %{y:.1f} %<extra></extra>",
        }
        note = f"Each dot divides the masses of {width_s:.0f} s. A catalyst stores gas and heat, so the dots scatter."
        plots += [_conversion_plot(gas, trace, display.heading, note)] if shown.size else []
    return plots


def _window_sums(
    samples: Path, gases: list[str], against: str, over_time: OverTime, width_s: float
) -> dict[str, Array]:
    """By gas and window: the sums of the two mass flows and of `against`, and the count of the rows that have all."""
    size = int(over_time.x_reach / width_s) + 1
    sums = {gas: np.zeros((4, size)) for gas in gases}
    flows = [f"{name}_kg_s" for gas in ("co2", *gases) for name in (gas, tailpipe(gas))]
    with pq.ParquetFile(samples) as file:
        for group in range(file.num_row_groups):
            table = file.read_row_group(group, list({"elapsed_s", against, *flows}), use_threads=False)
            rows: Mapping[str, Array] = {name: table[name].to_numpy() for name in table.column_names}
            time_s = rows["elapsed_s"]
            is_kept = over_time.is_kept(time_s) & (time_s >= 0)
            is_kept &= ~(rows["tailpipe_co2_kg_s"] < _PURGED_CO2 * rows["co2_kg_s"])
            for gas in gases:
                parts = np.array(
                    [rows[f"{gas}_kg_s"], rows[f"{tailpipe(gas)}_kg_s"], rows[against], np.ones(len(table))]
                )
                is_known = is_kept & np.isfinite(parts).all(axis=0)
                window = np.minimum(time_s[is_known] // width_s, size - 1).astype(np.int64)
                sums[gas] += [np.bincount(window, part[is_known], size) for part in parts]
    return sums
