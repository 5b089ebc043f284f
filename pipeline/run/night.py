"""One night, from the inbox to the report, for `run`, `check` and `analyse` alike. `rehearse` is the dry run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from pipeline.alerts.silence import keep_silences, silence_of
from pipeline.context.cell import ANOTHER_CELL, NEW_CALCULATIONS
from pipeline.job import Attempt, Job
from pipeline.report import PageMapper, update_report
from pipeline.run.finish import add_what_history_shows, update_tables
from pipeline.run.inbox import Inbox
from pipeline.run.jobs import InboxState
from pipeline.run.notices import foretold, foretold_wait, outdated_notices
from pipeline.run.outcome import RunSummary
from pipeline.run.plan import Action, Decision, changes_since, is_listed, plan, unused_companions
from pipeline.run.recorder import Recorder
from pipeline.store.dataset import open_dataset, view_dataset
from pipeline.store.inboxes import read_inboxes
from pipeline.system.files import retry_transient_errors
from schemas.config.file import CONFIG_NAME
from schemas.errors import UsageError
from schemas.paths import DatasetPaths

# Makes an attempt at each job, and yields the results in any order. This is where a caller chooses who does the work.
AttemptAll = Callable[[list[Job]], Iterable[tuple[Job, Attempt]]]
# Runs a named step after the logs, and returns the step's problems. This is where a flow makes a task of it.
RunStep = Callable[[str, Callable[[], list[str]]], list[str]]
_UNCHANGED = (Action.KEEP, Action.KEEP_REFUSED, Action.KEEP_OUTDATED)


def one_by_one(jobs: list[Job], debug: bool = False) -> Iterator[tuple[Job, Attempt]]:
    """Does the work in this process. With `debug`, a fault of dynogas raises."""
    from pipeline.process import process_log  # a night with nothing new loads neither it nor pandas

    return ((job, retry_transient_errors(process_log)(job, debug)) for job in jobs)


def run_directly(_name: str, work: Callable[[], list[str]]) -> list[str]:
    """Runs a step with nothing around it."""
    return work()


class Night(ExitStack):
    """A planned run, with its dataset open. Use it in a `with` block, at whose end the dataset is closed.

    With `min_age_s` of None, even a file that was saved a moment ago is taken at once. `threads` hash the files.
    """

    def __init__(
        self, inbox: Inbox, out: Path, *, force: bool = False, min_age_s: float | None = None, threads: int = 1
    ) -> None:
        super().__init__()
        _refuse_lost_config(inbox, out)
        with ExitStack() as stack:
            self.dataset = stack.enter_context(open_dataset(out))
            self.state = InboxState(self.dataset, inbox, min_age_s, threads)
            self._force = force
            self._decisions = plan(self.state, self.state.logs, force)
            self.push(stack.pop_all())

    @property
    def planned_jobs(self) -> int:
        """How many logs are to be processed."""
        return sum(decision.action is Action.PROCESS for decision in self._decisions)

    def publish_logs(self, attempt_all: AttemptAll = one_by_one) -> RunSummary:
        """Carries out the plan, which brings the dataset's records and rows up to date."""
        self.state.places.remember()
        recorder = Recorder(self.state)
        recorder.refuse_unreadable()
        decisions = self._decisions
        while decisions:
            ready = [decision for decision in decisions if not decision.is_deferred]
            deferred = [decision for decision in decisions if decision.is_deferred]
            _carry_out(ready, recorder, attempt_all)
            if not ready:  # files that swapped names wait for each other
                first = next((own for own in deferred if own.action is Action.PROCESS), deferred[0])
                _carry_out([first], recorder, attempt_all)
                deferred = [decision for decision in deferred if decision is not first]
            decisions = plan(self.state, [own.file for own in deferred], self._force) if deferred else []
        return recorder.finish()

    def complete(
        self,
        attempt_all: AttemptAll = one_by_one,
        map_pages: PageMapper | None = map,
        run_step: RunStep = run_directly,
    ) -> RunSummary:
        """Publishes the logs, and brings the summary tables up to date, and with `map_pages` the report too."""
        summary = self.publish_logs(attempt_all)
        if self.state.inbox.is_whole:
            summary.silent = self._find_silent_cells(summary.waiting)
        problems = run_step("tables", partial(update_tables, self.dataset))
        if map_pages and not problems:
            problems = run_step("report", partial(update_report, self.dataset, False, map_pages))
        summary.failures += problems
        add_what_history_shows(summary, self.dataset.paths)
        return summary

    def _find_silent_cells(self, waiting: Sequence[str]) -> list[str]:
        """A sentence for each. A cell whose log waits for the next run is at work."""
        inbox, entries, now = self.state.inbox, self.dataset.catalog.entries.values(), datetime.now(UTC)
        config = inbox.cells.config
        at_work = {inbox.cells.of(source).name for source in waiting if not inbox.cells.companions_of(source)}
        found = (silence_of(name, config.cell(name), entries, inbox.folder, now) for name in config.cells)
        silences = [silence for silence in found if silence and silence.cell not in at_work]
        keep_silences(self.dataset.paths, self.state.places.number, silences)
        return [silence.sentence for silence in silences]


