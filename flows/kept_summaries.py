"""Hands a run's summary past Prefect, which returns nothing when its server has gone.

This is apart from the flow, whose globals Prefect pickles: a context variable cannot be pickled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pipeline.run.outcome import RunSummary

_kept: ContextVar[list[RunSummary] | None] = ContextVar("kept_summaries", default=None)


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
