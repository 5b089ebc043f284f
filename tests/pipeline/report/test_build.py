import numpy as np
import pytest

from pipeline.report import build
from tests.support.logs import run_night, table, write_log


def test_only_changed_pages_are_rebuilt(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    write_log(inbox / "one/a.csv"), write_log(inbox / "two/b.csv", rows=4)
    run_night(inbox, out, report=True)
    before = {path: path.stat().st_ctime_ns for path in out.glob("report/**/*.*")}
    write_log(inbox / "two/b.csv", rows=5)
    (log,) = run_night(inbox, out, report=True).logs
    changed = {path.name for path, stamp in before.items() if path.stat().st_ctime_ns != stamp}
    assert changed == {"index.html", "two.html", f"{log.log_id}.html"}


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
    assert "Composition and properties" in page.read_text()
    assert "Analysers over the log" not in page.read_text()


@pytest.mark.slow
def test_the_page_of_a_long_table_of_points_stays_under_2_mb(tmp_path):
    noise = np.random.default_rng(2).uniform(0.8, 1.2, (9, 30_000))
    typical = {"air_flow [kg/h]": 300, "fuel_flow [kg/h]": 10, "co2_dry [%]": 7, "o2_dry [%]": 11, "h2o_wet [%]": 7}
    typical |= {"nox_dry [ppm]": 500, "speed [rpm]": 1500, "torque [Nm]": 300, "exhaust_temp [K]": 700}
    columns = {name: list(value * row) for (name, value), row in zip(typical.items(), noise, strict=True)}
    write_log(tmp_path / "inbox/a.csv", columns)
    assert not run_night(tmp_path / "inbox", tmp_path / "out", report=True).failures
    (page,) = tmp_path.glob("out/report/logs/*.html")
    assert 100_000 < page.stat().st_size < 2_000_000
