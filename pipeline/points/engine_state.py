"""Spans in which the engine does not fire, or the analysers do not sample its exhaust."""

from collections.abc import Mapping

import numpy as np

from pipeline.context.analyser_set import AnalyserSet
from pipeline.timeseries.arrays import Floats, Mask

_MIN_EQUIVALENCE_RATIO = 0.04  # below it, the fuel meter shows only its noise
STANDSTILL_RPM = 30.0


def is_unfuelled(means: Mapping[str, Floats], analysers: AnalyserSet) -> Mask:
    """Engine off or fuel cut."""
    is_cut = (means["fuel_flow_kg_s"] <= 0) | (means["equivalence_ratio"] < _MIN_EQUIVALENCE_RATIO)
    return is_cut | is_stopped(means, analysers)


def is_stopped(means: Mapping[str, Floats], analysers: AnalyserSet) -> Mask:
    stopped = means["engine_off"] > 0
    if analysers.context.ranges.get("speed", (0.0, 0.0))[1] > STANDSTILL_RPM:
        stopped |= np.abs(means["speed_rpm"]) < STANDSTILL_RPM
    return stopped


def is_purging(means: Mapping[str, Floats], analysers: AnalyserSet) -> Mask:
    """Where the analysers show air, zero gas or span gas. If CO2 and O2 disagree on that, it is a fault instead."""
    co2, co2_expected = means["x_co2_measured"], means["x_co2_expected"]
    o2, o2_expected = means["x_o2_measured"], means["x_o2_expected"]
    has_co2 = ~np.isnan(co2) & analysers.burns_carbon
    oxygen_used = analysers.context.air.o2 - o2_expected
    shows_no_co2 = has_co2 & (co2 < np.fmax(0.002, 0.15 * co2_expected))
    shows_air = o2 > analysers.context.air.o2 - np.fmax(0.006, 0.15 * oxygen_used)
    is_lean = o2_expected > 0.03
    shows_no_o2 = o2 < 0.003
    purging: Mask = np.where(has_co2, shows_no_co2 & (shows_air | np.isnan(o2)), shows_air)
    # Calibration gases are made up in nitrogen. Near lambda 1 only zero gas can be told from exhaust.
    purging |= shows_no_o2 & is_lean & has_co2 & (np.abs(co2 - co2_expected) > 0.2 * co2_expected)
    purging |= shows_no_o2 & has_co2 & (np.abs(co2) < 5e-4)
    return purging


def burnt_share(columns: Mapping[str, Floats], analysers: AnalyserSet) -> Floats:
    """A reading that rises in step with the fuel-air ratio."""
    if analysers.key_gas == "o2":
        return analysers.context.air.o2 - columns["x_o2_measured"]
    co2 = columns["x_co2_measured"] - analysers.context.air.co2
    return co2 + columns["x_co_measured"] if "co" in analysers else co2
