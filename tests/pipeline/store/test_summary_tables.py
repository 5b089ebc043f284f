import pytest

from pipeline.run.finish import update_tables
from pipeline.store import summary_tables
from pipeline.store.dataset import open_dataset
from tests.support.logs import contents, run_night, table, write_log


@pytest.mark.parametrize("most_slices", [1, 500])
def test_logs_that_come_between_others_give_the_tables_of_a_rebuild(tmp_path, monkeypatch, most_slices):
    monkeypatch.setattr(summary_tables, "_MAX_SLICES", most_slices)
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    for night, names in enumerate(("ace", "bc")):
        for name in names:
            write_log(inbox / f"{name}.csv", {"fuel_flow [kg/h]": ord(name) / 10 + night})
        run_night(inbox, out)
    assert list(table(out, "logs").source) == ["a.csv", "b.csv", "c.csv", "e.csv"]
    merged = contents(out)
    with open_dataset(out) as dataset:
        update_tables(dataset, rebuild=True)
    assert contents(out) == merged


def test_the_logs_after_a_forgotten_one_are_read_from_their_records_again(tmp_path):
    """The tables may hold a fault that was placed by the forgotten log. The records never do."""
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    lean = {"fuel_flow [kg/h]": [8, 10, 12], "co2_dry [%]": [5.08, 6.39, 7.71], "o2_dry [%]": [14.02, 12.24, 10.44]}
    write_log(inbox / "earlier.csv", start="2026-03-02 10:00")
    write_log(inbox / "later.csv", {"time": [f"2026-03-03 {hour}:00:00" for hour in (10, 11, 12)]} | lean)
    earlier, later = (log.log_id for log in run_night(inbox, out).logs)
    assert table(out, "logs").diagnosis[1] == "flow_or_leak"
    with open_dataset(out) as dataset:
        dataset.catalog.remove(earlier)
        assert summary_tables.updated_tables(dataset, rebuild=False)[1] == {later}
