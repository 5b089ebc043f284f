"""The pages in a real headless Chromium, opened from disk."""

from urllib.parse import urldefrag

import numpy as np
import pytest

from tests.support.logs import run_night, write_log
from tests.support.report import FULL_LOAD, page_of, show, wait_until_drawn, write_log_with_doubtful_nox, write_points

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

MARKUP = "<img src=x onerror=alert(1)>"
# By how many pixels each row of each grid falls short of the grid's right edge.
GAPS = """[...document.querySelectorAll('.grid')].flatMap(grid => {
  const ends = new Map([...grid.children].map(each => [each.offsetTop, each.getBoundingClientRect().right]));
  return [...ends.values()].map(end => Math.round(grid.getBoundingClientRect().right - end));
})"""


def links_of(page):
    return {
        urldefrag(link).url.partition("?")[0] for link in page.eval_on_selector_all("a", "as => as.map(a => a.href)")
    }


def column(page, section, heading):
    labels = page.locator(f"{section} th span").all_inner_texts()
    return page.locator(f"{section} tbody td:nth-child({labels.index(heading) + 1})").all_inner_texts()


def traces(page, selector):
    return page.locator(f"{selector} .plot").first.evaluate("plot => plot.data")


def assert_is_tidy(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not any(page.evaluate(GAPS))


def test_the_index_names_the_fault_links_every_page_and_filters(page, report):
    show(page, report / "index.html")
    assert_is_tidy(page)
    assert links_of(page) == {path.as_uri() for path in report.rglob("*.html")}
    row = page.locator("#attention tr", has_text="day_5")
    assert all(words in row.inner_text() for words in ("fail", "Suspect: Air meter", "2026-03-05 09:00 CET"))
    assert row.bounding_box()["y"] < 500

    def listed():
        return sorted(name.rpartition("/")[2].removesuffix(".csv") for name in column(page, "#logs", "Log"))

    page.select_option("[name=word]", "fail")
    assert listed() == ["day_5", "propeller", "transient"]
    page.select_option("[name=cell]", "other")
    page.fill("[name=words]", "CO2 analyser PROP")
    assert (listed(), page.locator("output").inner_text()) == (["propeller"], "1 of 8")
    page.select_option("[name=word]", ""), page.select_option("[name=cell]", ""), page.fill("[name=words]", "")
    page.fill("[name=from]", "2026-03-02"), page.fill("[name=until]", "2026-03-03")
    assert listed() == ["day_2", "day_3"]


def test_the_filter_and_the_sorting_reach_logs_beyond_the_first_screenful(page, report):
    page.add_init_script("""const coded = text => ({texts: [text], of: Array(500).fill(0)});
      const ids = [...Array(500).keys()].map(number => `extra_${number}`), ones = Array(500).fill(1);
      if (location.search === "?big") globalThis.logsOfCell = new Map([["big", {ids, sources: ids,
        times: ids.map(() => "2020-01-01 00:00"),
        isDated: ones, points: ones, rows: ones, validRows: ones, word: coded("pass"), fuel: coded(""),
        engine: coded(""), sentence: coded(""), suspect: coded(""), corrections: coded("")}]]);""")
    page.goto((report / "index.html").as_uri() + "?big")  # The script stays with the page for the other tests.
    assert len(column(page, "#logs", "Log")) == 50
    page.get_by_role("button", name="Show more").click()
    assert len(column(page, "#logs", "Log")) == 200
    page.fill("[name=words]", "extra_49")
    page.get_by_role("button", name="Log", exact=True).dblclick()
    assert column(page, "#logs", "Log") == [f"extra_{number}" for number in (*range(499, 489, -1), 49)]


def test_a_mapping_test_opens_with_its_verdict_and_has_maps_within_its_points_and_curves(page, report):
    show(page, page_of(report, "day_5"))
    assert_is_tidy(page)
    assert "2026-03-05 09:00 to 09:30 CET" in page.locator(".facts").inner_text()
    words, plot = (page.locator(f".verdict {part}").first.bounding_box() for part in (".words", ".plot"))
    assert plot["x"] > words["x"] + words["width"]
    figures = page.locator(".figures")
    assert figures.bounding_box()["y"] < 600
    assert "107.2 kW\nat 3200 rpm, 320 Nm" in figures.inner_text()  # 320 Nm x 3200 rpm x 2 pi / 60
    assert page.locator("#series").count() == 0

    titles = [title.partition(",")[0] for title in page.locator("#maps figcaption").all_inner_texts()]
    assert titles == ["BSFC", "Brake efficiency", "Lambda", "NOx", "CO2 residual"]
    # Asks the drawn shapes themselves, a little under and a little over the full-load curve.
    is_painted = """(plot, places) => places.map(([speed, torque]) => {
      const place = new DOMPoint(plot._fullLayout.xaxis.l2p(speed), plot._fullLayout.yaxis.l2p(torque));
      return [...plot.querySelectorAll('.js-fill')].some(shade => shade.isPointInFill(place));
    })"""
    speeds = np.linspace(0.02, 0.98, 25)
    full_nm = 400 * np.interp(speeds, list(FULL_LOAD), list(FULL_LOAD.values()))
    for plot in page.locator("#maps .plot").all():
        for torque_nm, expected in ((full_nm - 4, True), (full_nm + 4, False), (0 * full_nm + 36, False)):
            places = np.column_stack([800 + 2400 * speeds, torque_nm]).tolist()
            assert plot.evaluate(is_painted, places) == [expected] * speeds.size
    assert len(next(trace for trace in traces(page, "#maps") if trace.get("name") == "measured points")["x"]) == 16

    assert [trace["name"] for trace in traces(page, "#curves")] == ["800 rpm", "1520 rpm", "2240 rpm", "3200 rpm"]
    assert traces(page, "#curves")[3]["x"] == pytest.approx([40, 133.33, 226.67, 320], abs=0.01)
    page.select_option("#curves select", "speed_rpm")
    wait_until_drawn(page)
    assert traces(page, "#curves")[3]["x"] == [3200] * 4


def test_a_propeller_curve_gets_curves_against_speed_and_no_map_and_fits_a_narrow_screen(page, report):
    page.set_viewport_size({"width": 600, "height": 900})
    show(page, page_of(report, "propeller"))
    assert_is_tidy(page)
    assert page.locator("#maps").count() == 0
    (torque,) = traces(page, "#curves")
    assert (torque["x"][0], torque["y"][0], torque["mode"]) == (800, 36, "lines+markers")


def test_a_cycle_has_its_modes_and_the_table_of_points_sorts(page, report):
    page.goto(page_of(report, "cycle").as_uri())
    assert "NOx, weighted\n4.321 g/kWh" in page.locator(".figures").inner_text()
    assert page.locator("#cycle tr").nth(2).inner_text().split("\t")[:6] == [
        "2",
        "half load",
        "0.75",
        "2",
        "2000",
        "200.0",
    ]
    assert column(page, "#points", "Brake efficiency") == ["40.0 ±0.5", "42.0 ±0.5", "30.0 ±0.5"]
    for order in (["3", "1", "2"], ["2", "1", "3"]):
        page.get_by_role("button", name="Brake efficiency").click()
        assert column(page, "#points", "Point") == order
    page.get_by_role("button", name="Conditions").click()
    assert column(page, "#points", "Barometer") == ["99.00"] * 3


def test_a_time_series_starts_with_speed_and_torque_and_shares_its_zoom(page, report):
    show(page, page_of(report, "transient"))
    assert_is_tidy(page)
    assert page.locator("#series figcaption").all_inner_texts()[:2] == ["Speed, rpm", "Torque, Nm"]
    strips = page.locator("#series .plot")
    assert page.locator("#series .shapelayer path").count() == 3 * strips.count()

    def ranges():
        return {tuple(each) for each in strips.evaluate_all("plots => plots.map(plot => plot._fullLayout.xaxis.range)")}

    def drag_over_the_second_quarter():
        area = strips.nth(1).locator(".nsewdrag")
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 30)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 30, steps=3)
        page.mouse.up()
        page.wait_for_selector("#series button:enabled")

    assert ranges() == {(0, 399)}
    for reset in (page.get_by_role("button", name="Whole log").click, strips.first.locator(".nsewdrag").dblclick):
        drag_over_the_second_quarter()
        (zoomed,) = ranges()
        assert zoomed == pytest.approx((100, 200), abs=2)
        reset(force=True)
        page.wait_for_selector("#series button:disabled")
        assert ranges() == {(0, 399)}


