"""Starts the flow: against the user's Prefect server when there is one, else against a temporary one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.preflight import check_dask_extra, checked_cells, reachable_api_url
from flows.temporary_server import temporary_server
from pipeline.run.outcome import RunSummary
from pipeline.store.dataset import output_lock


def run(
    inbox: str | Path,
    out: str | Path,
    *,
    config: str | Path | None = None,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> RunSummary:
    """What `dynogas run` does. Refused logs are in the summary; UsageError and CannotRunError are raised."""
    inbox, out, config_path = Path(inbox), Path(out), Path(config) if config else None
    # Mistakes and a held lock are told at once, not after Prefect's start.
    checked_cells(inbox, out, config_path)
    check_dask_extra(dask)
    with output_lock(out), prefect_server():
        from flows.flow import RunIncompleteError, nightly

        try:
            return nightly(inbox, out, config_path, workers, dask, force)
        except RunIncompleteError as error:
            return error.summary


@contextmanager
def prefect_server() -> Iterator[None]:
    """Makes sure of a Prefect server for as long as the block lasts."""
    if reachable_api_url():
        yield
        return
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    # A company's proxy must not capture loopback.
    bypassed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if "127.0.0.1" not in bypassed and bypassed != "*":
        os.environ["no_proxy"] = f"{bypassed},127.0.0.1".lstrip(",")
    with temporary_server() as url, temporary_settings({"api.url": url}):
        try:
            yield
        finally:
            APILogWorker.drain_all()
            EventsWorker.drain_all()
