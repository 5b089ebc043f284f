import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pipeline.context.blocks import Block
from pipeline.context.flow_source import FlowSource
from pipeline.context.fuel_streams import FuelStream
from pipeline.context.log_context import LogContext
from pipeline.context.ranges import ChannelRange
from pipeline.core import FUELS, OREN_AIR
from pipeline.crosscheck.assess import assess
from pipeline.derive.samples import derive
from pipeline.points.reduce import MAX_POINTS, ResultSeries
from schemas.config.cell import CellConfig
from tests.support import engine
from tests.support.logs import process, write_log

LOADS = [0.1, 0.8, 0.4, 1.0]
SCALES = {"kg/h]": 1 / 3600, "kPa]": 1e3, "%]": 0.01}


def results(log, size, repeats=1):
    """The setup of a simulated log, and its result blocks."""
    values = {
        name.split(" [")[0].removesuffix("_dry").removesuffix("_wet"): cells.to_numpy()
        * SCALES.get(name.split("[")[1], 1)
        for name, cells in log.items()
    }
    time_s = values.pop("time", None)
    ranges = {name: ChannelRange.of(x) for name, x in values.items()}
    cell = CellConfig(flame=False)
    context = LogContext.of(
        cell,
        (FuelStream("fuel_flow", FUELS["diesel"]),),
        OREN_AIR,
        ranges,
        engine.BASES,
        FlowSource.MEASURED,
        "vapour_pressure",
        values,
        {},
    )

    def blocks():
        for repeat in range(repeats):
            for start in range(0, len(log), size):
                rows = {name: x[start : start + size] for name, x in values.items()}
                elapsed_s = None if time_s is None else time_s[start : start + size] + repeat * len(log)
                flags = np.zeros(rows["co2"].size, dtype=np.int64)
                yield derive(Block(1 + start + repeat * len(log), rows, elapsed_s, None, flags), context)

    return context, blocks()


def assessed(context, blocks):
    series = ResultSeries(context)
    for block in blocks:
        series.observe(block)
    return assess(series.finish(), {})


def co2_g(assessment):
    return assessment.evidence.reduced.emissions.results()["co2_g"]


@pytest.mark.parametrize("rate_hz", [0.5, 1, 10])
def test_each_plateau_is_a_point_with_the_means_and_scatter_of_its_rows(rate_hz, tmp_path):
    log = engine.simulate(engine.Rig(noise=1), engine.steps(LOADS, 60, rate_hz))
    log.loc[round(30 * rate_hz), "co2_dry [%]"] = np.nan
    log["time"] = pd.Timestamp("2025-03-01 22:00") + pd.to_timedelta(log.pop("time [s]"), "s")
    processed = engine.run(log, tmp_path)
    points = pd.DataFrame(processed.results.points)
    assert points.point.tolist() == [1, 2, 3, 4]
    assert points.torque_nm.to_numpy() == pytest.approx(400 * np.array(LOADS), rel=0.01)
    for point in points.itertuples():
        rows = processed.samples[processed.samples.row.between(point.first_row, point.last_row)]
        assert 45 <= point.duration_s == pytest.approx(len(rows) / rate_hz)
        assert pd.Timestamp(point.start_time, unit="us", tz="UTC") == rows.time.iloc[0]
        assert (point.x_co2_measured, point.torque_nm) == pytest.approx(
            (rows.x_co2_measured.mean(), rows.torque_nm.mean())
        )
        assert point.x_co2_measured_std == pytest.approx(rows.x_co2_measured.std())
        assert point.nox_g_kwh == pytest.approx(3.6e9 * rows.nox_kg_s.mean() / rows.brake_power_w.mean())
        # By hand: 2 % on air, 1 % on fuel and 1 % on CO2 make 2.45 %; dry CO2 and noise add a little.
        assert 0.0245 < point.x_co2_limit / point.x_co2_expected < 0.03


def test_a_slow_ramp_is_not_one_point(tmp_path):
    time_s = np.arange(1200.0)
    log = engine.simulate(engine.Rig(bases={}), engine.Cycle(time_s, np.full(1200, 0.5), 0.3 + time_s / 2000))
    points = pd.DataFrame(engine.run(log, tmp_path).results.points)
    assert (points.fuel_flow_kg_s_std / points.fuel_flow_kg_s).max() < 0.015


def test_a_point_never_spans_a_gap_or_a_clock_reset(tmp_path):
    log = write_log(tmp_path / "log.csv", {"time [s]": [*range(20), *range(100, 120), *range(20)]})
    points = process(log).results.points
    assert (points["first_row"], points["last_row"], points["duration_s"]) == ([1, 21, 41], [20, 40, 60], [20, 20, 20])


