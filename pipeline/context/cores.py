"""The processor's cores, and whether the run leaves one of them free."""

import os
from ctypes import c_int

_busy_workers = c_int(1)  # a process that is no worker of a run knows only of itself


def core_count() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def follow_busy_workers(count: c_int) -> None:
    """Tells a worker process where the run keeps its count of the workers that are busy, this one among them."""
    global _busy_workers
    _busy_workers = count


def has_spare_core() -> bool:
    """Whether a second thread would find a core of its own just now."""
    return _busy_workers.value < core_count()
