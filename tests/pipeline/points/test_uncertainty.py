"""The stated intervals against the truth, over many rigs whose instruments are off by chance."""

import numpy as np
import pytest

from tests.support.exhaust import air, burn, checked, g_mol

TRIALS = 2000  # a true 95 % then comes out between 93 and 97 % with four sigma to spare
ACCURACIES = {"air_flow": 0.02, "fuel_flow": 0.01, "torque": 0.015, "speed": 0.005, "vapour_pressure": 0.1}
ACCURACIES |= {"co2": 0.02, "nox": 0.03, "intake_co2": 0.03}
CELL = "flame = false\nignition = 'compression'\nno2_share = 0\n"


def cell(accuracies):
    return CELL + "".join(f"channels.{name}.accuracy = {share}\n" for name, share in accuracies.items())


def rig(rng):
    """Each trial's true readings and results."""
    air_kg_h = rng.uniform(200, 900, TRIALS)
    fuel_kg_h = air_kg_h / rng.uniform(20, 40, TRIALS)
    power_kw, egr = fuel_kg_h / 0.22, rng.uniform(0.15, 0.35, TRIALS)
    exhaust, lambda_ = burn(air_kg_h, {"diesel": fuel_kg_h}, {"no": 0.02 * fuel_kg_h})
    readings = {
        "air_flow [kg/h]": air_kg_h,
        "fuel_flow [kg/h]": fuel_kg_h,
        "speed [rpm]": np.full(TRIALS, 1500.0),
        "torque [Nm]": 1e3 * power_kw / (50 * np.pi),
        "vapour_pressure [kPa]": np.full(TRIALS, 1.2),
        "co2 [% dry]": 100 * exhaust.dry("co2"),
        "nox [ppm wet]": 1e6 * exhaust.wet("no"),
        "intake_co2 [% dry]": 100 * air(air_kg_h).mixed_with(exhaust, egr).dry("co2"),
    }
    truth = {
        "lambda_flow": lambda_,
        "burned_gas_mw_g_mol": 1e3 * exhaust.kg_h / exhaust.total,
        "exhaust_flow_kg_s": exhaust.kg_h / 3600,
        "bsfc_g_kwh": np.full(TRIALS, 220.0),
        "brake_efficiency": np.full(TRIALS, 3.6 / 0.22 / 42.8),
        "egr_mass_fraction": egr,
        "co2_g_kwh": 1e3 * exhaust.kg_h_of("co2") / power_kw,
        "nox_g_kwh": exhaust.mol_h["no"] * (g_mol("no") + 15.9994) / power_kw,
    }
    return readings, truth


def miscalibrated(readings, accuracies, rng):
    return {name: x * rng.normal(1, accuracies[name.split()[0]] / 2, TRIALS) for name, x in readings.items()}


def coverage(log, truth):
    points = {name: np.array(values, dtype=float) for name, values in log.results.points.items()}
    assert len(points["point"]) == TRIALS
    return {name: float(np.mean(np.abs(points[name] - x) < points[f"{name}_u95"])) for name, x in truth.items()}


@pytest.mark.parametrize("has_air_meter", [True, False])
def test_the_interval_holds_the_truth_95_times_in_100(tmp_path, has_air_meter):
    rng = np.random.default_rng(95)
    readings, truth = rig(rng)
    columns = miscalibrated(readings, ACCURACIES, rng) | ({} if has_air_meter else {"air_flow [kg/h]": None})
    shares = coverage(checked(tmp_path, columns, cell(ACCURACIES)), truth)
    assert shares == pytest.approx(dict.fromkeys(truth, 0.95), abs=0.02)


@pytest.mark.parametrize("accuracy_scale", [1e-3, 0.1])
def test_so_it_does_when_noise_that_air_and_fuel_share_dominates(tmp_path, accuracy_scale):
    rng, rows = np.random.default_rng(96), 20
    readings, truth = rig(rng)
    accuracies = {name: accuracy_scale * share for name, share in ACCURACIES.items()}
    shared = rng.normal(0, 0.003, TRIALS * rows)
    columns = {
        name: np.repeat(x, rows) * (rng.normal(1, 0.002, TRIALS * rows) + shared * ("flow" in name))
        for name, x in miscalibrated(readings, accuracies, rng).items()
    }
    # The logger pauses between the points.
    columns["time [s]"] = (np.arange(TRIALS * rows) * 0.5 + 7 * (np.arange(TRIALS * rows) // rows)).tolist()
    floors = "".join(f"channels.{gas}.accuracy_floor = 0\n" for gas in ("co2", "nox", "intake_co2"))
    truth.pop("burned_gas_mw_g_mol")  # its interval is then narrower than the NO that the composition leaves out
    shares = coverage(checked(tmp_path, columns, cell(accuracies) + floors), truth)
    assert shares == pytest.approx(dict.fromkeys(truth, 0.95), abs=0.02)


def test_the_interval_of_bsfc_by_hand_and_none_without_the_result(tmp_path):
    load = {"speed [rpm]": 1500, "torque [Nm]": [200, 0]}
    log = checked(tmp_path, load, "channels.torque.accuracy_floor = '4 Nm'")
    points = log.results.points
    assert points["bsfc_g_kwh_u95"] == [
        pytest.approx(1e3 / np.pi * np.sqrt(0.01**2 + 0.02**2 + 0.002**2), rel=1e-4),
        None,
    ]
    assert "egr_mass_fraction_u95" not in points
    assert "torque 1 %" in log.findings(rule="default_accuracy")[0].message


ORIFICE = "orifice = { diameter = '75 mm', discharge_coefficient = 0.6 }\n"
BY_ORIFICE = {"air_flow [kg/h]": None, "air_pressure_drop [Pa]": 400}


@pytest.mark.parametrize(
    ("channel", "unit", "reading", "columns", "keys", "result"),
    [
        (
            "ambient_temp",
            "K",
            298,
            {"vapour_pressure [kPa]": None, "relative_humidity [%]": 50},
            "",
            "burned_gas_mw_g_mol",
        ),
        ("ambient_temp", "K", 298, BY_ORIFICE, ORIFICE, "lambda_flow"),
        ("ambient_temp", "K", 298, {"air_flow [kg/h]": None, "air_flow [m3/h actual]": 260}, "", "exhaust_flow_kg_s"),
        ("baro_pressure", "kPa", 100, BY_ORIFICE | {"ambient_temp [K]": 298}, ORIFICE, "lambda_flow"),
        ("fuel_density", "kg/m3", 835, {"fuel_flow [kg/h]": None, "fuel_flow [L/h]": 12}, "", "lambda_flow"),
    ],
)
def test_an_accuracy_reaches_what_is_worked_out_from_its_channel(
    tmp_path, channel, unit, reading, columns, keys, result
):
    """The expected interval is half the difference between a log that reads 1 % high and one that reads 1 % low."""
    logged = columns | {f"{channel} [{unit}]": [0.99 * reading, reading, 1.01 * reading]}
    without = checked(tmp_path, logged, keys).results.points
    stated = checked(tmp_path, logged, f"{keys}channels.{channel}.accuracy = '1 %'").results.points
    added = np.sqrt(stated[f"{result}_u95"][1] ** 2 - without[f"{result}_u95"][1] ** 2)
    low, _, high = without[result]
    # The humidity's small share in the air's density is left out of a meter's exponents.
    assert added == pytest.approx(abs(high - low) / 2, rel=0.02)
