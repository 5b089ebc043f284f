"""NI TDMS, through npTDMS."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from pipeline.core.arrays import Array
from pipeline.ingest.channels.labels import (
    is_named_after,
    key_of,
    split_label,
    toml_text,
    unit_at_end,
    words_of,
)
from pipeline.ingest.clock.pace import runs_forward
from pipeline.ingest.clock.stamps import is_labview_time, is_unix_time
from pipeline.ingest.clock.time_columns import mentions_time
from pipeline.ingest.formats.recorder_library import library_log, raw_column_of
from pipeline.ingest.limits import SAMPLE_ROWS
from pipeline.ingest.multirate.recording import Recording, Track
from pipeline.ingest.source import RawColumn, refusing_damage
from pipeline.ingest.table.preamble import header_value_of
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.rules import Rule
from schemas.text import counted
from schemas.units.parse import Quantity, find_unit

_LEAD_IN_BYTES, _BIG_ENDIAN = 28, 1 << 6  # of a segment, in NI's description of the format
_MAX_METADATA_BYTES = 2**28
_SECOND = np.timedelta64(1, "s")
_LABVIEW_ZERO, _UNIX_ZERO = np.datetime64("1904-01-01"), np.datetime64("1970-01-01")
_EARLIEST = np.datetime64("1980-01-01")  # a recorder without a clock counts from 1904
_ANOTHER_RATE = 1.8  # a channel whose clock has this many times its samples was sampled more slowly, not cut short


@dataclass(frozen=True)
class _Timer:
    """A channel that holds the times of others."""

    channel: Any
    scale_s: float
    zero: np.datetime64 | None  # the moment from which its numbers count; None when they count from the start

    def times_s(self, start: np.datetime64 | None, first: int, count: int) -> Array:
        """Seconds since the recording's start."""
        times: Any = self.channel.read_data(first, count) if first < len(self.channel) else np.empty(0)
        if times.dtype.kind == "M":
            return np.asarray((times - (_LABVIEW_ZERO if start is None else start)) / _SECOND)
        offset_s = 0.0 if self.zero is None or start is None else (self.zero - start) / _SECOND
        return np.asarray(times, np.float64) * self.scale_s + offset_s

    @property
    def first_moment(self) -> np.datetime64 | None:
        first = self.channel.read_data(0, 1)[0]
        if self.zero is None:
            return _if_dated(first)
        return _if_dated(self.zero + np.timedelta64(round(float(first) * self.scale_s * 1e6), "us"))


def _if_dated(moment: object) -> np.datetime64 | None:
    return moment if isinstance(moment, np.datetime64) and moment > _EARLIEST else None


def _unit(channel: Any) -> str:
    keys = ("unit_string", "NI_UnitDescription", "unit", "Unit", "units", "Units")
    return str(next((channel.properties[key] for key in keys if channel.properties.get(key)), ""))


def _values(channel: Any, first: int, count: int) -> RawColumn:
    return raw_column_of(channel.read_data(first, count) if first < len(channel) else np.empty(0))


def _scaling_fault(channel: Any) -> str:
    """The library only logs a scale that it does not know, the first time that the channel's type is asked for."""
    with library_log("nptdms.scaling") as complaints:
        _ = channel.dtype
    return f"it cannot be scaled ({complaints[0]}). Export the log with scaled values." if complaints else ""


def _timer(channel: Any, longest: int, cell: CellConfig) -> _Timer | None:
    """The channel as a clock, if it is one. A single date among longer channels is not."""
    if len(channel) < min(longest, 2) or not len(channel):
        return None
    if channel.dtype.kind == "M":
        return _Timer(channel, 1.0, None)
    line, (name, in_label) = cell.channel(TIME), split_label(channel.name)
    is_configured = isinstance(line.column, str) and key_of(line.column) == key_of(name)
    unit = find_unit(line.unit or _unit(channel) or in_label or unit_at_end(name, Quantity.TIME), Quantity.TIME)
    if not unit or unit.scale > 3600 or channel.dtype.kind not in "iuf" or not (is_configured or mentions_time(name)):
        return None
    first = np.asarray(channel.read_data(0, SAMPLE_ROWS), np.float64)
    if not (is_configured or is_named_after(name, TIME) or runs_forward(first)):
        return None
    usual_s = float(np.median(first)) * unit.scale
    return _Timer(
        channel,
        unit.scale,
        _LABVIEW_ZERO if is_labview_time(usual_s) else _UNIX_ZERO if is_unix_time(usual_s) else None,
    )


