"""The nightly flow: one task for each log that needs work."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.hand_over import keep_summary, planned_night
from flows.workers.dask import dask_cluster
from flows.workers.local import WorkerDiedError, call_on_a_worker
from flows.workers.night import StaffedNight
from pipeline.job import Attempt, Failed, Job
from pipeline.process import process_log
from pipeline.run.inbox import find_inbox
from pipeline.run.outcome import RunSummary
from schemas.text import visible

# Submitting is paced, so that results are published as they come and staging stays small.
_DASK_JOBS_IN_FLIGHT = 512
_MAX_ARTIFACT_LOGS = 100
_CHECK_WORKERS_EVERY_S = 2.0  # while no result comes; asking a scheduler this often costs it nothing


class RunIncompleteError(Exception):
    """Fails the flow run, after everything that could be published has been."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        reasons = [*self.summary.failures, *(log.message for log in self.summary.refused)]
        return visible(f"{self.summary.headline} First of {len(reasons)} to mend: {reasons[0]}")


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
    night = planned_night() or StaffedNight(find_inbox(inbox, out, config), out, workers, force)
    with night, ExitStack() as stack:
        if dask:
            cluster = stack.enter_context(dask_cluster(dask))
            attempt_all = partial(_attempts, cluster.runner, _DASK_JOBS_IN_FLIGHT, cluster.why_lost)
        else:
            runner: TaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(max_workers=night.workers.count))
            # Before the runner ends: after Ctrl-C, its threads then have nothing to wait for.
            stack.callback(night.workers.stop)
            attempt_all = partial(_attempts, runner, 2 * night.workers.count, lambda: None)
        summary = night.complete_in_view(attempt_all)
    _tell_prefect(summary)
    keep_summary(summary)
    if summary.refused or summary.failures:
        raise RunIncompleteError(summary)
    return summary


def _is_transient(_task: object, _task_run: object, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), OSError | WorkerDiedError)


@task(
    name="process-log",
    task_run_name="{source}",
    cache_policy=NO_CACHE,  # the dataset's records decide what is new, not Prefect's cache
    persist_result=False,
    retries=2,
    retry_delay_seconds=[1, 3],
    retry_condition_fn=_is_transient,
)
def _process(source: str, job: Job) -> Attempt:
    import_module("flows.server.no_telemetry")  # a Dask worker is sent this function without its module
    get_run_logger().info("Reading %s as cell %s", source, job.cell.name)
    return call_on_a_worker(process_log, job)


def _attempts(
    runner: TaskRunner[Any], in_flight: int, why_lost: Callable[[], str | None], jobs: list[Job]
) -> Iterator[tuple[Job, Attempt]]:
    """Each job's result, in the order in which they finish. When the workers are lost, those that remain fail."""
    finished: SimpleQueue[tuple[int, Callable[[], Attempt]]] = SimpleQueue()
    unfinished = dict(enumerate(jobs))
    unsent = iter(range(len(jobs)))

    def send(number: int) -> None:
        try:
            future = runner.submit(_process, {"source": visible(jobs[number].source), "job": jobs[number]})
        except Exception:
            if not why_lost():
                raise
        else:
            future.add_done_callback(lambda done: finished.put((number, done.result)))

    for number in islice(unsent, in_flight):
        send(number)
    while unfinished:
        try:
            number, result = finished.get(timeout=_CHECK_WORKERS_EVERY_S)
        except Empty:
            if lost := why_lost():
                yield from ((job, _not_processed(lost)) for job in unfinished.values())
                return
            continue
        for following in islice(unsent, 1):
            send(following)
        try:
            attempt = result()
        except Exception as error:
            cause = str(error) or type(error).__name__
            attempt = _not_processed(why_lost() or f"{cause}. Check the disk space, memory and shares")
        yield unfinished.pop(number), attempt


def _not_processed(cause_and_fix: str) -> Failed:
    return Failed(f"not processed: {cause_and_fix}; the next run retries.")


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
    for problem in (*summary.failures, *summary.notices, *summary.trends):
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
