"""Rows of statistics and summary tables, against operating points that have such names."""

import openpyxl
import pytest

from tests.support.reading import close, read

HEADER = "Point,speed [rpm],torque [Nm]\n"
CASES = [
    ("1,900,5\n2,800,7\nAverage,850,6\nMin,800,5\nMax,900,7\n", [900, 800], "total_row"),
    ("1,900,5\n2,800,7\nMin,800,5\nMax,900,7\nAverage,850,6\n", [900, 800], "total_row"),
    ("1,700,1\n\n2,800,7\n3,900,5\nMin,800,5\nAverage,850,6\n4,700,1\n", [700, 800, 900, 700], "total_row"),
    ("A,900,5\nB,800,7\nMin,800,5\nMax,900,7\n", [900, 800], "total_row"),
    ("1,900,5\n2,800,7\nMax,900,7\n", [900, 800], "total_row"),
    ("1,900,5\n2,800,7\n\nSummary\nPower,BSFC,Eff\n45,220,38\n", [900, 800], "other_table"),
    ("1,900,5\n2,800,7\n\nPower,BSFC,Eff\nkW,g/kWh,%\n45,220,38\n", [900, 800], "other_table"),
    (f"1,900,5\n2,800,7\nSummary\n{HEADER}1,850,6\n{HEADER}3,700,1\n", [900, 800, 700], "other_table"),
    ("1,900,5\n2,800,7\nmax,900,7\n4,700,1\n", [900, 800, 900, 700], None),
    ("1,900,5\n2,800,7\nmax,990,9\n", [900, 800, 990], None),
    ("idle,700,1\nmin,800,2\nmax,990,9\n", [700, 800, 990], None),
    ("idle,700,1\nmin,800,2\nmax,990,9\nAverage,830,4\n", [700, 800, 990], "total_row"),
    ("A,700,1\nB,800,3\nAverage,750,2\nmax,990,9\n", [700, 800, 990], "total_row"),
]


def as_workbook(text, path):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(path)
    return path


@pytest.mark.parametrize("in_workbook", [False, True])
@pytest.mark.parametrize(("rows", "speeds", "rule"), CASES)
def test_statistics_are_left_out_and_operating_points_are_kept(rows, speeds, rule, in_workbook, tmp_path):
    log = read(as_workbook(HEADER + rows, tmp_path / "log.xlsx") if in_workbook else HEADER + rows)
    assert log["speed"] == close(speeds)
    assert log.rules & {"total_row", "other_table"} == {rule} - {None}


def test_a_summary_longer_than_a_footer_under_a_long_log():
    log = read(HEADER + "1,900,5\n" * 3000 + "\nSummary\nPower,BSFC,Eff\n" + "45,220,38\n" * 60)
    assert (log.rows, log.finding("other_table").count) == (3000, 62)


@pytest.mark.parametrize("remark", ["\nOperator,JS\n", "\nSummary\n"])
def test_rows_under_a_remark_stay_data(remark):
    assert read(f"{HEADER}1,900,5\n2,800,7\n{remark}3,700,1\n")["speed"][-1] == 700
