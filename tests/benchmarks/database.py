"""The database's step alone, on a real server: ten logs added to 10,000, and the same ten added to none."""

import tempfile
import time
from pathlib import Path

import numpy as np

from pipeline.database.address import Database
from pipeline.database.update import DatabaseUpdate, update_database
from pipeline.store.dataset import open_dataset
from tests.benchmarks.large_dataset import LOGS, ORIGINALS, add_new_logs, fill, new_inbox
from tests.support.logs import run_night
from tests.support.postgres import query, running_postgres, server_programs

NEW_LOGS, ROUNDS = 10, 3


def measure():
    if not server_programs():
        return []
    with tempfile.TemporaryDirectory() as name, running_postgres() as server:
        folder, url = Path(name), server.new_database()
        inbox, out = new_inbox(folder / "inbox"), folder / "out"
        fill(inbox, out)
        filling_s = _update_s(out, url)
        query(url, "VACUUM ANALYZE")  # as the server does by itself before the next night
        rounds = []
        for number in range(ROUNDS):
            seed, empty = ORIGINALS + number * NEW_LOGS, folder / str(number)
            empty_s = _adding_s(new_inbox(empty / "inbox"), empty / "out", server.new_database(), seed)
            rounds.append((empty_s, _adding_s(inbox, out, url, seed), _update_s(out, url)))
        empty_s, large_s, idle_s = np.min(rounds, axis=0)
        assert query(url, "SELECT count(*) FROM dynogas.logs") == [(LOGS + ROUNDS * NEW_LOGS,)]
    return [
        ("The database's step for 10 logs added to 10,000, over that for the first 10", large_s / empty_s, "at most 2"),
        ("Seconds of that step for the 10 added to 10,000 (not a ratio)", large_s, ""),
        ("Seconds of that step with nothing new (not a ratio)", idle_s, ""),
        ("Seconds to fill an empty database with 10,000 logs (not a ratio)", filling_s, ""),
    ]


def _adding_s(inbox, out, url, first_seed):
    add_new_logs(inbox, first_seed, NEW_LOGS)
    assert len(run_night(inbox, out).logs) == NEW_LOGS
    return _update_s(out, url)


def _update_s(out, url):
    with open_dataset(out) as dataset:
        start = time.perf_counter()
        assert update_database(dataset, Database.at(url)) == DatabaseUpdate()
        return time.perf_counter() - start
