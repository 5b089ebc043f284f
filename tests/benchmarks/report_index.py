"""The report of 10,000 logs: how long its index takes to load and to filter, and what a night adds to it."""

import os
import shutil
import statistics
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from playwright.sync_api import sync_playwright

from pipeline.report import update_report
from pipeline.run.finish import update_tables
from pipeline.store.catalog import read_record
from pipeline.store.dataset import open_dataset
from schemas.paths import DatasetPaths, log_id_of
from tests.support import engine
from tests.support.logs import run_night
from tests.support.report import MAP_LOADS, MAP_SPEEDS, write_points

FEW_LOGS, MANY_LOGS, NEW_LOGS, CELLS, LOADS_TIMED = 100, 10_000, 10, 10, 5
FAILING_ONE_IN = 7

# The browser's own clock, in seconds since it was asked for the page.
_WATCH = """window.seconds = {};
new MutationObserver(() => {
  if (document.querySelector("#logs tbody tr")) seconds.listed ??= performance.now() / 1e3;
  if (document.body?.ariaBusy === "false") seconds.drawn ??= performance.now() / 1e3;
}).observe(document, { subtree: true, childList: true, attributeFilter: ["aria-busy"] });"""
_FILTER = """words => {
  const start = performance.now(), field = document.querySelector("[name=words]");
  field.value = words;
  field.dispatchEvent(new Event("input", { bubbles: true }));
  document.body.getBoundingClientRect();
  return (performance.now() - start) / 1e3;
}"""


def measure():
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser")
        )
        few, many = (_timings(Path(name) / str(count), count, browser) for count in (FEW_LOGS, MANY_LOGS))
    return [
        ("Index loaded with its plots drawn: 10,000 logs over 100", many["drawn"] / few["drawn"], "at most 2"),
        ("Seconds until the index of 10,000 logs can be filtered (not a ratio)", many["listed"], "under 1"),
        ("Seconds until its ten plots are drawn too (not a ratio)", many["drawn"], ""),
        ("Seconds to filter 10,000 logs by a word (not a ratio)", many["filtered"], ""),
        ("Seconds for the report when a night adds 10 logs to 10,000 (not a ratio)", many["night"], "a few"),
    ]


def _timings(folder, count, browser):
    paths = DatasetPaths(folder / "out")
    originals = _originals(folder)
    _file_copies(paths, originals, range(count))
    _update(paths, map_pages=lambda _, pages: map(_stand_in, pages))
    _file_copies(paths, originals, range(count, count + NEW_LOGS))
    night_s = _update(paths, map)
    loads = [_load(browser, paths.report / "index.html", count + NEW_LOGS) for _ in range(LOADS_TIMED)]
    return {name: statistics.median(load[name] for load in loads) for name in loads[0]} | {"night": night_s}


def _originals(folder):
    """A map that passes and one that fails, each as its record and its samples."""
    for name, gain in (("a", 0.0), ("b", 0.06)):
        rig = engine.Rig(gains={"co2": gain})
        write_points(folder / f"in/{name}.csv", MAP_SPEEDS, MAP_LOADS, rig, "2026-01-01 09:00")
    run_night(folder / "in", folder / "originals")
    paths = DatasetPaths(folder / "originals")
    records = [read_record(path) for path in sorted(paths.records.iterdir())]
    return [(record, paths.rows("samples", record.cell, record.log_id)) for record in records]


def _file_copies(paths, originals, numbers):
    """Files the originals' results under other names, cells and dates, which spares an hour."""
    paths.records.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        record, samples = originals[number % FAILING_ONE_IN == 0]
        results, cell, later = record.results, f"cell_{number % CELLS}", timedelta(hours=number)
        source = f"{cell}/endurance_map_{number:05}.csv"
        recipe = record.recipe.model_copy(update={"cell": cell})
        span = {end: getattr(results.overview, end) + later for end in ("start_time", "end_time")}
        # A real failure's sentence is its own, since it holds the log's figures.
        message = results.conclusion.diagnosis_message + f" ({number})" * (results.conclusion.verdict == "fail")
        conclusion = results.conclusion.model_copy(update={"diagnosis_message": message})
        results = results.model_copy(
            update={"recipe": recipe, "overview": results.overview.model_copy(update=span), "conclusion": conclusion}
        )
        outcome, log_id = record.outcome.model_copy(update={"source": source}), log_id_of(source)
        copy = record.model_copy(update={"log_id": log_id, "outcome": outcome, "recipe": recipe, "results": results})
        paths.record(log_id).write_text(copy.model_dump_json())
        paths.rows("samples", cell, log_id).parent.mkdir(parents=True, exist_ok=True)
        os.link(samples, paths.rows("samples", cell, log_id))


def _stand_in(page):
    """An empty page that counts as current. The index never reads a log's page."""
    for path in (page.path, page.points_path):
        path.parent.mkdir(exist_ok=True)
        path.touch()
        shutil.copystat(page.paths.record(page.log_id), path)


def _update(paths, map_pages):
    """Brings the tables and the report up to date, and returns the seconds that the report took."""
    with open_dataset(paths.root) as dataset:
        assert not update_tables(dataset)
        start = time.perf_counter()
        assert not update_report(dataset, False, map_pages)
        return time.perf_counter() - start


def _load(browser, index, count):
    with browser.new_context(offline=True) as context:  # a new one has nothing cached
        page = context.new_page()
        page.add_init_script(_WATCH)
        page.goto(index.as_uri())
        page.wait_for_function("seconds.drawn")
        assert page.locator(".plot .main-svg").count() >= CELLS
        filtered_s = page.evaluate(_FILTER, "map_00001")  # among the oldest
        assert page.locator("output").inner_text() == f"1 of {count:,}"
        return page.evaluate("seconds") | {"filtered": filtered_s}
