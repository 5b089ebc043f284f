"""A sound rig's aftertreatment, second bench and NOx sensors, as test cells have them."""

import numpy as np

from tests.simulator.catalysts import Catalyst

# The manual's default accuracies, at two sigma.
_ACCURACIES = {"co2": 0.01, "o2": 0.01, "co": 0.02, "thc": 0.05, "nox": 0.02, "nh3": 0.05}
_UREA_ACCURACY, SENSOR_ACCURACY, _SENSOR_FLOOR = 0.05, 0.1, 1e-5


def add_catalyst(rig, rng, kind):
    """A catalyst of this kind with a bench behind it, which has a line, a basis and calibration errors of its own."""
    rig.catalyst = Catalyst(
        kind,
        warming_s=rng.uniform(10, 30),
        best_conversion=rng.uniform(0.9, 0.995),
        most_no2_share=rng.uniform(0.35, 0.7),
        ammonia_ratio=rng.uniform(0.8, 1.15),
        ammonia_store=rng.uniform(0.05, 0.15),
        first_filling=rng.uniform(0.1, 0.8),
        oxygen_store=rng.uniform(0.01, 0.04),
        mixing_s=rng.uniform(0.05, 0.15),
        plug_s=rng.uniform(0.1, 0.3),
    )
    basis, line_s = str(rng.choice(["dry", "wet", "chilled"])), rng.uniform(4, 14)
    bases = {"co2": basis, "o2": basis, "co": basis, "thc": "wet", "nox": str(rng.choice([basis, "wet"]))}
    rig.tailpipe_bases = {gas: basis for gas, basis in bases.items() if gas in rig.bases}
    if kind == "scr":
        rig.tailpipe_bases |= {"nh3": "wet"} if rng.random() < 0.6 else {}
        rig.has_urea_meter = rng.random() < 0.7
        rig.gains["urea_flow"] = rng.uniform(-0.5, 0.5) * _UREA_ACCURACY
    rig.converter, rig.tailpipe_converter = rng.uniform(0.96, 1.0, 2)  # 40 CFR 1065.378 asks for 95 %
    for gas, accuracy in _ACCURACIES.items():
        rig.delays_s[f"tailpipe_{gas}"] = line_s + rng.uniform(-1, 1)
        rig.lags_s[f"tailpipe_{gas}"] = rng.uniform(1.5, 5) / np.log(10)  # from a t90
        rig.gains[f"tailpipe_{gas}"] = rng.uniform(-0.5, 0.5) * accuracy


def add_nox_sensor(rig, rng, channel="nox_sensor", accuracy=SENSOR_ACCURACY):
    """Half of them are cold when the log begins. No sensor responds to NO2 and ammonia just as the manual assumes."""
    rig.nox_sensors = (*rig.nox_sensors, channel)
    rig.gains[channel] = rng.uniform(-0.5, 0.5) * accuracy
    rig.offsets[channel] = rng.uniform(-0.5, 0.5) * _SENSOR_FLOOR
    rig.delays_s[channel] = rng.uniform(0.2, 1.0)
    rig.sensor_response = {"no2": rng.uniform(0.75, 0.85), "nh3": rng.uniform(0.9, 1.1)}
    rig.sensor_cold_s = rng.uniform(30, 150) * (rng.random() < 0.5)
    rig.sensor_cold_ppm = rng.choice([0.0, np.nan, 1650.0])
