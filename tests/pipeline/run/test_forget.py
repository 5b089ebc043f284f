import pandas as pd

from flows.cli import main
from tests.support.logs import run_night, table, write_log


def test_logs_go_whole_to_superseded_by_source_or_by_id(inbox, out, capsys):
    for rows, name in enumerate(("a.csv", "b.csv", "c.csv"), 3):
        write_log(inbox / name, rows=rows)
    ids = [log.log_id for log in run_night(inbox, out, report=True).logs]
    assert main(["forget", str(out), "a.csv", "d.csv"]) == 2
    assert ("no log d.csv" in capsys.readouterr().err, len(table(out, "samples"))) == (True, 12)
    assert main(["forget", str(out), "a.csv", ids[1]]) == 0
    for name in ("samples", "logs", "points", "findings"):
        assert set(table(out, name).log_id) == {ids[2]}
    assert [page.stem for page in out.glob("report/logs/*")] == ids[2:]
    assert sorted(len(pd.read_parquet(path)) for path in out.glob("superseded/*/*/samples.parquet")) == [3, 4]
    assert len(list(out.glob("superseded/*/*/record.json"))) == 2
