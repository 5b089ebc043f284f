"""A transient as windows, over which the masses that enter and leave the engine must balance.

A window's flows are the metered ones, averaged over time. Its gases are averaged over the exhaust flow, so that mean
flow times mean gas is the mass that left. The element balance is linear in those masses, so it holds for a window as it
does for a steady point, fuel cuts included. A window begins and ends where little is changing, since it is at the ends
that a lag moves mass from one window into the next.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.context.ranges import MIN_EQUIVALENCE_RATIO
from pipeline.core.analysers.readings import WET
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.response import Response, identify_response
from pipeline.crosscheck.model.rig import MAJOR_GASES
from pipeline.crosscheck.model.series import Series, shifted
from pipeline.points.steady import Spans, runs, widened
from pipeline.timeseries.bins import span_sums
from pipeline.timeseries.thinned import Arrays
from schemas.channels import GASES

# Windows are long against the instruments' lags, and short against a test cycle.
_SHORTEST_S, _LONGEST_S = 20.0, 50.0
_TRIMMED_S = 6.0  # this much may be given up at each end of a run, to find a calm moment
_CALM_S = 2.0  # the Gaussian sigma over which changes count against a moment
_BRIDGED_S = 3.0  # blank fields between an analyser's readings are bridged up to this long
_MIN_SENSOR_COVERAGE = 0.5  # of a window's air, for the lambda sensor to be compared there
# In the rest of the window, the sensor may differ by as much again as where it is compared, within these bounds.
_UNCOVERED_ERRORS = (0.05, 0.25)
_HIDDEN_RICHNESS = 0.005  # of the equivalence ratio; it makes about 0.15 vol % of CO
_EDGE_DOUBT_S = 0.5  # the timing of one instrument against another is no surer than this
_UNKNOWN_LAG_S = 10.0  # an analyser that does not follow the flows is taken to be out by this much
_CHANGE_ERROR = 0.025  # of a gas's standard deviation within a window, at a row a second; no response is undone better
# Without a fuel meter to show the fuel cuts, the sensor and the slower analysers differ by this share of a change.
_UNMATCHED_CHANGE = 0.4
_CORRECTION_DOUBT = 0.4  # two sigma of the correction for the response, as a share of it


@dataclass(frozen=True)
class Windows:
    """The points that stand for a transient, and what was learnt of the analysers' timing."""

    points: Points = field(default_factory=Points)
    has_response: bool = False  # the key analyser could be matched to the flows second by second
    is_mistimed: bool = False  # it follows them poorly or not at all, although the mixture changes a lot
    response_error: float = 0.0  # by this share, its response makes the integral of flow times reading too high
    read_every_s: float | None = None  # of a slow analyser, whose own instants the points then are


def cut_windows(series: Series, witness: str, delays_s: Mapping[str, float], like: Points | None = None) -> Windows:
    """The log's windows. `witness` is the key gas, or else the lambda sensor. `like` gives them their rows."""
    series, context = _bridged(series), series.context
    is_used = _usable(series)
    spans = _calm_spans(series, is_used, witness) if like is None else _spans_of(series, like)
    if not spans[0].size:
        return Windows()
    fuel_lag_s = delays_s.get("fuel_flow", 0.0)
    has_flows = not context.flow_source.rests_on_analysers
    gases = [gas for gas in (witness, "o2") if gas in context.analysers and has_flows]
    responses = {gas: identify_response(series, gas, is_used, fuel_lag_s) for gas in dict.fromkeys(gases)}
    response = responses.get(witness, Response())

    columns, duration_s = series.columns, series.columns["duration_s"]
    means = {name: _mean(values, duration_s, spans) for name, values in columns.items()}
    # An air flow that comes from an analyser would weigh that analyser's own errors, so time serves instead.
    means |= _by_flow(series, spans, responses, response) if has_flows else {}
    errors = {"air_flow_kg_s": means["air_flow_kg_s"] * _edge_error(series, spans, _EDGE_DOUBT_S + fuel_lag_s)}
    if "sensor_richness" in columns:
        weights = series.dry_air_mol_s * duration_s if has_flows else duration_s
        means["lambda_sensor"], errors["lambda_sensor"] = _sensor_lambda(series, weights, spans)
    doubts = {f"x_{gas}_measured": _lag_doubt(series, gas, own, spans) for gas, own in responses.items()}
    if "sensor_richness" in columns and not (has_flows or context.flow_source.meters_fuel):
        doubts["lambda_sensor"] = _UNMATCHED_CHANGE * means["lambda_sensor"] * _sensor_variation(series, spans)
    for gas in (gas for gas in ("co2", "o2") if gas in context.analysers):
        column = f"x_{gas}_measured"
        errors[column] = np.hypot(doubts.get(column, 0.0), _gas_error(series, gas, spans))
    rows = columns["first_row"][spans[0]], columns["last_row"][spans[1] - 1]
    points = Points(means, *rows, span_sums(duration_s, *spans), errors, doubts, is_steady=False)
    points = points.select(_can_be_judged(series, spans))
    if response.weights is None:
        return Windows(points, is_mistimed=response.is_mistimed)
    shown, missed = (float(amounts.sum()) for amounts in _amounts(series, witness, response, spans))
    return Windows(
        points,
        has_response=True,
        is_mistimed=response.is_mistimed,
        response_error=-missed / (shown + missed),
    )


