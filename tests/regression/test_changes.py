import pandas as pd

from tests.regression.changes import changes
from tests.regression.results import read_results
from tests.support.logs import run_night, write_log


def rows(**columns):
    table = pd.DataFrame(columns)
    return {("a.csv", "samples"): table.set_axis([f"row {number + 1}" for number in table.index])}


def test_a_changed_column_is_one_line_with_its_largest_change_or_a_line_for_each_value():
    before, after = rows(flow=[1.0, 2.0, 3.0]), rows(flow=[1.1, 2.5, 3.0])
    assert changes(before, after) == ["a.csv: samples: flow, 2 of 3 rows, most in row 2: 2 -> 2.5"]
    assert changes(before, after, every_row=True) == [
        "a.csv: samples: flow, row 1: 1 -> 1.1",
        "a.csv: samples: flow, row 2: 2 -> 2.5",
    ]


def test_rounding_and_an_empty_new_column_are_no_change():
    assert changes(rows(flow=[0.3, None]), rows(flow=[0.1 + 0.2, None], added=[None, None])) == []


def test_lost_rows_and_values_are_listed():
    assert changes(rows(flow=[1.0, 2.0, 3.0]), rows(flow=[None, 2.0])) == [
        "a.csv: samples: gone: row 3 to row 3",
        "a.csv: samples: flow, 1 of 2 rows, most in row 1: 1 -> null",
    ]


def test_a_new_finding_and_what_it_does_to_a_dataset(tmp_path):
    results = []
    for side, air in (("before", [300, 300, 300]), ("after", [300, "#N/A", 300])):
        write_log(tmp_path / side / "a.csv", {"air_flow [kg/h]": air})
        run_night(tmp_path / side, tmp_path / f"{side}_out")
        results.append(read_results(tmp_path / f"{side}_out"))
    lines = changes(*results)
    assert "a.csv: logs: valid_rows, row 1: 3 -> 2" in lines
    assert "a.csv: samples: air_flow_kg_s, 1 of 3 rows, most in row 2: 0.08333333333 -> null" in lines
    assert any(line.startswith("a.csv: findings: new: unreadable air_flow: error") for line in lines)
