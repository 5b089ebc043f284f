"""Writes what becomes of each file into the dataset, and into the run's summary."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from pipeline.context.cell import changed_keys
from pipeline.job import Attempt, Failed, Job, Refused, Staged, Waiting
from pipeline.run.contents import InboxFile
from pipeline.run.identity import Identity, Kinship, free_log_id
from pipeline.run.jobs import InboxState
from pipeline.run.notices import (
    absorption_notice,
    lost_readings_notice,
    overlap_notices,
    recalculation_notices,
    replacement_notice,
)
from pipeline.run.outcome import RunSummary, outcome_of
from pipeline.run.plan import Decision, is_listed, unused_companions
from pipeline.store.atomic import remove
from pipeline.store.catalog import CatalogEntry, read_record
from pipeline.store.joined_files import keep_copy, kept_hashes, retire_copies
from pipeline.store.publish import publish, retire, stage_record, staged_record, write_record
from pipeline.system.errors import in_use_message, is_in_use
from schemas.record import LogRecord, Recipe, Results
from schemas.tables.logs import Outcome, Status


class Recorder:
    """All that one night writes to the dataset's records and rows."""

    def __init__(self, state: InboxState) -> None:
        self._state, self._paths, self._catalog = state, state.dataset.paths, state.dataset.catalog
        notices = [*state.inbox.notices, *state.dataset.notices]
        self.summary = RunSummary(self._paths.root, waiting=list(state.waiting), notices=notices)
        self._recalculated = Counter[tuple[str, tuple[str, ...]]]()
        self._given_ids: set[str] = set()  # to the jobs that are under way

    def job_for(self, decision: Decision) -> Job:
        """A test keeps its id while it keeps its name."""
        file, earlier, own = decision.file, decision.identity.earlier, self._own_entries(decision.file)
        if earlier and (earlier in own or earlier.source == file.source):
            log_id = earlier.log_id
        else:
            log_id = self._free_id(file.source, file.hashed.sha256, own)
        self._given_ids.add(log_id)
        signature, sha256, content = file.hashed
        return Job(
            path=file.path,
            source=file.source,
            signature=signature,
            sha256=sha256,
            content=content,
            cell=file.cell,
            log_id=log_id,
            inbox=self._state.places.number,
            paths=self._paths,
            span=file.span,
            companions=decision.companions,
        )

    def accept(self, identity: Identity, job: Job, attempt: Attempt) -> None:
        """Publishes or records the result of one job."""
        self._given_ids.remove(job.log_id)
        match attempt:
            case Staged(folder):
                with self._unless_in_use(job.source):
                    self._publish(identity, job, folder)
                    self.absorb(identity)
            case Refused(reason, traceback):
                own = sorted(self._own_entries(identity.file), key=lambda entry: entry != identity.earlier)
                self._refuse(job.source, own, job.sha256, job.recipe, reason, traceback)
            case Waiting():
                self.summary.waiting.append(job.source)
            case Failed(reason):
                self.summary.failures.append(f"{job.source}: {reason}")

    def absorb(self, identity: Identity) -> None:
        """Takes out the tests whose rows the file's own test holds too."""
        for entry in identity.absorbed:
            with self._unless_in_use(entry.source):
                retire(self._paths, entry.log_id, keep_rows=True)
                self._catalog.remove(entry.log_id)
                self.summary.notices.append(absorption_notice(identity.file.source, entry))

    def refuse(self, file: InboxFile, reason: str) -> None:
        """Records a log that cannot be given one cell and one set of keys."""
        self._refuse(file.source, self._own_entries(file), file.hashed.sha256, file.cell.recipe, reason)

    def refuse_unreadable(self) -> None:
        """Records the files that cannot be opened."""
        cells, places = self._state.inbox.cells, self._state.places
        for source, error in self._state.unreadable.items():
            reason = f"It cannot be opened ({error.strerror}). Check the file's access."
            if cells.companions_of(source):
                self.summary.notices.append(f"{source}, a companion's file: {reason}")
            else:
                own = [entry for entry in places.entries_at(source) if entry.inbox == places.number]
                self._refuse(source, own, None, cells.of(source).recipe, reason)

    def list_without_rows(self, file: InboxFile, status: Status, reason: str) -> None:
        """Records a copy, or a companion's file that is of no use."""
        source, sha256 = file.source, file.hashed.sha256
        outcome = Outcome(source=source, sha256=sha256, status=status, reason=reason, processed_at=datetime.now(UTC))
        own = self._own_entries(file)
        record = LogRecord(
            log_id=self._free_id(source, sha256, own),
            inbox=self._state.places.number,
            outcome=outcome,
            recipe=file.cell.recipe,
            outcome_since=next((old.news_at for old in own if (old.sha256, old.reason) == (sha256, reason)), None),
        )
        self._write(record)

    def finish(self) -> RunSummary:
        """Accounts for the companions' files and for names that have gone, and returns what the run did."""
        if self._state.inbox.is_whole:
            # A log that would have used a companion's file may not have been processed.
            if not self.summary.failures:
                self._list_unused_companions()
            self._drop_stale_listings()
            self._keep_joined_files()
        self._state.hashes.save()
        self.summary.notices[:0] = recalculation_notices(self._recalculated)
        fresh = {log.log_id for log in self.summary.logs if log.status == "processed"}
        for notice in overlap_notices(self._catalog.entries.values(), fresh):
            self.summary.add_notice(notice, is_urgent=True)
        return self.summary

    def _own_entries(self, file: InboxFile) -> list[CatalogEntry]:
        """Those of the file's place that are filed under this inbox, and whose ids the file may therefore use."""
        return [entry for entry in self._state.entries_of(file) if entry.inbox == self._state.places.number]

    def _free_id(self, source: str, sha256: str | None, own: Sequence[CatalogEntry]) -> str:
        return free_log_id(
            source, sha256, own, lambda log_id: log_id in self._given_ids or log_id in self._catalog.entries
        )

    def _publish(self, identity: Identity, job: Job, folder: Path) -> None:
        earlier = identity.earlier
        same = earlier if identity.kinship is Kinship.SAME else None
        before = read_record(self._paths.record(same.log_id)).results if same else None
        if same and before and same.status == "processed":
            _date_unchanged_verdict(folder, before, same.news_at)
        is_in_place = earlier is not None and self._state.is_in_place(earlier, identity.file)
        replaces = earlier.log_id if earlier and earlier.log_id != job.log_id else None
        interrupted = [
            entry.log_id
            for entry in self._own_entries(identity.file)
            if entry.status == "refused" and entry.results_sha256 and entry != earlier
        ]
        is_reproducible = same is not None and same.joined.keys() <= self._state.companions.reproducible

        *reinstated, record = publish(self._paths, folder, replaces, interrupted, is_reproducible)
        if replaces:
            self._catalog.remove(replaces)
        for other in reinstated:
            self._catalog.add(other)
        self._note(record, before)
        joined = self._catalog.entries[record.log_id].joined
        for file in job.companions:
            if file.sha256 in joined:
                keep_copy(self._paths, file.path, file.sha256)

        if before and (changes := changed_keys(before.recipe, job.recipe)):
            self._recalculated[job.cell.name, tuple(changes)] += 1
        if notice := replacement_notice(identity, is_in_place):
            self.summary.add_notice(notice, is_urgent=identity.kinship is Kinship.UNDATED)
        if earlier:
            self._tell_lost_readings(job.source, earlier, joined)

    def _tell_lost_readings(self, source: str, earlier: CatalogEntry, joined: dict[str, str]) -> None:
        gone = earlier.joined.keys() - joined.keys() - self._state.companions.reproducible
        if lost := sorted(earlier.joined[sha256] for sha256 in gone):
            is_corrected = set(lost) <= set(joined.values())
            self.summary.add_notice(lost_readings_notice(source, earlier, lost), is_urgent=not is_corrected)

    def _refuse(
        self,
        source: str,
        own: Sequence[CatalogEntry],
        sha256: str | None,
        recipe: Recipe,
        reason: str,
        traceback: str | None = None,
    ) -> None:
        """The refusal goes into the record of the first of `own`, whose results stay."""
        log_id = own[0].log_id if own else self._free_id(source, sha256, own)
        kept = read_record(self._paths.record(log_id)).results if own else None
        reason = f"{source}: {reason}" + (" Its last good results are kept." if kept else "")
        outcome = Outcome(source=source, sha256=sha256, status="refused", reason=reason, processed_at=datetime.now(UTC))
        was_refused = bool(own and sha256) and (own[0].status, own[0].sha256) == ("refused", sha256)
        record = LogRecord(
            log_id=log_id,
            inbox=self._state.places.number,
            outcome=outcome,
            recipe=recipe,
            results=kept,
            traceback=traceback,
            outcome_since=own[0].news_at if was_refused and not traceback else None,
        )
        self._write(record)

    def _list_unused_companions(self) -> None:
        unused = unused_companions(self._state)
        for file in self._state.companions.in_inbox:
            if (reason := unused.get(file.source)) is None:
                for entry in self._state.entries_of(file):
                    if not entry.results_sha256:
                        self._drop(entry)
            elif not is_listed(self._state, file, reason):
                self.list_without_rows(file, "companion", reason)

    def _drop_stale_listings(self) -> None:
        """A record without rows goes when its file has a new name, or when it is a companion's and has left."""
        state = self._state
        contents = {sha256 for log in state.logs for sha256 in (log.hashed.sha256, log.hashed.content.sha256)}
        for entry in list(self._catalog.entries.values()):
            if entry.results_sha256 or not (entry.sha256 in contents or entry.status == "companion"):
                continue
            if (source := state.places.source_of(entry)) is not None:
                is_listed_anew = entry.inbox != state.places.number and len(state.places.entries_at(source)) > 1
                if is_listed_anew or state.has_left(entry):
                    self._drop(entry)

    def _keep_joined_files(self) -> None:
        """Copies the files that an earlier release or a killed run joined, and clears out unneeded copies."""
        needed = {sha256 for entry in self._catalog.entries.values() for sha256 in entry.joined}
        kept, companions = kept_hashes(self._paths), self._state.companions
        for sha256 in sorted(needed - kept):
            if path := companions.paths.get(sha256):
                keep_copy(self._paths, path, sha256)
        if not self.summary.failures:  # a half-published log may need one
            retire_copies(self._paths, kept - needed, companions.reproducible)

    @contextmanager
    def _unless_in_use(self, source: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not is_in_use(error):
                raise
            self.summary.failures.append(f"{source}: {in_use_message(error)}")

    def _drop(self, entry: CatalogEntry) -> None:
        with self._unless_in_use(entry.source):
            remove(self._paths.record(entry.log_id))
            self._catalog.remove(entry.log_id)

    def _write(self, record: LogRecord) -> None:
        with self._unless_in_use(record.outcome.source):
            write_record(self._paths, record)
            self._note(record)

    def _note(self, record: LogRecord, before: Results | None = None) -> None:
        self._catalog.add(record)
        self.summary.logs.append(outcome_of(record, before))


def _date_unchanged_verdict(folder: Path, before: Results, since: datetime) -> None:
    """Notes in the staged record that its verdict is an old one, if it is."""
    record = staged_record(folder)
    assert record.results is not None
    old, new = ((own.conclusion.verdict, own.overview.valid_rows > 0) for own in (before, record.results))
    if old == new:
        stage_record(folder, record.model_copy(update={"outcome_since": since}))
