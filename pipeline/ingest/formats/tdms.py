"""NI TDMS, through npTDMS."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from pipeline.ingest.channels.labels import key_of, named_channel, split_label
from pipeline.ingest.formats.multirate import Recording, Track, library_log, raw_column_of
from pipeline.ingest.source import RawColumn, refusing_damage
from pipeline.ingest.table.preamble import header_value_of
from pipeline.timeseries.arrays import Floats
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.units.parse import Quantity, find_unit

_SECOND = np.timedelta64(1, "s")
_EARLIEST = np.datetime64("1980-01-01")  # a recorder without a clock counts from 1904


def _unit(channel: Any) -> str:
    keys = ("unit_string", "NI_UnitDescription", "unit", "Unit", "units", "Units")
    return str(next((channel.properties[key] for key in keys if channel.properties.get(key)), ""))


def _values(channel: Any, warnings: list[str], first: int, count: int) -> RawColumn:
    samples = channel.read_data(first, count)
    if unscaled := next((warning for warning in warnings if "scale type" in warning), None):
        raise LogRefusedError(f"'{channel.name}' cannot be scaled ({unscaled}). Export the log with scaled values.")
    return raw_column_of(samples)


def _time_channel(group: Any, cell: CellConfig) -> tuple[Any, float] | None:
    """The channel that holds the group's times, and the seconds in its unit."""
    line = cell.channel(TIME)
    for channel in group.channels():
        name, in_label = split_label(channel.name)
        named = named_channel(name) or ("", "")
        is_configured = isinstance(line.column, str) and key_of(line.column) == key_of(name)
        unit = find_unit(line.unit or _unit(channel) or in_label or named[1], Quantity.TIME)
        if len(channel) and channel.dtype.kind == "M":
            return channel, 1.0
        if (is_configured or named[0] == TIME) and unit and channel.dtype.kind in "iuf":
            return channel, unit.scale
    return None


def _start_of(channel: Any) -> np.datetime64 | None:
    start = channel.read_data(0, 1)[0] if len(channel) and channel.dtype.kind == "M" else None
    start = channel.properties.get("wf_start_time") if start is None else start
    return start if isinstance(start, np.datetime64) and start > _EARLIEST else None


def _logged_times_s(channel: Any, scale_s: float, start: np.datetime64 | None, first: int, count: int) -> Floats:
    times = channel.read_data(first, count)
    if times.dtype.kind != "M":
        return np.asarray(times, np.float64) * scale_s
    return np.asarray((times - (np.datetime64("1904-01-01") if start is None else start)) / _SECOND)


def _even_times_s(offset_s: float, interval_s: float, length: int, first: int, count: int) -> Floats:
    return offset_s + np.arange(first, min(first + count, length)) * interval_s


def _tracks(file: Any, cell: CellConfig, start: np.datetime64 | None, warnings: list[str]) -> Iterator[Track]:
    for number, group in enumerate(file.groups(), 1):
        timer = _time_channel(group, cell)
        for channel in group.channels():
            length, interval_s = len(channel), channel.properties.get("wf_increment")
            track = partial(Track, channel.name, _unit(channel), (group.name, str(number)))
            values = partial(_values, channel, warnings)
            if timer and channel is timer[0]:
                continue
            if timer and (not interval_s or length == len(timer[0])):
                yield track(len(timer[0]), values, partial(_logged_times_s, *timer, start), number)
            elif interval_s:
                own_start = _start_of(channel)
                offset_s = float(channel.properties.get("wf_start_offset", 0.0))
                offset_s += 0.0 if own_start is None or start is None else float((own_start - start) / _SECOND)
                timing = (offset_s, float(interval_s), length)
                yield track(length, values, partial(_even_times_s, *timing), timing)
            else:
                yield track(max(map(len, group.channels())), values, None, number)


@contextmanager
def open_tdms(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens a TDMS file."""
    # An open file, not a path, so that a stale .tdms_index beside it is not used.
    with path.open("rb") as stream, library_log(*log_manager.loggers) as warnings:
        with refusing_damage("TDMS file"):
            file = TdmsFile.open(stream)
            starts = (_start_of(channel) for group in file.groups() for channel in group.channels())
            start = min((moment for moment in starts if moment is not None), default=None)
            utc: datetime | None = None if start is None else start.astype("datetime64[us]").item().replace(tzinfo=UTC)
            recording = Recording("NI TDMS", list(_tracks(file, cell, start, warnings)), utc, cell)
            is_cut = file.file_status.incomplete_final_segment or any("incomplete" in text for text in warnings)
        for holder in (file, *file.groups()):
            recording.header_values += [header_value_of(name, str(value)) for name, value in holder.properties.items()]
        if is_cut:
            message = "The file stops in the middle of its last segment. If it was still being written, copy it again."
            recording.findings.add(Rule.CUT_SHORT, message)
        yield recording
