"""Rigs that declare what they lack. Expected values are the simulator's, or worked by hand."""

import pytest

from schemas.tables.logs import LOGS
from schemas.tables.points import POINTS
from tests.support import engine, two_benches
from tests.support.logs import process, write_log

AIR, FUEL = "air_flow [kg/h]", "fuel_flow [kg/h]"
NO_METERS = "[cells.default.channels]\nair_flow = false\nfuel_flow = false\n"
CELL = 'reference_o2 = "15 %"\ndisplacement = "4 L"\nno2_share = "15 %"\npower_correction = "iso_1585"\n'
LOADS = [0.2, 0.9]


@pytest.fixture(scope="module")
def with_and_without_meters(tmp_path_factory):
    rig = engine.Rig(egr=0.15, has_intake_co2=True, has_intake_state=True)
    log = engine.simulate(rig, engine.steps(LOADS, ramp_s=0.1)).assign(**{"exhaust_temp [degC]": 400})
    folder = tmp_path_factory.mktemp("rig")
    return engine.run(log, folder, CELL), engine.run(log.drop(columns=[AIR, FUEL]), folder, CELL + NO_METERS)


def test_analysers_alone_give_every_ratio(with_and_without_meters):
    metered, alone = (log.results.points for log in with_and_without_meters)
    ratios = ("lambda_flow", "x_h2o_wet", "burned_gas_mw_g_mol", "cp_j_kg_k", "egr_mass_fraction")
    for name in (*ratios, "nox_g_kg_fuel", "nox_mg_nm3"):
        assert alone[name] == pytest.approx(metered[name], rel=2e-4)
    assert min(alone["nox_g_kg_fuel_u95"]) > 0
    air_kg_h, fuel_kg_h = engine.table(engine.Rig(egr=0.15), LOADS)[[AIR, FUEL]].to_numpy().T
    assert alone["afr_wet"] == pytest.approx(air_kg_h / fuel_kg_h, rel=2e-4)
    checks = engine.checks(with_and_without_meters[1])
    assert checks["co2_o2"].verdict == "pass"
    assert "circular" in checks["co2"].message


def test_analysers_alone_give_nothing_that_depends_on_the_size_of_the_engine(with_and_without_meters, tmp_path):
    """So whatever is published must also be true of an engine with the same exhaust, and twice the flows."""
    _, alone = with_and_without_meters
    rig = engine.Rig(egr=0.15, has_intake_co2=True, has_intake_state=True)
    log = engine.simulate(rig, engine.steps(LOADS, ramp_s=0.1)).assign(**{"exhaust_temp [degC]": 400})
    twice = engine.run(log.assign(**{AIR: 2 * log[AIR], FUEL: 2 * log[FUEL]}), tmp_path, CELL)
    means = [column.name for column in POINTS.columns if column.type is float and column.name in alone.results.points]
    for name in (name for name in means if not name.endswith(("_u95", "_std", "_limit"))):
        assert alone.results.points[name] == pytest.approx(twice.results.points[name], rel=1e-3, abs=1e-7), name
    for name in alone.samples.select_dtypes(float).dropna(axis=1, how="all"):
        assert alone.samples[name][10] == pytest.approx(twice.samples[name][10], rel=1e-3, abs=1e-7), name
    totals = {name for name, x in alone.results.conclusion if isinstance(x, float) and LOGS[name].unit != "-"}
    assert totals == {"work_kwh"}
    assert not [name for name in alone.results.points if "kg_s" in name or "g_kwh" in name]


@pytest.mark.parametrize("start", [None, "2026-03-02 08:00"], ids=["table", "series"])
def test_fuel_and_power_alone_give_bsfc_and_efficiency(tmp_path, start):
    """By hand: 10 kg/h at 40 kW is 250 g/kWh, and 33.7 % at 42.7 MJ/kg."""
    columns = {AIR: None, "baro_pressure [kPa]": None, "vapour_pressure [kPa]": None, "power [kW]": 40}
    config = '[fuels.own]\nh_to_c = 1.85\nlhv = "42.7 MJ/kg"\n[cells.default]\nfuel = "own"\nchannels.air_flow = false'
    log = process(write_log(tmp_path / "log.csv", columns, rows=30, start=start), config)
    points = log.results.points
    assert (points["bsfc_g_kwh"][0], points["brake_efficiency"][0]) == pytest.approx((250, 0.33724), rel=1e-4)
    assert points["bsfc_g_kwh_u95"][0] == pytest.approx(250 * 0.01 * 2**0.5, rel=1e-3)
    assert log.results.conclusion.bsfc_g_kwh == (pytest.approx(250) if start else None)
    assert log.results.overview.valid_rows == 30
    assert log.samples.lambda_flow.isna().all()
    assert {finding.severity for finding in log.results.findings if finding.rule != "assumed_timezone"} == {"info"}


@pytest.mark.parametrize(
    ("columns", "declared", "offered"),
    [
        ({AIR: None}, "", "set air_flow = false for BSFC"),
        ({FUEL: None}, "", "set fuel_flow = false for"),
        ({AIR: None, FUEL: None, "co2_dry [%]": 7}, "", "set air_flow = false and fuel_flow = false for"),
        ({AIR: None, FUEL: None, "co2_dry [%]": 7, "Sprit [kg/h]": 9}, "air_flow = false", "set fuel_flow = false for"),
        ({AIR: None, FUEL: None, "power [kW]": 40}, "air_flow = false\nfuel_flow = false", "A log needs a flow, or"),
    ],
)
def test_a_meter_that_is_not_declared_missing_is_asked_for(tmp_path, columns, declared, offered):
    reason = process(write_log(tmp_path / "log.csv", columns), f"[cells.default.channels]\n{declared}").reason
    assert offered in reason
    assert 'value = "1' not in reason


def test_a_metered_stream_has_no_share_without_a_flow(tmp_path):
    log = write_log(tmp_path / "log.csv", {AIR: None, FUEL: None, "co2_dry [%]": 7, "urea_flow [g/h]": 300})
    assert "set urea_flow = false" in process(log, NO_METERS).reason


def test_a_catalysts_conversion_needs_no_flow(tmp_path):
    log = two_benches.two_bench_log([8, 14], 200.0, 0.9, timed=False).drop(columns=["air_flow_dry [kg/h]", FUEL])
    points = process(engine.write(log, tmp_path / "log.csv"), two_benches.CONFIG + NO_METERS).results.points
    assert points["nox_conversion"] == pytest.approx([0.9, 0.9], abs=1e-4)
    assert "tailpipe_nox_g_kwh" not in points
