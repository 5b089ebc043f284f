"""The expected flows are those of the simulated engine, held steady at each kept point."""

import numpy as np
import pytest

from tests.simulator.engines import run_engine
from tests.support import engine
from tests.support.logs import process


@pytest.mark.parametrize(("kind", "fuel"), [("diesel", "diesel"), ("gas", "methane")])
def test_a_transient_keeps_the_fuel_that_the_engine_takes_at_each_speed_and_torque(kind, fuel, tmp_path):
    rig, cycle = engine.Rig(kind), engine.transient_cycle(np.random.default_rng(1), 1.0)
    path = engine.write(engine.simulate(rig, cycle), tmp_path / "a.csv")
    points = process(path, f'[cells.default]\nflame = false\nfuel = "{fuel}"').results.engine_points
    speeds, loads = (np.array(points.speed_rpm) - 800) / 2400, np.array(points.torque_nm) / 400
    steady = run_engine(rig, engine.Cycle(np.arange(speeds.size, dtype=float), speeds, loads, np.ones(speeds.size)))
    assert points.is_metered
    assert 3600 * np.array(points.fuel_kg_s) == pytest.approx(steady.flows_kg_h["fuel_flow"], rel=0.005)
