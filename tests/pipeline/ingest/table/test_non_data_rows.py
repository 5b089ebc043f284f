import pytest

from pipeline.ingest.formats import encoding
from tests.support.reading import close, read
from tests.support.workbooks import xlsx

LOG = [["point", "air_flow [kg/s]", "torque [Nm]"], ["A", 300, 16], ["B", 450, 12]]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("write", [csv, xlsx])
@pytest.mark.parametrize("heading", [[["Summary"], ["Cycle", "Peak", "Angle"]], [["Cycle", "Peak [bar]", "Angle"]]])
def test_a_long_table_below_the_log_is_left_out_and_the_log_may_go_on(write, heading):
    log = read(write([*LOG, [], *heading, *([cycle, 100, 8] for cycle in range(150)), [], *LOG]))
    assert (log["air_flow"], log.finding("other_table").count) == (close([300, 450] * 2), 150 + len(heading))


def test_a_table_that_is_left_out_may_span_chunks(monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK_BYTES", 2**17)
    log = read(csv([*LOG, [], ["Summary"], ["Cycle", "Peak", "Angle"], *([cycle, 100, 8] for cycle in range(40_000))]))
    assert (log.rows, log.finding("other_table").count) == (2, 40_002)


def test_many_rows_under_a_bare_line_of_words_are_kept_with_a_warning():
    log = read(csv([*LOG, [], ["oil", "was", "changed"], *([f"P{number}", 100, 8] for number in range(150))]))
    assert log["air_flow"][-150:] == close([100] * 150)
    assert "doubtful_row" in log.rules


@pytest.mark.parametrize("separator", [",", " "])
def test_a_point_named_with_a_hash_is_kept(separator):
    for position in (1, 3):
        log = read(
            csv(
                [["point", "air_flow[kg/s]", "torque[Nm]"], *LOG[1:position], ["#low-idle", 30, 1], *LOG[position:]]
            ).replace(",", separator)
        )
        assert (log["air_flow"][position - 1], log.finding("doubtful_row").count) == (30, 1)


def test_a_whole_row_that_is_commented_out_is_a_warning():
    log = read("time [s],air_flow [kg/s],torque [Nm]\n0,300,16\n# 1.5,310,17\n2,320,18\n")
    assert (log.rows, log.finding("remark_row").severity) == (2, "warning")
    assert log.log.description.details["rows"] == "2 read, 1 left out with a finding"


@pytest.mark.parametrize("write", [csv, xlsx])
@pytest.mark.parametrize(
    "remark", [["Fuel density", 0.835, "kg/L"], ["", "", "", "drop (bar)", 1.1], ["1) after service"], ["", "", 6.9]]
)
def test_a_remark_below_the_table_is_no_row(write, remark):
    header = [*LOG[0], "p_in [bar]", "p_out [bar]"]
    log = read(write([header, *([*row, 2, 0.9] for row in LOG[1:]), [], remark]))
    assert (log.rows, log.finding("remark_row").severity) == (2, "info")


def test_a_point_with_lost_readings_is_no_remark():
    assert read(csv([*LOG, ["C", "n/a", "n/a"]])).rows == 3
    assert read("time [s],air_flow [kg/s],torque [Nm]\n0,300,16\n\n1,timeout,no link\n").rows == 2
