"""Starts a run: as a flow on the user's Prefect server when there is one, else on a temporary one if there is work."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from flows.hand_over import HandOver, handed_to_the_flow
from flows.morning.outlets import opened_outlets
from flows.server.find import configured_server, server_address, without_passwords
from flows.server.temporary import temporary_server
from flows.workers.night import StaffedNight
from flows.workers.start_up import gc_paused
from pipeline.run.inbox import find_inbox
from pipeline.run.outcome import RunSummary
from pipeline.store.dataset import output_lock
from schemas.errors import CannotRunError, UsageError


def run(
    inbox: str | Path,
    out: str | Path,
    *,
    config: str | Path | None = None,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    strict: bool = False,
    notify: str | Sequence[str] = (),
    database: str | None = None,
) -> RunSummary:
    """What `dynogas run` does. Refused logs are in the summary; UsageError and CannotRunError are raised."""
    inbox, out, config_path = Path(inbox), Path(out), Path(config) if config else None
    with (
        opened_outlets(out, [notify] if isinstance(notify, str) else notify, database) as outlets,
        ExitStack() as stack,
    ):
        # Mistakes and a held lock are told at once, not after Prefect's start.
        found = find_inbox(inbox, out, config_path)
        check_dask_extra(dask)
        stack.enter_context(output_lock(out))
        night = None
        if not server_address():
            night = stack.enter_context(closing(StaffedNight(found, out, workers, force)))
            # A cluster is connected to even without work, so that its absence is told before it is needed.
            if not (night.planned_jobs or dask):
                with night:
                    return night.complete_in_view(outlets)
        url = stack.enter_context(prefect_server(partial(_warm_up, None if dask else night)))
        from flows.flow import nightly

        flow_call = partial(nightly, inbox, out, config_path, workers, dask, force, strict)
        return _run_flow(flow_call, HandOver(outlets, night), url)


def _warm_up(night: StaffedNight | None) -> None:
    with gc_paused():
        import_module("flows.flow")
    if night:
        night.workers.start(night.planned_jobs, "pipeline.process")


def _run_flow(flow_call: Callable[[], object], hand_over: HandOver, url: str) -> RunSummary:
    from httpx import HTTPError

    from flows.flow import RunIncompleteError
    from flows.server.watch import ServerGoneError, watched_server

    server = f"The Prefect server at {without_passwords(url)}"
    with handed_to_the_flow(hand_over), watched_server() as watch, suppress(RunIncompleteError):
        try:
            flow_call()
        except (ServerGoneError, HTTPError) as error:
            watch.is_gone = True
            if hand_over.summary is None:
                cause = without_passwords(" ".join(str(error).split()))
                told = CannotRunError(f"{server} failed ({cause}). Check it, and run again.")
                raise _what_ended_the_flow(error) or told from None
    summary = hand_over.summary
    assert summary is not None
    if watch.is_gone:
        gone = f"{server} went away, and may show this run as unfinished. Check that server. The results are published."
        summary.failures = [gone, *summary.failures, *hand_over.outlets.tell_of_failure(summary.out, gone)]
    return summary


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[str]:
    """Makes sure of a Prefect server for as long as the block lasts, and yields its API's address.

    `meanwhile` is called while a temporary server starts.
    """
    with ExitStack() as stack:
        url = stack.enter_context(configured_server())
        if not url:
            url = stack.enter_context(temporary_server(meanwhile))
            from prefect.settings import temporary_settings

            from flows.server.find import proxy_bypassed

            stack.enter_context(proxy_bypassed(url))
            stack.enter_context(temporary_settings({"api.url": url}))
        yield url


def _what_ended_the_flow(error: BaseException | None) -> BaseException | None:
    """The error that Prefect was trying to report when it found its server gone."""
    while error and not isinstance(error, UsageError | CannotRunError | KeyboardInterrupt):
        error = error.__context__
    return error


def check_dask_extra(dask: str | None) -> None:
    """Raises UsageError when a Dask cluster is asked for without the extra that it needs."""
    if dask and not find_spec("prefect_dask"):
        raise UsageError('--dask needs an extra: pip install "dynogas[dask]"')
