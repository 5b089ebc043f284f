"""The same test on an engine of another size gives the same points, flags and verdict."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support import engine
from tests.support.logs import process, write_log

FLOWS_AND_TORQUE = ["air_flow [kg/h]", "fuel_flow [kg/h]", "torque [Nm]"]


def eventful_log():
    """Load steps with a stop, a fuel cut, a dropout of the air meter, a spike, a frozen meter and bad readings."""
    rng = np.random.default_rng(11)
    cycle = engine.steps([0.0, 0.2, 0.25, 0.3, -0.5, 0.6, 0.6, 1.0, 0.8], 60)
    log = engine.simulate(engine.Rig(noise=0.5, gains={"co2": 0.08}), cycle, rng)
    log.loc[:29, [*FLOWS_AND_TORQUE, "speed [rpm]"]] = rng.normal(0, [0.2, 0.01, 0.2, 0.3], (30, 4))
    log.loc[340:379, "air_flow [kg/h]"] = 0.0
    log.loc[440, "fuel_flow [kg/h]"] *= 2
    log.loc[490:530, "air_flow [kg/h]"] = log["air_flow [kg/h]"][490]
    log.loc[100, ["air_flow [kg/h]", "fuel_flow [kg/h]"]] = [-30.0, -1.5]
    return log


def outcome(log, folder):
    processed = engine.run(log, folder)
    results = processed.results
    return (
        [results.points[name] for name in ("first_row", "last_row")],
        list(processed.samples["flags"]),
        [(found.rule, found.channel, found.first_row, found.count) for found in results.findings],
        (results.conclusion.verdict, results.conclusion.diagnosis),
    )


@pytest.fixture(scope="module")
def as_built(tmp_path_factory):
    return outcome(eventful_log(), tmp_path_factory.mktemp("as_built"))


def test_the_log_holds_what_it_should(as_built):
    _, _, findings, conclusion = as_built
    expected = {"engine_off", "fuel_cut", "fuel_without_air", "spike", "frozen", "out_of_range", "negative_fuel_flow"}
    assert {rule for rule, *_ in findings} >= expected | {"partial_totals"}
    assert conclusion == ("fail", "co2_analyser")


@settings(max_examples=4, derandomize=True, deadline=None)
@given(size=st.floats(-3, 3), speed=st.floats(-1.3, 1.9))
@example(size=-3.0, speed=1.0)
@example(size=3.0, speed=-0.5)
@example(size=0.0, speed=-1.9)
def test_six_orders_of_magnitude(as_built, tmp_path_factory, size, speed):
    log = eventful_log()
    log[FLOWS_AND_TORQUE] *= 10**size
    log["speed [rpm]"] *= 10**speed
    log["torque [Nm]"] /= 10**speed
    log.loc[:29, "speed [rpm]"] = 0.0  # a stopped engine's signal does not wander in proportion
    assert outcome(log, tmp_path_factory.mktemp("scaled")) == as_built


def test_a_stopped_engine_with_offsets_on_its_meters_is_off(tmp_path):
    columns = {"air_flow [kg/h]": [0.05, 0.1, 0.0], "fuel_flow [kg/h]": [0.01, 0.0, 0.02], "speed [rpm]": 0}
    assert set(process(write_log(tmp_path / "a.csv", columns)).samples["flags"]) == {"engine_off"}
