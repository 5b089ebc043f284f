"""EGR, against a charge that is mixed forward from air and exhaust."""

import cantera
import numpy as np
import pytest

from pipeline.core import CFR_1065_AIR
from pipeline.core.analysers import GasReading, recirculation
from tests.support.exhaust import air, burn, checked, verdicts

AIR = np.linspace(200, 500, 8)
FUEL = AIR / np.random.default_rng(5).uniform(21, 45, 8)
EGR = np.linspace(0.4, 0.0, 8)
EXHAUST, _ = burn(AIR, {"ch4": FUEL})
CHARGE = air(AIR).mixed_with(EXHAUST, EGR)
FLOWS = {"air_flow [kg/h]": AIR, "fuel_flow [kg/h]": FUEL}
BOTH = FLOWS | {f"{gas}_dry [%]": 100 * EXHAUST.dry(gas) for gas in ("co2", "o2")}
BOTH |= {f"intake_{gas}_dry [%]": 100 * CHARGE.dry(gas) for gas in ("co2", "o2")}
CELL = 'fuel = "methane"\ndisplacement = "6 L"\n'
CHILLER_WATER = 813.5 / 1e5  # saturated at 4 degC, by the steam tables


@pytest.mark.parametrize(("gas", "intake", "exhaust"), [("co2", 2.2283, 9.3763), ("o2", 17.9532, 8.1934)])
def test_a_quarter_by_mass_reads_as_23_5_per_cent(gas, intake, exhaust):
    # By hand: CH1.85 at lambda 1.6, mixed with a third of the air's mass of its exhaust.
    state = {"x_h2o_exhaust": 0.090114, "exhaust_molar_mass_kg_mol": 28.88e-3, "x_h2o_air": 0.012, "air": CFR_1065_AIR}
    rates = recirculation(gas, GasReading(intake / 100, 0), GasReading(exhaust / 100, 0), **state)
    assert (rates.mass_fraction, rates.mole_fraction, rates.dry_ratio) == pytest.approx(
        (0.25, 0.2497, 0.23459), abs=1e-5
    )


@pytest.mark.parametrize("has_exhaust_analyser", [True, False])
@pytest.mark.parametrize("basis", ["dry", "wet", "chilled"])
@pytest.mark.parametrize("gas", ["co2", "o2"])
def test_either_gas_on_any_basis_gives_the_rate(tmp_path, gas, basis, has_exhaust_analyser):
    reading = {"dry": CHARGE.dry(gas), "wet": CHARGE.wet(gas), "chilled": CHARGE.dry(gas) * (1 - CHILLER_WATER)}[basis]
    columns = FLOWS | {f"intake_{gas}_{basis} [%]": 100 * reading}
    columns |= {f"{gas}_wet [%]": 100 * EXHAUST.wet(gas)} if has_exhaust_analyser else {}
    samples = checked(tmp_path, columns, CELL).samples
    dry_ratio = (CHARGE.dry("co2") - 0.00033) / (EXHAUST.dry("co2") - 0.00033)
    assert samples.egr_mass_fraction.to_numpy() == pytest.approx(EGR, abs=5e-5)
    assert samples.egr_dry_ratio.to_numpy() == pytest.approx(dry_ratio, abs=5e-5)
    assert samples.x_o2_charge.to_numpy() == pytest.approx(CHARGE.wet("o2"), abs=1e-5)


def test_the_flame_and_the_volumetric_efficiency_hold_the_egr(tmp_path):
    state = {"speed [rpm]": 1500, "intake_temp [K]": 330, "intake_pressure [kPa]": 180}
    samples = checked(tmp_path, BOTH | state, CELL).samples
    drawn_m3_h = CHARGE.total * 8.314463 * 330 / 180e3
    assert samples.volumetric_efficiency.to_numpy() == pytest.approx(drawn_m3_h / (6e-3 * 750 * 60), rel=5e-5)
    charge, fuel = (cantera.Quantity(cantera.Solution("gri30.yaml"), constant="HP") for _ in range(2))
    charge.TPX, charge.mass = (330, 180e3, {name.upper(): x[0] for name, x in CHARGE.mol_h.items()}), CHARGE.kg_h[0]
    fuel.TPX, fuel.mass = (298.15, 180e3, "CH4:1"), FUEL[0]
    charge += fuel
    charge.equilibrate("HP")
    assert samples.adiabatic_flame_temp_k[0] == pytest.approx(charge.T, abs=1.5)  # GRI-Mech has other fits


