"""Totals over a few bins, worked by hand. 3.6 MW for a second is one kWh."""

import numpy as np
import pytest

from pipeline.points.mass_flows import MassFlows
from pipeline.points.time_account import Timing
from pipeline.points.totals import Emissions, working_power_w
from tests.support.logs import process, write_log

KWH = 3.6e6
NAN = np.nan


def summed(kwh, nox_g, *, duration_s=1.0, gap_s=0.0, bridged_s=0.0, engine_off=0.0, fuel_kg=0.2):
    """Each argument is by bin, and the first two are rates for a second."""
    size = len(kwh)

    def by_bin(values):
        return np.zeros(size) + values

    power_w = KWH * by_bin(kwh)
    means = {"brake_power_w": power_w, "positive_power_w": np.maximum(power_w, 0), "engine_off": by_bin(engine_off)}
    # A fuel power that follows the brake power shows that its changes are no noise.
    means |= {"fuel_power_w": 3 * np.nan_to_num(power_w), "equivalence_ratio": by_bin(0.5)}
    never = np.zeros(size, bool)
    timing = Timing(by_bin(NAN), by_bin(NAN), by_bin(duration_s), by_bin(bridged_s), by_bin(gap_s), never, never)
    emissions = Emissions()
    emissions.add(means, MassFlows({"nox_kg_s": by_bin(nox_g) / 1e3}, {}), np.ones(size, int), timing, by_bin(fuel_kg))
    return emissions


def test_each_bin_counts_for_its_duration_and_motoring_for_nothing():
    results = summed([1, 2, -1], [4, 6, 1], duration_s=[1, 3, 2]).results()
    assert (results["work_kwh"], results["nox_g"], results["nox_g_kwh"]) == pytest.approx((7, 24, 24 / 7))


def test_a_specific_emission_counts_only_the_bins_that_have_both_a_mass_and_work():
    results = summed([1, 2, NAN, 4], [4, 8, 100, NAN]).results()
    assert (results["work_kwh"], results["nox_g"], results["nox_g_kwh"]) == pytest.approx((7, 112, 4))


def test_a_stopped_engine_lacks_no_reading():
    emissions = summed([1, 1, 0, 0], [4, 4, NAN, NAN], engine_off=[0, 0, 1, 1])
    assert (emissions.results()["nox_g"], emissions.findings()) == (8, [])


@pytest.mark.parametrize(("load", "severity"), [(0.05, "info"), (5.0, "warning")])
def test_missing_time_is_judged_by_what_it_would_add_and_not_by_its_length(load, severity):
    """One second in ten is missing at light load, and one in a hundred at five times the usual load."""
    loads = np.array([1.0] * (7 if load < 1 else 97) + [load] * 3)
    emissions = summed(loads, [*loads[:-2], NAN, load], fuel_kg=loads)
    (finding,) = emissions.findings()
    assert (finding.rule, finding.severity) == ("partial_totals", severity)
    assert ("nox_g" in emissions.incomplete()) == (severity == "warning")
    assert "work_kwh" not in emissions.incomplete()


def test_a_gap_is_left_out_with_its_share():
    emissions = summed([1, 1, 1], [4, 4, 4], gap_s=[0, 1, 0])
    assert "25.0 % lies in gaps" in emissions.findings()[0].message
    assert {"work_kwh", "nox_g"} <= set(emissions.incomplete())


@pytest.mark.parametrize(("last", "severity"), [(1.0, "info"), (2.0, "warning")])
def test_held_readings_matter_only_if_they_change_meanwhile(last, severity):
    (finding,) = summed([1, 1, last], [4, 4, 4], duration_s=[1, 4, 1], bridged_s=[0, 3, 0]).findings()
    assert (finding.rule, finding.severity) == ("bridged_time", severity)


def test_noise_keeps_its_sign_at_idle_but_not_at_a_fuel_cut():
    power_w = np.tile([100.0, -100.0], 4)
    means = {"brake_power_w": power_w, "positive_power_w": np.maximum(power_w, 0), "equivalence_ratio": np.full(8, NAN)}
    working_w, _ = working_power_w(means | {"fuel_power_w": np.repeat([5e3, 0.0], 4)}, np.ones(8, int))
    assert working_w.tolist() == [100, -100, 100, -100, 100, 0, 100, 0]


def test_the_movement_of_a_transient_is_no_noise_so_motoring_takes_no_work_away(tmp_path):
    torque_nm = np.random.default_rng(2).uniform(-150, 400, 200).round()
    columns = {"time [s]": list(range(0, 600, 3)), "speed [rpm]": 1800, "torque [Nm]": list(torque_nm)}
    log = write_log(tmp_path / "a.csv", columns | {"fuel_flow [kg/h]": list(np.maximum(torque_nm + 60, 0) / 30)})
    by_hand_kwh = np.maximum(torque_nm, 0).sum() * 60 * np.pi * 3 / KWH
    assert process(log).results.conclusion.work_kwh == pytest.approx(by_hand_kwh, rel=1e-3)
