"""The log that a rig's instruments write."""

import numpy as np
import pandas as pd

from tests.simulator.chemistry import BARO_KPA, CARBONS_PER_MOLECULE, added, fraction, humid_air
from tests.simulator.cycles import Cycle
from tests.simulator.dynamics import averaged, fine_clock, lagged
from tests.simulator.engines import run_engine, value_at
from tests.simulator.tailpipe import aftertreatment_columns, piped

LOADS = np.linspace(0.1, 1.0, 10)
_SCATTER_S = 30.0


class _Logger:
    """Turns a true value at each instant into a column of readings."""

    def __init__(self, rig, time_s, fine_s, state, rng):
        self.rig, self.time_s, self.fine_s, self.state, self.rng = rig, time_s, fine_s, state, rng
        self.rows_s = time_s[: time_s.size - time_s.size % rig.mean_of_rows : rig.mean_of_rows]

    def read(self, channel, truth, noise_share, noise_floor=0.0, lag_s=0.0):
        rig = self.rig
        gain = value_at(rig.gains.get(channel, 0.0), self.state)
        signal = lagged(truth * (1 + gain) + np.zeros_like(self.fine_s), lag_s)
        value = np.interp(self.time_s - self._delay_s(channel), self.fine_s, signal) + rig.offsets.get(channel, 0.0)
        value = value[: self.rows_s.size * rig.mean_of_rows].reshape(-1, rig.mean_of_rows).mean(axis=1)
        value = value * (1 + self._wander(rig.scatter.get(channel))) + self._wander(rig.zero_scatter.get(channel))
        value = value + rig.noise * np.hypot(noise_share * value, noise_floor) * self.rng.standard_normal(value.size)
        if every_s := rig.read_every_s.get(channel):
            return value[np.searchsorted(self.rows_s, self.rows_s // every_s * every_s)]
        return value

    def _delay_s(self, channel):
        delay_s = value_at(self.rig.delays_s.get(channel, 0.0), self.state) + np.zeros_like(self.fine_s)
        delay_s = np.interp(self.time_s, self.fine_s, delay_s)
        if self.rig.is_delay_by_flow and channel in self.rig.bases:
            return delay_s + 0.5 / np.interp(self.time_s, self.fine_s, self.state.air)
        return delay_s

    def _wander(self, deviation):
        if not deviation:
            return 0.0
        knots_s = np.arange(0, self.rows_s[-1] + _SCATTER_S, _SCATTER_S)
        return np.interp(self.rows_s, knots_s, self.rng.normal(0, deviation, knots_s.size))


def _has_dynamics(rig):
    lags = (rig.lag_s, rig.lags_s, rig.air_lag_s, rig.fuel_lag_s, rig.fuel_average_s, rig.turbo_lag_s)
    return any((*lags, rig.delays_s, rig.catalyst_s, rig.mixing_s, rig.plug_s, rig.catalyst, rig.nox_sensors))


def _sample(rig, true):
    """The gas that reaches the sample line, for one mole of dry intake air."""
    moles = added(piped(rig, true, true.moles, rig), humid_air(rig.vapour_kpa), value_at(rig.leak, true.state))
    return moles | {"h2o": moles["h2o"] * (1 - value_at(rig.condensed, true.state))}


def _response(rig, true, sample, gas):
    """What an analyser makes of the sample, before its calibration."""

    def share_of(gas):
        carbons = rig.carbons_per_molecule or CARBONS_PER_MOLECULE.get(rig.fuel_burnt, 1)
        return fraction(sample, gas, basis, carbons, value_at(rig.chiller_c, true.state))

    basis, no2_share = rig.bases[gas], true.charge.incomplete.get("no2_share", 0.0)
    seen_of_nox = {"no": 1 - no2_share, "no2": no2_share, "nox": 1 - no2_share * (1 - rig.converter)}
    if gas in seen_of_nox:
        return seen_of_nox[gas] * share_of("nox")
    if gas == "o2" and rig.is_paramagnetic:
        return share_of("o2") - 0.006 * share_of("co2") + 0.44 * share_of("nox")
    return share_of(gas)


def _intake_co2(rig, true):
    """Dry, after the recirculated exhaust has mixed in."""
    air, egr = humid_air(rig.vapour_kpa), value_at(rig.egr, true.state)
    exhaust_amount = egr / (1 - egr) * sum(air.values()) / sum(true.moles.values())
    return fraction(added(air, true.moles, exhaust_amount), "co2", "dry")


def simulate(rig, cycle, rng=None):
    """The log that the rig writes, with columns that need no configuration."""
    fine_s = fine_clock(cycle.time_s) if _has_dynamics(rig) else cycle.time_s
    true = run_engine(rig, cycle.at(fine_s))
    logger = _Logger(rig, cycle.time_s, fine_s, true.state, rng or np.random.default_rng(0))
    read, flows, sample = logger.read, true.flows_kg_h, _sample(rig, true)
    fuel_kg_h = averaged(flows["fuel_flow"], rig.fuel_average_s)
    log = {
        "time [s]": logger.rows_s,
        "air_flow [kg/h]": read("air_flow", flows["air_flow"], 0.01, lag_s=rig.air_lag_s),
        "fuel_flow [kg/h]": read("fuel_flow", fuel_kg_h, 0.015, 0.01 * rig.size, rig.fuel_lag_s),
        "baro_pressure [kPa]": read("baro_pressure", BARO_KPA, 1e-4),
        "vapour_pressure [kPa]": read("vapour_pressure", rig.vapour_kpa, 5e-3),
        "speed [rpm]": read("speed", true.speed_rpm, 0.002),
        "torque [Nm]": read("torque", true.torque_nm, 0.005, 0.5 * rig.size),
    }
    for gas, basis in rig.bases.items():
        floor, lag_s = 1e-4 if gas in ("co2", "o2", "h2o") else 2e-6, rig.lags_s.get(gas, rig.lag_s)
        reading = read(gas, _response(rig, true, sample, gas), 0.003, floor, lag_s)
        log[f"{gas}_{rig.declared_bases.get(gas, basis)} [%]"] = 100 * reading
    if rig.has_lambda_sensor:
        log["lambda_sensor [-]"] = 1 / np.maximum(read("lambda_sensor_richness", true.richness, 0.003), 0.02)
        log["lambda_sensor [-]"] *= 1 + rig.gains.get("lambda_sensor", 0.0)
    if rig.has_exhaust_meter:
        log["exhaust_flow [kg/h]"] = read("exhaust_flow", flows["exhaust_flow"], 0.01, lag_s=rig.air_lag_s)
    if rig.has_intake_state:
        log["intake_pressure [kPa]"] = read("intake_pressure", true.charge.manifold_kpa, 0.003)
        log["intake_temp [K]"] = read("intake_temp", rig.intake_temp_k, 5e-4)
    if rig.has_intake_co2:
        lag_s = rig.lags_s.get("intake_co2", rig.lag_s)
        log["intake_co2_dry [%]"] = 100 * read("intake_co2", _intake_co2(rig, true), 0.003, 2e-5, lag_s)
    if rig.gas_share:
        gas_kg_h = read("second_fuel_flow", flows["second_fuel_flow"], 0.01, 0.01 * rig.size, rig.fuel_lag_s)
        log["second_fuel_flow [kg/h]"] = gas_kg_h
    return pd.DataFrame(log | aftertreatment_columns(rig, true, logger))


def table(rig, loads=LOADS, rng=None):
    """A table of steady points, without a time."""
    cycle = Cycle(np.arange(float(len(loads))), np.full(len(loads), 0.5), np.array(loads))
    return simulate(rig, cycle, rng).drop(columns="time [s]")
