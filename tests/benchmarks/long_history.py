"""Whole commands by the clock on a dataset of 10,000 logs: a night that adds ten, and one with nothing new."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.clock import DYNOGAS, IMPORTS, best_of, seconds
from tests.benchmarks.large_dataset import CELL, LOGS, ORIGINALS, add_new_logs, fill, new_inbox
from tests.support.logs import table

NEW_LOGS, ROUNDS, IDLE_ROUNDS = 10, 3, 5


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        inbox, out = new_inbox(folder / "inbox"), folder / "out"
        fill(inbox, out)
        imports_s, idle_s = best_of(
            IDLE_ROUNDS,
            lambda: seconds(*IMPORTS),
            lambda: seconds(DYNOGAS, "run", inbox, "--out", out, prints=f"Logs: {LOGS:,} unchanged."),
        )
        rounds = [_nights_s(inbox, out, folder / "empty", ORIGINALS + number * NEW_LOGS) for number in range(ROUNDS)]
        empty_s, large_s = np.min(rounds, axis=0)
        logs = table(out, "logs")
        assert logs.start_time.nunique() == len(logs) == LOGS + ROUNDS * NEW_LOGS
        assert list(logs.suspect.dropna()) == ["air_meter"] * ROUNDS  # which only the engine's history can tell
        assert len(list(out.glob("report/logs/*.html"))) == len(logs)
        assert set(logs.cell) == {CELL}
    return [
        ("A night that adds 10 logs to 10,000, over the same 10 into an empty dataset", large_s / empty_s, "at most 2"),
        ("Seconds that the 10,000 logs add to that night (not a ratio)", large_s - empty_s, ""),
        ("A night with nothing new over 10,000 logs, over the three imports", idle_s / imports_s, "at most 2.5"),
    ]


def _nights_s(large_inbox, large_out, folder, first_seed):
    """The same new logs into an empty dataset and into the large one."""
    times_s = []
    for inbox, out in ((new_inbox(folder / "inbox"), folder / "out"), (large_inbox, large_out)):
        add_new_logs(inbox, first_seed, NEW_LOGS)
        times_s.append(seconds(DYNOGAS, "run", inbox, "--out", out, prints=f"Logs: {NEW_LOGS} processed"))
    shutil.rmtree(folder)
    return times_s
