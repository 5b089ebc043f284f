"""How any step says that a channel is in doubt. `points.doubtful` works out which results that reaches."""

from dataclasses import dataclass

from schemas.tables.findings import Finding

MAX_HARMLESS_EFFECT = 0.02  # A result that moves by less is still within its instruments' accuracy.


@dataclass(frozen=True)
class Doubt:
    """A channel whose readings may be wrong."""

    channel: str
    rows: tuple[int, int] | None = None  # The first and the last data row, or None for the whole log.
    # How far off the readings are on average, in SI; for the time, the seconds that are missing. None is any amount.
    error: float | None = None
    is_held: bool = False  # The reading stands still, so its error is whatever the engine did meanwhile.


@dataclass(frozen=True)
class Suspicion:
    """A finding whose severity follows its effect: a warning if its doubts can move a result, and else a note."""

    finding: Finding
    doubts: tuple[Doubt, ...]