def _start(file: Any, timers: list[_Timer]) -> np.datetime64 | None:
    """The earliest moment that any clock gives; else a single date that is called the start."""
    channels = [channel for group in file.groups() for channel in group.channels()]
    moments = [timer.first_moment for timer in timers] + [
        _if_dated(c.properties.get("wf_start_time")) for c in channels
    ]
    if all(moment is None for moment in moments):
        named = (c for c in channels if len(c) == 1 and {"start", "begin"} & {*words_of(c.name)})
        moments = [_if_dated(channel.read_data(0, 1)[0]) for channel in named]
    return min((moment for moment in moments if moment is not None), default=None)


def _even_times_s(offset_s: float, interval_s: float, first: int, count: int) -> Array:
    return offset_s + np.arange(first, first + count) * interval_s


class _Group:
    """Decides which clock each channel of one group goes by."""

    def __init__(self, group: Any, number: int, cell: CellConfig) -> None:
        self._channels, self._names, self._cell = group.channels(), (group.name, str(number)), cell
        self._faults = {channel.name: _scaling_fault(channel) for channel in self._channels}
        self._places = {channel.name: place for place, channel in enumerate(self._channels)}
        self._longest = max(map(len, self._channels), default=0)
        self.timers = [timer for channel in self._channels if (timer := _timer(channel, self._longest, cell))]

    def tracks(self, start: np.datetime64 | None) -> Iterator[Track]:
        """Every channel but the first clock, which is the recording's time."""
        others = [channel for channel in self._channels if not self.timers or channel is not self.timers[0].channel]
        chosen = {channel.name: self._timer_for(channel) for channel in others}
        waveforms = {channel.name: self._waveform(channel, chosen[channel.name], start) for channel in others}
        for channel in others:
            timer, waveform = chosen[channel.name], waveforms[channel.name]
            track = partial(Track, channel.name, _unit(channel), self._names, values=partial(_values, channel))
            if waveform:
                doubt = _two_clocks(waveform[1], timer) if timer and len(timer.channel) == len(channel) else ""
                times_s = partial(_even_times_s, *waveform)
                yield track(
                    len(channel),
                    times_s=times_s,
                    clock=(*waveform, len(channel)),
                    fault=self._faults[channel.name],
                    doubt=doubt,
                )
            elif timer and len(channel) == 1 < self._longest:  # a setting, which is written once at the start
                yield track(
                    1,
                    times_s=partial(timer.times_s, start),
                    clock=(self._names, channel.name),
                    fault=self._faults[channel.name],
                )
            else:
                peers = [len(other) for other in others if chosen[other.name] is timer and not waveforms[other.name]]
                expected = len(timer.channel) if timer else max(peers)
                fault, doubt = _by_position(len(channel), expected, timer)
                yield track(
                    max(expected, *peers),
                    times_s=partial(timer.times_s, start) if timer else None,
                    clock=(self._names, timer.channel.name if timer else None),
                    fault=self._faults[channel.name] or fault,
                    doubt=doubt,
                )

    def _timer_for(self, channel: Any) -> _Timer | None:
        """The clock nearest in length; of those that tie, the configured one, else the last before the channel."""
        place = self._places.__getitem__

        def rank(timer: _Timer) -> tuple[int, bool, int]:
            distance = place(channel.name) - place(timer.channel.name)
            is_configured = key_of(str(self._cell.channel(TIME).column)) == key_of(split_label(timer.channel.name)[0])
            return (
                abs(len(timer.channel) - len(channel)),
                not is_configured,
                distance if distance >= 0 else len(self._channels),
            )

        return min(self.timers, key=rank, default=None)

    def _waveform(self, channel: Any, timer: _Timer | None, start: np.datetime64 | None) -> tuple[float, float] | None:
        """The channel's own first time and interval, unless it has none or the group's clock says the same."""
        x_unit = find_unit(str(channel.properties.get("wf_xunit_string", "")), Quantity.TIME)
        scale_s = x_unit.scale if x_unit else 1.0
        interval_s = float(channel.properties.get("wf_increment") or 0) * scale_s
        own_start = _if_dated(channel.properties.get("wf_start_time"))
        offset_s = float(channel.properties.get("wf_start_offset", 0.0)) * scale_s
        offset_s += 0.0 if own_start is None or start is None else float((own_start - start) / _SECOND)
        if not interval_s or timer is None or len(timer.channel) != len(channel):
            return (offset_s, interval_s) if interval_s else None
        first_s, last_s = (timer.times_s(start, position, 1)[0] for position in (0, len(channel) - 1))
        starts_alike = own_start is None or timer.first_moment is None or abs(first_s - offset_s) <= interval_s / 2
        agrees = starts_alike and abs(last_s - first_s - (len(channel) - 1) * interval_s) <= interval_s / 2
        is_default = interval_s == 1 and own_start is None  # LabVIEW gives a plain array these
        if agrees or is_default or self._cell.channel(TIME).column is not None:
            return None
        return float(first_s) + offset_s if own_start is None else offset_s, interval_s