@pytest.mark.parametrize(
    "time", [None, ["2025-03-01 10:00", "2025-03-01 10:04", "2025-03-01 10:04", "2025-03-01 10:09"]]
)
def test_in_a_table_each_row_is_a_point(time, tmp_path):
    results = process(write_log(tmp_path / "log.csv", {"time": time, "fuel_flow [kg/h]": [3.6, 3.6, 7.2, 0]})).results
    assert results.points["first_row"] == results.points["last_row"] == [1, 2, 3, 4]
    assert results.points["fuel_flow_kg_s"] == pytest.approx([0.001, 0.001, 0.002, 0])
    assert results.points["lambda_flow"][-1] is None
    assert results.conclusion.work_kwh is results.conclusion.co2_g is None


def test_totals_worked_by_hand(tmp_path):
    """100 s at 33.41 kW (the example of 40 CFR 1065.650(d)), 20 s motored, a gap, and 30 s with the engine off."""
    columns = {
        "time [s]": [*range(120), *range(500, 530)],
        "air_flow [kg/h]": [300] * 120 + [0] * 30,
        "fuel_flow [kg/h]": [10] * 100 + [0] * 50,
        "speed [rpm]": [1800.2] * 120 + [0] * 30,
        "torque [Nm]": [177.23] * 100 + [-40] * 20 + [0] * 30,
        "co_wet [ppm]": 100,
    }
    processed = process(write_log(tmp_path / "log.csv", columns))
    conclusion, co_g = processed.results.conclusion, 1e3 * processed.samples.co_kg_s.sum()
    assert co_g == pytest.approx(100e-6 * 28.0101 * processed.samples.exhaust_flow_mol_s.sum(), rel=2e-4)
    assert conclusion.work_kwh == pytest.approx(33.41 * 100 / 3600, rel=1e-4)
    assert (conclusion.co_g, conclusion.co_g_kwh) == pytest.approx((co_g, co_g / conclusion.work_kwh))
    assert conclusion.nox_g is None
    assert not processed.findings(rule="partial_totals")


def test_time_without_a_reading_is_reported_and_does_not_lower_the_specific_emission(tmp_path):
    columns = {"time [s]": list(range(40)), "speed [rpm]": 1800, "torque [Nm]": 200}
    whole = process(write_log(tmp_path / "whole.csv", columns | {"co_wet [ppm]": 100}))
    half = process(write_log(tmp_path / "half.csv", columns | {"co_wet [ppm]": [100] * 20 + [""] * 20}))
    assert half.results.conclusion.co_g_kwh == pytest.approx(whole.results.conclusion.co_g_kwh)
    assert "CO 50.0 %" in half.findings(rule="partial_totals")[0].message


def test_points_and_totals_hold_where_the_bins_widen_after_ten_hours():
    log = engine.simulate(engine.Rig(), engine.steps(LOADS * 5, 40))
    early, late = (assessed(*results(log.assign(**{"time [s]": log["time [s]"] + s}), 500)) for s in (0, 35_600))
    assert late.points["torque_nm"] == pytest.approx(early.points["torque_nm"])
    assert co2_g(late) == pytest.approx(co2_g(early))


def test_block_sizes_change_nothing():
    log = engine.simulate(engine.Rig(noise=1, gains={"co2": 0.07}), engine.steps(LOADS * 12, 97, rate_hz=3))
    whole, pieces = (assessed(*results(log, size)) for size in (len(log), 331))
    assert len(whole.points["point"]) == 48
    assert whole.checks[0].bias == pytest.approx(pieces.checks[0].bias, rel=1e-9)
    assert co2_g(whole) == pytest.approx(co2_g(pieces), rel=1e-9)
    pd.testing.assert_frame_equal(pd.DataFrame(whole.points), pd.DataFrame(pieces.points), rtol=1e-7)


@pytest.mark.parametrize("has_time", [True, False])
def test_memory_and_points_stay_bounded(has_time):
    log = engine.simulate(engine.Rig(), engine.steps(LOADS * 125, 20))
    context, blocks = results(log if has_time else log.drop(columns="time [s]"), 10_000, repeats=15)
    tracemalloc.start()
    assessment = assessed(context, blocks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6  # the results of these 150,000 rows take 90 MB
    assert MAX_POINTS / 2 <= len(assessment.points["point"]) <= MAX_POINTS
    assert assessment.points["last_row"][-1] > 149_900
    assert "points_thinned" in {found.rule for found in assessment.findings}
    assert {check.verdict for check in assessment.checks} == {"pass", "not_evaluated"}
