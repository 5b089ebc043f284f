"""What the commands print. Everything goes through `Text`, so a log's own words are never markup or escape codes."""

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from schemas.text import counted, visible

if TYPE_CHECKING:
    from pipeline.run.outcome import RunSummary
    from schemas.record import LogRecord, Results

_MAX_LISTED = 20
_STYLES = {"pass": "green", "warn": "yellow", "warning": "yellow", "fail": "red", "error": "red", "refused": "red"}


def say(message: str, style: str = "", to_stderr: bool = False) -> None:
    """Prints one line, after a blank one if the message starts with a line break. Any other break is escaped."""
    gap = "\n" if message.startswith("\n") else ""
    _console(to_stderr).print(Text(gap + visible(message.removeprefix(gap)), style), soft_wrap=True)


def complain(message: str) -> None:
    """Prints one line of an error."""
    say(visible(message), "red", to_stderr=True)


def progress_bar() -> Progress:
    """A progress bar that shows only on a terminal."""
    console = _console(to_stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def show_run(summary: "RunSummary", out: Path) -> None:
    """Prints what a run did, the most urgent logs first."""
    logs = summary.urgent_first
    listed = logs[:_MAX_LISTED]
    if logs:
        rows = ((log.source, f"{log.rows:,}", f"{log.valid_rows:,}", log.word) for log in listed)
        _show_table(("Log", "Rows", "Valid", "Verdict"), rows, right=("Rows", "Valid"))
        if len(logs) > len(listed):
            say(f"... and {len(logs) - len(listed):,} more, in logs.parquet and the report.")
        say("")
    for log in listed:
        if log.status == "refused":
            say(f"Refused {log.message}", "red")
        elif log.word in ("fail", "warn", "companion"):
            say(f"{log.source}: {log.message}", _STYLES.get(log.verdict, "yellow"))
    warnings = [f"{log.source}: {warning}" for log in logs for warning in log.warnings]
    for warning in warnings[:_MAX_LISTED]:
        say(warning, "yellow")
    if len(warnings) > _MAX_LISTED:
        say(f"... and {len(warnings) - _MAX_LISTED:,} more warnings, in findings.parquet and the report.", "yellow")
    for trend in summary.trends[:_MAX_LISTED]:
        say(trend, "yellow")
    for note, count in Counter(note for log in logs for note in log.assumptions).most_common(_MAX_LISTED):
        say(f"Assumed in {counted(count, 'log')}: {note}", "dim")
    for notice in summary.notices[:_MAX_LISTED]:
        say(notice, "yellow")
    if len(summary.notices) > _MAX_LISTED:
        say(f"... and {len(summary.notices) - _MAX_LISTED:,} more such notices.", "yellow")
    for source in summary.waiting[:_MAX_LISTED]:
        say(f"{source} is too young or still being written, and waits for the next run.")
    for failure in summary.failures[:_MAX_LISTED]:
        complain(failure)
    say(summary.headline, "bold")
    show_where(out)


def show_where(out: Path) -> None:
    """Prints where the results and the report are."""
    say(f"Results: {out}   Report: {out / 'report' / 'index.html'}")


def show_log(record: "LogRecord", out: Path | None, problems: Sequence[str]) -> None:
    """Prints how one log was read, its findings and its verdicts."""
    outcome = record.outcome
    if outcome.status == "refused":
        say(f"Refused {outcome.reason}", "red")
    elif record.results is None:
        say(f"{outcome.source}: {outcome.reason}")
    else:
        _show_results(outcome.source, record.cell, record.results)
    for problem in problems:
        complain(problem)
    if out:
        show_where(out)


def _show_results(source: str, cell: str, results: "Results") -> None:
    overview, reading = results.overview, results.reading
    say(f"{source}: {counted(overview.rows, 'row')}, {overview.valid_rows:,} valid", "bold")
    facts = {"cell": cell, "fuel": overview.fuel, "format": reading.format} | reading.details
    if overview.start_time and overview.end_time:
        facts["span"] = f"{overview.start_time:%Y-%m-%d %H:%M:%S} to {overview.end_time:%Y-%m-%d %H:%M:%S} UTC"
    for name, fact in facts.items():
        say(f"  {name}: {fact}")
    say("")
    _show_table(("Channel", "Source", "Unit", "Range"), results.channel_rows())

    say("\nFindings", "bold")
    for finding in sorted(results.findings, key=lambda finding: finding.urgency):
        _show_item(finding.severity, finding.sentence)
    say("\nCross-checks", "bold")
    for check in sorted(results.checks, key=lambda check: check.verdict == "not_evaluated"):
        _show_item(check.verdict, f"{check.check}: {check.message}")
    if results.causes:
        say("\nCauses", "bold")
    for cause in results.causes:
        _show_item(str(cause.rank), f"{cause.cause}: {cause.evidence}")
    conclusion = results.conclusion
    suspect = f" Suspect: {conclusion.suspect}." if conclusion.suspect not in (None, conclusion.diagnosis) else ""
    say(f"\nVerdict: {conclusion.verdict}. Diagnosis: {conclusion.diagnosis}.{suspect}", "bold")
    if conclusion.diagnosis_message:
        say(conclusion.diagnosis_message, _STYLES.get(conclusion.verdict, ""))


def _show_item(word: str, message: str) -> None:
    _console().print(Text.assemble((f"  {word:<7} ", _STYLES.get(word, "dim")), visible(message)), soft_wrap=True)


def _show_table(heads: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[str] = ()) -> None:
    table = Table(box=None, pad_edge=False)
    for head in heads:
        table.add_column(head, justify="right" if head in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(visible(text), _STYLES.get(text, "")) for text in row))
    _console().print(table)


def _console(to_stderr: bool = False) -> Console:
    stream = sys.stderr if to_stderr else sys.stdout
    if hasattr(stream, "reconfigure"):  # a legacy code page cannot hold every name
        stream.reconfigure(errors="backslashreplace")
    # Into a file or a mail, nothing is folded to fit a screen.
    return Console(stderr=to_stderr, width=None if stream.isatty() else 400)
