import re
import shutil

import numpy as np
import pytest

from pipeline.report import build
from pipeline.run.finish import rebuild_dataset
from tests.support.logs import ROOT, run_night, table, write_log


def test_only_changed_pages_are_rebuilt(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "one/a.csv"), write_log(inbox / "two/b.csv", rows=4)
    run_night(inbox, out, report=True)
    before = {path: path.stat().st_ctime_ns for path in out.glob("report/**/*.*")}
    write_log(inbox / "two/b.csv", rows=5)
    (log,) = run_night(inbox, out, report=True).logs
    changed = {path.name for path, stamp in before.items() if path.stat().st_ctime_ns != stamp}
    assert changed - {"two.html"} == {"index.html", "two.js", f"{log.log_id}.html", f"{log.log_id}.js"}


def test_a_failure_in_the_report_loses_no_data_and_is_made_good(tmp_path, monkeypatch):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(build, "log_page", lambda *_: 1 / 0)
        (failure,) = run_night(inbox, out, report=True).failures
    assert "The data are safe" in failure
    assert len(table(out, "samples")) == 3
    assert not run_night(inbox, out, report=True).failures
    (page,) = out.glob("report/logs/*.html")
    assert "3 steady points" in page.read_text()


def test_pages_of_another_layout_are_rebuilt_even_if_that_fails_once(tmp_path, monkeypatch):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(build, "log_page", lambda *_: "the old layout")
        patch.setattr(build, "_layout_version", lambda: b"0.1.0")
        run_night(inbox, out, report=True)
    with monkeypatch.context() as patch:
        patch.setattr(build, "log_page", lambda *_: 1 / 0)
        assert run_night(inbox, out, report=True).failures
    assert not run_night(inbox, out, report=True).failures
    assert "3 steady points" in next(out.glob("report/logs/*.html")).read_text()


@pytest.mark.parametrize("pattern", ["lists/*", "points/*"])
def test_a_deleted_script_comes_back(tmp_path, pattern):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "a.csv")
    run_night(inbox, out, report=True)
    (path,) = (out / "report").glob(pattern)
    path.unlink()
    run_night(inbox, out, report=True)
    assert path.exists()


def test_the_pages_of_a_dataset_of_the_first_release_build(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/dataset_v1", tmp_path / "out")
    assert not rebuild_dataset(out)
    assert {page.stem for page in out.glob("report/logs/*")} == set(table(out, "logs").log_id)
    assert "those of dynogas 0.1.0" in next(out.glob("report/logs/cell_1-map-*")).read_text(encoding="utf-8")


def test_a_cycle_that_holds_for_one_log_is_no_change_of_the_rig(tmp_path):
    for day, name in enumerate(("a", "d2", "c"), 1):
        write_log(tmp_path / f"in/{name}.csv", {"co2_dry [%]": 7.2}, start=f"2026-03-0{day}")
    overrides = "[[cells.default.overrides]]\nfiles = 'd2*'\ncycle = 'D2'\nrated_power = '50 kW'\n"
    (tmp_path / "in/dynogas.toml").write_text(overrides + "[[cells.default.overrides]]\nfiles = 'c*'\nflame = false")
    run_night(tmp_path / "in", tmp_path / "out", report=True)
    (page,) = (path.read_text(encoding="utf-8") for path in tmp_path.glob("out/report/**/*default*.html"))
    assert set(re.findall(r"Settings: [\w, ]+", page)) == {"Settings: flame"}


@pytest.mark.slow
def test_the_page_of_a_long_table_of_points_stays_under_2_mb(tmp_path):
    noise = np.random.default_rng(2).uniform(0.8, 1.2, (9, 30_000))
    typical = {"air_flow [kg/h]": 300, "fuel_flow [kg/h]": 10, "co2_dry [%]": 7, "o2_dry [%]": 11, "h2o_wet [%]": 7}
    typical |= {"nox_dry [ppm]": 500, "speed [rpm]": 1500, "torque [Nm]": 300, "exhaust_temp [K]": 700}
    columns = {name: list(value * row) for (name, value), row in zip(typical.items(), noise, strict=True)}
    write_log(tmp_path / "inbox/a.csv", columns)
    assert not run_night(tmp_path / "inbox", tmp_path / "out", report=True).failures
    page, points = (next(tmp_path.glob(f"out/report/{folder}/*")) for folder in ("logs", "points"))
    assert 100_000 < page.stat().st_size + points.stat().st_size < 2_000_000
