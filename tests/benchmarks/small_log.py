"""What a log costs before its first row, by the CPU time of `flows.analyse`."""

import tempfile
import time
from pathlib import Path

import flows
from tests.benchmarks.clock import best_of
from tests.benchmarks.workload import make_log, save

SMALL_ROWS, LARGE_ROWS, ROUNDS = 600, 200_000, 7


def measure():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (save(make_log(rows), Path(folder) / f"{rows}.csv") for rows in (SMALL_ROWS, LARGE_ROWS))
        small_s, large_s = best_of(ROUNDS, lambda: _cpu_s(small, SMALL_ROWS), lambda: _cpu_s(large, LARGE_ROWS))
    return [
        ("`flows.analyse` of 600 rows, over 200,000 rows", small_s / large_s, "at most 0.15"),
        ("CPU seconds for the 600 rows (not a ratio)", small_s, ""),
    ]


def _cpu_s(path, rows):
    start_s = time.process_time()
    analysis = flows.analyse(path)
    elapsed_s = time.process_time() - start_s
    assert (len(analysis.samples), analysis.verdict) == (rows, "pass")
    return elapsed_s
