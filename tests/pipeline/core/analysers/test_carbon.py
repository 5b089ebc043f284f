"""Expected values are the worked examples of 40 CFR 1065.643 and 1065.543."""

import pytest

from pipeline.core.analysers import carbon_balance
from pipeline.core.analysers.carbon import EMISSION_MOLAR_MASS_KG_MOL, emitted_carbon


def test_carbon_in_the_exhaust():
    assert emitted_carbon({"co2": 4567, "co": 0.803, "thc": 0.537}) == pytest.approx(1247.2, abs=0.05)


def test_molar_masses_of_1065_1005():
    printed = {"co2": 44.0095e-3, "co": 28.0101e-3, "thc": 13.875389e-3, "nox": 46.0055e-3}
    assert {gas: EMISSION_MOLAR_MASS_KG_MOL[gas] for gas in printed} == pytest.approx(printed, abs=5e-10)


def test_errors_and_limits():
    balance = carbon_balance(
        exhaust_carbon_kg=1.2472, fuel_carbon_kg=0.9753, air_carbon_kg=0.2786, duration_s=1202.2, rated_power_w=230e3
    )
    assert 1e3 * balance.error_kg == pytest.approx(-6.7, abs=0.05)
    assert 3.6e6 * balance.error_kg_s == pytest.approx(-20.065, abs=0.002)  # the example rounds the hours first
    assert balance.relative_error == pytest.approx(-0.0053, abs=5e-5)
    assert 1e3 * balance.limit_kg == pytest.approx(1.610, abs=5e-4)
    assert 3.6e6 * balance.limit_kg_s == pytest.approx(71.300, abs=5e-4)


@pytest.mark.parametrize(
    ("fuel_kg", "error_kg", "duration_s", "passes"),
    [(1, 0.019, 10, True), (0.01, 0.0016, 10, True), (1, 0.07, 3600, True), (1, 0.072, 3600, False)],
)
def test_any_one_limit_is_enough(fuel_kg, error_kg, duration_s, passes):
    balance = carbon_balance(
        exhaust_carbon_kg=fuel_kg + error_kg,
        fuel_carbon_kg=fuel_kg,
        air_carbon_kg=0,
        duration_s=duration_s,
        rated_power_w=230e3,
    )
    assert balance.within_limits == passes
