"""The analysers against the flows in a log that is seldom steady, as means over windows."""

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from pipeline.core.arrays import quiet
from pipeline.report.plots.figure import Plot, around_zero, numbers, series
from pipeline.report.plots.series import OverTime
from schemas.record import Results
from schemas.tables.display import check_title
from schemas.text import counted

_WINDOWS = 30  # enough to show when a fault began, and each long against the analysers' lags
# By check: what is measured, and what it should be.
_PAIRS = {
    "co2": ("x_co2_measured", "x_co2_expected"),
    "o2": ("x_o2_measured", "x_o2_expected"),
    "h2o": ("x_h2o_measured", "x_h2o_expected"),
    "lambda": ("lambda_analyser", "lambda_flow"),
    "lambda_sensor": ("lambda_sensor", "lambda_flow"),
}


@quiet
def window_plots(samples: Path, results: Results, over_time: OverTime, checks: Collection[str]) -> dict[str, Plot]:
    """By check, the residual of each window. The stretches that are shaded in the plots over time are left out."""
    pairs = {check: pair for check, pair in _PAIRS.items() if check in checks}
    sums = {check: np.zeros((3, _WINDOWS)) for check in pairs}
    width = math.ceil(results.overview.rows / _WINDOWS)
    columns = list({"row", over_time.x_column, *(name for pair in pairs.values() for name in pair)})
    with pq.ParquetFile(samples) as file:
        for group in range(file.num_row_groups):
            rows = file.read_row_group(group, columns, use_threads=False)
            window, x = (rows["row"].to_numpy() - 1) // width, rows[over_time.x_column].to_numpy()
            is_kept = over_time.is_kept(x)
            for check, names in pairs.items():
                pair = np.array([rows[name].to_numpy() for name in names])
                # Lambda runs off to infinity near a fuel cut, so its reciprocal is averaged.
                pair = 1 / pair[::-1] if check.startswith("lambda") else pair
                is_known = is_kept & np.isfinite(pair).all(axis=0)
                sums[check] += [
                    np.bincount(window[is_known], side[is_known], _WINDOWS) for side in (*pair, np.ones(x.size))
                ]
    middle_rows = numbers(np.rint((np.arange(_WINDOWS) + 0.5) * width), 9)
    plots = {}
    for check, (measured, expected, count) in sums.items():
        # O2 falls to nothing at lambda 1, so its residual is a difference and not a share.
        scale, unit = (count, "vol %") if check == "o2" else (expected, "% of expected")
        residual = 100 * (measured - expected) / np.where(scale > 0, scale, np.nan)
        if np.isfinite(residual).any():
            layout = {"yaxis": {"zeroline": True, "rangemode": "tozero"} if check == "o2" else around_zero(residual)}
            trace = series("mean of a window", middle_rows, residual, 0, "markers")
            note = f"Means of {counted(width, 'row')}."
            plots[check] = Plot(check_title(check), [trace], "Data row", f"Residual, {unit}", note, layout)
    return plots
