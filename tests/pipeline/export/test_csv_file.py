import pytest

from pipeline.export.csv_file import as_inert_text
from tests.support.exports import exported


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\uff1dA1"),
        *("007", "1e30", "1,5", "12 %", "(3)", "$4", "3-4", "2026-03-02T09:00", "9:00 PM", "MAR1", "2 Sept"),
        *("Monday, March 2, 2026", "TRUE", "#N/A", "https://example.com", "www.example.com", r"\\share\logs"),
    ],
)
def test_what_a_spreadsheet_would_interpret_gets_an_apostrophe(text):
    assert as_inert_text(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "-", "%", "co2", "2026-03-02_map.csv", "March map", "5 rows; see line 3"])
def test_other_text_is_left_alone(text):
    assert as_inert_text(text) == text


def test_no_formula_begins_after_another_countrys_separator():
    assert as_inert_text("a;=1+1\n@b") == "a;'=1+1\n'@b"


def test_the_file_guards_a_logs_text_and_tells_excel_its_encoding(two_cells, tmp_path):
    rows = exported(two_cells, tmp_path / "a.csv", ["extras"], logs=["berlin/map.csv"])
    assert [row["Text"] for row in rows[1:3]] == ["'=1+1", "ok"]
    assert (tmp_path / "a.csv").read_bytes().startswith(b'\xef\xbb\xbf"Log"')
