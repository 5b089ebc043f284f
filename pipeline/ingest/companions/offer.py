"""What one companion has for a log: which of its files belong to it, at which offset, and their readings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.context.cell import WIDEST_ZONE_S, Cell, CompanionFile, Span
from pipeline.core.arrays import Array
from pipeline.ingest.companions.clock import ClockOffset, clock_offset
from pipeline.ingest.companions.readings import FileReadings, Merged, merged, read_file
from schemas.errors import LogRefusedError
from schemas.rules import Rule
from schemas.tables.findings import Finding
from schemas.text import listed


@dataclass(frozen=True)
class LeadingLog:
    """What a companion needs to know of the log."""

    name: str
    cell: Cell
    span: Span | None
    signals: Callable[[], dict[str, Array]]  # reads the channels that a companion's should follow


@dataclass
class Offer:
    """One companion's readings for a log. Without channels, the findings say why there are none."""

    companion: str
    offset: ClockOffset = field(default=ClockOffset(0.0, ""))
    channels: dict[str, Merged] = field(default_factory=dict)
    files: list[FileReadings] = field(default_factory=list)  # those that the readings come from
    disputed: set[str] = field(default_factory=set)  # the hashes of the inbox's files that disagree
    findings: list[Finding] = field(default_factory=list)

    def warn(self, message: str, channel: str | None = None) -> None:
        """Says why the companion does not give all that it should."""
        self.findings.append(Rule.NO_COMPANION.finding(message, channel))

    def fail(self, cause: str) -> "Offer":
        """Says why it gives nothing."""
        self.warn(f"Nothing is joined from companion '{self.companion}': {cause}")
        return self


def make_offer(name: str, files: Sequence[CompanionFile], log: LeadingLog, scratch: Path) -> Offer:
    """Reads those of the files that are this companion's, and lines them up with the log."""
    offer = Offer(name)
    if log.span is None:
        return offer.fail("the log has no dates. Name its column of timestamps, or give its elapsed `time` a `start`.")
    span_s = log.span[0].timestamp(), log.span[1].timestamp()
    read = list(_read(offer, files, log.cell, span_s, scratch))
    offset = _find_offset(name, read, log, span_s)
    ahead_s = offset.offset_s if offset else 0.0
    window_s = span_s[0] + ahead_s, span_s[1] + ahead_s
    if not (overlapping := _overlapping(read, window_s)):
        return offer.fail("none of its files overlaps the log. The log is processed again when one arrives.")
    if offset is None:
        return offer.fail(
            f"the readings in {_names(overlapping)} follow the log's flows at no one offset of its clock. Set its "
            "`clock_offset`."
        )
    for channel in dict.fromkeys(channel for readings in reversed(overlapping) for channel in readings.values):
        offer.channels[channel] = merged(_on_one_basis(offer, overlapping, channel), channel, window_s)
    used = {readings.file.sha256 for own in offer.channels.values() for readings in own.used}
    offer.files = sorted((own for own in overlapping if own.file.sha256 in used), key=lambda own: own.file.source)
    for readings in offer.files or overlapping:
        for found in (found for found in readings.log.findings if found.severity != "info"):
            offer.warn(f"In {readings.file.name}, of companion '{name}': {found.message}")
    if not offer.channels:
        return offer.fail(
            f"{overlapping[0].file.name} has no channel that can be used. Name its columns under `channels`."
        )
    _tell_disputes(offer, used)
    offer.offset = _doubted_if_a_repeat(offset, offer.files, log.name, span_s)
    return offer


