import errno
from pathlib import Path

import pytest

from pipeline.system.errors import is_locked
from tests.support.logs import run_night, write_log
from tests.support.windows import ACCESS_DENIED, SHARING_VIOLATION, Kernel32


def night_with_a_closed_log(tmp_path, monkeypatch, number, opens_before=0):
    log, real_open, opens = write_log(tmp_path / "inbox/a.csv"), Path.open, iter(range(opens_before))

    def open_unless_log(path, *arguments, **options):
        if path == log and next(opens, None) is None:
            raise OSError(number, "closed", str(path))
        return real_open(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_unless_log)
        patch.setattr("time.sleep", lambda _: None)
        return run_night(tmp_path / "inbox", tmp_path / "out")


@pytest.mark.parametrize("opens_before", [0, 1], ids=["when hashed", "when read"])
@pytest.mark.parametrize("system", ["Windows", "Windows, part of the file", "Linux, on a Windows share"])
def test_a_log_that_its_logger_has_locked_waits(tmp_path, monkeypatch, system, opens_before):
    if is_windows := system.startswith("Windows"):
        Kernel32(monkeypatch, SHARING_VIOLATION if system == "Windows" else None)
    summary = night_with_a_closed_log(tmp_path, monkeypatch, errno.EACCES if is_windows else errno.EBUSY, opens_before)
    assert (summary.waiting, summary.logs, summary.failures) == (["a.csv"], [], [])
    assert run_night(tmp_path / "inbox", tmp_path / "out").logs[0].status == "processed"


@pytest.mark.parametrize("is_windows", [True, False])
def test_a_log_without_permission_is_still_refused(tmp_path, monkeypatch, is_windows):
    if is_windows:
        Kernel32(monkeypatch, ACCESS_DENIED)
    assert "cannot be opened" in night_with_a_closed_log(tmp_path, monkeypatch, errno.EACCES).refused[0].message


def test_a_lock_on_another_file_is_not_the_logs():
    assert not is_locked(Path("a.csv"), OSError(errno.EBUSY, "busy", "staged"))
