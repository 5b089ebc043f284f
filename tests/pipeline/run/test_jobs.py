import pytest

from pipeline.run import contents
from pipeline.run.check_one import check_log
from tests.support.logs import BASIC, run_night, table, write_log
from tests.support.workbooks import workbook

EVERY_SHEET = '[cells.default]\nsheet = "*"\n'


def points(count):
    return [list(BASIC), *([300 + 7 * count + index**2, 10, 100, 1] for index in range(count))]


@pytest.fixture
def night(tmp_path):
    def run(config, **book):
        (tmp_path / "inbox").mkdir(exist_ok=True)
        (tmp_path / "inbox/dynogas.toml").write_text('min_age = "0 s"\n' + config)
        if book:
            (tmp_path / "inbox/week.xlsx").write_bytes(workbook(**book))
        summary = run_night(tmp_path / "inbox", tmp_path / "out")
        logs = table(tmp_path / "out", "logs").query("status == 'processed'")
        assert len(table(tmp_path / "out", "samples")) == logs["rows"].sum()
        return summary, dict(zip(logs["source"], logs["rows"], strict=True))

    return run


def test_each_sheet_is_a_log_and_only_a_new_one_is_processed(night, monkeypatch):
    _, rows = night(EVERY_SHEET, Mon=points(3), Notes=[["Ran well"]], Tue=points(5))
    assert rows == {"week.xlsx/Mon": 3, "week.xlsx/Tue": 5}
    summary, rows = night(EVERY_SHEET, Monday=points(3), Tue=points(5), Wed=points(2))
    assert {log.source: log.status for log in summary.logs} == {
        "week.xlsx/Monday": "processed",
        "week.xlsx/Wed": "processed",
    }
    assert rows == {"week.xlsx/Monday": 3, "week.xlsx/Tue": 5, "week.xlsx/Wed": 2}
    monkeypatch.setattr(contents, "sheets_of", lambda *given: pytest.fail("an unchanged workbook was opened"))
    assert night(EVERY_SHEET)[0].unchanged == 3


def test_a_change_of_the_setting_doubles_no_rows(night):
    assert night("", Mon=points(3), Tue=points(5))[1] == {"week.xlsx": 5}
    assert night(EVERY_SHEET)[1] == night("")[1] == {"week.xlsx/Mon": 3, "week.xlsx/Tue": 5}


def test_other_formats_in_such_a_cell_are_read_as_ever(night, tmp_path):
    write_log(tmp_path / "inbox/run.csv")
    assert night(EVERY_SHEET)[1] == {"run.csv": 3}


def test_check_gives_every_sheet_each_time(night, tmp_path):
    night(EVERY_SHEET, Mon=points(3), Tue=points(5))
    for out in (None, tmp_path / "out"):
        records, *_ = check_log(tmp_path / "inbox/week.xlsx", None, out)
        assert [record.results.overview.rows for record in records] == [3, 5]
