import subprocess

import psutil
import pytest

from flows.server.temporary import temporary_server
from schemas.errors import CannotRunError


def test_it_has_its_own_process_group_on_windows_and_imports_with_no_pipe_as_its_input(tmp_path, monkeypatch):
    report = "import os; os.write(2, b'input is null: %r' % os.path.samestat(os.fstat(0), os.stat(os.devnull)))"
    (tmp_path / "uvicorn.py").write_text(f"{report}; os._exit(1)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    start, flags = subprocess.Popen, []

    def start_as_on_windows(command, creationflags, **options):
        flags.append(creationflags)
        return start(command, **options)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start_as_on_windows)
    with pytest.raises(CannotRunError, match="input is null: True"), temporary_server():
        pass
    assert flags == [0x200]


def test_a_server_that_has_frozen_is_ended(tmp_path, monkeypatch):
    (tmp_path / "uvicorn.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGSTOP)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setattr("flows.server.temporary._START_TIMEOUT_S", 0.5)
    monkeypatch.setattr("flows.server.temporary._STOP_TIMEOUT_S", 0.1)
    before = set(psutil.Process().children())
    with pytest.raises(CannotRunError, match="did not start"), temporary_server():
        pass
    assert set(psutil.Process().children()) <= before
