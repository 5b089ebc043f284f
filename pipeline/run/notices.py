"""Puts into words what a run did to earlier results, and what a dry run foresees."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from pipeline.context.cell import ANOTHER_CELL, NEW_CALCULATIONS
from pipeline.run.identity import Identity, Kinship
from pipeline.run.plan import Action, Decision
from pipeline.store.catalog import CatalogEntry
from schemas.text import counted

_MAX_OVERLAPS_TOLD = 5  # for one log; a folder of copies must not give a notice for every pair


def replacement_notice(identity: Identity, is_in_place: bool) -> str | None:
    """What became of the test's earlier results, unless the file has only grown or been recalculated in its place."""
    source, earlier = identity.file.source, identity.earlier
    if earlier is None:
        return None
    archived = f"The earlier rows are in superseded/{earlier.log_id}."
    if identity.kinship is Kinship.UNDATED:
        return (
            f"{source} has changed. It has no dates, so it may be a correction or another test. Its results replace "
            f"the earlier ones. {archived} If it is another test, put the earlier log back under another name, and "
            "give each test its own name or its dates."
        )
    if identity.kinship is Kinship.CORRECTED:
        return f"{source} has changed, and its results replace those of the same time. {archived}"
    if is_in_place:
        return None
    if identity.kinship is Kinship.GROWN:
        return absorption_notice(source, earlier)
    if source == earlier.source:
        return f"{source} takes the place of the same log from another inbox, where it is no longer found."
    return f"{source} takes the place of {earlier.source}, which has left the inbox."


def absorption_notice(source: str, entry: CatalogEntry) -> str:
    """For a test that leaves the dataset because another log holds its rows."""
    return (
        f"{source} holds every row of {entry.source}, and replaces it. The earlier rows are in "
        f"superseded/{entry.log_id}."
    )


def lost_readings_notice(source: str, earlier: CatalogEntry, files: Sequence[str]) -> str:
    """For a log that is no longer joined to files which have left the inbox."""
    return (
        f"{source} was processed again without a companion's file that has left the inbox or been overwritten: "
        f"{', '.join(files)}. Its earlier rows are in superseded/{earlier.log_id}."
    )


def outdated_notices(decisions: Sequence[Decision]) -> Iterator[tuple[str, bool]]:
    """For the logs that are not processed again, since their readings would be lost, with whether that is urgent.

    Those that lack only an upgrade share one sentence, since it comes every night.
    """
    not_upgraded = []
    for decision in decisions:
        if decision.reason.startswith(NEW_CALCULATIONS):
            not_upgraded.append(decision.file.source)
        else:
            yield _why_kept(decision), True
    if not_upgraded:
        notice = (
            f"Kept the earlier release's results of {counted(len(not_upgraded), 'log')}, such as {not_upgraded[0]}, "
            "whose companion's files have left the inbox. --dry-run lists the files to put back."
        )
        yield notice, False


def _why_kept(decision: Decision) -> str:
    return (
        f"{decision.file.source} keeps its earlier results: {decision.reason}, and the dataset has no copy of it. Put "
        "it back, or have the log processed without its readings by --force."
    )


def recalculation_notices(changes: Counter[tuple[str, tuple[str, ...]]]) -> list[str]:
    """A sentence for each cell and set of changed keys, given how many logs each concerns."""
    notices = []
    for (cell, keys), count in changes.items():
        notice = (
            f"Recalculated {counted(count, 'earlier log')} of cell {cell}, since {', '.join(keys)} changed. "
            "The earlier records are in superseded/."
        )
        if ANOTHER_CELL in keys:
            notice += " If they are not this cell's, correct the cells' `files`, or list the copies under `ignore`."
        elif keys != (NEW_CALCULATIONS,):
            notice += " If that reached more logs than you meant, limit the change with `overrides`."
        notices.append(notice)
    return notices


def overlap_notices(entries: Iterable[CatalogEntry], fresh: Collection[str]) -> list[str]:
    """A sentence for each pair of a fresh log and another of its cell that cover the same time, as no engine can."""
    by_cell: dict[str, list[CatalogEntry]] = defaultdict(list)
    for entry in entries if fresh else ():
        by_cell[entry.cell].append(entry)
    return [
        f"{first.source} ({first.log_id}) and {second.source} ({second.log_id}) overlap in time. If one is a copy of "
        "part of the other, those rows count twice: remove it from the inbox, and take it out with `dynogas forget`."
        for cell in sorted(by_cell)
        for first, second in _overlapping_pairs(by_cell[cell], fresh)
    ]


def _overlapping_pairs(
    entries: Iterable[CatalogEntry], fresh: Collection[str]
) -> Iterator[tuple[CatalogEntry, CatalogEntry]]:
    dated = sorted((entry.span, entry.log_id, entry) for entry in entries if entry.span)
    starts_s, ends_s = (np.array([span[end].timestamp() for span, _, _ in dated]) for end in (0, 1))
    pairs: set[tuple[int, int]] = set()
    for own, (_, log_id, _) in enumerate(dated):
        if log_id in fresh:
            others = np.flatnonzero((starts_s < ends_s[own]) & (starts_s[own] < ends_s))
            pairs |= {(min(own, other), max(own, other)) for other in others[others != own][:_MAX_OVERLAPS_TOLD]}
    return ((dated[first][2], dated[second][2]) for first, second in sorted(pairs))


def foretold(decision: Decision) -> Iterator[str]:
    """The dry run's lines for one log."""
    source = decision.file.source
    match decision.action:
        case Action.PROCESS:
            yield f"{source}: would be processed ({decision.reason})"
        case Action.LIST_AS_COPY:
            yield f"{source}: would be listed as a copy of {decision.identity.original}"
        case Action.REFUSE:
            yield f"{source}: would be refused. {decision.reason}"
        case Action.WAIT:
            yield foretold_wait(source)
        case Action.HOLD_BACK:
            yield f"{source}: {decision.reason}"
        case Action.KEEP_OUTDATED:
            yield _why_kept(decision)
    for entry in decision.identity.absorbed:
        yield f"{entry.source}: would go to superseded/, since {source} holds all its rows"


def foretold_wait(source: str) -> str:
    """The dry run's line for a file that is not ready."""
    return f"{source}: would wait, because it is newer than `min_age` or is still being written"
