"""A second fuel, urea and water, against an exhaust that is built forward from the molecules."""

import cantera
import numpy as np
import pytest

from tests.support.exhaust import air, burn, checked, verdicts
from tests.support.logs import process, write_log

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


@pytest.mark.parametrize("column", [{"Water flow [L/min]": 90}, {"Water flow [L/min]": 0.7}, {"urea_flow [kg/h]": 600}])
def test_a_coolant_or_a_wrong_unit_is_not_injected(tmp_path, column):
    log = checked(tmp_path, column)
    assert log.samples.exhaust_flow_kg_s[0] == pytest.approx(310 / 3600)
    rule = "unusable_channel" if "urea_flow [kg/h]" in column else "not_a_channel"
    assert "more than an engine of this size" in log.findings(rule=rule)[0].message


def pilot_and_ammonia(load, ammonia_share, delay_rows=0):
    """Diesel makes up what ammonia does not bring, so CO2 falls as the ammonia comes on with the load."""
    air_kg_h, diesel_kg_h = 250 + 350 * load, 3 + 20 * load
    flows = {"diesel": diesel_kg_h * (1 - ammonia_share), "nh3": 2.3 * diesel_kg_h * ammonia_share}
    exhaust, _ = burn(air_kg_h, flows, {"nh3": 0.06 * flows["nh3"]})
    gases = {f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("co2", "o2")} | {
        "nh3_wet [%]": 100 * exhaust.wet("nh3")
    }
    columns = {
        "air_flow [kg/h]": air_kg_h,
        "fuel_flow [kg/h]": flows["diesel"],
        "second_fuel_flow [kg/h]": flows["nh3"],
    }
    return columns | {name: np.roll(x, delay_rows) for name, x in gases.items()}


AMMONIA = 'fuel = "diesel"\nsecond_fuel = "ammonia"\n'


@pytest.mark.parametrize("delay_s", [0, 5])
def test_a_transient_in_which_the_shares_move_is_aligned_and_passes(tmp_path, delay_s):
    load = np.interp(np.arange(600), np.arange(0, 601, 8), np.random.default_rng(4).uniform(0.05, 1, 76))
    columns = pilot_and_ammonia(load, np.clip(1.6 * load - 0.3, 0, 0.92), delay_s) | {"time [s]": list(range(600))}
    log = checked(tmp_path, columns, AMMONIA, seed=5)
    assert log.findings(rule="few_steady_points")
    assert log.results.delays_s["co2"] == delay_s
    assert set(verdicts(log).values()) == {"pass"}


def test_points_without_carbon_or_without_their_slip_accuse_nothing(tmp_path):
    columns = pilot_and_ammonia(np.linspace(0.2, 1, 12), np.minimum(np.linspace(0.3, 1.2, 12), 1))
    columns["co2_dry [%]"] = columns["co2_dry [%]"] + 0.006
    columns["nh3_wet [%]"] = ["" if 3 < row < 7 else x for row, x in enumerate(columns["nh3_wet [%]"])]
    log = checked(tmp_path, columns, AMMONIA, seed=6)
    assert set(verdicts(log).values()) == {"pass"}
    assert log.samples.lambda_analyser.notna().all()


@pytest.mark.parametrize(
    ("column", "gain", "suspect"), [("nh3_wet [%]", 4, "nh3_analyser"), ("o2_dry [%]", 1.1, "o2_analyser")]
)
def test_an_ammonia_engines_analyser_is_a_cause_and_no_meter_the_suspect(tmp_path, column, gain, suspect):
    columns = pilot_and_ammonia(np.linspace(0.1, 1, 12), GAS_SHARE + 0.1)
    log = checked(tmp_path, columns | {column: gain * columns[column]}, AMMONIA, seed=7)
    assert suspect in [cause.cause for cause in log.results.causes]
    assert log.results.conclusion.suspect in (suspect, None)


def test_slip_that_an_inferred_air_flow_misses_is_a_warning(tmp_path):
    columns = pilot_and_ammonia(np.linspace(0.2, 1, 4), 0.9) | {"air_flow [kg/h]": None, "nh3_wet [%]": None}
    assert "NH3" in checked(tmp_path, columns, AMMONIA).findings(rule="unmeasured_slip", severity="warning")[0].message


def test_water_that_is_found_by_its_name_alone_is_pointed_out(tmp_path):
    water = {"water_flow [kg/h]": 5}
    assert checked(tmp_path, water).findings(rule="assumed_injection", severity="warning")
    assert not checked(tmp_path, water, 'channels.water_flow = "water_flow"').findings(rule="assumed_injection")


def test_a_mode_that_is_run_on_diesel_and_then_on_gas_counts_its_last_run(tmp_path):
    load, gas = np.repeat([1, 0.75, 0.5, 0.25, 0.1], 2), np.tile([0, 0.7], 5)
    columns = {"speed [rpm]": 1500, "power [kW]": 100 * load, "air_flow [kg/h]": 700}
    columns |= {"fuel_flow [kg/h]": 20 * load * (1 - gas), "second_fuel_flow [kg/h]": 25 * load * gas}
    weighted = checked(tmp_path, columns, DUAL + 'cycle = "D2"').results.cycle.weighted
    assert weighted["bsfc_weighted_g_kwh"] == pytest.approx(200 * 0.3 + 250 * 0.7)


@pytest.mark.parametrize("fuel", ["tested", "blended"])
def test_a_configured_heating_value_holds_beside_a_logged_h_to_c(tmp_path, fuel):
    fuels = "[fuels.tested]\nh_to_c = 1.85\nlhv = '40 MJ/kg'\n[fuels.blended]\nblend = { tested = 1 }"
    log = checked(tmp_path, {"fuel_flow [kg/h]": 9, "h_to_c [-]": [1.8, 1.9]}, f"fuel = '{fuel}'\n{fuels}")
    assert log.samples.fuel_power_w.tolist() == pytest.approx([100e3, 100e3])  # By hand: 2.5 g/s of 40 kJ/g.
    assert not log.findings(rule="default_heating_value")


def test_the_noise_of_an_orifice_is_no_air_flow_while_the_engine_stands(tmp_path):
    """2 Pa is 0.3 % of the pressure drop under load, but gives 6 % of its flow."""
    columns = {"air_flow [kg/h]": None, "air_pressure_drop [Pa]": [600, 600, 2, -2], "ambient_temp [degC]": 20}
    columns |= {"fuel_flow [kg/h]": [5, 5, 0, 0], "speed [rpm]": [1500, 1500, 0, 0]}
    config = '[cells.default]\norifice = { diameter = "50 mm", discharge_coefficient = 0.62 }'
    flags = process(write_log(tmp_path / "log.csv", columns), config).samples["flags"]
    assert flags.tolist() == ["", "", "engine_off", "engine_off"]


@pytest.mark.parametrize(("rows_without_air", "severity"), [(1, "info"), (10, "error")])
def test_a_fuel_meter_that_runs_down_after_a_stop_is_only_a_note(tmp_path, rows_without_air, severity):
    columns = {"time [s]": list(range(120)), "air_flow [kg/h]": [300] * 100 + [0] * 20}
    columns["fuel_flow [kg/h]"] = [10] * (100 + rows_without_air) + [0] * (20 - rows_without_air)
    assert process(write_log(tmp_path / "log.csv", columns)).findings(rule="fuel_without_air", severity=severity)