def test_a_cells_page_marks_changes_lays_one_log_over_another_and_opens_a_log(page, report):
    page.goto(page_of(report, "day_5").as_uri())
    page.get_by_role("link", name="Compare with another log").click()
    page.wait_for_selector("#compare .plot")
    wait_until_drawn(page)
    assert_is_tidy(page)
    assert page.locator(".verdict .shape-label-text").all_text_contents() == [" 1: fuel", " 2: settings"]
    assert all(told in page.locator("#changes").inner_text() for told in ("Fuel: diesel → b7.", "rated_power"))

    assert page.locator("[name=baseline] :checked").inner_text().endswith("day_4.csv")
    page.select_option("[name=baseline]", index=4)
    page.select_option("[name=quantity]", "air_flow_kg_s")
    page.wait_for_selector("#compare figcaption:text('Air flow')")
    wait_until_drawn(page)
    drawn = traces(page, "#compare")
    log, baseline = (
        np.concatenate([each["y"] for each in drawn if each["name"] == name]) for name in ("log", "baseline")
    )
    assert log / baseline == pytest.approx([0.92] * 16, abs=1e-4)
    differences = page.locator("#compare .plot").nth(1).evaluate("plot => plot.data[0].y")
    assert differences == pytest.approx(-0.08 * baseline, abs=0.01)

    page.locator(".verdict .trace.scatter", has=page.locator(".point")).last.locator(".point").nth(2).click(force=True)
    page.wait_for_url(page_of(report, "day_3").as_uri())


