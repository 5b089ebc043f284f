"""What is checked before a run starts, so that a mistake gets one clear line."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from flows.server_setting import may_name_a_server
from pipeline.run.cell_config import TestCells
from schemas.config.file import CONFIG_NAME
from schemas.errors import CannotRunError, UsageError


def checked_cells(inbox: Path, out: Path, config: Path | None) -> TestCells:
    """The run's test cells. Raises UsageError or CannotRunError when its folders or configuration are wrong."""
    if inbox.is_file():
        raise UsageError(f"{inbox}: the inbox is a folder. For one log, use `dynogas check`.")
    if not inbox.is_dir():
        raise CannotRunError(f"{inbox}: the inbox does not exist. Check the path, and that its share is mounted.")
    if inbox.resolve() == out.resolve():
        raise UsageError(f"{out}: the results need a folder of their own. Try --out {out / 'results'}.")
    default = inbox / CONFIG_NAME
    return TestCells(config or (default if default.exists() else None))


def check_dask_extra(dask: str | None) -> None:
    """Raises UsageError when a Dask cluster is asked for without the extra that it needs."""
    if dask and not find_spec("prefect_dask"):
        raise UsageError('--dask needs an extra: pip install "dynogas[dask]"')


@contextmanager
def configured_server() -> Iterator[str | None]:
    """Yields the address of the server that the user has set, if any. Raises CannotRunError if it does not answer."""
    url = server_address()
    if not url:
        yield None
        return
    from prefect.client.orchestration import get_client

    from flows.proxies import proxy_bypassed

    with proxy_bypassed(url):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise CannotRunError(
                    f"The Prefect server at {url} does not answer ({error}). "
                    "Start it with `prefect server start`, or correct PREFECT_API_URL."
                )
        yield url


def server_address() -> str | None:
    """That of the Prefect server which the user has set, if any."""
    if not may_name_a_server():
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url
