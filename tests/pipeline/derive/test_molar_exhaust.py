"""An exhaust flow in moles, against the tests' own element balance."""

import numpy as np
import pytest

from tests.support.exhaust import burn, checked

AIR_KG_H = np.array([300.0, 400.0])
NORMAL_M3_MOL = 0.022413970  # of an ideal gas at 0 degC and 101.325 kPa (CODATA)


@pytest.mark.parametrize(("unit", "per_mol_h"), [("mol/s", 1 / 3600), ("Nm3/h", NORMAL_M3_MOL)])
@pytest.mark.parametrize(("fuel", "molecule", "afr"), [("methane", "ch4", 18.0), ("hydrogen", "h2", 36.0)])
@pytest.mark.parametrize("others", [("air", "fuel"), ("fuel",), ("o2",)])
def test_its_mass_follows_the_exhausts_own_molar_mass(tmp_path, unit, per_mol_h, fuel, molecule, afr, others):
    exhaust, _ = burn(AIR_KG_H, {molecule: AIR_KG_H / afr})
    columns = {
        f"exhaust_flow [{unit}]": exhaust.total * per_mol_h,
        "air_flow [kg/h]": AIR_KG_H if "air" in others else None,
        "fuel_flow [kg/h]": AIR_KG_H / afr if "fuel" in others else None,
        "o2_dry [%]": 100 * exhaust.dry("o2") if "o2" in others else None,
    }
    samples = checked(tmp_path, columns, f"fuel = '{fuel}'").samples
    assert 3600 * samples.exhaust_flow_measured_kg_s.to_numpy() == pytest.approx(exhaust.kg_h, rel=1e-4)
    assert 3600 * samples.air_flow_kg_s.to_numpy() == pytest.approx(AIR_KG_H, rel=1e-4)


def test_the_worked_example_of_40_cfr_1065_650_e_4(tmp_path):
    # The example gives no fuel flow, and any serves. It prints 40.57 g/kWh from rounded steps; unrounded, that is
    # 28.0101 g/mol * 0.012 * 1.530 mol/s over 3584.5 rpm * 121.5 Nm, or 40.593.
    columns = {"air_flow [kg/h]": None, "exhaust_flow [mol/s]": 1.53, "co_wet [%]": 1.2}
    columns |= {"speed [rpm]": 3584.5, "torque [Nm]": 121.5}
    points = checked(tmp_path, columns, "fuel = 'gasoline'").results.points
    assert points["co_g_kwh"][0] == pytest.approx(40.593, abs=1e-3)


def test_a_stopped_engine_is_still_one(tmp_path):
    columns = {"air_flow [kg/h]": None, "exhaust_flow [mol/s]": [3, 3, 0], "fuel_flow [kg/h]": [10, 10, 0]}
    assert checked(tmp_path, columns).samples["flags"].tolist()[2] == "engine_off"
