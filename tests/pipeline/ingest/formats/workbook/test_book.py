import gzip
import io
import zipfile
from datetime import date, datetime, time

import numpy as np
import pytest

from tests.support.reading import close, read, refusal
from tests.support.workbooks import workbook

HEADER = ["speed [rpm]", "torque [Nm]"]


def test_the_sheet_with_the_channels_is_read_at_the_places_the_user_sees():
    data = [[], [None, "Title"], [None, *HEADER], [None, 900, "1,5"], [], [None, "901", 2.125], [None, "Mean", 1.8]]
    book = workbook(Notes=[["a", "b"]] + [[1, 2]] * 50, Empty=[], Data=data)
    log = read(book)
    assert (log["speed"], log["torque"]) == (close([900, 901]), close([1.5, 2.125]))
    assert (log.blocks[0].place(1), log.channels["speed"].origin) == ("sheet 'Data', row 6", "column 2 'speed'")
    assert read(gzip.compress(book)).rows == 2


def test_a_second_test_in_another_sheet_is_a_warning_and_can_be_chosen():
    book = workbook(One=[HEADER, [900, 1], [900, 1]], Two=[HEADER, [2000, 2]])
    assert "'Two'" in read(book).finding("other_sheets").message
    assert read(book, 'sheet = "two"')["speed"] == read(book, "sheet = 2")["speed"] == close([2000])
    assert "'One', 'Two'" in refusal(book, 'sheet = "Three"')


def test_error_cells_are_quoted_however_late_they_come():
    log = read(workbook(Data=[HEADER] + [[900, 1]] * 1200 + [["#DIV/0!", "#N/A"], [1e30, None]]))
    assert (log.texts("speed")[-2:], log.texts("torque")[-2:]) == (["#DIV/0!", "1e30"], ["#N/A", ""])
    assert np.isnan(log["speed"][-2])


@pytest.mark.parametrize("label", ["relative_humidity [%]", "relative_humidity [-]", "relative_humidity"])
def test_a_cell_shown_as_a_percentage_is_read_as_shown(label):
    def show_percent(sheet):
        sheet["B2"].number_format = "0.0%"

    assert read(workbook(show_percent, Data=[["speed [rpm]", label], [900, 0.415]]))["relative_humidity"] == close(
        [0.415]
    )


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["time"], [[datetime(2024, 3, 5, 23, 59, 59, 500_000)], [datetime(2024, 3, 6)]]),
        (["date", "time"], [[date(2024, 3, 5), time(23, 59, 59, 500_000)], [date(2024, 3, 6), time(0)]]),
    ],
)
def test_date_cells_across_midnight(names, cells):
    log = read(workbook(Data=[names + HEADER] + [[*row, 900, 1] for row in cells]))
    assert log.times == ["2024-03-05T23:59:59.500", "2024-03-06T00:00:00"]


def test_damage_is_refused():
    assert "damaged" in refusal(workbook(Data=[HEADER, [1, 2]])[:-200])
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    assert "empty" in refusal(workbook(Data=[]))


def test_a_zip_of_logs_says_to_unpack_it():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("log.csv", "a,b\n1,2\n")
    assert "Unpack" in refusal(packed.getvalue())


def test_every_other_sheet_is_named_and_one_that_could_be_a_log_is_a_warning():
    flows = [["air_flow [kg/h]", "fuel_flow [kg/h]", "speed [rpm]"], [300, 10, 900]]
    notes, fewer, vendor = [["Ran well"]], [row[:2] for row in flows], [["MF_IA", "FB_VAL"], [300, 10]]
    quiet = read(workbook(Data=flows, Notes=notes)).finding("other_sheets")
    assert (quiet.severity, "'Notes'" in quiet.message) == ("info", True)
    loud = read(workbook(Data=flows, Fewer=fewer, Vendor=vendor, Notes=notes)).finding("other_sheets")
    assert loud.severity == "warning"
    assert all(name in loud.message for name in ("'Fewer', 'Vendor'", "'Notes'", 'sheet = "*"'))


@pytest.mark.parametrize("other", [[[900, 1]] * 3, [["Air [kg/h]", "Fuel [kg/h]"], [300, 10]]])
def test_a_sheet_that_goes_on_without_a_header_or_under_short_names_is_a_warning(other):
    assert read(workbook(One=[HEADER, [900, 1]], Two=other)).finding("other_sheets").severity == "warning"


def test_a_nameplate_on_a_sheet_of_its_own_is_no_log():
    nameplate = [["Type", "Power [kW]", "Speed [rpm]"], ["D4", 110, 2200]]
    points = [["Punto", "Aria [kg/s]", "Gasolio [g/s]"], [1, 2, 6], [2, 3, 8]]
    log = read(workbook(Engine=nameplate, Data=points), "channels = { air_flow = 2, fuel_flow = 3 }")
    assert (log["air_flow"], log.finding("other_sheets").severity) == (close([2, 3]), "info")
