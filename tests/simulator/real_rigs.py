"""Sound rigs as test cells have them: nothing responds at once, and no instrument is exact."""

import numpy as np

from tests.simulator import cycles
from tests.simulator.chemistry import CARBONS_PER_MOLECULE
from tests.simulator.rig import Rig

# The manual's default accuracies, at two sigma.
STATED_ACCURACIES = {"air_flow": 0.02, "fuel_flow": 0.01, "co2": 0.01, "o2": 0.01, "co": 0.02, "thc": 0.05, "nox": 0.02}
STATED_ACCURACIES |= {"vapour_pressure": 0.1, "baro_pressure": 0.005, "h2o": 0.02, "lambda_sensor": 0.02}
STATED_ACCURACIES |= {"exhaust_flow": 0.02}
_FURTHER_ACCURACIES = {"torque": 0.01, "speed": 0.002, "second_fuel_flow": 0.01, "intake_co2": 0.01}
_FURTHER_ACCURACIES |= {"no": 0.02, "no2": 0.02}
SAMPLED_GASES = ("co2", "o2", "co", "thc", "nox", "no", "no2", "h2o", "intake_co2")

_CYCLE_HZ = 5
PROGRAMMES = {
    "road": cycles.road_cycle,
    "transient": cycles.transient_cycle,
    "modes": lambda rng, rate_hz: cycles.eight_modes(rate_hz),
    "steady": cycles.steady_cycle,
    "full_load": cycles.full_load_curve,
    "map": cycles.part_load_map,
}


def programme(rng, name):
    """A cycle for `real_rig`, whose logger writes its mean over each second."""
    return PROGRAMMES[name](rng, _CYCLE_HZ)


def _engine(rng, kind):
    """The fields of `Rig` in which this kind of engine differs from the others."""
    if kind == "egr_diesel":
        egr = rng.uniform(0.2, 0.35)
        return {"engine": "diesel", "egr": lambda at: egr * (1 - 0.75 * at.load), "has_intake_co2": rng.random() < 0.5}
    if kind == "dual_fuel":
        share = rng.uniform(0.5, 0.8)
        gas_share = {"gas_share": lambda at: share * np.minimum(at.load / 0.3, 1)}
        return {"engine": "diesel", "carbons_per_molecule": 1} | gas_share
    if kind == "catalyst_gas":
        return {"engine": "stoichiometric_gas", "catalyst_s": 1.5}
    if kind == "catalyst_gasoline":
        return {"engine": "gasoline", "catalyst_s": 1.5}
    if kind == "two_stroke":
        lost = rng.uniform(0.2, 0.26)
        small = {"size": rng.uniform(0.01, 0.1), "speeds_rpm": (2500, 9000), "efficiency": 0.5}
        return {"engine": kind, "short_circuit": lambda at: lost + 0.04 * at.load} | small
    if kind == "turbine":
        return {"engine": kind, "speeds_rpm": (12000, 28000)}
    return {"engine": kind}


def _curved_map(rng, peak):
    """A map against speed that is highest somewhere in the middle."""
    best_speed, fall = rng.uniform(0.3, 0.6), rng.uniform(0.1, 0.3)
    return lambda at: peak * (1 - fall * (at.speed - best_speed) ** 2)


def real_rig(rng, kind):
    """A sound rig. `kind` is an engine of `Rig`, or egr_diesel, dual_fuel, catalyst_gas or catalyst_gasoline."""
    basis, line_s = str(rng.choice(["dry", "wet", "chilled"])), rng.uniform(4, 9)
    accuracies = STATED_ACCURACIES | _FURTHER_ACCURACIES
    usual = {
        "size": np.exp(rng.uniform(np.log(0.1), np.log(10))),
        "breathing": _curved_map(rng, 1.05),
        "efficiency": _curved_map(rng, 0.75),
        "turbo_lag_s": rng.uniform(1.5, 2.5),
        "smoke_limit": 0.85,
        "unburnt": rng.uniform(0.6, 1.2),
        "vapour_kpa": rng.uniform(0.6, 2.4),
        "mixing_s": rng.uniform(0.03, 0.1),
        "plug_s": rng.uniform(0.05, 0.2),
        "bases": {"co2": basis, "o2": basis, "co": basis, "thc": "wet", "nox": "wet"},
        "delays_s": {gas: line_s + rng.uniform(-1, 1) for gas in SAMPLED_GASES},
        "lags_s": {gas: rng.uniform(1.5, 5) / np.log(10) for gas in SAMPLED_GASES},  # from a t90
        "air_lag_s": 0.2,
        "fuel_lag_s": 0.5,
        "has_lambda_sensor": rng.random() < 0.2,
        "has_exhaust_meter": rng.random() < 0.1,
        "has_intake_state": rng.random() < 0.5,
        "gains": {channel: rng.uniform(-0.5, 0.5) * accuracy for channel, accuracy in accuracies.items()},
        "scatter": {"air_flow": 0.003, "fuel_flow": 0.002, "exhaust_flow": 0.003},
        "noise": rng.uniform(0.3, 1.0),
        "mean_of_rows": _CYCLE_HZ,
    }
    own = _engine(rng, kind)
    rig = Rig(**usual | own)
    if rig.fuel_burnt not in CARBONS_PER_MOLECULE:
        rig.bases = {gas: rig.bases[gas] for gas in ("o2", "nox")}
    return rig
