import numpy as np
import pytest

from tests.support.reading import close, read, refusal

NAN = np.nan


def table(cells, other="7"):
    return "torque [Nm];other\n" + "".join(f"{cell};{other}\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5", " 2 ", "+3.", ".5", "1E3", "1.5D+02", "'4.5"], [1.5, 2, 3, 0.5, 1000, 150, 4.5]),
        (["\u22121.5", "(2.5)", "3.5-", "\uff11\uff12"], [-1.5, -2.5, -3.5, 12]),
        (["1,234.5", "1,234", "1 234.5", "1'234.5"], [1234.5, 1234, 1234.5, 1234.5]),
        (["1.234,5", "1.234", "1\xa0234,5", "0,5", "1,5e2"], [1234.5, 1234, 1234.5, 0.5, 150]),
        (["1.5 Nm", "2 kNm", "3 kg"], [1.5, 2000, NAN]),
        (["1.5", "2.5", "1,5", "1.2.3", "1 2", "12²"], [1.5, 2.5, NAN, NAN, NAN, NAN]),
        (["1", "", "-", "#DIV/0!", "inf", "NaN", "1e999", "0x10", "<5", "1_0"], [1] + [NAN] * 9),
    ],
)
def test_spellings_of_numbers(cells, expected):
    log = read(table(cells))
    assert log["torque"] == close(expected)
    assert log.texts("torque") == [cell.strip() for cell in cells]


@pytest.mark.parametrize(
    ("other", "cell", "expected"), [("0,5", "", 1.234), ("0.5", "", 1234), ("7", 'decimal = ","', 1.234)]
)
def test_three_digits_after_a_comma_follow_the_rest_of_the_file(other, cell, expected):
    assert read(table(["1,234"], other), cell)["torque"] == close([expected])


def test_three_digits_after_a_comma_ask_when_nothing_tells():
    assert 'decimal = ","' in refusal(table(["1,234", "2,345"]))


def test_a_decimal_comma_that_first_appears_late():
    assert read(table(["0"] * 70_000 + ["0,25"]))["torque"][-1] == 0.25


def test_sentinels():
    log = read(table(["-9999", "655.35", "5"]), "sentinels = [-9999]\nchannels.torque = { sentinels = [655.35] }")
    assert log["torque"] == close([NAN, NAN, 5])


@pytest.mark.parametrize("cells", [["1.250", "850"], ["1.250"] * 60 + ["850"]])
def test_thousands_dots_beside_whole_numbers_ask(cells):
    assert 'decimal = ","' in refusal(table(cells))
    assert read(table(cells), 'decimal = ","')["torque"][[0, -1]] == close([1250, 850])


@pytest.mark.parametrize(
    ("cells", "other"), [(["1.250", "850.000"], "7"), (["1.250", "850"], "0.5"), (["1.250", "850", "1250"], "7")]
)
def test_three_decimals_are_read_when_nothing_speaks_against_them(cells, other):
    assert read(table(cells, other))["torque"][:2] == close([1.25, 850])


def test_thousands_dots_that_would_make_a_reading_absurd_ask():
    text = "speed [rpm];torque [Nm]\n1.500;400\n1.800;420\n"
    assert 'decimal = ","' in refusal(text)
    assert read(text, 'decimal = ","')["speed"] == close([1500, 1800])


@pytest.mark.parametrize("cell", ["300 ± 3", "300±3", "300 +/- 3.5"])
def test_a_stated_uncertainty_is_passed_over(cell):
    assert read(f"speed [rpm],torque [Nm]\n900 ± 5,{cell}\n")["torque"] == close([300])


def test_a_speed_that_looks_grouped_among_decimals_is_a_warning():
    assert read("speed [rpm];torque [Nm]\n1.500;400.5\n").finding("thousands_separator").severity == "warning"