def _bridged(series: Series) -> Series:
    """The series with short runs of blank readings interpolated, for an analyser a little slower than the logger."""
    position, columns = np.arange(len(series)), dict(series.columns)
    for name in (f"x_{gas}_measured" for gas in series.context.analysers.residual_water):
        known = np.flatnonzero(np.isfinite(columns[name]))
        if 0 < known.size < position.size:
            gap_bins = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, position)]
            is_short = (gap_bins - 1) * series.step_s <= _BRIDGED_S
            columns[name] = np.where(is_short, np.interp(position, known, columns[name][known]), columns[name])
    return replace(series, columns=columns)


def _usable(series: Series) -> Mask:
    """The bins that have both flows and the main readings, since masses balance only over the same instants."""
    context, columns = series.context, series.columns
    usable = series.is_sampled & (series.dry_air_mol_s > 0) & np.isfinite(series.o2_demand_mol_s)
    for gas in (gas for gas in ("co2", "o2", *context.slipping) if gas in context.analysers):
        is_known = np.isfinite(columns[f"x_{gas}_measured"])
        if 2 * np.count_nonzero(is_known & usable) > np.count_nonzero(usable):
            usable &= is_known
    # In a fuel cut, only a meter knows the air. Without CO, the cut's air would also hide a rich mixture in the mean.
    if not context.flow_source.meters_mixture or _may_hide_co(series):
        is_firing = series.equivalence_ratio > MIN_EQUIVALENCE_RATIO
        usable &= ~widened(~is_firing & np.isfinite(series.o2_demand_mol_s), series.step_s)
    return usable


def _may_hide_co(series: Series) -> bool:
    analysers = series.context.analysers
    return analysers.key_gas is not None and analysers.ignition.kind == "spark" and "co" not in analysers


