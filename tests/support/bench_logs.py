"""A simulated test, parted into the dynamometer's log and the gas bench's."""

import numpy as np
import pandas as pd

from tests.support import engine

GASES = ["co2_dry [%]", "o2_dry [%]"]


def simulated(seed, start, cycle=engine.steady_cycle, rig=None):
    rng = np.random.default_rng(seed)
    log = engine.simulate(rig or engine.Rig(bases={"co2": "dry", "o2": "dry"}, noise=1), cycle(rng, 2.0), rng)
    return log.assign(time=pd.Timestamp(start) + pd.to_timedelta(log["time [s]"], "s")).drop(columns="time [s]")


def write_dyno(log, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    log.drop(columns=GASES).to_csv(path, index=False)


def write_bench(log, path, ahead_s=0.0):
    """At half the dynamometer's rate."""
    path.parent.mkdir(parents=True, exist_ok=True)
    log[["time", *GASES]][::2].assign(time=log["time"] + pd.Timedelta(seconds=ahead_s)).to_csv(path, index=False)
