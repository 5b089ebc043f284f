from datetime import datetime

import pytest

from pipeline.export.columns import sheet_columns
from schemas.tables.by_name import TABLES
from schemas.tables.display import display_of
from tests.support.exports import exported
from tests.support.logs import run_night, table, write_log


def test_points_come_back_in_the_units_in_which_they_were_logged(two_cells, tmp_path):
    units, first, *_ = exported(two_cells, tmp_path / "a.xlsx", logs=["berlin/map.csv"])["Points"]
    logged = {"Air flow": (300, "kg/h"), "Exhaust temperature": (412.3, "°C"), "NOx measured": (650, "ppm")}
    assert {label: (first[label], units[label]) for label in logged} == logged
    # By hand: 300 Nm at 1500 rpm is 47.124 kW, on 10 kg/h.
    assert (first["Brake power"], first["BSFC"]) == pytest.approx((47.124, 212.21), abs=0.005)
    assert (first["Log"], first["NOx basis"]) == ("berlin/map.csv", "dry")
    assert "THC measured" not in first


def test_times_are_as_the_cells_clock_showed_them_in_winter_and_summer(two_cells, tmp_path):
    units, *points = exported(two_cells, tmp_path / "a.csv", cells=["berlin"])
    assert units["Start"] == "Europe/Berlin"
    assert [point["Start"] for point in points[::3]] == ["2026-03-02 09:00:00", "2026-07-09 00:30:00"]


def test_each_row_names_its_zone_when_the_cells_differ(two_cells, tmp_path):
    last = exported(two_cells, tmp_path / "a.xlsx")["Points"][-1]
    assert (last["Start"], last["Time zone"]) == (datetime(2026, 7, 8, 23, 30, 40), "America/Detroit")


def test_a_checks_difference_and_its_unit_are_converted_together(two_cells, tmp_path):
    shown = next(row for row in exported(two_cells, tmp_path / "a.csv", ["checks"]) if row["Check"] == "co2")
    stored = table(two_cells, "checks").set_index(["log_id", "check"]).loc[shown["Log id"], "co2"]
    assert (stored.unit, shown["Unit"]) == ("mol/mol", "vol %")
    assert [float(shown[label]) for label in ("Difference", "Limit", "Bias")] == pytest.approx(
        [100 * stored.difference, 100 * stored.limit, 100 * stored.bias]
    )


def test_extras_stay_as_logged(two_cells, tmp_path):
    rows = exported(two_cells, tmp_path / "a.xlsx", ["extras"], logs=["berlin/map.csv"])["Extras"][1:]
    assert [row["Text"] or row["Value"] for row in rows] == ["=1+1", "ok", 1772438400001]


def test_samples_keep_every_row_its_fraction_of_a_second_and_a_column_that_begins_late(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.export.stored.BATCH_ROWS", 2)
    times = [f"2026-03-02 09:00:0{second}" for second in (0, 1, 2.5)]
    write_log(tmp_path / "inbox/a.csv", {"time": times, "speed [rpm]": ["#N/A", "#N/A", 900]})
    run_night(tmp_path / "inbox", tmp_path / "out")
    rows = exported(tmp_path / "out", tmp_path / "a.csv", ["samples"])[1:]
    assert [(row["Time"][17:21], row["Speed"]) for row in rows] == [("00.0", ""), ("01.0", ""), ("02.5", "900")]


@pytest.mark.parametrize("declared", TABLES.values(), ids=TABLES)
def test_a_sheet_has_every_declared_column_and_no_label_twice(declared):
    columns = sheet_columns(declared, has_one_zone=False)
    assert set(columns) >= set(declared.columns)
    assert len({display_of(column).label for column in columns}) == len(columns)
