"""How often dynogas is right, on simulated logs: `python -m tests.study`."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from tests.study.catalogue import STUDIES
from tests.study.trends import trend_rates

# The manual's figures come from the final seed. Look at no log of it while developing, and take a new one if you did.
DEVELOPMENT_SEED, FINAL_SEED = 1, 5207
_TREND_SERIES = 1000


def _options():
    names = ", ".join([*STUDIES, "trends"])
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=[""], help=f"names, or their beginnings; all by default: {names}")
    parser.add_argument("--size", type=float, default=1.0, help="as a share of the whole study, such as 0.2")
    parser.add_argument("--seed", type=int, default=DEVELOPMENT_SEED)
    parser.add_argument("--final", dest="seed", action="store_const", const=FINAL_SEED, help="the manual's seed")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the scenarios whose names hold this text")
    parser.add_argument("--number", type=int, help="only the trial of this number, in each scenario")
    parser.add_argument("--misses", action="store_true", help="list each log that is a miss, with its trial's number")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the inbox of each trial that has a miss")
    parser.add_argument("--rows", type=Path, metavar="FOLDER", help="write each study's rows there, as CSV")
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for start in options.studies:
        if not any(name.startswith(start) for name in [*STUDIES, "trends"]):
            parser.error(f"no study's name begins with {start!r}; there are {names}")
    return options


def _run_trial(name, options, trial):
    with threadpool_limits(1):
        return STUDIES[name].run_trial(*trial, options.seed, options.keep and options.keep / name)


def _report(name, rows, options):
    counts = STUDIES[name].counts(rows)
    print(f"\n{name}: {STUDIES[name].title}\n\n{counts.to_string()}", flush=True)
    if options.misses:
        for row in rows[rows.is_miss.astype(bool)].itertuples():
            print(f"- {row.scenario} #{row.number} ({row.rig}): {row.remark}")
    if options.rows:
        options.rows.mkdir(parents=True, exist_ok=True)
        rows.to_csv(options.rows / f"{name}.csv", index=False)


def main():
    options, started = _options(), time.monotonic()
    starts, spawn = tuple(options.studies), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(options.processes, spawn) if options.processes > 1 else nullcontext() as pool:
        for name in (name for name in STUDIES if name.startswith(starts)):
            trials = STUDIES[name].trials(options.size, options.only)
            if options.number is not None:
                trials = sorted({(place, options.number) for place, _ in trials})
            if trials:
                parts = (pool.map if pool else map)(partial(_run_trial, name, options), trials)
                _report(name, pd.DataFrame(row for part in parts for row in part), options)
    if "trends".startswith(starts) and not options.only:
        print("\ntrends: Series in which a trend is raised\n")
        for series, (count, total) in trend_rates(options.seed, max(round(options.size * _TREND_SERIES), 1)).items():
            print(f"{series}: {count} of {total}")
    print(f"\nSeed {options.seed}, size {options.size}, {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
