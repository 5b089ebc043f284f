"""One night's run, from the inbox to the report. Who processes the logs is left to the caller."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from flows.terminal.console import progress_bar
from flows.workers.local import Workers
from pipeline.job import Attempt, Job
from pipeline.report import Page
from pipeline.run.finish import add_what_history_shows, summarise
from pipeline.run.folder_clashes import holding_back_clashes
from pipeline.run.inbox import checked_cells, find_logs
from pipeline.run.inbox_state import InboxState
from pipeline.run.outcome import RunSummary
from pipeline.run.planner import AttemptAll, InboxRun, one_by_one
from pipeline.store.dataset import open_dataset
from schemas.text import printable


class Night(ExitStack):
    """A planned run, with its dataset open. Use it in a `with` block, at whose end the dataset is closed."""

    def __init__(self, inbox: Path, out: Path, config: Path | None, workers: int | None, force: bool) -> None:
        super().__init__()
        self.workers = Workers(workers)
        count = self.workers.count
        cells = checked_cells(inbox, out, config)
        sources = find_logs(inbox, out, cells.config.ignore)
        self._cell_names = (cells.of(printable(source)).name for source in sources)
        with ExitStack() as stack:
            self._dataset = dataset = stack.enter_context(open_dataset(out))
            state = InboxState(dataset, cells, inbox.resolve(), sources, cells.config.min_age_s, count)
            self._run = InboxRun(dataset, state)
            self._run.plan(cells, force)
            self._page_threads = stack.enter_context(ThreadPoolExecutor(count))
            # Entered after the threads and so ended before them: after Ctrl-C, they then have nothing to wait for.
            stack.enter_context(self.workers)
            self.push(stack.pop_all())

    @property
    def ready_jobs(self) -> int:
        """How many logs can be processed at once. With none, no log will be processed at all."""
        return len(self._run.wave)

    def complete(self, attempt_all: AttemptAll = one_by_one) -> RunSummary:
        """Has the logs processed, publishes them, and brings the summary tables and the report up to date."""
        with progress_bar() as progress:

            def attempt_in_view(jobs: list[Job]) -> Iterable[tuple[Job, Attempt]]:
                return progress.track(attempt_all(jobs), len(jobs), description="Logs")

            def map_pages(write: Callable[[Page], str | None], pages: Iterable[Page]) -> Iterable[str | None]:
                listed = list(pages)
                written = self._page_threads.map(partial(self.workers.call, write), listed)
                return progress.track(written, len(listed), description="Report")

            summary = self._run.complete(holding_back_clashes(attempt_in_view, self._dataset.paths, self._cell_names))
            summary.failures += summarise(self._dataset, map_pages=map_pages)
        add_what_history_shows(summary, self._dataset.paths)
        return summary
