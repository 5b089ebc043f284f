"""What all studies share: numbered trials of named scenarios, each of which can be repeated alone."""

import re
import shutil
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Study:
    """A trial gives a row for each log that it judges, with `is_miss` and a `remark` for the list of misses."""

    title: str
    scenarios: tuple  # each has a `name`
    trial: Callable  # of the scenario, the trial's number, the seed and an empty folder
    marks: Callable  # of the rows: what to count, as columns of true and false; the first is the whole
    size: int  # trials of each scenario in the whole study

    def trials(self, share=1.0, only=""):
        """The scenario's place and the number of each trial."""
        places = [place for place, each in enumerate(self.scenarios) if only.lower() in each.name.lower()]
        return [(place, number) for place in places for number in range(max(round(share * self.size), 1))]

    def run_trial(self, place, number, seed, keep=None):
        """Its rows. The files of a trial with a miss are copied into the folder `keep`."""
        scenario = self.scenarios[place]
        with tempfile.TemporaryDirectory() as folder:
            rows = self.trial(scenario, number, seed, Path(folder))
            if keep and any(row["is_miss"] for row in rows):
                name = re.sub(r"\W+", "-", f"{scenario.name.lower()} {number}")
                shutil.copytree(Path(folder) / "in", keep / name, dirs_exist_ok=True)
        return [{"scenario": scenario.name, "number": number} | row for row in rows]

    def run(self, seed, share=1.0, only=""):
        return pd.DataFrame(row for trial in self.trials(share, only) for row in self.run_trial(*trial, seed))

    def counts(self, rows):
        """By scenario, and for all together."""
        table = pd.DataFrame(self.marks(rows), index=rows.index).groupby(rows.scenario, sort=False).sum()
        table.loc["All"] = table.sum()
        return table.rename_axis(None)


def name_key(name):
    """Seeds by a scenario's name, so that adding another scenario changes no log of this one."""
    return zlib.crc32(name.encode())


def in_turn(choices, name, number):
    """The choices take turns, in an order of the scenario's own, so that a small study is varied too."""
    return choices[np.random.default_rng(name_key(name)).permutation(len(choices))[number % len(choices)]]
