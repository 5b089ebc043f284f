"""The benchmarks' log, a 10 Hz diesel test of 15 columns, and the pipeline timed on it in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline.run.inbox import Inbox
from pipeline.run.night import Night
from sample_data.generate import diesel_engine, dry_gases, vapour_kpa

ROOT = Path(__file__).parents[2]
HOLD_ROWS, DELAY_ROWS = 900, 40
_WARM_UP_ROWS = 5_000


def make_log(rows, seed=1):
    random = np.random.default_rng(seed)

    def cycle(low, high):
        steps = np.repeat(random.uniform(low, high, rows // HOLD_ROWS + 2), HOLD_ROWS)
        return np.convolve(steps, np.ones(30) / 30, "valid")[:rows]

    def logged(true, decimals, floor=0.0):
        return np.round(true + random.normal(size=rows) * (0.002 * np.abs(true) + floor), decimals)

    speed, torque = cycle(800, 2200), cycle(-150, 900)
    air, fuel, exhaust = diesel_engine(speed, torque)
    co2, o2, _ = (np.roll(gas, DELAY_ROWS) for gas in dry_gases(air, fuel, 1.85, vapour_kpa(23, 42) / 99.2))
    start = np.datetime64("2026-03-01T00:00:00", "ms") + np.timedelta64(seed, "D")
    return pa.table(
        {
            "time": start + np.arange(rows) * np.timedelta64(100, "ms"),
            "speed [rpm]": logged(speed, 1),
            "torque [Nm]": logged(torque, 2, 0.3),
            "air_flow [kg/h]": logged(air, 2),
            "fuel_flow [kg/h]": logged(fuel, 3, 0.003),
            "baro_pressure [kPa]": logged(99.2, 2),
            "relative_humidity [%]": logged(42, 1),
            "ambient_temp [degC]": logged(23, 2),
            "intake_temp [degC]": logged(30 + torque / 40, 2),
            "exhaust_temp [degC]": logged(exhaust, 1),
            "co2_dry [%]": logged(co2, 3, 0.002),
            "o2_dry [%]": logged(o2, 3),
            "co_dry [ppm]": logged(15 * co2, 1, 0.3),
            "thc_wet [ppm]": logged(5 * co2, 1, 0.3),
            "nox_dry [ppm]": logged(85 * co2, 1, 0.3),
        }
    )


def with_dead_channels(log):
    for name, text in (("o2_dry [%]", "#N/A"), ("intake_temp [degC]", "1e30")):
        log = log.set_column(log.column_names.index(name), name, pa.repeat(text, len(log)))
    return log


def with_bad_cells(log, share=0.01):
    random = np.random.default_rng(2)
    for index, name in enumerate(log.column_names[1:], 1):
        junk = pa.array(["", "#N/A", "1e30", "---"]).take(random.integers(4, size=len(log)))
        spoilt = pc.if_else(random.random(len(log)) < share, junk, log[name].cast(pa.string()))
        log = log.set_column(index, name, spoilt)
    return log


def save(log, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(",".join(log.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(log, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))
    return path


@dataclass
class Cost:
    cpu_s: float
    clock_s: float
    peak_mb: float
    rows: int
    valid_rows: int
    verdict: str


def cost_of(path, out=None, config="", save_like=save, one_core=False):
    """From the file to the published Parquet and summary tables; start-up and the HTML report are left out.

    `save_like` writes a log in the same format, by which the process warms up.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "dynogas.toml").write_text(config)
        short = save_like(make_log(_WARM_UP_ROWS), folder / f"short{path.suffix}")
        command = [sys.executable, "-m", __name__, path, out or folder / "out", folder / "dynogas.toml", short]
        hold = partial(os.sched_setaffinity, 0, {min(os.sched_getaffinity(0))}) if one_core else None
        return Cost(**json.loads(subprocess.check_output(command, cwd=ROOT, preexec_fn=hold)))


def _run(path, out, config, short):
    from pipeline.run.cells import TestCells
    from tests.support.logs import process

    process(short)  # loads what is imported on first use
    start_s, clock_start_s = time.process_time(), time.perf_counter()
    with Night(Inbox(path.parent.resolve(), config, TestCells(config), [path.name], is_whole=False), out) as night:
        (log,) = night.complete(map_pages=None).logs
    cpu_s, clock_s = time.process_time() - start_s, time.perf_counter() - clock_start_s
    assert log.status == "processed", log.message
    # Not ru_maxrss, which starts from the parent's.
    peak_kb = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    print(json.dumps(vars(Cost(cpu_s, clock_s, peak_kb / 1024, log.rows, log.valid_rows, log.verdict))))


if __name__ == "__main__":
    _run(*map(Path, sys.argv[1:]))
