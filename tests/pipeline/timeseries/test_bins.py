"""Every expected value is worked by hand from the few rows in the test."""

import numpy as np
import pytest

from pipeline.timeseries.bins import Binner, Bins, Chunks, span_sums

TIME_S = np.array([0.0, 0.5, 1.0, np.nan, 1.9, 4.0, 4.5])
VALUES = np.array([1.0, 3.0, 10.0, 20.0, np.nan, np.nan, np.nan])


def binned(block_rows):
    binner, parts = Binner(("x", "absent"), lambda _: 1.0), []
    for first in range(0, TIME_S.size, block_rows):
        rows = slice(first, first + block_rows)
        parts += binner.add(first + 1, TIME_S[rows], None, {"x": VALUES[rows]})
    return Bins.joined([*parts, *binner.finish()])


@pytest.mark.parametrize("block_rows", [1, 3, 7])
def test_a_bin_holds_the_rows_of_one_second_and_a_row_without_a_time_joins_the_one_before(block_rows):
    bins = binned(block_rows)
    assert (bins.first_row.tolist(), bins.last_row.tolist(), bins.time_s.tolist()) == ([1, 3, 6], [2, 5, 7], [0, 1, 4])
    assert bins.counts.tolist() == [[2, 2, 0], [0, 0, 0]]
    np.testing.assert_array_equal(bins.means(["x"])["x"], [2, 15, np.nan])


def test_a_tenth_of_a_second_that_rounds_down_stays_in_its_second():
    time_s = np.cumsum(np.full(35, 0.1)) - 0.1
    binner = Binner(("x",), lambda _: 1.0)
    bins = Bins.joined([*binner.add(1, time_s, None, {"x": np.arange(35.0)}), *binner.finish()])
    assert bins.means(["x"])["x"].tolist() == [4.5, 14.5, 24.5, 32]


def test_merged_bins_give_the_mean_of_their_rows():
    merged = binned(7).merged(np.array([0]), np.array([3]))
    assert (merged.first_row[0], merged.last_row[0], merged.means(["x"])["x"][0]) == (1, 7, 8.5)


def test_values_are_taken_out_of_a_copy():
    bins = binned(7)
    np.testing.assert_array_equal(bins.without([0], np.array([False, True, False])).counts[0], [2, 0, 0])
    np.testing.assert_array_equal(bins.counts[0], [2, 2, 0])


def test_span_sums_pass_over_what_lies_between_the_spans():
    assert span_sums(np.array([1.0, 2, 4, 8, 16, 32]), np.array([0, 2, 4]), np.array([2, 3, 5])).tolist() == [3, 4, 16]


def test_chunks_give_the_oldest_bins_across_their_parts():
    chunks, bins = Chunks(2), binned(7)
    for part in (bins[:1], bins[1:]):
        chunks.add(part)
    assert (chunks.is_full, chunks.peek().time_s.tolist()) == (True, [0, 1])
    chunks.drop(2)
    assert (chunks.is_full, chunks.peek().time_s.tolist()) == (False, [4])
