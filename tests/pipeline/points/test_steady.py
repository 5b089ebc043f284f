"""Spans of a few dozen bins, a second apart. The expected ones are worked by hand from the rule in `steady_spans`."""

import numpy as np
import pytest

from pipeline.points import steady


def mask(text):
    return np.array([letter == "x" for letter in text])


def listed(spans):
    return list(zip(*(edge.tolist() for edge in spans), strict=True))


def spans_of(air, usable=None, breaks=()):
    air = np.array(air, float)
    missing = np.full(air.size, np.nan)
    means = {"air_flow_kg_s": air, "fuel_flow_kg_s": np.ones(air.size), "fuel_power_w": missing, "speed_rpm": missing}
    usable = np.ones(air.size, bool) if usable is None else usable
    return listed(steady.steady_spans(means, usable, np.isin(np.arange(air.size), [0, *breaks]), 1.0))


def test_runs_end_at_a_break():
    assert listed(steady.runs(mask("xx.xxxx."), mask("x....x.."))) == [(0, 2), (3, 5), (5, 7)]


def test_a_mask_is_widened_by_six_seconds():
    assert steady.widened(mask(".....x...."), step_s=3.0).tolist() == mask("...xxxxx..").tolist()


def test_windows_are_cut_from_the_start_of_each_usable_run():
    assert listed(steady.windows(mask(".xxxxxxx.xx"), mask("x.........."), 10.0)) == [(1, 4), (4, 7), (7, 8), (9, 11)]


def test_a_step_takes_the_bins_whose_means_it_reaches():
    """The 4 s after bin 17 are the first to hold the step, and the 4 s before bin 23 the last. Bin 16 borders on it."""
    assert spans_of([1.0] * 20 + [2.0] * 20) == [(0, 16), (24, 40)]


@pytest.mark.parametrize(("level", "count"), [(1.019, 1), (1.025, 2)])
def test_the_air_may_change_by_two_per_cent(level, count):
    assert len(spans_of([1.0] * 20 + [level] * 20)) == count


def test_a_point_needs_six_seconds_and_does_not_cross_a_break_or_an_unusable_bin():
    assert spans_of([1.0] * 25, mask("xxxxx.xxxxxx.xxxxxxxxxxxx"), breaks=[19]) == [(6, 12), (13, 19), (19, 25)]


def test_a_ramp_is_halved_until_each_piece_stays_within_four_per_cent():
    """It rises by 0.4 % in 4 s, and by 12 % in all, so halves span 6 % and quarters 3 %."""
    assert spans_of(1.001 ** np.arange(120)) == [(0, 30), (30, 60), (60, 90), (90, 120)]


def test_white_noise_is_found_beside_a_slope_and_a_step():
    noise = np.random.default_rng(1).normal(0, 0.5, 20_000)
    assert steady.white_noise(noise + np.arange(noise.size) % 5000) == pytest.approx(0.5, rel=0.03)
