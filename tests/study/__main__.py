"""How often the cross-checks are right, on simulated logs with planted faults: `python -m tests.study`."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from tests.study import nights, single_logs
from tests.study.scenarios import GROUPS
from tests.study.trends import trend_rates

_PROCESSES = 2
_TREND_SERIES = 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--logs", type=int, default=48, help="of each scenario")
    parser.add_argument(
        "--cells", type=int, default=24, help="in the first study of nights; a third as many in the others"
    )
    options = parser.parse_args()
    with ProcessPoolExecutor(_PROCESSES, multiprocessing.get_context("spawn")) as pool:
        groups = {group: pool.submit(single_logs.study, options.seed, group, options.logs) for group in GROUPS}
        histories = {
            condition: pool.submit(nights.study, options.seed, condition, options.cells // (3 if index else 1))
            for index, condition in enumerate(nights.CONDITIONS)
        }
        for group, trials in groups.items():
            print(f"\n{group}\n\n{single_logs.counts(trials.result()).to_string()}", flush=True)
        placed = pd.DataFrame({condition: nights.counts(logs.result()) for condition, logs in histories.items()})
    print(f"\nPlaced by the engine's history\n\n{placed.T.to_string()}\n\nCells with a trend raised\n")
    for name, (count, total) in trend_rates(options.seed, _TREND_SERIES).items():
        print(f"{name}: {count} of {total}")


if __name__ == "__main__":
    main()
