"""`make bench`, or `python -m tests.benchmarks [GROUP ...]`. Run it on an otherwise idle Linux machine."""

import argparse
import os
import tempfile
from importlib import import_module

GROUPS = (
    "physics",
    "one_log",
    "small_log",
    "memory",
    "formats",
    "commands",
    "many_logs",
    "long_history",
    "report_index",
    "database",
)

parser = argparse.ArgumentParser("python -m tests.benchmarks", description="Prints each ratio beside its target.")
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all")
groups = parser.parse_args().groups or GROUPS
if unknown := [group for group in groups if group not in GROUPS]:
    parser.error(f"there is no group '{unknown[0]}'; choose from {', '.join(GROUPS)}")

with tempfile.TemporaryDirectory() as folder:
    for name in ("PREFECT_API_URL", "DYNOGAS_NOTIFY", "DYNOGAS_DATABASE", "PYTHONDONTWRITEBYTECODE"):
        os.environ.pop(name, None)
    os.environ |= {
        "OPENBLAS_NUM_THREADS": "1",  # one core means one core for numpy too
        "PREFECT_HOME": f"{folder}/prefect",
        # Without compiled modules every import is three times as slow, which would flatter the commands' ratios.
        "PYTHONPYCACHEPREFIX": f"{folder}/bytecode",
    }
    print("| What | Ratio | Target |\n| --- | --- | --- |")
    for group in groups:
        for what, ratio, target in import_module(f"tests.benchmarks.{group}").measure():
            print(f"| {what} | {ratio:.3g} | {target} |", flush=True)
