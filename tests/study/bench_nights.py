"""Whether a NOx error that one log cannot show is seen from night to night, beside a sensor of 10 %."""

import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.study import nights
from tests.study.benches import plain_sensor
from tests.study.framework import in_turn, name_key
from tests.study.real_scenarios import ANY, LEAN
from tests.study.setup import dated, real_setup
from tests.support import engine
from tests.support.logs import run_night, table

_SOUND_NIGHTS, _LATER_NIGHTS = 5, 3
_SCATTER = {"nox": 0.004, "nox_sensor": 0.008}  # of each gain, from night to night


@dataclass(frozen=True)
class Nights:
    name: str
    step: float


SCENARIOS = (Nights("The analyser steps by 8 %", 0.08), Nights("Nothing changes", 0.0))


def trial(scenario, number, seed, folder):
    """One cell, with another programme each night."""
    rng = np.random.default_rng([seed, name_key(scenario.name), number])
    setup, step = real_setup(rng, in_turn(LEAN, scenario.name, number), "modes"), scenario.step * rng.choice([-1, 1])
    plain_sensor(setup)
    for night in range(_SOUND_NIGHTS + _LATER_NIGHTS):
        rig = copy.deepcopy(setup.rig)
        rig.gains |= {channel: rig.gains[channel] + rng.normal(0, size) for channel, size in _SCATTER.items()}
        rig.gains["nox"] += step * (night >= _SOUND_NIGHTS)
        log = engine.simulate(rig, engine.programme(rng, rng.choice(ANY)), rng)
        engine.write(dated(log, nights.FIRST_NIGHT + pd.Timedelta(days=night)), folder / f"in/{night}.csv")
    (folder / "in/dynogas.toml").write_text(setup.config(log), encoding="utf-8")
    run_night(folder / "in", folder / "out")
    is_raised = "nox_sensor" in set(table(folder / "out", "trends").check)
    biases = table(folder / "out", "checks").query("check == 'nox_sensor'").sort_values("log_id").bias
    remark = f"biases {biases.round(3).to_list()}"
    return [{"rig": setup.label, "is_raised": is_raised, "is_miss": is_raised != bool(step), "remark": remark}]


def marks(rows):
    return {"cells": True, "with a trend": rows.is_raised}
