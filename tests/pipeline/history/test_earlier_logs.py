"""Series of nights, as records alone. The expected suspects are the faults that are planted in their points."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from pipeline.history.earlier_logs import placements
from schemas.rules import Rule
from tests.pipeline.history.test_maps import night
from tests.pipeline.history.test_placement import FAULTS, write
from tests.support.logs import process

FIRST_NIGHT = datetime(2026, 3, 1, 20, tzinfo=UTC)
SOUND = [{}] * 8


@pytest.fixture(scope="module")
def open_results(tmp_path_factory):
    """Of a log that cannot tell the three causes apart."""
    folder = tmp_path_factory.mktemp("open")
    write(folder, "fault", FAULTS["air_meter"], 0)
    return process(folder / "in/fault.csv").results


@pytest.fixture
def last_of(open_results):
    """The placement of the last night. Each gives its faults, changes of the engine and verdict, or none."""

    def record(number, air=0.0, fuel=0.0, leak=0.0, breathing=0.0, verdict=None, scatter=0.005, old_transient=False):
        ratio, wobble = (1 + fuel) * (1 + leak) / (1 + air), scatter * np.sin(2.4 * number)
        verdict = verdict or ("fail" if abs(ratio - 1) > 0.03 else "pass")
        points = night(ratio, (1 + air) * (1 + breathing) * (1 + wobble), (1 + fuel) * (1 - wobble))
        conclusion = {"verdict": verdict, "diagnosis": "flow_or_leak" if verdict == "fail" else "none"}
        changed = {
            "overview": open_results.overview.model_copy(update={"start_time": FIRST_NIGHT + timedelta(number)}),
            "conclusion": open_results.conclusion.model_copy(update=conclusion),
            "engine_points": points,
        }
        if old_transient:
            changed["findings"] = [Rule.FEW_STEADY_POINTS.finding("")]
            changed["engine_points"] = night(ratio, 1 + air, 0.94 * (1 + fuel))
        return open_results.model_copy(update=changed)

    def place_last(nights):
        records = {f"{number:02}": record(number, **each) for number, each in enumerate(nights)}
        rows = [
            {"log_id": name, "cell": "a"} | dict(results.overview) | dict(results.conclusion)
            for name, results in records.items()
        ]
        return placements(pa.Table.from_pylist(rows), {max(records)}, records.get).get(max(records))

    return place_last


def ids(numbers):
    return [f"{number:02}" for number in numbers]


def test_successive_faulty_nights_settle_what_one_cannot(last_of):
    sound, faulty = [{"scatter": 0.022}] * 11, {"air": -0.04, "scatter": 0.022}
    assert last_of([*sound, faulty]).suspect is None
    pooled = last_of([*sound, *[faulty] * 6])
    assert pooled.suspect == "air_meter"
    assert "5 more logs" in pooled.message


def test_a_night_that_warned_stays_out_of_the_baseline(last_of):
    placed = last_of([{}, {}, {"fuel": 0.048, "verdict": "warn"}, {}, {}, {"fuel": 0.06}])
    assert (placed.suspect, placed.baseline_ids) == ("fuel_meter", ids([0, 1, 3, 4]))


def test_nights_that_drift_but_pass_stay_out_of_the_baseline(last_of):
    placed = last_of([*SOUND, *({"air": -0.005 * step} for step in range(1, 8))])
    assert (placed.suspect, placed.baseline_ids) == ("air_meter", ids(range(8)))
    assert "the air meter reads 3." in placed.message


def test_a_small_run_of_chance_stays_in_the_baseline(last_of):
    placed = last_of([*SOUND, *[{"air": -0.006}] * 3, {"air": -0.06}])
    assert (placed.suspect, placed.baseline_ids) == ("air_meter", ids(range(11)))


def test_the_maps_start_anew_when_the_engine_has_changed(last_of):
    # Against all the sound nights, the air would seem to have fallen with the fault.
    changed = {"breathing": -0.07}
    placed = last_of([*SOUND, *[changed] * 4, changed | {"leak": 0.05}])
    assert (placed.suspect, placed.baseline_ids) == ("sample_leak", ids(range(8, 12)))
    assert "changed on about 2026-03-09" in placed.message


@pytest.mark.parametrize("nights_since", [1, 2])
def test_a_change_just_before_a_fault_is_not_blamed_on_a_meter(last_of, nights_since):
    changed = {"breathing": -0.05}
    assert last_of([*SOUND, *[changed] * nights_since, changed | {"leak": 0.05}]).suspect in (None, "sample_leak")


def test_a_change_during_a_fault_is_not_blamed_on_a_meter(last_of):
    leak = {"leak": 0.05}
    assert last_of([*SOUND, *[leak] * 3, *[leak | {"breathing": -0.05}] * 2]).suspect in (None, "sample_leak")
    assert last_of([*SOUND, *[leak] * 3, *[leak | {"breathing": 0.08}] * 2]).suspect == "sample_leak"


def test_a_new_fault_does_not_inherit_the_cause_of_the_one_before(last_of):
    assert last_of([*SOUND, *[{"air": -0.06}] * 3, {"fuel": 0.064}]).suspect in (None, "fuel_meter")
    assert last_of([*SOUND, *[{"air": -0.06}] * 3, {"fuel": -0.06}]).suspect == "fuel_meter"


def test_the_transients_of_an_earlier_release_are_left_out(last_of):
    old = {"old_transient": True}
    placed = last_of([{}, old, {}, old, {}, old, old, {"leak": 0.06}])
    assert (placed.suspect, placed.baseline_ids) == ("sample_leak", ids([0, 2, 4]))
    assert last_of([*SOUND, old | {"fuel": 0.06}]) is None
