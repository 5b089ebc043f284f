"""Reads a column as a clock on trial, so that a guess can be checked before anything rests on it."""

from copy import copy

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.channels.numbers import FileMarks
from pipeline.ingest.clock.detect import detect_timeline
from pipeline.ingest.clock.read import Timeline
from pipeline.ingest.clock.stamps import SECOND_US
from pipeline.ingest.clock.time_columns import TimeColumns
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.source import Batch, Source, UnusableChannelError
from schemas.channels import TIME
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError


def without_findings(source: Source) -> Source:
    """The same file, with findings that are not the log's."""
    trial = copy(source)
    trial.findings = FindingCollector()
    return trial


def without_time_line(cell: CellConfig) -> CellConfig:
    """The cell's keys, for a column of time that its `time` line is not about."""
    channels = {name: line for name, line in cell.channels.items() if name != TIME}
    return cell.model_copy(update={"channels": channels})


def trial_timeline(source: Source, cell: CellConfig, columns: TimeColumns, marks: FileMarks) -> Timeline | None:
    """How these columns keep time; None when they hold none."""
    try:
        return detect_timeline(without_findings(source), without_time_line(cell), columns, marks)
    except (UnusableChannelError, LogRefusedError):
        return None


def first_times_s(source: Source, timeline: Timeline) -> Array:
    """The clock's readings in the first rows: an elapsed time as it is, and a date as seconds since 1970."""
    fields = {column.position: source.sample(column) for column in timeline.columns.all}
    batch = Batch(fields, np.arange(min(map(len, fields.values()))))
    moments_us, is_known = timeline.reader(FindingCollector()).moments_us(batch)
    return np.where(is_known, moments_us / SECOND_US, np.nan)
