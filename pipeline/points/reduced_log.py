"""What is kept of a log's results once its rows have streamed past."""

from pipeline.context.analyser_set import AnalyserSet
from pipeline.points.carbon_flows import CarbonFlows
from pipeline.points.emission_totals import Emissions
from pipeline.points.unmetered_fuel import Unmetered
from pipeline.timeseries.arrays import Floats, Integers, Mask
from pipeline.timeseries.thinned import Thinned

MAX_POINTS = 5000
MAX_CHECKED_POINTS = 500


class ReducedLog:
    """What is kept of a log's results."""

    def __init__(self, analysers: AnalyserSet) -> None:
        self.analysers = analysers
        self.is_table = False
        self.points = Thinned(MAX_POINTS)
        self.windows = Thinned(2 * MAX_CHECKED_POINTS)
        self.emissions = Emissions()
        self.carbon = CarbonFlows(analysers)
        self.unmetered = Unmetered(analysers)
        self.steady_s = self.usable_s = 0.0
        self.fuelled_rows = self.purged_rows = 0
        self.purged_span: tuple[int, int] | None = None

    def count_rows(self, first: Floats | Integers, last: Floats | Integers, is_fuelled: Mask, is_purging: Mask) -> None:
        rows = last - first + 1
        self.fuelled_rows += int(rows[is_fuelled].sum())
        self.purged_rows += int(rows[is_purging].sum())
        if is_purging.any():
            start = self.purged_span[0] if self.purged_span else int(first[is_purging][0])
            self.purged_span = start, int(last[is_purging][-1])
