"""What passes round Prefect: a planned night into the flow, and the run's summary out of it.

Prefect stores a flow's parameters, so they must stay plain, and it returns nothing when its server has gone. The
context variables are not in the flow's module, because Prefect pickles that module's globals.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flows.workers.night import StaffedNight
from pipeline.run.outcome import RunSummary

_planned: ContextVar[StaffedNight | None] = ContextVar("planned_night", default=None)
_kept: ContextVar[list[RunSummary] | None] = ContextVar("kept_summaries", default=None)


@contextmanager
def handed_to_the_flow(night: StaffedNight) -> Iterator[None]:
    """The flow that is called in the block completes this night, and plans none of its own."""
    token = _planned.set(night)
    try:
        yield
    finally:
        _planned.reset(token)


def planned_night() -> StaffedNight | None:
    """The night that was handed to the flow, if one was."""
    return _planned.get()


@contextmanager
def kept_summaries() -> Iterator[list[RunSummary]]:
    """Collects the summaries of the runs in the block."""
    summaries: list[RunSummary] = []
    token = _kept.set(summaries)
    try:
        yield summaries
    finally:
        _kept.reset(token)


def keep_summary(summary: RunSummary) -> None:
    """Gives the summary to whoever collects them, if anyone does."""
    if (summaries := _kept.get()) is not None:
        summaries.append(summary)
