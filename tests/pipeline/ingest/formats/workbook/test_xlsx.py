import io
import re
import zipfile

import pytest

from tests.support.reading import close, read, refusal
from tests.support.workbooks import xlsx

HEADER = ["air_flow [kg/s]", "fuel_flow [kg/s]"]


def with_results(book, result):
    """The workbook with this stored as the result of each formula."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as original, zipfile.ZipFile(saved, "w") as copy:
        for name in original.namelist():
            copy.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>%s</v>" % result, original.read(name)))
    return saved.getvalue()


@pytest.mark.parametrize("placeholder", [b"", b"0"])
def test_formulas_without_results_are_named_as_the_cause(placeholder):
    book = xlsx([HEADER, [3, "=A2/2"], [3, "=A3/2"]])
    message = refusal(with_results(book, placeholder))
    assert message.startswith("fuel_flow")
    assert "save it" in message
    assert read(with_results(book, b"1.5"))["fuel_flow"] == close([1.5, 1.5])


def test_one_formula_without_a_result_is_found():
    assert "row 3, column 2" in read(xlsx([HEADER, [3, 1], [3, "=A3/2"]])).finding("uncalculated_formula").message
