import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.align.shift import align
from pipeline.context.blocks import Block
from schemas.flags import FLAG_BITS

NAN = np.nan


def blocks(time_s, co2, size):
    time_s, co2 = np.array(time_s, dtype=float), np.array(co2, dtype=float)
    for start in range(0, time_s.size, size):
        rows = slice(start, start + size)
        values = {"co2": co2[rows], "air_flow": time_s[rows]}
        yield Block(start + 1, values, time_s[rows], None, np.zeros(co2[rows].size, dtype=np.int64))


def shifted(time_s, co2, delay_s, size=3):
    aligned = list(align(blocks(time_s, co2, size), {"co2": delay_s}))
    co2, flags = np.concatenate([b.values["co2"] for b in aligned]), np.concatenate([b.flags for b in aligned])
    np.testing.assert_array_equal(np.concatenate([b.values["air_flow"] for b in aligned]), time_s)
    is_bad = np.concatenate([b.bad_rows.get("co2", np.zeros(b.size, bool)) for b in aligned])
    np.testing.assert_array_equal((flags == FLAG_BITS["alignment_edge"]) ^ is_bad, np.isnan(co2))
    assert not (flags + is_bad)[~np.isnan(co2)].any()
    return co2


@pytest.mark.parametrize(
    ("time_s", "co2", "delay_s", "expected"),
    [
        pytest.param([0, 1, 2, 3, 4], [0, 1, 4, 9, 16], 2, [4, 9, 16, NAN, NAN], id="whole samples"),
        pytest.param([0, 1, 2, 3], [0, 4, 8, 16], 1.25, [5, 10, NAN, NAN], id="between samples"),
        pytest.param([0, 1, 2, 3], [0, 4, 8, 16], -1.5, [NAN, NAN, 2, 6], id="ahead of the flows"),
        pytest.param([0, 1, 2, 9, 10, 11], range(6), 0.5, [0.5, 1.5, NAN, 3.5, 4.5, NAN], id="gap"),
        pytest.param([0, 1, 2, 0, 1, 2], range(6), 1, [1, 2, NAN, 4, 5, NAN], id="clock reset"),
        pytest.param(range(5), [0, 1, NAN, 3, 4], 0.5, [0.5, 1, NAN, 3.5, NAN], id="bad cell"),
        pytest.param(range(6), [NAN, NAN, 2, NAN, 4, NAN], 1.75, [2, NAN, 4, NAN, NAN, NAN], id="slow analyser"),
        pytest.param(range(5), [0, 1, NAN, 3, 4], 1, [1, NAN, 3, 4, NAN], id="beside a bad cell"),
        pytest.param([0, 1, NAN, 3, 4], range(5), 3, [3, 4, NAN, NAN, NAN], id="bad time"),
        pytest.param([0, 0, 1, 1, 2, 2], range(6), 1, [2, 3, 4, 5, NAN, NAN], id="coarse timestamps"),
        pytest.param([NAN, NAN], [1, 2], 1, [NAN, NAN], id="no time at all"),
    ],
)
def test_shifts_worked_by_hand(time_s, co2, delay_s, expected):
    np.testing.assert_allclose(shifted(time_s, co2, delay_s), expected)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([-2.0, 0.35, 3.0, 40.0]), st.integers(1, 40))
def test_block_boundaries_change_nothing(seed, delay_s, size):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.choice([0.1, 0.0, 0.13, 7.0, -5.0], 200, p=[0.85, 0.06, 0.06, 0.02, 0.01]))
    co2 = rng.random(200)
    time_s[rng.random(200) < 0.02] = co2[rng.integers(200)] = NAN
    np.testing.assert_array_equal(shifted(time_s, co2, delay_s, size), shifted(time_s, co2, delay_s, 200))


def test_it_reads_only_as_far_ahead_as_the_delay_needs():
    source = blocks(np.arange(100_000) / 10, np.zeros(100_000), 5000)
    next(align(source, {"co2": 4.0}))
    assert next(source).first_row == 10_001


def test_blocks_pass_untouched_when_nothing_shifts():
    given_blocks = list(blocks(range(6), range(6), 2))
    assert all(a is b for a, b in zip(align(iter(given_blocks), {"co2": 0.0}), given_blocks, strict=True))


@pytest.mark.parametrize("jitter_s", [0, 0.03])
@pytest.mark.parametrize("size", [7, 600])
def test_each_reading_of_a_slow_analyser_moves_to_one_row(jitter_s, size):
    time_s = np.arange(600) / 10 + np.random.default_rng(0).uniform(0, jitter_s, 600)
    co2 = shifted(time_s, np.where(np.arange(600) % 10, NAN, time_s), 5.25, size)
    has_reading = ~np.isnan(co2)
    np.testing.assert_array_equal(co2[has_reading], time_s[60::10])
    np.testing.assert_allclose(co2[has_reading] - 5.25, time_s[has_reading], atol=0.07)
