"""Whole logs against hand calculations. `tests.support.cycle_logs` says how the engine's flows follow its power."""

import numpy as np
import pytest

from tests.support import engine
from tests.support.cycle_logs import IDLE, STAYS, Stay, at, cycle_log
from tests.support.logs import run_night, table

# The weighted share of the rated power, by hand. At the intermediate speed, full load is 0.65 * 1.2 or 0.85 * 1.1.
POWER = {
    "C1": 0.15 * 2.25 + 0.1 * 0.1 + 0.78 * 0.1 * 2.25,
    "C2": 0.06 * 0.25 + 0.78 * (0.02 + 0.0375 + 0.16 + 0.075 + 0.01),
    "D2": 0.05 + 0.1875 + 0.15 + 0.075 + 0.01,
    "E2": 0.6875,
    "E3": 0.6875,
    "G1": 0.935 * (0.09 + 0.15 + 0.145 + 0.075 + 0.007),
    "G2": 0.09 + 0.15 + 0.145 + 0.075 + 0.007,
    "G3": 0.85,
}
RATING = 'rated_speed = "1800 rpm"\nrated_power = "100 kW"\n'


@pytest.fixture
def weigh(tmp_path):
    def run(name, log, config=""):
        return engine.run(cycle_log(log) if isinstance(log, list) else log, tmp_path, f'cycle = "{name}"\n{config}')

    return run


def assert_weighs(log, power, rel=1e-4):
    weighted = log.results.cycle.weighted
    assert not log.findings(rule="cycle_incomplete")
    assert weighted["bsfc_weighted_g_kwh"] == pytest.approx(200 + 20 / power, rel=rel)
    assert weighted["nox_weighted_g_kwh"] == pytest.approx(8 + 1 / power, rel=max(rel, 3e-4))


def points_of(log):
    return [mode.points for mode in log.results.cycle.modes]


def matched(log):
    (finding,) = log.findings(rule="cycle_matched")
    return finding


def refusal(log):
    (finding,) = log.findings(rule="cycle_incomplete")
    assert not log.results.cycle.weighted
    assert "nan" not in finding.message
    return finding.message


@pytest.mark.parametrize(
    ("name", "rated_kw", "rated_rpm"),
    [
        ("C1", 130, 2200),
        ("C2", 45, 2800),
        ("D2", 400, 1500),
        ("E2", 3000, 720),
        ("E3", 20_000, 90),
        ("G1", 3, 3600),
        ("G2", 8, 3600),
        ("G3", 0.7, 9000),
    ],
)
def test_every_cycle_as_a_noisy_time_series_in_any_order(weigh, name, rated_kw, rated_rpm):
    order = np.random.default_rng(rated_rpm).permutation(len(STAYS[name]))
    series = cycle_log([STAYS[name][index] for index in order], rated_kw, rated_rpm, seed=1)
    log = weigh(name, series, f'rated_power = "{rated_kw} kW"' if name in ("C2", "G3") else "")
    assert_weighs(log, POWER[name], rel=3e-3)
    assert log.results.points["mode"] == list(order + 1)
    assert matched(log).severity == "info"
    assert "from the points" in matched(log).message


def test_the_result_reaches_the_tables(tmp_path):
    engine.write(cycle_log([IDLE, *STAYS["E3"]]), tmp_path / "in" / "log.csv")
    (tmp_path / "in" / "dynogas.toml").write_text(f'[cells.default]\ncycle = "e3"\n{RATING}')
    run_night(tmp_path / "in", tmp_path / "out")
    (row,) = table(tmp_path / "out", "logs").itertuples()
    # The mean of the modes' own g/kWh, with the same weights, would be 9.767.
    assert (row.cycle, row.nox_weighted_g_kwh) == ("E3", pytest.approx(8 + 1 / 0.6875, rel=3e-4))
    assert row.co2_weighted_g_kwh == pytest.approx(
        row.bsfc_weighted_g_kwh * 44.0095 / 13.8754, rel=0.01
    )  # and the air's
    assert np.isnan(row.co_weighted_g_kwh)
    assert table(tmp_path / "out", "points")["mode"].fillna(0).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("name", "number", "config"),
    [
        *((name, 1, "") for name in ("C1", "D2", "E2", "E3", "G1")),
        ("C1", 5, ""),
        ("C1", 5, RATING),
        ("C1", 8, ""),
        ("C2", 2, RATING),
        ("D2", 3, RATING),
        ("G3", 2, RATING),
    ],
)
def test_a_missing_mode_is_named_and_no_other(weigh, name, number, config):
    log = weigh(name, [stay for index, stay in enumerate(STAYS[name], start=1) if index != number], config)
    assert f"Mode {number} (" in refusal(log)
    assert [index for index, points in enumerate(points_of(log), start=1) if not points] == [number]


