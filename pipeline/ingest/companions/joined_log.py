"""A log together with the channels that its companions give it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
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
from schemas.record import FileDescription
from schemas.rules import Rule
from schemas.tables.findings import Finding


@dataclass(frozen=True)
class _JoinedChannel:
    companion: str
    readings: FileReadings  # the first file that has it
    follower: Follower


class JoinedLog:
    """Reads like the log alone. A channel that a companion gives takes the place of the log's own."""

    def __init__(
        self, log: Log, path: Path, cell: Cell, span: Span | None, companions: Sequence[CompanionFile], scratch: Path
    ) -> None:
        self.own, self._path, self._cell, self._scratch = log, path, cell, scratch
        self._span, self._companions = span, companions
        self.joined: dict[str, str] = {}  # the sources of the files that gave readings, by their hashes
        self._channels: dict[str, _JoinedChannel] = {}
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
            follower = Follower(iter([samples]), use, companion.max_gap_s, self._gaps)
            self._channels[channel] = _JoinedChannel(name, readings, follower)
        self.joined |= {readings.file.sha256: readings.file.source for readings in used}
        names = ", ".join(readings.file.path.name for readings in used)
        message = f"Joined from companion '{name}' ({names}): {', '.join(channels)}. {offset.sentence}"
        if replaced := [channel for channel in channels if channel in self.own.description.channels]:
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

    def _log_of(self, channel: str) -> Log:
        return self._channels[channel].readings.log if channel in self._channels else self.own

    @property
    def description(self) -> FileDescription:
        channels = dict(self.own.description.channels)
        for name, joined in self._channels.items():
            origin = joined.readings.log.description.channels[name]
            channels[name] = origin.model_copy(update={"origin": f"{origin.origin} of companion '{joined.companion}'"})
        return self.own.description.model_copy(update={"channels": channels})

    @property
    def faults(self) -> dict[str, str]:
        return self.own.faults

    @property
    def headerless_width(self) -> int:
        return self.own.headerless_width

    @property
    def missing_companions(self) -> list[str]:
        """Why each companion that gave nothing did not."""
        return [found.message for found in self._findings if Rule.of(found) is Rule.NO_COMPANION]

    @property
    def findings(self) -> list[Finding]:
        own = [found for found in self.own.findings if found.channel not in self._channels]
        return [*own, *self._findings, *self._gaps.collected]

    def describe(self, channel: str, value_si: float) -> str:
        """The value in the unit in which the channel is logged."""
        return self._log_of(channel).describe(channel, value_si)

    def in_unit(self, channel: str, value_si: float, spelling: str) -> float:
        """What the value would be in SI, had it been logged in this other unit."""
        return self._log_of(channel).in_unit(channel, value_si, spelling)

    def likely_unit(self, channel: str, value_si: float) -> str | None:
        """The unit under which an impossible reading would be a typical one."""
        return self._log_of(channel).likely_unit(channel, value_si)

    def blocks(self) -> Iterator[RawBlock]:
        """The data rows in SI, block by block. They can be read only once."""
        return map(self._with_companions, self.own.blocks()) if self._channels else self.own.blocks()

    def _with_companions(self, block: RawBlock) -> RawBlock:
        assert self._span is not None
        times_s = times_s_of(block) - self._span[0].timestamp()
        values, unsampled = dict(block.values), dict(block.unsampled)
        for name, joined in self._channels.items():
            fields = joined.follower.at(times_s)
            assert fields.numbers is not None
            assert fields.unsampled is not None
            values[name], unsampled[name] = fields.numbers, fields.unsampled

        def texts(channel: str, positions: Integers) -> pa.StringArray:
            if channel not in self._channels:
                return block.texts(channel, positions)
            distinct, which = np.unique(values[channel][positions], return_inverse=True)
            shown = ["" if np.isnan(value) else self.describe(channel, value) for value in distinct]
            return pa.array(shown, pa.string()).take(which)

        return replace(block, values=values, texts=texts, unsampled=unsampled)


def _is_possible(channel: str, values_si: Array) -> Mask:
    low, high = CHANNELS[channel].widest_limits
    return (values_si >= low) & (values_si <= high)


@contextmanager
def open_joined(
    path: Path, cell: Cell, span: Span | None, companions: Sequence[CompanionFile], scratch: Path
) -> Iterator[JoinedLog]:
    """Opens a log, with temporary files in `scratch`. Raises LogRefusedError for bad content."""
    with open_log(path, cell.config, cell.fuel, scratch, second_fuel=cell.second_fuel) as log:
        yield JoinedLog(log, path, cell, span, companions, scratch)
