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


def at_work(processes, out):
    """The first of the processes that has a log's staged file open."""
    for process in processes:
        with suppress(psutil.Error):
            if any(
                file.path.startswith(f"{out}/.dynogas/staging/") and file.path.endswith("/samples")
                for file in process.open_files()
            ):
                return process
    return None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def impatient_dynogas(constant, *arguments):
    """The command in the background, with a wait such as "flows.workers.dask._WORKER_WAIT_S" cut to a second."""
    module, _, name = constant.rpartition(".")
    script = "import sys, flows.cli; flows.cli._silence_prefect()\n"
    script += f"import {module}; assert {constant}; {module}.{name} = 1.0; sys.exit(flows.cli.main())"
    return started(Path(sys.executable).name, "-P", "-c", script, *arguments)


def with_planted_modules(folder):
    """A folder with modules that leave the file `imported` in it when a process takes them for the real ones."""
    folder.mkdir()
    for name in ("numpy", "selectors"):
        (folder / f"{name}.py").write_text(f"open({str(folder / 'imported')!r}, 'w').close()")
    return folder
