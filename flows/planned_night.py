"""Hands a night that is planned already into the flow, whose parameters Prefect stores and so must stay plain.

This is apart from the flow, whose globals Prefect pickles: a context variable cannot be pickled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flows.night import Night

_planned: ContextVar[Night | None] = ContextVar("planned_night", default=None)


@contextmanager
def handed_to_the_flow(night: Night) -> Iterator[None]:
    """The flow that is called in the block completes this night, and plans none of its own."""
    token = _planned.set(night)
    try:
        yield
    finally:
        _planned.reset(token)


def planned_night() -> Night | None:
    """The night that was handed to the flow, if one was."""
    return _planned.get()
