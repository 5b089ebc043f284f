"""`dynogas serve`: the flow as a scheduled deployment on a real Prefect server."""

import os
from collections.abc import Sequence
from pathlib import Path

import flows.server.no_telemetry  # noqa: F401

# isort: split
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from flows.flow import nightly
from flows.launch import check_dask_extra
from flows.morning.outlets import DATABASE_VARIABLE, NOTIFY_VARIABLE, database_at, recipients_at
from flows.server.find import configured_server, without_passwords
from flows.terminal.console import say
from flows.workers.start_up import no_imports_from_current_folder
from pipeline.run.inbox import find_inbox
from schemas.config.cell import known_timezone
from schemas.errors import UsageError
from schemas.paths import log_id_of


def serve_nightly(
    inbox: Path,
    out: Path,
    cron: str,
    timezone: str,
    config: Path | None,
    workers: int | None,
    dask: str | None,
    *,
    strict: bool,
    notify: Sequence[str],
    database: str | None,
) -> None:
    """Serves the flow on its schedule, until the process is told to stop."""
    find_inbox(inbox, out, config)
    check_dask_extra(dask)
    _pass_on_secrets(notify, database)
    try:
        known_timezone(timezone)
    except ValueError as error:
        raise UsageError(f"--timezone: {error}.") from None
    try:
        schedule = CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise UsageError(f"--cron: '{cron}' is not a cron expression. '30 4 * * *' is 04:30 every day.") from None
    paths = {"inbox": inbox, "out": out, "config": config}
    folders = {key: str(path.resolve()) for key, path in paths.items() if path}
    parameters = {**folders, "workers": workers, "dask": dask, "strict": strict}
    name = log_id_of(str(out.resolve()))  # one deployment for each dataset
    with configured_server() as url:
        if not url:
            raise UsageError(
                "A schedule needs a Prefect server, and PREFECT_API_URL is not set. Run `prefect server start`, then "
                "set PREFECT_API_URL=http://127.0.0.1:4200/api. Without a server, call `dynogas run` from cron or Task "
                "Scheduler."
            )
        say(f"Serving dynogas/{name} on {without_passwords(url)}, at '{cron}' {timezone}. Stop with Ctrl-C.")
        with no_imports_from_current_folder():
            nightly.serve(
                name=name,
                schedules=[schedule],
                parameters=parameters,
                limit=1,
                # While this process is down, runs then turn Late, which an automation can alert on.
                pause_on_shutdown=False,
                print_starting_message=False,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )


def _pass_on_secrets(notify: Sequence[str], database: str | None) -> None:
    """Checks the addresses now. Each run inherits them as variables, since the server would store a parameter."""
    recipients_at(notify)
    database_at(database)
    if notify:
        os.environ[NOTIFY_VARIABLE] = " ".join(notify)
    if database:
        os.environ[DATABASE_VARIABLE] = database
