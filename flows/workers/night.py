"""A night with this machine's workers at hand, and with its progress on the terminal."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from flows.morning.outlets import Outlets
from flows.terminal.console import progress_bar
from flows.workers.local import Workers
from pipeline.job import Attempt, Job
from pipeline.report import Page
from pipeline.run.inbox import Inbox
from pipeline.run.night import AttemptAll, Night, RunStep, one_by_one, run_directly
from pipeline.run.outcome import RunSummary


class StaffedNight(Night):
    """The workers write the report's pages. Who processes the logs is left to the caller."""

    def __init__(self, inbox: Inbox, out: Path, workers: int | None, force: bool) -> None:
        self.workers = Workers(workers)
        super().__init__(inbox, out, force=force, min_age_s=inbox.cells.config.min_age_s, threads=self.workers.count)
        self._page_threads = self.enter_context(ThreadPoolExecutor(self.workers.count))
        # Entered after the threads and so ended before them: after Ctrl-C, they then have nothing to wait for.
        self.enter_context(self.workers)

    def complete_in_view(
        self, outlets: Outlets, attempt_all: AttemptAll = one_by_one, run_step: RunStep = run_directly
    ) -> RunSummary:
        """As `complete`, with a progress bar, and then the database and the message."""
        outlets.before_night(self.dataset.paths)
        with progress_bar() as progress:

            def attempt_in_view(jobs: list[Job]) -> Iterable[tuple[Job, Attempt]]:
                return progress.track(attempt_all(jobs), len(jobs), description="Logs")

            def map_pages(write: Callable[[Page], str | None], pages: Iterable[Page]) -> Iterable[str | None]:
                listed = list(pages)
                written = self._page_threads.map(partial(self.workers.call, write), listed)
                return progress.track(written, len(listed), description="Report")

            summary = self.complete(attempt_in_view, map_pages, run_step)
        outlets.after_night(self.dataset, summary, run_step)
        return summary
