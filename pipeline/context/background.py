"""Lets a spare core do a step of a long log meanwhile. Memory stays bounded, and errors come as in one thread.

While no core is spare, the step is an ordinary call, since threads that share a core only cost time.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from pipeline.context.cores import has_spare_core

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@contextmanager
def in_background(step: Callable[[_Item], object]) -> Iterator[Callable[[_Item], None]]:
    """Yields a stand-in for `step`, which waits for the call before and then has another thread make this one.

    An item must not change once it is handed over. By the end of the block, every call is made and the thread is gone.
    The error that is raised is the one that plain calls would have met first, and no call follows one that failed.
    """
    unfinished: list[Future[object]] = []  # one at most: blocks take equally long, so more would only take memory

    def wait() -> None:
        if unfinished:
            unfinished.pop().result()

    def hand_over(item: _Item) -> None:
        wait()
        if has_spare_core():
            unfinished.append(thread.submit(step, item))
        else:
            step(item)

    with ThreadPoolExecutor(1, "background") as thread:
        try:
            yield hand_over
        except Exception:
            wait()  # an earlier item's error goes first, though not before Ctrl-C
            raise
        wait()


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
