"""An existing Dask cluster, which may lose its workers or its scheduler during a run."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect.task_runners import TaskRunner

from schemas.errors import CannotRunError, UsageError

_TIMEOUT_S = 10.0  # a sound scheduler answers far sooner
_ASK_EVERY_S = 0.5  # a new worker is noticed at once, at no cost to the scheduler
_WORKER_WAIT_S = 60.0  # long enough for a nanny or a supervisor to start another


class Cluster:
    """The cluster's task runner, and whether anything is left to run its tasks."""

    def __init__(self, address: str, runner: Any) -> None:
        self.runner: TaskRunner[Any] = runner
        self._address, self._client = address, runner.client
        self._why_lost: str | None = None

    def why_lost(self) -> str | None:
        """Waits a while for a worker, where Dask would wait for ever. Without one, gives the cause and the fix."""
        deadline_s = time.monotonic() + _WORKER_WAIT_S
        while self._why_lost is None and not self._has_workers():
            if self._client.status != "running":
                self._why_lost = f"the Dask scheduler at {self._address} has gone away. Start it again"
            elif time.monotonic() >= deadline_s:
                self._why_lost = f"no Dask worker is left at {self._address}. See their logs, and start them again"
            else:
                time.sleep(_ASK_EVERY_S)
        return self._why_lost

    def _has_workers(self) -> bool:
        try:
            return self._client.status == "running" and bool(self._client.nthreads(callback_timeout=_TIMEOUT_S))
        except (OSError, RuntimeError):  # the second comes from a client that closes meanwhile
            return False


@contextmanager
def dask_cluster(address: str) -> Iterator[Cluster]:
    """Connects to a scheduler that has a worker. Tasks that are still waiting afterwards are withdrawn."""
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": _TIMEOUT_S}))
        try:
            runner.client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
        except ValueError as error:
            raise UsageError(f"--dask {address}: {error}. An address looks like tcp://host:8786.") from None
        except OSError as error:
            raise CannotRunError(f"{address}: no Dask scheduler with a worker answers ({error}). Start them.") from None
        yield Cluster(address, runner)
