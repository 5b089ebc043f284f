"""A file through the reader alone, with its blocks joined."""

import tempfile
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from pipeline.core import FUELS
from pipeline.ingest.log import Log, open_log
from schemas.config.cell import CellConfig
from schemas.errors import LogRefusedError


@dataclass
class Read:
    log: Log
    blocks: list

    def __getitem__(self, channel):
        return np.concatenate([block.values[channel] for block in self.blocks])

    @property
    def rows(self):
        return sum(block.size for block in self.blocks)

    @property
    def channels(self):
        return self.log.description.channels

    @property
    def elapsed_s(self):
        return np.concatenate([block.elapsed_s for block in self.blocks])

    @property
    def times(self):
        """In UTC, as ISO text to the millisecond; None when the log has no dates."""
        if self.blocks[0].time_us is None:
            return None
        moments = np.concatenate([block.time_us for block in self.blocks]).astype("datetime64[us]")
        return [text.removesuffix(".000") for text in np.datetime_as_string(moments, "ms").tolist()]

    @property
    def rules(self):
        return {finding.rule for finding in self.log.findings}

    def finding(self, rule, channel=None):
        (found,) = (f for f in self.log.findings if f.rule == rule and channel in (None, f.channel))
        return found

    def texts(self, channel):
        return [text for block in self.blocks for text in block.texts(channel, np.arange(block.size)).to_pylist()]


def read(content, cell="", density=835.0, fuel=None):
    """`content` is a path, or the file's text or bytes; `cell` is the TOML of the cell's table."""
    fuel = fuel or replace(FUELS["diesel"], density_kg_m3=density)
    with tempfile.TemporaryDirectory() as folder:
        path = content
        if not isinstance(content, Path):
            path = Path(folder) / "log"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_log(path, CellConfig.model_validate(tomllib.loads(cell)), fuel, Path(folder)) as log:
            return Read(log, list(log.blocks()))


def refusal(content, cell="", density=835.0):
    with pytest.raises(LogRefusedError) as refused:
        read(content, cell, density)
    return str(refused.value)


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=1e-15, nan_ok=True)
