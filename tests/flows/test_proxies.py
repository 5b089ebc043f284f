import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import pytest

from flows.proxies import proxy_bypassed
from schemas.errors import CannotRunError

ELSEWHERE = "http://prefect.invalid/api"  # never asked


@pytest.fixture
def port():
    class Answer(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Answer) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server.server_port
        server.shutdown()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize(("name", "scheme"), [("http_proxy", "http"), ("ALL_PROXY", "socks5"), ("all_proxy", "socks")])
def test_a_server_on_this_machine_is_reached_directly(dead_proxy, port, monkeypatch, host, name, scheme):
    monkeypatch.setenv(name, f"{scheme}://{dead_proxy}")
    monkeypatch.setenv("NO_PROXY", "127.0.0.10")
    before, url = dict(os.environ), f"http://{host}:{port}/api"
    with proxy_bypassed(url):
        assert httpx.get(url).status_code == 204
    assert dict(os.environ) == before


def test_a_server_elsewhere_keeps_its_proxy(dead_proxy, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{dead_proxy}")
    with proxy_bypassed(ELSEWHERE):
        assert "no_proxy" not in os.environ


def test_an_unusable_proxy_is_explained_and_the_advice_works(dead_proxy, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"socks4://{dead_proxy}")
    with pytest.raises(CannotRunError, match=r"add prefect\.invalid to no_proxy"), proxy_bypassed(ELSEWHERE):
        pass
    monkeypatch.setenv("no_proxy", "prefect.invalid")
    with proxy_bypassed(ELSEWHERE), httpx.Client() as client:
        assert not client.is_closed
