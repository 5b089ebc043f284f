"""How often the engine's earlier logs place a fault on the right meter, or on the sample line."""

import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.study.scenarios import STYLES
from tests.study.setup import dated, plain_setup
from tests.study.single_logs import ACCUSING_DIAGNOSES
from tests.support import engine
from tests.support.logs import run_night, table

FIRST_NIGHT = pd.Timestamp("2026-03-01 20:00")
CAUSES = ("air_meter", "fuel_meter", "sample_leak")


class Condition(NamedTuple):
    name: str
    size: float  # of the fault
    scatter: float  # of the engine, from night to night
    nights: int  # that are sound, before the faults
    change: float  # of the engine's efficiency, on the faulty nights


CONDITIONS = (
    Condition("6 %, ten nights that scatter by 1 %", 0.06, 0.01, 10, 0.0),
    Condition("4 %, the same nights", 0.04, 0.01, 10, 0.0),
    Condition("6 %, four nights", 0.06, 0.01, 4, 0.0),
    Condition("6 %, ten nights that scatter by 2.5 %", 0.06, 0.025, 10, 0.0),
    Condition("6 %, while the engine's efficiency changes by 4 %", 0.06, 0.01, 10, 0.04),
)


def write_night(path, rig, cycle, night, rng=None, step_s=1.0):
    """A dated log. With a long step, its rows are a table of points."""
    log = engine.simulate(rig, cycle, rng)
    log["time [s]"] *= step_s
    return engine.write(dated(log, FIRST_NIGHT + pd.Timedelta(days=night)), path)


def suspects(folder, planted):
    """The rows of a cell's logs, given what is planted in each, in the order of their names."""
    run_night(folder / "in", folder / "out")
    logs = table(folder / "out", "logs").sort_values("source").astype(object)
    rows = []
    for cause, log in zip(planted, logs.where(logs.notna(), None).itertuples(), strict=True):
        assert log.status == "processed", log.reason
        accuses = bool(log.suspect) or log.diagnosis in ACCUSING_DIAGNOSES
        row = {"planted": cause, "suspect": log.suspect, "accuses": accuses}
        row["is_miss"] = log.suspect != cause if cause else accuses
        found = f"{log.verdict}, suspect {log.suspect}: {log.diagnosis_message}"
        rows.append(row | {"remark": f"{log.source}, planted {cause}; {found}"})
    return rows


def trial(condition, number, seed, folder):
    """One cell's sound nights, then a night of each fault and two more sound ones, all begun at the same time."""
    rng = np.random.default_rng([seed, 99, CONDITIONS.index(condition), number])
    _, size, scatter, nights, change = condition
    kind, style = list(engine.ENGINES)[number % 3], STYLES[number % 4]
    setup = plain_setup(rng, kind, style)
    # These would place the fault without any history.
    setup.rig.has_lambda_sensor = setup.rig.has_exhaust_meter = False
    repeats_its_cycle = rng.random() < 0.5
    planted = [None] * nights + [*CAUSES, *CAUSES, None, None]
    for index, cause in enumerate(planted):
        rig = copy.deepcopy(setup.rig)
        rig.breathing, rig.efficiency = 1 + rng.normal(0, scatter, 2)
        rig.efficiency *= 1 + change * rng.choice([-1, 1]) * bool(cause)
        rig.gains = {channel: gain + rng.normal(0, 0.003) for channel, gain in rig.gains.items()}
        rig.vapour_kpa = rng.uniform(0.6, 2.4)
        if cause == "sample_leak":
            rig.leak = size
        elif cause:
            rig.gains[cause.replace("meter", "flow")] += size * (1 if index - nights < len(CAUSES) else -1)
        cycle = setup.cycle if repeats_its_cycle else plain_setup(rng, kind, style).cycle
        write_night(folder / f"in/{index:02}.csv", rig, cycle, min(index, nights), rng, 60 if style == "table" else 1)
    (folder / "in/dynogas.toml").write_text(f'[cells.default]\nflame = false\nfuel = "{setup.declared_fuel}"\n')
    return [row | {"rig": setup.label} for row in suspects(folder, planted)]


def marks(rows):
    """The faults that are placed rightly and wrongly, and the sound nights that are given a suspect, or accuse."""
    is_faulty, has_suspect, is_right = rows.planted.notna(), rows.suspect.notna(), rows.suspect == rows.planted
    faults = {"faults": is_faulty, "right": is_faulty & is_right, "wrong": is_faulty & has_suspect & ~is_right}
    sound = {"sound": ~is_faulty, "suspected": ~is_faulty & has_suspect, "accuse": ~is_faulty & rows.accuses}
    return faults | sound
