import gzip

import pytest

from pipeline.ingest.table.non_data_rows import RowJudge
from tests.support.reading import close, read, refusal

HEAD = "time [s],torque [Nm]\n0,1\n"


@pytest.mark.parametrize("blank", ["\n", "\r\n", "\r", ",\n", "  \n"])
def test_long_runs_of_blank_lines_are_counted_at_once(blank, monkeypatch):
    judged, rows_to_skip = [], RowJudge.rows_to_skip
    monkeypatch.setattr(RowJudge, "rows_to_skip", lambda *given: judged.append(1) or rows_to_skip(*given))
    log = read(HEAD + blank * 1_200_000 + "1,2\n" + blank * 5 + "pump on\n2,3\n" + blank * 1000)
    assert (log["torque"], log.blocks[0].place(2)) == (close([1, 2, 3]), "line 1200010")
    assert "line 1200009" in log.finding("remark_row").message
    assert len(judged) < 50


def test_a_gzip_bomb_of_blank_lines_is_refused():
    packed = gzip.compress(HEAD.encode()) + gzip.compress(b"\n" * 2**20) * 100
    assert "times its size" in refusal(packed)
