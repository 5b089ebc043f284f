"""Keeps a company's proxy from coming between dynogas and a Prefect server that is to be reached directly."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import httpx

from flows.environment import variable_set
from schemas.errors import CannotRunError, UsageError


@contextmanager
def proxy_bypassed(url: str) -> Iterator[None]:
    """Goes round the proxy for a server on this machine. Raises CannotRunError for a needed proxy that is unusable."""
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
                    f"The proxy for the Prefect server at {url} cannot be used ({cause}). Correct http_proxy, "
                    f"https_proxy or all_proxy, or add {host} to no_proxy."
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
    try:
        httpx.Client().close()
    except (ImportError, ValueError, httpx.InvalidURL) as error:
        return str(error)
    return None
