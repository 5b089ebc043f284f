"""How often the history places a fault in a cell that runs another programme each night."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.simulator.engines import value_at
from tests.study import nights
from tests.study.framework import in_turn, name_key
from tests.study.setup import dated, real_setup
from tests.support import engine
from tests.support.logs import table

_ENGINES = ("diesel", "egr_diesel", "gasoline", "gas")
_PROGRAMMES = ("modes", "transient", "full_load", "map")
_SOUND_NIGHTS = 8
_COUNTED_FROM = 0.03  # a smaller fault need not be placed, but must not be placed wrongly
_COOLING_K = 0.4  # of the intake air, each night


def step(rng):
    return np.full(6, rng.uniform(0.03, 0.08))


def drift(rng):
    return 0.003 * np.arange(1, 16)


def no_fault(rng):
    return np.zeros(8)


def _scaled(value, factor):
    return lambda at: value_at(value, at) * value_at(factor, at)


def recalibration(rng, rig):
    """New timing, boost or EGR, as factors on fields of the rig. The exhaust still agrees with the meters."""
    size = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
    changes = [{"efficiency": 1 + 0.04 * size}]
    changes += [{"boost": lambda at: 1 + 0.08 * size * at.load}] if rig.engine == "diesel" else []
    changes += [{"egr": 1 + 0.3 * size}] * 2 if rig.egr else []
    return changes[rng.integers(len(changes))]


@dataclass(frozen=True)
class Weeks:
    name: str
    sizes: Callable  # the fault's size on each night after the sound ones
    change: Callable | None = None  # of the engine, on some night, without a new `engine` name
    engines: tuple = _ENGINES
    programmes: tuple = _PROGRAMMES


SCENARIOS = (
    Weeks("Step of 3 to 8 %", step),
    Weeks("Drift of 0.3 % a night", drift),
    Weeks("Step, and a recalibrated engine", step, recalibration),
    Weeks("Drift, and a recalibrated engine", drift, recalibration),
    Weeks("No fault, and a recalibrated engine", no_fault, recalibration),
)


def _tonight(rng, usual, night, factors):
    rig = copy.deepcopy(usual)
    scatter = {"breathing": rng.normal(1, 0.005), "efficiency": rng.normal(1, 0.005), "egr": rng.normal(1, 0.02)}
    for name, factor in (*scatter.items(), *factors.items()):
        setattr(rig, name, _scaled(getattr(rig, name), factor))
    rig.gains = {channel: gain + rng.normal(0, 0.002) for channel, gain in rig.gains.items()}
    rig.vapour_kpa = rng.uniform(0.6, 2.4)
    rig.intake_temp_k += rng.normal(0, 1) - _COOLING_K * night
    return rig


def trial(scenario, number, seed, folder):
    """One cell. Its logs are processed in one run."""
    rng = np.random.default_rng([seed, name_key(scenario.name), number])
    kind, cause = in_turn(scenario.engines, scenario.name, number), in_turn(nights.CAUSES, scenario.name, number)
    setup, sign = real_setup(rng, kind, "modes"), rng.choice([-1, 1])
    # These would place the fault without any history.
    setup.rig.has_lambda_sensor = setup.rig.has_exhaust_meter = False
    setup.rig.has_intake_state = rng.random() < 0.75
    sizes = np.concatenate([np.zeros(_SOUND_NIGHTS), scenario.sizes(rng)])
    factors = scenario.change(rng, setup.rig) if scenario.change else {}
    changed_on, programme = rng.integers(3, sizes.size - 2), None
    for night, size in enumerate(sizes):
        rig = _tonight(rng, setup.rig, night, factors if night >= changed_on else {})
        if cause == "sample_leak":
            rig.leak = size
        else:
            rig.gains[cause.replace("meter", "flow")] += sign * size
        programme = rng.choice([name for name in scenario.programmes if name != programme])
        log = engine.simulate(rig, engine.programme(rng, programme), rng)
        start = nights.FIRST_NIGHT + pd.Timedelta(days=night)
        engine.write(dated(log, start), folder / f"in/{night:02}_{programme}.csv")
    (folder / "in/dynogas.toml").write_text(setup.config(log), encoding="utf-8")
    rows = nights.suspects(folder, [cause if size else None for size in sizes])
    about = kind + "".join(f", {name} changed on night {changed_on}" for name in factors)
    has_trend = not table(folder / "out", "trends").empty
    for night, (row, size) in enumerate(zip(rows, sizes, strict=True)):
        row |= {"rig": f"{about}, size {size:.1%}", "is_small": 0 < round(size, 6) < _COUNTED_FROM}
        row |= {"is_last": night == sizes.size - 1, "has_trend": has_trend}
        row["is_miss"] &= bool(row["suspect"]) or not row["is_small"]
    return rows


def marks(rows):
    counted = nights.marks(rows)
    small = {"under 3 %": rows.is_small, "of those wrong": rows.is_small & counted["wrong"]}
    cells = {"cells": rows.is_last, "with a trend": rows.is_last & rows.has_trend}
    return {name: mark & ~rows.is_small for name, mark in counted.items()} | small | cells
