"""What passes round Prefect: the outlets and a planned night into the flow, and the run's summary out of it.

Prefect stores a flow's parameters, so they must stay plain and hold no secret, and it returns nothing when its server
has gone. The context variable is not in the flow's module, because Prefect pickles that module's globals.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from flows.morning.outlets import Outlets
from flows.workers.night import StaffedNight
from pipeline.run.outcome import RunSummary


@dataclass
class HandOver:
    """What the flow shares with `flows.run`."""

    outlets: Outlets
    night: StaffedNight | None = None  # without one, the flow plans its own
    summary: RunSummary | None = None  # the flow sets it


_current: ContextVar[HandOver | None] = ContextVar("hand_over", default=None)


@contextmanager
def handed_to_the_flow(hand_over: HandOver) -> Iterator[None]:
    """The flow that is called in the block gets this."""
    token = _current.set(hand_over)
    try:
        yield
    finally:
        _current.reset(token)


def handed_over() -> HandOver | None:
    """Nothing when a deployment or a parent flow has called the flow."""
    return _current.get()
