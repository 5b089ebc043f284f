"""The second bench's readings at a log's points, and how far its timing may move them.

The gas takes longer through a catalyst at a low flow than at a high one, so no one delay is right all through a log.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.context.benches import at_tailpipe
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.instants import reading_instants
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.series import Series, shifted
from pipeline.crosscheck.model.windows import cut_windows
from pipeline.points.steady import runs
from pipeline.timeseries.bins import span_sums
from pipeline.timeseries.thinned import Arrays
from schemas.channels import tailpipe

_MAX_BLANK_S = 3.0  # the windows bridge a shorter run of blanks
_UNKNOWN_DELAY_S = 10.0  # a delay that was not found is taken to be out by this much
_KNOWN_DELAY_S = 2.0  # and one that was
# How far a mean may be off, in the gas's standard deviations within its point: where a fuel cut's air or the last
# load's gas lingers in the catalyst, and in a diesel's window, whose flow changes far less.
_LINGERING_SHARE, _SMEARED_SHARE = 0.5, 0.1
_STORED_OXYGEN = 0.003  # in mol/mol over a window: a three-way catalyst holds half a second of air
# A point that the timing can move by this share says little, and is left out unless it is among the few firmest.
_MAX_TIMING_SHARE, _MIN_FIRM_POINTS = 0.02, 3
_BAND_S = (3.0, 15.0)  # as Gaussian sigmas; a catalyst evens out faster changes, and slower ones may be faults
_TELLING_CHANGES = 0.03  # of the mixture; smaller ones are dither and noise
_TRAILING_S = 10.0  # a delay holds under load, and behind a closed throttle the gas may take this much longer
_MIN_FOLLOWED = 0.5  # a sound bench shows over two thirds of the first one's changes


@dataclass(frozen=True)
class SecondBench:
    """A log whose second bench has CO2 or O2."""

    first: Series
    delays_s: Mapping[str, float]

    @cached_property
    def series(self) -> Series:
        """The log as that bench sees it."""
        return Series(self.first.context.at_tailpipe, at_tailpipe(self.first.columns))

    @cached_property
    def _gases(self) -> list[str]:
        analysers = self.series.context.analysers
        return [gas for gas in dict.fromkeys((analysers.key_gas, "o2")) if gas and gas in analysers]

    @cached_property
    def is_slow(self) -> bool:
        """Whether it is read only now and then."""
        return any(reading_instants(self.series, gas) is not None for gas in self._gases)

    @cached_property
    def lagging_share(self) -> float | None:
        """The share of the first bench's changes that it follows, if that is too little. A leak does not lower it."""
        key_gas = self.first.context.analysers.key_gas
        if key_gas is None or self.is_slow:
            return None
        first, second = _changes(self.first, key_gas), _changes(self.series, self._gases[0])
        is_known = np.isfinite(first * second) & self.first.is_sampled
        first = first[is_known]
        if not first.size or np.sqrt(np.mean(np.square(first))) < _TELLING_CHANGES:
            return None
        may_trail = self.first.context.analysers.ignition.kind == "spark" and tailpipe(self._gases[0]) in self.delays_s
        lags = range(1 + may_trail * round(_TRAILING_S / self.first.step_s))
        followed = max(float(first @ np.nan_to_num(shifted(second, lag)[is_known]) / (first @ first)) for lag in lags)
        return max(followed, 0.0) if followed < _MIN_FOLLOWED else None

    def at(self, points: Points, *, is_first_slow: bool) -> Points:
        """The points with this bench's means, which are NaN where the two cannot be compared."""
        names = {
            f"x_{gas}_measured": f"x_{tailpipe(gas)}_measured" for gas in self.series.context.analysers.residual_water
        }
        is_in_step = not (is_first_slow or self.is_slow) and (points.is_steady or self.lagging_share is None)
        own = self._points(points) if points and is_in_step else Points()
        is_known = np.isin(points.first_row, own.first_row)

        def placed(by_column: Arrays) -> Arrays:
            columns = {name: np.full(len(points), np.nan) for name in names.values()}
            for plain in names.keys() & by_column.keys():
                columns[names[plain]][is_known] = by_column[plain]
            return columns

        return replace(
            points.with_means(**placed(own.means)),
            standard_errors=points.standard_errors | placed(own.standard_errors),
            lag_doubts=points.lag_doubts | placed(own.lag_doubts),
        )

    def _points(self, first: Points) -> Points:
        """The points at which this bench can be compared, with its columns by their plain names."""
        first = first.select(self._is_whole(first))
        if first.is_steady:
            points = replace(first, means=at_tailpipe(first.means), standard_errors=at_tailpipe(first.standard_errors))
        else:
            points = cut_windows(self.series, self._gases[0], self.delays_s, first).points
        context, is_aligned = self.series.context, tailpipe(self._gases[0]) in self.delays_s
        is_throttled = not first.is_steady and context.analysers.ignition.kind == "spark"
        # The windows take out the response by the metered flows. A steady point was chosen by the first bench alone.
        is_response_undone = not (first.is_steady or is_throttled or context.flow_source.rests_on_analysers)
        if not points or (is_aligned and is_response_undone):
            return points
        lag_s = _KNOWN_DELAY_S if is_aligned else _UNKNOWN_DELAY_S
        smear = _LINGERING_SHARE if first.is_steady or is_throttled else _SMEARED_SHARE
        gases = [*self._gases, *(["co"] if "co" in context.analysers else [])]
        doubts = {f"x_{gas}_measured": self._timing_doubt(gas, points, lag_s, smear) for gas in gases}
        shares = np.abs(next(iter(doubts.values())) / _usual(self.series.burnt_share(self._gases[0])))
        is_firm = shares <= max(_MAX_TIMING_SHARE, np.sort(shares)[:_MIN_FIRM_POINTS][-1])
        if is_throttled and "o2" in self._gases:
            doubts["x_o2_measured"] = np.hypot(doubts["x_o2_measured"], _STORED_OXYGEN)
        errors, lag_doubts = _widened(points.standard_errors, doubts), _widened(points.lag_doubts, doubts)
        return replace(points, standard_errors=errors, lag_doubts=lag_doubts).select(is_firm)

    def _is_whole(self, points: Points) -> Mask:
        """Marks the points without a long run of blanks. What a purge leaves of one may be the last load's gas."""
        columns, is_whole = self.series.columns, np.ones(len(points), np.bool_)
        for gas in self._gases:
            starts, stops = runs(np.isnan(columns[f"x_{gas}_measured"]), self.series.breaks)
            is_long = span_sums(columns["duration_s"], starts, stops) > _MAX_BLANK_S
            first, last = columns["first_row"][starts[is_long], None], columns["last_row"][stops[is_long] - 1, None]
            is_whole &= ~((first <= points.last_row) & (last >= points.first_row)).any(axis=0)
        return is_whole

    def _timing_doubt(self, gas: str, points: Points, lag_s: float, smear: float) -> Array:
        """How far this lag, either way, and the smear move each point's mean; 0 where its bins were not kept."""
        series, bins = self.series, max(round(lag_s / self.series.step_s), 1)
        readings, rows = series.columns[f"x_{gas}_measured"], series.columns["first_row"]
        starts, stops = np.searchsorted(rows, points.first_row), np.searchsorted(rows, points.last_row, side="right")
        # As in the windows, an air flow that comes from an analyser is not used as a weight.
        is_by_time = series.context.flow_source.rests_on_analysers
        amounts = series.columns["duration_s"] * (1.0 if is_by_time else series.dry_air_mol_s)

        def mean(values: Array) -> Array:
            is_known = np.isfinite(values * amounts)
            weights = np.where(is_known, amounts, 0.0)
            sums, totals = (np.append(0.0, np.nancumsum(x)) for x in (values * weights, weights))
            return np.asarray((sums[stops] - sums[starts]) / (totals[stops] - totals[starts]))

        moved = np.fmax(*(np.abs(mean(shifted(readings, lag) - readings)) for lag in (bins, -bins)))
        spread = np.sqrt(np.maximum(mean(np.square(readings)) - np.square(mean(readings)), 0.0))
        return np.nan_to_num(np.hypot(moved, smear * spread))


def _changes(series: Series, gas: str) -> Array:
    """The changes of the mixture that this gas shows, over its mean."""
    share = series.burnt_share(gas)
    fast, slow = (series.smoothed(share, edge_s) for edge_s in _BAND_S)
    return np.where(np.isfinite(share), (fast - slow) / _usual(share), np.nan)


def _usual(values: Array) -> float:
    """The mean of those that are known; NaN when none is."""
    return float(np.nansum(values) / np.isfinite(values).sum())


def _widened(errors: Arrays, more: Arrays) -> Arrays:
    return errors | {name: np.hypot(np.nan_to_num(errors.get(name, 0.0)), values) for name, values in more.items()}
