"""A night's steps as Prefect tasks, whose states show what came of them.

A failed task does not fail the flow run. The flow decides that from the summary.
"""

from collections.abc import Callable, Iterable
from typing import Any

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect import get_run_logger, states, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from flows.workers.local import WorkerDiedError, call_on_a_worker
from flows.workers.night import StaffedNight
from pipeline.job import Attempt, Failed, Job, Refused, Staged, Waiting
from pipeline.process import process_log
from pipeline.run.outcome import LogOutcome, outcome_of
from pipeline.store.publish import staged_record
from schemas.text import counted, visible

# The dataset's records decide what is new, not Prefect's cache.
_NOTHING_KEPT: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
_STATE_NAMES = {"pass": "Passed", "warn": "Warned", "not_evaluated": "NotEvaluated"}


class BadLogError(Exception):
    """Carries the attempt out of a failed task, whose result Prefect wants to be an exception."""

    def __init__(self, attempt: Attempt) -> None:
        super().__init__(attempt)
        self.attempt = attempt


@task(name="plan", task_run_name="plan", **_NOTHING_KEPT)
def plan_night(plan: Callable[[], StaffedNight]) -> StaffedNight:
    """Opens the dataset, and finds what is new in the inbox."""
    night = plan()
    get_run_logger().info("%s to process", counted(night.planned_jobs, "log"))
    return night


def run_as_task(name: str, work: Callable[[], list[str]]) -> list[str]:
    """Runs one of the steps after the logs. Its task fails when it returns problems."""
    problems: list[str] = []

    @task(name=name, task_run_name=name, **_NOTHING_KEPT)
    def step() -> State[None]:
        problems.extend(work())
        return states.Failed(message=visible(problems[0])) if problems else states.Completed()

    step()
    return problems


def _is_transient(_task: object, _task_run: object, state: Any) -> bool:
    return isinstance(state.data, OSError | WorkerDiedError)


@task(
    name="process-log",
    task_run_name="{source}",
    retries=2,
    retry_delay_seconds=[1, 3],
    retry_condition_fn=_is_transient,
    **_NOTHING_KEPT,
)
def process_one_log(source: str, job: Job) -> State[Attempt]:
    """Its result is the attempt, or a BadLogError that holds the attempt."""
    get_run_logger().info("Reading %s as cell %s", source, visible(job.cell.name))
    return _state_of(call_on_a_worker(process_log, job))


def _state_of(attempt: Attempt) -> State[Any]:
    match attempt:
        case Staged(folder):
            log = outcome_of(staged_record(folder))
            message = visible(log.message or "")
            if log.has_failed:
                name = "CheckFailed" if log.valid_rows else "NoValidRow"
                return states.Failed(name=name, message=message, data=BadLogError(attempt))
            return states.Completed(name=_STATE_NAMES[log.verdict], message=message, data=attempt)
        case Refused(reason):
            return states.Failed(name="Refused", message=visible(reason), data=BadLogError(attempt))
        case Failed(reason):
            return states.Failed(message=visible(reason), data=BadLogError(attempt))
        case Waiting():
            return states.Completed(name="StillWritten", message="It waits for the next run.", data=attempt)


def show_refusals(logs: Iterable[LogOutcome]) -> None:
    """Gives a task to each of these logs, which were refused before any worker saw them."""
    for log in logs:
        _refuse(visible(log.source), visible(log.message or ""))


@task(name="refuse-log", task_run_name="{source}", **_NOTHING_KEPT)
def _refuse(source: str, reason: str) -> State[None]:
    return states.Failed(name="Refused", message=reason)
