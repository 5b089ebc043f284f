"""A decision for each file of the inbox. A run carries them out, and a dry run prints them. Nothing here writes."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from pipeline.context.cell import CompanionFile, changed_keys
from pipeline.run.companions import overlap
from pipeline.run.contents import FileChangedError, InboxFile
from pipeline.run.identity import Identity, Kinship, identify
from pipeline.run.jobs import InboxState
from pipeline.store.catalog import CatalogEntry, DamagedRecordError, read_record
from schemas.paths import STATE_FOLDER, DatasetPaths, cell_folder
from schemas.tables.samples import SAMPLES


class Action(Enum):
    """What a run does with a log."""

    PROCESS = auto()
    KEEP = auto()  # what the dataset holds of it still stands
    KEEP_REFUSED = auto()
    KEEP_OUTDATED = auto()  # it needs work, but that would cost it readings that exist nowhere else
    LIST_AS_COPY = auto()
    REFUSE = auto()
    WAIT = auto()
    HOLD_BACK = auto()  # the machine is in the way, so the run fails for this log


@dataclass(frozen=True)
class Decision:
    """What to do with one log, and why."""

    action: Action
    identity: Identity
    reason: str = ""
    companions: tuple[CompanionFile, ...] = ()  # the files to try
    # It waits for another file of tonight: for its original, or for the one that frees its id. It is then decided anew.
    is_deferred: bool = False

    @property
    def file(self) -> InboxFile:
        return self.identity.file


def plan(state: InboxState, files: Sequence[InboxFile], force: bool) -> list[Decision]:
    """The decisions for these logs of the inbox, as the dataset stands."""
    settled = {file.source: own for file in files if (own := _without_identity(state, file, force))}
    identities = identify(state, [file for file in files if file.source not in settled])
    clashes = _folder_clashes(state.dataset.paths, (log.cell.name for log in state.logs))
    claimants = {
        entry.log_id: identity
        for identity in identities
        for entry in (identity.earlier, *identity.absorbed)
        if entry and identity.kinship is not Kinship.COPY
    }
    for identity in identities:
        decision = _decide(state, identity, force)
        if decision.action is Action.PROCESS and (clash := clashes.get(identity.file.cell.name)):
            decision = Decision(Action.HOLD_BACK, identity, clash)
        elif decision.action in (Action.PROCESS, Action.LIST_AS_COPY):
            in_its_place = state.entries_of(identity.file)
            gives_way = any(claimants.get(entry.log_id, identity) is not identity for entry in in_its_place)
            has_no_original_yet = identity.kinship is Kinship.COPY and identity.earlier is None
            decision = replace(decision, is_deferred=gives_way or has_no_original_yet)
        settled[identity.file.source] = decision
    return [settled[file.source] for file in files]


def current_entry(state: InboxState, file: InboxFile) -> CatalogEntry | None:
    """The entry for this very file under these very settings."""
    wanted = state.places.number, file.source, file.hashed.sha256, file.cell.recipe.fingerprint
    entries = state.dataset.catalog.of_source(file.source)
    return next((own for own in entries if (own.inbox, own.source, own.sha256, own.fingerprint) == wanted), None)


def changes_since(paths: DatasetPaths, entry: CatalogEntry, file: InboxFile) -> list[str]:
    """The keys in which the file's settings differ from those behind the entry's results."""
    try:
        record = read_record(paths.record(entry.log_id))
    except (FileNotFoundError, DamagedRecordError):
        return []
    return changed_keys((record.results or record).recipe, file.cell.recipe)


def unused_companions(state: InboxState) -> dict[str, str]:
    """By source, why each companion's file in the inbox is joined to no log, as the dataset stands."""
    entries, files = state.dataset.catalog.entries.values(), state.companions.in_inbox
    joined = {sha256 for entry in entries for sha256 in entry.joined}
    joined |= {file.hashed.content.sha256 for file in files if file.hashed.sha256 in joined}
    tried = {sha256: own.source for own in sorted(entries, key=lambda own: own.source) for sha256 in own.companions}
    return {
        file.source: f"A companion's file that is joined to no log. {_why_unused(state, file, tried)}"
        for file in files
        if file.hashed.content.sha256 not in joined
    }


def is_listed(state: InboxState, file: InboxFile, reason: str) -> bool:
    """Whether the dataset lists the file already as one that adds no rows, for this reason."""
    return (entry := current_entry(state, file)) is not None and entry.reason == reason


def _why_unused(state: InboxState, file: InboxFile, tried: dict[str, str]) -> str:
    if fault := state.companions.faults.get(file.source):
        return fault
    if log := tried.get(file.hashed.sha256):
        return f"It was tried for {log}, whose findings or refusal say why it was not joined."
    span = state.companions.spans[file.source]
    for entry in state.dataset.catalog.entries.values():
        if entry.cell == file.cell.name and entry.span and overlap(entry.span, span):
            if state.places.source_of(entry) is None or state.has_left(entry):
                return f"It overlaps {entry.source}, which is not in this inbox. Put that log back to have it joined."
            return (
                f"It overlaps {entry.source} by its timestamps, but was not tried for it. Check the companion's "
                "`clock_offset`, and whether the run keeps that log's results for a reason that it gives."
            )
    return "No log of its cell overlaps it in time. If one should, set the companion's `clock_offset`."


def _without_identity(state: InboxState, file: InboxFile, force: bool) -> Decision | None:
    """The decision for a file that will give no rows tonight, and so must not take a test from another."""
    if cause := state.dataset.held_up.get(file.source):
        return Decision(Action.HOLD_BACK, Identity(file), cause)
    current = current_entry(state, file)
    if current and current.status == "refused" and not force and not _may_be_read_now(state, file, current):
        return Decision(Action.KEEP_REFUSED, Identity(file))
    return Decision(Action.REFUSE, Identity(file), file.cell.conflict) if file.cell.conflict else None


