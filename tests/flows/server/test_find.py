"""The places are those of Prefect's manual, under "Settings and profiles"."""

import os
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import pytest

from flows.server.find import may_name_a_server, proxy_bypassed
from schemas.errors import CannotRunError
from tests.support.logs import ROOT

URL = "http://127.0.0.1:4200/api"
ELSEWHERE = "http://prefect.invalid/api"  # never asked


@pytest.fixture(autouse=True)
def nothing_set(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "prefect", raising=False)
    for name in [name for name in os.environ if name.upper().startswith("PREFECT")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)


def test_files_that_name_no_server(tmp_path):
    (tmp_path / "pyproject.toml").write_bytes((ROOT / "pyproject.toml").read_bytes())
    (tmp_path / ".env").mkdir()  # some call their virtual environment so
    (tmp_path / "home/profiles.toml").write_text('[profiles.own]\nPREFECT_LOGGING_LEVEL = "DEBUG"')
    assert not may_name_a_server()


@pytest.mark.parametrize("name", ["PREFECT_API_URL", "prefect_api_url", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"])
def test_a_variable(monkeypatch, name):
    monkeypatch.setenv(name, "set")
    assert may_name_a_server()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".env", f"PREFECT_API_URL={URL}"),
        (".env", "PREFECT_PROFILES_PATH=elsewhere.toml"),
        ("prefect.toml", f'api.url = "{URL}"'),
        ("pyproject.toml", f'[tool.prefect]\napi.url = "{URL}"'),
        ("pyproject.toml", f'[tool]\nprefect = {{ api = {{ url = "{URL}" }} }}'),
        ("home/profiles.toml", f'active = "own"\n[profiles.own]\nPREFECT_API_URL = "{URL}"'),
    ],
)
def test_a_file(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert may_name_a_server()


def test_a_program_that_has_imported_prefect_may_have_set_one(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect", sys)
    assert may_name_a_server()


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
