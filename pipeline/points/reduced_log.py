"""What is kept of a log's results once its rows have streamed past."""

from pipeline.context.log_context import LogContext
from pipeline.points.carbon_flows import CarbonFlows
from pipeline.points.emission_totals import Emissions
from pipeline.points.unmetered_fuel import Unmetered
from pipeline.timeseries.arrays import Floats, Integers, Mask
from pipeline.timeseries.thinned import Thinned
from schemas.rules import Rule
from schemas.tables.findings import Finding

MAX_POINTS = 5000  # bounds a record's size
MAX_CHECKED_POINTS = 500  # with more, the noise has long averaged out and only the time grows


class ReducedLog:
    """What is kept of a log's results."""

    def __init__(self, context: LogContext) -> None:
        self.context = context
        self.is_table = False
        self.points = Thinned(MAX_POINTS)
        self.windows = Thinned(2 * MAX_CHECKED_POINTS)
        self.emissions = Emissions()
        self.carbon = CarbonFlows(context)
        self.unmetered = Unmetered(context)
        self.steady_s = self.usable_s = 0.0
        self.fuelled_rows = self.purged_rows = 0
        self.purged_span: tuple[int, int] | None = None

    def count_rows(self, first: Floats | Integers, last: Floats | Integers, is_fuelled: Mask, is_purging: Mask) -> None:
        """Counts the fuelled and the purged rows of these spans, each given by its first and last row."""
        rows = last - first + 1
        self.fuelled_rows += int(rows[is_fuelled].sum())
        self.purged_rows += int(rows[is_purging].sum())
        if is_purging.any():
            start = self.purged_span[0] if self.purged_span else int(first[is_purging][0])
            self.purged_span = start, int(last[is_purging][-1])


def omissions(reduced: ReducedLog) -> list[Finding]:
    """What the points, the verdicts and the totals leave out."""
    findings = []
    if reduced.purged_span:
        message = "The analysers show air or calibration gas while fuel flows. The verdicts and totals leave that out."
        findings.append(Rule.ANALYSER_PURGE.finding(message, rows=reduced.purged_span, count=reduced.purged_rows))
    if reduced.points.stride > 1:
        message = (
            f"The log has {reduced.points.offered:,} points, and at most {MAX_POINTS:,} are kept: "
            f"`points` holds one in every {reduced.points.stride}. `samples` holds every row."
        )
        findings.append(Rule.POINTS_THINNED.finding(message))
    return findings + reduced.emissions.findings()