@pytest.mark.parametrize(
    ("name", "stays", "words"),
    [
        ("E2", at(1, 1, 19, 37.5, 56, 75, 50, 25), "with the full-load mode missing"),  # a warm-up mimics the cycle
        ("E2", at(1, 0.75, 100, 75, 50, 25, 133), "point 5 has more load"),
        ("E2", [*STAYS["E2"], *at(1500 / 1800, 1, 100, 75, 50, 25)], "as well as"),
        ("G3", [Stay(1, 0.75), IDLE], "Set `rated_power`"),
        ("G3", [IDLE], "Mode 2 (idle): it is known by comparison"),
        ("C2", STAYS["C2"], "Mode 1 (rated speed, 25 % load): the modes cannot show"),
        ("C1", at(1, 1, 100, 75, 50), "do not show which speed"),
    ],
)
def test_a_full_load_that_the_points_do_not_prove_gives_no_result(weigh, name, stays, words):
    assert words in refusal(weigh(name, stays))


def test_a_whole_test_at_part_load_is_not_the_rated_one(weigh):
    message = refusal(weigh("E2", at(1, 0.75, 100, 75, 50, 25), RATING))
    assert "Mode 1 (rated speed, 100 % load): no steady point has 100 kW (530.5 Nm) at 1800 rpm" in message
    assert "the nearest is point 1, with 75 kW" in message


def test_warm_up_overload_and_cool_down_are_left_out(weigh):
    cold = Stay(1, 0.5, hold_s=400, nox_factor=0.7)
    passing = Stay(1, 0.25, hold_s=18, nox_factor=2)
    stays = [IDLE, Stay(1, 0.35), cold, *STAYS["D2"], Stay(1, 1.1), passing, IDLE]
    log = weigh("D2", cycle_log(stays, seed=2))
    assert_weighs(log, POWER["D2"], rel=3e-3)
    assert points_of(log) == [[4], [5], [6], [7], [8]]
    # By hand: 0.3 of the mode's 5 g/h, with a weight of 0.3, out of 1 + 8 * 0.4725.
    assert matched(log).severity == "warning"
    assert "Mode 3 (rated speed, 50 % load) was run more than once" in matched(log).message
    assert float(matched(log).message.split(" by ")[1].split()[0]) == pytest.approx(-9.4, abs=0.2)


def test_a_repeat_that_agrees_needs_no_look(weigh):
    log = weigh("E2", [*STAYS["E2"], Stay(1, 1), Stay(1, 1), Stay(1, 0.72)], RATING)
    assert (points_of(log), matched(log).severity) == ([[5, 6], [2], [3], [4]], "info")


def test_a_mode_in_two_points_is_weighed_by_their_time(weigh):
    halves = [Stay(1, 1, 200), Stay(1, 1, 100, nox_factor=1.3)]
    series = cycle_log([*halves, IDLE], seed=3)
    log = weigh("G3", series[~series["time [s]"].between(196, 230)], RATING)
    assert points_of(log) == [[1, 2], [3]]
    first_s, second_s, _ = log.results.points["duration_s"]
    nox_g_h = 9 * (first_s + 1.3 * second_s) / (first_s + second_s)
    assert log.results.cycle.weighted["nox_weighted_g_kwh"] == pytest.approx(nox_g_h + 0.15 / 0.85, rel=3e-3)


def test_a_pause_on_the_way_is_not_the_mode(weigh):
    stays = [Stay(1, 1), Stay(1, 0.75, hold_s=20), *at(1, 1, 50, 25)]
    assert "Mode 2 (rated speed, 75 % load): it is steady for only" in refusal(weigh("E2", cycle_log(stays, seed=4)))


@pytest.mark.parametrize("idle_nm", [np.nan, -12.0, 15.0])
def test_idle_adds_mass_and_no_power_whatever_the_brake_reads(weigh, idle_nm):
    high_idle, fast_idle = Stay(1.05, 0), Stay(0.5, 0, nox_factor=3)
    rows = cycle_log([*STAYS["C1"], high_idle, fast_idle])
    rows.loc[7, "torque [Nm]"] = idle_nm
    log = weigh("C1", rows)
    assert_weighs(log, POWER["C1"])
    assert points_of(log)[-1] == [8]


def test_neither_high_idle_nor_a_load_without_torque_is_idle(weigh):
    rows = cycle_log([*STAYS["G2"][:-1], Stay(1.05, 0), Stay(0.5, 0.6)])
    rows.loc[6, "torque [Nm]"] = np.nan
    assert "Mode 6 (idle)" in refusal(weigh("G2", rows))
    assert_weighs(weigh("G2", rows, 'idle_speed = "1900 rpm"'), POWER["G2"])


@pytest.mark.parametrize("config", ["", RATING])
def test_a_governor_may_droop(weigh, config):
    log = weigh("D2", [Stay(1 + 0.05 * (1 - stay.torque), stay.torque) for stay in STAYS["D2"]], config)
    assert_weighs(log, 0.05 + 0.1875 * 1.0125 + 0.15 * 1.025 + 0.075 * 1.0375 + 0.01 * 1.045)
    assert matched(log).severity == "info"


