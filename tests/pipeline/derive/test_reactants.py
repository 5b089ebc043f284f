"""A second fuel, urea and water, against an exhaust that is built forward from the molecules."""

import cantera
import numpy as np
import pytest

from tests.support.exhaust import air, burn, checked, verdicts

RNG = np.random.default_rng(16)
AIR = np.linspace(250, 700, 12)
GAS_SHARE = RNG.permutation(np.linspace(0, 0.8, 12))
FUEL = AIR / RNG.uniform(24, 45, 12)
DIESEL, GAS = FUEL * (1 - GAS_SHARE), FUEL * GAS_SHARE
UREA, WATER = 0.06 * FUEL, 0.5 * FUEL
DUAL = 'fuel = "diesel"\nsecond_fuel = "methane"\n'


def dual_fuel(second="ch4", left=(), diesel=DIESEL):
    exhaust, lambda_ = burn(AIR, {"diesel": diesel, second: GAS, "urea_solution": UREA, "h2o": WATER}, left)
    columns = {
        "air_flow [kg/h]": AIR,
        "fuel_flow [kg/h]": diesel,
        "second_fuel_flow [kg/h]": GAS,
        "urea_flow [L/h]": UREA / 1.09,
        "water_flow [kg/h]": WATER,
        "power [kW]": 3 * FUEL,
        "co2_dry [%]": 100 * exhaust.dry("co2"),
        "o2_dry [%]": 100 * exhaust.dry("o2"),
        "co_dry [%]": 100 * exhaust.dry("co"),
        "thc_wet [%]": 100 * exhaust.wet("ch4", "diesel"),
    }
    return columns, exhaust, lambda_


def test_four_streams_give_the_exhaust_and_only_the_fuels_count_as_fuel(tmp_path):
    columns, exhaust, lambda_ = dual_fuel()
    log = checked(tmp_path, columns, DUAL)
    fuel_kw = (DIESEL * 42.8 + GAS * 50.025) / 3.6  # methane's heating value: NASA TM-4513
    expected = {
        "x_h2o_wet": exhaust.wet("h2o"),
        "x_co2_dry": exhaust.dry("co2"),
        "x_o2_expected": exhaust.dry("o2"),
        "lambda_flow": lambda_,
        "lambda_analyser": lambda_,
        "afr_wet": AIR / FUEL,
        "exhaust_flow_kg_s": (AIR + FUEL + UREA + WATER) / 3600,
        "urea_flow_kg_s": UREA / 3600,
        "fuel_power_w": 1e3 * fuel_kw,
        "bsfc_g_kwh": np.full(12, 1e3 / 3),
    }
    for name, values in expected.items():
        assert log.samples[name].to_numpy() == pytest.approx(values, rel=5e-5), name
    assert set(verdicts(log).values()) == {"pass"}
    assert {check.check: check.bias for check in log.results.checks}["carbon_balance"] == pytest.approx(0, abs=5e-5)


@pytest.mark.parametrize("meters", [{}, {"exhaust_flow [kg/h]": AIR + FUEL + UREA + WATER}])
def test_the_air_flow_is_inferred_with_all_the_streams(tmp_path, meters):
    log = checked(tmp_path, dual_fuel()[0] | {"air_flow [kg/h]": None} | meters, DUAL)
    assert 3600 * log.samples.air_flow_kg_s.to_numpy() == pytest.approx(AIR, rel=5e-5)


def test_air_and_fuel_are_inferred_from_the_exhaust_flow_beside_water(tmp_path):
    exhaust, _ = burn(AIR, {"diesel": FUEL, "h2o": WATER})
    columns = {"exhaust_flow [kg/h]": exhaust.kg_h, "water_flow [kg/h]": WATER, "co2_wet [%]": 100 * exhaust.wet("co2")}
    log = checked(tmp_path, columns | {"air_flow [kg/h]": None, "fuel_flow [kg/h]": None})
    assert 3600 * log.samples.fuel_flow_kg_s.to_numpy() == pytest.approx(FUEL, rel=5e-5)


def test_the_flame_of_two_gases_and_water_is_canteras(tmp_path):
    columns = {"fuel_flow [kg/h]": 8, "second_fuel_flow [kg/h]": 1, "water_flow [kg/h]": 5}
    log = checked(tmp_path, columns, 'fuel = "methane"\nsecond_fuel = "hydrogen"')
    gas, fresh = cantera.Solution("gri30.yaml"), air(300)
    masses = {name.upper(): fresh.kg_h_of(name) for name in fresh.mol_h} | {"CH4": 8, "H2": 1}
    gas.TPY = 298.15, 1e5, masses | {"H2O": masses["H2O"] + 5}
    gas.HP = gas.h - 5 / 314 * 2.4426e6, 1e5  # the water is liquid
    gas.equilibrate("HP")
    assert log.samples.adiabatic_flame_temp_k[0] == pytest.approx(gas.T, abs=1.5)  # GRI-Mech has other fits


