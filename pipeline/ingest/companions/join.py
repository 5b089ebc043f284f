"""Adds the channels that its companions give to a log's blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.context.blocks import RawBlock
from pipeline.context.cell import WIDEST_ZONE_S, Cell, CompanionFile, Span
from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.companions.clock import LEADING_CHANNELS, TIME_S, clock_offset
from pipeline.ingest.companions.readings import FileReadings, in_order, read_file, times_s_of
from pipeline.ingest.log import Log, open_log
from pipeline.ingest.multirate.follower import Follower, Samples
from pipeline.ingest.source import ColumnUse, RawColumn
from pipeline.timeseries.arrays import Integers
from schemas.channels import CHANNELS
from schemas.config.cell import Companion
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.tables.findings import Finding


class Join:
    """A step on a log's blocks. A channel that a companion gives takes the place of the log's own."""

    def __init__(
        self, log: Log, path: Path, cell: Cell, span: Span | None, companions: Sequence[CompanionFile], scratch: Path
    ) -> None:
        self._log, self._path, self._cell, self._scratch = log, path, cell, scratch
        self._span, self._companions = span, companions
        self.joined: dict[str, str] = {}  # the sources of the files that gave readings, by their hashes
        self._followers: dict[str, Follower] = {}
        self._own_channels = set(log.description.channels)
        self._findings: list[Finding] = []
        self._gaps = FindingCollector()
        for name, companion in cell.config.companions.items():
            self._join(name, companion)

    @cached_property
    def _signals(self) -> dict[str, Array]:
        """The log is read once more for these, since the offset must be known before its first row is passed on."""
        cell = self._cell
        with open_log(self._path, cell.config, cell.fuel, self._scratch, only=LEADING_CHANNELS) as log:
            parts = [block.values | {TIME_S: times_s_of(block)} for block in log.blocks()]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _read(self, name: str, companion: Companion, span_s: tuple[float, float]) -> list[FileReadings]:
        cell, ahead_s = self._cell, companion.clock_offset_s or 0.0
        window_s = span_s[0] + ahead_s - WIDEST_ZONE_S, span_s[1] + ahead_s + WIDEST_ZONE_S
        files = []
        for file in (file for file in self._companions if file.companion == name):
            try:
                files.append(read_file(file, companion.reading(cell.config), cell, window_s, self._scratch))
            except LogRefusedError as error:
                self._findings.append(Rule.NO_COMPANION.finding(f"{file.path.name}, of companion '{name}': {error}"))
        return files

    def _join(self, name: str, companion: Companion) -> None:
        def fail(cause: str) -> None:
            self._findings.append(Rule.NO_COMPANION.finding(f"Nothing is joined from companion '{name}': {cause}"))

        if self._span is None:
            return fail("the log has no dates. Name its column of timestamps, or give its elapsed `time` a `start`.")
        start_s, end_s = (moment.timestamp() for moment in self._span)
        files = self._read(name, companion, (start_s, end_s))
        offset = clock_offset(companion, files, self._cell.fuel, lambda: self._signals) if files else None
        ahead_s = offset.offset_s if offset else 0.0
        used = [own for own in files if ((own.times_s >= start_s + ahead_s) & (own.times_s <= end_s + ahead_s)).any()]
        used = used or [
            own for own in files if own.times_s.size and own.times_s.min() < start_s + ahead_s < own.times_s.max()
        ]
        if not used:
            return fail("none of its files overlaps the log. The log is processed again when one arrives.")
        if offset is None:
            return fail("its readings follow the log's flows at no one offset of its clock. Set its `clock_offset`.")
        for readings in used:
            where = f"In {readings.file.path.name}, of companion '{name}'"
            self._findings += [
                Rule.NO_COMPANION.finding(f"{where}: {found.message}")
                for found in readings.log.findings
                if found.severity != "info"
            ]
        if not (channels := {channel: own for own in reversed(used) for channel in own.values}):
            return fail(f"{used[0].file.path.name} has no channel that can be used. Name its columns under `channels`.")
        for channel, readings in channels.items():
            times_s, values = in_order(self._on_one_basis(used, channel, readings), channel)
            use = ColumnUse(channel, partial(_is_possible, channel), channel in companion.hold)
            samples = Samples(times_s - ahead_s - start_s, RawColumn(numbers=values))
            self._followers[channel] = Follower(iter([samples]), use, companion.max_gap_s, self._gaps)
            self._log.borrow(channel, readings.log, f"companion '{name}'")
        self.joined |= {readings.file.sha256: readings.file.source for readings in used}
        names = ", ".join(readings.file.path.name for readings in used)
        message = f"Joined from companion '{name}' ({names}): {', '.join(channels)}. {offset.sentence}"
        if replaced := [channel for channel in channels if channel in self._own_channels]:
            message += f" The log's own {', '.join(replaced)} is not used."
        self._findings.append(
            Rule.COMPANION_JOINED.finding(message, severity="warning" if offset.is_doubtful else None)
        )
        return None

    def _on_one_basis(self, files: list[FileReadings], channel: str, first: FileReadings) -> list[FileReadings]:
        """A log has one basis for each analyser, so a file that differs from the first is left out."""
        bases = [(own, own.log.description.channels[channel].basis) for own in files if channel in own.values]
        wanted = first.log.description.channels[channel].basis
        for own, basis in bases:
            if basis != wanted:
                message = (
                    f"It is {basis} in {own.file.path.name} but {wanted} in {first.file.path.name}, so only the latter "
                    "is joined."
                )
                self._findings.append(Rule.NO_COMPANION.finding(message, channel))
        return [own for own, basis in bases if basis == wanted]

    @property
    def missing_companions(self) -> list[str]:
        """Why each companion that gave nothing did not."""
        return [found.message for found in self._findings if Rule.of(found) is Rule.NO_COMPANION]

    @property
    def findings(self) -> list[Finding]:
        return [*self._findings, *self._gaps.collected]

    def onto(self, block: RawBlock) -> RawBlock:
        """The block with the companions' readings at the times of its rows. Blocks must come in order."""
        if not self._followers:
            return block
        assert self._span is not None
        times_s = times_s_of(block) - self._span[0].timestamp()
        values, unsampled = dict(block.values), dict(block.unsampled)
        for name, follower in self._followers.items():
            fields = follower.at(times_s)
            assert fields.numbers is not None
            assert fields.unsampled is not None
            values[name], unsampled[name] = fields.numbers, fields.unsampled

        def texts(channel: str, positions: Integers) -> pa.StringArray:
            if channel not in self._followers:
                return block.texts(channel, positions)
            distinct, which = np.unique(values[channel][positions], return_inverse=True)
            shown = ["" if np.isnan(value) else self._log.describe(channel, value) for value in distinct]
            return pa.array(shown, pa.string()).take(which)

        return replace(block, values=values, texts=texts, unsampled=unsampled)


def _is_possible(channel: str, values_si: Array) -> Mask:
    low, high = CHANNELS[channel].widest_limits
    return (values_si >= low) & (values_si <= high)


@contextmanager
def open_joined(
    path: Path, cell: Cell, span: Span | None, companions: Sequence[CompanionFile], scratch: Path
) -> Iterator[tuple[Log, Join]]:
    """Opens a log and its companions' files, with temporary files in `scratch`.

    Raises LogRefusedError for bad content.
    """
    with open_log(path, cell.config, cell.fuel, scratch, second_fuel=cell.second_fuel) as log:
        yield log, Join(log, path, cell, span, companions, scratch)
