"""Logs of a weighted cycle, made without `pipeline`, from an engine whose flows are easy to weigh by hand.

For each kW of its rating, at a share `p` of its rated power, it burns 20 + 200 p g/h and emits 1 + 8 p g/h of NOx.
So a cycle whose weighted share is P gives a BSFC of 200 + 20 / P, and 8 + 1 / P g/kWh of NOx.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.support import engine


class Stay(NamedTuple):
    speed: float  # as a share of the rated speed
    torque: float  # as a share of the torque at rated power
    hold_s: float = 90.0
    nox_factor: float = 1.0


def at(speed, full, *loads_pct):
    return [Stay(speed, full * pct / 100) for pct in loads_pct]


IDLE = Stay(0.35, 0.0)
STAYS = {
    "C1": [*at(1, 1, 100, 75, 50, 10), *at(0.65, 1.2, 100, 75, 50), IDLE],
    "C2": [*at(1, 1, 25), *at(0.65, 1.2, 100, 75, 50, 25, 10), IDLE],
    "D2": at(1, 1, 100, 75, 50, 25, 10),
    "E2": at(1, 1, 100, 75, 50, 25),
    "E3": [Stay(speed, power / speed) for speed, power in ((1, 1), (0.91, 0.75), (0.8, 0.5), (0.63, 0.25))],
    "G1": [*at(0.85, 1.1, 100, 75, 50, 25, 10), IDLE],
    "G2": [*at(1, 1, 100, 75, 50, 25, 10), IDLE],
    "G3": [*at(1, 1, 100), IDLE],
}


def cycle_log(stays, rated_kw=100.0, rated_rpm=1800.0, seed=None):
    """A table with a row for each stay; or, with a seed, a noisy time series at 1 Hz with ramps between them."""
    speed, torque, hold_s, nox_factor = np.array(stays, float).T
    if seed is not None:
        ends = np.cumsum(hold_s)
        knots, time_s = np.column_stack([ends - hold_s + 2, ends]).ravel(), np.arange(ends[-1])
        speed, torque, nox_factor = (np.interp(time_s, knots, np.repeat(x, 2)) for x in (speed, torque, nox_factor))
    power = speed * torque
    fuel_kg_h, nox_g_h = rated_kw * (0.02 + 0.2 * power), rated_kw * (1 + 8 * power) * nox_factor
    richness = 0.15 + 0.5 * torque
    air_mol_s = fuel_kg_h / engine.flows_kg_h("diesel", richness, 1.0)[1]
    moles = engine.exhaust("diesel", richness, nox=nox_g_h / 3600 / 46.0055 / air_mol_s)
    rated_nm = 1e3 * rated_kw / (rated_rpm * np.pi / 30)
    log = pd.DataFrame(
        {
            "air_flow [kg/h]": engine.flows_kg_h("diesel", richness, air_mol_s)[0],
            "fuel_flow [kg/h]": fuel_kg_h,
            "speed [rpm]": rated_rpm * speed,
            "torque [Nm]": rated_nm * torque,
            "co2_dry [%]": 100 * engine.fraction(moles, "co2", "dry"),
            "nox_wet [ppm]": 1e6 * engine.fraction(moles, "nox", "wet"),
        }
    )
    if seed is not None:
        random = np.random.default_rng(seed)
        log *= 1 + 0.004 * random.standard_normal(log.shape)
        log["torque [Nm]"] += 0.004 * rated_nm * random.standard_normal(len(log))
        log.insert(0, "time [s]", time_s)
    return log.assign(**{"baro_pressure [kPa]": engine.BARO_KPA, "vapour_pressure [kPa]": engine.VAPOUR_KPA})