def _calm_spans(series: Series, is_used: Mask, witness: str) -> Spans:
    """Cuts each run of usable bins at its calmest moments."""
    changes = np.zeros(len(series))
    for values in (series.o2_demand_mol_s, series.dry_air_mol_s, series.burnt_share(witness)):
        changes += np.nan_to_num(np.abs(shifted(values, 1) - shifted(values, -1)) / np.fmax.reduce(np.abs(values)))
    unrest = series.smoothed(changes, _CALM_S)
    shortest, longest, trimmed = (max(round(s / series.step_s), 1) for s in (_SHORTEST_S, _LONGEST_S, _TRIMMED_S))

    def calmest(first: int, last: int) -> int:
        return first + int(np.argmin(unrest[first : last + 1]))

    starts, stops = runs(is_used, series.breaks)
    # A log that has no run of a window's length is judged on its longest.
    is_long = stops - starts >= min(shortest, (stops - starts).max(initial=0))
    spans: list[tuple[int, int]] = []
    for start, stop in zip(starts[is_long].tolist(), stops[is_long].tolist(), strict=True):
        spare = min(trimmed, (stop - start) // 4)
        edge, end = calmest(start, start + spare), calmest(stop - 1 - spare, stop - 1) + 1
        while end - edge > longest:
            spans.append((edge, calmest(edge + shortest, min(edge + longest, end - shortest))))
            edge = spans[-1][1]
        spans.append((edge, end))
    first, stop_bins = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    return first, stop_bins


def _spans_of(series: Series, points: Points) -> Spans:
    rows = series.columns["first_row"]
    return np.searchsorted(rows, points.first_row), np.searchsorted(rows, points.last_row, side="right")


def _mean(values: Array, weights: Array, spans: Spans) -> Array:
    """Each span's weighted mean of the values that are known."""
    is_known = np.isfinite(values * weights)
    sums, totals = (span_sums(np.where(is_known, x, 0.0), *spans) for x in (values * weights, weights))
    return sums / totals


def _by_flow(series: Series, spans: Spans, responses: Mapping[str, Response], usual: Response) -> Arrays:
    """The flow-weighted means of the fractions. A gas without a response of its own takes the `usual` one."""
    columns, duration_s = series.columns, series.columns["duration_s"]
    residual_water = series.context.analysers.residual_water
    flows_mol_s = {water: series.sample_mol_s(water) for water in {WET, *residual_water.values()}}
    fractions = (name for name in ("dry_to_wet", "egr_mass_fraction") if name in columns)
    means: Arrays = {name: _mean(columns[name], flows_mol_s[WET] * duration_s, spans) for name in fractions}
    for gas, water in residual_water.items():
        readings, flow_mol_s = columns[f"x_{gas}_measured"], flows_mol_s[water]
        if gas in GASES:
            readings = readings + responses.get(gas, usual).missed_mol_s(readings, flow_mol_s) / flow_mol_s
        means[f"x_{gas}_measured"] = _mean(readings, flow_mol_s * duration_s, spans)
        if gas in MAJOR_GASES:
            amounts = np.maximum(columns[f"x_{gas}_measured"], 0.0) * flow_mol_s * duration_s
            own = _mean(columns["dry_to_wet"], amounts, spans)
            means[f"dry_to_wet_with_{gas}"] = np.where(np.isnan(own), means["dry_to_wet"], own)
    return means


def _sensor_lambda(series: Series, weights: Array, spans: Spans) -> tuple[Array, Array]:
    """Each window's lambda by the sensor, with the same weights as the gases, and its standard error.

    The sensor is set against the flows only in the bins where it is accurate. The less of a window those cover, the
    less they speak for it.
    """
    by_sensor, by_flows = series.columns["sensor_richness"], series.equivalence_ratio
    covered = np.where(series.sensor_is_accurate, weights, 0.0)
    ratio = _mean(by_flows, covered, spans) / _mean(by_sensor, covered, spans)
    coverage = span_sums(covered, *spans) / span_sums(weights, *spans)
    lambdas = np.where(coverage >= _MIN_SENSOR_COVERAGE, ratio / _mean(by_flows, weights, spans), np.nan)
    return lambdas, lambdas * (1 - coverage) * np.clip(np.abs(ratio - 1), *_UNCOVERED_ERRORS)


def _sensor_variation(series: Series, spans: Spans) -> Array:
    """The coefficient of variation of the sensor's equivalence ratio within each window."""
    richness, duration_s = series.columns["sensor_richness"], series.columns["duration_s"]
    mean, mean_square = (_mean(x, duration_s, spans) for x in (richness, np.square(richness)))
    return np.asarray(np.sqrt(np.maximum(mean_square - np.square(mean), 0.0)) / mean)


def _amounts(series: Series, gas: str, response: Response, spans: Spans) -> tuple[Array, Array]:
    """For each window, the sum of flow times the gas's burnt share as it reads, and what its response misses."""
    flow_mol_s, share = series.sample_mol_s(series.context.analysers.residual_water[gas]), series.burnt_share(gas)
    return span_sums(flow_mol_s * share, *spans), span_sums(response.missed_mol_s(share, flow_mol_s), *spans)


def _lag_doubt(series: Series, gas: str, response: Response, spans: Spans) -> Array:
    """How far each window's mean of this gas may be off for its timing, in mol/mol.

    One part is the error of the correction. The other is what a lag would do, as far as the analyser does not follow.
    """
    mixture, air_mol_s = series.mixture(gas, _CALM_S), series.dry_air_mol_s
    bins = max(round(_UNKNOWN_LAG_S / series.step_s), 1)
    early, timely, late = (_mean(shifted(mixture, lag), air_mol_s, spans) for lag in (bins, 0, -bins))
    unfollowed = (1 - response.explained) * np.fmax(np.abs(early - timely), np.abs(late - timely))
    correction = _amounts(series, gas, response, spans)[1] / span_sums(air_mol_s, *spans)
    return np.asarray(np.hypot(_CORRECTION_DOUBT * correction, unfollowed))


def _edge_error(series: Series, spans: Spans, lag_s: float) -> Array:
    """The share of each window's fuel that this lag carries across its two ends."""
    demand_mol_s = series.smoothed(series.o2_demand_mol_s, _CALM_S)
    carried_mol = lag_s * np.abs(demand_mol_s[spans[1] - 1] - demand_mol_s[spans[0]])
    return carried_mol / span_sums(series.o2_demand_mol_s * series.columns["duration_s"], *spans)


def _gas_error(series: Series, gas: str, spans: Spans) -> Array:
    """Each window's own error in this gas, in mol/mol: from its timing at the ends, and from its changes within."""
    share, duration_s = series.smoothed(series.burnt_share(gas), _CALM_S), series.columns["duration_s"]
    carried = _EDGE_DOUBT_S * np.abs(share[spans[1] - 1] - share[spans[0]]) / span_sums(duration_s, *spans)
    variance = _mean(np.square(share), duration_s, spans) - np.square(_mean(share, duration_s, spans))
    # In a slower log, each row is out of step by more, and the window has fewer rows to average that out.
    change_error = _CHANGE_ERROR * series.step_s**1.5
    return np.asarray(np.hypot(carried, change_error * np.sqrt(np.maximum(variance, 0.0))))


def _can_be_judged(series: Series, spans: Spans) -> Mask:
    """Leaves out the windows that are all fuel cut, and those that are rich only in part while CO is not measured."""
    ratios = series.mixture("o2", _CALM_S) / series.context.air.o2
    mean, rich_part = (_mean(x, series.dry_air_mol_s, spans) for x in (ratios, np.maximum(ratios - 1, 0.0)))
    hides_co = _may_hide_co(series) & (rich_part - np.maximum(mean - 1, 0.0) > _HIDDEN_RICHNESS)
    can_be_judged: Mask = (mean > 2 * MIN_EQUIVALENCE_RATIO) & ~hides_co
    return can_be_judged
