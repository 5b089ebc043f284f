import cantera
import pytest

from tests.support.logs import process, write_log

GASES = ("co2", "o2", "n2", "ar", "h2o")


def first_row(tmp_path, columns=(), config=""):
    return process(write_log(tmp_path / "a.csv", columns), config).samples.iloc[0]


def test_composition_equals_orens_closed_forms(tmp_path):
    row = first_row(tmp_path, {"h_to_c [-]": 1.8})
    b = 30 * (12.0107 + 1.8 * 1.00794) / (0.99 * 28.9646 + 0.01 * 18.01528)
    assert row.x_h2o_wet == pytest.approx((0.01 * b + 0.9) / (b + 0.45), rel=1e-12)
    assert row.x_co2_dry == pytest.approx((0.99 * b * 0.00033 + 1) / (0.99 * b - 0.45), rel=1e-12)
    assert row.lambda_flow == pytest.approx(0.99 * b * 0.20946 / 1.45, rel=1e-12)
    assert row.dry_to_wet == pytest.approx(row.x_o2_wet / row.x_o2_dry)
    assert (row.afr_wet, row.exhaust_flow_kg_s * 3600) == pytest.approx((30, 310))
    assert row.equivalence_ratio * (1 + row.excess_air_pct / 100) == pytest.approx(1)


def test_properties_and_flame_agree_with_cantera(tmp_path):
    state = {"exhaust_temp [K]": 750, "exhaust_pressure [kPa]": 120, "intake_temp [K]": 298.15}
    row = first_row(tmp_path, state, '[cells.default]\nfuel = "methane"')
    names = ["CO2", "O2", "N2", "Ar", "H2O", "CO", "H2", "OH", "H", "O", "NO", "CH4"]
    species = [one for one in cantera.Species.list_from_file("nasa_gas.yaml") if one.name in names]
    gas = cantera.Solution(thermo="ideal-gas", species=species)
    gas.TPX = 750, 120e3, {name: row[f"x_{key}_wet"] for name, key in zip(names, GASES, strict=False)}
    # Cantera's atomic weights differ from those of 40 CFR 1065 by up to 3e-5.
    ours = (row.cp_j_kg_k, row.density_kg_m3, row.speed_of_sound_m_s, row.burned_gas_mw_g_mol)
    assert ours == pytest.approx((gas.cp_mass, gas.density, gas.sound_speed, gas.mean_molecular_weight), rel=5e-5)
    hot_j_kg, gas.TP = gas.enthalpy_mass, (298.15, None)
    assert row.exhaust_heat_w == pytest.approx((hot_j_kg - gas.enthalpy_mass) * 310 / 3600, rel=5e-5)

    air = 300 / (0.99 * 28.9646 + 0.01 * 18.01528)
    dry = {"O2": 0.20946, "N2": 0.78087, "Ar": 0.00934, "CO2": 0.00033}
    gas.TPX = 298.15, 1e5, {name: 0.99 * air * x for name, x in dry.items()} | {"H2O": 0.01 * air, "CH4": 10 / 16.04246}
    gas.equilibrate("HP")
    # Published formation enthalpies of methane span 0.3 kJ/mol, which is 0.5 K here.
    assert row.adiabatic_flame_temp_k == pytest.approx(gas.T, abs=0.5)


@pytest.mark.parametrize(
    "humidity",
    [
        {"dew_point [degC]": 9.5},
        {"relative_humidity [%]": 50.77, "ambient_temp [degC]": 20},
        {"humidity_ratio [g/kg]": 7.47},
    ],
)
def test_every_kind_of_humidity(tmp_path, humidity):
    row = first_row(tmp_path, {"vapour_pressure [kPa]": None, "baro_pressure [kPa]": 99.98} | humidity)
    assert row.vapour_pressure_pa == pytest.approx(1186.6, abs=0.2)  # the examples of 40 CFR 1065.645


def test_a_dry_air_meter_gets_its_water_added(tmp_path):
    row = first_row(tmp_path, config='[cells.default.channels]\nair_flow = { column = "air_flow", basis = "dry" }')
    assert (row.afr_dry, row.afr_wet) == pytest.approx((30, 30 * (1 + 18.01528 / 28.9646 / 99)))


