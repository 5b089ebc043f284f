"""One channel's values at the times of the log's rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.stretches import Pairing
from pipeline.ingest.source import ColumnUse, RawColumn
from schemas.rules import Rule
from schemas.tables.findings import Severity
from schemas.text import counted

_GAP_INTERVALS = 5  # a logger's jitter and a few lost samples stay below this
_SAME_TIME_S = 1e-6  # the resolution of a timestamp
_ROUNDING = 1e-9
_FEW_SAMPLES, _FEW_SHARE = 2, 0.05  # channels start and stop a little apart, so this many may lie beyond the rows


@dataclass(frozen=True)
class Samples:
    """Some consecutive samples of a channel, on the axis of its rows."""

    times_s: Array  # NaN for a sample that cannot be placed
    fields: RawColumn
    until_s: float = -np.inf  # no later sample comes before this, even if these end sooner


class Follower:
    """Interpolates between a channel's samples: never before its first, after its last, or within a gap.

    A held channel keeps its last value instead, for any length of time. Call `at` for each block of rows in turn, and
    then `finish`. Whatever is not covered, in either direction, becomes a finding.
    """

    def __init__(
        self, chunks: Iterator[Samples], use: ColumnUse, max_gap_s: float | None, findings: FindingCollector
    ) -> None:
        self._chunks, self._use, self._max_gap_s, self._findings = chunks, use, max_gap_s, findings
        self._times_s: Array = np.empty(0)
        self._fields = RawColumn(numbers=np.empty(0))
        self._until_s = -np.inf
        self._first_s = np.inf
        self._rows = 0
        self._rows_span_s = (np.inf, -np.inf)
        self._samples = self._unplaced = self._before = 0

    def at(self, times_s: Array) -> RawColumn:
        """The values for the next rows. Their times do not run backward; one that is NaN gets no value."""
        known_s = times_s[~np.isnan(times_s)]
        if known_s.size:
            self._rows_span_s = min(self._rows_span_s[0], known_s[0]), known_s[-1]
        # A row without a time waits with the one before it.
        reached_s = np.fmax.accumulate(np.concatenate([[-np.inf], times_s]))[1:]
        parts = []
        while (settled := int(np.searchsorted(reached_s, self._settled_s, "right"))) < times_s.size:
            parts.append(self._within(times_s[:settled]))
            times_s, reached_s = times_s[settled:], reached_s[settled:]
            self._read_on()
        return RawColumn.joined([*parts, self._within(times_s)])

    def finish(self) -> None:
        """Reports the samples that no row has used."""
        after = self._count_after(self._times_s)
        while self._until_s < np.inf:
            after += self._count_after(self._read_on())
        outside = 0 if self._use.is_held else self._before + after
        if outside or self._unplaced:
            causes = [f"{outside:,} lie before the first row or after the last"] if outside else []
            causes += [f"{self._unplaced:,} have a time that is out of line or repeated"] if self._unplaced else []
            is_few = outside + self._unplaced <= max(_FEW_SAMPLES, _FEW_SHARE * self._samples)
            message = f"Of its {counted(self._samples, 'sample')}, {' and '.join(causes)}. They are in no row."
            severity: Severity | None = "info" if is_few else None
            self._findings.add(
                Rule.SAMPLES_LEFT_OUT, message, self._use.name, count=outside + self._unplaced, severity=severity
            )

    def _count_after(self, times_s: Array) -> int:
        return int(np.count_nonzero(times_s > self._rows_span_s[1] + _SAME_TIME_S))

    @property
    def _settled_s(self) -> float:
        """Up to this time, no sample that is still unread can change a value."""
        last_s = self._times_s[-1] if self._times_s.size else -np.inf
        if self._use.is_held or not self._times_s.size or self._until_s == np.inf:
            return max(last_s, self._until_s)
        return self._until_s if self._until_s > last_s + (self._max_gap_s or np.inf) else last_s

    def _read_on(self) -> Array:
        """Takes in the next samples, keeping the last so that the interval after it is covered. Returns their times."""
        samples = next(self._chunks, None)
        if samples is None:
            self._until_s = np.inf
            return np.empty(0)
        latest_s = np.fmax.accumulate(np.concatenate([[-np.inf], self._times_s[-1:], samples.times_s]))
        forward = np.flatnonzero(samples.times_s > latest_s[-samples.times_s.size - 1 : -1])
        times_s = samples.times_s[forward]
        self._samples += samples.times_s.size
        self._unplaced += samples.times_s.size - forward.size
        self._before += int(np.count_nonzero(times_s < self._rows_span_s[0] - _SAME_TIME_S))
        self._times_s = np.concatenate([self._times_s[-1:], times_s])
        self._fields = RawColumn.joined([self._fields[-1:], samples.fields.take(forward)])
        self._until_s = samples.until_s
        self._first_s = min(self._first_s, times_s[0]) if times_s.size else self._first_s
        if self._max_gap_s is None and self._times_s.size > 1:
            self._max_gap_s = _GAP_INTERVALS * float(np.quantile(np.diff(self._times_s), 0.5, method="lower"))
        return times_s

    def _within(self, times_s: Array) -> RawColumn:
        known_s, screen = self._times_s, self._use.screen
        if not known_s.size or not times_s.size:
            unsampled = np.ones(times_s.size, np.bool_)
            self._report(times_s, unsampled)
            return RawColumn(numbers=np.full(times_s.size, np.nan), unsampled=unsampled)
        before = (np.searchsorted(known_s, times_s + _SAME_TIME_S, "right") - 1).clip(0)
        after = (before + 1).clip(max=known_s.size - 1)
        since_s, interval_s = times_s - known_s[before], known_s[after] - known_s[before]
        is_exact = np.abs(since_s) <= _SAME_TIME_S
        is_bridged = self._use.is_held | ((interval_s > 0) & (interval_s <= (self._max_gap_s or 0) * (1 + _ROUNDING)))
        is_covered = is_exact | ((since_s > 0) & is_bridged)
        self._report(times_s, ~is_covered)
        fields = self._fields.take(before)
        numbers = fields.numbers
        if numbers is not None and self._fields.numbers is not None and screen is not None and not self._use.is_held:
            later = self._fields.numbers[after]
            with np.errstate(all="ignore"):
                between = numbers + (later - numbers) * since_s / interval_s
            # A bad sample is passed on as logged, never blended into a number that looks right.
            between = np.where(screen(later), between, later)
            numbers = np.where(is_exact | ~screen(numbers), numbers, between)
        text = None if fields.text is None else pc.if_else(is_covered, fields.text, pa.scalar(None, pa.string()))
        return RawColumn(text, None if numbers is None else np.where(is_covered, numbers, np.nan), ~is_covered)

    def _report(self, times_s: Array, is_uncovered: Mask) -> None:
        first_row, self._rows = self._rows + 1, self._rows + times_s.size
        # A row that has no time is reported as that.
        rows = np.flatnonzero(is_uncovered & ~np.isnan(times_s))
        if not rows.size or self._use.screen is None:
            return
        name, last_s = self._use.name, self._times_s[-1] if self._times_s.size else -np.inf
        reach_s = self._max_gap_s if self._times_s.size > 1 and self._max_gap_s else 0.0
        before_s, after_s = self._first_s - times_s[rows], times_s[rows] - last_s
        is_end = ((before_s > 0) & (before_s <= reach_s)) | ((after_s > 0) & (after_s <= reach_s))
        message = "These rows lie just before its first sample or after its last, so it is null there."
        if self._use.is_held:
            message = "These rows lie before its first sample, so there is no reading to hold yet."
        elif not is_end.all():
            message = (
                "These rows lie in a gap between its samples, or far beyond the first or last, so it is null there. "
                f'If its last reading stands until the next, set `hold = ["{name}"]`; to bridge longer gaps, set '
                "`max_gap`."
            )
        ends = first_row + int(rows[0]), first_row + int(rows[-1])
        self._findings.add(
            Rule.NOT_SAMPLED, message, name, rows=ends, count=rows.size, severity="info" if is_end.all() else None
        )


def placed(chunks: Iterator[tuple[Array, RawColumn]], pairing: Pairing) -> Iterator[Samples]:
    """A channel's times and values, chunk by chunk, on the axis that it shares with the rows."""
    first = 0
    for times_s, fields in chunks:
        yield Samples(pairing.on_axis(times_s, pairing.own.stretches(first, times_s.size)), fields)
        first += times_s.size


def report_unclear(pairing: Pairing, name: str, findings: FindingCollector) -> None:
    """Says so when a channel's clock and the rows' do not restart together."""
    if not pairing.is_clear:
        message = (
            "Its clock and the rows' do not restart equally often, so nothing says which passes belong together. It is "
            "null from the first restart on, and at every time that comes twice. Export each pass as a file of its own."
        )
        findings.add(Rule.UNCLEAR_CLOCK, message, name)
