"""Lets a spare core do a step of a long log meanwhile. Memory stays bounded, and errors come as in one thread.

While no core is spare, the step is an ordinary call, since threads that share a core only cost time.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from ctypes import c_int
from functools import partial
from typing import TypeVar

_busy_workers = c_int(1)  # a process that is no worker of a run knows only of itself
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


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


@contextmanager
def in_background(step: Callable[[_Item], object], most_behind: int = 1) -> Iterator[Callable[[_Item], None]]:
    """Yields a stand-in for `step`, which has another thread make the calls in order, up to `most_behind` late.

    An item must not change once it is handed over. By the end of the block, every call is made and the thread is gone.
    The error that is raised is the one that plain calls would have met first, and no call follows one that failed.
    """
    unfinished: deque[Future[None]] = deque()
    is_given_up = False

    def call(item: _Item) -> None:
        nonlocal is_given_up
        try:
            if not is_given_up:
                step(item)
        except BaseException:
            is_given_up = True
            raise

    def wait_until_at_most(count: int) -> None:
        while len(unfinished) > count:
            unfinished.popleft().result()

    def hand_over(item: _Item) -> None:
        if has_spare_core():
            wait_until_at_most(most_behind - 1)
            unfinished.append(thread.submit(call, item))
        else:
            wait_until_at_most(0)
            step(item)

    thread = ThreadPoolExecutor(1, "background")
    try:
        yield hand_over
    except Exception:
        wait_until_at_most(0)  # an earlier item's error goes first, though not before Ctrl-C
        raise
    else:
        wait_until_at_most(0)
    finally:
        thread.shutdown(cancel_futures=True)


@contextmanager
def mapped_ahead(
    step: Callable[[_Item], _Result], items: Iterable[_Item], most_ahead: int
) -> Iterator[Iterator[_Result]]:
    """Yields `map(step, items)`, with another thread making up to `most_ahead` calls before their turn.

    The step must change nothing. An error waits for its turn too. The thread is gone by the end of the block.
    """

    def results() -> Iterator[_Result]:
        unread: deque[Callable[[], _Result]] = deque()
        for result in promises():
            unread.append(result)
            while len(unread) > (most_ahead if has_spare_core() else 0):
                yield unread.popleft()()
        yield from (result() for result in unread)

    def promises() -> Iterator[Callable[[], _Result]]:
        try:
            for item in items:
                yield thread.submit(step, item).result if has_spare_core() else partial(step, item)
        except Exception as error:
            failed: Future[_Result] = Future()
            failed.set_exception(error)
            yield failed.result

    thread = ThreadPoolExecutor(1, "ahead")
    try:
        yield results()
    finally:
        thread.shutdown(cancel_futures=True)
