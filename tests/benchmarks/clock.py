"""Whole commands, timed by the clock."""

import subprocess
import sys
import time

import numpy as np

from tests.support.commands import BIN

DYNOGAS = BIN / "dynogas"
IMPORTS = (sys.executable, "-c", "import pandas, pandera.pandas, pyarrow")


def seconds(*command, prints="", **options):
    """The command must succeed, and its output must hold `prints`."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    elapsed_s = time.perf_counter() - start
    assert done.returncode == 0, done.stdout + done.stderr
    assert prints in done.stdout, done.stdout
    return elapsed_s


def best_of(rounds, *runs):
    """The least that each run returns. They take turns, so that a slow spell of the machine hits all alike."""
    return np.min([[run() for run in runs] for _ in range(rounds)], axis=0)
