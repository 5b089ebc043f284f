"""This machine's worker processes.

Prefect's own process pool loads Prefect in every worker, and loses them all when one dies. These load only the
pipeline, a death costs one attempt at one log, and none outlives the run, even after `kill -9`.
"""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from ctypes import c_int
from importlib import import_module
from multiprocessing.connection import Connection
from queue import LifoQueue
from typing import Self, TypeVar, cast

from flows.workers.start_up import freeze_and_enable_gc, no_imports_from_current_folder, one_blas_thread
from pipeline.system.threads import core_count, follow_busy_workers

Argument = TypeVar("Argument")
Result = TypeVar("Result")

# Forking a process that has threads, as Prefect's does, can hang.
_SPAWN = multiprocessing.get_context("spawn")
_current: ContextVar["Workers | None"] = ContextVar("workers", default=None)


class WorkerDiedError(Exception):
    """A worker process ended in the middle of a call."""


def call_on_a_worker(function: Callable[[Argument], Result], argument: Argument) -> Result:
    """Calls the function on one of the run's own processes, or directly when the task is on a Dask worker already."""
    workers = _current.get()
    return workers.call(function, argument) if workers else function(argument)


class Workers:
    """Up to `count` processes, or one a core, each started when first needed. Several threads may use `call`."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or core_count()
        self._all: list[_Worker] = []
        self._idle: LifoQueue[_Worker | None] = LifoQueue()
        self._closed = False
        self._busy, self._busy_lock = _shared_count(), threading.Lock()
        for _ in range(self.count):
            self._idle.put(None)

    def __enter__(self) -> Self:
        self._undo = ExitStack()
        self._undo.callback(_current.reset, _current.set(self))
        self._undo.enter_context(no_imports_from_current_folder())
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._undo.close()

    def start(self, count: int, module: str) -> None:
        """Starts up to `count` processes ahead of the first call. Each imports the module meanwhile."""
        for _ in range(count := min(count, self.count)):
            self._idle.get()
        for _ in range(count):
            self._all.append(_Worker(self._busy, module))
            self._idle.put(self._all[-1])

    def stop(self) -> None:
        """Ends the processes, whatever they are doing."""
        self._closed = True
        for worker in self._all:
            worker.process.kill()
            worker.process.join()

    def call(self, function: Callable[[Argument], Result], argument: Argument) -> Result:
        """Calls the function on the next idle process. Raises WorkerDiedError if that dies meanwhile."""
        worker = self._idle.get()
        try:
            if self._closed:
                raise RuntimeError("the run is ending")
            if worker is None or not worker.process.is_alive():
                worker = _Worker(self._busy)
                self._all.append(worker)
            with self._counted_as_busy():
                return cast(Result, worker.call(function, argument))
        finally:
            self._idle.put(worker)

    @contextmanager
    def _counted_as_busy(self) -> Iterator[None]:
        with self._busy_lock:
            self._busy.value += 1
        try:
            yield
        finally:
            with self._busy_lock:
                self._busy.value -= 1


def _shared_count() -> c_int:
    try:
        return _SPAWN.RawValue(c_int)
    except OSError:  # a container without shared memory; each worker then takes a core to be spare
        return c_int()


class _Worker:
    def __init__(self, busy: c_int, *modules: str) -> None:
        self._pipe, far_end = _SPAWN.Pipe()
        self.process = _SPAWN.Process(target=_serve, args=(far_end, busy, modules), daemon=True)
        self.process.start()
        far_end.close()

    def call(self, function: Callable[[Argument], object], argument: Argument) -> object:
        try:
            self._pipe.send((function, argument))
            result, error = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.process.join()
            raise WorkerDiedError(f"its worker process died (exit code {self.process.exitcode})") from None
        if error:
            raise error
        return result


def _serve(pipe: Connection, busy: c_int, modules: tuple[str, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    follow_busy_workers(busy)
    with one_blas_thread():
        gc.disable()
        for module in modules:
            import_module(module)
        freeze_and_enable_gc()
        _answer_calls(pipe)


def _answer_calls(pipe: Connection) -> None:
    while True:
        try:
            function, argument = pipe.recv()
        except EOFError:
            return
        try:
            result = function(argument)
        except Exception as error:
            pipe.send((None, error))
        else:
            pipe.send((result, None))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
