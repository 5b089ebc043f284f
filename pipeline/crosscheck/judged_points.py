"""Which points of a log the checks judge: its steady points, its windows, or a slow analyser's instants."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.crosscheck.model.instants import at_instants, reading_instants
from pipeline.crosscheck.model.points import Points
from pipeline.crosscheck.model.second_bench_points import SecondBench
from pipeline.crosscheck.model.series import Series
from pipeline.crosscheck.model.windows import Windows, cut_windows
from pipeline.points.reduce import MAX_CHECKED_POINTS, ReducedLog
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import length, select
from schemas.rules import Rule
from schemas.tables.findings import Finding

_MIN_STEADY_SHARE = 0.25  # of the firing time and of the fuel; with less, the steady points do not speak for the log
_LONGEST_USUAL_DELAY_S = 15.0  # of a sample line and its analysers
_MAX_SHORT_SHARE = 0.25  # of the steady time; with more, the short points are what the log is made of


class PointChoice:
    """The ways to look at one log. The windows are cut only if they are asked for."""

    def __init__(self, reduced: ReducedLog, delays_s: Mapping[str, float]) -> None:
        self._reduced, self._delays_s, self._context = reduced, delays_s, reduced.context
        has_sensor = "lambda_sensor" in self._context.ranges
        self._witness = self._context.analysers.key_gas or ("lambda_sensor" if has_sensor else None)
        columns = reduced.stretches.table if self._witness else {}
        self._series = Series(self._context, columns) if length(columns) else None

    @cached_property
    def windows(self) -> Windows:
        """They have no points in a table, or where no instrument is in the exhaust."""
        if self._series is None or self._witness is None:
            return Windows()
        if self._slow_analyser:
            return at_instants(self._series, *self._slow_analyser)
        return cut_windows(self._series, self._witness, self._delays_s)

    @cached_property
    def uses_windows(self) -> bool:
        """A slow analyser may still hold the last load's exhaust all through a steady point."""
        return self._slow_analyser is not None or (self._is_seldom_steady and bool(self.windows.points))

    @property
    def points(self) -> Points:
        """The points that are judged."""
        points = judged(self.windows.points if self.uses_windows else self._steady_points(), self._context)
        bench = self.second_bench
        return bench.at(points, is_first_slow=self._slow_analyser is not None) if bench else points

    @cached_property
    def second_bench(self) -> SecondBench | None:
        """None in a table, or unless a second bench shows the mixture."""
        has_mixture = self._context.has_second_bench and self._context.tailpipe.key_gas
        return SecondBench(self._series, self._delays_s) if self._series and has_mixture else None

    def findings(self) -> list[Finding]:
        """Says so when the steady points are not the ones that are judged."""
        if not self.uses_windows:
            return []
        if every_s := self.windows.read_every_s:
            message = f"An analyser is read only every {every_s:.0f} s, so the checks compare it at those instants."
            return [Rule.FEW_STEADY_POINTS.finding(message)]
        message = "The log is seldom steady, so the checks compare masses over windows of about half a minute."
        if self._context.analysers.key_gas and self._context.analysers.key_gas not in self._delays_s:
            message += " Set the analysers' `delay` to make them more accurate."
        return [Rule.FEW_STEADY_POINTS.finding(message)]

    @cached_property
    def _slow_analyser(self) -> tuple[str, Integers] | None:
        """The first of CO2 and O2 that is read only now and then, with its instants."""
        analysers = self._context.analysers
        for gas in (gas for gas in dict.fromkeys((analysers.key_gas, "o2")) if gas and gas in analysers):
            if self._series and (instants := reading_instants(self._series, gas)) is not None:
                return gas, instants
        return None

    @property
    def _is_seldom_steady(self) -> bool:
        reduced, points = self._reduced, self._reduced.points.table
        if self._series is None:
            return False
        if not length(points) or reduced.steady_s < _MIN_STEADY_SHARE * reduced.usable_s:
            return True
        # A road cycle may idle for long, and yet burn nearly all its fuel on the move.
        steady_kg, all_kg = (
            stride * np.nansum(self._context.fuel_kg_s(table) * table["duration_s"])
            for stride, table in ((reduced.points.stride, points), (reduced.stretches.stride, self._series.columns))
        )
        return bool(steady_kg < _MIN_STEADY_SHARE * all_kg)

    def _steady_points(self) -> Points:
        points = self._reduced.points.table
        if not length(points):
            return Points()
        is_usable = points["usable"] > 0
        if self._context.analysers.key_gas not in self._delays_s:
            is_usable &= ~_is_short(points["duration_s"])
        return Points.of(select(points, is_usable))


def judged(points: Points, context: LogContext) -> Points:
    """The points that have all the readings which the balance needs, and no more of them than are of use."""
    means = points.means
    usable = (means["air_flow_kg_s"] > 0) & (context.fuel_kg_s(means) > 0)
    usable &= not context.flow_source.takes_fuel_from_difference  # That mixture is too rough to check anything.
    # Without its CO, a point of a rich-burning engine would look like a CO2 fault.
    has_co = ~np.isnan(means["x_co_measured"])
    if 2 * np.count_nonzero(usable & has_co) > np.count_nonzero(usable):
        usable &= has_co
    for gas in context.slipping:  # Likewise, it would look like more fuel than burns.
        usable &= ~np.isnan(means[f"x_{gas}_measured"])
    return points.select(usable).at_most(MAX_CHECKED_POINTS)


def _is_short(duration_s: Array) -> Mask:
    """Just after a change of load, analysers that are not aligned hold still at the last load's exhaust."""
    is_short = duration_s < _LONGEST_USUAL_DELAY_S
    is_minor = duration_s[is_short].sum() < _MAX_SHORT_SHARE * duration_s.sum()
    return is_short if is_minor else np.zeros_like(is_short)