def test_rows_on_hydrogen_alone_take_their_lambda_from_the_oxygen(tmp_path):
    diesel = np.where(GAS_SHARE > 0.5, 0.0, DIESEL)
    exhaust, lambda_ = burn(AIR, {"diesel": diesel, "h2": GAS / 3})
    columns = {"air_flow [kg/h]": AIR, "fuel_flow [kg/h]": diesel, "second_fuel_flow [kg/h]": GAS / 3}
    columns |= {f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("co2", "o2")} | {"thc_wet [ppm]": 0}
    log = checked(tmp_path, columns, 'fuel = "diesel"\nsecond_fuel = "hydrogen"')
    assert log.samples.lambda_analyser.to_numpy() == pytest.approx(lambda_, rel=1e-4)
    assert set(verdicts(log).values()) == {"pass"}


def test_water_at_a_fuel_cut_is_no_fuel(tmp_path):
    columns = {
        "fuel_flow [kg/h]": [10, 0],
        "water_flow [kg/h]": 3,
        "co2_dry [%]": [7.2, 0.03],
        "o2_dry [%]": [11, 20.9],
    }
    cut = checked(tmp_path, columns).samples.iloc[1]
    assert (cut["flags"], cut.valid, cut.equivalence_ratio, cut.fuel_power_w) == ("fuel_cut", True, 0, 0)
    assert np.isnan(cut.lambda_flow)


@pytest.mark.parametrize(("meter", "name"), [("second_fuel_flow", "methane"), ("fuel_flow", "diesel")])
def test_the_meter_of_one_of_two_fuels_is_named_and_no_analyser(tmp_path, meter, name):
    columns = dual_fuel()[0]
    log = checked(tmp_path, columns | {f"{meter} [kg/h]": 1.2 * columns[f"{meter} [kg/h]"]}, DUAL, seed=1)
    conclusion = log.results.conclusion
    assert (conclusion.verdict, conclusion.diagnosis) == ("fail", "flow_or_leak")
    assert log.results.causes[0].cause == "fuel_meter"
    assert log.results.causes[0].size == pytest.approx(0.2, abs=0.02)
    assert f"he {name} meter reads" in conclusion.diagnosis_message


def test_a_time_series_is_cut_into_points_where_only_the_fuels_shares_change(tmp_path):
    share = np.repeat([0.0, 0.4, 0.8], 40)
    _, lambda_ = burn(400, {"diesel": 12 * (1 - share), "ch4": 12 * share})
    noise = np.random.default_rng(2).normal(0, 0.01, 120)
    columns = {
        "time [s]": list(range(120)),
        "air_flow [kg/h]": np.full(120, 400.0),
        "fuel_flow [kg/h]": 12 * (1 - share),
    }
    log = checked(tmp_path, columns | {"second_fuel_flow [kg/h]": 12 * share + noise}, DUAL, seed=3)
    assert log.results.points["lambda_flow"] == pytest.approx(lambda_[::40], rel=1e-3)


def test_a_second_flow_without_its_fuel_is_refused_unless_it_is_zero(tmp_path):
    assert "Set `second_fuel`" in checked(tmp_path, {"second_fuel_flow [kg/h]": 2}).reason
    assert checked(tmp_path, {"second_fuel_flow [kg/h]": 0}).samples.valid.all()


@pytest.mark.parametrize("column", [{"second_fuel_flow [kg/h]": "n/a"}, {"second_fuel_flow [V]": 2}])
def test_a_second_meter_that_cannot_be_read_refuses_the_log(tmp_path, column):
    assert "second_fuel_flow" in checked(tmp_path, column, DUAL).reason


def test_a_log_without_the_cells_second_fuel_warns(tmp_path):
    assert checked(tmp_path, {}, DUAL).findings(rule="no_second_fuel", severity="warning")


@pytest.mark.parametrize("column", [{"Water flow [L/min]": 90}, {"urea_flow [kg/h]": 600}])
def test_a_coolant_or_a_wrong_unit_is_not_injected(tmp_path, column):
    log = checked(tmp_path, column)
    assert log.samples.exhaust_flow_kg_s[0] == pytest.approx(310 / 3600)
    assert "far more than an engine of this size" in log.findings(rule="unusable_channel")[0].message
