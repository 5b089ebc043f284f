"""Windows of a transient log, each turned into the steady point that would give its mean exhaust."""

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.crosscheck.predictions import ErrorBudget
from pipeline.points.engine_state import burnt_share
from pipeline.timeseries.thinned import Arrays, length, select

# A window's mean is upset only by the lag at its two ends: by about a tenth of the scatter within it.
_INDEPENDENT_SAMPLES = 100.0


def as_points(windows: Arrays, analysers: AnalyserSet) -> Arrays:
    # Without CO, no one mixture gives the mean of a window that is rich only part of the time.
    is_partly_rich = (windows["x_co_dry"] > 0.002) & (windows["lambda_flow_std"] > 0.03)
    windows = select(windows, ~(is_partly_rich & np.isnan(windows["x_co_measured"])))
    stoichiometric_fuel_kg_s = windows["air_flow_kg_s"] * windows["lambda_flow"] / windows["afr_wet"]
    points = windows | {
        "independent_samples": np.full(length(windows), _INDEPENDENT_SAMPLES),
        # Air and fuel move together, so only the scatter of their ratio counts.
        "air_flow_kg_s_std": windows["air_flow_kg_s"] * windows["lambda_flow_std"] / windows["lambda_flow"],
        "fuel_flow_kg_s_std": np.zeros(length(windows)),
        "fuel_flow_kg_s": stoichiometric_fuel_kg_s * windows["equivalence_ratio"],
        # Lambda is far from linear in the mixture, so the sensor is averaged as 1 / lambda.
        "lambda_sensor": 1 / windows["sensor_richness"],
    }
    if analysers.key_gas and (rig := ErrorBudget.of(analysers, points).rig).has_flows:
        # The gases bend a little with the mixture, which the rows' own expected values allow for.
        gas, in_air = analysers.key_gas, analysers.context.air.x[analysers.key_gas]
        bend = (windows[f"x_{gas}_expected"] - in_air) / (rig.predictions()[gas][1] - in_air)
        bend = np.where((windows["equivalence_ratio"] < 0.9) & (np.abs(bend - 1) < 0.05), bend, 1.0)
        points["fuel_flow_kg_s"] *= bend
        points["lambda_sensor"] /= bend
        points |= _doubt_from_lags(windows, points, analysers)
    added_kg_s = points["fuel_flow_kg_s"] - windows["fuel_flow_kg_s"]
    points["exhaust_flow_measured_kg_s"] = windows["exhaust_flow_measured_kg_s"] + added_kg_s
    return points


def _doubt_from_lags(windows: Arrays, points: Arrays, analysers: AnalyserSet) -> Arrays:
    """A window can be averaged over time, which a slow fuel meter biases, or over flow, which a slow analyser biases.

    The points hold the first. How far the two disagree, in each window and on the whole, is added to the uncertainty.
    """
    by_flow_kg_s = windows["fuel_flow_kg_s"] * windows["air_flow_kg_s"] * burnt_share(windows, analysers)
    disagreement = by_flow_kg_s / windows["burnt_share_kg_s"] / points["fuel_flow_kg_s"] - 1
    disagreement = np.where(np.abs(disagreement) < 1, disagreement, 0.0)
    common = abs(disagreement @ windows["duration_s"]) / windows["duration_s"].sum()
    own_std = np.abs(disagreement) * windows["air_flow_kg_s"] * np.sqrt(_INDEPENDENT_SAMPLES / 2)
    return {
        "air_flow_kg_s_std": np.fmax(points["air_flow_kg_s_std"], own_std),
        "lag_doubt": np.full(length(windows), common),
    }
