"""Each fault is planted at known rows in a simulated log."""

import numpy as np
import pytest

from pipeline.context.blocks import Block
from pipeline.validate.signals.events import LISTED_EVENTS
from pipeline.validate.signals.watch import SignalWatch
from schemas.config.cell import CellConfig

RATES_HZ = [1, 10]


def simulated(rate_hz, seconds=900, noise=0.003):
    """Load steps and a fuel cut, which the analysers follow 8 s later."""
    time_s = np.arange(seconds * rate_hz) / rate_hz
    rng = np.random.default_rng(5)

    def load(delay_s):
        return np.array([0.3, 0.8, 0.0, 0.5, 1.0, 0.4])[((time_s - delay_s).clip(0) // 150 % 6).astype(int)]

    values = {"air_flow": 0.05 + 0 * time_s, "fuel_flow": 0.002 * load(0), "co2": 0.09 * load(8)}
    values = {name: clean * (1 + noise * rng.standard_normal(len(clean))) for name, clean in values.items()}
    return time_s, values | {"baro_pressure": np.full(len(time_s), 1e5)}


def watched(time_s, values, block_rows=65_536, **channels):
    watch = SignalWatch(CellConfig.model_validate({"channels": channels}))
    size = len(values["co2"])
    for first in range(0, size, block_rows):
        rows = slice(first, min(first + block_rows, size))
        part = {name: column[rows] for name, column in values.items()}
        elapsed_s = None if time_s is None else time_s[rows]
        watch.observe(Block(first + 1, part, elapsed_s, None, np.zeros(rows.stop - first, np.int64)))
    findings = [suspicion.finding for suspicion in watch.suspicions()]
    return [(f.channel, f.rule, f.first_row, f.last_row) for f in findings]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("noise", [0, 0.003])
def test_an_ordinary_log_is_quiet(rate_hz, noise):
    assert watched(*simulated(rate_hz, noise=noise)) == []


def test_a_coarse_reading_may_stand_still():
    time_s, values = simulated(10)
    assert watched(time_s, values | {"co2": values["co2"].round(3)}) == []


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize(("seconds", "is_found"), [(20, False), (60, True)])
def test_frozen_is_judged_in_seconds(rate_hz, seconds, is_found):
    time_s, values = simulated(rate_hz)
    first, end = 50 * rate_hz, (50 + seconds) * rate_hz
    values["air_flow"][first:end] = values["air_flow"][first]
    assert watched(time_s, values) == [("air_flow", "frozen", first + 1, end)] * is_found


def test_an_analyser_that_ignores_the_load_is_frozen_unless_it_is_a_constant():
    time_s, values = simulated(1, noise=0)
    values["co2"][:] = 0.05
    assert watched(time_s, values) == [("co2", "frozen", 1, 900)]
    assert watched(time_s, values, co2={"value": "5 %"}) == []


@pytest.mark.parametrize(("rate_hz", "rows", "is_found"), [(1, 1, True), (10, 4, True), (10, 30, False)])
def test_a_spike_is_brief(rate_hz, rows, is_found):
    time_s, values = simulated(rate_hz)
    values["fuel_flow"][70 : 70 + rows] *= 3
    assert watched(time_s, values) == [("fuel_flow", "spike", 71, 70 + rows)] * is_found


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_gap_in_time(rate_hz):
    time_s, values = simulated(rate_hz)
    time_s[100:] += 20
    assert watched(time_s, values) == [("time", "time_gap", 100, 101)]


def test_a_change_of_logging_rate_is_no_gap():
    time_s, values = simulated(10)
    kept = (time_s < 800) | (time_s % 2 == 0)
    assert watched(time_s[kept], {name: column[kept] for name, column in values.items()}) == []


def test_a_plateau_at_the_highest_reading_is_over_range():
    time_s, values = simulated(1)
    assert watched(time_s, values | {"co2": values["co2"].clip(max=0.08)}) == [("co2", "over_range", 609, 758)]


def test_full_scale_needs_no_time():
    assert watched(None, {"co2": np.array([0.07, 0.11, 0.09])}, co2={"full_scale": "10 %"}) == [
        ("co2", "over_range", 2, 2)
    ]


def test_findings_are_bounded_and_ignore_the_edges_of_blocks_and_windows():
    time_s, values = simulated(10, seconds=9000)
    values["fuel_flow"][[32_767, 65_536]] += 0.01
    values["air_flow"][32_000:34_000] = 0.05
    values["baro_pressure"][500::1000] = 9e4
    found = watched(time_s, values)
    assert [row for row in found if row[0] != "baro_pressure"] == [
        ("air_flow", "frozen", 32_001, 34_000),
        ("fuel_flow", "spike", 32_768, 32_768),
        ("fuel_flow", "spike", 65_537, 65_537),
    ]
    assert len(found) == 3 + LISTED_EVENTS + 1
    assert watched(time_s, values, block_rows=777) == found