def _read(
    offer: Offer, files: Sequence[CompanionFile], cell: Cell, span_s: tuple[float, float], scratch: Path
) -> Iterator[FileReadings]:
    """In the order in which they count. A file in the inbox is first, as it may correct one that has left."""
    companion = cell.config.companions[offer.companion]
    ahead_s = companion.clock_offset_s or 0.0
    window_s = span_s[0] + ahead_s - WIDEST_ZONE_S, span_s[1] + ahead_s + WIDEST_ZONE_S
    own = (file for file in files if file.companion == offer.companion)
    for file in sorted(own, key=lambda file: (file.is_copy, file.is_copy and not file.was_joined, file.source)):
        try:
            yield read_file(file, companion.reading(cell.config), cell, window_s, scratch)
        except LogRefusedError as error:
            offer.warn(f"{file.name}, of companion '{offer.companion}': {error}")


def _find_offset(
    name: str, files: list[FileReadings], log: LeadingLog, span_s: tuple[float, float]
) -> ClockOffset | None:
    """The likeliest files are asked first, so that a later run of the same cycle cannot take a log's readings away."""
    asked: list[list[str]] = [[]]
    unchecked = None  # the clocks as they stand, where the signals cannot be compared
    for choice in (_overlapping(files, span_s), [own for own in files if own.file.was_joined], files):
        if (hashes := [readings.file.sha256 for readings in choice]) not in asked:
            asked.append(hashes)
            offset = clock_offset(log.cell.config.companions[name], choice, log.cell.fuel, log.signals)
            if offset and (offset.is_estimated or any(own.file.is_copy and own.file.was_joined for own in choice)):
                return offset
            unchecked = unchecked or offset
    return unchecked


def _overlapping(files: list[FileReadings], window_s: tuple[float, float]) -> list[FileReadings]:
    """The files with a reading in the window, or else those with one to either side of it."""
    start_s, end_s = window_s
    within = [own for own in files if ((own.times_s >= start_s) & (own.times_s <= end_s)).any()]
    return within or [own for own in files if own.times_s.size and own.times_s.min() < start_s < own.times_s.max()]


def _on_one_basis(offer: Offer, files: list[FileReadings], channel: str) -> list[FileReadings]:
    """A log has one basis for each analyser, so a file that differs from the first is left out."""
    bases = [(own, own.log.description.channels[channel].basis) for own in files if channel in own.values]
    first, wanted = bases[0]
    for own, basis in bases:
        if basis != wanted and not own.file.is_copy:
            offer.warn(
                f"It is {basis} in {own.file.name} but {wanted} in {first.file.name}, so only the latter is joined.",
                channel,
            )
    return [own for own, basis in bases if basis == wanted]


def _tell_disputes(offer: Offer, used: set[str]) -> None:
    by_pair: dict[tuple[CompanionFile, CompanionFile], list[str]] = {}
    for channel, own in offer.channels.items():
        for first, second in own.disputes:
            is_replaced = second.file.is_copy and second.file.sha256 not in used  # by its correction
            if not is_replaced:
                by_pair.setdefault((first.file, second.file), []).append(channel)
    for (winner, loser), channels in by_pair.items():
        offer.disputed |= {file.sha256 for file in (winner, loser) if not file.is_copy}
        for channel in channels:
            offer.warn(
                f"{winner.source} and {loser.source}, both of companion '{offer.companion}', give different readings "
                "for the same time. Those of the first are used. Remove the wrong file from the inbox, or narrow the "
                "companion's `files`.",
                channel,
            )


def _doubted_if_a_repeat(
    offset: ClockOffset, files: list[FileReadings], log_name: str, span_s: tuple[float, float]
) -> ClockOffset:
    """The readings of another run lie outside the log as the clocks stand, however little later that run was."""
    is_outside = abs(offset.offset_s) >= span_s[1] - span_s[0] or not _overlapping(files, span_s)
    if not (offset.is_estimated and is_outside):
        return offset
    doubt = f" As the clocks stand, those readings of {_names(files)} are not from the time of {log_name}."
    if not offset.is_doubtful:
        doubt += (
            " Another run of the same cycle would match too. If the clock is really that far off, set `clock_offset`."
        )
    return replace(offset, sentence=offset.sentence + doubt, is_doubtful=True)


def _names(files: list[FileReadings]) -> str:
    return listed([readings.file.name for readings in files])
