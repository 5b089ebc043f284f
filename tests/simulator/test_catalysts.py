"""The catalysts against the conservation of the elements, and against hand calculations."""

import numpy as np
import pytest

from tests.simulator.catalysts import Catalyst
from tests.simulator.cycles import steps, transient_cycle
from tests.simulator.dynamics import STEP_S, fine_clock
from tests.simulator.engines import run_engine
from tests.simulator.instruments import simulate
from tests.simulator.rig import Rig
from tests.simulator.tailpipe import run_catalyst

ATOMS = {
    "C": {"co2": 1, "co": 1, "thc": 1},
    "H": {"h2o": 2, "h2": 2, "thc": 1.85, "nh3": 3},
    "O": {"o2": 2, "co2": 2, "co": 1, "h2o": 1, "nox": 1, "no2": 1},
    "N": {"n2": 2, "nox": 1, "nh3": 1},
}
# One gram of solution holds 5.4117 mmol of CO(NH2)2 and 37.468 mmol of water.
IN_SOLUTION_MOL_G = {"C": 5.4117e-3, "H": 96.583e-3, "O": 42.880e-3, "N": 10.823e-3}


def through(rig, cycle):
    true = run_engine(rig, cycle.at(fine_clock(cycle.time_s)))
    return true.charge.air_mol_s, run_catalyst(rig, true)


@pytest.mark.parametrize(("engine", "kind"), [("diesel", "oxidation"), ("diesel", "scr"), ("gasoline", "three_way")])
def test_a_catalyst_conserves_the_elements_but_for_its_store(engine, kind):
    catalyst = Catalyst(kind, start_k=300, mixing_s=0, plug_s=0, ammonia_store=0.005, oxygen_store=0.005)
    air_mol_s, gas = through(Rig(engine, catalyst=catalyst), transient_cycle(np.random.default_rng(0), 5, 300))
    for element, atoms in ATOMS.items():
        gained = sum(count * (gas.moles.get(name, 0) - gas.engine_out.get(name, 0)) for name, count in atoms.items())
        dosed_mol = gas.urea_g_s.sum() * STEP_S * IN_SOLUTION_MOL_G[element]
        assert (gained * air_mol_s).sum() * STEP_S == pytest.approx(dosed_mol, abs=0.03)
    assert gas.moles["co"][-600:].mean() < 0.8 * gas.engine_out["co"][-600:].mean()
    assert gas.moles["co"][5] == pytest.approx(gas.engine_out["co"][5], rel=0.01)  # It is still cold.


def test_stored_ammonia_outlasts_the_dosing_and_too_much_of_it_slips():
    catalyst = Catalyst(ammonia_ratio=lambda at: 1.3 * (at.time < 0.5))
    _, gas = through(Rig(catalyst=catalyst), steps([0.6], 1200))
    left = gas.moles["nox"] / gas.engine_out["nox"]
    assert left[6100] < 0.1 < 0.9 < left[-1]
    # What is dosed beyond the NOx that is removed must leave, once the store is full.
    assert gas.moles["nh3"][5900] / gas.engine_out["nox"][5900] == pytest.approx(0.3 + left[5900], abs=0.02)


def test_a_sensor_shows_four_fifths_of_the_no2_once_it_is_warm():
    rig = Rig(bases={"nox": "wet"}, nox_sensors=("nox_sensor",), sensor_cold_s=30)
    log = simulate(rig, steps([0.5], 120))
    assert log["nox_sensor [ppm]"][29] == 0
    assert log["nox_sensor [ppm]"][119] == pytest.approx(1e4 * log["nox_wet [%]"][119] * (0.85 + 0.8 * 0.15), rel=1e-4)
