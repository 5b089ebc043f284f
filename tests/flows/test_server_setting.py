"""The places are those of Prefect's manual, under "Settings and profiles"."""

import os
import sys

import pytest

from flows.server_setting import may_name_a_server
from tests.support.logs import ROOT

URL = "http://127.0.0.1:4200/api"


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
