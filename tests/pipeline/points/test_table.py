"""A point's ratios come from its mean flows and mean power. The expected values are worked by hand from the log."""

import numpy as np
import pandas as pd
import pytest

from tests.support import engine
from tests.support.logs import process, write_log


def noisy_point(torque_nm, torque_noise_nm, rate_hz=10, seed=3):
    rng, size = np.random.default_rng(seed), 120 * rate_hz
    return pd.DataFrame(
        {
            "time [s]": np.arange(size) / rate_hz,
            "air_flow [g/s]": 12.0,
            "fuel_flow [g/s]": rng.normal(0.136, 0.03 * (rate_hz > 1), size),
            "baro_pressure [kPa]": 99.0,
            "vapour_pressure [kPa]": 0.0,
            "speed [rpm]": 900.0,
            "torque [Nm]": rng.normal(torque_nm, torque_noise_nm, size),
            "nox_wet [ppm]": 300.0,
        }
    )


def test_ratios_are_those_of_the_means(tmp_path):
    log = noisy_point(7.4, 3.0)
    processed = engine.run(log, tmp_path)
    points = processed.results.points
    rows = log[points["first_row"][0] - 1 : points["last_row"][0]].mean()
    fuel_g_s, power_kw = rows["fuel_flow [g/s]"], rows["torque [Nm]"] * 900 * 2 * np.pi / 60_000
    assert points["bsfc_g_kwh"][0] == pytest.approx(3600 * fuel_g_s / power_kw)
    assert points["brake_efficiency"][0] == pytest.approx(power_kw / (42.8 * fuel_g_s))
    assert points["afr_wet"][0] == pytest.approx(12 / fuel_g_s)
    steady = process(
        write_log(
            tmp_path / "mean.csv", {"air_flow [kg/h]": 12, "fuel_flow [kg/h]": fuel_g_s, "vapour_pressure [kPa]": 0}
        )
    )
    for name in ("lambda_flow", "excess_air_pct", "x_co2_dry", "burned_gas_mw_g_mol"):
        assert points[name][0] == pytest.approx(steady.samples[name][0], rel=1e-9)
    assert processed.results.conclusion.work_kwh == pytest.approx(
        log["torque [Nm]"].mean() * 900 * 2 * np.pi / 60_000 / 30, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("offset_nm", "noise_nm", "rate_hz"), [(0.0, 2.0, 10), (0.0, 2.0, 1), (0.2, 0.0, 1)])
def test_zero_load_has_masses_but_no_work_and_nothing_per_kilowatt_hour(tmp_path, offset_nm, noise_nm, rate_hz, seed):
    results = engine.run(noisy_point(offset_nm, noise_nm, rate_hz, seed), tmp_path).results
    assert results.points["point"]
    assert not {"bsfc_g_kwh", "brake_efficiency", "nox_g_kwh"} & results.points.keys()
    assert (results.conclusion.work_kwh, results.conclusion.nox_g_kwh) == (0, None)
    assert results.conclusion.nox_g > 0


def test_noise_at_idle_adds_no_work_to_a_cycle_and_motoring_takes_none_away(tmp_path):
    log = noisy_point(0.0, 2.0)
    log.loc[800:999, "torque [Nm]"] += 20
    log.loc[1000:, "torque [Nm]"] -= 20
    # 20 Nm for 20 s. Counting the positive half of the noise would add 16 %.
    assert engine.run(log, tmp_path).results.conclusion.work_kwh == pytest.approx(
        20 * 20 * 30 * np.pi / 3.6e6, rel=0.04
    )
