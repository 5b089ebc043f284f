"""Reduces a log's results, as they stream past, to the points, windows and sums that the verdicts need."""

from dataclasses import dataclass

import numpy as np

from pipeline.context.blocks import ResultBlock
from pipeline.context.fuel_streams import holds_carbon
from pipeline.context.log_context import LogContext
from pipeline.core.arrays import Array, Mask, Values, positive, quiet
from pipeline.points import engine_state, steady
from pipeline.points.engine_state import burnt_share
from pipeline.points.totals import CarbonFlows, Emissions
from pipeline.points.uncertainty import part_means
from pipeline.points.unmetered_fuel import Unmetered
from pipeline.timeseries.arrays import NO_TIME, Integers
from pipeline.timeseries.bins import Binner, Bins, Chunks, span_sums
from pipeline.timeseries.sampling import OPENING_ROWS, SAME_TIME_S, TABLE_STEP_S, follows_break, usual_step_s
from pipeline.timeseries.thinned import Arrays, Thinned, length, select
from schemas.channels import CHANNELS, STREAM_CHANNELS
from schemas.flags import FLAG_BITS
from schemas.rules import Rule
from schemas.tables.analysers import EMITTED_GASES
from schemas.tables.findings import Finding
from schemas.tables.points import MEAN_COLUMNS, SCATTER_COLUMNS

_MIXTURE_SAMPLES = 2000
_SNAPSHOTS = 400  # enough for a median
MAX_POINTS = 5000  # bounds a record's size
MAX_CHECKED_POINTS = 500  # with more, the noise has long averaged out and only the time grows
# Short points matter less than speed in a run of days, so its bins widen after the first ten hours.
_BIN_S, _LATE_BIN_S, _LATE_S = 1.0, 3.0, 36_000.0
_CHUNK_BINS = 4096
_MEAN_NAMES = tuple(column.name for column in MEAN_COLUMNS)
_CHECKED_NAMES = tuple(column.name for column in MEAN_COLUMNS if column.cross_checked)
_JUDGED_NAMES = (  # what the verdicts and totals rest on
    *_CHECKED_NAMES,
    *("intake_pressure_pa", "positive_power_w", "sensor_richness", "burnt_share_kg_s", "engine_off"),
    *(f"{CHANNELS[name].samples_column}_per_air" for name in STREAM_CHANNELS),
    *(f"{name}_square" for name in SCATTER_COLUMNS),
)
_NAMES = tuple(dict.fromkeys(_JUDGED_NAMES + _MEAN_NAMES))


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


