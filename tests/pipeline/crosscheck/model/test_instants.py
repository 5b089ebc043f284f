"""An analyser that is read every 20 s. Each reading is the simulated rig's at that instant."""

import numpy as np
import pytest

from tests.support import engine

CO2, O2 = "co2_dry [%]", "o2_dry [%]"


def read_slowly(folder, between, cycle=None, **rig):
    cycle = cycle or engine.transient_cycle(np.random.default_rng(2), 1)
    log = engine.simulate(engine.Rig(bases={"co2": "dry", "o2": "dry"}, noise=0.3, **rig), cycle)
    gases = log[[CO2, O2]].where(log.index.to_series() % 20 == 0, axis=0)
    log[[CO2, O2]] = {"blank": gases, "held": gases.ffill(), "interpolated": gases.interpolate()}[between]
    return engine.run(log, folder)


@pytest.mark.parametrize("between", ["blank", "held", "interpolated"])
def test_it_is_compared_at_its_own_instants_whatever_lies_between(between, tmp_path):
    processed = read_slowly(tmp_path, between, delays_s={"co2": 6, "o2": 6})
    assert "only every 20 s" in processed.findings(rule="few_steady_points")[0].message
    assert engine.checks(processed)["co2"].bias == pytest.approx(0, abs=0.01)
    assert (processed.results.conclusion.diagnosis, processed.results.causes) == ("none", [])


def test_a_fault_still_shows(tmp_path):
    found = read_slowly(tmp_path, "held", gains={"co2": 0.08}).results.conclusion
    assert (found.suspect, found.diagnosis_size) == ("co2_analyser", pytest.approx(0.08, abs=0.01))


def test_a_reading_that_is_held_through_a_short_steady_point_is_no_fault(tmp_path):
    processed = read_slowly(tmp_path, "held", engine.steps([0.2, 0.9, 0.4, 0.7] * 4, 27), delays_s={"co2": 9, "o2": 9})
    assert engine.checks(processed)["co2"].verdict == "pass"
