from pipeline.ingest import source
from tests.support.logs import process, write_log


def test_a_channel_that_is_blank_throughout_flags_no_row_and_one_with_a_gap_does(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_ROWS", 2)
    columns = {"exhaust_temp [degC]": ["", "", ""], "intake_temp [degC]": [30, 30, ""]}
    flags = process(write_log(tmp_path / "a.csv", columns)).samples["flags"].fillna("")
    assert ["exhaust_temp" in row for row in flags] == [False] * 3
    assert ["intake_temp" in row for row in flags] == [False, False, True]
