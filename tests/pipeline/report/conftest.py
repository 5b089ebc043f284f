"""One small dataset with every kind of page, and a real headless Chromium that opens it from disk."""

import shutil

import numpy as np
import pytest

from pipeline.run.finish import rebuild_dataset
from pipeline.store.catalog import read_record
from schemas.tables.cycles import CycleResult, MatchedMode
from tests.support import engine
from tests.support.logs import run_night
from tests.support.report import MAP_LOADS, MAP_SPEEDS, PURGES_S, write_points

CONFIG = """
timezone = "Europe/Berlin"
flame = false
[fuels.b7]
h_to_c = 1.85
[cells.mapped]
files = ["mapped/*"]
engine = "no. 1"
[[cells.mapped.overrides]]
from = 2026-03-02
fuel = "b7"
[[cells.mapped.overrides]]
from = 2026-03-04
rated_power = "130 kW"
"""


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """Five days of a map, on the last of which the air meter reads 8 % low, and three logs of another cell."""
    inbox, out = tmp_path_factory.mktemp("inbox"), tmp_path_factory.mktemp("out")
    (inbox / "dynogas.toml").write_text(CONFIG)
    for day in range(1, 6):
        rig = engine.Rig(gains={"air_flow": -0.08 * (day == 5)})
        write_points(inbox / f"mapped/day_{day}.csv", MAP_SPEEDS, MAP_LOADS, rig, f"2026-03-0{day} 09:00")
    speeds = np.linspace(0, 1, 6)
    write_points(inbox / "other/propeller.csv", speeds, (0.3 + 0.7 * speeds) ** 2, engine.Rig(gains={"co2": 0.06}))
    write_points(inbox / "other/cycle.csv", [0.5] * 3, [1.0, 0.5, 0.25])
    time_s = np.arange(400.0)
    load = np.where((time_s >= 200) & (time_s < 230), -1, 0.5 + 0.4 * np.sin(time_s / 3))
    log = engine.simulate(engine.Rig(gains={"o2": 0.1}), engine.Cycle(time_s, 0.5 + 0.4 * np.sin(time_s / 7), load))
    for start, end in PURGES_S:
        log.loc[start : end - 1, ["co2_dry [%]", "o2_dry [%]", "thc_wet [%]"]] = 0.04, 20.9, 0.0
    engine.write(log, inbox / "other/transient.csv")
    assert not run_night(inbox, out, report=True).failures
    _give_a_cycle_and_uncertainties(next(out.glob("records/other-cycle*")))
    assert not rebuild_dataset(out)
    return out / "report"


def _give_a_cycle_and_uncertainties(path):
    """Round figures, so that the tests see the report's own work and not that of the calculations."""
    record = read_record(path)
    modes = [
        MatchedMode(number=1, label="full load", weight=0.25, points=[1]),
        MatchedMode(number=2, label="half load", weight=0.75, points=[2]),
    ]
    cycle = CycleResult(name="two modes", modes=modes, weighted={"nox_weighted_g_kwh": 4.321})
    points = record.results.points | {"brake_efficiency": [0.4, 0.42, 0.3], "brake_efficiency_u95": [0.005] * 3}
    results = record.results.model_copy(update={"cycle": cycle, "points": points})
    path.write_text(record.model_copy(update={"results": results}).model_dump_json())


@pytest.fixture(scope="module")
def watched_page():
    """One page for all the tests, since each new one starts a process and compiles Plotly again; and its trouble."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        browser, trouble = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"]), []
        page = browser.new_page(offline=True, timezone_id="America/Chicago")
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        yield page, trouble


@pytest.fixture
def page(watched_page):
    page, trouble = watched_page
    trouble.clear()
    page.set_viewport_size({"width": 1366, "height": 768})
    yield page
    assert trouble == []
