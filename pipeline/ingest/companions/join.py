"""Adds the channels that its companions give to a log's blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.context.blocks import RawBlock
from pipeline.context.cell import Cell, CompanionFile, Span
from pipeline.core.arrays import Array, Mask
from pipeline.ingest.collector import FindingCollector
from pipeline.ingest.companions.clock import LEADING_CHANNELS, TIME_S
from pipeline.ingest.companions.offer import LeadingLog, Offer, make_offer
from pipeline.ingest.companions.readings import times_s_of
from pipeline.ingest.log import Log, open_log
from pipeline.ingest.multirate.follower import Follower, Samples
from pipeline.ingest.source import ColumnUse, RawColumn
from pipeline.timeseries.arrays import Integers
from schemas.channels import CHANNELS
from schemas.rules import Rule
from schemas.tables.findings import Finding


class Join:
    """A step on a log's blocks. A channel that a companion gives takes the place of the log's own."""

    def __init__(
        self, log: Log, path: Path, cell: Cell, span: Span | None, companions: Sequence[CompanionFile], scratch: Path
    ) -> None:
        self._log, self._path, self._cell, self._span, self._scratch = log, path, cell, span, scratch
        self.files: list[CompanionFile] = []  # those that gave readings
        self.disputed: set[str] = set()  # the hashes of those that gave different readings for the same time
        self._followers: dict[str, Follower] = {}
        self._findings: list[Finding] = []
        self._gaps = FindingCollector()
        leading = LeadingLog(path.name, cell, span, lambda: self._signals)
        offers = [make_offer(name, companions, leading, scratch) for name in cell.config.companions]
        own_channels = set(log.description.channels)
        for offer in offers:
            self._findings += offer.findings
            self.files += [readings.file for readings in offer.files]
            self.disputed |= offer.disputed
            if channels := [channel for channel in offer.channels if self._gives(offer, channel, offers)]:
                self._take(offer, channels, own_channels)

    @cached_property
    def _signals(self) -> dict[str, Array]:
        """The log is read once more for these, since the offset must be known before its first row is passed on."""
        cell = self._cell
        with open_log(self._path, cell.config, cell.fuel, self._scratch, only=LEADING_CHANNELS) as log:
            parts = [block.values | {TIME_S: times_s_of(block)} for block in log.blocks()]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _gives(self, offer: Offer, channel: str, offers: list[Offer]) -> bool:
        """Of several companions with one channel, that with a line for it gives it, or else the first by name."""
        rivals = [own for own in offers if channel in own.channels]
        stated = [own for own in rivals if channel in self._cell.config.companions[own.companion].channels]
        chosen = min(stated or rivals, key=lambda own: own.companion)
        if chosen is not offer:
            used, unused = (
                f"companion '{own.companion}' ({', '.join(part.file.source for part in own.channels[channel].used)})"
                for own in (chosen, offer)
            )
            message = f"Both {used} and {unused} give {channel}. That of '{offer.companion}' is not used."
            if len(stated) == 1:
                self._findings.append(Rule.COMPANION_JOINED.finding(message, channel))
            else:
                fix = f"Give {channel} a line under the `channels` of the right companion alone."
                self._findings.append(Rule.NO_COMPANION.finding(f"{message} {fix}", channel))
        return chosen is offer

    def _take(self, offer: Offer, channels: list[str], own_channels: set[str]) -> None:
        assert self._span is not None
        companion, offset = self._cell.config.companions[offer.companion], offer.offset
        for channel in channels:
            readings = offer.channels[channel]
            use = ColumnUse(channel, partial(_is_possible, channel), channel in companion.hold)
            times_s = readings.times_s - offset.offset_s - self._span[0].timestamp()
            samples = Samples(times_s, RawColumn(numbers=readings.values))
            self._followers[channel] = Follower(iter([samples]), use, companion.max_gap_s, self._gaps)
            self._log.borrow(channel, readings.used[0].log, f"companion '{offer.companion}'")
        names = ", ".join(readings.file.name for readings in offer.files)
        message = f"Joined from companion '{offer.companion}' ({names}): {', '.join(channels)}. {offset.sentence}"
        if replaced := [channel for channel in channels if channel in own_channels]:
            message += f" The log's own {', '.join(replaced)} is not used."
        self._findings.append(
            Rule.COMPANION_JOINED.finding(message, severity="warning" if offset.is_doubtful else None)
        )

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
