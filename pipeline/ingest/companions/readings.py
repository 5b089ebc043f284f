"""The readings in one companion's files, by its own clock."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.context.blocks import RawBlock
from pipeline.context.cell import Cell, CompanionFile
from pipeline.core.arrays import Array, Mask
from pipeline.ingest.log import Log, open_log
from pipeline.timeseries.arrays import NO_TIME
from schemas.channels import DELAYED_CHANNELS, TIME
from schemas.config.cell import CellConfig

_BRIDGED_STEPS = 5  # a longer step between two readings is a gap, which another file may fill
_MAX_SEAM_READINGS = 5  # a file may start a moment before the last one ends


@dataclass(frozen=True)
class FileReadings:
    """What one file holds near a log, in SI."""

    file: CompanionFile
    log: Log  # closed; it still tells how the file was read
    times_s: Array  # since 1970
    values: dict[str, Array]


def times_s_of(block: RawBlock) -> Array:
    """Each row's seconds since 1970; NaN without a date."""
    return (
        np.full(block.size, np.nan)
        if block.time_us is None
        else np.where(block.time_us == NO_TIME, np.nan, block.time_us / 1e6)
    )


def read_file(
    file: CompanionFile, keys: CellConfig, cell: Cell, window_s: tuple[float, float], scratch: Path
) -> FileReadings:
    """The configured channels, and the analysers that the columns are named after, between these times."""
    wanted = dict.fromkeys(name for name in (*keys.channels, *DELAYED_CHANNELS) if name != TIME)
    times_s, parts = [np.empty(0)], []
    with open_log(file.path, keys, cell.fuel, scratch, wanted, cell.second_fuel) as log:
        names = [name for name in log.description.channels if name != TIME]
        for block in log.blocks():
            own_s = times_s_of(block)
            is_near = (own_s >= window_s[0]) & (own_s <= window_s[1])
            times_s.append(own_s[is_near])
            parts.append({name: block.values[name][is_near] for name in names})
    values = {name: np.concatenate([np.empty(0), *(part[name] for part in parts)]) for name in names}
    return FileReadings(file, log, np.concatenate(times_s), values)


@dataclass(frozen=True)
class Merged:
    """One channel from several files of one companion."""

    times_s: Array  # ascending
    values: Array
    used: list[FileReadings]  # those that give a reading within the window
    disputes: list[tuple[FileReadings, FileReadings]]  # a file, and another whose readings of the same time differ


def merged(files: list[FileReadings], channel: str, window_s: tuple[float, float] = (-np.inf, np.inf)) -> Merged:
    """Joins the files end to end. Where two cover the same time, the first counts: they are never interleaved."""
    holding = [readings for readings in files if channel in readings.values]
    holding = [readings for readings in holding if np.isfinite(readings.values[channel]).any()] or holding
    parts: list[tuple[FileReadings, Array, Array]] = []
    used, disputes = [], []
    for readings in holding:
        times_s, firsts = np.unique(readings.times_s, return_index=True)
        values = readings.values[channel][firsts]
        is_in_window = (times_s >= window_s[0]) & (times_s <= window_s[1])
        is_new = np.ones(times_s.size, bool)
        for other, other_times_s, other_values in parts:
            is_covered, is_repeated = _compare(times_s, values, other_times_s, other_values)
            is_new &= ~is_covered
            differing = np.count_nonzero(is_covered & ~is_repeated & is_in_window)
            if differing > min(_MAX_SEAM_READINGS, int(is_in_window.sum()) // 2):
                disputes.append((other, readings))
        if not parts or (is_new & is_in_window).any():
            used.append(readings)
        parts.append((readings, times_s[is_new], values[is_new]))
    times_s = np.concatenate([own_times_s for _, own_times_s, _ in parts])
    order = np.argsort(times_s, kind="stable")
    return Merged(times_s[order], np.concatenate([values for _, _, values in parts])[order], used, disputes)


def _compare(times_s: Array, values: Array, other_times_s: Array, other_values: Array) -> tuple[Mask, Mask]:
    """Which readings fall into the time that the other file covers, and which of them it has as they are."""
    if not other_times_s.size:
        return np.zeros(times_s.size, bool), np.zeros(times_s.size, bool)
    steps_s = np.diff(other_times_s)
    is_bridged = np.append(steps_s <= _BRIDGED_STEPS * (np.median(steps_s) if steps_s.size else 0), False)
    before = np.searchsorted(other_times_s, times_s, side="right") - 1  # -1 picks the False that was appended
    is_same_time = other_times_s[before] == times_s
    return is_same_time | is_bridged[before], is_same_time & np.isclose(other_values[before], values, equal_nan=True)
