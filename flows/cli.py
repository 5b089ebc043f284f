"""The `dynogas` command. Each command imports what it needs, so that `--help` is instant."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import Annotated

from cyclopts import App, CycloptsError, CycloptsPanel, Parameter, validators

from flows.workers.start_up import one_blas_thread
from schemas.errors import CannotRunError, UsageError
from schemas.versions import DYNOGAS_VERSION


class Exit(IntEnum):
    """The exit codes."""

    DONE = 0
    COULD_NOT_RUN = 1
    WRONG_USAGE = 2
    LOGS_REFUSED = 3
    CHECK_FAILED = 4
    INTERRUPTED = 130


Workers = Annotated[int | None, Parameter(validator=validators.Number(gte=1))]
Names = Annotated[tuple[str, ...], Parameter(show_default=False)]

app = App(
    name="dynogas",
    help="Engine test-cell logs to validated Parquet: exhaust composition, gas properties and analyser cross-checks.",
    help_format="plaintext",
    version=DYNOGAS_VERSION,
    default_parameter=Parameter(negative=()),
    # A mistyped command can put an address with its password among the words that the error quotes.
    error_formatter=lambda error: CycloptsPanel(re.sub(r"(?<=://)\S+", "...", str(error))),
    result_action="return_value",
)
app.command("flows.calc:app", name="calc", help="One operating point or textbook problem, from values with units.")


@app.command
def run(
    inbox: Path,
    /,
    *,
    out: Path,
    config: Path | None = None,
    workers: Workers = None,
    dask: str | None = None,
    force: bool = False,
    strict: bool = False,
    dry_run: bool = False,
    notify: Names = (),
    database: str | None = None,
) -> Exit:
    """Process every new or changed log in a folder, as a Prefect flow.

    Args:
        inbox: The folder of logs. It is never changed.
        out: The folder of the dataset.
        config: The configuration. By default dynogas.toml in the inbox.
        workers: Logs processed at once. By default one per core.
        dask: The address of a Dask scheduler whose workers see the same folders.
        force: Process unchanged logs too.
        strict: Exit with code 4 when a cross-check fails, a log has no valid row, or a cell is silent.
        dry_run: List what would be processed and why, and change nothing.
        notify: An Apprise address, which gets a message when something new needs attention. May be repeated. By default
            those in DYNOGAS_NOTIFY.
        database: A PostgreSQL address, where the summary tables are kept too. By default DYNOGAS_DATABASE.
    """
    from flows.terminal.console import say, show_run

    if dry_run:
        from pipeline.run.inbox import find_inbox
        from pipeline.run.night import rehearse

        for line in rehearse(find_inbox(inbox, out, config), out, force):
            say(line)
        return Exit.DONE
    from flows import launch

    _silence_prefect()
    summary = launch.run(
        inbox,
        out,
        config=config,
        workers=workers,
        dask=dask,
        force=force,
        strict=strict,
        notify=notify,
        database=database,
    )
    show_run(summary, out)
    if summary.failures:
        return Exit.COULD_NOT_RUN
    return _exit_code(bool(summary.refused), strict and summary.fails_strictly)


@app.command
def check(
    log: Path, /, *, config: Path | None = None, out: Path | None = None, strict: bool = False, debug: bool = False
) -> Exit:
    """Process one log now, and show how it was read, its findings and its verdicts.

    Args:
        log: The log file.
        config: The configuration. By default the nearest dynogas.toml in or above the log's folder.
        out: Also write the results to this dataset.
        strict: Exit with code 4 when a cross-check fails, or a log has no valid row.
        debug: Let a fault of dynogas raise, with its traceback.
    """
    from flows.terminal.console import say, show_log
    from pipeline.run.check_one import check_log
    from pipeline.run.outcome import outcome_of

    records, notices, warnings = check_log(log, config, out, debug)
    for notice in notices:
        say(notice, "yellow")
    for record in records[:-1]:
        show_log(record, None, [])
    show_log(records[-1], out, warnings)
    if warnings:
        return Exit.COULD_NOT_RUN
    is_refused = any(record.outcome.status == "refused" for record in records)
    return _exit_code(is_refused, strict and any(outcome_of(record).has_failed for record in records))


@app.command
def init(path: Path, /, *, ask: bool = False) -> Exit:
    """Draft a commented dynogas.toml from a log or a folder of logs.

    Args:
        path: A log, or a folder of logs. An existing dynogas.toml is never overwritten.
        ask: Put the open questions at the terminal, then check one log.
    """
    from flows.terminal.console import say
    from pipeline.draft import draft_config
    from pipeline.run.inbox import logs_at

    draft = draft_config(*logs_at(path))
    if ask and not draft.target.exists():
        from flows.terminal import ask as dialogue

        draft = dialogue.ask(draft)
    try:
        with draft.target.open("x", encoding="utf-8") as file:
            file.write(draft.text)
    except FileExistsError:
        raise UsageError(f"{draft.target} exists and was left as it is. Move it away to draft a new one.") from None
    wrote = f"Wrote {draft.target}. Marked lines to fill in: {draft.open_lines}."
    if ask:
        say(wrote)
        return check(draft.first_log, config=draft.target)
    say(f"{wrote} Then try a log with `dynogas check`.")
    return Exit.DONE


@app.command
def serve(
    inbox: Path,
    /,
    *,
    out: Path,
    cron: str,
    timezone: str = "UTC",
    config: Path | None = None,
    workers: Workers = None,
    dask: str | None = None,
    strict: bool = False,
    notify: Names = (),
    database: str | None = None,
) -> Exit:
    """Run the flow on a schedule, against the Prefect server at PREFECT_API_URL.

    Args:
        inbox: The folder of logs. It is never changed.
        out: The folder of the dataset.
        cron: When to run, such as "30 4 * * *" for 04:30 every day.
        timezone: The zone of the schedule, such as Europe/Berlin.
        config: The configuration, read anew for each run. By default dynogas.toml in the inbox.
        workers: Logs processed at once. By default one per core.
        dask: The address of a Dask scheduler whose workers see the same folders.
        strict: Fail the flow run when a cross-check fails, a log has no valid row, or a cell is silent.
        notify: An Apprise address, which gets a message when something new needs attention. May be repeated. By default
            those in DYNOGAS_NOTIFY.
        database: A PostgreSQL address, where the summary tables are kept too. By default DYNOGAS_DATABASE.
    """
    from flows.server.schedule import serve_nightly

    serve_nightly(inbox, out, cron, timezone, config, workers, dask, strict=strict, notify=notify, database=database)
    return Exit.DONE


@app.command
def report(folder: Path, /) -> Exit:
    """Rebuild the summary tables and the HTML report from a dataset.

    Args:
        folder: The folder of the dataset.
    """
    from flows.terminal.console import complain, show_where
    from pipeline.run.finish import rebuild_dataset

    problems = rebuild_dataset(folder)
    for problem in problems:
        complain(problem)
    show_where(folder)
    return Exit.COULD_NOT_RUN if problems else Exit.DONE


@app.command
def export(
    folder: Path,
    /,
    *,
    to: Path,
    cell: Names = (),
    log: Names = (),
    since: str | None = None,
    table: Names = (),
) -> Exit:
    """Write results to a workbook or a CSV, in engineers' units and each cell's own time.

    Args:
        folder: The folder of the dataset. It is never changed.
        to: The .xlsx or .csv file. An earlier export of that name is replaced.
        cell: Only this cell. May be repeated.
        log: Only this log, by its file's name or its log_id. May be repeated.
        since: Only logs from this date on, such as 2026-03-09 or 2026-03-09T14:30.
        table: Any table of the dataset; samples and extras take one --log. May be repeated for a workbook. By default
            a workbook gets points, logs, checks, causes and findings, and a CSV gets points.
    """
    from flows.terminal.console import say
    from pipeline.export import Selection, export_dataset
    from pipeline.run.finish import existing_dataset

    export_dataset(existing_dataset(folder), to, Selection(cell, log, since), table, say)
    return Exit.DONE


@app.command
def forget(folder: Path, log: str, /, *more_logs: str) -> Exit:
    """Take logs out of a dataset. Their records and rows go to superseded/.

    Args:
        folder: The folder of the dataset.
        log: A log_id, or a source as in logs.parquet.
        more_logs: Any others.
    """
    from flows.terminal.console import complain, say
    from pipeline.run.forget import forget_logs

    forgotten, problems = forget_logs(folder, [log, *more_logs])
    for entry in forgotten:
        say(f"Moved {entry.source} to {folder / 'superseded' / entry.log_id}.")
    say("If a log is still in the inbox, remove it or list it under `ignore`, or it comes back with the next run.")
    for problem in problems:
        complain(problem)
    return Exit.COULD_NOT_RUN if problems else Exit.DONE


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit code. A failure that the user can mend is one line, not a traceback."""
    try:
        with one_blas_thread():
            return int(app(arguments, exit_on_error=False) or Exit.DONE)
    except CycloptsError:  # already printed
        return Exit.WRONG_USAGE
    except SystemExit as stop:  # cyclopts turns Ctrl-C into this
        if stop.code != Exit.INTERRUPTED:
            raise
        print("Interrupted. The next run goes on from here.", file=sys.stderr)
        return Exit.INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.COULD_NOT_RUN
    except (UsageError, CannotRunError, OSError) as error:
        from flows.terminal.console import complain

        for line in str(error).splitlines():
            complain(line)
        return Exit.WRONG_USAGE if isinstance(error, UsageError) else Exit.COULD_NOT_RUN


def _exit_code(refused: bool, check_failed: bool) -> Exit:
    return Exit.LOGS_REFUSED if refused else Exit.CHECK_FAILED if check_failed else Exit.DONE


def _silence_prefect() -> None:
    """On the console only: the server still gets every line."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # or Prefect prints each failure to send a line to a server that has gone