def _carry_out(decisions: Sequence[Decision], recorder: Recorder, attempt_all: AttemptAll) -> None:
    summary = recorder.summary
    for decision in decisions:
        summary.unchanged += decision.action in _UNCHANGED
        match decision.action:
            case Action.KEEP | Action.KEEP_OUTDATED:
                recorder.absorb(decision.identity)
            case Action.KEEP_REFUSED:
                summary.still_refused += 1
            case Action.LIST_AS_COPY:
                recorder.list_without_rows(decision.file, "duplicate", decision.reason)
            case Action.REFUSE:
                recorder.refuse(decision.file, decision.reason)
            case Action.WAIT:
                summary.waiting.append(decision.file.source)
            case Action.HOLD_BACK:
                summary.failures.append(f"{decision.file.source}: {decision.reason}")
    for notice, is_urgent in outdated_notices([own for own in decisions if own.action is Action.KEEP_OUTDATED]):
        summary.add_notice(notice, is_urgent)
    to_process = {decision.file.source: decision for decision in decisions if decision.action is Action.PROCESS}
    if to_process:
        for job, attempt in attempt_all([recorder.job_for(decision) for decision in to_process.values()]):
            recorder.accept(to_process[job.source].identity, job, attempt)


def rehearse(inbox: Inbox, out: Path, force: bool) -> list[str]:
    """A line for each file that a run would act on, with the reason, and a last line of totals. Nothing changes."""
    _refuse_lost_config(inbox, out)
    with view_dataset(out) as dataset:
        state = InboxState(dataset, inbox, inbox.cells.config.min_age_s or None, 1)
        decisions = plan(state, state.logs, force)
        lines = [*inbox.notices, *dataset.notices, *map(foretold_wait, state.waiting)]
        for source, error in state.unreadable.items():
            fate = "passed over" if inbox.cells.companions_of(source) else "refused"
            lines.append(f"{source}: would be {fate}, as it cannot be opened ({error.strerror})")
        lines += [line for decision in decisions for line in foretold(decision)]
        # Whether a file that is tried will be joined shows only when its log is processed.
        tried = {file.sha256 for decision in decisions for file in decision.companions}
        unused = unused_companions(state)
        for file in state.companions.in_inbox:
            reason = unused.get(file.source)
            if reason and file.hashed.sha256 not in tried and not is_listed(state, file, reason):
                lines.append(f"{file.source}: would be listed. {reason}")
    to_process = sum(decision.action is Action.PROCESS for decision in decisions)
    unchanged = sum(decision.action in _UNCHANGED for decision in decisions)
    return [*lines, f"Dry run: {to_process:,} to process, {unchanged:,} unchanged. Nothing was changed."]


def _refuse_lost_config(inbox: Inbox, out: Path) -> None:
    """Raises UsageError when the inbox had a configuration and now has none. The dataset is only looked at."""
    if inbox.config is None and (lost := _lost_config(inbox, out)):
        raise UsageError(
            f"{inbox.folder}: the inbox has no {CONFIG_NAME}, but its logs in {out} were processed with {lost}. "
            f"Nothing was changed. Put the file back, or give it as --config. To recalculate them on the defaults, put "
            f"an empty {CONFIG_NAME} into the inbox."
        )


def _lost_config(inbox: Inbox, out: Path) -> str | None:
    paths = DatasetPaths(out)
    known = next((own for own in read_inboxes(paths).values() if own.folder == inbox.folder), None)
    if known and known.config:
        return str(known.config)
    if (known and known.is_run) or not paths.records.is_dir():
        return None
    # No run has been noted for this folder. It may be an inbox that has moved, or one of an earlier release.
    with view_dataset(out) as dataset:
        state = InboxState(dataset, inbox, None, 1)
        if (known := state.places.last_seen) and known.config:
            return str(known.config)
        for decision in plan(state, state.logs, force=False):
            if decision.action is Action.PROCESS and (earlier := decision.identity.earlier):
                changes = changes_since(dataset.paths, earlier, decision.file)
                if keys := [key for key in changes if key not in (ANOTHER_CELL, NEW_CALCULATIONS)]:
                    return f"settings of their own, such as `{keys[0]}`"
    return None
