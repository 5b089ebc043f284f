"""What is kept of a log's results once its rows have streamed past."""

from dataclasses import dataclass

from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask
from pipeline.points.carbon_flows import CarbonFlows
from pipeline.points.emission_totals import Emissions
from pipeline.points.unmetered_fuel import Unmetered
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.thinned import Thinned
from schemas.rules import Rule
from schemas.tables.findings import Finding

_MIXTURE_SAMPLES = 2000
_SNAPSHOTS = 400  # enough for a median
MAX_POINTS = 5000  # bounds a record's size
MAX_CHECKED_POINTS = 500  # with more, the noise has long averaged out and only the time grows


@dataclass
class RowSpan:
    """The rows in some state: how many there are, between the first and the last."""

    count: int = 0
    ends: tuple[int, int] | None = None

    def add(self, first: Array | Integers, last: Array | Integers, marked: Mask) -> None:
        """Counts the marked ones among the next spans, each given by its first and last row."""
        if marked.any():
            self.count += int((last - first + 1)[marked].sum())
            self.ends = self.ends[0] if self.ends else int(first[marked][0]), int(last[marked][-1])


class ReducedLog:
    """What is kept of a log's results."""

    def __init__(self, context: LogContext) -> None:
        self.context = context
        self.is_table = False
        self.points = Thinned(MAX_POINTS)
        self.windows = Thinned(2 * MAX_CHECKED_POINTS)
        self.mixtures = Thinned(_MIXTURE_SAMPLES)  # equivalence ratios from all over the log, fuel cuts included
        self.snapshots = Thinned(_SNAPSHOTS)  # the judged columns from all over the log, valid or not
        self.emissions = Emissions()
        self.carbon = CarbonFlows(context)
        self.unmetered = Unmetered(context)
        self.steady_s = self.usable_s = 0.0
        self.fuelled, self.purged, self.misfired = RowSpan(), RowSpan(), RowSpan()

    @property
    def purged_share(self) -> float:
        """The share of the fuelled rows in which the analysers show air or calibration gas."""
        return self.purged.count / max(self.fuelled.count, 1)


def omissions(reduced: ReducedLog) -> list[Finding]:
    """What the points, the verdicts and the totals leave out."""
    findings, purged, misfired = [], reduced.purged, reduced.misfired
    if purged.count:
        message = (
            f"The analysers show air or calibration gas in {100 * reduced.purged_share:.1f} % of the rows in which "
            "fuel flows. The verdicts and totals leave that out, and a few seconds on either side."
        )
        findings.append(Rule.ANALYSER_PURGE.finding(message, rows=purged.ends, count=purged.count))
    if misfired.count:
        message = (
            f"In {100 * misfired.count / reduced.fuelled.count:.1f} % of the rows in which fuel flows, it does not "
            "burn, "
            "judging by the analysers and the torque. The totals keep those rows, and the verdicts leave them out."
        )
        findings.append(Rule.MISFIRE.finding(message, rows=misfired.ends, count=misfired.count))
    if reduced.points.stride > 1:
        message = (
            f"The log has {reduced.points.offered:,} points, and at most {MAX_POINTS:,} are kept: "
            f"`points` holds one in every {reduced.points.stride}. `samples` holds every row."
        )
        findings.append(Rule.POINTS_THINNED.finding(message))
    return findings + reduced.emissions.findings()
