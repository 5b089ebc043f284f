"""Each kind of workbook must give what its cells show."""

import io
import struct
from itertools import groupby

import pytest
import xlrd
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.ingest.formats.workbook import book
from tests.support.reading import close, read
from tests.support.workbooks import Percent, TimeOfDay, ods, xls, xlsx

every_kind = pytest.mark.parametrize("write", [xlsx, xls, ods])


@every_kind
def test_percent_and_error_cells(write):
    log = read(write([["relative_humidity [%]", "torque [Nm]"], [Percent(0.55), 1], [Percent(0.4), "#DIV/0!"]]))
    assert (log["relative_humidity"], log.texts("torque")) == (close([0.55, 0.4]), ["1", "#DIV/0!"])


@every_kind
def test_merged_names_and_units(write):
    titled = [["speed [rpm]", "Flows"], [None, "air_flow [kg/s]", "fuel_flow [g/s]"], [900, 2, 3]]
    with_units = [["speed [rpm]", "air_flow", "fuel_flow"], [None, "g/s"], [900, 2000, 3]]
    for rows, across in ((titled, 0), (with_units, 1)):
        log = read(write(rows, [(0, 1, 0, 0), (across, across, 1, 2)]))
        assert (log["speed"], log["air_flow"], log["fuel_flow"]) == (close([900]), close([2]), close([0.003]))


@every_kind
def test_a_wide_name_and_a_wide_remark_stand_once(write):
    rows = [["speed [rpm]", None, "torque [Nm]"], [900, None, 1], ["Warm engine"], [950, None, 2]]
    log = read(write(rows, [(0, 0, 0, 1), (1, 1, 0, 1), (2, 2, 0, 2)]))
    assert (log["speed"], log.finding("remark_row").count) == (close([900, 950]), 1)


@every_kind
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from([900, 1500]), st.sampled_from([98, 99])), min_size=1, max_size=12),
    st.integers(0, 3),
)
def test_merging_equal_neighbours_changes_no_value(write, points, margin):
    rows = [[None] * margin + [speed, baro, 0.37 * 2**index] for index, (speed, baro) in enumerate(points)]
    merges = []
    for column in (0, 1):
        for _, run in groupby(range(len(points)), key=lambda index, column=column: points[index][column]):
            first, *others = run
            merges += [(first + 1, others[-1] + 1, margin + column, margin + column)] if others else []
            for index in others:
                rows[index][margin + column] = None
    log = read(write([[None] * margin + ["speed [rpm]", "baro_pressure [kPa]", "torque [Nm]"], *rows], merges))
    assert list(zip(log["speed"].round(), log["baro_pressure"] / 1e3, strict=True)) == points


@pytest.mark.parametrize(
    ("write", "corner"), [(xlsx, (1_048_575, 16_383)), (ods, (1_048_575, 16_383)), (xls, (65_535, 255))]
)
def test_a_far_cell_is_a_finding_at_its_own_place(write, corner):
    """Held as a rectangle, the larger of these sheets would take 500 GB."""
    rows = [
        [],
        ["speed [rpm]", None, None, "relative_humidity"],
        [900, None, None, Percent(0.5)],
        [None, None, None, Percent(0.4)],
    ]
    log = read(write(rows, [(2, 3, 0, 0)], {corner: 1}))
    assert (log["speed"], log["relative_humidity"]) == (close([900, 900]), close([0.5, 0.4]))
    assert (log.blocks[0].place(1), log.channels["relative_humidity"].origin[:8]) == ("sheet 'Data', row 4", "column 4")
    assert f"row {corner[0] + 1}" in log.finding("remark_row").message


@every_kind
def test_a_number_that_heads_a_band_of_rows_is_no_reading_of_the_other_channels(write):
    log = read(write([["speed [rpm]", "torque [Nm]"], [900, 1], [1500], [1500, 2]], [(2, 2, 0, 1)]))
    assert log["torque"] == close([1, float("nan"), 2])


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_time_that_is_filled_down_past_midnight(kind):
    rows = [["time", "torque [Nm]"], *([TimeOfDay((86_398 + second) / 86_400), 1] for second in range(4))]
    assert read({"xlsx": xlsx, "xls": xls}[kind](rows)).elapsed_s == close([0, 1, 2, 3])


def test_an_xls_with_overlapping_sectors_keeps_its_percents():
    """The root entry of the compound file is made to claim the workbook's first sector for its small streams."""
    contents = bytearray(xls([["relative_humidity [%]", "torque [Nm]"], [Percent(0.6), 1]]))
    root = contents.index("Root Entry".encode("utf-16-le"))
    contents[root + 116 : root + 124] = struct.pack("<ii", 0, 512)
    with pytest.raises(xlrd.compdoc.CompDocError, match="corruption"):
        xlrd.open_workbook(file_contents=bytes(contents), logfile=io.StringIO())
    assert read(bytes(contents))["relative_humidity"] == close([0.6])


def test_an_xls_whose_formats_cannot_be_read_says_so(monkeypatch):
    monkeypatch.setattr(book, "xls_sheets", lambda path: None)
    log = read(xls([["relative_humidity [%]", "torque [Nm]"], [Percent(0.6), 1]]))
    assert ".xlsx" in log.finding("unreadable_formats").message
