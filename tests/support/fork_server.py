"""Starts Python programs by forking a process that has loaded Prefect and the pipeline, which takes seconds each time.

Each program is a real process in a session of its own, and ends as a fresh interpreter does. But Prefect reads its
settings when it is imported, so they are those of the fork server's environment. A test of how a command starts up
must use `tests.support.commands`.
"""

import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import psutil

from tests.support.commands import BIN, end_with_children, wait_until

_PRELOADED = ("flows.flow", "pipeline.process", "prefect.cli", "prefect.deployments", "prefect.flow_engine")
_ALLOCATIONS_PER_COLLECTION = 50_000  # Python's own 700 slow down the imports that remain.


class Forked(psutil.Process):
    """A program whose output and exit code arrive as files in this folder."""

    def __init__(self, folder):
        super().__init__(int(wait_until(lambda: _text(folder / "pid"), every_s=0.01)))
        self._folder = folder

    def finished(self):
        """Waits for its end."""
        code = int(wait_until(lambda: _text(self._folder / "code"), every_s=0.02))
        return subprocess.CompletedProcess((), code, _text(self._folder / "stdout"), _text(self._folder / "stderr"))


class ForkServer:
    def __init__(self, requests):
        self._requests = requests

    @contextmanager
    def started(self, program, *arguments, cwd=".", before=""):
        """An installed command or a script, in the background. `before` is Python that its process runs first."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            argv = [str(part) for part in (BIN / program, *arguments)]
            request = {"argv": argv, "cwd": str(Path(cwd).resolve()), "env": dict(os.environ), "before": before}
            print(json.dumps(request | {"folder": folder}), file=self._requests, flush=True)
            process = Forked(Path(folder))
            try:
                yield process
            finally:
                end_with_children(process)

    def run(self, program, *arguments, **options):
        with self.started(program, *arguments, **options) as process:
            return process.finished()


@contextmanager
def fork_server(environment):
    command = [sys.executable, "-m", __name__]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, text=True, env=environment, cwd=Path(__file__).parents[2]
    ) as p:
        yield ForkServer(p.stdin)


def _text(path):
    return path.read_text() if path.exists() else ""


def _next_program():
    """Returns only in the process that is to run a program. Its parent stays behind, to write down its exit code."""
    for request in map(json.loads, sys.stdin):
        if os.fork():
            continue
        if not (pid := os.fork()):
            return request
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        try:
            Path(request["folder"], "code").write_text(str(code))
        finally:
            os._exit(0)
    os._exit(0)


def _run(argv, cwd, env, before, folder):
    os.setsid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for number, name in enumerate(("stdout", "stderr"), 1):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), number)
    Path(folder, "pid").write_text(str(os.getpid()))
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = argv
    exec(before)
    runpy.run_path(argv[0], run_name="__main__")


if __name__ == "__main__":
    gc.disable()
    import_module("flows.cli")._silence_prefect()
    for module in _PRELOADED:
        import_module(module)
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    gc.enable()
    _run(**_next_program())
