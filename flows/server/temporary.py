"""Prefect's temporary server, in a child process on loopback.

Started here and not by Prefect for two reasons: its tracebacks at shutdown stay off the user's console, and it ends
when its input closes, so it does not outlive a run that was killed.
"""

import gc
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import FileFinder
from pathlib import Path
from tempfile import TemporaryFile

from flows.workers.start_up import freeze_and_enable_gc
from schemas.errors import CannotRunError

_START_TIMEOUT_S = 180
_STOP_TIMEOUT_S = 5
# The flow uses no blocks, whose registration imports every installed collection.
_SETTINGS = {"PREFECT_UI_ENABLED": "0", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "0"}


@contextmanager
def temporary_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[str]:
    """Starts the server, calls `meanwhile` in the seconds that this takes, and yields the API's address."""
    import httpx

    with (
        TemporaryFile() as output,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=output,
            env=os.environ | _SETTINGS,
            # After Ctrl-C it must still hear how the run ended. Windows ignores the first of these.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as server,
        _stopped_afterwards(server),
    ):
        meanwhile()
        assert server.stdout is not None
        url = f"http://127.0.0.1:{server.stdout.readline().decode().strip()}/api"
        try:
            # The socket listens from the start, so this one request waits until the server is ready.
            httpx.get(f"{url}/health", timeout=_START_TIMEOUT_S, trust_env=False).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            output.seek(0)
            last_words = output.read().decode(errors="replace").strip().splitlines()[-3:]
            raise CannotRunError(
                f"Prefect's temporary server did not start ({' '.join(last_words) or error}). "
                "Set PREFECT_HOME to a new folder on a local disk, or PREFECT_API_URL to a running server."
            ) from None
        yield url


@contextmanager
def _stopped_afterwards(server: subprocess.Popen[bytes]) -> Iterator[None]:
    try:
        yield
    finally:
        try:
            server.communicate(timeout=2 * _STOP_TIMEOUT_S)  # closes its input
        except subprocess.TimeoutExpired:  # it has frozen, or it would have ended itself by now
            server.kill()


def _nothing_from_the_current_folder(path_entry: str) -> FileFinder:
    """Prefect's database migrations put "." first on the module path, in spite of -P."""
    if path_entry != os.curdir:
        raise ImportError(path_entry)
    return FileFinder(path_entry)  # with no loaders


def _input_moved_aside() -> int:
    """On Windows, importing numpy hangs while a thread waits on a pipe that is the standard input."""
    pipe = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return pipe


def _serve() -> None:
    gc.disable()
    sys.path_hooks.insert(0, _nothing_from_the_current_folder)
    from_parent = _input_moved_aside()
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    started = threading.Event()

    def stop_when_input_closes() -> None:
        os.read(from_parent, 1)
        if started.is_set():  # let it store the last task states
            server.should_exit = True
            time.sleep(_STOP_TIMEOUT_S)
        os._exit(0)

    threading.Thread(target=stop_when_input_closes, daemon=True).start()

    import flows.server.no_telemetry  # noqa: F401

    # isort: split
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error"))
    freeze_and_enable_gc()
    started.set()
    server.run(sockets=[listener])
    os._exit(0)


if __name__ == "__main__":
    _serve()