def test_the_two_gases_check_each_other_and_neither_is_blamed(tmp_path):
    assert verdicts(checked(tmp_path, BOTH, CELL, seed=1))["egr"] == "pass"
    log = checked(tmp_path, BOTH | {"intake_co2_dry [%]": 125 * CHARGE.dry("co2")}, CELL, seed=1)
    assert {name for name, verdict in verdicts(log).items() if verdict != "pass"} == {"egr"}
    assert (log.results.conclusion.verdict, log.results.conclusion.suspect) == ("fail", None)
    assert {cause.cause for cause in log.results.causes} == {"intake_co2_analyser", "intake_o2_analyser"}


def test_an_exhaust_analysers_fault_is_not_laid_on_the_intakes(tmp_path):
    log = checked(tmp_path, BOTH | {"co2_dry [%]": 110 * EXHAUST.dry("co2")}, CELL, seed=1)
    assert (verdicts(log)["egr"], log.results.conclusion.suspect) == ("pass", "co2_analyser")


def test_a_fuel_cut_and_an_impossible_reading_give_no_rate(tmp_path):
    log = checked(tmp_path, {"fuel_flow [kg/h]": [10, 0, 10], "intake_co2_dry [%]": [1, 1, 12]})
    assert log.samples.egr_mass_fraction.notna().tolist() == [True, False, False]
    assert log.samples["flags"].tolist() == ["", "fuel_cut", "impossible_egr"]
    assert log.samples.adiabatic_flame_temp_k.notna().tolist() == [True, True, False]
    assert log.findings(rule="impossible_egr", first_row=3)


def test_oxygen_gives_the_rate_where_co2_has_no_reading(tmp_path):
    log = checked(tmp_path, BOTH | {"intake_co2_dry [%]": ["", *BOTH["intake_co2_dry [%]"][1:]]}, CELL)
    assert log.samples.egr_mass_fraction.to_numpy() == pytest.approx(EGR, abs=5e-5)


def test_the_engines_history_counts_the_egr_with_the_air(tmp_path):
    speed_rpm = np.linspace(400, 3200, 8)  # The history averages points that lie close together.
    state = {
        "speed [rpm]": speed_rpm,
        "torque [Nm]": 25 * FUEL * 1500 / speed_rpm,
        "intake_temp [K]": 330,
        "intake_pressure [kPa]": 180,
    }
    with_egr = checked(tmp_path, BOTH | state, CELL).results.engine_points
    drawn_m3_s = CHARGE.total * 8.314463 * 330 / 180e3 / 3600
    assert with_egr.air_m3_s == pytest.approx(drawn_m3_s, rel=0.015)  # this exhaust is 3 % lighter than air
    without = checked(
        tmp_path, {name: x for name, x in (BOTH | state).items() if "intake_" not in name or "%" not in name}, CELL
    )
    assert not with_egr.is_like(without.results.engine_points)


def test_an_exhaust_with_too_little_co2_to_show_the_egr_says_why_the_flame_is_null(tmp_path):
    pilot_kg_h = np.array([0.6, 6.0])
    exhaust, _ = burn(500.0, {"h2": 5.0, "diesel": pilot_kg_h})
    columns = {"air_flow [kg/h]": 500, "fuel_flow [kg/h]": 5, "second_fuel_flow [kg/h]": pilot_kg_h}
    columns |= {"co2_dry [%]": 100 * exhaust.dry("co2")}
    columns |= {"intake_co2_dry [%]": 100 * air(500.0).mixed_with(exhaust, 0.15).dry("co2")}
    log = checked(tmp_path, columns, "fuel = 'hydrogen'\nsecond_fuel = 'diesel'")
    assert log.samples["flags"].fillna("").tolist() == ["unknown_egr", ""]
    assert log.samples.adiabatic_flame_temp_k.isna().tolist() == [True, False]
    (finding,) = log.findings(rule="unknown_egr")
    assert (finding.first_row, finding.last_row) == (1, 1)
