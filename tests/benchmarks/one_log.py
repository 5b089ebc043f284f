"""One long log from CSV to Parquet, beside the cost of its input and output alone and beside a plain script."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

from pipeline.core import FUELS
from pipeline.store.atomic import parquet_writer
from tests.benchmarks import plain_script
from tests.benchmarks.clock import best_of
from tests.benchmarks.workload import cost_of, make_log, save, with_bad_cells, with_dead_channels

ROWS, SCRIPT_ROWS, ROUNDS = 2_000_000, 20_000, 2
ALL_COLUMNS = '[cells.default]\ndisplacement = "6.7 L"\n'
NO_FLAME = ALL_COLUMNS + "flame = false"


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder, log = Path(name), make_log(ROWS)
        clean, head = save(log, folder / "clean.csv"), save(log[:SCRIPT_ROWS], folder / "head.csv")
        dead, bad = save(with_dead_channels(log), folder / "dead.csv"), save(with_bad_cells(log), folder / "bad.csv")
        del log
        results = {}
        for config in (ALL_COLUMNS, NO_FLAME):
            cost_of(clean, folder / f"out{len(config)}", config)
            results[config] = pq.read_table(folder / f"out{len(config)}/samples")
        clock_shares = []

        def whole_s():
            cost = _cost(clean, ALL_COLUMNS)
            clock_shares.append(cost.clock_s / cost.cpu_s)
            return cost.cpu_s

        runs = {
            "all": whole_s,
            "floor": lambda: _floor_s(clean, results[ALL_COLUMNS], folder),
            "one core": lambda: _cost(clean, ALL_COLUMNS, one_core=True).cpu_s,
            "one core, no flame": lambda: _cost(clean, NO_FLAME, one_core=True).cpu_s,
            "no flame": lambda: _cost(clean, NO_FLAME).cpu_s,
            "floor, no flame": lambda: _floor_s(clean, results[NO_FLAME], folder),
            "default floor": lambda: _floor_s(clean, results[NO_FLAME], folder, pq.ParquetWriter),
            "dead": lambda: _cost(dead, ALL_COLUMNS).cpu_s,
            "bad": lambda: _cost(bad, ALL_COLUMNS, valid_share=0.94).cpu_s,  # five columns decide it, each 1 % bad
            "script": lambda: _script_s(head, results[ALL_COLUMNS], folder) * ROWS / SCRIPT_ROWS,
        }
        s = dict(zip(runs, best_of(ROUNDS, *runs.values()), strict=True))
    return [
        ("2 million rows, over pyarrow only reading and writing", s["all"] / s["floor"], "at most 2.5"),
        ("The same with `flame = false`", s["no flame"] / s["floor, no flame"], "at most 1.8"),
        ("2 million rows held to one core, as pyarrow is", s["one core"] / s["floor"], "at most 2.5"),
        ("The same with `flame = false`", s["one core, no flame"] / s["floor, no flame"], "at most 1.8"),
        ("Without the flame, over pyarrow with its default writer settings", s["no flame"] / s["default floor"], ""),
        ("2 million rows by the clock, over their own CPU time", min(clock_shares), "at most 0.65"),
        ("A plain pandas and Cantera script, over dynogas", s["script"] / s["all"], "at least 30"),
        ("Two dead channels, over the clean log", s["dead"] / s["all"], "at most 1.5"),
        ("1 % bad cells, over the clean log", s["bad"] / s["all"], "at most 1.5"),
        ("CPU seconds for the 2 million rows (not a ratio)", s["all"], ""),
    ]


def _cost(path, config, valid_share=1.0, one_core=False):
    cost = cost_of(path, config=config, one_core=one_core)
    assert (cost.rows, cost.verdict) == (ROWS, "pass")
    assert cost.valid_rows >= valid_share * ROWS
    return cost


def _floor_s(source, result, folder, writer_for=parquet_writer):
    """Unless told otherwise, with dynogas's own writer settings, which are faster than pyarrow's defaults."""
    start = time.process_time()
    rows = len(pyarrow.csv.read_csv(source, pyarrow.csv.ReadOptions(use_threads=False)))
    with writer_for(folder / "floor", result.schema) as writer:
        writer.write_table(result)
    elapsed_s = time.process_time() - start
    assert rows == len(result)
    (folder / "floor").unlink()
    return elapsed_s


def _script_s(source, ours, folder):
    start = time.process_time()
    theirs = plain_script.run(source, folder / "script", FUELS["diesel"].lhv_j_kg)
    elapsed_s = time.process_time() - start
    # The script's vapour pressure is Buck's, 0.05 % from the regulation's.
    for column in ("x_h2o_wet", "x_co2_dry", "cp_j_kg_k", "exhaust_heat_w", "adiabatic_flame_temp_k"):
        np.testing.assert_allclose(ours[column][:SCRIPT_ROWS], theirs[column], rtol=1e-3)
    return elapsed_s
