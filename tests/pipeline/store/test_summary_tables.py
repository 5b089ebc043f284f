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
