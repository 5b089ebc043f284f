"""Small logs, and the pipeline run over them in this process."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipeline.run.cells import TestCells
from pipeline.run.inbox import Inbox, find_inbox
from pipeline.run.night import Night
from pipeline.store.catalog import read_record
from schemas.record import LogRecord

ROOT = Path(__file__).parents[2]
SAMPLE_DATA = ROOT / "sample_data"

BASIC = {"air_flow [kg/h]": 300, "fuel_flow [kg/h]": 10, "baro_pressure [kPa]": 100, "vapour_pressure [kPa]": 1}


def write_log(path, columns=(), rows=3, start=None):
    """The basic four channels with `columns` on top. A value is a list or a constant; None takes a column out."""
    columns = {name: value for name, value in (BASIC | dict(columns)).items() if value is not None}
    rows = next((len(value) for value in columns.values() if isinstance(value, list)), rows)
    if start:
        columns = {"time": [str(time) for time in pd.date_range(start, periods=rows, freq="s")]} | columns
    cells = [value if isinstance(value, list) else [value] * rows for value in columns.values()]
    lines = [columns, *zip(*cells, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    return path


@dataclass
class Processed:
    record: LogRecord
    samples: pd.DataFrame | None  # None when the log was refused

    @property
    def results(self):
        assert self.record.results, self.record.outcome.reason
        return self.record.results

    @property
    def reason(self):
        assert self.record.outcome.status == "refused"
        return self.record.outcome.reason

    def findings(self, **wanted):
        return [found for found in self.results.findings if wanted.items() <= dict(found).items()]


def process(path, config_text=""):
    """One log through the whole pipeline, without the report. Its cell is `default` unless `files` claims it."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "dynogas.toml"
        config.write_text(config_text, encoding="utf-8")
        inbox = Inbox(path.parent.resolve(), config, TestCells(config), [path.name], is_whole=False)
        with Night(inbox, Path(folder) / "out") as night:
            (log,), dataset = night.publish_logs().logs, night.dataset
            record = read_record(dataset.paths.record(log.log_id))
            samples = dataset.paths.rows("samples", record.cell, record.log_id)
            return Processed(record, pd.read_parquet(samples) if record.results else None)


def run_night(inbox, out, force=False, report=False, config=None):
    """What the flow does, without Prefect, and without waiting to see whether a fresh file still grows."""
    found = find_inbox(inbox, out, config)
    with Night(found, out, force=force, min_age_s=found.cells.config.min_age_s or None) as night:
        return night.complete(map_pages=map if report else None)


def table(out, name):
    return pd.read_parquet(out / "samples" if name == "samples" else out / f"{name}.parquet")


def contents(out):
    """A digest of every Parquet file of a dataset, by relative path, less the times of processing."""

    def digest(path):
        frame = pd.read_parquet(path).drop(columns="processed_at", errors="ignore")
        return tuple(frame.columns), hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy()).hexdigest()

    return {path.relative_to(out).as_posix(): digest(path) for path in sorted(out.rglob("*.parquet"))}


def done(summary):
    return {log.source: log.status for log in summary.logs}


def published(out):
    """`contents`, without what has been superseded."""
    return {name: digest for name, digest in contents(out).items() if not name.startswith("superseded")}
