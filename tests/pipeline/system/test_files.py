from pipeline.system.files import signature_of
from tests.support.logs import write_log
from tests.support.windows import Kernel32


def test_on_windows_an_edit_that_leaves_the_whole_stat_as_it_was_changes_the_signature(tmp_path, monkeypatch):
    windows, log = Kernel32(monkeypatch), write_log(tmp_path / "a.csv")
    before = signature_of(log)
    assert signature_of(log) == before
    windows.change_time += 1
    assert signature_of(log) != before
    windows.change_time = 0  # a file system that keeps none
    assert signature_of(log)[2] == log.stat().st_ctime_ns
    assert windows.open_handles == 0
