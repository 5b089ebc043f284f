"""Channels of other rates within a table: logged on some lines only, held, or with a time column of their own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, tee

import numpy as np

from pipeline.core.arrays import Array
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.multirate.follower import Follower, Samples, placed, report_unclear
from pipeline.ingest.multirate.stretches import ClockShape, Pairing, Unroller
from pipeline.ingest.source import Batch, ColumnUse, RawColumn
from pipeline.timeseries.arrays import Integers
from pipeline.timeseries.sampling import OPENING_ROWS, SAME_TIME_S, TABLE_STEP_S, usual_step_s
from schemas.channels import GASES, TAILPIPE_GASES
from schemas.rules import Rule

_MIN_GAPPED_SHARE = 0.4  # of a channel's samples are followed by a blank if it is slower; lost readings are rarer
_MIN_GAPS = 2
_ALWAYS = 0.9
# Readings further apart are spot samples. A line between them would be cross-checked as if the analyser had drawn it.
_SLOWEST_ANALYSER_S = 3.0
_BENCH_GASES = (*GASES, *TAILPIPE_GASES)


@dataclass(frozen=True)
class TableBlock:
    """A block of a table, with its channels as numbers in their logged units."""

    batch: Batch
    elapsed_s: Array | None
    time_us: Integers | None
    channels: dict[str, RawColumn]  # each holds `numbers`, beside the text that they were read from


@dataclass(frozen=True)
class OwnClock:
    """A second column of time."""

    label: str
    positions: list[int]
    reader: Callable[[], Callable[[Batch], Array]]  # makes a fresh reader of its times, in the rows' seconds


def on_the_rows(
    blocks: Iterator[TableBlock],
    uses: Mapping[str, ColumnUse],
    clocks: Mapping[str, tuple[OwnClock, Pairing, ClockShape]],
    max_gap_s: float | None,
    findings: FindingCollector,
    may_skip_lines: bool,
) -> Iterator[TableBlock]:
    """The same rows, with each such channel's value at each row's time. Any other table passes untouched.

    `clocks` gives a channel its own clock, how that pairs with the rows', and the shape of the rows' clock. Unless
    channels `may_skip_lines`, a blank is a lost reading.
    """
    first = next(blocks, None)
    if first is None:
        return
    held = [name for name, use in uses.items() if use.is_held and name not in clocks]
    slower = [
        name
        for name in (_slower_channels(first, max_gap_s) if may_skip_lines else ())
        if name not in held and name not in clocks
    ]
    blocks = chain([first], blocks)
    if not (held or slower or clocks):
        yield from blocks
        return
    if moved := [*slower, *(f"{name} (by {clock.label})" for name, (clock, _, _) in clocks.items())]:
        message = (
            f"Interpolated onto the rows' times, but never past their ends or across a gap: {', '.join(moved)}. "
            "Set `max_gap` or `hold` to change that."
        )
        findings.add(Rule.TIME_BASE, message)
    blocks, *copies = tee(blocks, 1 + len(slower) + len(clocks))
    followers = {name: Follower(_filled(copies.pop(), name), uses[name], max_gap_s, findings) for name in slower}
    for name, (clock, pairing, _) in clocks.items():
        report_unclear(pairing, name, findings)
        followers[name] = Follower(_timed(copies.pop(), name, clock, pairing), uses[name], max_gap_s, findings)
    unroller, last, first_row = Unroller(), dict.fromkeys(held, RawColumn(numbers=np.full(1, np.nan))), 0
    for block in blocks:
        channels = dict(block.channels)
        for name in held:
            channels[name] = _held(last[name], channels[name])
            last[name] = channels[name][-1:]
        if block.elapsed_s is not None:
            axis_s = unroller.on_axis(block.elapsed_s)
            channels |= {name: _own_first(channels[name], followers[name].at(axis_s)) for name in slower}
            for name, (_, pairing, rows) in clocks.items():
                channels[name] = followers[name].at(
                    pairing.on_axis(block.elapsed_s, rows.stretches(first_row, axis_s.size))
                )
        first_row += len(block.batch)
        yield replace(block, channels=channels)
    for name in clocks:
        followers[name].finish()


def _slower_channels(block: TableBlock, max_gap_s: float | None) -> list[str]:
    """The channels that are blank on some lines by design. Between operating points nothing is interpolated."""
    gapped = {
        name: own for name, own in block.channels.items() if own.numbers is not None and np.isnan(own.numbers).any()
    }
    if block.elapsed_s is None or not gapped or usual_step_s(block.elapsed_s[:OPENING_ROWS]) >= TABLE_STEP_S:
        return []
    blanks = {name: fields.is_blank for name, fields in gapped.items()}
    slower = [
        name
        for name, blank in blanks.items()
        if np.count_nonzero(~blank[:-1] & blank[1:]) >= max(_MIN_GAPS, _MIN_GAPPED_SHARE * np.count_nonzero(~blank))
    ]
    # A fast channel is blank only on the lines that belong to a slower one.
    return [
        name
        for name, blank in blanks.items()
        if name in slower or (not blank.all() and any(blank[~blanks[other]].mean() >= _ALWAYS for other in slower))
        if max_gap_s or name not in _BENCH_GASES or usual_step_s(block.elapsed_s[~blank]) <= _SLOWEST_ANALYSER_S
    ]


def _filled(blocks: Iterator[TableBlock], name: str) -> Iterator[Samples]:
    unroller = Unroller()
    for block in blocks:
        assert block.elapsed_s is not None
        axis_s, fields = unroller.on_axis(block.elapsed_s), block.channels[name]
        rows = np.flatnonzero(~fields.is_blank)
        # The next block may begin with another line of the same time.
        yield Samples(axis_s[rows], fields.take(rows), float(np.fmax.reduce(axis_s, initial=-np.inf)) - SAME_TIME_S)


def _timed(blocks: Iterator[TableBlock], name: str, clock: OwnClock, pairing: Pairing) -> Iterator[Samples]:
    read = clock.reader()
    for samples in placed(((read(block.batch), block.channels[name]) for block in blocks), pairing):
        rows = np.flatnonzero(~samples.fields.is_blank)
        yield Samples(samples.times_s[rows], samples.fields.take(rows))


def _held(last: RawColumn, fields: RawColumn) -> RawColumn:
    joined = RawColumn.joined([last, fields])
    filled = joined.take(np.maximum.accumulate(np.arange(len(joined)) * ~joined.is_blank)[1:])
    return replace(filled, unsampled=fields.unsampled)


def _own_first(fields: RawColumn, followed: RawColumn) -> RawColumn:
    """A line's own value where it has one, even if its time is missing or repeated."""
    is_blank, size = fields.is_blank, len(fields)
    chosen = RawColumn.joined([fields, followed]).take(np.arange(size) + size * is_blank)
    return replace(chosen, unsampled=None if followed.unsampled is None else followed.unsampled & is_blank)
