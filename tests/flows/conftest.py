import os
import socket

import httpx
import pytest

from tests.support.commands import free_port, wait_until
from tests.support.fork_server import fork_server

# No test needs these services, which would poll the database for the rest of the session.
IDLE_SERVICES = ("CANCELLATION_CLEANUP", "FOREMAN", "LATE_RUNS", "PAUSE_EXPIRATIONS", "REPOSSESSOR")
SERVER_SETTINGS = {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in IDLE_SERVICES} | {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return str(tmp_path_factory.mktemp("prefect_home"))


@pytest.fixture(scope="session")
def server_variables(prefect_home):
    return {"PREFECT_HOME": prefect_home, "PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}


@pytest.fixture(scope="session")
def forks(server_variables):
    """Starts programs that use the real server, without the seconds of their imports."""
    with fork_server(os.environ | server_variables | SERVER_SETTINGS) as forks:
        yield forks


@pytest.fixture(scope="session")
def server(forks, server_variables):
    """A real Prefect server on loopback, as a client of its API."""
    url = httpx.URL(server_variables["PREFECT_API_URL"])
    settings = f"os.environ.update({server_variables | SERVER_SETTINGS})"
    with (
        forks.started("prefect", "server", "start", "--host", url.host, "--port", url.port, "--no-ui", before=settings),
        httpx.Client(base_url=url, timeout=60, trust_env=False) as api,
    ):

        def answers():
            try:
                return api.get("/health").is_success
            except httpx.TransportError:
                return False

        wait_until(answers)
        yield api


@pytest.fixture
def on_server(server, server_variables, monkeypatch):
    """Commands started by the test use the real server."""
    for name, value in server_variables.items():
        monkeypatch.setenv(name, value)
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
