"""How often the engine's earlier logs place a fault on the right meter, or on the sample line."""

import copy
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.study.scenarios import STYLES
from tests.study.single_logs import random_setup
from tests.support import engine
from tests.support.logs import run_night, table

FIRST_NIGHT = pd.Timestamp("2026-03-01 20:00")
_CAUSES = ("air_meter", "fuel_meter", "sample_leak")
# The fault's size, the engine's scatter from night to night, the earlier nights, and a change of its efficiency.
CONDITIONS = {
    "6 %, ten nights that scatter by 1 %": (0.06, 0.01, 10, 0.0),
    "4 %, the same nights": (0.04, 0.01, 10, 0.0),
    "6 %, four nights": (0.06, 0.01, 4, 0.0),
    "6 %, ten nights that scatter by 2.5 %": (0.06, 0.025, 10, 0.0),
    "6 %, while the engine's efficiency changes by 4 %": (0.06, 0.01, 10, 0.04),
}


def write_night(path, rig, cycle, night, rng=None, step_s=1.0):
    """A dated log. With a long step, its rows are a table of points."""
    log = engine.simulate(rig, cycle, rng)
    times = FIRST_NIGHT + pd.Timedelta(days=night) + pd.to_timedelta(log.pop("time [s]") * step_s, "s")
    return engine.write(log.assign(time=times.dt.strftime("%Y-%m-%d %H:%M:%S.%f")), path)


def _cell(rng, number, condition, folder):
    """One cell's sound nights, then a night of each fault and two more sound ones, all begun at the same time."""
    size, scatter, nights, change = condition
    kind, style = list(engine.ENGINES)[number % 3], STYLES[number % 4]
    setup = random_setup(rng, kind, style)
    # These would place the fault without any history.
    setup.rig.has_lambda_sensor = setup.rig.has_exhaust_meter = False
    repeats_its_cycle = rng.random() < 0.5
    planted = [None] * nights + [*_CAUSES, *_CAUSES, None, None]
    for index, cause in enumerate(planted):
        rig = copy.deepcopy(setup.rig)
        rig.breathing, rig.efficiency = 1 + rng.normal(0, scatter, 2)
        rig.efficiency *= 1 + change * rng.choice([-1, 1]) * bool(cause)
        rig.gains = {channel: gain + rng.normal(0, 0.003) for channel, gain in rig.gains.items()}
        rig.vapour_kpa = rng.uniform(0.6, 2.4)
        if cause == "sample_leak":
            rig.leak = size
        elif cause:
            rig.gains[cause.replace("meter", "flow")] += size * (1 if index - nights < len(_CAUSES) else -1)
        cycle = setup.cycle if repeats_its_cycle else random_setup(rng, kind, style).cycle
        write_night(folder / f"in/{index:02}.csv", rig, cycle, min(index, nights), rng, 60 if style == "table" else 1)
    (folder / "in/dynogas.toml").write_text(f'[cells.default]\nflame = false\nfuel = "{setup.declared_fuel}"\n')
    run_night(folder / "in", folder / "out")
    logs = table(folder / "out", "logs").sort_values("source").assign(planted=planted, engine=kind, style=style)
    return logs[["planted", "engine", "style", "suspect", "diagnosis_message"]]


def study(seed, condition, cells):
    """Each log's planted cause and its suspect."""
    parts = []
    for number in range(cells):
        with tempfile.TemporaryDirectory() as folder:
            rng = np.random.default_rng([seed, 99, list(CONDITIONS).index(condition), number])
            parts.append(_cell(rng, number, CONDITIONS[condition], Path(folder)))
    return pd.concat(parts, ignore_index=True)


def counts(logs):
    """The faults that are placed rightly and wrongly, and the sound nights that get a suspect."""
    faulty, sound = logs[logs.planted.notna()], logs[logs.planted.isna()]
    right = (faulty.suspect == faulty.planted).sum()
    return {
        "faults": len(faulty),
        "right": right,
        "wrong": faulty.suspect.notna().sum() - right,
        "sound nights": len(sound),
        "suspected": sound.suspect.notna().sum(),
    }
