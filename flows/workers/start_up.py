"""How a process of dynogas starts: its environment variables, its BLAS threads and its garbage collector."""

import gc
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def variable_set(name: str, value: str) -> Iterator[None]:
    """Sets a variable for this process, and for those that it starts, while the block lasts."""
    before = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before


def no_imports_from_current_folder() -> AbstractContextManager[None]:
    """For the processes spawned in the block, which would otherwise look there first for Python's own modules."""
    return variable_set("PYTHONSAFEPATH", "1")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keeps BLAS on one thread, since logs run side by side and more threads only spin on products this small.

    The limit holds for the whole process, so only a command and a worker set it, and never a library call.
    """
    # The variables reach a library that is not loaded yet, and threadpoolctl one that is.
    with variable_set("OPENBLAS_NUM_THREADS", "1"), variable_set("MKL_NUM_THREADS", "1"), threadpool_limits(1, "blas"):
        yield


@contextmanager
def gc_paused() -> Iterator[None]:
    """Pauses the garbage collector, which only costs time during a large import: that makes little garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def freeze_and_enable_gc() -> None:
    """For a process of ours that started with the garbage collector off. It will skip the objects that exist now."""
    gc.freeze()
    gc.enable()
