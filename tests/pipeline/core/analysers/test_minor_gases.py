"""Slip, against an exhaust that is built forward from the molecules."""

import numpy as np
import pytest

from pipeline.core import CFR_1065_AIR, FUELS
from pipeline.core.analysers import GasReading, chemical_balance, combustion_efficiency
from tests.support.exhaust import burn, checked, g_mol, verdicts

AIR = np.linspace(100, 400, 8)
SPREAD = np.random.default_rng(7).uniform(0.8, 1, 8)
# Lower heating values from the formation enthalpies of the NIST Chemistry WebBook, in kJ/mol.
LHV = {"h2": 241.8, "nh3": 316.8, "ch4": 802.6, "co": 283.0, "diesel": 42.8 * g_mol("diesel")}
ENGINES = {
    "ammonia": ({"nh3": AIR / 7.5 * SPREAD}, {"nh3": 0.05, "h2": 1e-3, "n2o": 1e-3, "no": 0.02}),
    "hydrogen": ({"h2": AIR / 70 * SPREAD}, {"h2": 0.03, "no": 0.01}),
    "methane": ({"ch4": AIR / 28 * SPREAD}, {"ch4": 0.04, "co": 0.01}),
    "diesel+methane": ({"diesel": AIR / 150, "ch4": AIR / 40 * SPREAD}, {"ch4": 0.1, "co": 0.03}),
    "diesel+ammonia": ({"diesel": AIR / 120, "nh3": AIR / 16 * SPREAD}, {"nh3": 0.1, "diesel": 2e-3, "n2o": 2e-3}),
}


def engine_log(name):
    streams, shares = ENGINES[name]
    left = {gas: share * sum(streams.values()) for gas, share in shares.items()}
    exhaust, lambda_ = burn(AIR, streams, left)
    columns = dict(zip(("fuel_flow [kg/h]", "second_fuel_flow [kg/h]"), streams.values(), strict=False))
    columns |= {"air_flow [kg/h]": AIR, "o2_dry [%]": 100 * exhaust.dry("o2"), "h2o_wet [%]": 100 * exhaust.wet("h2o")}
    columns |= {f"{gas}_wet [ppm]": 1e6 * exhaust.wet(gas) for gas in ("ch4", "nh3", "n2o", "no") if gas in left}
    columns["h2_dry [ppm]"] = 1e6 * exhaust.dry("h2")
    if name not in ("ammonia", "hydrogen"):
        columns |= {f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("co2", "co")}
        columns["thc_wet [ppm]"] = 1e6 * exhaust.wet("ch4", "diesel")
    cell = "".join(f'{key} = "{fuel}"\n' for key, fuel in zip(("fuel", "second_fuel"), name.split("+"), strict=False))
    return columns, cell, left, lambda_


@pytest.mark.parametrize("name", ENGINES)
def test_slip_is_in_the_expected_gases_the_lambda_the_masses_and_the_efficiency(tmp_path, name):
    columns, cell, left, lambda_ = engine_log(name)
    log = checked(tmp_path, columns, cell)
    samples = log.samples

    def heat(flows):
        return sum(kg / g_mol(gas) * LHV.get(gas, 0) for gas, kg in flows.items())

    for gas in ("o2", "h2o"):
        assert samples[f"x_{gas}_expected"].to_numpy() == pytest.approx(samples[f"x_{gas}_measured"], rel=5e-5)
    assert samples.lambda_analyser.to_numpy() == pytest.approx(lambda_, rel=5e-5)
    for gas in left.keys() & {"ch4", "nh3", "n2o", "h2"}:
        assert 3600 * samples[f"{gas}_kg_s"].to_numpy() == pytest.approx(left[gas], rel=5e-5)
    efficiency = 1 - heat(left) / heat(ENGINES[name][0])
    assert samples.combustion_efficiency.to_numpy() == pytest.approx(efficiency, abs=5e-5)
    assert set(verdicts(log).values()) == {"pass"}


def test_methane_counts_once_with_or_without_a_thc_analyser(tmp_path):
    columns, cell, _, lambda_ = engine_log("methane")
    for absent in ("thc_wet [ppm]", "ch4_wet [ppm]", "no_such"):
        log = checked(tmp_path, columns | {absent: None}, cell)
        assert log.samples.lambda_analyser.to_numpy() == pytest.approx(lambda_, rel=5e-5)
        assert {check.check: check.bias for check in log.results.checks}["carbon_balance"] == pytest.approx(0, abs=5e-5)


def test_measured_slip_narrows_the_limit_so_that_a_meters_error_shows(tmp_path):
    columns, cell, _, _ = engine_log("ammonia")
    columns["air_flow [kg/h]"] = AIR / 1.05
    assert verdicts(checked(tmp_path, columns, cell))["lambda"] == "fail"
    unmeasured = columns | {"nh3_wet [ppm]": None, "air_flow [kg/h]": AIR}
    assert verdicts(checked(tmp_path, unmeasured, cell))["lambda"] == "pass"


@pytest.mark.parametrize(
    ("fuel", "dry", "wet", "lambda_", "water"),
    [  # Solved independently, as one linear system of the element balances.
        ("ammonia", {"o2": 4.0683e-2, "h2": 734e-6}, {"nh3": 5364e-6, "no": 2682e-6, "n2o": 54e-6}, 1.2, 0.26894),
        ("hydrogen", {"o2": 13.7907e-2, "h2": 2732e-6}, {"no": 92e-6}, 2.5, 0.16149),
    ],
)
def test_the_balance_of_a_fuel_without_carbon(fuel, dry, wet, lambda_, water):
    readings = {gas: GasReading(x, basis) for basis, each in enumerate((dry, wet)) for gas, x in each.items()}
    balance = chemical_balance(readings, FUELS[fuel], 0.012, air=CFR_1065_AIR)
    assert balance.air_fuel_equivalence == pytest.approx(lambda_, abs=5e-5)
    assert balance.x_h2o_wet == pytest.approx(water, abs=5e-6)


def test_a_rich_hydrogen_engine_has_a_lambda_from_its_hydrogen(tmp_path):
    exhaust, lambda_ = burn(100, {"h2": 3.3}, {"h2": 0.5})
    columns = {"air_flow [kg/h]": 100, "fuel_flow [kg/h]": 3.3} | {
        f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("o2", "h2")
    }
    assert lambda_ < 0.9
    assert checked(tmp_path, columns, 'fuel = "hydrogen"').samples.lambda_analyser[0] == pytest.approx(
        lambda_, rel=1e-4
    )


def test_the_efficiency_needs_an_analyser_and_says_what_it_leaves_out(tmp_path):
    assert checked(tmp_path, {"co2_dry [%]": 7}).samples.combustion_efficiency.isna().all()
    log = checked(tmp_path, {"co_dry [ppm]": 300, "nh3_dry [ppm]": 5})
    assert log.findings(rule="partial_efficiency")[0].message.endswith("THC.")
    assert log.findings(rule="dried_ammonia", severity="warning")
    with pytest.raises(ValueError, match="not co2"):
        combustion_efficiency({"co2": 1.0}, 1.0, FUELS["diesel"])
