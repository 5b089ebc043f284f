"""The names of `tests.simulator` that tests use, and a simulated log through the pipeline."""

import pyarrow as pa
import pyarrow.csv

from tests.simulator.chemistry import (
    AIR,
    AIR_G_MOL,
    BARO_KPA,
    CARBON_FREE,
    CHILLER_WATER,
    FUELS,
    VAPOUR_KPA,
    WATER_G_MOL,
    exhaust,
    flows_kg_h,
    fraction,
    fuel_g_mol,
)
from tests.simulator.cycles import Cycle, eight_modes, road_cycle, steady_cycle, steps, transient_cycle, with_stop
from tests.simulator.engines import true_totals
from tests.simulator.instruments import LOADS, simulate, table
from tests.simulator.real_rigs import programme, real_rig
from tests.simulator.rig import BASES, ENGINES, Rig
from tests.support.logs import process

__all__ = [
    "AIR",
    "AIR_G_MOL",
    "BARO_KPA",
    "BASES",
    "CARBON_FREE",
    "CHILLER_WATER",
    "ENGINES",
    "FUELS",
    "LOADS",
    "VAPOUR_KPA",
    "WATER_G_MOL",
    "Cycle",
    "Rig",
    "checks",
    "eight_modes",
    "exhaust",
    "flows_kg_h",
    "fraction",
    "fuel_g_mol",
    "programme",
    "real_rig",
    "road_cycle",
    "run",
    "simulate",
    "steady_cycle",
    "steps",
    "table",
    "transient_cycle",
    "true_totals",
    "with_stop",
    "write",
]


def write(log, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.csv.write_csv(pa.Table.from_pandas(log, preserve_index=False), path)
    return path


def run(log, folder, config=""):
    """The log through the real pipeline. `config` is the body of its cell's table."""
    return process(write(log, folder / "log.csv"), f"[cells.default]\nflame = false\n{config}")


def checks(processed):
    return {check.check: check for check in processed.results.checks}
