"""The pages in a real headless Chromium, opened from disk."""

import shutil
from urllib.parse import urldefrag

import pytest
from playwright.sync_api import sync_playwright

from tests.support.logs import SAMPLE_DATA, run_night, write_log

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH"),
    pytest.mark.xdist_group("browser"),
]

MARKUP = "<img src=x onerror=alert(1)>"
ALL_DRAWN = "[...document.querySelectorAll('.plot')].every(plot => plot.querySelector('.main-svg .trace'))"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    trouble = []
    with browser.new_context(viewport={"width": 1366, "height": 768}, offline=True) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        yield page
    assert trouble == []


def visit_all(page, index):
    """Follows every link, and yields at each page once its plots are drawn."""
    waiting, seen = [index.as_uri()], set()
    while waiting:
        if (url := waiting.pop()) not in seen:
            seen.add(url)
            page.goto(url)
            page.wait_for_function(ALL_DRAWN)
            waiting += [
                urldefrag(link).url for link in page.eval_on_selector_all("a[href]", "as => as.map(a => a.href)")
            ]
            yield url


def test_every_page_is_linked_and_draws_its_plots(page, sample_dataset):
    report = sample_dataset / "report"
    plots = {}
    for url in visit_all(page, report / "index.html"):
        plots[url] = page.locator(".plot").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    assert plots.keys() == {path.as_uri() for path in report.rglob("*.html")}
    assert all(count >= 4 for url, count in plots.items() if "/logs/" in url)


def test_the_first_screen_names_the_planted_fault(page, sample_dataset):
    page.goto((sample_dataset / "report/index.html").as_uri())
    row = page.locator("#attention tr", has_text="map_wednesday")
    assert all(words in row.inner_text() for words in ("fail", "CO2 reads"))
    assert row.bounding_box()["y"] < 500
    row.get_by_role("link").click()
    assert "CO2 reads" in page.locator(".verdict").inner_text()


def test_text_from_logs_and_names_stays_text(page, tmp_path):
    cell = tmp_path / "inbox" / f"{MARKUP} #1"
    write_log(cell / "bad cell.csv", {"air_flow [kg/h]": [300, f"</script>{MARKUP}", 300]})
    write_log(cell / "refused.csv", {"air_flow [kg/h]": None, MARKUP: 1})
    shutil.copy(SAMPLE_DATA / "gasoline_cell/enrichment.csv", cell / f"{MARKUP}.csv")
    assert not run_night(tmp_path / "inbox", tmp_path / "out", report=True).failures
    for url in visit_all(page, tmp_path / "out/report/index.html"):
        assert MARKUP in page.locator("body").inner_text()
        assert page.locator("img").count() == 0
        if "/cells/" in url:
            page.evaluate("Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])")
            assert f"{MARKUP}.csv" in page.locator(".hoverlayer").text_content()
