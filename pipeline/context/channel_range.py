"""The size of one channel in one log, by which thresholds follow the engine."""

from dataclasses import dataclass

import numpy as np

from pipeline.timeseries.arrays import Floats

_PEAK_QUANTILE = 0.95  # the peak leaves out the highest twentieth of the readings, where a glitch would be
_TROUGH_QUANTILE = 0.1
_ABOVE_NOISE = 3  # noise around zero reaches about as far up as down, so a peak this many times the trough is real


@dataclass(frozen=True)
class ChannelRange:
    """A channel's good readings in brief."""

    low: float
    high: float
    median: float
    peak: float
    is_above_noise: bool  # its readings are more than noise around zero

    @classmethod
    def of(cls, sample: Floats, ends: tuple[float, float] | None = None) -> "ChannelRange":
        """From some of the readings, and the lowest and highest of them all where that is known."""
        known = sample[~np.isnan(sample)]
        known = known if known.size else np.array(ends or (0.0,))
        trough, peak = np.quantile(known, (_TROUGH_QUANTILE, _PEAK_QUANTILE), method="nearest").tolist()
        low, high = ends or (float(known.min()), float(known.max()))
        return cls(low, high, float(np.median(known)), peak, peak > _ABOVE_NOISE * max(-trough, 0.0))
