"""How long the commands take, by the clock, beside importing the libraries that they stand on."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.clock import DYNOGAS, IMPORTS, best_of, seconds
from tests.support.logs import ROOT, SAMPLE_DATA, run_night

ROUNDS = 5


def measure():
    with tempfile.TemporaryDirectory() as out:
        logs = run_night(SAMPLE_DATA, Path(out), report=True).logs
        bare_flow = sys.executable, "-m", "tests.benchmarks.bare_flow", str(len(logs))
        imports_s, whole_s, bare_s, idle_s, check_s, help_s = best_of(
            ROUNDS,
            lambda: seconds(*IMPORTS),
            lambda: seconds(DYNOGAS, "run", SAMPLE_DATA, "--out", out, "--force", prints=f"{len(logs)} processed"),
            lambda: seconds(*bare_flow, prints=f"{len(logs)} tasks", cwd=ROOT),
            lambda: seconds(DYNOGAS, "run", SAMPLE_DATA, "--out", out, prints=f"Logs: {len(logs)} unchanged."),
            lambda: seconds(DYNOGAS, "check", SAMPLE_DATA / "diesel_cell/transient_tuesday.csv"),
            lambda: seconds(DYNOGAS, "--help"),
        )
    return [
        ("The sample data, over importing pandas, pandera and pyarrow", whole_s / imports_s, "at most 10"),
        ("Prefect alone, with as many tasks that do nothing, over the same", bare_s / imports_s, ""),
        ("A night with nothing new, over the same", idle_s / imports_s, "at most 2.5"),
        ("`dynogas check` of 720 rows, over the same", check_s / imports_s, "at most 2.5"),
        ("`dynogas --help`, over the same", help_s / imports_s, "at most 0.5"),
    ]
