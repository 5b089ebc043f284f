"""The second bench's delay on a simulated rig, whose true line delay and masses are known."""

import numpy as np
import pytest

from tests.simulator.dynamics import STEP_S, fine_clock
from tests.simulator.engines import run_engine
from tests.simulator.tailpipe import run_catalyst
from tests.simulator.two_benches import add_catalyst
from tests.support import engine


def test_the_slow_gas_of_the_fuel_cuts_does_not_set_the_delay_behind_a_three_way_catalyst(tmp_path):
    rng = np.random.default_rng(161)
    rig = engine.real_rig(rng, "gasoline")
    add_catalyst(rig, rng, "three_way")
    cycle = engine.road_cycle(rng, 5.0)
    results = engine.run(engine.simulate(rig, cycle, rng), tmp_path, 'fuel = "gasoline"').results
    # Under load, the pipe, the catalyst and the analyser's response add under 3 s to the line. In a cut they add 10 s.
    assert 0 < results.delays_s["tailpipe_co2"] - rig.delays_s["tailpipe_co2"] < 3
    true = run_engine(rig, cycle.at(fine_clock(cycle.time_s)))
    nox_mol = rig.size * STEP_S * run_catalyst(rig, true).moles["nox"] @ true.charge.air_mol_s
    # The analyser and the air meter are each good to 2 %.
    assert results.conclusion.tailpipe_nox_g == pytest.approx(46.0055 * nox_mol, rel=np.hypot(0.02, 0.02))
    assert results.conclusion.verdict == "pass"
