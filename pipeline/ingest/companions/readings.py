"""The readings in one companion's files, by its own clock."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.context.blocks import RawBlock
from pipeline.context.cell import Cell, CompanionFile
from pipeline.core.arrays import Array
from pipeline.ingest.log import Log, open_log
from pipeline.timeseries.arrays import NO_TIME
from schemas.channels import DELAYED_CHANNELS, TIME
from schemas.config.cell import CellConfig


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


def in_order(files: list[FileReadings], channel: str) -> tuple[Array, Array]:
    """One channel's times and values from all the files. Where two files hold the same instant, the first counts."""
    holding = [readings for readings in files if channel in readings.values]
    times_s, firsts = np.unique(np.concatenate([readings.times_s for readings in holding]), return_index=True)
    return times_s, np.concatenate([readings.values[channel] for readings in holding])[firsts]
