"""Rows of statistics and summary tables, against operating points that have such names."""

import openpyxl
import pytest

from tests.support.reading import close, read
from tests.support.workbooks import xlsx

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


POINTS = "point,air_flow [kg/s],torque [Nm]\nA,300,16\nB,450,12\nC,420,29\n"


@pytest.mark.parametrize(
    "row",
    [
        "SD,79.4,8.9",
        "Standard deviation,64.8,7.3",
        "Average of 3,390,19",
        "Average of 2,435,20.5",
        "Max,450,29",
        ",1170,57",
    ],
)
def test_a_row_that_the_numbers_bear_out_as_a_statistic_is_left_out(row):
    """The statistics of `POINTS`, by hand."""
    log = read(POINTS + row + "\n")
    assert (log.rows, log.finding("total_row").count) == (3, 1)


@pytest.mark.parametrize(
    "row",
    [
        "Gemiddelde,390,19",
        ",390,19",
        "Total,333,21",
        "Std,333,21",
        "Weighted,333,21",
        "Upper limit,900,90",
        "D,1170,57",
        "Average,333,21",
    ],
)
def test_a_row_in_doubt_is_kept_with_a_warning(row):
    log = read(POINTS + row + "\n")
    assert (log.rows, log.finding("doubtful_row").severity) == (4, "warning")


@pytest.mark.parametrize("row", ["Max,500,31", ",333,21", "D,420,29", "#2b,333,21"])
def test_an_operating_point_is_no_statistic(row):
    log = read(POINTS + row + "\n")
    assert (log.rows, log.rules & {"doubtful_row", "total_row", "remark_row"}) == (4, set())


def test_an_unlabelled_sum_under_a_long_sheet():
    rows = [[number, 300 + number, 2 * number] for number in range(1, 301)]
    log = read(xlsx([["point", "air_flow [kg/s]", "torque [Nm]"], *rows, [None, 90_000 + 45_150, 90_300]]))
    assert (log.rows, log.finding("total_row").count) == (300, 1)


def test_a_point_called_max_may_follow_loads():
    assert read("Load,air_flow [kg/s],torque [Nm]\n25%,120,3\n50%,210,6\nMax,480,19\n").rows == 3


def test_only_the_channels_decide():
    """The centre point holds the means of the set points, and the average a ratio of its own."""
    table = "Run,Rail,air_flow [kg/s],torque [Nm]\n1,600,101.3,3.12\n2,1000,188.2,5.31\n3,800,131.9,5.74\n"
    assert read(table + "Mean,800,137.1,4.55\n").rows == 4
    assert read(table + "Mean,777,140.5,4.72\n").rows == 3


def test_an_unlabelled_mean_is_told_from_a_centre_point_by_its_digits():
    table = "air_flow [kg/s],torque [Nm]\n101.3,3.12\n188.2,5.31\n131.9,5.74\n\n"
    assert read(table + "140.467,4.7233\n").rows == 3
    assert "doubtful_row" in read(table + "140.5,4.72\n").rules


def test_among_samples_the_label_decides():
    for first in ("time [s]", "Sample"):
        rows = "".join(f"{row},300,16\n" for row in range(150))
        assert read(f"{first},air_flow [kg/s],torque [Nm]\n{rows}Average,280,15\n").rows == 150


def test_a_label_in_the_last_column_and_a_sum_that_takes_in_the_average():
    assert read("air_flow [kg/s],torque [Nm],point\n300,16,A\n450,12,B\n420,29,C\n390,19,Average\n").rows == 3
    assert read(POINTS + "Average,390,19\nTotal,1560,76\n").rows == 3
