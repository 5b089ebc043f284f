"""The installed command, in real processes."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
PATIENCE_S = 90  # only ends a test that would hang


def dynogas(*arguments, **options):
    return subprocess.run([BIN / "dynogas", *arguments], capture_output=True, text=True, timeout=PATIENCE_S, **options)


@contextmanager
def started(program, *arguments, **options):
    """A process in the background; it and its children are ended on the way out."""
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "text": True,
        "start_new_session": True,
    } | options
    with psutil.Popen([BIN / program, *arguments], **options) as process:
        try:
            yield process
        finally:
            end_with_children(process)


def end_with_children(process):
    with suppress(psutil.NoSuchProcess):
        for one in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                one.kill()


def wait_until(condition, every_s=0.1):
    for _ in range(int(PATIENCE_S / every_s)):
        if found := condition():
            return found
        time.sleep(every_s)
    raise TimeoutError(condition)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for_work(processes, out):
    """The first of `processes()` to have a log's staged file open. They are asked only while there is such a file."""

    def at_work():
        try:
            staged = {str(path) for path in out.glob(".dynogas/staging/*/samples")}
        except FileNotFoundError:  # A run has just cleared the folder.
            return None
        for process in processes() if staged else ():
            with suppress(psutil.Error):
                if any(file.path in staged for file in process.open_files()):
                    return process
        return None

    return wait_until(at_work, every_s=0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def with_planted_modules(folder):
    """A folder with modules that leave the file `imported` in it when a process takes them for the real ones."""
    folder.mkdir()
    for name in ("numpy", "selectors"):
        (folder / f"{name}.py").write_text(f"open({str(folder / 'imported')!r}, 'w').close()")
    return folder
