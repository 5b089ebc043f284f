"""The simulator judges the pipeline, so it is itself set against hand calculations and the conservation of mass."""

import numpy as np
import pytest

from tests.simulator.dynamics import as_plug, stirred
from tests.support import engine
from tests.support.engine import Rig

WET = dict.fromkeys(("co2", "co", "thc", "h2o"), "wet")


def test_a_plug_takes_its_volume_over_the_flow_to_pass():
    step, flow_mol_s = (np.arange(100) >= 20).astype(float), np.full(100, 2.0)
    assert np.argmax(as_plug(step, flow_mol_s, 6.0) > 0.5) == 20 + 30  # 3 s, in steps of 0.1 s
    assert np.argmax(as_plug(step, 3 * flow_mol_s, 6.0) > 0.5) == 20 + 10


def test_a_stirred_volume_loses_no_gas_while_the_flow_changes():
    flow_mol_s, puff = np.random.default_rng(0).uniform(0.2, 3, 400), np.zeros(400)
    puff[10:30] = 1.0
    mixed = stirred(puff, flow_mol_s, 2.0)
    assert mixed.max() < 0.9
    assert mixed @ flow_mol_s == pytest.approx(puff @ flow_mol_s)


@pytest.mark.parametrize("kind", ["diesel", "egr_diesel", "gasoline", "catalyst_gasoline", "two_stroke"])
def test_the_true_totals_hold_the_carbon_of_the_fuel(kind):
    rng = np.random.default_rng(1)
    totals = engine.true_totals(engine.real_rig(rng, kind), engine.programme(rng, "road"))
    carbon_mol = totals["co2_g"] / 44.01 + totals["co_g"] / 28.01 + totals["thc_g"] / 13.875
    # The air's own CO2 adds 0.3 % at lambda 1, and more when lean.
    assert 1.002 < carbon_mol / (1e3 * totals["fuel_kg"] / 13.875) < 1.01


def test_the_true_work_of_one_point():
    # 200 Nm at 2000 rpm are 41.89 kW, for 359 s.
    assert engine.true_totals(Rig(), engine.steps([0.5], 360))["work_kwh"] == pytest.approx(4.177, abs=0.002)


def test_whole_molecules_of_unburnt_fuel_leave_the_other_gases_a_greater_share():
    atoms, molecules = (
        engine.table(Rig("two_stroke", bases=WET, short_circuit=0.25, carbons_per_molecule=carbons), [0.5]).iloc[0]
        for carbons in (1, 7)
    )
    assert 3 < atoms["thc_wet [%]"] < 5
    assert atoms["co2_wet [%]"] / molecules["co2_wet [%]"] == pytest.approx(1 - 6 / 7 * atoms["thc_wet [%]"] / 100)


def test_a_warm_chiller_and_a_draining_cooler_leave_saturated_gas():
    # Water boils at 4.247 kPa at 30 degC (IAPWS).
    chilled = engine.table(Rig(bases={"h2o": "wet", "co2": "chilled"}, chiller_c=30), [1.0])["co2_chilled [%]"]
    assert chilled[0] / engine.table(Rig(), [1.0])["co2_dry [%]"][0] == pytest.approx(1 - 4.247 / 99, abs=1e-4)
    # A motored diesel has 121 kPa in its manifold.
    motored = engine.table(Rig(bases=WET, vapour_kpa=4, intake_temp_k=303.15, is_cooler_drained=True), [-1.0])
    assert motored["h2o_wet [%]"][0] == pytest.approx(100 * 4.247 / 121, abs=0.005)


def test_the_logger_writes_means_and_a_slow_analyser_holds_its_reading():
    cycle = engine.road_cycle(np.random.default_rng(0), 5, 60)
    fast = engine.simulate(Rig(), cycle)
    slow = engine.simulate(Rig(mean_of_rows=5, read_every_s={"co2": 20}), cycle)
    assert slow["torque [Nm]"][40] == pytest.approx(fast["torque [Nm]"][200:205].mean())
    assert slow["co2_dry [%]"][40:].to_list() == pytest.approx([fast["co2_dry [%]"][200:205].mean()] * 20)
