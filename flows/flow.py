"""The nightly flow: it plans a night, has each log processed as a task, and tells what came of it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect import flow
from prefect.runtime import flow_run
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.hand_over import HandOver, handed_over
from flows.morning.events import emit_events, start_events
from flows.morning.outlets import Outlets, opened_outlets
from flows.morning.summary import show_summary
from flows.morning.tasks import BadLogError, plan_night, process_one_log, run_as_task, show_refusals
from flows.workers.dask import dask_cluster
from flows.workers.night import StaffedNight
from pipeline.job import Attempt, Failed, Job
from pipeline.run.inbox import find_inbox
from pipeline.run.outcome import RunSummary
from schemas.text import printable, visible

# Submitting is paced, so that results are published as they come and staging stays small.
_DASK_JOBS_IN_FLIGHT = 512
_CHECK_WORKERS_EVERY_S = 2.0  # while no result comes; asking a scheduler this often costs it nothing


class RunIncompleteError(Exception):
    """Fails the flow run, after everything that could be published has been."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        summary = self.summary
        reasons = [*summary.failures, *(log.message for log in summary.refused)]
        reasons += [f"{log.source}: {log.message or 'no valid row'}" for log in summary.logs if log.has_failed]
        reasons += summary.silent
        return visible(f"{summary.headline} First of {len(reasons)} to fix: {reasons[0]}")


def _run_name() -> str:
    """The inbox's folder and the time, as in "logs 2026-03-06 04:30"."""
    folder = Path(flow_run.parameters["inbox"]).absolute().name
    return visible(f"{printable(folder)} {datetime.now():%Y-%m-%d %H:%M}")


@flow(name="dynogas", flow_run_name=_run_name, persist_result=False)
def nightly(
    inbox: Path,
    out: Path,
    config: Path | None = None,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    strict: bool = False,
) -> RunSummary:
    """Processes every new or changed log in `inbox` into the dataset `out`.

    Fails when a log was refused, and with `strict` also when a cross-check failed or a cell is silent. The variables
    DYNOGAS_NOTIFY and DYNOGAS_DATABASE say where the message and the tables go.
    """
    with ExitStack() as stack:
        handed = handed_over() or HandOver(stack.enter_context(opened_outlets(out)))
        night = plan_night(lambda: handed.night or StaffedNight(find_inbox(inbox, out, config), out, workers, force))
        with night:
            start_events(night.dataset.paths)
            summary = handed.summary = _complete(night, handed.outlets, dask)
            emit_events(night.dataset.paths)
    show_summary(summary)
    if summary.refused or summary.failures or (strict and summary.fails_strictly):
        raise RunIncompleteError(summary)
    return summary


def _complete(night: StaffedNight, outlets: Outlets, dask: str | None) -> RunSummary:
    with ExitStack() as stack:
        if dask:
            cluster = stack.enter_context(dask_cluster(dask))
            attempts = partial(_attempts, cluster.runner, _DASK_JOBS_IN_FLIGHT, cluster.why_lost)
        else:
            runner: TaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(max_workers=night.workers.count))
            # Before the runner ends: after Ctrl-C, its threads then have nothing to wait for.
            stack.callback(night.workers.stop)
            attempts = partial(_attempts, runner, 2 * night.workers.count, lambda: None)
        with_task: set[str] = set()

        def attempt_all(jobs: list[Job]) -> Iterator[tuple[Job, Attempt]]:
            with_task.update(job.source for job in jobs)
            return attempts(jobs)

        summary = night.complete_in_view(outlets, attempt_all, run_as_task)
    show_refusals(log for log in summary.refused if log.source not in with_task)
    return summary


def _attempts(
    runner: TaskRunner[Any], in_flight: int, why_lost: Callable[[], str | None], jobs: list[Job]
) -> Iterator[tuple[Job, Attempt]]:
    """Each job's result, in the order in which they finish. When the workers are lost, those that remain fail."""
    finished: SimpleQueue[tuple[int, Callable[[], Any]]] = SimpleQueue()
    unfinished = dict(enumerate(jobs))
    unsent = iter(range(len(jobs)))

    def send(number: int) -> None:
        try:
            future = runner.submit(process_one_log, {"source": visible(jobs[number].source), "job": jobs[number]})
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
        except BadLogError as bad:
            attempt = bad.attempt
        except Exception as error:
            cause = str(error) or type(error).__name__
            attempt = _not_processed(why_lost() or f"{cause}. Check the disk space, memory and shares")
        yield unfinished.pop(number), attempt


def _not_processed(cause_and_fix: str) -> Failed:
    return Failed(f"not processed: {cause_and_fix}; the next run retries.")
