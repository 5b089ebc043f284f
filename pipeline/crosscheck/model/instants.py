"""An analyser that is read only now and then, compared with the flows at its own instants.

Between its readings the log holds blanks, the last reading or a straight line. None of those is the exhaust.
"""

import numpy as np

from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.series import Series, shifted
from pipeline.crosscheck.model.windows import Windows
from pipeline.timeseries.arrays import Integers
from schemas.tables.analysers import EXPECTED_GASES

_MIN_SPACING_S = 4.5  # an analyser that is read more often follows a transient well enough for windows
_MIN_READINGS = 6  # fewer show no rhythm
_REGULAR_SHARE = 0.7  # of the spacings lie within a bin of the usual one; the rest may be readings that repeat
_MAX_BENT_SHARE = 0.5  # of the bins; a live signal's noise bends it in nearly all
# A line bends where its slope changes by this share, which is more than a clock's jitter, and by more than rounding.
_BEND_SHARE, _ROUNDING = 0.1, 1e-9
_LAGS_S = (-15.0, 30.0)  # a held reading seems half a spacing late, so the alignment may have overshot
_SMOOTHINGS_S = (0.2, 1.5)  # of the flows: none, or as much as an analyser's own response
_TIMING_DOUBT_S = 3.0
_CALM_ERROR = 0.01  # one second of the flow meters is this noisy
_MAX_ERROR_FACTOR = 1.5  # more scatter than that is a fault, which must not widen its own limit
_MAX_CHANGE = 0.25  # of the mixture within the timing's doubt; beyond this a reading says nothing


def reading_instants(series: Series, gas: str) -> Integers | None:
    """The bins in which a slow analyser was read; None for one that is read all the time."""
    readings = series.columns[f"x_{gas}_measured"]
    is_new = np.isfinite(readings)
    if np.mean(is_new) > _MAX_BENT_SHARE:
        is_new = _bends(readings)
        # Where the flows are as straight, the log holds set values, and nothing happens between them.
        if np.mean(is_new) > _MAX_BENT_SHARE or np.mean(_bends(series.o2_demand_mol_s)) <= np.mean(is_new):
            return None
    instants = np.flatnonzero(is_new & ~np.append(is_new[1:], False))
    if instants.size < _MIN_READINGS:
        return None
    spacings = np.diff(instants)
    usual = np.median(spacings)
    is_regular = np.mean(np.abs(spacings - usual) <= 1) >= _REGULAR_SHARE
    return instants if is_regular and usual * series.step_s >= _MIN_SPACING_S else None


def at_instants(series: Series, gas: str, instants: Integers) -> Windows:
    """A point for each reading of this slow analyser, with the flows of the moment that it sampled."""
    columns, spacing_s = series.columns, float(np.median(np.diff(instants))) * series.step_s
    instants = instants[series.is_sampled[instants] & np.isfinite(series.burnt_share(gas)[instants])]
    if not instants.size:
        return Windows()
    lag, smoothing_s = _best_timing(series, gas, instants)
    sampled = np.clip(instants - lag, 0, len(series) - 1)
    means = {name: values[sampled] for name, values in columns.items()}
    means |= {name: series.smoothed(columns[name], smoothing_s)[sampled] for name in means if name.endswith("_kg_s")}
    for other in series.context.analysers.residual_water:
        if (own := reading_instants(series, other)) is not None:
            nearest = own[np.abs(own[:, None] - instants).argmin(axis=0)]
            is_apart = (np.abs(nearest - instants) > 1) & (other in EXPECTED_GASES)
            means[f"x_{other}_measured"] = np.where(is_apart, np.nan, columns[f"x_{other}_measured"][nearest])

    mixture, reach = series.mixture(gas, smoothing_s), max(round(_TIMING_DOUBT_S / series.step_s), 1)
    nearby = np.array([shifted(mixture, bins)[sampled] for bins in range(-reach, reach + 1)])
    change = np.ptp(nearby, axis=0) / mixture[sampled]
    is_firing = series.mixture("o2", smoothing_s)[sampled] > MIN_EQUIVALENCE_RATIO * series.context.air.o2
    is_kept = is_firing & series.is_sampled[sampled] & (change < _MAX_CHANGE)
    if not is_kept.any():
        return Windows(read_every_s=spacing_s)
    # The readings' own scatter shows how much of that change is an error.
    ratios = (series.burnt_share(gas)[instants] / mixture[sampled])[is_kept]
    scatter = (ratios / np.median(ratios) - 1) / (change[is_kept] + _CALM_ERROR)
    factor = np.fmin(np.sqrt(np.mean(np.square(scatter))), _MAX_ERROR_FACTOR) if ratios.size >= _MIN_READINGS else 1.0
    # Each instrument has a response of its own, so each is that far off by itself.
    shares = {f"x_{own}_measured": own for own in ("co2", "o2") if own in series.context.analysers}
    doubts = {column: factor * change * series.mixture(own, smoothing_s)[sampled] for column, own in shares.items()}
    if "lambda_sensor" in means:
        means["lambda_sensor"] = np.where(series.sensor_is_accurate[sampled], means["lambda_sensor"], np.nan)
        doubts["lambda_sensor"] = change * means["lambda_sensor"]
    errors = doubts | {"air_flow_kg_s": factor * (change + _CALM_ERROR) * means["air_flow_kg_s"]}
    rows = columns["first_row"][sampled], columns["last_row"][sampled]
    points = Points(means, *rows, np.full(sampled.size, series.step_s), errors, doubts, is_steady=False)
    return Windows(points.select(is_kept), has_response=True, read_every_s=spacing_s)


def _bends(values: Array) -> Mask:
    before, after = values - shifted(values, -1), shifted(values, 1) - values
    return np.asarray(np.abs(after - before) > _BEND_SHARE * np.abs(before) + _ROUNDING * np.abs(values))


def _best_timing(series: Series, gas: str, instants: Integers) -> tuple[int, float]:
    """The lag in bins and the smoothing at which the readings are most nearly a straight line in the flows' mixture."""
    readings = series.burnt_share(gas)[instants]
    lags = sorted(range(round(_LAGS_S[0] / series.step_s), round(_LAGS_S[1] / series.step_s) + 1), key=abs)
    sampled = np.clip(instants - np.array(lags)[:, None], 0, len(series) - 1)
    mixtures = np.array([np.nan_to_num(series.mixture(gas, sigma_s), posinf=0.0) for sigma_s in _SMOOTHINGS_S])
    centred = mixtures[:, sampled] - mixtures[:, sampled].mean(axis=-1, keepdims=True)  # (smoothing, lag, instant)
    correlations = np.nan_to_num(centred @ (readings - readings.mean()) / np.linalg.norm(centred, axis=-1))
    smoothing, lag = np.unravel_index(np.argmax(correlations), correlations.shape)
    return lags[lag], _SMOOTHINGS_S[smoothing]
