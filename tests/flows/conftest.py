import os
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from tests.support.commands import BIN, free_port, wait_until


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return str(tmp_path_factory.mktemp("prefect_home"))


@pytest.fixture(scope="session")
def server(prefect_home):
    """A real Prefect server on loopback, as a client of its API."""
    port = free_port()
    command = [
        sys.executable,
        BIN / "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-ui",
    ]
    environment = os.environ | {"PREFECT_HOME": prefect_home, "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen(command, env=environment, start_new_session=True, **quiet) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=60, trust_env=False) as api,
    ):

        def answers():
            try:
                return api.get("/health").is_success
            except httpx.TransportError:
                return False

        try:
            wait_until(answers)
            yield api
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def on_server(server, prefect_home, monkeypatch):
    """Commands started by the test use the real server."""
    monkeypatch.setenv("PREFECT_HOME", prefect_home)
    monkeypatch.setenv("PREFECT_API_URL", str(server.base_url).rstrip("/"))
    return server


@pytest.fixture
def dead_proxy(monkeypatch):
    """The host and port of a proxy that refuses every connection. No proxy variable is set yet."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def behind_proxies(dead_proxy, monkeypatch):
    """Commands started by the test are told to use a plain proxy and a SOCKS one."""
    monkeypatch.setenv("http_proxy", f"http://{dead_proxy}")
    monkeypatch.setenv("ALL_PROXY", f"socks5://{dead_proxy}")
