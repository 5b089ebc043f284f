"""Gives up on a Prefect server that has gone away.

Left alone, Prefect retries each request for a minute and each queued event for seconds, and the process cannot end
until it has been through them all. It has no public way to stop either, so this file reaches into its client and its
background services.
"""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import httpx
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
    with SyncClientContext.get_or_create() as context:
        hooks = context.client._client.event_hooks
        hooks["request"].append(watch.before_request)
        hooks["response"].append(watch.after_response)
        try:
            yield watch
        finally:
            hooks["request"].remove(watch.before_request)
            hooks["response"].remove(watch.after_response)
            _send_or_drop_backlog(watch)


def _send_or_drop_backlog(watch: ServerWatch) -> None:
    services: list[object] = [*APILogWorker._instances.values()]  # type: ignore[misc]  # all kinds share one register
    senders = {service._task for service in services if isinstance(service, APILogWorker | EventsWorker)}
    with ThreadPoolExecutor(1) as thread:
        sent = [thread.submit(service.drain_all) for service in (APILogWorker, EventsWorker)]
        try:
            while not watch.is_gone and wait(sent, _PATIENCE_S).not_done:
                watch.check_health()
        finally:
            for sender in filter(None, senders):
                sender.get_loop().call_soon_threadsafe(sender.cancel)
