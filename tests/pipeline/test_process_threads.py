"""A log of several blocks, whose steps run on several threads."""

import errno
import threading

import pyarrow.parquet as pq
import pytest

from pipeline.ingest import source
from pipeline.ingest.formats import encoding
from pipeline.run import night
from pipeline.store import samples_writer
from pipeline.system import threads
from pipeline.validate.row_checks import RowValidator
from schemas.errors import CannotRunError, LogRefusedError
from tests.support.logs import process, write_log

ROWS = 9000


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(threads, "has_spare_core", lambda: True)
    monkeypatch.setattr(source, "BLOCK_ROWS", 2000)
    monkeypatch.setattr(encoding, "_CHUNK_BYTES", 2**16 + 100)
    monkeypatch.setattr(samples_writer, "_FLUSH_EVERY_ROWS", 3000)
    monkeypatch.setattr(night, "retry_transient_errors", lambda function: function)
    air = [f"{300 + row % 97}.25" if row % 700 else "#N/A" for row in range(ROWS)]
    before = set(threading.enumerate())
    yield write_log(tmp_path / "a.csv", {"air_flow [kg/h]": air}, start="2026-03-01")
    assert set(threading.enumerate()) <= before


def test_the_results_are_those_of_one_thread(log, monkeypatch):
    threaded = process(log)
    monkeypatch.setattr(threads, "has_spare_core", lambda: False)
    plain = process(log)
    assert len(threaded.samples) == ROWS
    assert threaded.samples.equals(plain.samples)
    assert threaded.results.findings == plain.results.findings


def failing(error):
    def fail(*_):
        raise error

    return fail


def test_a_refusal_on_another_thread_refuses_the_log(log, monkeypatch):
    monkeypatch.setattr(RowValidator, "validate", failing(LogRefusedError("No good.")))
    assert process(log).reason == "a.csv: No good."


def test_a_fault_on_another_thread_is_told_with_its_place(log, monkeypatch):
    monkeypatch.setattr(RowValidator, "validate", failing(KeyError("x")))
    failed = process(log)
    assert "KeyError at test_process_threads.py" in failed.reason
    assert "in survey" in failed.record.traceback


def test_a_full_disk_on_another_thread_ends_the_run(log, monkeypatch):
    monkeypatch.setattr(pq.ParquetWriter, "write_table", failing(OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(CannotRunError, match="No space left"):
        process(log)
