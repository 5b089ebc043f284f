"""What the readers of MDF, TDMS and MATLAB files share in dealing with their libraries."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from pipeline.ingest.source import RawColumn


def raw_column_of(samples: np.ndarray) -> RawColumn:
    """A library's samples as numbers or text."""
    if samples.ndim != 1 or samples.dtype.kind in "Vc":  # arrays and bus frames
        return RawColumn(numbers=np.full(len(samples), np.nan))
    if samples.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):
            return RawColumn(numbers=samples.astype(np.float64))
    text = [item.decode(errors="replace").strip("\0") if isinstance(item, bytes) else str(item) for item in samples]
    return RawColumn(pa.array([item or None for item in text], pa.string()))


@contextmanager
def library_log(*logger_names: str) -> Iterator[list[str]]:
    """Collects what a library would print."""
    messages: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        messages.extend([record.getMessage()] if len(messages) < 100 else [])
        return False

    for name in logger_names:
        logging.getLogger(name).addFilter(collect)
    try:
        yield messages
    finally:
        for name in logger_names:
            logging.getLogger(name).removeFilter(collect)
