"""An analyser's dynamic response, identified from the log itself and taken out of the masses.

An analyser smears a change over a few seconds. Where flow and mixture change together, the integral of flow times
reading then misses the true mass, by up to 5 % on a road cycle. With q the exhaust flow, c the reading and y what the
fuel meter says enters, conservation at each second t is

    y[t] = g (q[t] c[t] + sum_k a_k q[t] (c[t + k] - c[t]) + V dc/dt) + z q[t]

The a_k are a short deconvolution filter, whose gain is 1 by its form, and V is the gas that the pipe holds.
They are found by linear least squares, after a band-pass filter on both sides. The gain g and the zero z are free and
then thrown away, so no fault of an instrument's calibration is corrected out of sight.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.series import Series, shifted

_TAPS = (-2, -1, 1, 2)  # in bins; enough for a t90 of 5 s once the delay is taken out
# The band's edges, as Gaussian sigmas. Faster changes are noise and unlike meters, and slower ones may be faults.
_BAND_S = (3.0, 15.0)
_MIN_DURATION_S = 60.0  # a shorter log has too few changes within that band
_MIN_EXPLAINED = 0.6  # a fit that explains less of the mixture's changes has found no response
_CLOSELY_EXPLAINED = 0.8  # a sound analyser reaches this
_TELLING_CHANGES = 0.03  # a mixture that changes this much stands clear of the meters' noise and unlike lags
_MAX_LAG_S = 6.0  # so short a filter undoes a longer lag only by amplifying the noise
# Of the mass. A cycle that repeats one short manoeuvre lets the filter fit it by a larger one, which is false.
_MAX_CORRECTION = 0.25
_RIDGE = 1e-4  # of the mixture's own variance; holds a term that the log does not excite at zero


@dataclass(frozen=True)
class Response:
    """What undoes one analyser's response. Without weights it changes nothing."""

    mixture_changes: float = 0.0  # by the flows: their root mean square within the band, over the mean mixture
    explained: float = 0.0  # the share of the variance of the mixture's changes that the analyser follows
    weights: Array | None = None  # the a_k, then V over the mean flow

    @property
    def is_mistimed(self) -> bool:
        """Whether the analyser follows poorly, and the changes that it misses are more than the meters' noise."""
        missed = self.mixture_changes * np.sqrt(1 - self.explained)
        return bool(missed > _TELLING_CHANGES and self.explained < _CLOSELY_EXPLAINED)

    def missed_mol_s(self, readings: Array, flow_mol_s: Array) -> Array:
        """What to add to flow times reading, in each bin. Its sum over a steady stretch is zero."""
        if self.weights is None:
            return np.zeros_like(readings)
        return np.asarray(self.weights @ _terms(readings, flow_mol_s))


def identify_response(series: Series, gas: str, is_used: Mask, fuel_lag_s: float) -> Response:
    """The response of CO2 or O2, from these bins. `fuel_lag_s` is the t50 of a slow fuel meter, or 0."""
    if np.count_nonzero(is_used) * series.step_s < _MIN_DURATION_S:
        return Response()

    def band(values: Array, more_lag_s: float = 0.0) -> Array:
        known = np.where(is_used, values, np.nan)
        fast, slow = (series.smoothed(known, float(np.hypot(edge_s, more_lag_s))) for edge_s in _BAND_S)
        return np.asarray((fast - slow)[is_used])

    flow_mol_s = series.sample_mol_s(series.context.analysers.residual_water[gas])
    share = series.burnt_share(gas)
    # A slow fuel meter has smoothed its side of the equation already, so the other side gets as much.
    columns = np.array([band(x, fuel_lag_s) for x in (flow_mol_s, flow_mol_s * share, *_terms(share, flow_mol_s))])
    flow, rows = columns[0], np.vstack([band(series.source_mol_s(gas)), columns[1:]])
    # Taking out what the flow alone explains leaves the changes of the mixture, and disposes of z.
    rows = rows - np.outer(rows @ flow / (flow @ flow), flow)
    if not np.isfinite(rows).all() or not rows[1].any():
        return Response()
    source, terms = rows[0], rows[1:]
    gram = terms @ terms.T
    fitted = np.linalg.solve(gram + _RIDGE * gram[0, 0] * np.eye(len(gram)), terms @ source)
    explained = float(np.nan_to_num(1 - np.square(source - fitted @ terms).sum() / (source @ source)))
    changes = float(np.sqrt(np.mean(np.square(source))) / np.mean(series.source_mol_s(gas)[is_used]))
    weights = fitted[1:] / fitted[0]
    lag_s = series.step_s * abs(weights @ (*_TAPS, 1))
    if explained < _MIN_EXPLAINED or fitted[0] <= 0 or lag_s > _MAX_LAG_S:
        return Response(changes)
    response = Response(changes, explained, weights)
    missed, shown = (np.nansum(x[is_used]) for x in (response.missed_mol_s(share, flow_mol_s), flow_mol_s * share))
    return response if abs(missed) <= _MAX_CORRECTION * abs(shown) else Response(changes)


def _terms(readings: Array, flow_mol_s: Array) -> Array:
    """The equation's terms for each a_k and for V, shaped (term, bin). One that reaches a missing reading is zero."""
    taps = [flow_mol_s * (shifted(readings, tap) - readings) for tap in _TAPS]
    stored = np.nanmean(flow_mol_s) * (shifted(readings, 1) - shifted(readings, -1)) / 2
    return np.nan_to_num([*taps, stored])
