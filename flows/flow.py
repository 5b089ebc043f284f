"""The nightly flow: one task for each log that needs work."""

import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.console import progress_bar
from flows.preflight import checked_cells
from flows.workers import WorkerDiedError, Workers, call_on_a_worker, core_count
from pipeline.context.jobs import Attempt, Failed, Job
from pipeline.process import process_log
from pipeline.report import Page
from pipeline.run.finish import add_what_history_shows, summarise
from pipeline.run.inbox import find_logs
from pipeline.run.outcome import RunSummary
from pipeline.run.planner import process_inbox
from pipeline.store.dataset import open_dataset
from schemas.errors import CannotRunError, UsageError
from schemas.text import visible

# Submitting is paced, so that results are published as they come and staging stays small.
_DASK_JOBS_IN_FLIGHT = 512
_MAX_ARTIFACT_LOGS = 100


class RunIncompleteError(Exception):
    """Fails the flow run, after everything that could be published has been."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        reasons = [*self.summary.failures, *(log.message for log in self.summary.refused)]
        return f"{self.summary.headline} First of {len(reasons)} to mend: {reasons[0]}"


@flow(name="dynogas", persist_result=False)
def nightly(
    inbox: Path,
    out: Path,
    config: Path | None = None,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> RunSummary:
    """Processes every new or changed log in `inbox` into the dataset `out`. Fails when a log was refused."""
    cells = checked_cells(inbox, out, config)
    sources = find_logs(inbox, out, cells.config.ignore)
    with open_dataset(out) as dataset, ExitStack() as stack:
        count = workers or core_count()
        runner = stack.enter_context(_dask_runner(dask) if dask else ThreadPoolTaskRunner(max_workers=count))
        page_threads = stack.enter_context(ThreadPoolExecutor(count))
        # Entered after the threads and so ended before them: after Ctrl-C, they then have nothing to wait for.
        local = stack.enter_context(Workers(count))
        progress = stack.enter_context(progress_bar())

        def attempt_all(jobs: list[Job]) -> Iterable[tuple[Job, Attempt]]:
            attempts = _attempts(runner, jobs, _DASK_JOBS_IN_FLIGHT if dask else 2 * count)
            return progress.track(attempts, len(jobs), description="Logs")

        def map_pages(write: Callable[[Page], str | None], pages: Iterable[Page]) -> Iterable[str | None]:
            listed = list(pages)
            written = page_threads.map(partial(local.call, write), listed)
            return progress.track(written, len(listed), description="Report")

        min_age_s = cells.config.min_age_s
        summary = process_inbox(
            dataset, cells, inbox.resolve(), sources, attempt_all, min_age_s=min_age_s, force=force, threads=count
        )
        summary.failures += summarise(dataset, map_pages=map_pages)
        add_what_history_shows(summary, dataset.paths)
    _tell_prefect(summary)
    if summary.refused or summary.failures:
        raise RunIncompleteError(summary)
    return summary


def _is_passing(_task: object, _task_run: object, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), OSError | WorkerDiedError)


@task(
    name="process-log",
    task_run_name="{source}",
    cache_policy=NO_CACHE,  # the dataset's records decide what is new, not Prefect's cache
    persist_result=False,
    retries=2,
    retry_delay_seconds=[1, 3],
    retry_condition_fn=_is_passing,
)
def _process(source: str, job: Job) -> Attempt:
    get_run_logger().info("Reading %s as cell %s", source, job.cell.name)
    return call_on_a_worker(process_log, job)


def _attempts(runner: TaskRunner[Any], jobs: list[Job], in_flight: int) -> Iterator[tuple[Job, Attempt]]:
    """Each job's result, in the order in which they finish."""
    finished: SimpleQueue[tuple[Job, PrefectFuture[Attempt]]] = SimpleQueue()
    unsent = iter(jobs)

    def send(job: Job) -> None:
        future = runner.submit(_process, {"source": job.source, "job": job})
        future.add_done_callback(lambda done: finished.put((job, done)))

    for job in islice(unsent, in_flight):
        send(job)
    for _ in jobs:
        job, future = finished.get()
        for following in islice(unsent, 1):
            send(following)
        try:
            attempt = future.result()
        except Exception as error:
            cause = str(error) or type(error).__name__
            attempt = Failed(f"not processed: {cause}. Check the disk space, memory and shares; the next run retries.")
        yield job, attempt


def _dask_runner(address: str) -> TaskRunner[Any]:
    from distributed import Client
    from prefect_dask import DaskTaskRunner

    try:
        with Client(address, timeout=10, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
    except ValueError as error:
        raise UsageError(f"--dask {address}: {error}. An address looks like tcp://host:8786.") from None
    except (OSError, TimeoutError) as error:
        raise CannotRunError(f"{address}: no Dask scheduler with a worker answers ({error}). Start them.") from None
    runner: TaskRunner[Any] = DaskTaskRunner(address=address)
    return runner


def _tell_prefect(summary: RunSummary) -> None:
    logger = get_run_logger()
    for log in summary.logs:
        if log.status == "refused":
            logger.error("Refused %s", visible(log.message or ""))
        else:
            tell = logger.warning if log.verdict == "fail" else logger.info
            tell(visible(f"{log.source}: {log.status}, {log.rows} rows, {log.verdict}. {log.message or ''}"))
            for warning in log.warnings:
                logger.warning(visible(f"{log.source}: {warning}"))
    for problem in (*summary.failures, *summary.trends):
        logger.warning(visible(problem))
    logger.info(summary.headline)

    rows = [(log.source, log.status, log.rows, log.verdict, log.message or "") for log in summary.urgent_first]
    table = ["| Log | Status | Rows | Verdict | Note |", "| --- | --- | --- | --- | --- |"]
    table += [f"| {' | '.join(_as_markdown_text(str(value)) for value in row)} |" for row in rows[:_MAX_ARTIFACT_LOGS]]
    try:
        create_markdown_artifact("\n".join([summary.headline, "", *table]), key="dynogas-summary")
    except Exception as error:  # the results are published; a summary for the UI is not worth failing the run
        logger.warning("The summary artifact could not be stored: %s", error)


def _as_markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|!&~]", r"\\\g<0>", " ".join(visible(text).split()))
