"""MDF and TDMS files, written by their own libraries."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest


def mdf(*groups, version="4.10", edit=None):
    """A group is a list of (name, unit, times, samples, and any options)."""
    asammdf = pytest.importorskip("asammdf")
    with tempfile.TemporaryDirectory() as folder, asammdf.MDF(version=version) as file:
        file.header.start_time = datetime(2024, 3, 5, 10, tzinfo=UTC)
        for group in groups:
            file.append(
                [
                    asammdf.Signal(np.asarray(samples), np.asarray(times, float), unit, name, **dict(*options))
                    for name, unit, times, samples, *options in group
                ]
            )
        if edit:
            edit(file)
        return file.save(Path(folder) / "log", overwrite=True).read_bytes()


def tdms(*channels):
    """A channel is (group, name, samples, properties)."""
    nptdms = pytest.importorskip("nptdms")
    with tempfile.TemporaryDirectory() as folder:
        with nptdms.TdmsWriter(Path(folder) / "log.tdms") as writer:
            writer.write_segment([nptdms.ChannelObject(*channel) for channel in channels])
        return (Path(folder) / "log.tdms").read_bytes()


def waveform(unit, start, interval_s):
    return {"unit_string": unit, "wf_start_time": np.datetime64(f"2024-03-05T{start}"), "wf_increment": interval_s}
