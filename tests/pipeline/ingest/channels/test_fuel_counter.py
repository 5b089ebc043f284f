"""Counters that add up a known flow, and round it down to their step."""

import numpy as np
import pytest

from pipeline.ingest import source
from tests.support.logs import process, write_log
from tests.support.reading import close, read, refusal

SECONDS = np.arange(600.0)


def text_of(total, label="fuel_total [g]", time_s=SECONDS):
    return f"time [s],{label}\n" + "".join(f"{t:g},{value:.10g}\n" for t, value in zip(time_s, total, strict=True))


def stepped(total, step):
    return np.floor(total / step) * step


def test_a_total_gives_the_flow_through_the_whole_pipeline(tmp_path):
    columns = {"fuel_flow [kg/h]": None, "fuel_total [g]": [1000 + 2 * second for second in range(60)]}
    log = process(write_log(tmp_path / "log.csv", columns, start="2026-03-17"))
    assert log.samples.fuel_flow_kg_s.to_numpy() * 3600 == close([7.2] * 60, 1e-9)


@pytest.mark.parametrize("block_rows", [128, 65_536])
@pytest.mark.parametrize(("step_g", "error"), [(1, 0.015), (10, 0.025), (83.5, 0.025)])
def test_coarse_steps(monkeypatch, block_rows, step_g, error):
    """The shortest window, at the log's ends, holds 32 rows and 68 g. The error is a digit or a row at the most."""
    monkeypatch.setattr(source, "BLOCK_ROWS", block_rows)
    log = read(text_of(stepped(5000 + 2.13 * SECONDS, step_g)))
    assert log["fuel_flow"] == close([2.13e-3] * 600, error)
    assert ("coarse_counter" in log.rules) == (step_g > 50)


@pytest.mark.parametrize("step_g", [0.001, 10])
def test_a_reset_or_a_rollover_costs_no_flow(step_g):
    log = read(text_of(stepped(2.13 * SECONDS % 400, step_g)))
    assert log["fuel_flow"] == close([2.13e-3] * 600, 0.035)
    assert log.finding("counter_reset").count == 3


def test_a_fine_counter_follows_a_change_of_load_and_a_fuel_cut():
    flow_g_s = np.select([SECONDS < 200, SECONDS < 300], [2.137, 0.0], 6.411)
    log = read(text_of(np.cumsum(flow_g_s).round(3)))
    is_settled = (np.abs(SECONDS - 200) > 35) & (np.abs(SECONDS - 300) > 35)
    assert log["fuel_flow"][is_settled] * 1e3 == close(flow_g_s[is_settled], 1e-3)
    assert log["fuel_flow"].sum() * 1e3 == close(flow_g_s.sum(), 0.01)


def test_a_coarse_counter_shows_no_flow_while_the_engine_stands():
    flow_g_s = np.where((SECONDS > 150) & (SECONDS < 450), 0.0, 2.0)
    assert read(text_of(stepped(np.cumsum(flow_g_s), 10)))["fuel_flow"][200:400] == close([0] * 200)


def test_a_lost_reading_that_is_written_as_zero_costs_its_own_row():
    flow = read(text_of(np.where(SECONDS == 300, 0, 5000 + 2 * SECONDS)))["fuel_flow"]
    assert flow == close([*[2e-3] * 300, np.nan, *[2e-3] * 299], 1e-9)


def test_a_volume_takes_the_fuels_density_or_the_logged_one():
    text = text_of(0.002 * SECONDS, "fuel_total [L]")
    assert read(text, density=835)["fuel_flow"] == close([1.67e-3] * 600, 1e-6)
    assert read(text, 'channels.fuel_density = { value = "0.8 kg/L" }')["fuel_flow"] == close([1.6e-3] * 600, 1e-6)
    assert "the cell's `fuel`" in refusal(text, 'channels.fuel_total = "fuel_total"', density=None)


def test_a_scale_that_only_rises_and_a_total_that_only_falls_are_each_other():
    assert "`fuel_total`" in refusal(text_of(2 * SECONDS, "fuel_mass [g]"))
    assert "`fuel_mass`" in refusal(text_of(5000 - 2 * SECONDS))


@pytest.mark.parametrize("label", ["Fuel total [L]", "Fuel total", "Fuel total [kg/h]"])
def test_a_total_beside_the_flow_changes_nothing(label):
    log = read(f"time [s],fuel_flow [g/s],{label}\n0,2,7\n1,2,8\n", density=None)
    assert log["fuel_flow"] == close([2e-3] * 2)
    assert {finding.severity for finding in log.log.findings} == {"info"}
