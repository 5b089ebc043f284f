"""Expected values come from the simulated engine, which shares no code with the pipeline, or are worked by hand."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.exhaust import burn, checked
from tests.support.logs import process, write_log


@pytest.mark.parametrize("kind", engine.ENGINES)
@pytest.mark.parametrize("bases", [("dry", "dry", "dry"), ("wet", "wet", "wet"), ("chilled", "wet", "dry")])
def test_perfect_analysers_read_what_is_expected_despite_poor_combustion(kind, bases, tmp_path):
    rig = engine.Rig(kind, bases=dict(zip(("co2", "o2", "co"), bases, strict=True), thc="wet", nox="dry", h2o="wet"))
    share = {"diesel": 15, "gasoline": 0, "gas": 30}[kind]
    config = f'fuel = "{engine.ENGINES[kind]}"\nno2_share = "{share} %"'
    samples = engine.run(engine.table(rig), tmp_path, config).samples
    for gas in ("co2", "o2", "h2o"):
        assert samples[f"x_{gas}_expected"].to_numpy() == pytest.approx(samples[f"x_{gas}_measured"], abs=2e-6)
    assert samples.lambda_analyser.to_numpy() == pytest.approx(samples.lambda_flow, rel=5e-5)
    assert samples.lambda_brettschneider.to_numpy() == pytest.approx(samples.lambda_flow, rel=0.004)


def test_the_carbon_emitted_is_the_carbon_supplied(tmp_path):
    samples = engine.run(engine.table(engine.Rig("gasoline")), tmp_path, 'fuel = "gasoline"').samples
    emitted = samples.co2_kg_s / 44.0095 + samples.co_kg_s / 28.0101 + samples.thc_kg_s / 13.875389
    from_air = samples.afr_dry * samples.fuel_flow_kg_s / engine.AIR_G_MOL * engine.AIR["co2"]
    assert emitted.to_numpy() == pytest.approx(samples.fuel_flow_kg_s / engine.fuel_g_mol("gasoline") + from_air, 2e-5)


@pytest.mark.parametrize(
    ("config", "factor"),
    [("", 9.953 * 0.01 + 0.832), ('fuel = "gasoline"', 18.840 * 0.01 + 0.68094), ('ignition = "spark"', 0.86934)],
)
def test_nox_weighs_as_no2_and_is_corrected_for_humidity(config, factor, tmp_path):
    log = write_log(tmp_path / "log.csv", {"no_wet [ppm]": 450, "no2_wet [ppm]": 50})
    row = process(log, f"[cells.default]\n{config}").samples.iloc[0]
    assert row.nox_kg_s == pytest.approx(500e-6 * row.exhaust_flow_mol_s * 46.0055e-3, rel=5e-5)
    assert row.nox_corrected_kg_s == pytest.approx(factor * row.nox_kg_s)


def test_a_bad_cell_nulls_only_what_depends_on_it(tmp_path):
    columns = {"co2_dry [%]": ["x", 7.3, 7.3], "o2_dry [%]": 10.9, "thc_wet [ppm]": [50, "x", 50], "co_dry [ppm]": 90}
    samples = process(write_log(tmp_path / "log.csv", columns)).samples
    assert samples.co2_kg_s.isna().tolist() == samples.lambda_analyser.isna().tolist() == [True, False, False]
    assert samples.thc_kg_s.isna().tolist() == [False, True, False]
    assert samples[["x_co2_expected", "x_o2_expected", "co_kg_s"]].notna().all(axis=None)


def test_fuel_cut_expects_plain_air(tmp_path):
    columns = {"fuel_flow [kg/h]": [10, 0], "co2_dry [%]": [7.3, 0.033], "o2_dry [%]": [10.9, 20.95], "co_dry [ppm]": 0}
    row = process(write_log(tmp_path / "log.csv", columns)).samples.iloc[1]
    assert (row.x_co2_expected, row.x_o2_expected) == pytest.approx((0.00033, 0.20946))
    assert np.isnan(row.lambda_analyser)


def test_without_co_a_rich_exhaust_does_not_pass_for_a_lean_one(tmp_path):
    log = engine.table(engine.Rig("gasoline", bases={"co2": "dry", "o2": "dry"}))
    row = engine.run(log, tmp_path, 'fuel = "gasoline"').samples.iloc[-1]
    assert row.lambda_flow < 0.9
    assert np.isnan(row.lambda_analyser)


@pytest.mark.parametrize(
    ("fuel", "fuel_g_per_o2", "dry_gain"), [("hydrogen", 4.03176, -1), ("ammonia", 22.70736, -1 / 3)]
)
def test_fuels_without_carbon_at_lambda_two(fuel, fuel_g_per_o2, dry_gain, tmp_path):
    used_o2 = 0.20946 / 2
    columns = {"air_flow [kg/h]": 28.9646, "fuel_flow [kg/h]": used_o2 * fuel_g_per_o2, "vapour_pressure [kPa]": 0}
    columns |= {"o2_dry [%]": 100 * used_o2 / (1 + dry_gain * used_o2), "co_dry [ppm]": 5, "thc_wet [ppm]": 5}
    processed = process(write_log(tmp_path / "log.csv", columns), f'[cells.default]\nfuel = "{fuel}"')
    row = processed.samples.iloc[0]
    assert (row.x_o2_expected, row.lambda_analyser) == pytest.approx((row.x_o2_measured, 2), rel=1e-5)
    assert processed.results.conclusion.verdict == "pass"


def test_drift_is_corrected_as_in_the_example_of_1065_672(tmp_path):
    drift = (
        'span_gas="1800 ppm", pre_zero="0.6 ppm", post_zero="-5.2 ppm", pre_span="1800.5 ppm", post_span="1695.8 ppm"'
    )
    config = f'[cells.default.channels]\nnox = {{ column = "NOx", basis = "wet", drift = {{ {drift} }} }}'
    processed = process(write_log(tmp_path / "log.csv", {"NOx [ppm]": 435.5}), config)
    assert processed.samples.x_nox_measured[0] == pytest.approx(450.2e-6, abs=0.05e-6)
    assert processed.findings(rule="drift_corrected")


def test_each_default_is_a_finding_until_it_is_configured(tmp_path):
    log = write_log(tmp_path / "log.csv", {"nox_chilled [ppm]": 500})
    rules = {"default_chiller_temp", "default_ignition", "default_no2_share"}
    assert rules <= {found.rule for found in process(log).findings(severity="info")}
    config = '[cells.default]\nchiller_temp = "5 degC"\nignition = "compression"\nno2_share = "10 %"'
    assert not rules & {found.rule for found in process(log, config).findings()}


GASOLINE = '[cells.default]\nfuel = "gasoline"\n'


def test_co2_above_what_the_fuel_can_make_gives_no_mixture(tmp_path):
    log = process(write_log(tmp_path / "a.csv", {"air_flow [kg/h]": None, "co2_dry [%]": [16.2, 12.0]}), GASOLINE)
    # By hand: CH1.85 takes 1.4625 O2 with 5.52 of inert gas, so CO2 is at most 1.002 / 6.52.
    assert "15.4 % dry" in log.findings(rule="co2_above_maximum", first_row=1, last_row=1)[0].message
    assert log.samples[["air_flow_kg_s", "lambda_flow", "lambda_analyser"]].isna().to_numpy().tolist() == [
        [True] * 3,
        [False] * 3,
    ]


def test_without_co_even_a_slightly_rich_row_has_no_analyser_lambda(tmp_path):
    log = process(
        write_log(tmp_path / "a.csv", {"air_flow [kg/h]": [145.5, 176], "co2_dry [%]": [15.15, 12.7]}), GASOLINE
    )
    assert list(log.samples["flags"]) == ["rich", ""]
    assert list(log.samples.lambda_analyser.isna()) == [True, False]


def test_one_glitch_of_the_barometer_does_not_move_the_chillers_water(tmp_path):
    def expected(last_kpa):
        columns = {"baro_pressure [kPa]": [100] * 9 + [last_kpa], "co2_chilled [%]": 7}
        return process(write_log(tmp_path / "a.csv", columns)).samples.x_co2_expected[0]

    assert expected(45) == expected(100)


@pytest.mark.parametrize(("delay", "rows"), [("2 s", [3]), ("1.8 s", [3])])
def test_a_bad_readings_flag_moves_with_its_delay(tmp_path, delay, rows):
    columns = {"time [s]": list(range(12)), "co2_wet [%]": [6] * 4 + ["ERR"] + [6] * 7}
    samples = process(
        write_log(tmp_path / "a.csv", columns), f'[cells.default.channels.co2]\ndelay = "{delay}"'
    ).samples
    assert dict(samples.set_index("row")["flags"][lambda flags: flags != ""]) == dict.fromkeys(
        rows, "bad_co2"
    ) | dict.fromkeys((11, 12), "alignment_edge")
    assert list(samples.row[samples.x_co2_measured.isna()]) == [*rows, 11, 12]


def test_brettschneiders_lambda_is_right_when_the_fuel_has_little_carbon(tmp_path):
    pilot_kg_h = np.array([0.6, 4.0, 10.0])
    exhaust, lambda_ = burn(500.0, {"h2": 5.0, "diesel": pilot_kg_h})
    columns = {"air_flow [kg/h]": 500, "fuel_flow [kg/h]": 5, "second_fuel_flow [kg/h]": pilot_kg_h}
    columns |= {f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("co2", "o2")}
    by_formula = checked(tmp_path, columns, "fuel = 'hydrogen'\nsecond_fuel = 'diesel'").samples.lambda_brettschneider
    # By the tests' own element balance. The bare formula is 7 % low in the first row.
    assert by_formula.to_numpy() == pytest.approx(lambda_, rel=2e-3)


def test_brettschneiders_lambda_of_a_diesel_at_idle(tmp_path):
    fuel_kg_h = np.array([1.5, 3.0, 10.0])
    exhaust, lambda_ = burn(500.0, {"diesel": fuel_kg_h})
    columns = {"air_flow [kg/h]": 500, "fuel_flow [kg/h]": fuel_kg_h}
    columns |= {f"{gas}_dry [%]": 100 * exhaust.dry(gas) for gas in ("co2", "o2")}
    # By the tests' own element balance, for lambda 23, 11 and 3.4.
    assert checked(tmp_path, columns).samples.lambda_brettschneider.to_numpy() == pytest.approx(lambda_, rel=2e-3)
