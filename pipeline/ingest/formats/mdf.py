"""ASAM MDF 3 and 4, through asammdf."""

import gc
import io
import shutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from asammdf import MDF

from pipeline.core.arrays import Array
from pipeline.ingest.clock.zones import EPOCH
from pipeline.ingest.formats.encoding import first_bytes
from pipeline.ingest.formats.recorder_library import library_log, raw_column_of
from pipeline.ingest.multirate.recording import Recording, Track
from pipeline.ingest.source import RawColumn, refusing_damage
from schemas.config.cell import CellConfig
from schemas.rules import Rule

_ALL_INVALID = 1  # bit 0 of a version 4 channel's flags
_ALL_INVALID_FAULT = (
    "the recorder has marked all its values as invalid. Check the instrument and its link to the recorder."
)
_SAME_START = timedelta(minutes=1)
_SYNC_BY_TIME = (0, 1)  # none stated, or time; the others are angle, distance and index


def _values(mdf: Any, group: int, index: int, first: int, count: int) -> RawColumn:
    # Ignoring the invalidation bits keeps the invalid samples in their places, and returns the bits.
    samples, invalid = mdf.get(
        group=group, index=index, samples_only=True, ignore_invalidation_bits=True,
        record_offset=first, record_count=count,
    )  # fmt: skip
    _check_count(mdf, group, first, count, len(samples))
    fields = raw_column_of(samples)
    if invalid is None:
        return fields
    invalid = np.asarray(invalid, bool)
    if fields.numbers is None:
        return RawColumn(pc.if_else(invalid, pa.scalar(None, pa.string()), fields.text))
    return RawColumn(numbers=np.where(invalid, np.nan, fields.numbers))


def _times_s(mdf: Any, group: int, first: int, count: int) -> Array:
    times_s = np.array(mdf.get_master(group, record_offset=first, record_count=count), np.float64)
    _check_count(mdf, group, first, count, len(times_s))
    return times_s


def _check_count(mdf: Any, group: int, first: int, count: int, read: int) -> None:
    stated = mdf.groups[group].channel_group.cycles_nr
    if read < min(count, stated - first):
        raise ValueError(f"group {group + 1} ends after {first + read} of its {stated} samples")


def _tracks(mdf: Any) -> Iterator[Track]:
    for number, group in enumerate(mdf.groups):
        master = mdf.masters_db.get(number)
        is_timed = master is not None and getattr(group.channels[master], "sync_type", 1) in _SYNC_BY_TIME
        name = getattr(group.channel_group, "acq_name", "") or group.channel_group.comment
        groups = (name, str(number + 1)) if name and "<" not in name else (str(number + 1),)
        for index, channel in enumerate(group.channels):
            if index != master or not is_timed:
                yield Track(
                    label=channel.name,
                    unit=channel.unit or getattr(channel.conversion, "unit", ""),
                    groups=groups,
                    length=group.channel_group.cycles_nr,
                    values=partial(_values, mdf, number, index),
                    times_s=partial(_times_s, mdf, number) if is_timed else None,
                    clock=number,
                    fault=_ALL_INVALID_FAULT if mdf.version >= "4" and channel.flags & _ALL_INVALID else "",
                )


def _start_of_version_3(header: Any) -> datetime | None:
    """The library would take a local time to be in this machine's zone, and an unreadable one to be now."""
    try:
        local = datetime.strptime((header.date + header.time).decode(), "%d:%m:%Y%H:%M:%S")
    except ValueError:
        local = None
    if not getattr(header, "abs_time", 0):  # only from version 3.20 on
        return local
    stamp, offset = EPOCH + timedelta(microseconds=header.abs_time // 1000), timedelta(hours=header.tz_offset)
    # The format defines the stamp as local standard time. Some writers store UTC, which the time's text shows.
    is_utc = local is not None and abs(stamp + offset - local) < _SAME_START
    return (stamp if is_utc else stamp - offset).replace(tzinfo=UTC)


def _opened(file: IO[bytes], scratch: Path) -> Any:
    try:
        return MDF(file, temporary_folder=scratch, process_bus_logging=False)
    except Exception as error:
        # The half-built reader fails in `__del__`, which would print a traceback. Garbage-collect it now, silently.
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        try:
            traceback.clear_frames(error.__traceback__)
            gc.collect()
        finally:
            sys.unraisablehook = hook
        raise


@contextmanager
def open_mdf(path: Path, cell: CellConfig, scratch: Path) -> Iterator[Recording]:
    """Opens an MDF file."""
    with ExitStack() as stack:
        stack.enter_context(library_log("asammdf"))
        is_finished = first_bytes(path)[60:64] == bytes(4)
        if not is_finished:  # the library repairs such a file in place
            path = shutil.copyfile(path, scratch / "unfinished.mf4")
        file = stack.enter_context(path.open("rb" if is_finished else "r+b"))
        with refusing_damage("MDF file"), redirect_stdout(io.StringIO()):
            mdf = stack.enter_context(_opened(file, scratch))
            start = mdf.header.start_time if mdf.version >= "4" else _start_of_version_3(mdf.header)
            # Recorders without a clock write 1970.
            recording = Recording(
                f"ASAM MDF {mdf.version}", list(_tracks(mdf)), start if start and start.year > 1980 else None, cell
            )
        if not is_finished:
            message = "The recorder did not finish this file, so its last samples may be missing."
            recording.findings.add(Rule.CUT_SHORT, message)
        yield recording