class ResultSeries:
    """Watches the results of the second pass go by, and reduces them to points and sums."""

    def __init__(self, context: LogContext) -> None:
        self._context = context
        self._reduced = ReducedLog(self._context)
        self._opening: list[ResultBlock] | None = []
        self._binner: Binner | None = None
        self._names: tuple[str, ...] = ()  # those of `_NAMES` that the log has, so that a null column costs nothing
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
        return self._reduced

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
        engine_off = (block.flags & FLAG_BITS["engine_off"] != 0).astype(np.float64)
        columns = block.columns | {"engine_off": engine_off}
        if self._reduced.is_table:
            self._add_table_rows(block, columns)
            return
        columns |= {f"{name}_square": np.square(columns[name]) for name in SCATTER_COLUMNS if name in columns}
        if "brake_power_w" in columns:
            columns["positive_power_w"] = np.maximum(columns["brake_power_w"], 0.0)
        if self._context.analysers.key_gas:
            columns["burnt_share_kg_s"] = burnt_share(columns, self._context) * columns["air_flow_kg_s"]
        if self._context.has_several_streams:
            air_kg_s = np.where(block.valid, columns["air_flow_kg_s"], np.nan)
            streams = (*self._context.streams, *self._context.additives)
            columns |= {f"{stream.column}_per_air": columns[stream.column] / air_kg_s for stream in streams}
        if "lambda_sensor" in columns:
            columns["sensor_richness"] = 1 / columns["lambda_sensor"]
        time_s = columns.get("elapsed_s", np.full(block.size, np.nan))
        if self._binner is None:
            self._names = tuple(name for name in _NAMES if name in columns)
            self._binner = Binner(self._names, _bin_width_s)
        for bins in self._binner.add(block.first_row, time_s, block.time_us, columns):
            self._chunks.add(bins)
            while self._chunks.is_full and (chunk := self._chunks.peek()) is not None:
                self._reduce_chunk(chunk, may_go_on=True)

    def _add_table_rows(self, block: ResultBlock, columns: Arrays) -> None:
        reduced, missing = self._reduced, np.full(block.size, np.nan)
        rows = {name: columns.get(name, missing) for name in (*_MEAN_NAMES, "engine_off")}
        rows["first_row"] = rows["last_row"] = block.first_row + np.arange(block.size, dtype=np.float64)
        rows["start_time"] = missing if block.time_us is None else _with_nan(block.time_us)
        rows |= dict.fromkeys(("duration_s", *(f"{name}_std" for name in SCATTER_COLUMNS)), missing)
        is_fuelled = ~engine_state.is_unfuelled(rows, self._context)
        is_purging, is_misfiring = self._without_exhaust(rows, is_fuelled)
        usable = is_fuelled & ~is_purging & ~is_misfiring & block.valid
        rows["usable"] = usable.astype(np.float64)
        is_point = (rows["engine_off"] == 0) & ~(np.isnan(rows["air_flow_kg_s"]) & np.isnan(rows["fuel_flow_kg_s"]))
        chosen = np.flatnonzero(is_point)
        reduced.points.extend(select(rows, chosen[reduced.points.make_room(chosen.size)]))
        reduced.carbon.add(rows, np.ones(block.size), usable)
        reduced.unmetered.add_table_rows(rows)
        self._count(rows, (rows["first_row"], rows["last_row"]), is_fuelled, is_purging, is_misfiring)

    def _without_exhaust(self, means: Arrays, is_fuelled: Mask) -> tuple[Mask, Mask]:
        """The fuelled spans whose analysers show no combustion: those that are purges, and those that are misfires."""
        has_carbon = [holds_carbon(stream.fuel) for stream in self._context.streams]
        is_unburnt = is_fuelled & engine_state.shows_no_exhaust(means, self._context.air, has_carbon)
        is_misfiring = is_unburnt & engine_state.is_misfiring(means, self._context)
        return is_unburnt & ~is_misfiring, is_misfiring

    def _count(self, means: Arrays, rows: tuple[Array, Array] | tuple[Integers, Integers], *states: Mask) -> None:
        reduced = self._reduced
        for span, marked in zip((reduced.fuelled, reduced.purged, reduced.misfired), states, strict=True):
            span.add(rows[0], rows[1], marked)
        reduced.mixtures.add({"equivalence_ratio": means["equivalence_ratio"]})
        reduced.snapshots.add({name: means[name] for name in _CHECKED_NAMES})

    @quiet
    def _reduce_chunk(self, bins: Bins, *, may_go_on: bool) -> None:
        is_late = bins.time_s + SAME_TIME_S >= _LATE_S
        if (changes := np.flatnonzero(is_late != is_late[0])).size:
            bins, may_go_on = bins[: changes[0]], False
        width_s = _LATE_BIN_S if is_late[0] else _BIN_S
        means = self._means(bins, _JUDGED_NAMES)
        step_s = usual_step_s(bins.time_s)
        step_s = max(step_s, width_s) if np.isfinite(step_s) else width_s
        breaks = follows_break(bins.time_s, step_s)
        duration_s = _durations_s(bins, breaks, width_s)
        is_fuelled = ~steady.widened(engine_state.is_unfuelled(means, self._context), step_s)
        is_purging, is_misfiring = self._without_exhaust(means, is_fuelled)
        usable = is_fuelled & ~steady.widened(is_purging | is_misfiring, step_s)
        starts, stops = steady.steady_spans(self._watched(means), usable, breaks, step_s)

        # A point that may go on into the next chunk waits for it, unless it fills most of this one.
        done = len(bins)
        if may_go_on and starts.size and starts[-1] > done // 2:
            done, starts, stops = int(starts[-1]), starts[:-1], stops[:-1]
        self._chunks.drop(done)
        bins, means = bins[:done], select(means, slice(done))
        breaks, duration_s = breaks[:done], duration_s[:done]
        is_fuelled, is_purging, is_misfiring, usable = (
            x[:done] for x in (is_fuelled, is_purging, is_misfiring, usable)
        )

        reduced = self._reduced
        parts = part_means(bins, self._names, starts, stops, self._context)
        reduced.points.add(self._summary(bins, _NAMES, duration_s, (starts, stops)) | parts)
        reduced.steady_s += float(span_sums(duration_s, starts, stops).sum())
        reduced.usable_s += float(duration_s[usable & ~np.isnan(means["equivalence_ratio"])].sum())
        purged = {
            gas: steady.widened(is_purging & ~engine_state.samples_exhaust(gas, means), step_s) for gas in EMITTED_GASES
        }
        reduced.emissions.add(means, bins.last_row - bins.first_row + 1, duration_s, purged)
        reduced.carbon.add(means, duration_s, usable)
        reduced.unmetered.add_bins(means, bins.time_s, (bins.first_row, bins.last_row), breaks)
        self._count(means, (bins.first_row, bins.last_row), is_fuelled, is_purging, is_misfiring)
        self._add_windows(bins, means, duration_s, usable, breaks, step_s)

    def _watched(self, means: Arrays) -> Arrays:
        """What must hold still in a steady point. One of two fuels may be off, so their sum and shares count."""
        context = self._context
        watched = {name: x for name, x in means.items() if name != "egr_mass_fraction" or context.analysers.egr_gases}
        if not context.is_dual_fuel:
            return watched
        fuel_kg_s = context.fuel_kg_s(means)
        return watched | {"fuel_flow_kg_s": fuel_kg_s, "second_fuel_share": means["second_fuel_flow_kg_s"] / fuel_kg_s}

    def _add_windows(
        self, bins: Bins, means: Arrays, duration_s: Array, usable: Mask, breaks: Mask, step_s: float
    ) -> None:
        # The means of a window that is not steady can be compared only if they are over the same instants.
        for name in ("equivalence_ratio", *(f"x_{gas}_measured" for gas in ("co2", "o2", *self._context.slipping))):
            is_known = ~np.isnan(means[name])
            if 2 * np.count_nonzero(is_known & usable) > np.count_nonzero(usable):
                usable = usable & is_known
        spans = steady.windows(usable, breaks, step_s)
        self._reduced.windows.add(self._summary(bins, _JUDGED_NAMES, duration_s, spans))

    def _present(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if name in self._names]

    def _means(self, bins: Bins, names: tuple[str, ...]) -> Arrays:
        """The means of `_JUDGED_NAMES` or of `_NAMES`, which are NaN where the log lacks the column."""
        return dict.fromkeys(names, np.full(len(bins), np.nan)) | bins.means(self._present(names))

    def _summary(self, bins: Bins, names: tuple[str, ...], duration_s: Array, spans: steady.Spans) -> Arrays:
        merged = bins.leading(len(self._present(names))).merged(*spans)
        summary = self._means(merged, names)
        for name in SCATTER_COLUMNS:
            squares = summary.pop(f"{name}_square")
            if name in summary:
                count = merged.counts[self._names.index(name)] if name in self._names else np.nan
                variance = np.maximum(squares - np.square(summary[name]), 0.0) * count / positive(count - 1)
                summary[f"{name}_std"] = np.sqrt(variance)
        return summary | {
            "first_row": merged.first_row.astype(np.float64),
            "last_row": merged.last_row.astype(np.float64),
            "start_time": _with_nan(merged.time_us),
            "duration_s": span_sums(duration_s, *spans),
            "usable": np.ones(length(summary)),
        }


def _bin_width_s(time_s: Array) -> Values:
    is_late = time_s + SAME_TIME_S >= _LATE_S
    return _LATE_BIN_S if is_late.all() else np.where(is_late, _LATE_BIN_S, _BIN_S) if is_late.any() else _BIN_S


def _durations_s(bins: Bins, breaks: Mask, width_s: float) -> Array:
    """Each bin lasts until the next. One before a break lasts a sample period for each of its rows."""
    rows = bins.last_row - bins.first_row + 1
    steps_s, goes_on = np.diff(bins.time_s, append=np.nan), np.append(~breaks[1:], False)
    period_s = np.median(steps_s[goes_on] / rows[goes_on]) if goes_on.any() else width_s / rows.max()
    return np.where(goes_on, steps_s, np.minimum(rows * period_s, max(period_s, width_s)))


def _with_nan(time_us: Integers) -> Array:
    """A float holds every microsecond until the year 2255."""
    return np.where(time_us == NO_TIME, np.nan, time_us)
