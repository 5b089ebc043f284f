"""The second bench's channels, against the hand calculation of tests/support/two_benches.py."""

import numpy as np
import pytest

from pipeline.context.benches import wet_reading
from tests.support.logs import process
from tests.support.two_benches import CONFIG, delayed, two_bench_log, varying_fuel_kg_h, written


def test_each_bench_gives_its_mass_on_its_own_basis_and_urea_enters_between_them(tmp_path):
    log = two_bench_log([10, 16], 400, 0.9, urea_kg_h=0.8, timed=False)
    samples = process(written(log, tmp_path), CONFIG).samples
    np.testing.assert_allclose(3.6e6 * samples.nox_kg_s, 400, rtol=3e-4)
    np.testing.assert_allclose(3.6e6 * samples.tailpipe_nox_kg_s, 40, rtol=3e-4)
    np.testing.assert_allclose(samples.x_co2_expected, samples.x_co2_measured, rtol=3e-4)
    # 0.8 kg/h of solution holds 260 g/h of urea, which makes 260 * 44.01 / 60.06 g/h of CO2.
    np.testing.assert_allclose(3.6e6 * (samples.tailpipe_co2_kg_s - samples.co2_kg_s), 190.5, rtol=0.03)


def test_the_first_bench_alone_gives_the_air_flow(tmp_path):
    log = two_bench_log([10, 16], 400, 0.9, urea_kg_h=0.8, leak=0.2, timed=False).drop(columns="air_flow_dry [kg/h]")
    samples = process(written(log, tmp_path), CONFIG).samples
    np.testing.assert_allclose(samples.afr_dry, [400 / 10, 400 / 16], rtol=1e-3)
    alone = log.drop(columns=["co2_dry [%]", "o2_dry [%]"])
    assert "air_flow" in process(written(alone, tmp_path), CONFIG).reason


def test_each_channel_has_its_own_delay_and_borrows_only_from_its_own_bench(tmp_path):
    fuel_kg_h = varying_fuel_kg_h(400)
    log = two_bench_log(fuel_kg_h, 30 * fuel_kg_h, 1.0)
    log["nox_sensor [ppm]"], log["tailpipe_nox_sensor [ppm]"] = log["nox_dry [ppm]"], 3.0
    delays_s = {"co2": 4, "o2": 4, "nox": 5, "tailpipe_co2": 11, "tailpipe_o2": 12, "nox_sensor": 1}
    done = process(written(delayed(log, **delays_s), tmp_path), CONFIG)
    assert done.results.delays_s == delays_s | {"tailpipe_nox": 11}
    np.testing.assert_allclose(100 * done.samples.x_tailpipe_co2_measured[:380], log["tailpipe_co2_wet [%]"][:380])


def test_where_the_flows_hold_still_the_second_bench_is_timed_by_the_first(tmp_path):
    log = delayed(two_bench_log(varying_fuel_kg_h(400), 400, 0.9), co2=4, o2=4, tailpipe_co2=11, tailpipe_o2=11)
    log = log.drop(columns=["fuel_flow [kg/h]", "power [kW]"])
    delays_s = process(written(log, tmp_path), CONFIG + 'channels.nox = { delay = "4 s" }').results.delays_s
    assert (delays_s["tailpipe_co2"], delays_s["tailpipe_nox"]) == (11, 11)


def test_correction_drift_and_a_bad_field_apply_to_the_channel_alone(tmp_path):
    log = two_bench_log([10, 10], 400, 0.9, timed=False).assign(**{"nox_sensor [ppm]": 500})
    log["tailpipe_nox_wet [ppm]"] = [50, "err"]
    lines = """analyser_basis = "dry"
        [cells.default.channels]
        tailpipe_nox = { drift = { span_gas = "100 ppm", post_zero = "0 ppm", post_span = "120 ppm" } }
        nox_sensor = { correction = { gain = 1.1 } }"""
    done = process(written(log, tmp_path), CONFIG + lines)
    # By 40 CFR 1065.672, the span's mean response is 110 ppm.
    assert done.samples.x_tailpipe_nox_measured[0] == pytest.approx(50e-6 / 1.1)
    assert done.samples.x_nox_sensor_measured[0] == pytest.approx(550e-6)
    assert done.samples["flags"].tolist() == ["", "bad_tailpipe_nox"]
    assert done.samples.nox_kg_s.notna().all()
    assert (done.results.bases["nox_sensor"], done.results.bases["tailpipe_nox"]) == ("wet", "wet")


@pytest.mark.parametrize(("residual_water", "wet_ppm"), [(0.0, 90.0), (1.0, 100.0), (0.01, 90 / 0.99)])
def test_a_wet_equivalent_by_hand(residual_water, wet_ppm):
    columns = {"x_tailpipe_nox_measured": np.array([100e-6]), "dry_to_wet": np.array([0.9])}
    assert 1e6 * wet_reading("tailpipe_nox", columns, residual_water) == pytest.approx(wet_ppm)
