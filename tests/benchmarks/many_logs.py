"""The whole command by the clock, with Prefect's start and the report: on one core and on two."""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.clock import DYNOGAS, seconds
from tests.benchmarks.workload import make_log, save
from tests.support.logs import SAMPLE_DATA, table

LOGS, ROWS = 100, 100_000


def measure():
    cores = sorted(os.sched_getaffinity(0))
    assert len(cores) >= 2, "this group needs two cores"
    with tempfile.TemporaryDirectory() as name:
        inbox, out = Path(name) / "inbox", Path(name) / "out"
        for seed in range(LOGS):
            save(make_log(ROWS, seed), inbox / f"cell_{seed % 10}/{seed}.csv")
        seconds(DYNOGAS, "run", SAMPLE_DATA, "--out", out)  # the first run makes Prefect's database
        by_workers, points = {}, {}
        for workers in (1, 2):
            shutil.rmtree(out)
            os.sync()
            # The workers, the flow and Prefect's server all inherit these cores.
            held = partial(os.sched_setaffinity, 0, cores[:workers])
            by_workers[workers] = seconds(DYNOGAS, "run", inbox, "--out", out, f"--workers={workers}", preexec_fn=held)
            assert list(table(out, "logs").verdict) == ["pass"] * LOGS
            points[workers] = table(out, "points")
    assert points[1].equals(points[2])
    what = "100 logs of 100,000 rows: one worker held to one core, over two workers on two"
    return [
        (what, by_workers[1] / by_workers[2], "at least 1.7"),
        ("Seconds for those 100 logs on two workers (not a ratio)", by_workers[2], ""),
    ]
