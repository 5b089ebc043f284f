"""The whole flow, report included, by the clock: on one worker and two, and on a night with nothing new."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from tests.benchmarks.workload import make_log, save
from tests.support.logs import run_night, table, write_log

LOGS, ROWS, IDLE_LOGS = 100, 100_000, 10_000


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ |= {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_LOGGING_LEVEL": "ERROR"}
        from flows import nightly
        from flows.launch import prefect_server

        def seconds(inbox, out, workers=None):
            start = time.perf_counter()
            summary = nightly(folder / inbox, folder / out, workers=workers)
            return time.perf_counter() - start, summary

        for seed in range(LOGS):
            save(make_log(ROWS, seed), folder / f"busy/cell_{seed % 10}/{seed}.csv")
        _fill_idle_dataset(folder / "idle", folder / "idle_out")
        (folder / "empty").mkdir()
        with prefect_server():
            seconds("empty", "empty_out")  # the first flow run warms the server
            by_workers, points = {}, {}
            for workers in (1, 2):
                by_workers[workers], summary = seconds("busy", "out", workers)
                assert [log.verdict for log in summary.logs] == ["pass"] * LOGS
                points[workers] = table(folder / "out", "points")
                shutil.rmtree(folder / "out")
            idle_s, summary = seconds("idle", "idle_out")
        assert points[1].equals(points[2])
        assert (summary.unchanged, summary.logs) == (IDLE_LOGS, [])
    return [
        ("100 logs of 100,000 rows: one worker over two", by_workers[1] / by_workers[2], "at least 1.7"),
        ("Seconds for those 100 logs on two workers (not a ratio)", by_workers[2], ""),
        ("Seconds for a night with nothing new over 10,000 logs (not a ratio)", idle_s, "a few"),
    ]


def _fill_idle_dataset(inbox, out):
    """Processes one log and files its results under every name, which spares an hour."""
    from pipeline.run.changes import sha256_of
    from pipeline.store.catalog import read_record
    from schemas.paths import DatasetPaths, log_id_of

    write_log(inbox / "cell/first.csv")
    (first,) = run_night(inbox, out, report=True).logs
    layout = DatasetPaths(out)
    record = read_record(layout.record(first.log_id))
    for number in range(1, IDLE_LOGS):
        source = f"cell/{number}.csv"
        log_id, sha256 = log_id_of(source), sha256_of(write_log(inbox / source, {"note": number}))
        outcome = record.outcome.model_copy(update={"source": source, "sha256": sha256})
        results = record.results.model_copy(update={"sha256": sha256})
        copy = record.model_copy(update={"log_id": log_id, "outcome": outcome, "results": results})
        layout.record(log_id).write_text(copy.model_dump_json())
        shutil.copy(layout.rows("samples", "cell", first.log_id), layout.rows("samples", "cell", log_id))
        page = shutil.copy(layout.report / f"logs/{first.log_id}.html", layout.report / f"logs/{log_id}.html")
        shutil.copystat(layout.record(log_id), page)
    assert not run_night(inbox, out, report=True).logs
