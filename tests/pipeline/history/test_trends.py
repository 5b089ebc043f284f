from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest

from pipeline.history.trends import find_trends
from tests.study.trends import nightly_tables, trend_rates

NIGHT = np.arange(20)
NOISE = np.random.default_rng(3).normal(0, 0.001, 20)


def test_a_step_and_a_drift_are_told_apart_with_their_size_and_start():
    biases = {"a": NOISE + 0.02 * (NIGHT >= 15), "b": NOISE - 0.002 * np.maximum(NIGHT - 9, 0), "sound": NOISE}
    step, drift = find_trends(*nightly_tables(biases))
    assert (step.cell, step.kind, step.since) == ("a", "step", datetime(2025, 1, 16, 20, tzinfo=UTC))
    assert (drift.cell, drift.kind) == ("b", "drift")
    assert (step.size, drift.size) == pytest.approx((0.02, -0.02), abs=0.002)
    assert "2025-01-16" in step.message
    assert "2025-01-17" in find_trends(*nightly_tables(biases), lambda log_id: "Asia/Tokyo")[0].message
    assert step.message.startswith("In a, ")


@pytest.mark.parametrize(
    "series",
    [[], [0.0, 0.02], NOISE + 0.02, 0.003 * (NIGHT >= 10), NOISE + 0.3 * (NIGHT == 19), NOISE + 0.06 * (NIGHT < 10)],
    ids=["no logs", "too few", "constant bias", "too small to matter", "one bad log", "repaired"],
)
def test_no_trend(series):
    assert find_trends(*nightly_tables({"a": series})) == []


def undated(logs):
    """Each is processed at what was its start."""
    starts, position = logs["start_time"], logs.column_names.index
    logs = logs.set_column(position("processed_at"), "processed_at", starts)
    return logs.set_column(position("start_time"), "start_time", pa.nulls(len(starts), starts.type))


def test_logs_are_ordered_by_their_start_else_by_when_they_were_processed():
    logs, checks = nightly_tables({"a": NOISE + 0.02 * (NIGHT >= 15)})
    shuffled = checks.take(np.random.default_rng(0).permutation(20))
    assert find_trends(undated(logs), shuffled) == find_trends(logs, checks) != []


def test_undated_logs_of_one_run_have_no_order():
    logs, checks = nightly_tables({"a": NOISE + 0.02 * (NIGHT >= 15)}, hours_apart=0.001)
    assert find_trends(logs, checks)
    assert find_trends(undated(logs), checks) == []


def test_a_busy_cell_is_followed_by_day():
    (trend,) = find_trends(*nightly_tables({"a": np.repeat(NOISE + 0.001 * NIGHT, 96)}, hours_apart=0.25))
    assert (trend.kind, trend.size) == ("drift", pytest.approx(0.019, abs=0.003))


def test_rates_on_seeded_series():
    sound, one_bad_night, step, drift = (count / total for count, total in trend_rates(7, 200).values())
    assert max(sound, one_bad_night) <= 0.01
    assert min(step, drift) >= 0.9


@pytest.mark.parametrize(
    ("moves", "step"),
    [
        ({"co2": -0.03, "o2": 0.03, "lambda": 0.03, "co2_o2": 0.0}, "Leak-check the sample line, then check the flow"),
        ({"co2": 0.03, "o2": 0.0, "lambda": -0.03, "co2_o2": 0.03}, "Check the CO2 analyser's zero and span."),
        ({"co2": 0.0, "o2": 0.03, "lambda": 0.0, "co2_o2": 0.04}, "Check the O2 analyser's zero and span."),
        ({"co2": 0.03, "o2": 0.03, "lambda": -0.03, "co2_o2": 0.07}, "Zero and span both analysers"),
        ({"co2": 0.03, "lambda": -0.03}, "Check the CO2 analyser's span and the flow meters."),
    ],
    ids=["flows", "CO2", "O2", "both", "no O2 to tell"],
)
def test_a_cell_gets_one_sentence_by_the_stages_of_the_diagnosis(moves, step):
    tables = [nightly_tables({"a": NOISE + move * (NIGHT >= 15)}, check) for check, move in moves.items()]
    trends = find_trends(tables[0][0], pa.concat_tables(checks for _, checks in tables))
    assert {trend.check for trend in trends} == {check for check, move in moves.items() if move}
    (message,) = {trend.message for trend in trends}
    assert step in message


def message_of(**steps):
    """Of a cell in which the bias of each of these checks steps by so much."""
    tables = [nightly_tables({"a": NOISE + size * (NIGHT >= 15)}, check) for check, size in steps.items()]
    (message,) = {trend.message for trend in find_trends(tables[0][0], pa.concat_tables(own for _, own in tables))}
    return message


def test_a_trend_of_nox_has_a_sentence_of_its_own_and_a_third_reading_narrows_it():
    message = message_of(co2=-0.02, co2_o2=0.0, nox_sum=0.02)
    assert "the bias of CO2 stepped down" in message
    assert "the bias of NOx against NO plus NO2 stepped up" in message
    assert "the spans of NOx, NO and NO2" in message
    assert "Check the NOx analyser's span" in message_of(nox_sum=0.02, nox_sensor=-0.02)


@pytest.mark.parametrize(
    ("co2", "between", "advice"),
    [
        (-0.02, 0.0, "So do the two benches. Check the flow meters."),
        (-0.02, 0.02, "Leak-check the first bench's sample line."),
        (0.0, -0.02, "Leak-check the second, then check its spans."),
    ],
)
def test_a_second_bench_tells_a_meter_from_a_leak_in_either_line(co2, between, advice):
    assert message_of(co2=co2, co2_o2=0.0, bench_carbon=between).endswith(advice)


def test_a_step_to_zero_from_a_bias_of_nox_that_passed_is_no_repair():
    biases = {"a": NOISE - 0.02 * (NIGHT < 15)}  # The limit is 2.5 %.
    assert [len(find_trends(*nightly_tables(biases, check))) for check in ("co2", "nox_sensor")] == [0, 1]
