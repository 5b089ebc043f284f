"""Spares a start the cost of Python's search for reference cycles, which goes through every object made so far."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def cycle_search_paused() -> Iterator[None]:
    """For a block that makes many lasting objects and little garbage, as a large import does."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def end_of_start() -> None:
    """For a process of our own that began with the search off: turns it on, and keeps it from all that exists now."""
    gc.freeze()
    gc.enable()
