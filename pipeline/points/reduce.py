"""Reduces a log's results, as they stream past, to the points, stretches and sums that the verdicts need."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.context.doubt import Suspicion
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, Values, nan_unless, quiet
from pipeline.points import engine_state, steady
from pipeline.points.audit.auditor import Auditor, dropped
from pipeline.points.audit.settling import unsettled
from pipeline.points.audit.stretches import Audited
from pipeline.points.binned import (
    ALL_NAMES,
    CHECKED_NAMES,
    JUDGED_NAMES,
    MEAN_NAMES,
    BinnedColumns,
    columns_to_bin,
    time_as_float,
    with_flags,
)
from pipeline.points.carbon import CarbonFlows
from pipeline.points.doubtful.ledger import RUNNING_SECONDS, SECONDS, Ledger
from pipeline.points.engine_state import States
from pipeline.points.mass_flows import counted_mass_flows
from pipeline.points.second_bench import lost_in_purges, tailpipe_purges
from pipeline.points.time_account import TimeAccount, Timing, usual_bin_step_s
from pipeline.points.totals import Emissions
from pipeline.points.uncertainty import part_means, reading_columns
from pipeline.points.unmetered_fuel import Unmetered
from pipeline.timeseries.arrays import Integers, median
from pipeline.timeseries.bins import Binner, Bins, Chunks, span_sums
from pipeline.timeseries.sampling import OPENING_ROWS, SAME_TIME_S, TABLE_STEP_S, usual_step_s
from pipeline.timeseries.thinned import Arrays, Thinned, length, select
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.tables.points import SCATTER_COLUMNS

_MIXTURE_SAMPLES = 2000
_SNAPSHOTS = 400  # enough for a median
_STRETCH_BINS, _MAX_STRETCHES = 512, 32  # each holds many windows, and four hours fit in whole
MAX_POINTS = 5000  # bounds a record's size
MAX_CHECKED_POINTS = 500  # with more, the noise has long averaged out and only the time grows
# Short points matter less than speed in a run of days, so its bins widen after the first ten hours.
_BIN_S, _LATE_BIN_S, _LATE_S = 1.0, 3.0, 36_000.0
_CHUNK_BINS = 4096


@dataclass
class RowSpan:
    """The rows in some state: how many there are, between the first and the last."""

    count: int = 0
    ends: tuple[int, int] | None = None

    def add(self, first: Integers, last: Integers, marked: Mask) -> None:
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
        self.stretches = Thinned(_STRETCH_BINS * _MAX_STRETCHES, _STRETCH_BINS)  # bins in order, for the cross-checks
        self.mixtures = Thinned(_MIXTURE_SAMPLES)  # equivalence ratios from all over the log, fuel cuts included
        self.snapshots = Thinned(_SNAPSHOTS)  # the judged columns from all over the log, valid or not
        self.time = TimeAccount()
        self.emissions = Emissions()
        self.ledger = Ledger()
        self.carbon = CarbonFlows(context)
        self.unmetered = Unmetered(context)
        self.steady_s = self.usable_s = 0.0
        self.fuelled, self.purged, self.misfired = RowSpan(), RowSpan(), RowSpan()
        self.tailpipe_purged = RowSpan()
        self.dropouts: list[Suspicion] = []  # The stretches that the audit keeps out of points and totals.
        self.suspicions: list[Suspicion] = []  # Those that it keeps in.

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
    if (own := reduced.tailpipe_purged).count:
        message = (
            "The second bench shows air or calibration gas while fuel flows. Its points and totals leave that out, "
            "and a few seconds on either side."
        )
        findings.append(Rule.ANALYSER_PURGE.finding(message, rows=own.ends, count=own.count))
    if misfired.count:
        message = (
            f"In {100 * misfired.count / reduced.fuelled.count:.1f} % of the rows in which fuel flows, it does not "
            "burn, judging by the analysers and the torque. The totals keep those rows, and the verdicts leave them "
            "out."
        )
        findings.append(Rule.MISFIRE.finding(message, rows=misfired.ends, count=misfired.count))
    if reduced.points.stride > 1:
        message = (
            f"The log has {reduced.points.offered:,} points, and at most {MAX_POINTS:,} are kept: "
            f"`points` holds one in every {reduced.points.stride}. `samples` holds every row."
        )
        findings.append(Rule.POINTS_THINNED.finding(message))
    return findings + reduced.emissions.findings()


class ResultSeries:
    """Watches the results of the second pass go by, and reduces them to points and sums."""

    def __init__(self, context: LogContext, aligned: Collection[str] = ()) -> None:
        """`aligned` names the channels whose delays are known."""
        self._context = context
        self._reduced = ReducedLog(context)
        self._auditor = Auditor(context, aligned)
        self._opening: list[ResultBlock] | None = []
        self._binner: Binner | None = None
        self._binned = BinnedColumns({}, context)  # The first block tells which columns the log has.
        self._chunks = Chunks(_CHUNK_BINS)

    def observe(self, block: ResultBlock) -> None:
        """Takes in the next block."""
        if self._opening is None:
            self._add(block)
            return
        self._opening.append(block)
        if sum(held.size for held in self._opening) >= OPENING_ROWS:
            self._open()

    def finish(self) -> ReducedLog:
        """Reduces the rows that are still waiting, and returns what is kept of the log."""
        self._open()
        for bins in self._binner.finish() if self._binner else ():
            self._chunks.add(bins)
        while (last := self._chunks.peek()) is not None:
            self._reduce_chunk(last, may_go_on=False)
        reduced = self._reduced
        reduced.time.check()
        reduced.dropouts, reduced.suspicions = self._auditor.finish()
        if not reduced.is_table and length(points := reduced.points.table):
            shifted = {found.finding.channel for found in reduced.suspicions}
            reduced.suspicions += unsettled(points, self._context, shifted)
        return reduced

    def _open(self) -> None:
        """Decides from the first rows whether the log is a table of points."""
        blocks, self._opening = self._opening, None
        if not blocks:
            return
        time_s = np.concatenate([block.columns.get("elapsed_s", ()) for block in blocks])
        self._reduced.is_table = usual_step_s(time_s[:OPENING_ROWS]) >= TABLE_STEP_S
        for block in blocks:
            self._add(block)

    @quiet
    def _add(self, block: ResultBlock) -> None:
        if self._reduced.is_table:
            self._add_table_rows(block, with_flags(block))
            return
        columns = columns_to_bin(block, self._context)
        time_s = columns.get("elapsed_s", np.full(block.size, np.nan))
        if self._binner is None:
            self._binned = BinnedColumns(columns, self._context)
            self._binner = Binner(self._binned.names, _bin_width_s)
        for bins in self._binner.add(block.first_row, time_s, block.time_us, columns):
            self._chunks.add(bins)
            while self._chunks.is_full and (chunk := self._chunks.peek()) is not None:
                self._reduce_chunk(chunk, may_go_on=True)

    def _add_table_rows(self, block: ResultBlock, columns: Arrays) -> None:
        reduced, missing = self._reduced, np.full(block.size, np.nan)
        rows = {name: columns.get(name, missing) for name in (*MEAN_NAMES, "engine_off")}
        rows["first_row"] = rows["last_row"] = block.first_row + np.arange(block.size, dtype=np.float64)
        rows["start_time"] = missing if block.time_us is None else time_as_float(block.time_us)
        rows |= dict.fromkeys(("duration_s", *(f"{name}_std" for name in SCATTER_COLUMNS)), missing)
        states = engine_state.states_of(rows, self._context, math.inf)
        usable = states.usable & block.valid
        stretches = self._auditor.stretches(Audited(rows, math.inf, usable, usable, np.ones_like(usable)))
        numbers = block.first_row + np.arange(block.size)
        self._auditor.book(stretches, rows, (numbers, numbers))
        purges = tailpipe_purges(rows, self._context, math.inf)
        reduced.tailpipe_purged.add(numbers, numbers, purges)
        for channel, is_dropped in (dropped(stretches, block.size) | lost_in_purges(purges, self._context)).items():
            lost = BinnedColumns(rows, self._context).lost_with(channel)
            rows |= {name: np.where(is_dropped, np.nan, rows[name]) for name in lost}
        rows["usable"] = usable.astype(np.float64)
        has_flow = ~np.isnan(rows["air_flow_kg_s"]) | ~np.isnan(rows["fuel_flow_kg_s"]) | block.valid
        is_point = (rows["engine_off"] == 0) & has_flow
        chosen = np.flatnonzero(is_point)
        reduced.points.extend(select(rows, chosen[reduced.points.make_room(chosen.size)]))
        reduced.carbon.add(rows, np.ones(block.size), usable)
        reduced.unmetered.add_table_rows(rows)
        self._count(rows, (numbers, numbers), states)

    def _count(self, means: Arrays, rows: tuple[Integers, Integers], states: States) -> None:
        reduced = self._reduced
        reduced.fuelled.add(*rows, states.is_fuelled)
        reduced.purged.add(*rows, states.is_purging)
        reduced.misfired.add(*rows, states.is_misfiring)
        reduced.mixtures.add({"equivalence_ratio": means["equivalence_ratio"]})
        reduced.snapshots.add({name: means[name] for name in CHECKED_NAMES})

    @quiet
    def _reduce_chunk(self, bins: Bins, *, may_go_on: bool) -> None:
        is_late = bins.time_s + SAME_TIME_S >= _LATE_S
        width_s = _LATE_BIN_S if is_late[0] else _BIN_S
        # The last bin waits for the next chunk, which tells how long it lasts.
        done = len(bins) - may_go_on
        if (changes := np.flatnonzero(is_late != is_late[0])).size:
            done, may_go_on = int(changes[0]), False
            bins = bins[: done + 1]
        timing, step_s = self._reduced.time.timing(bins, width_s), usual_bin_step_s(bins.time_s, width_s)
        as_logged = means = self._binned.means(bins)
        states = engine_state.states_of(means, self._context, step_s)
        stretches = self._auditor.stretches(
            Audited(means, step_s, states.is_burning, states.usable, timing.follows_break)
        )
        purges = tailpipe_purges(means, self._context, step_s)
        if dropouts := dropped(stretches, len(bins)) | lost_in_purges(purges, self._context):
            bins = self._binned.without(bins, dropouts)
            means = self._binned.means(bins)
            states = engine_state.states_of(means, self._context, step_s)
        is_stopped = engine_state.is_stopped(means, self._context)
        starts, stops = self._steady_spans(means, states.usable & (np.arange(len(bins)) < done), timing, width_s)

        # A point that may go on into the next chunk waits for it, unless it fills most of this one.
        if may_go_on and starts.size and starts[-1] > done // 2:
            done, starts, stops = int(starts[-1]), starts[:-1], stops[:-1]
        self._chunks.drop(done)
        self._auditor.book(stretches, as_logged, (bins.first_row[:done], bins.last_row[:done]))
        is_stopped_in_gap = engine_state.is_stopped_between(is_stopped, states.is_cut)[:done]
        bins, means, timing, states = bins[:done], select(means, slice(done)), timing[:done], states[:done]

        reduced, rows = self._reduced, (bins.first_row, bins.last_row)
        duration_s, breaks, usable = timing.duration_s, timing.follows_break, states.usable
        parts = part_means(bins, self._binned.names, starts, stops, self._context)
        reduced.points.add(self._binned.summary(bins, ALL_NAMES, duration_s, (starts, stops)) | parts)
        reduced.steady_s += float(span_sums(duration_s, starts, stops).sum())
        reduced.usable_s += float(duration_s[usable & ~np.isnan(means["equivalence_ratio"])].sum())
        reduced.time.add(timing, means["engine_off"], is_stopped_in_gap)
        timing = replace(timing, gap_s=np.where(is_stopped_in_gap, 0.0, timing.gap_s))
        self._add_totals(bins, means, timing, states, step_s)
        reduced.unmetered.add_bins(means, bins.time_s, rows, breaks)
        self._count(means, rows, states)
        reduced.tailpipe_purged.add(*rows, purges[:done])
        self._add_stretches(bins, means, timing, states.is_purging | states.is_misfiring | is_stopped[:done], step_s)

    def _add_stretches(self, bins: Bins, means: Arrays, timing: Timing, lacks_exhaust: Mask, step_s: float) -> None:
        columns = {name: means[name] for name in self._binned.present(JUDGED_NAMES) if not name.endswith("_square")}
        columns |= {
            "first_row": bins.first_row.astype(np.float64),
            "last_row": bins.last_row.astype(np.float64),
            "duration_s": timing.duration_s,
            "follows_break": timing.follows_break.astype(np.float64),
            "is_sampled": np.where(steady.widened(lacks_exhaust, step_s), 0.0, 1.0),
        }
        self._reduced.stretches.add(columns)

    def _steady_spans(self, means: Arrays, usable: Mask, timing: Timing, width_s: float) -> steady.Spans:
        """The points, found apart where the logger is slow, since a point's tests count in bins."""
        watched, found = self._watched(means), []
        for is_own in (~timing.is_slow, timing.is_slow):
            if is_own.any():
                step_s = max(median(timing.duration_s[is_own]), width_s)
                found.append(steady.steady_spans(watched, usable & is_own, timing.follows_break, step_s))
        starts, stops = (np.sort(np.concatenate(edges)) for edges in zip(*found, strict=True))
        return starts, stops

    def _add_totals(self, bins: Bins, means: Arrays, timing: Timing, states: States, step_s: float) -> None:
        reduced, context = self._reduced, self._context
        flows = counted_mass_flows(means, self._binned.names, states, context, step_s)
        rows = bins.last_row - bins.first_row + 1
        fuel_kg_s = nan_unless(context.flow_source.gives_fuel, context.fuel_kg_s(means))
        amounts = reduced.emissions.add(means, flows, rows, timing, fuel_kg_s)
        reduced.carbon.add(means | flows.kg_s, timing.duration_s, states.usable & ~np.isnan(means["co2_kg_s"]))
        readings = {name: means[column] for name, column in reading_columns(context).items() if column in means}
        amounts |= {name: x * timing.duration_s for name, x in readings.items()}
        amounts |= {SECONDS: timing.duration_s, RUNNING_SECONDS: timing.duration_s * (1 - means["engine_off"])}
        reduced.ledger.add(bins.last_row, {name: np.fmax(np.abs(x), 0.0) for name, x in amounts.items()})

    def _watched(self, means: Arrays) -> Arrays:
        """What must hold still in a steady point. One of two fuels may be off, so their sum and shares count."""
        context = self._context
        watched = {name: x for name, x in means.items() if name != "egr_mass_fraction" or context.analysers.egr_gases}
        if not (source := context.flow_source).gives_mixture:  # A point needs only the flow that the rig has.
            watched["air_flow_kg_s"] = context.fuel_kg_s(means) if source.meters_fuel else context.gas_kg_s(means)
            watched["fuel_flow_kg_s"] = watched["air_flow_kg_s"]
        if not context.is_dual_fuel or not source.gives_fuel:
            return watched
        fuel_kg_s = context.fuel_kg_s(means)
        return watched | {"fuel_flow_kg_s": fuel_kg_s, "second_fuel_share": means["second_fuel_flow_kg_s"] / fuel_kg_s}


def _bin_width_s(time_s: Array) -> Values:
    is_late = time_s + SAME_TIME_S >= _LATE_S
    return _LATE_BIN_S if is_late.all() else np.where(is_late, _LATE_BIN_S, _BIN_S) if is_late.any() else _BIN_S
