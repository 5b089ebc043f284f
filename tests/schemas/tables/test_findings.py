import pytest

from schemas.rules import Rule


@pytest.mark.parametrize(
    ("rows", "count", "lead"),
    [
        ((5, 5), 1, "co2, data row 5"),
        ((1, 720), 720, "co2, data rows 1 to 720"),
        ((1, 720), None, "co2, data rows 1 to 720"),
        ((1, 720), 12, "co2, 12 rows within data rows 1 to 720"),
    ],
)
def test_a_finding_counts_its_rows_only_when_they_are_not_all_of_its_range(rows, count, lead):
    assert Rule.MISSING.finding("Blank.", "co2", rows=rows, count=count).sentence == f"{lead}: Blank."