def _two_clocks(interval_s: float, timer: _Timer) -> str:
    return (
        f"It has as many samples as '{timer.channel.name}', but its own start and interval of {interval_s:g} s "
        "disagree with that. It goes by its own. If they are wrong, set `time = "
        f"{toml_text(split_label(timer.channel.name)[0])}`."
    )


def _by_position(length: int, expected: int, timer: _Timer | None) -> tuple[str, str]:
    """The fault, or else the doubt, in pairing a channel sample by sample with a clock or with its neighbours."""
    if length in (0, expected):
        return "", ""
    counts = f"{counted(length, 'sample')} where {repr(timer.channel.name) if timer else 'its group'} has {expected:,}"
    if length > 1 and expected >= _ANOTHER_RATE * length:
        return f"it has {counts}, and no clock of its own. Export the log with a time for each rate.", ""
    return "", f"It has {counts}. They were paired from the first on; if its rate differs, that is wrong."


def _first_starts(stream: BinaryIO) -> dict[str, np.datetime64]:
    """The waveforms' starts as the first segment gives them. The library keeps only each property's last value."""
    lead_in = stream.read(_LEAD_IN_BYTES)
    order: Literal["big", "little"] = "big" if lead_in[4:5] and lead_in[4] & _BIG_ENDIAN else "little"
    metadata = stream.read(min(int.from_bytes(lead_in[20:], order), _MAX_METADATA_BYTES))
    stream.seek(0)
    # With its length set to that of its metadata, it is a whole file without samples.
    first = TdmsFile.read_metadata(io.BytesIO(lead_in[:12] + 2 * lead_in[20:] + metadata))
    starts = {
        own.path: _if_dated(own.properties.get("wf_start_time")) for group in first.groups() for own in group.channels()
    }
    return {path: start for path, start in starts.items() if start is not None}


def _restore_starts(file: Any, first_starts: dict[str, np.datetime64]) -> str | None:
    """Gives each waveform its first start again, and returns the name of one that had another."""
    restarted = None
    for channel in (channel for group in file.groups() for channel in group.channels()):
        if channel.path in first_starts and channel.properties["wf_start_time"] != first_starts[channel.path]:
            channel.properties["wf_start_time"], restarted = first_starts[channel.path], restarted or channel.name
    return restarted


@contextmanager
def open_tdms(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens a TDMS file."""
    # The library is given an open file, since with a path it would use a stale .tdms_index beside it.
    with path.open("rb") as stream, library_log(*log_manager.loggers.keys() - {"nptdms.scaling"}) as warnings:
        with refusing_damage("TDMS file"):
            first_starts = _first_starts(stream)
            file = TdmsFile.open(stream)
            restarted = _restore_starts(file, first_starts)
            groups = [_Group(group, number, cell) for number, group in enumerate(file.groups(), 1)]
            start = _start(file, [timer for group in groups for timer in group.timers])
            utc: datetime | None = None if start is None else start.astype("datetime64[us]").item().replace(tzinfo=UTC)
            recording = Recording("NI TDMS", [track for group in groups for track in group.tracks(start)], utc, cell)
            is_cut = file.file_status.incomplete_final_segment or any("incomplete" in text for text in warnings)
        for holder in (file, *file.groups()):
            recording.header_values += [header_value_of(name, str(value)) for name, value in holder.properties.items()]
        if restarted:
            message = (
                f"A later segment gives '{restarted}' another start time. All segments were joined without a pause, "
                "from "
                "the first one's start. If the recorder paused, the later times are too early: export each run as a "
                "file."
            )
            recording.findings.add(Rule.UNCLEAR_CLOCK, message, TIME)
        if is_cut:
            message = "The file stops in the middle of its last segment. If it was still being written, copy it again."
            recording.findings.add(Rule.CUT_SHORT, message)
        yield recording
