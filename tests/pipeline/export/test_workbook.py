import openpyxl
import pytest

from schemas.errors import UsageError
from tests.support.exports import exported
from tests.support.logs import run_night, write_log
from tests.support.report import write_log_with_doubtful_nox

TEXTS = ["=1+1", "{=A1}", "+A1", "@A1", "https://example.com", "TRUE", "#REF!", "3-4", "<r><t>a</t></r>", "<b>&"]


def test_a_logs_text_stays_text(tmp_path):
    write_log(tmp_path / "inbox/=A1.csv", {"remark": TEXTS, "speed [rpm]": ["1e30"] + [900] * (len(TEXTS) - 1)})
    (tmp_path / "inbox/dynogas.toml").write_text('[cells.default]\nextras = ["remark"]')
    run_night(tmp_path / "inbox", tmp_path / "out")
    sheets = exported(tmp_path / "out", tmp_path / "a.xlsx", ["extras", "findings"])
    assert [(row["Log"], row["Text"]) for row in sheets["Extras"][1:]] == [("=A1.csv", text) for text in TEXTS]
    assert [type(row["Example"]) for row in sheets["Findings"] if row["Channel"] == "speed"] == [str]
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type in ("f", "e") or cell.hyperlink]


def test_the_headings_stay_in_view_and_numbers_are_rounded_only_for_show(two_cells, tmp_path):
    exported(two_cells, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Points", "Logs", "Checks", "Causes", "Findings", "Point extras", "About"]
    points = book["Points"]
    assert (points.freeze_panes, points.auto_filter.ref[:3]) == ("B3", "A2:")
    bsfc = next(column[2] for column in points.columns if column[0].value == "BSFC")
    assert (bsfc.number_format, bsfc.value) == ("0.0", pytest.approx(212.2066, abs=1e-4))
    assert ("Points", "BSFC", "g/kWh", "bsfc_g_kwh") in [row[:4] for row in book["About"].values]


def test_one_row_more_than_a_sheet_holds_is_an_error(two_cells, tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.export.workbook._SHEET_ROWS", 11)
    assert len(exported(two_cells, tmp_path / "a.xlsx", ["points"])["Points"]) == 10
    monkeypatch.setattr("pipeline.export.workbook._SHEET_ROWS", 10)
    with pytest.raises(UsageError, match=r"9 rows, and a sheet holds 8 .* \.csv"):
        exported(two_cells, tmp_path / "b.xlsx", ["points"])
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]


def test_a_long_wait_is_announced(two_cells, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pipeline.export.workbook._MANY_ROWS", 8)
    exported(two_cells, tmp_path / "a.xlsx", ["points"])
    assert capsys.readouterr().out.startswith("Writing 9 rows")


def test_values_in_doubt_are_marked_and_no_others(tmp_path):
    write_log_with_doubtful_nox(tmp_path / "inbox/a.csv")
    run_night(tmp_path / "inbox", tmp_path / "out")
    exported(tmp_path / "out", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    for sheet in (book["Points"], book["Logs"]):
        marked = {column[0].value for column in sheet.columns if column[2].font.italic}
        assert marked
        assert all("NOx" in label for label in marked)
    assert "Sheet" in [row[0] for row in book["About"].values]
