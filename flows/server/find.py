"""Finds the Prefect server that the user has set, if any, and reaches it in spite of a company's proxy."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from flows.workers.start_up import variable_set
from schemas.errors import CannotRunError, UsageError

_VARIABLES = ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH")
# A variable in .env, or Prefect's table in pyproject.toml, however that is written.
_PREFECT_SETTING = re.compile(rb"""prefect_(api_url|profile|home)|\.\s*["']?prefect|prefect["']?\s*[.=](?!=)""", re.I)


@contextmanager
def configured_server() -> Iterator[str | None]:
    """Yields the address of the server that the user has set, if any. Raises CannotRunError if it does not answer."""
    url = server_address()
    if not url:
        yield None
        return
    from prefect.client.orchestration import get_client

    with proxy_bypassed(url):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise CannotRunError(
                    without_passwords(f"The Prefect server at {url} does not answer ({error}). ")
                    + "Start it with `prefect server start`, or correct PREFECT_API_URL."
                )
        yield url


def without_passwords(text: str) -> str:
    """The text without the user and password of any address in it."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def server_address() -> str | None:
    """That of the Prefect server which the user has set, if any."""
    if not may_name_a_server():
        return None
    import flows.server.no_telemetry  # noqa: F401

    # isort: split
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def may_name_a_server() -> bool:
    """False only when none of the places from which Prefect takes its settings can hold a server's address.

    This saves the second that importing Prefect takes, on a night that needs no server.
    """
    if "prefect" in sys.modules:  # a program can set one at run time
        return True
    if any(value for name, value in os.environ.items() if name.upper() in _VARIABLES):
        return True
    try:
        profiles = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "profiles.toml"
        return (
            Path("prefect.toml").exists()
            or any(_PREFECT_SETTING.search(_content(Path(name))) for name in (".env", "pyproject.toml"))
            or b"prefect_api_url" in _content(profiles).lower()
        )
    except (OSError, RuntimeError):  # the second comes from a user without a home folder
        return True


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


@contextmanager
def proxy_bypassed(url: str) -> Iterator[None]:
    """Bypasses the proxy for a server on this machine. Raises CannotRunError for a needed proxy that is unusable."""
    try:
        host = urlsplit(url).hostname or ""
    except ValueError as error:
        raise UsageError(f"PREFECT_API_URL: {error}. An address looks like http://127.0.0.1:4200/api.") from None
    with ExitStack() as stack:
        if _is_this_machine(host):
            stack.enter_context(variable_set("no_proxy", _no_proxy_with(host)))
        if cause := _why_no_client():
            if not proxy_bypass(host):
                raise CannotRunError(
                    without_passwords(f"The proxy for the Prefect server at {url} cannot be used ({cause}). ")
                    + f"Correct http_proxy, https_proxy or all_proxy, or add {host} to no_proxy."
                )
            stack.enter_context(variable_set("no_proxy", "*"))
        yield


def _is_this_machine(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


def _no_proxy_with(host: str) -> str:
    listed = getproxies().get("no", "")
    return listed if listed == "*" else f"{listed},{host}".lstrip(",")


def _why_no_client() -> str | None:
    """httpx sets up every proxy, needed or not, unless no_proxy is "*". One of SOCKS takes a package of its own."""
    import httpx  # a night with nothing new does not load it

    try:
        httpx.Client().close()
    except (ImportError, ValueError, httpx.InvalidURL) as error:
        return str(error)
    return None