def test_e3_is_by_power(weigh):
    by_torque = [Stay(stay.speed, stay.speed * stay.torque) for stay in STAYS["E3"]]
    assert points_of(weigh("E3", by_torque, RATING)) == [[1], [], [], []]


def test_a_mode_that_is_a_little_off_counts_with_a_warning(weigh):
    log = weigh("E2", at(1, 1, 100, 72, 50, 25), RATING)
    assert_weighs(log, 0.6875 - 0.5 * 0.03)
    assert matched(log).severity == "warning"
    assert "Mode 2 (rated speed, 75 % load) is over 2 % off" in matched(log).message
    assert "Mode 2 (" in refusal(weigh("E2", at(1, 1, 100, 70, 50, 25), RATING))


def test_an_engine_a_little_short_of_its_rating(weigh):
    log = weigh("G3", [Stay(1, 0.955), IDLE], RATING)
    assert_weighs(log, 0.85 * 0.955)
    assert "4.5 % below its `rated_power`" in matched(log).message


def test_the_intermediate_keys_pick_the_cycle_out_of_a_map(weigh):
    rows = [*STAYS["C1"], *at(0.72, 1.15, 100, 75, 50)]
    assert "Set `intermediate_speed` and `intermediate_torque`" in refusal(weigh("C1", rows, RATING))
    keys = 'intermediate_speed = "1170 rpm"\nintermediate_torque = "637 Nm"'
    assert_weighs(weigh("C1", rows, RATING + keys), POWER["C1"])


def test_a_gas_that_lacks_a_mode_has_no_weighted_value(weigh):
    rows = cycle_log(STAYS["E2"])
    rows.loc[3, "nox_wet [ppm]"] = np.nan
    log = weigh("E2", rows)
    assert log.results.cycle.weighted.keys() == {"bsfc_weighted_g_kwh", "co2_weighted_g_kwh"}
    assert matched(log).severity == "warning"
    assert "a reading is missing in mode 4" in matched(log).message


def test_a_row_whose_analysers_show_air_is_no_mode(weigh):
    rows = cycle_log(STAYS["E2"])
    rows.loc[1, ["co2_dry [%]", "nox_wet [ppm]"]] = 0.04, 0
    assert "the analysers show no exhaust there" in refusal(weigh("E2", rows, RATING))


def test_logs_that_cannot_be_matched(weigh):
    assert "`torque`" in refusal(weigh("D2", cycle_log(STAYS["D2"]).drop(columns="torque [Nm]")))
    assert "no steady points" in refusal(weigh("D2", cycle_log(STAYS["D2"], seed=1)[:4]))
    scattered = [Stay(*each) for each in np.random.default_rng(5).uniform(0.3, 1, (400, 2))]
    assert "too many different points" in refusal(weigh("D2", scattered))


def test_a_table_of_ones_own(tmp_path):
    config = f"""{RATING}
    [cells.default.cycle]
    name = "pump"
    modes = [
        {{ speed = "rated", torque = "100 %", weight = 0.1 }},
        {{ speed = "80 %", power = "40 %", weight = "20 %" }},
        {{ speed = "1080 rpm", torque = "265 Nm", weight = 0.3 }},
        {{ speed = "900 rpm", power = "10 kW", weight = 0.2 }},
        {{ speed = "rated", torque = "0 %", weight = 0.1 }},
        {{ speed = "idle", weight = 0.1 }},
    ]"""
    stays = [IDLE, Stay(1, 0), Stay(0.5, 0.2), Stay(0.6, 0.5), Stay(0.8, 0.5), Stay(1, 1)]
    log = engine.run(cycle_log(stays), tmp_path, config)
    assert_weighs(log, 0.1 + 0.2 * 0.4 + 0.3 * 0.3 + 0.2 * 0.1)
    assert (log.results.cycle.name, log.results.points["mode"]) == ("pump", [6, 5, 4, 3, 2, 1])


def test_a_cell_without_a_cycle(tmp_path):
    results = engine.run(cycle_log(STAYS["D2"]), tmp_path).results
    assert (results.cycle, "mode" in results.points) == (None, False)


def test_two_runs_of_the_whole_cycle_that_differ_are_told_although_no_single_mode_matters(weigh):
    log = weigh("C1", [*STAYS["C1"], *(stay._replace(nox_factor=1.1) for stay in STAYS["C1"])])
    assert "The cycle was run more than once" in matched(log).message
    assert "NOx by -9.1 %" in matched(log).message  # 1 / 1.1 - 1
    assert "nox_weighted_g_kwh" in log.results.conclusion.doubtful
    assert "bsfc" not in log.results.conclusion.doubtful
