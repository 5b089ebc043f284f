"""The true totals are the simulator's."""

import numpy as np
import pytest

from tests.support import engine


@pytest.mark.parametrize(("programme", "is_off"), [("road", True), ("modes", False)])
def test_totals_that_late_analysers_spoil_are_in_doubt_without_a_fuel_meter(tmp_path, programme, is_off):
    """The lambda sensor is sound, and must not be blamed for being quicker than they are."""
    rng = np.random.default_rng(7)
    rig = engine.real_rig(rng, "gas")
    rig.has_lambda_sensor, rig.has_exhaust_meter = True, False
    cycle = engine.programme(rng, programme)
    log = engine.run(engine.simulate(rig, cycle, rng).drop(columns="fuel_flow [kg/h]"), tmp_path, 'fuel = "methane"')
    conclusion = log.results.conclusion
    assert (abs(conclusion.fuel_kg / engine.true_totals(rig, cycle)["fuel_kg"] - 1) > 0.03) == is_off
    assert bool(log.findings(rule="unchecked_timing", severity="warning")) == is_off
    assert ("fuel_kg" in (conclusion.doubtful or "").split(",")) == is_off
    assert conclusion.verdict == "pass"
