import numpy as np
import pytest

from tests.support import engine


def test_the_slow_gas_of_fuel_cuts_does_not_set_the_delay_of_a_petrol_engine(tmp_path):
    rng = np.random.default_rng(2)
    rig, cycle = engine.real_rig(rng, "gasoline"), engine.programme(rng, "road")
    rig.gains, rig.plug_s = {}, 0.2
    totals = engine.run(engine.simulate(rig, cycle, rng), tmp_path, 'fuel = "gasoline"').results.conclusion
    truth = engine.true_totals(rig, cycle)
    assert (totals.co2_g, totals.co_g) == pytest.approx((truth["co2_g"], truth["co_g"]), rel=0.03)
