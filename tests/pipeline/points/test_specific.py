"""Emissions per kg of fuel and at a reference oxygen, against the tests' own element balance."""

import numpy as np
import pytest

from tests.support.exhaust import burn, checked

AIR_KG_H, FUEL_KG_H = 1000.0, np.array([20.0, 30.0])
EXHAUST, _ = burn(AIR_KG_H, {"diesel": FUEL_KG_H}, {"co": 0.02 * FUEL_KG_H, "no": 0.008 * FUEL_KG_H})
FLOWS = {"air_flow [kg/h]": AIR_KG_H, "fuel_flow [kg/h]": FUEL_KG_H}
NOX_G_KG = 8 * 46.0055 / 30.0061  # NOx is weighed as NO2.
CELL = "no2_share = 0\nreference_o2 = '15 %'\n"


def readings(basis, gases=("co", "nox", "o2", "h2")):
    """An H2 analyser reads zero here. Without one, dynogas takes CO to come with some H2."""
    fraction = getattr(EXHAUST, basis)
    return {f"{gas}_{basis} [ppm]": 1e6 * fraction("no" if gas == "nox" else gas) for gas in gases}


@pytest.mark.parametrize("basis", ["wet", "dry"])
def test_the_emission_index_needs_no_torque(tmp_path, basis):
    points = checked(tmp_path, FLOWS | readings(basis), CELL).results.points
    assert points["co_g_kg_fuel"] == pytest.approx([20, 20], rel=1e-4)
    assert points["nox_g_kg_fuel"] == pytest.approx([NOX_G_KG] * 2, rel=1e-4)


def test_its_interval_holds_the_analyser_and_both_meters(tmp_path):
    points = checked(tmp_path, FLOWS | readings("wet", ["co"]), CELL).results.points
    # By hand from the default accuracies: 2 % for CO, 2 % for the air and 1 % for the fuel make 3 %. The exhaust is
    # 98 % air, which takes a little off both meters.
    assert points["co_g_kg_fuel_u95"][1] / points["co_g_kg_fuel"][1] == pytest.approx(0.03, rel=0.02)


@pytest.mark.parametrize(("reference", "mg_nm3"), [(3, 335.9), (5, 298.6), (15, 112.0)])
def test_100_ppm_of_nox_at_10_per_cent_of_o2(tmp_path, reference, mg_nm3):
    # By hand: 100 ppm * 46.0055 g/mol / 22.414 L/mol * (21 - reference) / (21 - 10).
    columns = {"nox_dry [ppm]": 100, "o2_dry [%]": 10}
    points = checked(tmp_path, columns, f"reference_o2 = '{reference} %'").results.points
    assert points["nox_mg_nm3"][0] == pytest.approx(mg_nm3, abs=0.05)
    # 2 % of the NOx, and 0.1 of the 11 points between the O2 and air.
    assert points["nox_mg_nm3_u95"][0] == pytest.approx(mg_nm3 * np.hypot(0.02, 0.1 / 11), rel=1e-3)


@pytest.mark.parametrize("gases", [("co", "o2"), ("co",)])
def test_wet_readings_are_dried_and_the_flows_stand_in_for_an_o2_analyser(tmp_path, gases):
    points = checked(tmp_path, FLOWS | readings("wet", gases), CELL).results.points
    expected = 1e6 * EXHAUST.dry("co") * 28.0101 / 22.414 * 0.06 / (0.21 - EXHAUST.dry("o2"))
    # The flows give the O2 of complete combustion, and this exhaust has 1 % of its carbon as CO.
    assert points["co_mg_nm3"] == pytest.approx(expected, rel=5e-4 if "o2" in gases else 5e-3)


def test_there_is_none_at_a_fuel_cut_or_without_a_reference(tmp_path):
    columns = {"fuel_flow [kg/h]": [10, 0], "nox_dry [ppm]": [100, 5], "o2_dry [%]": [10, 20.9]}
    points = checked(tmp_path, columns, CELL).results.points
    assert points["nox_mg_nm3"][1] is points["nox_g_kg_fuel"][1] is None
    assert "nox_mg_nm3" not in checked(tmp_path, columns).results.points


def test_a_logs_fuel_its_bsfc_and_its_index_are_ratios_of_totals(tmp_path):
    def held(values):
        return np.repeat(np.broadcast_to(values, 2), 90)

    columns = {name: held(values) for name, values in (FLOWS | readings("dry", ["co"])).items()}
    columns |= {"time [s]": np.arange(180.0), "power [kW]": held([80.0, 160.0])}
    totals = checked(tmp_path, columns, "channels.co.delay = '0 s'").results.conclusion
    # By hand: 90 s at each of 20 and 30 kg/h, and of 80 and 160 kW.
    assert (totals.fuel_kg, totals.bsfc_g_kwh) == pytest.approx((1.25, 1250 / 6))
    assert totals.co_g_kg_fuel == pytest.approx(20, rel=1e-3)


def test_the_second_fuels_share_of_the_energy(tmp_path):
    fuels = "[fuels.pilot]\nh_to_c = 1.85\nlhv = '40 MJ/kg'\n[fuels.gas]\nformula = 'CH4'\nlhv = '50 MJ/kg'"
    columns = {"fuel_flow [kg/h]": [2.5, 10, 0], "second_fuel_flow [kg/h]": [8, 0, 0]}
    points = checked(tmp_path, columns, f"fuel = 'pilot'\nsecond_fuel = 'gas'\n{fuels}").results.points
    assert points["second_fuel_energy_share"] == [pytest.approx(0.8), 0, None]  # By hand: 400 of 500 MJ/h.
