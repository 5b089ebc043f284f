"""The expected suspects are the faults planted in the simulated rig."""

import shutil

import numpy as np
import pytest

from pipeline.run.finish import add_what_history_shows, rebuild_dataset
from schemas.paths import DatasetPaths
from tests.study.nights import write_night
from tests.support import engine
from tests.support.engine import Rig
from tests.support.logs import contents, run_night, table

MAP = engine.Cycle(np.arange(12.0), np.repeat([0.2, 0.5, 0.9], 4), np.tile([0.2, 0.45, 0.7, 0.95], 3))
FAULTS = {
    "air_meter": Rig(gains={"air_flow": -0.06}),
    "fuel_meter": Rig(gains={"fuel_flow": 0.06}),
    "sample_leak": Rig(leak=0.06),
}


def write(folder, name, rig, night, cycle=MAP):
    write_night(folder / f"in/{name}.csv", rig, cycle, night, step_s=60)


def write_sound(folder, nights=range(4)):
    for night in nights:
        write(folder, f"sound{night}", Rig(breathing=1 + 0.004 * (-1) ** night), night)


def suspects(folder):
    run_night(folder / "in", folder / "out")
    logs = table(folder / "out", "logs").dropna(subset="suspect")
    return dict(zip(logs.source.str.removesuffix(".csv"), logs.suspect, strict=True))


def test_each_fault_is_placed_in_the_tables_the_summary_and_the_report(tmp_path):
    write_sound(tmp_path)
    for name, rig in FAULTS.items():
        write(tmp_path, name, rig, 9)
    out = tmp_path / "out"
    summary = run_night(tmp_path / "in", out, report=True)
    add_what_history_shows(summary, DatasetPaths(out))
    assert suspects(tmp_path) == {name: name for name in FAULTS}
    causes, logs = table(out, "causes"), table(out, "logs")
    assert set(logs.compared_with.dropna()) == {",".join(logs.log_id[logs.verdict == "pass"])}
    for log in (log for log in summary.logs if log.verdict == "fail"):
        own = causes[causes.log_id == log.log_id]
        assert (own["rank"].to_list(), own.cause.iloc[0]) == ([1, 2, 3], log.source.removesuffix(".csv"))
        assert "cannot tell" not in log.message
        for text in (log.message, own.evidence.iloc[0], (out / f"report/logs/{log.log_id}.html").read_text()):
            assert "Against 4 earlier logs" in text
        assert "The meters against 4 earlier logs" in text


def test_the_order_of_arrival_does_not_matter(tmp_path):
    write(tmp_path, "fault", FAULTS["fuel_meter"], 9)
    out = tmp_path / "out"
    run_night(tmp_path / "in", out, report=True)
    assert suspects(tmp_path) == {}
    for night in (3, 0, 2, 1):
        write_sound(tmp_path, [night])
        run_night(tmp_path / "in", out, report=True)
    assert suspects(tmp_path) == {"fault": "fuel_meter"}
    assert "Against 4 earlier logs" in next(out.glob("report/logs/fault*")).read_text()
    run_night(tmp_path / "in", tmp_path / "at_once")
    assert contents(out) == contents(tmp_path / "at_once")
    rebuild_dataset(out)
    assert contents(out) == contents(tmp_path / "at_once")


def test_a_placement_goes_with_the_logs_that_it_rested_on(tmp_path):
    write_sound(tmp_path, range(3))
    write(tmp_path, "fault", FAULTS["air_meter"], 9)
    assert suspects(tmp_path) == {"fault": "air_meter"}
    write(tmp_path, "sound0", Rig(gains={"co2": 0.1}), 0)
    assert suspects(tmp_path) == {"sound0": "co2_analyser"}


def test_later_logs_do_not_count(tmp_path):
    write_sound(tmp_path)
    write(tmp_path, "fault", FAULTS["air_meter"], -1)
    assert suspects(tmp_path) == {}


@pytest.mark.parametrize(("build", "expected"), [("first", {"fault": "air_meter"}), ("second", {})])
def test_only_logs_of_the_same_engine_count(build, expected, tmp_path):
    write_sound(tmp_path)
    (tmp_path / "in/dynogas.toml").write_text('[cells.default]\nengine = "first"')
    suspects(tmp_path)
    shutil.rmtree(tmp_path / "in")
    write(tmp_path, "fault", FAULTS["air_meter"], 9)
    (tmp_path / "in/dynogas.toml").write_text(f'[cells.default]\nengine = "{build}"')
    assert suspects(tmp_path) == expected
    assert set(table(tmp_path / "out", "logs").engine) == {"first", build}


@pytest.mark.parametrize(
    ("rig", "cycle"),
    [
        (Rig(gains={"air_flow": -0.04, "fuel_flow": 0.04}), MAP),
        (Rig(gains={"air_flow": -0.06}, breathing=1.15), MAP),
        (FAULTS["air_meter"], engine.Cycle(MAP.time_s, MAP.speed + 2, MAP.load)),
    ],
    ids=["both meters", "the engine changed", "off the map"],
)
def test_nothing_is_placed_on_doubtful_evidence(rig, cycle, tmp_path):
    write_sound(tmp_path)
    write(tmp_path, "fault", rig, 9, cycle)
    assert suspects(tmp_path) == {}
    assert "flow_or_leak" in table(tmp_path / "out", "logs").diagnosis.to_list()


def test_a_ratio_that_was_as_far_off_in_the_earlier_logs_places_nothing(tmp_path):
    # The earlier logs pass with the air meter 2 % low. At 3.9 % low the log warns, but has moved by under three sigma.
    for night in range(4):
        write(tmp_path, f"sound{night}", Rig(gains={"air_flow": -0.019 + 0.0005 * night}), night)
    write(tmp_path, "fault", Rig(gains={"air_flow": -0.039}, breathing=0.985), 9)
    assert suspects(tmp_path) == {}
    assert "That does not settle it" in table(tmp_path / "out", "logs").diagnosis_message.str.cat()


def test_at_most_four_logs_of_one_day_count(tmp_path):
    for log in range(6):
        write(tmp_path, f"sound{log}", Rig(breathing=1 + 0.001 * log), log / 72)
    write(tmp_path, "fault", FAULTS["fuel_meter"], 9)
    assert suspects(tmp_path) == {"fault": "fuel_meter"}
    assert "Against 4 earlier logs" in table(tmp_path / "out", "logs").diagnosis_message.str.cat()
