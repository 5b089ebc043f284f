"""MDF and TDMS files written by their own libraries. A ramp's interpolated values are known exactly."""

from datetime import UTC, datetime

import numpy as np
import pytest

from pipeline.ingest import formats, source
from pipeline.ingest.formats import multirate
from tests.support.reading import close, read, refusal

NAN = np.nan
FAST_S = np.arange(0, 30, 0.5)


@pytest.fixture
def mdf(tmp_path):
    asammdf = pytest.importorskip("asammdf")

    def write(*groups, version="4.10"):
        """A group is a list of (name, unit, times, samples, and any options)."""
        with asammdf.MDF(version=version) as file:
            file.header.start_time = datetime(2024, 3, 5, 10, tzinfo=UTC)
            for group in groups:
                file.append(
                    [
                        asammdf.Signal(np.asarray(samples), np.asarray(times, float), unit, name, **dict(*options))
                        for name, unit, times, samples, *options in group
                    ]
                )
            return file.save(tmp_path / "log", overwrite=True).read_bytes()

    return write


@pytest.fixture
def tdms(tmp_path):
    nptdms = pytest.importorskip("nptdms")

    def write(*channels):
        """A channel is (group, name, samples, properties)."""
        with nptdms.TdmsWriter(tmp_path / "log.tdms") as writer:
            writer.write_segment([nptdms.ChannelObject(*channel) for channel in channels])
        return (tmp_path / "log.tdms").read_bytes()

    return write


@pytest.mark.parametrize("version", ["3.30", "4.10"])
@pytest.mark.parametrize("block_rows", [7, 65_536])
def test_a_slow_channel_is_interpolated_but_not_past_its_ends_or_across_a_gap(mdf, monkeypatch, version, block_rows):
    for module, name in ((multirate, "BLOCK_ROWS"), (multirate, "_READ_ROWS"), (source, "BLOCK_ROWS")):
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
def test_the_time_base_can_be_set(mdf, time_base, expected):
    file = mdf([("air_flow", "kg/s", FAST_S, FAST_S)], [("torque", "Nm", [1, 2], [5.0, 6.0])])
    log = read(file, f'time_base = "{time_base}"')
    assert (log.elapsed_s, log["air_flow"]) == (close(expected), close(expected))


def test_invalid_and_sentinel_samples_are_never_blended_in(mdf):
    invalid = {"invalidation_bits": np.array([0, 1, 0, 0, 0], bool)}
    slow = [("torque", "Nm", range(5), np.float32([1, 9, 3, 655.35, 5]), invalid)]
    log = read(mdf([("air_flow", "g/s", FAST_S[:9], FAST_S[:9])], slow), "sentinels = [655.35]")
    assert log["torque"] == close([1, NAN, NAN, NAN, 3, NAN, NAN, NAN, 5])


def test_raw_counts_are_converted_and_extras_are_held(mdf):
    counts = ("air_flow", "kg/s", FAST_S[:3], np.uint16([10, 20, 30]), {"conversion": {"a": 0.01, "b": 1.0}})
    log = read(mdf([counts], [("step", "", [0, 1], [1, 2])]), 'extras = ["step"]')
    assert log["air_flow"] == close([1.1, 1.2, 1.3])
    assert log.blocks[0].extras["value"].to_pylist() == [1, 1, 2]


def test_a_name_in_two_groups_needs_its_group(mdf):
    file = mdf([("speed", "rpm", [0, 1], [1.0, 2.0])], [("speed", "rpm", [0, 1], [3.0, 4.0])])
    assert "occurs 2 times" in refusal(file)
    assert read(file, "channels.speed = { group = 2 }")["speed"] == close([3, 4])
    assert read(file, "group = 1")["speed"] == close([1, 2])


def test_a_truncated_mdf_is_refused(mdf):
    file = mdf([("speed", "rpm", FAST_S, FAST_S)])
    assert "MDF file is damaged" in refusal(file[: len(file) // 2])


@pytest.mark.parametrize(("start", "extra"), [(b"MDF     4.10", "mdf"), (b"TDSm", "tdms")])
def test_a_missing_extra_gives_the_install_command(monkeypatch, start, extra):
    monkeypatch.setattr(formats, "find_spec", lambda module: None)
    assert f'pip install "dynogas[{extra}]"' in refusal(start + bytes(99))


def waveform(unit, start, interval_s):
    return {"unit_string": unit, "wf_start_time": np.datetime64(f"2024-03-05T{start}"), "wf_increment": interval_s}


def test_waveforms_are_aligned_by_their_start_times(tdms):
    file = tdms(
        ("Flows", "air_flow", np.arange(6.0), waveform("kg/s", "10:00:00", 0.5)),
        ("Dyno", "torque", np.array([10.0, 20.0]), waveform("Nm", "10:00:01", 1.0)),
    )
    log = read(file, 'timezone = "Asia/Tokyo"')
    assert (log["torque"], log.times[0]) == (close([NAN, NAN, 10, 15, 20, NAN]), "2024-03-05T10:00:00")


@pytest.mark.parametrize(
    "clock",
    [
        ("Time", np.array([0.0, 1500.0]), {"unit_string": "ms"}),
        ("Stamp", np.array(["2024-03-05T10:00:00", "2024-03-05T10:00:01.5"], "datetime64[us]"), {}),
    ],
)
def test_a_group_may_have_a_time_channel(tdms, clock):
    log = read(tdms(("Log", *clock), ("Log", "speed [rpm]", np.array([900, 901]), {})))
    assert (log.elapsed_s, log["speed"]) == (close([0, 1.5], 1e-5), close([900, 901]))


def test_groups_without_times_are_not_lined_up_by_row(tdms):
    file = tdms(("A", "speed [rpm]", np.ones(3), {}), ("B", "torque [Nm]", np.ones(3), {}))
    assert 'group = "A"' in refusal(file)
    assert read(file, 'group = "A"').rows == 3


def test_a_tdms_cut_short_is_a_finding(tdms):
    log = read(tdms(("Log", "speed", np.arange(100.0), waveform("rpm", "10:00:00", 1.0)))[:-80])
    assert (log.rows, log.finding("cut_short").severity) == (90, "warning")


def test_an_unknown_scale_is_refused(tdms):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Cubic spline", "unit_string": "rpm"}
    assert "cannot be scaled" in refusal(tdms(("Log", "speed", np.arange(3.0), scale)))
