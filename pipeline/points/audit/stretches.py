"""What the audit is shown, what it finds, and the array tools that its rules share."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np

from pipeline.core.arrays import Array, Mask
from pipeline.points import steady
from pipeline.timeseries.arrays import Integers
from schemas.channels import CHANNELS

_CLEAR_ZERO_ERRORS = 3


class Symptom(Enum):
    """What a channel does in a stretch. The value says it, with the channel and its readings filled in."""

    NO_SPEED = "The speed reads {reading} while air and fuel show that the engine runs."
    NO_STOP = "Every flow drops to zero and comes back, without the signs of a stop. The totals take it for one."
    NO_LOAD = "The {channel} reads {reading} while the fuel flow shows that the engine is under load."
    OTHER_SIGN = "The {channel} is negative, at {reading}, while the fuel flow shows that the engine is under load."
    OFF_THE_FUEL = "The power does not follow the fuel as it does in the rest of the log."
    AT_ZERO = "{channel} drops to zero, and nothing in the engine's state explains it."
    NEVER_ALIVE = "{channel} reads exactly zero all the time that the engine fires."
    AT_ONE_LEVEL = "{channel} stays at {reading}, as on a span gas, and nothing in the engine's state explains it."
    JUMP = "The reading is {reading} here, and {usual} at like states of the engine before and after."
    STEP = "The reading steps from {usual} to {reading} at like states of the engine, so one side may be wrong."


@dataclass(frozen=True)
class Stretch:
    """Bins `start` to before `stop`, in which a channel does not follow the engine."""

    channel: str
    symptom: Symptom
    start: int
    stop: int
    is_dropout: bool  # It is wrong beyond doubt.
    error: float | None = None  # How far off it may be, in SI. None is any amount.
    usual: float = np.nan  # What the channel reads outside it, at like states of the engine.
    reading: float = np.nan  # What it reads at those states. Where that is NaN, the auditor takes the median.

    def overlaps(self, other: "Stretch") -> bool:
        """Whether the two share a bin."""
        return self.start < other.stop and other.start < self.stop


@dataclass(frozen=True)
class Audited:
    """The bins that are audited together. Every array has the shape (bins,)."""

    means: Mapping[str, Array]
    step_s: float  # Infinite for a table of points, of which each row has lasted long enough.
    is_burning: Mask  # Fuel flows, and no analyser says that it does not burn.
    is_sampled: Mask  # The same, and the analysers have had time to show it.
    follows_break: Mask  # The logger has paused before the bin, so anything may have changed.

    def bins_in(self, seconds: float) -> int:
        """How many bins last about this long; at least one."""
        return max(round(seconds / self.step_s), 1)


def clear_reading(channel: str) -> float:
    """The least reading that is clearly more than the instrument's zero error."""
    accuracy = CHANNELS[channel].accuracy
    return _CLEAR_ZERO_ERRORS * accuracy.floor if accuracy else 0.0


def runs_of(mask: Mask, bridged: int = 0) -> steady.Spans:
    """The runs of `mask`, joined across holes of up to `bridged` bins."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    starts, stops = edges[::2], edges[1::2]
    if not bridged:
        return starts, stops
    is_apart = starts[1:] - stops[:-1] > bridged
    return np.append(starts[:1], starts[1:][is_apart]), np.append(stops[:-1][is_apart], stops[-1:])


def count_within(mask: Mask, starts: Integers, stops: Integers) -> Integers:
    """How many bins of each span are marked. The spans may overlap, and reach beyond the ends."""
    counts: Integers = np.concatenate([[0], np.cumsum(mask)])
    within: Integers = counts[stops.clip(0, mask.size)] - counts[starts.clip(0, mask.size)]
    return within


def moving_mean(values: Array, reach: int) -> Array:
    """Along the last axis, the mean of the known values within `reach` bins on either side of each."""
    is_known, size, width = np.isfinite(values), values.shape[-1], 2 * reach + 1
    padded = np.zeros((2, *values.shape[:-1], size + width))
    padded[..., reach + 1 : reach + 1 + size] = np.where(is_known, values, 0.0), is_known
    running = padded.cumsum(axis=-1)
    sums, counts = running[..., width:] - running[..., :size]
    return np.asarray(sums / counts)