def test_text_from_logs_and_names_stays_text(page, tmp_path):
    cell = tmp_path / "inbox" / f"{MARKUP} #1"
    write_log(cell / "bad cell.csv", {"air_flow [kg/h]": [300, f"</script>{MARKUP}"]})
    write_log(cell / "refused.csv", {"air_flow [kg/h]": None, MARKUP: 1})
    write_points(cell / f"{MARKUP}.csv", [0.5], [0.5])
    assert not run_night(tmp_path / "inbox", tmp_path / "out", report=True).failures
    for path in tmp_path.glob("out/report/**/*.html"):
        show(page, path)
        assert MARKUP in page.locator("body").inner_text()
        assert page.locator("img").count() == 0
        if path.parent.name == "cells":
            assert f"{MARKUP}.csv" in page.locator("[name=log]").inner_text()
            page.evaluate("Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])")
            assert f"{MARKUP}.csv" in page.locator(".hoverlayer").first.text_content()


def test_values_in_doubt_are_marked_wherever_they_are_shown(page, tmp_path):
    write_log_with_doubtful_nox(tmp_path / "inbox/a.csv")
    run_night(tmp_path / "inbox", tmp_path / "out", report=True)
    show(page, next(tmp_path.glob("out/report/logs/*.html")))
    assert page.locator("#points mark").count() == 0
    page.get_by_role("button", name="Emissions", exact=True).click()
    assert [row.locator("mark").count() > 0 for row in page.locator("#points tbody tr").all()] == [True, False, False]
    assert page.locator("#totals tr", has_text="NOx").first.locator("mark").count() == 3
    marked = page.locator(".figures div", has=page.locator("mark")).locator("dt").all_inner_texts()
    assert all("NOx" in label for label in marked)
    nox = page.locator("#curves .plot").last.evaluate("plot => plot.data[0].marker.symbol")
    assert nox == ["circle", "circle", "circle-open-dot"]


def test_an_extra_channel_is_in_the_table_and_has_a_curve_and_its_name_stays_text(page, tmp_path):
    columns = {"fuel_flow [kg/h]": [5, 10, 15], "Oil [degC]": [80, 90, 100], "<i>Boost": [1.1, 1.5, 1.9]}
    write_log(tmp_path / "inbox/a.csv", columns)
    (tmp_path / "inbox/dynogas.toml").write_text('[cells.default]\nextras = ["Oil", "<i>Boost"]')
    run_night(tmp_path / "inbox", tmp_path / "out", report=True)
    show(page, next(tmp_path.glob("out/report/logs/*.html")))
    page.get_by_role("button", name="Other channels").click()
    assert column(page, "#points", "Oil") == ["80.0", "90.0", "100.0"]
    page.select_option("#curves select[name=extra]", label="<i>Boost")
    wait_until_drawn(page)
    assert traces(page, "#curves")[0]["y"] == [1.1, 1.5, 1.9]
    assert page.locator("#curves .ytitle").first.text_content() == "<i>Boost"
