"""Windows of a transient log, each turned into the steady point that would give its mean exhaust."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.rig import RigState
from pipeline.points.engine_state import burnt_share
from pipeline.timeseries.thinned import Arrays, length, select
from schemas.tables.analysers import EXPECTED_GASES

# A window's mean is upset only by the lag at its two ends: by about a tenth of the scatter within it, and by half of
# that once the analysers are aligned to within a second.
_INDEPENDENT_SAMPLES, _ALIGNED_SAMPLES = 100.0, 400.0
_USUAL_RESPONSE_S = 1.0  # an analyser's t50, beyond its transport delay
# A window is rich part of the time when its mixtures make this much CO on average, and its lambda scatters this much.
_PARTLY_RICH_CO, _PARTLY_RICH_LAMBDA_STD = 0.002, 0.03
# Richer than this, some of a window's rows pass the peak of CO2, where the gases no longer follow the mixture smoothly.
_MAX_SMOOTH_EQUIVALENCE_RATIO = 0.9
_MAX_BEND = 0.05  # the gases are all but linear in the mixture, so a larger correction would be an artefact
_MAX_DISAGREEMENT = 1.0  # beyond this, one of the two averages is a division by next to nothing


def as_points(windows: Arrays, context: LogContext, delays_s: Mapping[str, float]) -> Points:
    """The windows' means, changed so that the cross-checks can treat them as steady points."""
    # Without CO, no one mixture gives the mean of a window that is rich only part of the time.
    is_partly_rich = (windows["x_co_dry"] > _PARTLY_RICH_CO) & (windows["lambda_flow_std"] > _PARTLY_RICH_LAMBDA_STD)
    windows = select(windows, ~(is_partly_rich & np.isnan(windows["x_co_measured"])))
    stoichiometric_fuel_kg_s = windows["air_flow_kg_s"] * windows["lambda_flow"] / windows["afr_wet"]
    flows = _with_total_fuel(windows, stoichiometric_fuel_kg_s * windows["equivalence_ratio"], context)
    if context.has_several_streams:  # their shares move, so each is averaged against the air by itself
        flows = {column: windows[f"{column}_per_air"] * windows["air_flow_kg_s"] for column in flows}
    is_aligned = context.analysers.key_gas in delays_s
    samples = np.full(length(windows), _ALIGNED_SAMPLES if is_aligned else _INDEPENDENT_SAMPLES)
    lag_doubt = None
    points = windows | {
        # Air and fuel move together, so only the scatter of their ratio counts.
        "air_flow_kg_s_std": windows["air_flow_kg_s"] * windows["lambda_flow_std"] / windows["lambda_flow"],
        "fuel_flow_kg_s_std": np.zeros(length(windows)),
        **flows,
        # Lambda is far from linear in the mixture, so the sensor is averaged as 1 / lambda.
        "lambda_sensor": 1 / windows["sensor_richness"],
    }
    if context.analysers.key_gas and (rig := RigState.of(context, points)).has_flows:
        # The gases bend a little with the mixture, which the rows' own expected values allow for.
        points |= (_with_rows_residuals if context.has_several_streams else _with_bent_mixture)(windows, points, rig)
        changed, lag_doubt = _allow_for_lags(windows, points, samples, context, delays_s)
        points |= changed
    added_kg_s = context.fuel_kg_s(points) - context.fuel_kg_s(windows)
    points["exhaust_flow_measured_kg_s"] = windows["exhaust_flow_measured_kg_s"] + added_kg_s
    return replace(Points.of(points, samples), lag_doubt=lag_doubt)


def _with_bent_mixture(windows: Arrays, points: Arrays, rig: RigState) -> Arrays:
    """The one mixture whose exhaust is the mean of the rows' exhausts."""
    context, gas = rig.context, str(rig.analysers.key_gas)
    in_air = context.air.x[gas]
    bend = (windows[f"x_{gas}_expected"] - in_air) / (rig.predictions[gas][1] - in_air)
    is_smooth = (windows["equivalence_ratio"] < _MAX_SMOOTH_EQUIVALENCE_RATIO) & (np.abs(bend - 1) < _MAX_BEND)
    bend = np.where(is_smooth, bend, 1.0)
    flows = _with_total_fuel(points, context.fuel_kg_s(points) * bend, context)
    return flows | {"lambda_sensor": points["lambda_sensor"] / bend}


def _with_rows_residuals(windows: Arrays, _: Arrays, rig: RigState) -> Arrays:
    """With several streams each gas bends in its own way, so each reading is moved to keep the rows' mean residual."""
    pairs = {gas: pair for gas, pair in rig.predictions.items() if gas in EXPECTED_GASES}
    return {
        f"x_{gas}_measured": measured + np.maximum(expected, 0.0) - windows[f"x_{gas}_expected"]
        for gas, (measured, expected) in pairs.items()
    }


def _with_total_fuel(columns: Arrays, total_kg_s: Array, context: LogContext) -> Arrays:
    """The fuel streams' columns, in their present shares of another total."""
    streams = (*context.streams, *context.additives)
    return {stream.column: columns[stream.column] / context.fuel_kg_s(columns) * total_kg_s for stream in streams}


def _allow_for_lags(
    windows: Arrays, points: Arrays, samples: Array, context: LogContext, delays_s: Mapping[str, float]
) -> tuple[Arrays, float]:
    """A window can be averaged over time, which a slow fuel meter biases, or over flow, which a slow analyser biases.

    Each bias grows with the square of its instrument's response, which sets the weights of the two. How far they
    disagree, in each window and on the whole, is added to the uncertainty.
    """
    fuel_lag_s, is_aligned = delays_s.get("fuel_flow", 0.0), context.analysers.key_gas in delays_s
    by_flow_kg_s = context.fuel_kg_s(windows) * windows["air_flow_kg_s"] * burnt_share(windows, context)
    disagreement = by_flow_kg_s / windows["burnt_share_kg_s"] / context.fuel_kg_s(points) - 1
    disagreement = np.where(np.abs(disagreement) < _MAX_DISAGREEMENT, disagreement, 0.0)
    common = abs(disagreement @ windows["duration_s"]) / windows["duration_s"].sum()
    by_flow_share = fuel_lag_s**2 / (fuel_lag_s**2 + _USUAL_RESPONSE_S**2) if is_aligned else 0.0
    # A slow meter also carries fuel from one window into the next.
    carried = fuel_lag_s / windows["duration_s"] * windows["fuel_flow_kg_s_std"] / context.fuel_kg_s(windows)
    own_error = np.hypot(disagreement / np.sqrt(2), carried)
    own_std = own_error * windows["air_flow_kg_s"] * np.sqrt(samples)
    return {
        **_with_total_fuel(points, context.fuel_kg_s(points) * (1 + by_flow_share * disagreement), context),
        "air_flow_kg_s_std": np.fmax(points["air_flow_kg_s_std"], own_std),
    }, float(common)
