"""Gives up on a Prefect server that has gone away.

Left alone, Prefect retries each request for a minute and each queued event for seconds, and the process cannot end
until it has been through them all. Requests are followed through httpx's event hooks. The queues have no public way to
be dropped, so that one step reads private attributes, and is left out where a release of Prefect lacks them.
"""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import httpx

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect.client.orchestration import get_client
from prefect.context import SyncClientContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import temporary_settings

_PATIENCE_S = 15.0  # long enough for a server to restart
_HEALTH_TIMEOUT_S = 10.0  # even a busy server answers its health check sooner


class ServerGoneError(Exception):
    """The Prefect server has stopped answering."""


class ServerWatch:
    """Follows the flow's requests, and fails them at once when the server has been silent for too long."""

    def __init__(self) -> None:
        self.is_gone = False
        self._unanswered_since_s: float | None = None

    def before_request(self, _request: httpx.Request) -> None:
        """Raises ServerGoneError, which Prefect does not retry."""
        if self._unanswered_since_s is None:
            self._unanswered_since_s = time.monotonic()
        elif time.monotonic() - self._unanswered_since_s >= _PATIENCE_S:
            self.check_health()
        if self.is_gone:
            raise ServerGoneError("it has stopped answering")

    def after_response(self, response: httpx.Response) -> None:
        """Notes an answer, unless it may be a gateway's for a server that is down."""
        if not response.is_server_error:
            self._unanswered_since_s = None

    def check_health(self) -> None:
        """Asks the server once, and sets `is_gone` for good when it does not answer."""
        if not self.is_gone:
            with (
                temporary_settings({"client.max_retries": 0}),
                get_client(sync_client=True, httpx_settings={"timeout": _HEALTH_TIMEOUT_S}) as client,
            ):
                self.is_gone = client.api_healthcheck() is not None


@contextmanager
def watched_server() -> Iterator[ServerWatch]:
    """Watches the server for the flows in the block, and afterwards sends it their last lines and events."""
    watch = ServerWatch()
    hooks = {"request": [watch.before_request], "response": [watch.after_response]}
    with SyncClientContext(httpx_settings={"event_hooks": hooks}):
        try:
            yield watch
        finally:
            _send_or_drop_backlog(watch)


def _send_or_drop_backlog(watch: ServerWatch) -> None:
    try:
        senders = _sending_tasks()
    except AttributeError:
        return  # Prefect then sends its backlog when the process ends, however long that takes.
    with ThreadPoolExecutor(1) as thread:
        sent = [thread.submit(service.drain_all) for service in (APILogWorker, EventsWorker)]
        try:
            while not watch.is_gone and wait(sent, _PATIENCE_S).not_done:
                watch.check_health()
        finally:
            for sender in senders:
                sender.get_loop().call_soon_threadsafe(sender.cancel)


def _sending_tasks() -> list[asyncio.Task[None]]:
    """The background tasks that send log lines and events. Both attributes that lead to them are private."""
    services: list[object] = [*APILogWorker._instances.values()]  # type: ignore[misc]  # all kinds share one register
    return [own._task for own in services if isinstance(own, APILogWorker | EventsWorker) and own._task]