def test_states_of_the_engine(tmp_path):
    flows = {
        "air_flow [kg/h]": [300, 300, 0, 1, 120, 30, 0],
        "fuel_flow [kg/h]": [0, -0.05, 0, 0.01, 10, 10, 10],
        "speed [rpm]": [1500, 1500, 0, 0, 1500, 1500, 1500],
    }
    log = process(write_log(tmp_path / "a.csv", flows))
    assert list(log.samples["flags"]) == [
        *("fuel_cut", "fuel_cut", "engine_off", "engine_off", "rich", "rich,beyond_soot_limit", "fuel_without_air")
    ]
    assert list(log.samples.valid) == [True, True, False, False, True, False, False]
    motored = log.samples.iloc[1]
    assert (motored.x_o2_dry, motored.x_h2o_wet, motored.equivalence_ratio) == pytest.approx((0.20946, 0.01, 0))
    assert motored.adiabatic_flame_temp_k == pytest.approx(298.15)
    assert log.samples.lambda_flow[:4].isna().all()
    assert log.findings(rule="engine_off", severity="info", first_row=3, count=2)


def test_heat_balance_by_hand(tmp_path):
    config = '[fuels.f]\nh_to_c = 1.85\nlhv = "43.2 MJ/kg"\n[cells.default]\nfuel = "f"'
    row = first_row(tmp_path, {"speed [rpm]": 1500, "torque [Nm]": 300}, config)
    expected = (120_000, 47_123.89, 0.392699, 212.2066, 0)
    columns = ["fuel_power_w", "brake_power_w", "brake_efficiency", "bsfc_g_kwh", "exhaust_chemical_heat_w"]
    assert list(row[columns]) == pytest.approx(expected, rel=1e-6)


def test_hydrogen_is_an_ordinary_fuel(tmp_path):
    row = first_row(tmp_path, {"fuel_flow [kg/h]": 4}, '[cells.default]\nfuel = "hydrogen"')
    air, hydrogen = 300 / (0.99 * 28.9646 + 0.01 * 18.01528), 4 / 2.01588
    assert row.x_h2o_wet == pytest.approx((hydrogen + 0.01 * air) / (air + hydrogen / 2))


def test_defaults_are_findings(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"fuel_h_fraction [%]": 13.4, "fuel_c_fraction [%]": 86.6}))
    assert log.samples.h_to_c[0] == pytest.approx(13.4 / 86.6 * 12.0107 / 1.00794)
    assert log.samples[["exhaust_temp_k", "enthalpy_j_kg", "exhaust_heat_w"]].isna().all(axis=None)
    assert log.samples.fuel_power_w.notna().all()
    assert {found.channel or found.rule for found in log.findings(severity="info")} >= {
        *("default_fuel", "default_heating_value", "exhaust_temp", "intake_temp", "intake_pressure", "exhaust_pressure")
    }


def test_a_gas_without_a_heating_value_has_no_flame(tmp_path):
    log = process(write_log(tmp_path / "a.csv"), '[fuels.f]\nh_to_c = 3.9\n[cells.default]\nfuel = "f"')
    assert log.samples[["adiabatic_flame_temp_k", "fuel_power_w"]].isna().all(axis=None)
    assert set(log.samples["flags"]) == {""}


def test_guhas_model_is_recorded_and_flags_rich_rows(tmp_path):
    path = write_log(tmp_path / "a.csv", {"air_flow [kg/h]": [300, 120], "exhaust_temp [K]": 800})
    guha, nasa = process(path, 'property_model = "guha"'), process(path)
    assert guha.results.overview.property_model == "guha"
    assert 0 < abs(guha.samples.cp_j_kg_k[0] / nasa.samples.cp_j_kg_k[0] - 1) < 0.003  # two fits of the same gases
    assert list(guha.samples["flags"]) == ["", "rich,outside_property_model"]
    assert guha.samples.valid.all()
