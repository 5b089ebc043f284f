"""How long the quick commands take, by the clock, beside importing the libraries that they stand on."""

import tempfile
from pathlib import Path

from tests.benchmarks.clock import DYNOGAS, IMPORTS, best_of, seconds
from tests.support.logs import SAMPLE_DATA, run_night

ROUNDS = 7


def measure():
    with tempfile.TemporaryDirectory() as out:
        logs = run_night(SAMPLE_DATA, Path(out), report=True).logs
        imports_s, idle_s, check_s, help_s = best_of(
            ROUNDS,
            lambda: seconds(*IMPORTS),
            lambda: seconds(DYNOGAS, "run", SAMPLE_DATA, "--out", out, prints=f"Logs: {len(logs)} unchanged."),
            lambda: seconds(DYNOGAS, "check", SAMPLE_DATA / "diesel_cell/transient_tuesday.csv"),
            lambda: seconds(DYNOGAS, "--help"),
        )
    return [
        ("A night with nothing new, over importing pandas, pandera and pyarrow", idle_s / imports_s, "at most 2.5"),
        ("`dynogas check` of 720 rows, over the same", check_s / imports_s, "at most 2.5"),
        ("`dynogas --help`, over the same", help_s / imports_s, "at most 0.5"),
    ]
