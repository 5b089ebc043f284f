"""What a log's page holds. The expected values are the simulated rig's own, or are worked out by hand."""

import json
import re

import numpy as np
import pytest

from pipeline.report.plots.maps import map_plots
from pipeline.report.points import ShownPoints
from pipeline.store.catalog import read_record
from tests.support.report import MAP_LOADS, PURGES_S, figures_in, page_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def test_the_evidence_for_a_meter_is_that_of_its_sentence(report):
    figures = figures_in(page_of(report, "day_5"))
    air, fuel = figures["The meters against 3 earlier logs"]["data"]
    assert "Against 3 earlier logs" in page_of(report, "day_5").read_text()
    # The engine's maps are quadratics, which miss single points by a little.
    assert (np.mean(air["y"]), np.mean(fuel["y"])) == pytest.approx((-8, 0), abs=0.3)
    assert figures["Lambda, exhaust against flows"]["data"][0]["y"] == pytest.approx([100 / 0.92 - 100] * 16, abs=0.2)


def test_the_evidence_for_an_analyser_shows_it_off_and_the_other_sound(report):
    figures = figures_in(page_of(report, "propeller"))
    assert figures["CO2 against the flows"]["data"][0]["y"] == pytest.approx([6] * 6, abs=0.1)
    assert figures["O2 against the flows"]["data"][0]["y"] == pytest.approx([0] * 6, abs=0.02)


def test_the_evidence_in_a_transient_leaves_the_purges_out(report):
    residuals = figures_in(page_of(report, "transient"))["CO2 against the flows"]["data"][0]["y"]
    known = [residual for residual in residuals if residual is not None]
    assert len(known) > 20
    assert known == pytest.approx([0] * len(known), abs=0.1)


def test_each_purge_and_the_fuel_cut_are_shaded_and_not_what_lies_between(report):
    shaded = json.loads(re.search('id="shaded">(.*)</script>', page_of(report, "transient").read_text())[1])
    assert {each["reason"]: each["ends"] for each in shaded} == {
        "fuel cut": [200, 230],
        "analysers off the exhaust": list(np.ravel(PURGES_S)),
        "analysers settling": [54, 60, 80, 86, 194, 200, 230, 236, 314, 320, 340, 346],  # 6 s on either side
    }


def test_a_log_with_power_and_no_torque_is_mapped_all_the_same(report):
    results = read_record(next(report.parent.glob("records/*day_1*"))).results
    points = {name: values for name, values in results.points.items() if name != "torque_nm"}
    plots = map_plots(ShownPoints(results.model_copy(update={"points": points})))
    assert plots[0].traces[0]["y"] == pytest.approx(400 * MAP_LOADS, abs=0.01)


def test_a_log_of_flows_alone_opens_with_its_exhaust_gas(sample_dataset):
    page = next(sample_dataset.glob("report/logs/five_inputs*")).read_text(encoding="utf-8")
    assert 'class="verdict' not in page
    assert page.partition("<dt>")[2].startswith("H2O wet")
    assert '"views":[["Exhaust gas"' in next(sample_dataset.glob("report/points/five_inputs*")).read_text("utf-8")
