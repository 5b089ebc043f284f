"""A log's readings of NOx, second by second, and how two sides of them are compared.

The balance of the elements says nothing about NOx, so one reading of it is set against another. Both follow the same
gas, and a lag does not change a mean over time. So they are compared over plain half minutes, steady or not.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.benches import wet_reading
from pipeline.context.log_context import LogContext, calibration_sigma
from pipeline.core.arrays import Array, Mask, Values
from pipeline.crosscheck.comparison import Comparison
from pipeline.crosscheck.model.budget import ErrorBudget
from pipeline.crosscheck.model.rig import Pair, RigState
from pipeline.crosscheck.model.unmeasured import Unmeasured
from pipeline.points.binned import CHECKED_NAMES
from pipeline.points.reduce import ReducedLog
from pipeline.points.steady import Spans, runs
from pipeline.timeseries.bins import span_sums
from pipeline.timeseries.thinned import Arrays, length
from schemas.channels import CHANNELS

_SPAN_S = 30.0  # long against the instruments' lags, and short against a test
_TABLE_ROW_S = 300.0  # a row of a table stands for a point that was held about this long
_TIMING_DOUBT_S = 2.0  # two aligned instruments still differ by this much, which moves NOx across a span's ends
_MIN_SPANS_FOR_NOISE = 4


@dataclass(frozen=True)
class NoxSeries:
    """The log's means over each second, or the rows of a table. Every array has one value for each."""

    context: LogContext
    columns: Arrays  # by column of `samples`; NaN where the log lacks it
    duration_s: Array
    is_sampled: Mask  # the engine turns, and the analysers are on its exhaust
    breaks: Mask  # a gap comes before it, or it is a row of a table
    is_table: bool
    gains: Mapping[str, Values]  # by channel: a supposed fault, undone

    @classmethod
    def of(cls, reduced: ReducedLog, gains: Mapping[str, Values]) -> "NoxSeries":
        """What the reduction kept of a log."""
        kept = reduced.points.table if reduced.is_table else reduced.stretches.table
        count = length(kept)
        columns = dict.fromkeys(CHECKED_NAMES, np.full(count, np.nan)) | kept
        if reduced.is_table or not count:
            duration_s, is_sampled = np.full(count, _TABLE_ROW_S), kept.get("usable", np.empty(0)) > 0
            breaks = np.ones(count, np.bool_)
        else:
            duration_s, is_sampled, breaks = kept["duration_s"], kept["is_sampled"] > 0, kept["follows_break"] > 0
        return cls(reduced.context, columns, duration_s, is_sampled, breaks, reduced.is_table, gains)

    def logged(self, channel: str) -> Array:
        """A channel's readings on its own basis."""
        return self.columns[str(CHANNELS[channel].samples_column)]

    def wet(self, channel: str) -> Array:
        """An analyser's or a sensor's readings in wet exhaust."""
        is_wet = self.context.bases[channel] == "wet"
        wet = self.logged(channel) if is_wet else wet_reading(channel, self.columns, self.context.water_of(channel))
        return wet * self.gains.get(channel, 1.0)

    def on_one_basis(self, channels: Iterable[str]) -> Arrays:
        """Readings that share a basis stay on it, so that they do not rest on the flows. Others are made wet."""
        channels = list(channels)
        if len({self.context.bases[name] for name in channels}) > 1:
            return {name: self.wet(name) for name in channels}
        return {name: self.logged(name) * self.gains.get(name, 1.0) for name in channels}

    def spans(self, is_used: Mask) -> Spans:
        """The runs of these seconds, cut into half minutes."""
        return runs(is_used, self.breaks | (np.diff(np.cumsum(self.duration_s) // _SPAN_S, prepend=0.0) > 0))


@dataclass(frozen=True)
class Sides:
    """What one check compares in one log."""

    measured: tuple[str, ...]  # the channels of each side, which the check puts to the test
    expected: tuple[str, ...]
    pair: Callable[[RigState], Pair]
    others: tuple[str, ...] = ()  # the channels that only adjust a side
    unmeasured: tuple[Unmeasured, ...] = ()
    is_comparable: Mask | np.bool_ = np.True_


def compare(series: NoxSeries, sides: Sides) -> Comparison | None:
    """The two sides over the seconds that have all their readings; None when there is no such second."""
    context, readings = series.context, series.on_one_basis((*sides.measured, *sides.expected, *sides.others))
    spans = series.spans(series.is_sampled & sides.is_comparable & np.isfinite(list(readings.values())).all(axis=0))
    if not spans[0].size:
        return None
    weights = span_sums(series.duration_s, *spans)

    def means(columns: Arrays) -> Arrays:
        return {name: span_sums(values * series.duration_s, *spans) / weights for name, values in columns.items()}

    rig = RigState.of(context, means(series.columns)).reading(**means(readings))
    sigmas = np.array([calibration_sigma(name, rig.readings[name], context) for name in readings])
    budget = ErrorBudget(
        rig, {name: name for name in readings}, sigmas, np.zeros_like(sigmas), weights, sides.unmeasured
    )
    comparison = Comparison.of(budget, sides.pair(rig), sides.pair(budget.perturbed()), np.asarray(True))
    if comparison is None or series.is_table:
        return comparison
    nox = readings[sides.expected[0]]
    carried = _TIMING_DOUBT_S * np.abs(nox[spans[1] - 1] - nox[spans[0]]) / weights
    return replace(comparison, noise=np.fmax(_noise(comparison), carried[comparison.positions]))


def _noise(comparison: Comparison) -> Array:
    """Each span's random error, from the steps between neighbours that no error of an analyser's span would make."""
    difference, expected, weights = comparison.difference, comparison.expected, comparison.weights
    if difference.size < _MIN_SPANS_FOR_NOISE or not expected.any():
        return comparison.noise
    left = difference - expected * (difference @ weights) / (expected @ weights)
    noise_of_one_second = np.sqrt(np.mean(np.square(np.diff(left * np.sqrt(weights)))) / 2)
    return np.asarray(noise_of_one_second / np.sqrt(weights))
