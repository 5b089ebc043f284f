"""Each balance is simulated from a known flow."""

import numpy as np
import pytest

from pipeline.ingest import source
from tests.support.reading import close, read


def weighed(time_s, mass_kg):
    return read("time [s],fuel_mass [kg]\n" + "".join(f"{t:.2f},{m}\n" for t, m in zip(time_s, mass_kg, strict=True)))


@pytest.mark.parametrize("interval_s", [0.1, 1.0])
def test_gram_steps_give_a_smooth_flow(interval_s):
    time_s = np.arange(0, 300, interval_s)
    log = weighed(time_s, (10 - 5.3e-4 * time_s).round(3))
    assert log["fuel_flow"] == close(5.3e-4, 0.06)  # one gram in the 17 g of a half window
    assert log["fuel_flow"].mean() == close(5.3e-4, 0.005)
    assert "fuel_mass" not in log.channels
    assert "balance" in log.channels["fuel_flow"].origin


def test_a_fine_balance_follows_a_change_of_load():
    time_s = np.arange(200.0)
    flow = np.where(time_s < 100, 1e-3, 4e-3)
    log = weighed(time_s, (10 - np.cumsum(flow)).round(6))
    assert np.delete(log["fuel_flow"], 99) == close(np.delete(flow, 99), 1e-6)


@pytest.mark.parametrize("refill_s", [0.5, 8, 120])
def test_a_refill_never_shows_as_a_flow(refill_s):
    time_s = np.arange(0, 400, 0.5)
    log = weighed(time_s, (3 - 1.1e-3 * time_s + 0.5 * np.clip((time_s - 150) / refill_s, 0, 1)).round(3))
    flow = log["fuel_flow"]
    assert flow[np.isfinite(flow)] == close(1.1e-3, 0.1)
    assert np.isfinite(flow[(time_s < 145) | (time_s > 155 + refill_s)]).all()
    assert log.finding("balance_refill").first_row == pytest.approx(302, abs=9)


def test_bad_cells_and_a_dropout_spoil_only_their_own_rows():
    time_s = np.arange(200.0)
    cells = list((10 - 2e-3 * time_s).round(3))
    cells[50], cells[100], cells[150] = "ERR", 0, "1e30"
    log = weighed(time_s, cells)
    assert np.flatnonzero(np.isnan(log["fuel_flow"])).tolist() == [50, 100, 150]
    assert np.nanmax(log["fuel_flow"]) == close(2e-3, 1e-6)
    assert log.texts("fuel_flow")[50] == "ERR"


def test_a_still_balance_is_no_flow():
    assert weighed(range(50), [4.2] * 50)["fuel_flow"] == close(0)


def test_the_edges_of_blocks_leave_no_mark(monkeypatch):
    time_s = np.arange(1000.0)
    mass_kg = (10 - 7e-4 * time_s - 0.02 * np.sin(time_s / 50)).round(3)
    whole = weighed(time_s, mass_kg)["fuel_flow"]
    monkeypatch.setattr(source, "BLOCK_ROWS", 128)
    assert weighed(time_s, mass_kg)["fuel_flow"] == close(whole)


def test_a_scale_that_falls_by_two_or_three_digits_in_each_row():
    """At 2.13 g/s, most steps are 2 g. One digit is 1 % of a window of 100."""
    rows = "".join(f"{second},{int(5000 - 2.13 * second)}\n" for second in range(300))
    assert read("time [s],fuel_mass [g]\n" + rows)["fuel_flow"][32:-32] == close([2.13e-3] * 236, 0.01)
