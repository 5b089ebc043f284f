"""Starts the flow: against the user's Prefect server when there is one, else against a temporary one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from httpx import HTTPError

from flows.kept_summaries import kept_summaries
from flows.preflight import check_dask_extra, checked_cells, configured_server
from flows.proxies import proxy_bypassed
from flows.temporary_server import temporary_server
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
) -> RunSummary:
    """What `dynogas run` does. Refused logs are in the summary; UsageError and CannotRunError are raised."""
    inbox, out, config_path = Path(inbox), Path(out), Path(config) if config else None
    # Mistakes and a held lock are told at once, not after Prefect's start.
    checked_cells(inbox, out, config_path)
    check_dask_extra(dask)
    with output_lock(out), prefect_server() as url:
        from flows.flow import RunIncompleteError, nightly
        from flows.server_watch import ServerGoneError, watched_server

        with kept_summaries() as summaries, watched_server() as watch, suppress(RunIncompleteError):
            try:
                nightly(inbox, out, config_path, workers, dask, force)
            except (ServerGoneError, HTTPError) as error:
                watch.is_gone = True
                if not summaries:
                    cause = " ".join(str(error).split())
                    told = CannotRunError(f"The Prefect server at {url} failed ({cause}). Check it, and run again.")
                    raise _what_ended_the_flow(error) or told from None
    (summary,) = summaries
    if watch.is_gone:
        gone = f"The Prefect server at {url} went away, and may show this run as unfinished. Check that server."
        summary.failures.insert(0, f"{gone} The results are published.")
    return summary


@contextmanager
def prefect_server() -> Iterator[str]:
    """Makes sure of a Prefect server for as long as the block lasts, and yields its API's address."""
    from prefect.settings import temporary_settings

    with ExitStack() as stack:
        url = stack.enter_context(configured_server())
        if not url:
            url = stack.enter_context(temporary_server())
            stack.enter_context(proxy_bypassed(url))
            stack.enter_context(temporary_settings({"api.url": url}))
        yield url


def _what_ended_the_flow(error: BaseException | None) -> BaseException | None:
    """The error that Prefect was trying to report when it found its server gone."""
    while error and not isinstance(error, UsageError | CannotRunError | KeyboardInterrupt):
        error = error.__context__
    return error