def _may_be_read_now(state: InboxState, file: InboxFile, refused: CatalogEntry) -> bool:
    """An upgrade, a new extra or a companion's file may help, and a fault of dynogas may have been mended or passed."""
    has_new_files = any(own.sha256 not in refused.companions for own in state.companions.near(file, None))
    return refused.versions != str(file.cell.recipe.versions) or refused.is_own_fault or has_new_files


def _decide(state: InboxState, identity: Identity, force: bool) -> Decision:
    file, earlier = identity.file, identity.earlier
    if isinstance(identity.error, FileChangedError | FileNotFoundError):
        return Decision(Action.WAIT, identity)
    if identity.error:
        return Decision(Action.HOLD_BACK, identity, f"not processed: {identity.error}; the next run retries.")
    if identity.kinship is Kinship.COPY:
        reason = f"A copy of {identity.original} ({earlier.log_id}), so it adds no rows." if earlier else ""
        return Decision(
            Action.KEEP if reason and is_listed(state, file, reason) else Action.LIST_AS_COPY, identity, reason
        )

    companions = state.companions.near(file, earlier)
    if earlier is None or identity.kinship is not Kinship.SAME or not state.is_in_place(earlier, file):
        return Decision(Action.PROCESS, identity, _what_is_new(state, identity), companions)
    if _has_lost_rows(state, earlier):
        return Decision(Action.PROCESS, identity, "its rows are damaged or missing", companions)
    outdated = _why_outdated(state, file, earlier, companions)
    if force:
        return Decision(Action.PROCESS, identity, outdated or "forced", companions)
    if outdated and earlier.status == "processed" and file.span and (lost := state.companions.lost(earlier, file)):
        return Decision(Action.KEEP_OUTDATED, identity, f"{outdated}, but {', '.join(lost)} has left the inbox")
    return Decision(Action.PROCESS, identity, outdated, companions) if outdated else Decision(Action.KEEP, identity)


def _what_is_new(state: InboxState, identity: Identity) -> str:
    earlier, own = identity.earlier, state.entries_of(identity.file)
    if earlier and earlier not in own:
        grown = ", which has grown" if identity.kinship is Kinship.GROWN else ""
        return f"it takes the place of {earlier.source}{grown}"
    if identity.kinship is Kinship.UNDATED:
        return "its content changed, and without dates it replaces the earlier test of that name"
    if earlier:
        return "its content changed"
    if any(entry.status == "refused" and entry.sha256 == identity.file.hashed.sha256 for entry in own):
        return "refused earlier, and tried again"
    return "a new test under an earlier name" if any(entry.results_sha256 for entry in own) else "new"


def _has_lost_rows(state: InboxState, entry: CatalogEntry) -> bool:
    inspection = state.dataset.inspection
    return inspection.lost_rows(entry.log_id) or not (
        inspection.saw_samples(entry.cell, entry.log_id)
        or state.dataset.paths.rows(SAMPLES.name, entry.cell, entry.log_id).exists()  # its folder may differ in case
    )


def _why_outdated(state: InboxState, file: InboxFile, entry: CatalogEntry, companions: Sequence[CompanionFile]) -> str:
    """Why the results of this content no longer stand. Empty when they do."""
    if entry.fingerprint != file.cell.recipe.fingerprint:
        return f"{', '.join(changes_since(state.dataset.paths, entry, file)) or 'its settings'} changed"
    if entry.status == "refused":
        return "refused earlier, and tried again"
    if (entry.inbox, entry.source, entry.sha256) != (state.places.number, file.source, file.hashed.sha256):
        return "its content is the same, but its file or its path changed"
    return _change_of_companions(state, file, entry, companions) if entry.joined or companions else ""


def _change_of_companions(
    state: InboxState, log: InboxFile, entry: CatalogEntry, companions: Sequence[CompanionFile]
) -> str:
    if arrived := [file.source for file in companions if file.sha256 not in entry.companions]:
        return f"a companion's file is new or changed: {', '.join(arrived)}"
    in_inbox = {file.sha256: file for file in companions if not file.is_copy}
    if 0 < len(in_inbox.keys() & entry.disputed) < len(entry.disputed):
        return "one of the companion's files that disagreed has left"
    untried = entry.joined.keys() - {file.sha256 for file in companions}
    if len(untried) > len(state.companions.lost(entry, log)):
        return "a companion's file that it was joined to belongs to another log"
    for sha256 in entry.joined.keys() & in_inbox.keys():
        if in_inbox[sha256].name != entry.joined[sha256].rpartition("/")[2]:
            return f"a companion's file was renamed to {in_inbox[sha256].source}"
    return ""


def _folder_clashes(paths: DatasetPaths, cells: Iterable[str]) -> dict[str, str]:
    """Why the logs of cells such as `Cell` and `cell` are held back, where the dataset's file system ignores case.

    A cell's folder bears its name in every released dataset, so neither of the two can be given another.
    """
    if not (paths.root / STATE_FOLDER.upper()).exists():
        return {}
    by_folder: dict[str, list[str]] = defaultdict(list)
    for cell in sorted(set(cells)):
        by_folder[unicodedata.normalize("NFC", cell_folder(cell)).lower()].append(cell)
    return {
        cell: f"not processed: the cells {' and '.join(alike)} would share a folder, since {paths.root} ignores case. "
        "Rename one, or make them one cell."
        for alike in by_folder.values()
        if len(alike) > 1
        for cell in alike
    }
