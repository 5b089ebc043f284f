"""MDF and TDMS files written by their own libraries. A ramp's interpolated values are known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.ingest import formats, source
from pipeline.ingest.multirate import recording as recording_module
from tests.support.logs import process
from tests.support.reading import close, read, refusal
from tests.support.recordings import mdf

NAN = np.nan
FAST_S = np.arange(0, 30, 0.5)


@pytest.mark.parametrize("version", ["3.30", "4.10"])
@pytest.mark.parametrize("block_rows", [7, 65_536])
def test_a_slow_channel_is_interpolated_but_not_past_its_ends_or_across_a_gap(monkeypatch, version, block_rows):
    for module, name in ((recording_module, "BLOCK_ROWS"), (recording_module, "_READ_ROWS"), (source, "BLOCK_ROWS")):
        monkeypatch.setattr(module, name, block_rows)
    slow_s = np.array([*range(2, 11), *range(20, 26)])
    log = read(mdf([("torque", "Nm", slow_s, 2.0 * slow_s)], [("air_flow", "g/s", FAST_S, FAST_S)], version=version))
    covered = ((FAST_S >= 2) & (FAST_S <= 10)) | ((FAST_S >= 20) & (FAST_S <= 25))
    assert (log.elapsed_s, log["air_flow"]) == (close(FAST_S), close(FAST_S / 1000))
    assert log["torque"] == close(np.where(covered, 2 * FAST_S, NAN))
    assert log.times[1] == "2024-03-05T10:00:00.500"
    assert log.log.description.details["time base"] == "the samples of 'air_flow'"


@pytest.mark.parametrize(
    ("time_base", "expected"), [("10 s", [0, 10, 20]), ("0.1 Hz", [0, 10, 20]), ("torque", [1, 2])]
)
def test_the_time_base_can_be_set(time_base, expected):
    file = mdf([("air_flow", "kg/s", FAST_S, FAST_S)], [("torque", "Nm", [1, 2], [5.0, 6.0])])
    log = read(file, f'time_base = "{time_base}"')
    assert (log.elapsed_s, log["air_flow"]) == (close(expected), close(expected))


def test_invalid_and_sentinel_samples_are_never_blended_in():
    invalid = {"invalidation_bits": np.array([0, 1, 0, 0, 0], bool)}
    slow = [("torque", "Nm", range(5), np.float32([1, 9, 3, 655.35, 5]), invalid)]
    log = read(mdf([("air_flow", "g/s", FAST_S[:9], FAST_S[:9])], slow), "sentinels = [655.35]")
    assert log["torque"] == close([1, NAN, NAN, NAN, 3, NAN, NAN, NAN, 5])


def test_raw_counts_are_converted_and_extras_are_held():
    counts = ("air_flow", "kg/s", FAST_S[:3], np.uint16([10, 20, 30]), {"conversion": {"a": 0.01, "b": 1.0}})
    log = read(mdf([counts], [("step", "", [0, 1], [1, 2])]), 'extras = ["step"]')
    assert log["air_flow"] == close([1.1, 1.2, 1.3])
    assert log.blocks[0].extras["value"].to_pylist() == [1, 1, 2]


def test_a_name_in_two_groups_needs_its_group():
    file = mdf([("speed", "rpm", [0, 1], [1.0, 2.0])], [("speed", "rpm", [0, 1], [3.0, 4.0])])
    assert "occurs 2 times" in refusal(file)
    assert read(file, "channels.speed = { group = 2 }")["speed"] == close([3, 4])
    assert read(file, "group = 1")["speed"] == close([1, 2])


def test_a_truncated_mdf_is_refused():
    file = mdf([("speed", "rpm", FAST_S, FAST_S)])
    assert "MDF file is damaged" in refusal(file[: len(file) // 2])


@pytest.mark.parametrize(("start", "extra"), [(b"MDF     4.10", "mdf"), (b"TDSm", "tdms")])
def test_a_missing_extra_gives_the_install_command(monkeypatch, start, extra):
    monkeypatch.setattr(formats, "find_spec", lambda module: None)
    assert f'pip install "dynogas[{extra}]"' in refusal(start + bytes(99))


def test_a_text_channel_of_another_rate_is_held():
    mode = ("Mode", "", [0.01, 1.01], np.array([b"Idle", b"Full"]), {"encoding": "utf-8"})
    log = read(mdf([("air_flow", "g/s", FAST_S[:3], FAST_S[:3])], [mode]), 'extras = ["Mode"]')
    assert log.blocks[0].extras["text"].to_pylist() == [None, "Idle", "Idle"]


def test_a_reading_that_is_logged_once_can_be_held():
    file = mdf([("air_flow", "g/s", FAST_S, FAST_S)], [("baro_pressure", "kPa", [0], [99.0])])
    assert 'hold = ["baro_pressure"]' in read(file).finding("not_sampled").message
    log = read(file, 'hold = ["baro_pressure"]')
    assert (log["baro_pressure"], "not_sampled" in log.rules) == (close([99e3] * 60), False)


def test_the_ends_of_a_slow_channel_are_a_note():
    slow_s = FAST_S[1:-3:2]
    finding = read(mdf([("air_flow", "g/s", FAST_S, FAST_S)], [("torque", "Nm", slow_s, slow_s)])).finding(
        "not_sampled"
    )
    assert (finding.severity, finding.count) == ("info", 5)


def test_clocks_that_restart_unequally_are_not_paired_by_guess():
    twice = np.tile(np.arange(10.0), 2)
    log = read(mdf([("air_flow", "g/s", twice, twice)], [("torque", "Nm", twice[:10], twice[:10] + 1)]))
    assert np.isnan(log["torque"][10:]).all()
    assert log.finding("unclear_clock").channel == "torque"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    fast_s=st.sampled_from([0.1, 0.25, 1.0]),
    slow_s=st.sampled_from([0.05, 0.3, 1.0, 2.0]),
    lag_s=st.sampled_from([0.0, 0.02, 0.7]),
    passes=st.integers(1, 3),
    wild=st.none() | st.tuples(st.integers(4, 9), st.sampled_from([-500.0, 1e6])),
    block_rows=st.sampled_from([16, 65_536]),
)
def test_each_pass_gets_its_own_values_and_a_wild_stamp_costs_one_sample(
    fast_s, slow_s, lag_s, passes, wild, block_rows
):
    """The torque is 100 for each pass plus the time, so its value at any row is known exactly."""
    rows_s, own_s = np.arange(0, 30, fast_s), np.arange(lag_s, 30, slow_s)
    stamps_s, levels = np.tile(own_s, passes), 100.0 * np.arange(1, passes + 1)[:, None]
    if wild:
        stamps_s[wild[0]] = wild[1]
    air = ("air_flow", "g/s", np.tile(rows_s, passes), np.ones(passes * rows_s.size))
    file = mdf([air], [("torque", "Nm", stamps_s, (levels + own_s).ravel())])
    with pytest.MonkeyPatch.context() as patch:
        for module, name in (
            (recording_module, "BLOCK_ROWS"),
            (recording_module, "_READ_ROWS"),
            (source, "BLOCK_ROWS"),
        ):
            patch.setattr(module, name, block_rows)
        log = read(file)
    is_covered = (rows_s >= own_s[0] - 1e-9) & (rows_s <= own_s[-1] + 1e-9)
    assert log["torque"] == close(np.where(is_covered, levels + rows_s, NAN).ravel(), 1e-9)
    assert not wild or "1 have a time that is out of line" in log.finding("samples_left_out").message


def test_a_channel_whose_clock_misses_the_rows_is_not_called_blank(tmp_path):
    late = [("fuel_flow", "kg/h", FAST_S + 1000, FAST_S)]
    (tmp_path / "a.mf4").write_bytes(mdf([("air_flow", "kg/h", FAST_S, FAST_S + 300)], late))
    assert "has no sample at the time of any row. Of its 60 samples" in process(tmp_path / "a.mf4").reason
