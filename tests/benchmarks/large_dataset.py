"""A dataset of 10,000 logs of one engine, made in a minute and not in the hour that processing them would take.

A few logs are processed, and their results are filed again and again, each time with another name, date and points. The
inbox gets a small file for each, since a run does not open a log that is unchanged.
"""

import os
import shutil
from datetime import datetime, timedelta
from random import Random

import pyarrow.compute as pc

from pipeline.run.contents import sha256_of
from pipeline.store.catalog import read_record
from schemas.paths import DatasetPaths, log_id_of
from schemas.tables.points import POINTS
from tests.benchmarks.workload import make_log, save
from tests.support.logs import run_night

LOGS, ORIGINALS = 10_000, 10
ROWS = 12_000  # twenty minutes, with about a dozen steady points
APART = timedelta(hours=2, minutes=24)  # ten logs a day
CELL = "cell"
CONFIG = f'[cells.{CELL}]\nengine = "B6.7 no. 12"\n'
_FLOATS, _TIMES = ({column.name for column in POINTS.columns if column.type is kind} for kind in (float, datetime))


def new_inbox(inbox):
    inbox.mkdir(parents=True)
    (inbox / "dynogas.toml").write_text(CONFIG)
    return inbox


def fill(inbox, out):
    for seed in range(ORIGINALS):
        save(make_log(ROWS, seed), inbox / f"{CELL}/original_{seed}.csv")
    paths = DatasetPaths(out)
    originals = [read_record(paths.record(log.log_id)) for log in run_night(inbox, out, report=True).logs]
    assert all(record.results.engine_points and len(record.results.points["point"]) >= 8 for record in originals)
    random = Random(1)
    first_start = min(record.results.overview.start_time for record in originals)
    for number in range(LOGS - ORIGINALS):
        source = f"{CELL}/{number}.csv"
        (inbox / source).write_text(str(number))
        start = first_start - (number + 1) * APART
        _file_again(paths, originals[number % ORIGINALS], source, sha256_of(inbox / source), start, random)
    summary = run_night(inbox, out, report=True)
    assert (summary.unchanged, summary.logs, summary.failures) == (LOGS, [], [])


def add_new_logs(inbox, first_seed, count):
    """Logs that are later than all others. The last has an air meter that reads high, which takes the history."""
    for seed in range(first_seed, first_seed + count):
        log = make_log(ROWS, seed)
        if seed == first_seed + count - 1:
            name = "air_flow [kg/h]"
            log = log.set_column(log.column_names.index(name), name, pc.round(pc.multiply(log[name], 1.08), 2))
        path = save(log, inbox / f"{CELL}/new_{seed}.csv")
        os.utime(path, (0, 0))  # or the run would wait to see whether it is still being written


def _file_again(paths, record, source, sha256, start, random):
    log_id, results = log_id_of(source), record.results
    shift = start - results.overview.start_time
    overview = results.overview.model_copy(update={"start_time": start, "end_time": results.overview.end_time + shift})
    # Numbers and sentences that repeat would compress as no real ones do.
    factor = 1 + random.uniform(-1e-4, 1e-4)
    points = {
        name: [value and value * factor for value in values] if name in _FLOATS else values
        for name, values in results.points.items()
    }
    points |= {name: [time_us + shift // timedelta(microseconds=1) for time_us in points[name]] for name in _TIMES}
    checks = [
        check.model_copy(update={"bias": check.bias and check.bias * factor, "message": f"{check.message} {source}"})
        for check in results.checks
    ]
    changed = {"sha256": sha256, "content_sha256": sha256, "overview": overview, "points": points, "checks": checks}
    copy = {
        "log_id": log_id,
        "outcome": record.outcome.model_copy(update={"source": source, "sha256": sha256}),
        "results": results.model_copy(update=changed),
    }
    paths.record(log_id).write_text(record.model_copy(update=copy).model_dump_json())
    # A page is current when it has its record's date.
    shutil.copystat(paths.record(record.log_id), paths.record(log_id))
    for name in ("logs/{}.html", "points/{}.js"):
        os.link(paths.report / name.format(record.log_id), paths.report / name.format(log_id))
    os.link(paths.rows("samples", CELL, record.log_id), paths.rows("samples", CELL, log_id))
